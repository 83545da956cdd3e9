//! A plain `f64` as one lane.

use super::{Lanes, Mask};

/// Added to a third of a double's bits, this restores the exponent's bias and centres the error of the cube root.
pub(super) const CBRT_BIAS: u64 = 0x2A9F_7893 << 32;

impl Mask for bool {
    #[inline(always)]
    fn bits(self) -> u32 {
        u32::from(self)
    }
}

impl Lanes for f64 {
    type Element = f64;
    type Mask = bool;
    type Token = ();
    const WIDTH: usize = 1;

    #[inline(always)]
    fn token(self) {}
    #[inline(always)]
    fn splat((): (), value: f64) -> f64 {
        value
    }
    #[inline(always)]
    fn from_fn((): (), mut lane: impl FnMut(usize) -> f64) -> f64 {
        lane(0)
    }
    #[inline(always)]
    fn load((): (), values: &[f64], at: usize) -> f64 {
        values[at]
    }
    #[inline(always)]
    fn store(self, values: &mut [f64], at: usize) {
        values[at] = self;
    }
    #[inline(always)]
    fn lane(&self, _: usize) -> f64 {
        *self
    }
    #[inline(always)]
    fn interleave(self, other: f64) -> (f64, f64) {
        (self, other)
    }
    #[inline(always)]
    fn sum(self) -> f64 {
        self
    }
    #[inline(always)]
    fn least(self) -> f64 {
        self
    }
    #[inline(always)]
    fn mul_add(self, factor: f64, term: f64) -> f64 {
        self * factor + term
    }
    #[inline(always)]
    fn sqrt(self) -> f64 {
        #[cfg(feature = "std")]
        return f64::sqrt(self);
        #[cfg(not(feature = "std"))]
        return libm::sqrt(self);
    }
    #[inline(always)]
    fn rough_cbrt(self) -> f64 {
        f64::from_bits(self.to_bits() / 3 + CBRT_BIAS)
    }
    #[inline(always)]
    fn mantissa_and_exponent(self) -> (f64, f64) {
        let (half_mantissa, exponent) = libm::frexp(self);
        (2.0 * half_mantissa, f64::from(exponent) - 1.0)
    }
    #[inline(always)]
    fn abs(self) -> f64 {
        f64::abs(self)
    }
    #[inline(always)]
    fn copysign(self, sign: f64) -> f64 {
        f64::copysign(self, sign)
    }
    #[inline(always)]
    fn lt(self, other: f64) -> bool {
        self < other
    }
    #[inline(always)]
    fn le(self, other: f64) -> bool {
        self <= other
    }
    #[inline(always)]
    fn select(mask: bool, if_set: f64, otherwise: f64) -> f64 {
        core::hint::select_unpredictable(mask, if_set, otherwise)
    }
}
