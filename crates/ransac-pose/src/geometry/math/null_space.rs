//! The solutions of a few homogeneous linear equations.

use std::array::from_fn;

use nalgebra::SVector;

/// Any vectors with no pattern: projected into the null space, they give it a basis in general position.
const GENERIC: [[f64; 7]; 4] = [
    [0.31, -0.72, 0.18, 0.55, 0.83, -0.27, 0.44],
    [-0.64, 0.23, 0.77, -0.12, 0.35, 0.91, -0.38],
    [0.48, 0.59, -0.86, 0.21, -0.17, 0.42, 0.73],
    [0.93, 0.81, 0.67, 0.88, -0.29, 0.14, -0.52],
];

/// An orthonormal basis of the vectors that are orthogonal to each of `N - FREE` equations, by Gram and Schmidt.
pub fn null_space<const N: usize, const FREE: usize>(
    equation: impl Fn(usize) -> SVector<f64, N>,
) -> [SVector<f64, N>; FREE] {
    const { assert!(FREE <= GENERIC.len() && N <= GENERIC[0].len()) };
    let mut vectors: [_; N] = from_fn(|index| match index.checked_sub(N - FREE) {
        None => equation(index),
        Some(free) => SVector::from_fn(|row, _| GENERIC[free][row]),
    });
    for done in 0..N - 1 {
        let (normal, per_square) = (vectors[done], vectors[done].norm_squared().recip());
        vectors[done + 1..].iter_mut().for_each(|vector| *vector -= normal * (normal.dot(vector) * per_square));
    }
    from_fn(|free| vectors[N - FREE + free] * vectors[N - FREE + free].norm().recip())
}
