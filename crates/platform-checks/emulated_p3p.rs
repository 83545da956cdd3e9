//! P3P on every family, with few enough problems for an emulator.

use p3p_core::{Solutions, solve_at, solve_batch_at};
use ransac_pose_workbench::families::{FAMILIES, Faults};
use ransac_pose_workbench::{levels::all_levels, random::Random};

#[cfg(target_arch = "aarch64")]
#[test]
fn arm_runs_on_neon() {
    assert!(p3p_core::lanes::level().as_neon().is_some());
}

#[test]
fn every_instruction_set_finds_the_true_poses_alone_and_in_a_batch() {
    let mut random = Random::new(7);
    for (family, jitter) in FAMILIES.into_iter().flat_map(|family| [0.0, 1e-8].map(|jitter| (family, jitter))) {
        // An odd number, so that a batch has a remainder.
        let (problems, truths): (Vec<_>, Vec<_>) = (0..25).map(|_| family.problem(&mut random, jitter)).unzip();
        for (name, level) in all_levels() {
            let (mut batch, mut faults) = (vec![Solutions::default(); problems.len()], Faults::default());
            solve_batch_at(level, &problems, &mut batch);
            for ((problem, truth), poses) in problems.iter().zip(&truths).zip(&batch) {
                assert_eq!(&solve_at(level, problem), poses, "{name}: {problem:?}");
                faults.add(poses, problem, truth, family.tolerance);
            }
            assert_eq!(faults, Faults::default(), "{name}: {} moved by {jitter}", family.name);
        }
    }
}
