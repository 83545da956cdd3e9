//! How a position prior and a fixed gravity enter the equations.

use nalgebra::{Matrix3, Matrix3x6, SMatrix, Vector3};

use super::objective::Evaluation;
use crate::geometry::Pose;
use crate::geometry::math::turn_between;
use crate::matches::Frame;
use crate::problem::{Gravity, PositionPrior};

/// The derivative of the camera's centre by a step's turn about the pivot and its shift.
pub fn center_by_step(pose: &Pose, pivot: &Vector3<f64>) -> Matrix3x6<f64> {
    let mut derivative = Matrix3x6::zeros();
    derivative.fixed_columns_mut::<3>(0).copy_from(&-pivot.cross_matrix());
    derivative.fixed_columns_mut::<3>(3).copy_from(&-Matrix3::identity());
    pose.rotation.inverse() * derivative
}

/// Adds the prior in the units of the cost, where a standard deviation squared is `variance`.
pub fn add_prior<const N: usize>(
    evaluation: &mut Evaluation<N>,
    prior: &PositionPrior,
    frame: &Frame,
    pose: &Pose,
    pivot: &Vector3<f64>,
    variance: f64,
) {
    let information = prior.information().unwrap_or_default() * (variance * frame.scale * frame.scale);
    let (offset, derivative) =
        (pose.center().coords - Vector3::from(frame.point(prior.center.into())), center_by_step(pose, pivot));
    evaluation.cost += offset.dot(&(information * offset));
    let (mut hessian, mut gradient) = (
        evaluation.equations.hessian.fixed_view_mut::<6, 6>(0, 0),
        evaluation.equations.gradient.fixed_rows_mut::<6>(0),
    );
    hessian += derivative.tr_mul(&(information * derivative));
    gradient += derivative.tr_mul(&(information * offset));
}

/// The pose turned about the pivot until it agrees with gravity.
pub fn levelled(pose: &Pose, pivot: &Vector3<f64>, gravity: &Gravity) -> Pose {
    pose.nudged(pivot, &turn_between(&(pose.rotation * gravity.in_world), &gravity.in_camera), &Vector3::zeros())
}

/// Projects a step onto those that a fixed gravity allows, whose turn is about it.
pub fn level_steps<const N: usize>(gravity: &Gravity) -> SMatrix<f64, N, N> {
    let mut projector = SMatrix::<f64, N, N>::identity();
    projector.fixed_view_mut::<3, 3>(0, 0).copy_from(&(gravity.in_camera * gravity.in_camera.transpose()));
    projector
}
