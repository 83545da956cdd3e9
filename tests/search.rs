//! The search: its samplers, scorers and limits.

use std::time::Duration;

use ransac_pose::{Error, Loss, Options, Sampling, Scoring, StopReason, estimate_batch};
use ransac_pose_workbench::scene::{Layout, Recipe};
use ransac_pose_workbench::timing::median;

fn options() -> Options {
    Options::new().max_error(4.0)
}

#[test]
fn every_choice_of_stages_finds_the_pose_in_every_layout() {
    for layout in [Layout::General, Layout::Planar(0.7), Layout::Planar(0.0), Layout::Distant, Layout::Clustered] {
        let scene = Recipe { layout, ..Recipe::new(600, 150) }.scene(2);
        let samplers =
            [Sampling::Uniform, Sampling::Prosac, Sampling::Neighbourhood].map(|choice| options().sampling(choice));
        let scorers = [Scoring::Msac, Scoring::Count].map(|choice| options().scoring(choice));
        let losses = [Loss::Squared, Loss::Huber, Loss::Truncated].map(|choice| options().loss(choice));
        let others = [
            options(),
            options().early_rejection(false),
            options().local_optimization(false),
            options().loss_scale(1.0),
        ];
        for options in [&samplers[..], &scorers, &losses, &others].concat() {
            let error = scene.error(&scene.problem().scores(&scene.scores).estimate(&options));
            assert!(error < 0.5, "{error}° in {layout:?} with {options:?}");
        }
    }
}

#[test]
fn a_better_scored_decoy_loses_to_the_larger_consensus() {
    let mut losses = [0, 0];
    for seed in 0..100 {
        let scene = Recipe { decoys: 90, ..Recipe::new(2000, 160) }.scene(seed);
        for (problem, losses) in [scene.problem(), scene.problem().scores(&scene.scores)].iter().zip(&mut losses) {
            *losses += usize::from(scene.error(&problem.estimate(&options().seed(seed))) > 1.0);
        }
    }
    assert!(losses[0] <= 1 && losses[1] <= 1, "{losses:?}");
}

#[test]
fn useless_or_reversed_scores_do_no_harm() {
    for seed in 0..10 {
        let scene = Recipe::new(1000, 80).scene(seed);
        for scores in [vec![1.0; 1000], vec![f64::NAN; 1000], (0..1000).map(f64::from).collect()] {
            assert!(scene.error(&scene.problem().scores(&scores).estimate(&options())) < 0.2);
        }
    }
}

#[test]
fn good_scores_find_one_right_match_in_a_hundred() {
    let found = (0..10).filter(|&seed| {
        let scene = Recipe::new(3000, 30).scene(seed);
        scene.error(&scene.problem().scores(&scene.scores).estimate(&options().seed(seed))) < 1.0
    });
    assert!(found.count() >= 8);
}

#[test]
fn the_same_seed_gives_the_same_bits_alone_and_in_a_batch() {
    let scenes: Vec<_> = (0..6).map(|seed| Recipe::new(400, 30 * seed as usize).scene(seed)).collect();
    let problems: Vec<_> = scenes.iter().map(|scene| scene.problem()).collect();
    let alone: Vec<_> = problems.iter().map(|problem| problem.estimate(&options().seed(7))).collect();
    assert_eq!(alone, estimate_batch(&problems, &options().seed(7)));
    assert_ne!(alone, estimate_batch(&problems, &options().seed(8)));
}

#[test]
fn the_result_says_why_the_search_stopped() {
    let (scene, few) = (Recipe::new(300, 200).scene(1), Recipe::new(10, 8).scene(1));
    let stop = |options: Options| {
        scene.problem().estimate(&options).map(|estimate| (estimate.stop_reason, estimate.iterations))
    };
    assert!(matches!(stop(options()), Ok((StopReason::Confident, ..100))));
    assert!(matches!(stop(options().min_iterations(500)), Ok((StopReason::Confident, 500..532))));
    assert_eq!(stop(options().max_iterations(21)), Ok((StopReason::MaxIterations, 21)));
    assert!(matches!(stop(options().time_limit(Duration::ZERO)), Ok((StopReason::TimeLimit, _))));
    assert_eq!(stop(options().cancel_when(|| true)), Err(Error::Cancelled));
    let estimate = few.problem().estimate(&options()).unwrap();
    assert_eq!((estimate.stop_reason, estimate.iterations), (StopReason::Exhausted, 120));
}

#[test]
fn the_confidence_holds_with_early_rejection() {
    // A smaller consensus is found first as often as not. The larger must still win as often as was asked.
    let losses = (0..400).filter(|&seed| {
        let scene = Recipe { decoys: 60, noise: 0.3, ..Recipe::new(400, 70) }.scene(seed);
        scene.error(&scene.problem().estimate(&options().confidence(0.9).seed(seed))) > 1.0
    });
    assert!(losses.count() <= 40);
}

#[test]
fn under_gaussian_noise_the_default_loss_is_nearly_least_squares_whatever_the_threshold() {
    for right in [12, 30, 200] {
        let errors = |options: Options| {
            let scenes = (0..300).map(|seed| Recipe::new(right, right).scene(seed));
            median(scenes.map(|scene| scene.error(&scene.problem().estimate(&options))).collect())
        };
        let best = errors(Options::new().loss(Loss::Squared));
        for max_error in [5.0, 12.0, 50.0] {
            let error = errors(Options::new().max_error(max_error));
            assert!(error < 1.1 * best, "{right} matches at {max_error} px: {error}° against {best}°");
        }
    }
}
