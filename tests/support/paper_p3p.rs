//! Algorithm 1 of Wu, Bhayani and Heikkilä, step for step and with no repairs: the oracle for generic input.

use nalgebra::{Matrix3, Vector3};
use p3p_core::{CameraFromWorld, Problem};

use crate::families::from_parts;

/// The poses by the paper's method. The comments give its line numbers.
pub fn solve(problem: &Problem) -> Vec<CameraFromWorld> {
    // 1-3: unit rays, the constants and the two conics.
    let m = problem.bearings.map(|bearing| Vector3::from(bearing).normalize());
    let points = problem.points.map(Vector3::from);
    let side = |i: usize, j: usize| (points[i] - points[j]).norm_squared();
    let (a, b) = (side(0, 1) / side(1, 2), side(0, 2) / side(1, 2));
    let (m12, m13, m23) = (m[0].dot(&m[1]), m[0].dot(&m[2]), m[1].dot(&m[2]));
    let c1 = Matrix3::new(1.0, -m12, 0.0, -m12, 1.0 - a, a * m23, 0.0, a * m23, -a);
    let c2 = Matrix3::new(1.0, 0.0, -m13, 0.0, -b, b * m23, -m13, b * m23, 1.0 - b);

    // 4: three points on the first conic.
    let (p2, p3) = (Vector3::new(a.sqrt(), 0.0, 1.0), Vector3::new(-a.sqrt(), 0.0, 1.0));
    // The paper's one step to the right can fall between a hyperbola's branches, so there we step on until it does not.
    let step = |power| if m12 * m12 + a - 1.0 > 0.0 { a.sqrt() + 2_f64.powi(power) } else { 0.0 };
    let on_conic =
        |x: f64| Some((x, *quadratic_roots(2.0 * (a * m23 - m12 * x) / (1.0 - a), (x * x - a) / (1.0 - a)).get(1)?));
    let Some((x, y)) = (0..30).map(step).find_map(on_conic) else { return Vec::new() };
    let p1 = Vector3::new(x, y, 1.0);

    // 5-8: the polar lines meet in p0, and four points fix the homography.
    let p0 = (c1 * p1).cross(&(c1 * p2));
    let basis = Matrix3::from_columns(&[p0, p1, p2]);
    let Some(lambdas) = basis.lu().solve(&p3) else { return Vec::new() };
    let homography = basis * Matrix3::from_diagonal(&lambdas);
    let c = homography.transpose() * c2 * homography;

    // 9-17: the quartic, and a pose for each positive root.
    let quartic = [2.0 * c[(0, 1)], c[(0, 0)] + 2.0 * c[(1, 2)], 2.0 * c[(0, 2)], c[(2, 2)]].map(|k| k / c[(1, 1)]);
    let ratios = ferrari(quartic).into_iter().map(|x| homography * Vector3::new(x, x * x, 1.0)).map(|p| p / p.z);
    ratios
        .filter(|ratios| ratios.x > 0.0 && ratios.y > 0.0)
        .map(|ratios| ratios * (side(1, 2) / (ratios.y * ratios.y - 2.0 * m23 * ratios.y + 1.0)).sqrt())
        .filter_map(|depths| pose(&m, &points, gauss_newton(&m, &points, depths)))
        .collect()
}

/// The real roots of x² + p x + q.
fn quadratic_roots(p: f64, q: f64) -> Vec<f64> {
    let larger = -(p + (p * p - 4.0 * q).sqrt().copysign(p)) / 2.0;
    if larger.is_nan() { Vec::new() } else { vec![larger, q / larger] }
}

/// The real roots of x⁴ + a x³ + b x² + c x + d.
fn ferrari([a, b, c, d]: [f64; 4]) -> Vec<f64> {
    let p = b - 3.0 * a * a / 8.0;
    let q = c - a * b / 2.0 + a.powi(3) / 8.0;
    let r = d - a * c / 4.0 + a * a * b / 16.0 - 3.0 * a.powi(4) / 256.0;
    // The resolvent is negative at zero, so bisection finds a positive root.
    let resolvent = |m: f64| ((m + p) * m + p * p / 4.0 - r) * m - q * q / 8.0;
    let (mut low, mut high) = (0.0, 1.0 + p.abs() + r.abs().sqrt() + q.abs());
    for _ in 0..200 {
        let middle = f64::midpoint(low, high);
        *(if resolvent(middle) < 0.0 { &mut low } else { &mut high }) = middle;
    }
    let s = (2.0 * high).sqrt();
    [s, -s].into_iter().flat_map(|s| quadratic_roots(s, p / 2.0 + high - q / (2.0 * s))).map(|y| y - a / 4.0).collect()
}

fn gauss_newton(m: &[Vector3<f64>; 3], points: &[Vector3<f64>; 3], mut depths: Vector3<f64>) -> Vector3<f64> {
    for _ in 0..5 {
        let (mut residual, mut jacobian) = (Vector3::zeros(), Matrix3::zeros());
        for (row, (i, j)) in [(0, 1), (0, 2), (1, 2)].into_iter().enumerate() {
            let edge = m[i] * depths[i] - m[j] * depths[j];
            residual[row] = edge.norm_squared() - (points[i] - points[j]).norm_squared();
            (jacobian[(row, i)], jacobian[(row, j)]) = (2.0 * edge.dot(&m[i]), -2.0 * edge.dot(&m[j]));
        }
        depths -= jacobian.lu().solve(&residual).unwrap_or_default();
    }
    depths
}

fn pose(m: &[Vector3<f64>; 3], points: &[Vector3<f64>; 3], depths: Vector3<f64>) -> Option<CameraFromWorld> {
    let frame = |[a, b, c]: [Vector3<f64>; 3]| Matrix3::from_columns(&[a - b, a - c, (a - b).cross(&(a - c))]);
    let seen = [0, 1, 2].map(|corner| m[corner] * depths[corner]);
    let rotation = frame(seen) * frame(*points).try_inverse()?;
    Some(from_parts(&rotation, &(seen[0] - rotation * points[0])))
}
