//! From the covariance of a step's turn and shift to that of the rotation and the centre.

use nalgebra::{Matrix3, Matrix6, Vector3};

use crate::geometry::Pose;

/// A turn with less variance than this, in radians squared, moves the centre along a straight line.
const STRAIGHT: f64 = 1e-7;

/// `scale` is that of the matches' frame.
pub fn in_world(of_step: &Matrix6<f64>, pose: &Pose, pivot: &Vector3<f64>, scale: f64) -> Option<Matrix6<f64>> {
    let block = |row: usize, column: usize| Matrix3::from(of_step.fixed_view::<3, 3>(row, column));
    let (of_turn, mixed, of_shift) = (block(0, 0), block(3, 0), block(3, 3));
    // In the camera's axes, the centre moves by −(pivot × turn + shift).
    let (lever, to_world) = (pivot.cross_matrix(), pose.rotation.matrix().transpose() * scale);
    let with_turn = lever * of_turn + mixed;
    let mut of_center = with_turn * lever.transpose() + lever * mixed.transpose() + of_shift;
    if of_turn.trace() > STRAIGHT {
        of_center += arc_moments(&of_turn, &(mixed + lever * of_turn / 2.0), &of_shift, &lever);
    }
    let (with_turn, of_center) = (-(to_world * with_turn), to_world * of_center * to_world.transpose());
    let entry = |row: usize, column: usize| match (row < 3, column < 3) {
        (true, _) => of_turn[(row, column)],
        (false, true) => with_turn[(row - 3, column)],
        (false, false) => of_center[(row - 3, column - 3)],
    };
    Some(Matrix6::from_fn(|i, j| entry(i.max(j), i.min(j)))).filter(|covariance| covariance.sum().is_finite())
}

/// The camera swings about a small or distant scene on an arc, and leaves the thin ellipsoid that is tangent to it.
/// These are the second moments of that departure, w × u for the turn w and u = shift + pivot × w / 2. `with_turn` is
/// the mean of u wᵀ.
fn arc_moments(
    of_turn: &Matrix3<f64>,
    with_turn: &Matrix3<f64>,
    of_shift: &Matrix3<f64>,
    lever: &Matrix3<f64>,
) -> Matrix3<f64> {
    let mixed = with_turn - lever * of_turn / 2.0;
    let of_u = of_shift + (with_turn * lever.transpose() + lever * mixed.transpose()) / 2.0;
    // Isserlis's theorem gives the mean of w_a u_b w_c u_d.
    let fourth = |a: usize, b: usize, c: usize, d: usize| {
        with_turn[(b, a)] * with_turn[(d, c)] + of_turn[(a, c)] * of_u[(b, d)] + with_turn[(d, a)] * with_turn[(b, c)]
    };
    Matrix3::from_fn(|i, j| {
        let (a, b, c, d) = ((i + 1) % 3, (i + 2) % 3, (j + 1) % 3, (j + 2) % 3);
        fourth(a, b, c, d) - fourth(b, a, c, d) - fourth(a, b, d, c) + fourth(b, a, d, c)
    })
}
