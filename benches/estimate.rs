//! Times the minimal solvers, the scorers and whole estimates on simulated scenes.
//!
//!     cargo bench --bench estimate
//!
//! `RANSAC_POSE_SIMD=avx2` in the environment chooses a narrower instruction set.

use std::hint::black_box;
use std::time::Instant;

use ransac_pose::stages::{Hypothesis, Matches, Scorer, Stages};
use ransac_pose::{Camera, Options, Pose, Scoring};
use ransac_pose_workbench::lenses::every_model;
use ransac_pose_workbench::minimal::{KINDS, share_solved};
use ransac_pose_workbench::random::Random;
use ransac_pose_workbench::scene::{Recipe, RigScene, Scene};
use ransac_pose_workbench::timing::{only_as_benchmark, race};

type Job<'a> = Box<dyn FnMut() + 'a>;

const SCENES: u64 = 10;

fn main() {
    only_as_benchmark();
    solvers();
    scorers();
    estimates();
    cameras();
}

fn solvers() {
    println!("| solver | ns a problem | true solution found in 100,000 |\n|---|--:|--:|");
    for (name, make) in KINDS {
        let (mut random, mut found) = (Random::new(1), Vec::new());
        let truths: Vec<_> = (0..1000).map(|_| Pose::new(random.rotation(), random.vector())).collect();
        let problems: Vec<_> = truths.into_iter().map(|truth| make(&mut random, truth).0).collect();
        let job = || {
            found.clear();
            problems.iter().for_each(|solve| solve(black_box(&mut found)));
        };
        println!(
            "| {name} | {:.0} | {:.3}% |",
            race(21, &mut [Box::new(job)])[0] * 1e6,
            100.0 * share_solved(make, 100_000)
        );
    }
}

/// A scorer is the one place outside the crate that sees the matches.
struct Stopwatch {
    scoring: Scoring,
    nanoseconds: Option<f64>,
}

impl Scorer for Stopwatch {
    fn score(&mut self, matches: &Matches<'_>, hypothesis: &Hypothesis, squared_errors: &[f32]) -> f64 {
        const REPEATS: usize = 20_000;
        self.nanoseconds.get_or_insert_with(|| {
            let (start, mut errors) = (Instant::now(), Vec::new());
            for _ in 0..REPEATS {
                matches.squared_errors(black_box(hypothesis), &mut errors);
                black_box(self.scoring.score(matches, hypothesis, &errors));
            }
            start.elapsed().as_secs_f64() * 1e9 / (REPEATS * matches.len()) as f64
        });
        self.scoring.score(matches, hypothesis, squared_errors)
    }
}

fn scorers() {
    println!("\n| scorer | ns a match, with its error |\n|---|--:|");
    let scene = Recipe::new(1000, 500).scene(1);
    for scoring in [Scoring::Marginal, Scoring::Msac, Scoring::Count] {
        let mut stopwatch = Stopwatch { scoring, nanoseconds: None };
        _ = scene.problem().estimate_with(&Options::new(), Stages::new().scorer(&mut stopwatch));
        println!("| {scoring} | {:.2} |", stopwatch.nanoseconds.unwrap_or(f64::NAN));
    }
}

fn scenes(recipe: &Recipe) -> Vec<Scene> {
    (0..SCENES).map(|seed| recipe.scene(seed)).collect()
}

fn job<'a, T>(scenes: Vec<Scene>, solve: impl Fn(&Scene) -> T + 'a) -> Job<'a> {
    Box::new(move || scenes.iter().for_each(|scene| drop(black_box(solve(scene)))))
}

fn estimates() {
    let options = &Options::new().max_error(4.0);
    let focal = &options.clone().estimate_focal(true);
    let of = |matches, right| scenes(&Recipe::new(matches, right));
    let plain = |scene: &Scene| scene.problem().estimate(options);
    let rigs: Vec<_> = (0..SCENES).map(|seed| RigScene::new(&vec![Recipe::new(200, 40); 4], 0.5, seed)).collect();
    let (names, mut jobs): (Vec<_>, Vec<Job<'_>>) = [
        ("30 of 60", job(of(60, 30), plain)),
        ("750 of 1,000", job(of(1000, 750), plain)),
        ("600 of 3,000", job(of(3000, 600), plain)),
        (
            "600 of 3,000, initial pose",
            job(of(3000, 600), |scene| scene.problem().initial_pose(scene.truth).estimate(options)),
        ),
        ("600 of 3,000, refinement alone", job(of(3000, 600), |scene| scene.problem().refine(scene.truth, options))),
        (
            "600 of 3,000, gravity",
            job(of(3000, 600), |scene| scene.problem().gravity(scene.gravity(1.0)).estimate(options)),
        ),
        ("600 of 3,000, unknown focal length", job(of(3000, 600), |scene| scene.problem().estimate(focal))),
        (
            "160 of 800, rig of four",
            Box::new(|| rigs.iter().for_each(|rig| drop(rig.with_problem(|problem| problem.estimate(options))))),
        ),
        ("150 of 3,000", job(of(3000, 150), plain)),
        ("0 of 3,000", job(of(3000, 0), plain)),
    ]
    .into_iter()
    .unzip();
    println!("\n| right matches | ms an estimate |\n|---|--:|");
    for (name, seconds) in names.iter().zip(race(9, &mut jobs)) {
        println!("| {name} | {:.3} |", seconds * 1e3 / SCENES as f64);
    }
}

fn cameras() {
    let (options, cameras) = (&Options::new().max_error(4.0), every_model());
    let timed = |right: usize| {
        let on = |camera: &Camera| {
            job(scenes(&Recipe { camera: camera.clone(), ..Recipe::new(1000, right) }), |scene| {
                scene.problem().estimate(options)
            })
        };
        race(31, &mut cameras.iter().map(on).collect::<Vec<_>>())
    };
    let (easy, hard) = (timed(400), timed(100));
    println!("\nTime over the pinhole's, for 1,000 matches:\n\n| camera | 40% right | 10% right |\n|---|--:|--:|");
    for (index, camera) in cameras.iter().enumerate() {
        println!("| {} | {:.2} | {:.2} |", camera.model(), easy[index] / easy[1], hard[index] / hard[1]);
    }
}
