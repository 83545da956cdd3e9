//! How priors and a fixed gravity enter the equations.

use nalgebra::{Matrix3, Matrix3x6, Matrix6, Vector3, Vector6};

use crate::geometry::Pose;
use crate::geometry::math::normal_equations::NormalEquations;
use crate::geometry::math::turn_between;
use crate::matches::Matches;
use crate::problem::Gravity;

/// The derivative of the camera's centre by a step's turn about the pivot and its shift.
pub fn center_by_step(pose: &Pose, pivot: &Vector3<f64>) -> Matrix3x6<f64> {
    let (mut derivative, back) = (Matrix3x6::zeros(), -pose.rotation.matrix().transpose());
    derivative.fixed_columns_mut::<3>(0).copy_from(&(back * pivot.cross_matrix()));
    derivative.fixed_columns_mut::<3>(3).copy_from(&back);
    derivative
}

/// The priors' squared Mahalanobis distance from a pose, and half its Hessian and gradient by a step.
pub fn of_priors(matches: &Matches<'_>, pose: &Pose, pivot: &Vector3<f64>) -> (f64, Matrix6<f64>, Vector6<f64>) {
    let (frame, mut total) = (&matches.frame, (0.0, Matrix6::zeros(), Vector6::zeros()));
    for prior in matches.problem.priors() {
        let turn = Pose::new(pose.rotation * prior.rotation.inverse(), Vector3::zeros()).quaternion().scaled_axis();
        let shift = (pose.center() - frame.point(prior.center.into())) * frame.scale;
        let (offset, mut derivative) =
            (Vector6::new(turn.x, turn.y, turn.z, shift.x, shift.y, shift.z), Matrix6::zeros());
        derivative.fixed_view_mut::<3, 3>(0, 0).copy_from(&turn_by_step(&turn));
        derivative.fixed_rows_mut::<3>(3).copy_from(&(center_by_step(pose, pivot) * frame.scale));
        let (information, back) = (prior.information().unwrap_or_default(), derivative.transpose());
        let pull = information * offset;
        total = (total.0 + offset.dot(&pull), total.1 + back * information * derivative, total.2 + back * pull);
    }
    total
}

/// The derivative of a rotation vector by a further small turn. It is far from 1 where the heading is unknown.
fn turn_by_step(turn: &Vector3<f64>) -> Matrix3<f64> {
    let (angle, cross) = (turn.norm(), turn.cross_matrix());
    let factor = if angle < 1e-3 { 1.0 / 12.0 } else { (1.0 - angle / 2.0 / (angle / 2.0).tan()) / (angle * angle) };
    Matrix3::identity() - cross / 2.0 + cross * cross * factor
}

/// The pose turned about the pivot until it agrees with gravity.
pub fn levelled(pose: &Pose, pivot: &Vector3<f64>, gravity: &Gravity) -> Pose {
    pose.nudged(pivot, &turn_between(&(pose.rotation * gravity.in_world), &gravity.in_camera), &Vector3::zeros())
}

/// Projects a step of the pose onto those that a fixed gravity allows, whose turn is about it.
pub fn level_steps(gravity: &Gravity) -> Matrix6<f64> {
    let mut projector = Matrix6::identity();
    projector.fixed_view_mut::<3, 3>(0, 0).copy_from(&(gravity.in_camera * gravity.in_camera.transpose()));
    projector
}

/// Leaves the equations no way to tilt the pose.
pub fn hold_level<const N: usize>(
    NormalEquations { hessian, gradient, len }: &mut NormalEquations<N>,
    gravity: &Gravity,
) {
    let (down, of_turn) = (gravity.in_camera, Matrix3::from_fn(|i, j| hessian[i.max(j)][i.min(j)]));
    for row in hessian[3..*len].iter_mut().chain([gradient]) {
        let along = down * down.dot(&Vector3::new(row[0], row[1], row[2]));
        row[..3].copy_from_slice(along.as_slice());
    }
    let about = down * down.transpose();
    let held = about * down.dot(&(of_turn * down)) + (Matrix3::identity() - about) * of_turn.trace();
    (0..9).for_each(|at| hessian[at / 3][at % 3] = held[at]);
}
