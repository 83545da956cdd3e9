//! The sampling loop and a warm estimator allocate nothing, and any other call little.

use std::sync::{Arc, Mutex};

use nalgebra::{Point2, Vector3};
use ransac_pose::{Camera, Estimator, Options, Problem, Sampling, field};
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

#[test]
fn a_warm_estimator_allocates_nothing_and_remembers_nothing() {
    let lenses = ["PINHOLE 1280 960 1000 1000 640 480", "OPENCV 1280 960 900 910 640 480 -0.2 0.05 1e-3 -1e-3"];
    let options = Options::new().max_error(4.0);
    for camera in lenses.map(|lens| lens.parse::<Camera>().unwrap()) {
        for (matches, right) in [(4, 4), (12, 9), (300, 200), (3000, 1000), (3000, 150)] {
            let (recipe, mut estimator) =
                (Recipe { camera: camera.clone(), ..Recipe::new(matches, right) }, Estimator::new(options.clone()));
            // The easiest problem of this size must make room for the hardest.
            estimator.estimate(&Recipe { right: matches, noise: 0.0, ..recipe.clone() }.scene(0).problem()).unwrap();
            for scene in (1..10).map(|seed| recipe.scene(seed)) {
                let (robust, trusted) = (scene.problem().estimate(&options), scene.problem().solve_pnp(&options));
                let used =
                    usage_of(|| assert!(estimator.estimate(&scene.problem()) == robust.as_ref().map_err(Clone::clone)));
                assert!(used.allocations == 0 || robust.is_err(), "{matches} matches: {used:?}");
                let used = usage_of(|| {
                    assert!(estimator.solve_pnp(&scene.problem()) == trusted.as_ref().map_err(Clone::clone))
                });
                assert!(used.allocations == 0 || trusted.is_err(), "{matches} trusted matches: {used:?}");
            }
        }
    }
}

#[test]
fn an_estimator_gives_the_same_bits_whatever_it_did_before() {
    let (mut estimator, rig) = (Estimator::default(), RigScene::new(&vec![Recipe::new(100, 40); 3], 0.3, 1));
    for (seed, (matches, right)) in
        (0..).zip([(20_000, 9000), (7, 7), (500, 0), (90, 30), (3000, 200), (5, 5), (400, 300)])
    {
        let (scene, options) = (
            Recipe::new(matches, right).scene(seed),
            Options::new().estimate_focal(seed % 3 == 0).max_iterations(20_000),
        );
        estimator.set_options(options.clone());
        assert!(estimator.estimate(&scene.problem()).cloned() == scene.problem().estimate(&options));
        estimator.set_options(Options::new());
        rig.with_problem(|problem| assert!(estimator.estimate(&problem).cloned() == problem.estimate(&Options::new())));
    }
}

#[test]
fn a_callers_own_structs_are_read_in_place() {
    let scene = Recipe::new(300, 200).scene(1);
    let narrow =
        |(&[u, v], &[x, y, z]): (&[f64; 2], &[f64; 3])| (Point2::new(u as f32, v as f32), Vector3::new(x, y, z));
    let features: Vec<_> = scene.pixels.iter().zip(&scene.points).map(narrow).collect();
    let rounded: Vec<[f64; 2]> = features.iter().map(|(pixel, _)| pixel.cast().into()).collect();
    let mut estimator = Estimator::default();
    let expected = estimator.estimate(&Problem::new(&rounded, &scene.points, &scene.camera)).unwrap().clone();
    let (pixels, points) = (field(&features, |feature| feature.0), field(&features, |feature| feature.1));
    let used = usage_of(|| {
        assert!(estimator.estimate(&Problem::from_points(&pixels, &points, &scene.camera)) == Ok(&expected))
    });
    assert_eq!(used.allocations, 0);
}

#[test]
fn a_huge_call_takes_little_and_gives_it_back() {
    let scene = Recipe::new(300_000, 100_000).scene(1);
    let used = usage_of(|| scene.problem().estimate(&Options::new()).unwrap());
    assert!(used.peak < (9 + 60) * 300_000 && used.held < 8 << 20, "{used:?}");
}
