//! The real points where three quadrics meet (Kukelova, Heller and Fitzgibbon, CVPR 2016).
//!
//! With x taken as known, the equations give y², z² and yz as linear forms in (y, z, 1). Three identities among those
//! products then make a matrix in x that has (y, z, 1) in its null space, and its determinant has degree eight.

use nalgebra::{Matrix3, Matrix4, Vector3};

use super::polynomial::Polynomial;

/// Newton's method doubles the digits of a simple root each time, and the elimination leaves at least a few.
const MOST_POLISHING_STEPS: usize = 4;

/// The coefficients of y, z and 1, as polynomials in x.
type Form = [Polynomial; 3];

/// Each quadric is `pᵀ Q p = 0` for a symmetric Q and p = (x, y, z, 1).
pub struct ThreeQuadrics {
    quadrics: [Matrix4<f64>; 3],
    identities: [Form; 2],
    determinant: Polynomial,
}

impl ThreeQuadrics {
    /// None where the terms in y², z² and yz are dependent.
    #[inline(always)]
    pub fn new(quadrics: [Matrix4<f64>; 3]) -> Option<Self> {
        let across = |i, j| Vector3::from_fn(|quadric, _| quadrics[quadric][(i, j)]);
        let inverse = -Matrix3::from_columns(&[across(1, 1), across(2, 2), across(1, 2) * 2.0]).try_inverse()?;
        let [xy, y, xz, z, x] = [(0, 1), (1, 3), (0, 2), (2, 3), (0, 3)].map(|(i, j)| inverse * across(i, j) * 2.0);
        let (xx, one) = (inverse * across(0, 0), inverse * across(3, 3));
        let form = |k: usize| {
            [Polynomial::new([y[k], xy[k]]), Polynomial::new([z[k], xz[k]]), Polynomial::new([one[k], x[k], xx[k]])]
        };
        let products @ [yy, zz, yz] = [form(0), form(1), form(2)];

        // y² z = (yz) y, then (yz) z = z² y, then (yz)² = y² z².
        let first = reduce(&products, [yz[0] * -1.0, yy[1], yy[0] - yz[1]], [yz[2] * -1.0, yy[2], Polynomial::new([])]);
        let second =
            reduce(&products, [zz[0] * -1.0, yz[1], yz[0] - zz[1]], [zz[2] * -1.0, yz[2], Polynomial::new([])]);
        let quadratic = [square(&products, 0), square(&products, 1), mixed(&products, 0, 1)];
        let third =
            reduce(&products, quadratic, [mixed(&products, 0, 2), mixed(&products, 1, 2), square(&products, 2)]);
        let determinant = third[0] * (first[1] * second[2] - first[2] * second[1])
            + third[1] * (first[2] * second[0] - first[0] * second[2])
            + third[2] * (first[0] * second[1] - first[1] * second[0]);
        Some(Self { quadrics, identities: [first, second], determinant })
    }

    /// Reports the solutions whose x has the sign of `side`, not yet polished.
    pub fn solutions(&self, side: f64, mut found: impl FnMut(Vector3<f64>)) {
        let polynomial = if side < 0.0 { self.determinant.mirrored() } else { self.determinant };
        polynomial.positive_roots(&mut |root| {
            let x = root.copysign(side);
            let row = |form: &Form| Vector3::new(form[0].at(x), form[1].at(x), form[2].at(x));
            let null = row(&self.identities[0]).cross(&row(&self.identities[1]));
            found(Vector3::new(x, null.x / null.z, null.y / null.z));
        });
    }

    /// The nearby solution by Newton's method, if it converges.
    pub fn polished(&self, mut point: Vector3<f64>) -> Option<Vector3<f64>> {
        for _ in 0..MOST_POLISHING_STEPS {
            let homogeneous = point.push(1.0);
            let halves = self.quadrics.each_ref().map(|quadric| quadric * homogeneous);
            let values = Vector3::from_fn(|row, _| halves[row].dot(&homogeneous));
            let step = Matrix3::from_fn(|row, column| 2.0 * halves[row][column]).try_inverse()? * values;
            point -= step;
            // What is left after this step is its square.
            if step.amax() < 1e-6 * (1.0 + point.amax()) {
                return Some(point);
            }
        }
        None
    }
}

/// `quadratic · (y², z², yz) + linear`, as a linear form.
#[inline(always)]
fn reduce([yy, zz, yz]: &[Form; 3], [a, b, c]: Form, linear: Form) -> Form {
    [
        a * yy[0] + b * zz[0] + c * yz[0] + linear[0],
        a * yy[1] + b * zz[1] + c * yz[1] + linear[1],
        a * yy[2] + b * zz[2] + c * yz[2] + linear[2],
    ]
}

/// In (yz)² − y² z², the coefficient of the square of (y, z, 1)'s element `i`.
#[inline(always)]
fn square([yy, zz, yz]: &[Form; 3], i: usize) -> Polynomial {
    yz[i] * yz[i] - yy[i] * zz[i]
}

/// The same of the product of its elements `i` and `j`.
#[inline(always)]
fn mixed([yy, zz, yz]: &[Form; 3], i: usize, j: usize) -> Polynomial {
    yz[i] * yz[j] * 2.0 - yy[i] * zz[j] - yy[j] * zz[i]
}
