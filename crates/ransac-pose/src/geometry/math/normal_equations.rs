//! The normal equations of a least-squares step, summed across lanes.

use nalgebra::{SMatrix, SVector};
use pose_lanes::{Lanes, Vec3};

/// Partial sums, one in each lane.
pub struct Sums<L, const N: usize> {
    /// Only the lower triangle is used.
    hessian: [[L; N]; N],
    gradient: [L; N],
}

impl<L: Lanes, const N: usize> Sums<L, N> {
    #[inline(always)]
    pub fn new(token: L::Token) -> Self {
        let zero = L::splat(token, 0.0);
        Self { hessian: [[zero; N]; N], gradient: [zero; N] }
    }

    /// Adds `curvature rowᵀ row` to the Hessian, and `pull rowᵀ` to the gradient.
    #[inline(always)]
    pub fn add(&mut self, row: &[L; N], curvature: L, pull: L) {
        for i in 0..N {
            let weighted = row[i] * curvature;
            #[expect(
                clippy::needless_range_loop,
                reason = "loops of a fixed length unroll, and keep the vectors in registers"
            )]
            for j in 0..N {
                if j <= i {
                    self.hessian[i][j] = weighted.mul_add(row[j], self.hessian[i][j]);
                }
            }
            self.gradient[i] = row[i].mul_add(pull, self.gradient[i]);
        }
    }

    #[inline(always)]
    pub fn total(self) -> NormalEquations<N> {
        let mut total = NormalEquations { hessian: SMatrix::zeros(), gradient: SVector::zeros() };
        for i in 0..N {
            for j in 0..N {
                if j <= i {
                    total.hessian[(i, j)] = self.hessian[i][j].sum();
                    total.hessian[(j, i)] = total.hessian[(i, j)];
                }
            }
            total.gradient[i] = self.gradient[i].sum();
        }
        total
    }
}

/// A residual's derivative by a turn about the pivot and then a shift, given its `gradient` by the point and the
/// point's `lever` from the pivot. Any further unknowns get zero.
#[inline(always)]
pub fn pose_row<L: Lanes, const N: usize>(lever: Vec3<L>, gradient: Vec3<L>) -> [L; N] {
    let mut row = [lever.0[0].constant(0.0); N];
    [row[0], row[1], row[2]] = lever.cross(gradient).0;
    [row[3], row[4], row[5]] = gradient.0;
    row
}

#[derive(Clone, Copy)]
pub struct NormalEquations<const N: usize> {
    pub hessian: SMatrix<f64, N, N>,
    pub gradient: SVector<f64, N>,
}

impl<const N: usize> NormalEquations<N> {
    /// The Hessian with its diagonal raised by the share `damping`, as Marquardt does.
    pub fn damped(&self, damping: f64) -> SMatrix<f64, N, N> {
        let mut damped = self.hessian;
        (0..N).for_each(|index| damped[(index, index)] *= 1.0 + damping);
        damped
    }

    /// The damped step to the minimum.
    pub fn step(&self, damping: f64) -> Option<SVector<f64, N>> {
        Some(-self.damped(damping).cholesky()?.solve(&self.gradient)).filter(|step| step.sum().is_finite())
    }
}
