//! A vector in space whose coordinates are lanes.

use core::ops::{Add, Mul, Sub};

use super::Lanes;

/// A vector in space, one for each lane.
#[derive(Clone, Copy)]
pub struct Vec3<L>(pub [L; 3]);

#[expect(missing_docs, reason = "the usual vector algebra")]
impl<L: Lanes> Vec3<L> {
    #[inline(always)]
    pub fn splat(token: L::Token, [x, y, z]: [f64; 3]) -> Self {
        Self([L::splat(token, x), L::splat(token, y), L::splat(token, z)])
    }

    #[inline(always)]
    pub fn load<const N: usize>(token: L::Token, [x, y, z]: &[[L::Element; N]; 3], at: usize) -> Self {
        Self([L::load(token, x, at), L::load(token, y, at), L::load(token, z, at)])
    }

    #[inline(always)]
    pub fn store<const N: usize>(self, [x, y, z]: &mut [[L::Element; N]; 3], at: usize) {
        self.0[0].store(x, at);
        self.0[1].store(y, at);
        self.0[2].store(z, at);
    }

    #[inline(always)]
    pub fn lane(&self, index: usize) -> [L::Element; 3] {
        [self.0[0].lane(index), self.0[1].lane(index), self.0[2].lane(index)]
    }

    #[inline(always)]
    pub fn dot(self, Self([x, y, z]): Self) -> L {
        self.0[0].mul_add(x, self.0[1].mul_add(y, self.0[2] * z))
    }

    /// `self · other + term`
    #[inline(always)]
    pub fn dot_add(self, Self([x, y, z]): Self, term: L) -> L {
        self.0[0].mul_add(x, self.0[1].mul_add(y, self.0[2].mul_add(z, term)))
    }

    #[inline(always)]
    pub fn norm_squared(self) -> L {
        self.dot(self)
    }

    #[inline(always)]
    pub fn normalized(self) -> Self {
        self * self.norm_squared().sqrt().recip()
    }

    #[inline(always)]
    pub fn cross(self, Self([x, y, z]): Self) -> Self {
        let [a, b, c] = self.0;
        Self([b.mul_add(z, -(c * y)), c.mul_add(x, -(a * z)), a.mul_add(y, -(b * x))])
    }

    /// `self * factor + term`
    #[inline(always)]
    pub fn mul_add(self, factor: L, Self([x, y, z]): Self) -> Self {
        Self([self.0[0].mul_add(factor, x), self.0[1].mul_add(factor, y), self.0[2].mul_add(factor, z)])
    }

    #[inline(always)]
    pub fn select(mask: L::Mask, Self([a, b, c]): Self, Self([x, y, z]): Self) -> Self {
        Self([L::select(mask, a, x), L::select(mask, b, y), L::select(mask, c, z)])
    }
}

impl<L: Lanes> Add for Vec3<L> {
    type Output = Self;
    #[inline(always)]
    fn add(self, Self([x, y, z]): Self) -> Self {
        Self([self.0[0] + x, self.0[1] + y, self.0[2] + z])
    }
}

impl<L: Lanes> Sub for Vec3<L> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, Self([x, y, z]): Self) -> Self {
        Self([self.0[0] - x, self.0[1] - y, self.0[2] - z])
    }
}

impl<L: Lanes> Mul<L> for Vec3<L> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: L) -> Self {
        Self([self.0[0] * factor, self.0[1] * factor, self.0[2] * factor])
    }
}
