//! The processor's native vectors as lanes.

use core::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use fearless_simd::{f64x4, mask64x4, prelude::*};

use super::{Lanes, Mask, scalar::CBRT_BIAS};

macro_rules! binary_operators {
    ($name:ident: $($operator:ident $method:ident),+) => {$(
        impl<S: Simd> $operator for $name<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        }
    )+};
}

macro_rules! constant_operators {
    ($name:ident: $($operator:ident $method:ident),+) => {$(
        impl<S: Simd> $operator<f64> for $name<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(self.constant(other))
            }
        }
    )+};
}

macro_rules! vector {
    ($doc:literal $name:ident($floats:ty, $element:ident), $mask:ident($masks:ty), cbrt_bias: $cbrt_bias:expr) => {
        #[doc = $doc]
        #[derive(Clone, Copy)]
        pub struct $name<S: Simd>($floats);

        #[derive(Clone, Copy)]
        pub struct $mask<S: Simd>($masks);

        binary_operators!($name: Add add, Sub sub, Mul mul, Div div);
        constant_operators!($name: Add add, Sub sub, Mul mul);
        binary_operators!($mask: BitAnd bitand, BitOr bitor);

        impl<S: Simd> Neg for $name<S> {
            type Output = Self;
            #[inline(always)]
            fn neg(self) -> Self {
                Self(-self.0)
            }
        }

        impl<S: Simd> Not for $mask<S> {
            type Output = Self;
            #[inline(always)]
            fn not(self) -> Self {
                Self(!self.0)
            }
        }

        impl<S: Simd> Mask for $mask<S> {
            #[inline(always)]
            fn bits(self) -> u32 {
                self.0.to_bitmask() as u32
            }
        }

        impl<S: Simd> Lanes for $name<S> {
            type Element = $element;
            type Mask = $mask<S>;
            type Token = S;
            const WIDTH: usize = <$floats>::LEN;

            #[inline(always)]
            fn token(self) -> S {
                self.0.token()
            }
            #[inline(always)]
            fn splat(token: S, value: f64) -> Self {
                Self(<$floats>::splat(token, value as $element))
            }
            #[inline(always)]
            fn from_fn(token: S, lane: impl FnMut(usize) -> $element) -> Self {
                Self(<$floats>::from_fn(token, lane))
            }
            #[inline(always)]
            fn load(token: S, values: &[$element], at: usize) -> Self {
                Self(<$floats>::from_slice(token, &values[at..at + Self::WIDTH]))
            }
            #[inline(always)]
            fn store(self, values: &mut [$element], at: usize) {
                self.0.store_slice(&mut values[at..at + Self::WIDTH]);
            }
            #[inline(always)]
            fn lane(&self, index: usize) -> $element {
                self.0.as_slice()[index % Self::WIDTH]
            }
            #[inline(always)]
            fn interleave(self, other: Self) -> (Self, Self) {
                let (low, high) = self.0.interleave(other.0);
                (Self(low), Self(high))
            }
            #[inline(always)]
            fn sum(self) -> f64 {
                self.0.reduce_sum().into()
            }
            #[inline(always)]
            fn least(self) -> f64 {
                self.0.reduce_min().into()
            }
            #[inline(always)]
            fn mul_add(self, factor: Self, term: Self) -> Self {
                Self(self.0.mul_add(factor.0, term.0))
            }
            #[inline(always)]
            fn sqrt(self) -> Self {
                Self(self.0.sqrt())
            }
            #[inline(always)]
            fn rough_cbrt(self) -> Self {
                // 1/3 = 1/4 (1 + 1/4) (1 + 1/16) (1 + 1/256) (1 + 1/65536) …, and vectors have no integer division.
                let mut third = self.0.to_bits() >> 2;
                third += third >> 2;
                third += third >> 4;
                third += third >> 8;
                third += third >> 16;
                Self(<$floats>::from_bits(third + $cbrt_bias))
            }
            #[inline(always)]
            fn mantissa_and_exponent(self) -> (Self, Self) {
                const FRACTION_BITS: u32 = $element::MANTISSA_DIGITS - 1;
                // The low bits of this number count in units, so an integer placed there is converted for free.
                const UNITS: $element = 1.0 / $element::EPSILON;
                let bits = self.0.to_bits();
                let mantissa = (bits & ((1 << FRACTION_BITS) - 1)) | $element::to_bits(1.0);
                let biased = <$floats>::from_bits((bits >> FRACTION_BITS) | UNITS.to_bits());
                (Self(<$floats>::from_bits(mantissa)), Self(biased - (UNITS + ($element::MAX_EXP - 1) as $element)))
            }
            #[inline(always)]
            fn abs(self) -> Self {
                Self(self.0.abs())
            }
            #[inline(always)]
            fn copysign(self, sign: Self) -> Self {
                Self(self.0.copysign(sign.0))
            }
            #[inline(always)]
            fn lt(self, other: Self) -> $mask<S> {
                $mask(self.0.simd_lt(other.0))
            }
            #[inline(always)]
            fn le(self, other: Self) -> $mask<S> {
                $mask(self.0.simd_le(other.0))
            }
            #[inline(always)]
            fn select(mask: $mask<S>, if_set: Self, otherwise: Self) -> Self {
                Self(mask.0.select(if_set.0, otherwise.0))
            }
        }
    };
}

vector!("As many `f64` as one register holds." F64(S::f64s, f64), Mask64(S::mask64s), cbrt_bias: CBRT_BIAS);
vector!("As many `f32` as one register holds." F32(S::f32s, f32), Mask32(S::mask32s), cbrt_bias: 0x2A51_19F2);
vector!("Four `f64`, whatever the registers hold." F64x4(f64x4<S>, f64), Mask64x4(mask64x4<S>), cbrt_bias: CBRT_BIAS);
