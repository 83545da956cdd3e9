//! The paper's two conics in the depth ratios x = d1/d3 and y = d2/d3, and the homography that makes the first a
//! parabola. With e = 1 − m for the cosine m between two rays:
//!
//! ```text
//! C1:  (x − y)² + 2 e12 x y = a ((y − 1)² + 2 e23 y)
//! C2:  (x − 1)² + 2 e13 x   = b ((y − 1)² + 2 e23 y)
//! ```
//!
//! A line through (s, 0), where s² = a, meets C1 once more, at a point (X : Y : W) that is quadratic in the line's
//! slope τ. That is the homography from the parabola (τ², τ, 1), in closed form:
//!
//! ```text
//! X = −s τ² − 2 s m12 τ + s D      Y = −2 s τ      W = τ² − 2 s m23 τ + D      D = −det C1 / a
//! ```

use crate::quartic::Quartic;
use crate::triangle::Triangle;
use pose_lanes::{Lanes, Vec3};

/// Where D is zero, C1 is two lines and no homography exists. But the formulas hold for any other D, however small,
/// so D is kept this far from zero, relative to its terms: less than rounding has moved it already.
const LEAST_DETERMINANT: f64 = 1e-18;

/// Leaves the quartic's coefficients about ten digits that are not rounding.
const NEAR_CROSSING: f64 = 1e-6;

/// The two conics. Versines e stand for the cosines, which in a narrow view would lose their digits to the 1.
pub struct Conics<L> {
    b: L,
    e12: L,
    e13: L,
    e23: L,
    s: L,
    determinant: L,
}

impl<L: Lanes> Conics<L> {
    #[inline(always)]
    pub fn new(triangle: &Triangle<L>) -> Self {
        let [first, second, third] = triangle.corners;
        let per_base = triangle.base_squared.recip();
        let a = (first.point - second.point).norm_squared() * per_base;
        let b = (first.point - third.point).norm_squared() * per_base;
        let e12 = (first.ray - second.ray).norm_squared() * 0.5;
        let e13 = (first.ray - third.ray).norm_squared() * 0.5;
        let e23 = (second.ray - third.ray).norm_squared() * 0.5;
        // With the sign of m13 on s, the quartic's leading coefficient a + 1 − b + 2 s m13 adds two positive terms.
        let s = a.sqrt().copysign(-e13 + 1.0);
        let determinant = e12 * (-e12 + 2.0) - a * e23 * (-e23 + 2.0);
        let determinant = determinant.abs().larger((e12 + e23) * LEAST_DETERMINANT).copysign(determinant);
        Self { b, e12, e13, e23, s, determinant }
    }

    /// C2 along the parabola: (X − W)² + 2 e13 X W − b ((Y − W)² + 2 e23 Y W), by powers of τ.
    #[inline(always)]
    pub fn quartic(&self) -> Quartic<L> {
        let Self { b, e12, e13, e23, s, determinant: d } = *self;
        let (twice_s, twice_e13) = (s + s, e13 + e13);
        // X − W = −u2 τ² + u1 τ + u0 D. The terms of order 1 have cancelled on paper, not in rounding.
        let (u2, u1, u0) = (s + 1.0, twice_s * (e12 - e23), s - 1.0);
        let (x1, w1, v1) = (twice_s * (e12 - 1.0), twice_s * (e23 - 1.0), twice_s * e23);
        let (gap, sw1) = (twice_e13 * s, s * w1);
        let per_leading = (u2 * u2 - gap - b).recip();
        let cubic = twice_e13.mul_add(x1 - sw1, u2 * u1 * -2.0);
        let square = u1.mul_add(u1, (twice_e13 * x1).mul_add(w1, d * u2.mul_add(u0, b) * -2.0));
        let square = (b * v1).mul_add(w1 + w1 - v1, square);
        let linear = twice_e13.mul_add(x1 + sw1, u0 * u1 * 2.0);
        let constant = u0.mul_add(u0, gap - b);
        let scaled = d * per_leading;
        Quartic([cubic * per_leading, square * per_leading, linear * scaled, constant * d * scaled])
    }

    /// False where C1 is nearly two lines and C2 passes near their crossing. That is a double root, and the quartic,
    /// whose last three coefficients are then all rounding, cannot show it.
    #[inline(always)]
    pub fn avoid_crossing(&self, Quartic([_, square, ..]): Quartic<L>) -> L::Mask {
        ((self.e12 + self.e23) * NEAR_CROSSING).lt(square.abs() + self.determinant.abs())
    }

    /// The point (X : Y : W) of C1 at τ: the depths, up to scale.
    #[inline(always)]
    fn point(&self, tau: L) -> Vec3<L> {
        let Self { e12, e23, s, determinant, .. } = *self;
        let y = s * -2.0 * tau;
        let x = y.mul_add(-e12 + 1.0, s * (-tau).mul_add(tau, determinant));
        Vec3([x, y, y.mul_add(-e23 + 1.0, tau.mul_add(tau, determinant))])
    }

    /// Whether both depth ratios are positive at τ.
    #[inline(always)]
    pub fn is_positive(&self, tau: L) -> L::Mask {
        let Vec3([x, y, w]) = self.point(tau);
        (x * w).above(0.0) & (y * w).above(0.0)
    }

    /// The depths at τ, scaled to give the base its length, with d3 ≥ 0.
    #[inline(always)]
    pub fn depths(&self, tau: L, base_squared: L) -> Vec3<L> {
        let point = self.point(tau);
        let Vec3([_, y, w]) = point;
        point * (base_squared / (y - w).mul_add(y - w, self.e23 * 2.0 * y * w)).sqrt().copysign(w)
    }
}
