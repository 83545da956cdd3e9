//! From the covariance of a step's turn and shift to that of the rotation and the centre.

use nalgebra::{Matrix3, Matrix6, Vector3};

use super::hints::center_by_step;
use super::state::State;
use crate::matches::Matches;

/// A turn with less variance than this, in radians squared, moves the centre along a straight line.
const STRAIGHT: f64 = 1e-7;

pub fn in_world(
    of_step: &Matrix6<f64>,
    matches: &Matches<'_>,
    state: &State,
    pivot: &Vector3<f64>,
) -> Option<Matrix6<f64>> {
    let (mut by_step, scale) = (Matrix6::identity(), matches.frame.scale);
    by_step.fixed_rows_mut::<3>(3).copy_from(&(center_by_step(&state.pose, pivot) * scale));
    let mut covariance = by_step * of_step * by_step.transpose();
    if of_step.fixed_view::<3, 3>(0, 0).trace() > STRAIGHT {
        let (mut of_center, to_world) =
            (covariance.fixed_view_mut::<3, 3>(3, 3), state.pose.rotation.matrix().transpose() * scale);
        of_center += to_world * arc_moments(of_step, pivot) * to_world.transpose();
    }
    Some((covariance + covariance.transpose()) / 2.0).filter(|covariance| covariance.sum().is_finite())
}

/// The camera swings about a small or distant scene on an arc, and leaves the thin ellipsoid that is tangent to it.
/// These are the second moments of that departure, w × v − w × (w × pivot) / 2 for the turn w and the shift v.
fn arc_moments(of_step: &Matrix6<f64>, pivot: &Vector3<f64>) -> Matrix3<f64> {
    // Each coordinate is xᵀ A x for a Gaussian x, so their products have the means tr AΣ tr BΣ + 2 tr AΣBΣ.
    let forms = [Vector3::x(), Vector3::y(), Vector3::z()].map(|axis: Vector3<f64>| {
        let mut form = Matrix6::zeros();
        form.fixed_view_mut::<3, 3>(0, 0)
            .copy_from(&((Matrix3::identity() * axis.dot(pivot) - axis * pivot.transpose()) / 2.0));
        form.fixed_view_mut::<3, 3>(0, 3).copy_from(&-axis.cross_matrix());
        (form + form.transpose()) * of_step / 2.0
    });
    Matrix3::from_fn(|row, column| {
        forms[row].trace() * forms[column].trace() + 2.0 * forms[row].dot(&forms[column].transpose())
    })
}
