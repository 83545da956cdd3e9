//! A sampler, solver, scorer and refiner from outside the crate.

use nalgebra::{Matrix3, Rotation3};
use ransac_pose::stages::{
    Draw, Hypothesis, Matches, MinimalSolver, Progress, Refiner, Sampler, Samples, Scorer, Stages,
};
use ransac_pose::{Error, Options, Pose, StopReason};
use ransac_pose_workbench::scene::Recipe;

/// Each run of three matches, once.
#[derive(Default)]
struct Runs(usize);

impl Sampler for Runs {
    fn draw(&mut self, matches: &Matches<'_>, progress: &Progress<'_>, samples: &mut Samples) -> Draw {
        assert_eq!(progress.iterations(), self.0);
        while !samples.is_full() && self.0 + 2 < matches.len() {
            samples.push(&[self.0, self.0 + 1, self.0 + 2]);
            self.0 += 1;
        }
        Draw::Guided
    }
}

struct OneAtATime {
    sample_size: usize,
    solved: usize,
}

impl MinimalSolver for OneAtATime {
    fn sample_size(&self) -> usize {
        self.sample_size
    }

    fn solve(&mut self, matches: &Matches<'_>, samples: &Samples, hypotheses: &mut Vec<Hypothesis>) {
        for sample in samples.iter() {
            let (bearings, points) = (
                [0, 1, 2].map(|i| matches.bearing(sample[i]).into()),
                [0, 1, 2].map(|i| matches.point(sample[i]).into()),
            );
            for pose in &p3p_core::solve(&p3p_core::Problem { bearings, points }) {
                let rotation = Rotation3::from_matrix_unchecked(Matrix3::from(pose.rotation()).transpose());
                hypotheses.push(Hypothesis::new(Pose::new(rotation, pose.translation().into())));
            }
            self.solved += 1;
        }
    }
}

/// Counts the inliers from this input row on.
struct FromRow(usize);

impl Scorer for FromRow {
    fn score(&mut self, matches: &Matches<'_>, _: &Hypothesis, squared_errors: &[f32]) -> f64 {
        (0..matches.len()).filter(|&index| matches.row(index) >= self.0 && squared_errors[index] < 1.0).count() as f64
    }
}

#[derive(Default)]
struct Declines(usize);

impl Refiner for Declines {
    fn refine(&mut self, _: &Matches<'_>, _: &Hypothesis, _: f64) -> Option<Hypothesis> {
        self.0 += 1;
        None
    }
}

#[test]
fn all_four_stages_can_be_replaced() {
    let scene = Recipe::new(200, 120).scene(1);
    let (mut sampler, mut solver, mut scorer, mut refiner) =
        (Runs::default(), OneAtATime { sample_size: 3, solved: 0 }, FromRow(0), Declines::default());
    let stages = Stages::new().sampler(&mut sampler).solver(&mut solver).scorer(&mut scorer).refiner(&mut refiner);
    let estimate = scene.problem().estimate_with(&Options::new(), stages).unwrap();
    assert!(scene.degrees_off(&estimate.camera_from_world) < 0.1);
    assert_eq!((estimate.stop_reason, estimate.iterations, solver.solved), (StopReason::Exhausted, 198, 198));
    assert!(refiner.0 > 0);
}

#[test]
fn the_scorer_decides_which_consensus_wins() {
    let scene = Recipe { decoys: 50, ..Recipe::new(120, 60) }.scene(1);
    let estimate = scene.problem().estimate_with(&Options::new(), Stages::new().scorer(&mut FromRow(60))).unwrap();
    assert!(estimate.inliers[60..110].iter().all(|&inlier| inlier));
}

#[test]
fn a_sample_size_out_of_range_is_bad_input() {
    let scene = Recipe::new(20, 20).scene(1);
    let result = scene
        .problem()
        .estimate_with(&Options::new(), Stages::new().solver(&mut OneAtATime { sample_size: 9, solved: 0 }));
    assert!(matches!(result, Err(Error::InvalidInput(_))));
}
