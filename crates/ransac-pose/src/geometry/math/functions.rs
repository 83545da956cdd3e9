//! Elementary functions on lanes, by their series on a reduced range.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, LN_2, PI, SQRT_2};

use pose_lanes::Lanes;

/// Terms of [`ln`] for 6 and for 16 digits.
pub const SINGLE_PRECISION: usize = 3;
pub const DOUBLE_PRECISION: usize = 10;

/// 1 + x/3 + x²/5 + …: atanh(z)/z at x = z², and atan(z)/z at x = −z².
#[inline(always)]
fn odd_series<L: Lanes>(x: L, terms: usize) -> L {
    let mut sum = x.constant(1.0 / (2 * terms - 1) as f64);
    for term in (0..terms - 1).rev() {
        sum = sum.mul_add(x, x.constant(1.0 / (2 * term + 1) as f64));
    }
    sum
}

/// The logarithm of a positive, finite number.
#[inline(always)]
pub fn ln<L: Lanes>(x: L, terms: usize) -> L {
    let (mantissa, exponent) = (x * SQRT_2).mantissa_and_exponent();
    let z = (mantissa - SQRT_2) / (mantissa + SQRT_2);
    (z + z).mul_add(odd_series(z * z, terms), exponent * LN_2)
}

/// The angle of (x, y), in [−π, π].
#[inline(always)]
pub fn atan2<L: Lanes>(y: L, x: L) -> L {
    let steep = x.abs().lt(y.abs());
    let (small, large) = (L::select(steep, x, y).abs(), L::select(steep, y, x).abs());
    // Beyond π/8, measure from the diagonal. Then 19 terms give 16 digits.
    let diagonal = (large * (SQRT_2 - 1.0)).lt(small);
    let z = L::select(diagonal, small - large, small) / L::select(diagonal, small + large, large + f64::MIN_POSITIVE);
    let angle = z.mul_add(odd_series(-(z * z), 19), x.constant(FRAC_PI_4).only(diagonal));
    let angle = L::select(steep, -angle + FRAC_PI_2, angle);
    L::select(x.below(0.0), -angle + PI, angle).copysign(y)
}

/// The sine and cosine of an angle in [−π, π].
#[inline(always)]
pub fn sin_cos<L: Lanes>(angle: L) -> (L, L) {
    let (half, one) = (angle * 0.5, angle.constant(1.0));
    let (square, mut sinc, mut cos) = (half * half, one, one);
    for term in (1..=11).rev() {
        sinc = (square * (-1.0 / f64::from(2 * term * (2 * term + 1)))).mul_add(sinc, one);
        cos = (square * (-1.0 / f64::from(2 * term * (2 * term - 1)))).mul_add(cos, one);
    }
    let sin = sinc * half;
    (sin * cos * 2.0, (cos - sin) * (cos + sin))
}

#[cfg(test)]
mod tests {
    use pose_lanes::{F32, F64, dispatch};

    use super::*;
    use crate::testing::all_levels;

    #[test]
    fn the_series_agree_with_the_standard_library() {
        for level in all_levels() {
            for step in -1000..=1000 {
                let angle = f64::from(step) * PI / 1000.0001;
                let number = (10.0 * angle).exp();
                let [sin, cos, back, log, rough_log] = dispatch!(level, simd => {
                    let (sin, cos) = sin_cos(F64::splat(simd, angle));
                    let rough_log = ln(F32::splat(simd, number), SINGLE_PRECISION).lane(0);
                    let log = ln(F64::splat(simd, number), DOUBLE_PRECISION);
                    [sin.lane(0), cos.lane(0), atan2(sin * 3.0, cos * 3.0).lane(0), log.lane(0), rough_log.into()]
                });
                assert!((sin - angle.sin()).abs() < 1e-15 && (cos - angle.cos()).abs() < 1e-15, "{angle}");
                assert!((back - angle).abs() < 2e-15, "{angle}");
                assert!((log - number.ln()).abs() < 1e-14 && (rough_log - log).abs() < 1e-5, "{number}");
            }
        }
    }
}
