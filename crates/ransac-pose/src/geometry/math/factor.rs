//! A positive definite matrix as L D Lᵀ. A small estimate waits on a dozen of these, so it has no roots and unrolls.
#![expect(clippy::needless_range_loop, reason = "the indices are those of the formulas")]

/// Up to this size all the room is always used, so that the loops have a fixed length.
const UNROLLED: usize = 8;

pub struct Factor<const N: usize> {
    lower: [[f64; N]; N],
    /// The inverse of D: each unknown's variance with the earlier ones free and the later ones held.
    pub variances: [f64; N],
    len: usize,
}

impl<const N: usize> Factor<N> {
    /// From the lower triangle, with the diagonal raised by the share `damping`. None unless positive definite.
    #[inline(always)]
    pub fn new(matrix: &[[f64; N]; N], len: usize, damping: f64) -> Option<Self> {
        let mut factor = Self { lower: *matrix, variances: [0.0; N], len };
        let (len, Self { lower, variances, .. }, mut is_definite) = (factor.len(), &mut factor, true);
        for k in 0..len {
            let pivot = lower[k][k] + damping * matrix[k][k];
            (variances[k], is_definite) = (pivot.recip(), is_definite & (pivot > 0.0));
            for i in (0..len).rev() {
                if i > k {
                    let ratio = lower[i][k] * variances[k];
                    for j in 0..len {
                        if j > k && j <= i {
                            lower[i][j] -= ratio * lower[j][k];
                        }
                    }
                    lower[i][k] = ratio;
                }
            }
        }
        is_definite.then_some(factor)
    }

    #[inline(always)]
    fn len(&self) -> usize {
        if N <= UNROLLED { N } else { self.len }
    }

    #[inline(always)]
    pub fn solve(&self, mut x: [f64; N]) -> [f64; N] {
        let len = self.len();
        for i in 0..len {
            for j in 0..len {
                if j < i {
                    x[i] -= self.lower[i][j] * x[j];
                }
            }
        }
        for i in (0..len).rev() {
            x[i] *= self.variances[i];
            for j in (0..len).rev() {
                if j > i {
                    x[i] -= self.lower[j][i] * x[j];
                }
            }
        }
        x
    }

    /// A column of the inverse.
    #[inline(always)]
    pub fn inverse_column(&self, column: usize) -> [f64; N] {
        self.solve(std::array::from_fn(|row| f64::from(row == column)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check<const N: usize>(len: usize) {
        let matrix: [[f64; N]; N] =
            std::array::from_fn(|i| std::array::from_fn(|j| 1.0 / (1 + i + j) as f64 + f64::from(i == j) * 0.01));
        let x = Factor::new(&matrix, len, 0.0).unwrap().inverse_column(2);
        for row in 0..len {
            let product: f64 = (0..len).map(|column| matrix[row][column] * x[column]).sum();
            assert!((product - f64::from(row == 2)).abs() < 1e-12);
        }
        assert!(Factor::new(&[[1.0; N]; N], len, 0.0).is_none());
    }

    #[test]
    fn the_solution_meets_the_equations_and_a_singular_matrix_has_none() {
        check::<6>(6);
        check::<12>(9);
    }
}
