//! The minimal solver, against the true poses, the paper's own algorithm and reported failures of other solvers.

use p3p_core::{CameraFromWorld, Problem, Solutions, solve, solve_at, solve_batch, solve_batch_at};
use proptest::prelude::*;
use ransac_pose_workbench::families::{FAMILIES, Faults, distance, is_valid, nearest, repeats};
use ransac_pose_workbench::{levels::all_levels, paper_p3p, random::Random};

const IDENTITY: CameraFromWorld =
    CameraFromWorld { matrix: [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0]] };

#[test]
fn every_family_and_its_neighbourhood_is_solved_alone_and_in_a_batch() {
    let mut random = Random::new(7);
    for family in FAMILIES {
        for jitter in [0.0, 1e-14, 1e-11, 1e-8, 1e-5] {
            let (problems, truths): (Vec<_>, Vec<_>) = (0..5000).map(|_| family.problem(&mut random, jitter)).unzip();
            let mut batch = vec![Solutions::default(); problems.len()];
            solve_batch(&problems, &mut batch);
            let mut faults = Faults::default();
            for ((problem, truth), poses) in problems.iter().zip(&truths).zip(&batch) {
                assert_eq!(&solve(problem), poses, "{problem:?}");
                faults.add(poses, problem, truth, family.tolerance);
            }
            assert_eq!(faults, Faults::default(), "{} moved by {jitter}", family.name);
        }
    }
}

#[test]
fn every_instruction_set_gives_the_papers_solutions_at_every_length() {
    let mut random = Random::new(2);
    let (mut compared, mut oracle_lost) = (0, 0);
    for (name, level) in all_levels() {
        for length in (0..=33).cycle().take(200) {
            let problems: Vec<_> = (0..length).map(|_| FAMILIES[0].problem(&mut random, 0.0).0).collect();
            let mut batch = vec![Solutions::default(); length];
            solve_batch_at(level, &problems, &mut batch);
            for (problem, poses) in problems.iter().zip(&batch) {
                assert_eq!(&solve_at(level, problem), poses, "{name}");
                assert!(poses.iter().all(|pose| is_valid(pose, problem)) && repeats(poses, 1e-7) == 0);
                let expected: Vec<_> =
                    paper_p3p::solve(problem).into_iter().filter(|pose| is_valid(pose, problem)).collect();
                assert!(expected.iter().all(|pose| nearest(poses, pose) < 1e-4), "{name}: {problem:?}");
                compared += 1;
                oracle_lost += usize::from(expected.len() != poses.len());
            }
        }
    }
    assert!(oracle_lost * 1000 < compared, "the counts differ on {oracle_lost} of {compared}");
}

#[test]
fn a_head_on_right_isosceles_triangle_gives_its_double_root_once() {
    let problem = Problem {
        bearings: [[0.0, 0.0, 1.0], [2.0, 0.0, 1.0], [0.0, 2.0, 1.0]],
        points: [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]],
    };
    let mut truth = IDENTITY;
    truth.matrix[2][3] = 0.5;
    let poses = solve(&problem);
    assert!(nearest(&poses, &truth) < 1e-9);
    assert_eq!(poses.iter().filter(|pose| distance(pose, &truth) < 1e-3).count(), 1);
    assert!(poses.iter().all(|pose| is_valid(pose, &problem)));
}

#[test]
fn an_isosceles_triangle_gives_both_poses_once() {
    let bearings = [[359.0, 391.0], [337.0, 297.0], [513.0, 301.0]].map(|[u, v]| [u - 512.0, v - 288.0, 1024.0]);
    let poses = solve(&Problem { bearings, points: [[0.0; 3], [-225.0, 170.0, -135.0], [225.0, 170.0, -135.0]] });
    for expected in [[-267.02, 179.76, 1787.14], [-252.21, 169.79, 1688.03]] {
        let is_it =
            |pose: &&CameraFromWorld| (0..3).all(|axis| (pose.translation()[axis] - expected[axis]).abs() < 0.01);
        assert_eq!(poses.iter().filter(is_it).count(), 1);
    }
}

#[test]
fn any_scale_and_offset_is_solved() {
    let points = [[0.0, 0.0, 4.0], [1.0, 0.0, 5.0], [-1.0, 2.0, 7.0]];
    for (scale, offset) in
        [(1e-250, 0.0), (1e-40, 0.0), (1e-6, 0.0), (1e25, 0.0), (1e250, 0.0), (1.0, 4e6), (1.0, 1e12)]
    {
        let moved = points.map(|point| point.map(|value| value * scale + offset));
        let poses = solve(&Problem { bearings: points.map(|point| point.map(|value| value / scale)), points: moved });
        let rotations: Vec<_> = poses
            .iter()
            .map(|pose| CameraFromWorld { matrix: pose.matrix.map(|[x, y, z, _]| [x, y, z, 0.0]) })
            .collect();
        assert!(nearest(&rotations, &IDENTITY) < 1e-10, "scale {scale}, offset {offset}");
    }
}

#[test]
fn degenerate_input_gives_no_pose() {
    let good = [[0.0, 0.0, 4.0], [1.0, 0.0, 5.0], [-1.0, 2.0, 7.0]];
    let line = [0.1, 0.7, 1.9].map(|along| [0.3 * along, 1.0 - 0.7 * along, 4.0 + 0.1 * along]);
    let with = |value| [good[0], good[1], [value; 3]];
    for (bearings, points) in [
        (line, line),
        (good, line),
        (good, [good[0], good[0], good[2]]),
        (good, [good[0]; 3]),
        ([good[0]; 3], good),
        (with(0.0), good),
        (with(f64::NAN), good),
        (good, with(f64::NAN)),
        (good, with(f64::INFINITY)),
    ] {
        assert!(solve(&Problem { bearings, points }).is_empty(), "{bearings:?} {points:?}");
    }
}

#[test]
fn a_batch_goes_as_far_as_the_shorter_slice() {
    let problems = vec![FAMILIES[0].problem(&mut Random::new(3), 0.0).0; 20];
    let mut solutions = [Solutions::default(); 30];
    solve_batch(&problems, &mut solutions[..11]);
    assert_eq!(solutions.iter().filter(|poses| !poses.is_empty()).count(), 11);
    solve_batch(&problems, &mut solutions);
    assert_eq!(solutions.iter().filter(|poses| !poses.is_empty()).count(), 20);
}

fn hostile_vectors() -> impl Strategy<Value = [[f64; 3]; 3]> {
    let number =
        prop_oneof![1 => any::<u64>().prop_map(f64::from_bits), 12 => (-2..3).prop_map(f64::from), 4 => -5.0..5.0];
    prop::array::uniform3(prop::array::uniform3(number))
}

proptest! {
    #![proptest_config(ransac_pose_workbench::random::seeded_cases(20_000))]

    #[test]
    fn hostile_numbers_give_only_finite_rotations(bearings in hostile_vectors(), points in hostile_vectors()) {
        for pose in &solve(&Problem { bearings, points }) {
            let rotation = nalgebra::Matrix3::from(pose.rotation());
            prop_assert!(pose.translation().iter().all(|value| value.is_finite()));
            prop_assert!(rotation.is_special_orthogonal(1e-6), "{rotation}");
        }
    }
}
