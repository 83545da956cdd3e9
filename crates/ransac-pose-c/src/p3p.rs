//! The minimal solver.

use std::mem::MaybeUninit;

use p3p_core::{Problem, Solutions};

use crate::pointers::{check_span, required, slice};
use crate::pose::rp_pose;
use crate::status::{guarded, rp_status};

/// Enough problems to fill the widest vectors several times, and few enough for the stack.
const BATCH: usize = 32;

/// Three world points, and the directions in which the camera sees them.
#[repr(C)]
pub struct rp_p3p_problem {
    /// A row for each direction, in the camera's frame and of any length but zero.
    pub bearings: [[f64; 3]; 3],
    /// A row for each point, in the same order.
    pub points: [[f64; 3]; 3],
}

/// Up to four poses, in no particular order.
#[repr(C)]
pub struct rp_p3p_solutions {
    pub count: usize,
    pub camera_from_world: [rp_pose; 4],
}

/// Finds every pose that puts each point on its ray. Degenerate input, NaN included, is RP_OK with no pose.
#[unsafe(no_mangle)]
pub extern "C" fn rp_p3p(
    problem: Option<&rp_p3p_problem>,
    solutions: Option<&mut MaybeUninit<rp_p3p_solutions>>,
) -> rp_status {
    guarded(|| {
        let poses = p3p_core::solve(&required("problem", problem)?.into());
        required("solutions", solutions)?.write((&poses).into());
        Ok(())
    })
}

/// Does the same for `count` problems, several at a time on the processor's widest vectors.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rp_p3p_batch(
    problems: *const rp_p3p_problem,
    count: usize,
    solutions: *mut rp_p3p_solutions,
) -> rp_status {
    guarded(|| {
        if count == 0 {
            return Ok(());
        }
        check_span("solutions", solutions, count)?;
        // SAFETY: the caller promises `count` problems.
        let problems = unsafe { slice("problems", problems, count) }?;
        // SAFETY: the span was checked, and the caller promises that the room is there and apart from the problems.
        let places =
            unsafe { std::slice::from_raw_parts_mut(solutions.cast::<MaybeUninit<rp_p3p_solutions>>(), count) };
        let (mut batch, mut solved) = ([Problem::default(); BATCH], [Solutions::default(); BATCH]);
        for (problems, places) in problems.chunks(BATCH).zip(places.chunks_mut(BATCH)) {
            for (copy, problem) in batch.iter_mut().zip(problems) {
                *copy = problem.into();
            }
            p3p_core::solve_batch(&batch[..problems.len()], &mut solved);
            for (place, poses) in places.iter_mut().zip(&solved) {
                place.write(poses.into());
            }
        }
        Ok(())
    })
}

impl From<&rp_p3p_problem> for Problem {
    fn from(problem: &rp_p3p_problem) -> Self {
        Self { bearings: problem.bearings, points: problem.points }
    }
}

impl From<&Solutions> for rp_p3p_solutions {
    fn from(poses: &Solutions) -> Self {
        let pose = |index| {
            let found = poses.get(index).map(|pose: &p3p_core::CameraFromWorld| (pose.rotation(), pose.translation()));
            found.map_or_else(rp_pose::default, |(rotation, translation)| rp_pose { rotation, translation })
        };
        Self { count: poses.len(), camera_from_world: std::array::from_fn(pose) }
    }
}
