//! The normal equations of a least-squares step, summed across lanes.

use pose_lanes::{Lanes, Vec3};

use super::factor::Factor;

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

    /// For both rows of a match, adds `curvature rowᵀ row` to the Hessian and `pull rowᵀ` to the gradient.
    #[inline(always)]
    pub fn add(&mut self, [across, down]: &[[L; N]; 2], curvature: L, pulls: [L; 2]) {
        for i in 0..N {
            let (first, second) = (across[i] * curvature, down[i] * curvature);
            for j in 0..N {
                if j <= i {
                    self.hessian[i][j] = first.mul_add(across[j], second.mul_add(down[j], self.hessian[i][j]));
                }
            }
            self.gradient[i] = across[i].mul_add(pulls[0], down[i].mul_add(pulls[1], self.gradient[i]));
        }
        // The sums outnumber the registers. Left to place them itself, the compiler stores each twice.
        std::hint::black_box(self);
    }

    #[inline(always)]
    pub fn total(&self) -> NormalEquations<N> {
        let mut total = NormalEquations::zero(N);
        for i in 0..N {
            for j in 0..N {
                if j <= i {
                    total.hessian[i][j] = self.hessian[i][j].sum();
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

/// Room for N unknowns, of which the first `len` are used.
#[derive(Clone, Copy)]
pub struct NormalEquations<const N: usize> {
    /// Only the lower triangle is used.
    pub hessian: [[f64; N]; N],
    pub gradient: [f64; N],
    pub len: usize,
}

impl<const N: usize> NormalEquations<N> {
    #[inline(always)]
    pub fn zero(len: usize) -> Self {
        Self { hessian: [[0.0; N]; N], gradient: [0.0; N], len }
    }

    /// The Hessian's factor, with its diagonal raised by the share `damping`, as Marquardt does.
    pub fn factor(&self, damping: f64) -> Option<Factor<N>> {
        Factor::new(&self.hessian, self.len, damping)
    }

    /// The damped step to the minimum.
    pub fn step(&self, damping: f64) -> Option<[f64; N]> {
        let step = self.factor(damping)?.solve(self.gradient.map(|slope| -slope));
        step.iter().sum::<f64>().is_finite().then_some(step)
    }

    /// Makes one unknown's step zero.
    pub fn hold(&mut self, unknown: usize) {
        self.hessian.iter_mut().for_each(|row| row[unknown] = 0.0);
        (self.hessian[unknown], self.gradient[unknown]) = ([0.0; N], 0.0);
        self.hessian[unknown][unknown] = 1.0;
    }

    /// Adds equations in the first of the unknowns.
    pub fn add<const M: usize>(&mut self, other: &NormalEquations<M>) {
        for i in 0..M {
            (0..=i).for_each(|j| self.hessian[i][j] += other.hessian[i][j]);
            self.gradient[i] += other.gradient[i];
        }
    }
}
