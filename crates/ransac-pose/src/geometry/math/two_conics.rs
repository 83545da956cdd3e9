//! The real points where two conics meet.
//!
//! Some combination of the two is a pair of lines through all those points, and each line meets a conic in the roots of
//! a quadratic. No coordinate is eliminated, so points that share one, as in symmetric scenes, lose no digits.

use nalgebra::{Matrix3, Vector3};

/// The real solutions (x, y) of `a x² + 2 b x y + c y² = 0`, up to scale.
pub fn null_directions(a: f64, b: f64, c: f64) -> impl Iterator<Item = [f64; 2]> {
    let discriminant = b * b - a * c;
    let larger = -(b + discriminant.sqrt().copysign(b));
    [[larger, a], [c, larger]].into_iter().take(if discriminant >= 0.0 { 2 } else { 0 })
}

/// Reports each p, up to scale, with `pᵀ C p = 0` for both symmetric matrices, which should be of similar size.
pub fn intersect(first: &Matrix3<f64>, second: &Matrix3<f64>, found: &mut dyn FnMut(Vector3<f64>)) {
    let (pair, conic) = line_pair(first, second);
    // The adjugate of a pair of real lines is minus the square of the point where they cross.
    let squared = -adjugate(&pair);
    let largest = squared.diagonal().imax();
    let crossing = squared.column(largest) / squared[(largest, largest)].sqrt();
    if !crossing.sum().is_finite() {
        return;
    }
    let product = pair + crossing.cross_matrix();
    let (row, column) = product.iamax_full();
    let pulled = conic * crossing;
    for line in [product.row(row).transpose(), product.column(column).into_owned()] {
        let other = line.cross(&crossing);
        for [x, y] in null_directions(crossing.dot(&pulled), other.dot(&pulled), other.dot(&(conic * other))) {
            found(crossing * x + other * y);
        }
    }
}

/// A singular combination of the conics, and the one of them that has the smaller part in it.
fn line_pair<'a>(first: &'a Matrix3<f64>, second: &'a Matrix3<f64>) -> (Matrix3<f64>, &'a Matrix3<f64>) {
    let with_cofactors = |conic: &'a Matrix3<f64>| {
        let cofactors = adjugate(conic);
        (conic, cofactors, cofactors.column(0).dot(&conic.column(0)))
    };
    let (first, second) = (with_cofactors(first), with_cofactors(second));
    let ((base, of_base, constant), (added, of_added, leading)) =
        if first.2.abs() < second.2.abs() { (first, second) } else { (second, first) };
    if leading == 0.0 {
        return (*base, added);
    }
    let share = lone_root([constant, of_base.dot(added), of_added.dot(base)].map(|value| value / leading));
    (base + added * share, if share.abs() < 1.0 { added } else { base })
}

/// Of a symmetric matrix.
fn adjugate(matrix: &Matrix3<f64>) -> Matrix3<f64> {
    let (a, b, c) = (matrix.column(0), matrix.column(1), matrix.column(2));
    Matrix3::from_columns(&[b.cross(&c), c.cross(&a), a.cross(&b)])
}

/// The real root of `x³ + a x² + b x + c` that lies farthest from the others, and so has the most digits.
fn lone_root([c, b, a]: [f64; 3]) -> f64 {
    let mean = -a / 3.0;
    let (spread, value) = (mean * mean - b / 3.0, ((mean + a) * mean + b) * mean + c);
    let (half, cube) = (value.abs() / 2.0, spread * spread * spread);
    let distance = if half * half < cube {
        2.0 * spread.sqrt() * ((half / cube.sqrt()).acos() / 3.0).cos()
    } else {
        let larger = (half + (half * half - cube).sqrt()).cbrt();
        larger + spread / larger
    };
    // One step of Newton's method restores the digits that the shift by the mean cancels.
    let x = mean - distance.copysign(value);
    x - (((x + a) * x + b) * x + c) / ((3.0 * x + 2.0 * a) * x + b)
}
