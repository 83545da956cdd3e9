//! The error that no round lens changes: how far a keypoint lies from the line on which its point must be seen.
//!
//! That line runs from the principal point along the point's x and y. The keypoint's distance from it is about its
//! radius times the tangent of the angle between them, which is a ratio of linear forms like any other match's error.

use pose_lanes::{F64, Lanes, Simd, Vec3};

use crate::geometry::camera::view::{Vectors, starts};

/// A keypoint on the principal point has no direction. This makes its rows zero, which is never an inlier.
const LEAST_SQUARED_RADIUS: f64 = 1e-60;

/// Makes the rows a and b from a pinhole's rays, and turns the rays into c.
#[inline(always)]
pub fn radial_rows<S: Simd>(simd: S, threshold_angle: f64, [a, b]: &mut [Vectors; 2], rays: &mut Vectors, len: usize) {
    for at in starts::<F64<S>>(len) {
        let Vec3([x, y, z]) = Vec3::<F64<S>>::load(simd, &rays.0, at);
        let zero = z.constant(0.0);
        (Vec3([-y, x, zero]) * (z * threshold_angle).recip()).store(&mut a.0, at);
        Vec3([zero; 3]).store(&mut b.0, at);
        (Vec3([x, y, zero]) * (x.mul_add(x, y * y) + LEAST_SQUARED_RADIUS).sqrt().recip()).store(&mut rays.0, at);
    }
}
