//! The sampling loop allocates nothing, and the whole call little.

use std::sync::{Arc, Mutex};

use ransac_pose::{Options, Problem, Sampling};
use ransac_pose_workbench::memory::{Counting, usage, usage_of};
use ransac_pose_workbench::scene::{Recipe, RigScene};

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The allocations between the end of the first batch and the end of the last.
fn allocations_in_loop(problem: Problem<'_>, options: Options) -> usize {
    let counts = Arc::new(Mutex::new(Vec::with_capacity(1000)));
    let log = Arc::clone(&counts);
    let options = options.max_error(4.0).min_iterations(8000).max_iterations(8000).cancel_when(move || {
        log.lock().unwrap().push(usage().allocations);
        false
    });
    problem.estimate(&options).unwrap();
    let counts = counts.lock().unwrap();
    assert!(counts.len() > 100);
    counts[counts.len() - 1] - counts[0]
}

#[test]
fn the_sampling_loop_allocates_nothing() {
    let (scene, rig) = (Recipe::new(500, 150).scene(1), RigScene::new(&vec![Recipe::new(100, 40); 3], 0.3, 1));
    for sampling in [Sampling::Mixed, Sampling::Uniform, Sampling::Neighbourhood] {
        assert_eq!(allocations_in_loop(scene.problem(), Options::new().sampling(sampling)), 0);
    }
    assert_eq!(
        allocations_in_loop(scene.problem().scores(&scene.scores), Options::new().sampling(Sampling::Prosac)),
        0
    );
    assert_eq!(allocations_in_loop(scene.problem(), Options::new().estimate_focal(true)), 0);
    assert_eq!(allocations_in_loop(scene.problem().gravity(scene.gravity(0.5)), Options::new()), 0);
    assert_eq!(rig.with_problem(|problem| allocations_in_loop(problem, Options::new())), 0);
}

#[test]
fn a_match_takes_under_200_bytes() {
    let scene = Recipe::new(50_000, 50_000).scene(1);
    let peak = usage_of(|| scene.problem().estimate(&Options::new()).unwrap()).peak;
    assert!(peak < 200 * 50_000, "{peak}");
}
