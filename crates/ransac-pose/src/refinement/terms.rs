//! What a chunk of matches adds to the robust cost and its normal equations, on `f64` lanes.
//!
//! An error beyond the threshold costs as much as one on it. So the inliers are those of whichever state is asked
//! about.

use pose_lanes::{F64, Lanes, Mask, Simd, Vec3};

use super::intrinsics::MOST_UNKNOWNS;
use super::noise::{PILE, ScaledLoss};
use super::selection::Part;
use crate::geometry::camera::view::{Column, Residuals, starts};
use crate::geometry::math::Affine;
use crate::geometry::math::normal_equations::{NormalEquations, Sums, pose_row};
use crate::problem::POSE_UNKNOWNS;

/// What is the same for every match.
pub struct Terms {
    /// The pose, less the pivot.
    pub from_pivot: [[f64; 4]; 3],
    pub loss: ScaledLoss,
    pub is_weighted: bool,
}

/// The cost and the pose's equations so far.
pub struct Tally<L> {
    pub sums: Sums<L, POSE_UNKNOWNS>,
    cost: L,
    pile: L,
    piled: usize,
    pub inliers: usize,
}

impl<L: Lanes> Tally<L> {
    #[inline(always)]
    pub fn new(token: L::Token) -> Self {
        let zero = L::splat(token, 0.0);
        Self { sums: Sums::new(token), cost: zero, pile: zero, piled: 0, inliers: 0 }
    }

    /// Rows and errors must be zero outside the mask.
    #[inline(always)]
    pub fn add(&mut self, loss: &ScaledLoss, rows: &[[L; POSE_UNKNOWNS]; 2], errors: [L; 2], is_inlier: L::Mask) {
        let squared = square(errors);
        let (weight, curvature) = loss.weight_and_curvature(squared);
        self.sums.add(rows, curvature, [weight * errors[0], weight * errors[1]]);
        (self.pile, self.piled) = (loss.piled(self.pile, squared), self.piled + 1);
        if self.piled.is_multiple_of(PILE) {
            (self.cost, self.pile) = (self.cost + loss.cost_of_pile(self.pile), squared.constant(0.0));
        }
        self.inliers += is_inlier.bits().count_ones() as usize;
    }

    #[inline(always)]
    pub fn cost(&self, loss: &ScaledLoss) -> f64 {
        (self.cost + loss.cost_of_pile(self.pile)).sum()
    }
}

impl Terms {
    /// Adds a part whose residuals these are, and leaves its errors in it.
    #[inline(always)]
    pub fn add<S: Simd>(&self, simd: S, part: &mut Part, residuals: &Residuals, tally: &mut Tally<F64<S>>) {
        for at in starts::<F64<S>>(part.chunk.len) {
            let plain = [F64::load(simd, &residuals.values[0], at), F64::load(simd, &residuals.values[1], at)];
            // The residuals may have been made on narrower vectors, which leave the last lanes as they were.
            let is_used = F64::from_fn(simd, |lane| lane as f64).below(f64::from((part.chunk.len - at) as i32));
            let (is_inlier, none) =
                (is_used & square(plain).le(F64::splat(simd, self.loss.edge)), F64::splat(simd, f64::NAN));
            square(plain).store(&mut part.squares, at);
            let [u, v] = self.whitened(simd, part, at, plain, is_inlier);
            F64::select(is_inlier, u, none).store(&mut part.errors[0], at);
            v.store(&mut part.errors[1], at);
            if is_inlier.any() {
                tally.add(&self.loss, &self.pose_rows(simd, part, residuals, at, is_inlier), [u, v], is_inlier);
            }
        }
    }

    /// Adds the rows of the intrinsics, given the derivatives by each, once [`add`](Self::add) has had the part.
    #[inline(always)]
    pub fn add_intrinsics<S: Simd>(
        &self,
        simd: S,
        part: &Part,
        residuals: &Residuals,
        derivatives: &mut [[Column; 2]],
        NormalEquations { hessian, gradient, .. }: &mut NormalEquations<MOST_UNKNOWNS>,
    ) {
        let zero = F64::splat(simd, 0.0);
        for own in 0..derivatives.len() {
            let (mut products, mut slope) = ([zero; MOST_UNKNOWNS], zero);
            for at in starts::<F64<S>>(part.chunk.len) {
                let errors = load_pair(simd, &part.errors, at);
                let is_inlier = errors[0].le(errors[0]);
                let [u, v] = self.whitened(simd, part, at, load_pair(simd, &derivatives[own], at), is_inlier);
                u.store(&mut derivatives[own][0], at);
                v.store(&mut derivatives[own][1], at);
                let errors = [errors[0].only(is_inlier), errors[1].only(is_inlier)];
                let (weight, curvature) = self.loss.weight_and_curvature(square(errors));
                slope = u.mul_add(errors[0], v * errors[1]).mul_add(weight, slope);
                let (u, v, [across, down]) =
                    (u * curvature, v * curvature, self.pose_rows(simd, part, residuals, at, is_inlier));
                for (product, (across, down)) in products.iter_mut().zip(across.into_iter().zip(down)) {
                    *product = u.mul_add(across, v.mul_add(down, *product));
                }
                for (product, other) in products[POSE_UNKNOWNS..].iter_mut().zip(&derivatives[..=own]) {
                    let [across, down] = load_pair(simd, other, at);
                    *product = u.mul_add(across, v.mul_add(down, *product));
                }
            }
            let unknown = POSE_UNKNOWNS + own;
            gradient[unknown] += slope.sum();
            for (sum, product) in hessian[unknown][..=unknown].iter_mut().zip(products) {
                *sum += product.sum();
            }
        }
    }

    /// Zero for an outlier, whose numbers may be NaN, which a weight of zero would not hide.
    #[inline(always)]
    fn whitened<S: Simd>(
        &self,
        simd: S,
        part: &Part,
        at: usize,
        [u, v]: [F64<S>; 2],
        is_inlier: <F64<S> as Lanes>::Mask,
    ) -> [F64<S>; 2] {
        if self.is_weighted {
            let Vec3([a, b, c]) = Vec3::<F64<S>>::load(simd, &part.whitening.0, at);
            [(a * u).only(is_inlier), b.mul_add(u, c * v).only(is_inlier)]
        } else {
            [u.only(is_inlier), v.only(is_inlier)]
        }
    }

    #[inline(always)]
    fn pose_rows<S: Simd>(
        &self,
        simd: S,
        part: &Part,
        residuals: &Residuals,
        at: usize,
        is_inlier: <F64<S> as Lanes>::Mask,
    ) -> [[F64<S>; POSE_UNKNOWNS]; 2] {
        let lever = Affine::splat(simd, &self.from_pivot).apply(Vec3::load(simd, &part.chunk.points.0, at));
        let lever = Vec3::select(is_inlier, lever, Vec3::splat(simd, [0.0; 3]));
        let (mut across, mut down) =
            (Vec3::load(simd, &residuals.jacobian[0].0, at), Vec3::load(simd, &residuals.jacobian[1].0, at));
        for axis in 0..3 {
            [across.0[axis], down.0[axis]] = self.whitened(simd, part, at, [across.0[axis], down.0[axis]], is_inlier);
        }
        [pose_row(lever, across), pose_row(lever, down)]
    }
}

#[inline(always)]
fn load_pair<S: Simd>(simd: S, [first, second]: &[Column; 2], at: usize) -> [F64<S>; 2] {
    [F64::load(simd, first, at), F64::load(simd, second, at)]
}

#[inline(always)]
fn square<L: Lanes>([u, v]: [L; 2]) -> L {
    u.mul_add(u, v * v)
}
