//! Four matches and an unknown focal length (P4Pf), for planar scenes too.
//!
//! The matches leave a four-dimensional space of projection matrices. Asking that the rows of the left 3x3 part be
//! orthogonal gives three quadrics. That the first two are equally long is left over, and rejects most wrong samples.

use std::array::from_fn;

use nalgebra::{Matrix2, Matrix3, Matrix3x4, Matrix4, Point2, Point3, Rotation3, SVector, Vector2, Vector3, Vector4};

use super::MinimalSolver;
use super::generalized::axes;
use crate::geometry::Hypothesis;
use crate::geometry::Pose;
use crate::geometry::math::three_quadrics::ThreeQuadrics;
use crate::matches::Matches;
use crate::search::sampler::Samples;

/// Noise stretches a right sample's pixels by a few percent. A pose from one stretched more would not fit its sample.
const MOST_STRETCH: f64 = 1.2;

/// Any vectors with no pattern: projected into the null space, they give it a basis in general position.
const GENERIC: [[f64; 7]; 4] = [
    [0.31, -0.72, 0.18, 0.55, 0.83, -0.27, 0.44],
    [-0.64, 0.23, 0.77, -0.12, 0.35, 0.91, -0.38],
    [0.48, 0.59, -0.86, 0.21, -0.17, 0.42, 0.73],
    [0.93, 0.81, 0.67, 0.88, -0.29, 0.14, -0.52],
];

/// The depths of the four points, and the image of the first three's normal.
type Unknowns = SVector<f64, 7>;

pub struct P4pf;

impl MinimalSolver for P4pf {
    fn sample_size(&self) -> usize {
        4
    }

    fn solve(&mut self, matches: &Matches<'_>, samples: &Samples, hypotheses: &mut Vec<Hypothesis>) {
        for sample in samples.iter() {
            let (image, points) = on_image_plane(matches, sample);
            p4pf(&image, &points, hypotheses);
        }
    }
}

/// Where the rays of a sample's first matches meet the plane z = 1, and their world points.
pub fn on_image_plane<const N: usize>(matches: &Matches<'_>, sample: &[usize]) -> ([Point2<f64>; N], [Point3<f64>; N]) {
    let image = |ray: Vector3<f64>| Point2::from(ray.xy() * ray.z.recip());
    (from_fn(|place| image(matches.bearing(sample[place]))), from_fn(|place| matches.point(sample[place])))
}

/// Pushes the poses and focal lengths that show four world points at these image points, which are measured from the
/// principal point. Each [`Hypothesis::zoom`] is a focal length in the image points' units.
///
/// ```
/// use nalgebra::{Point2, Point3};
/// use ransac_pose::minimal::p4pf;
///
/// let points = [[1.0, 0.0, 4.0], [-2.0, 1.0, 5.0], [0.5, 2.0, 7.0], [-1.0, -1.0, 3.0]].map(Point3::from);
/// let mut found = Vec::new();
/// p4pf(&points.map(|point| Point2::from(800.0 * point.coords.xy() / point.z)), &points, &mut found);
/// assert!(found.iter().any(|hypothesis| (hypothesis.zoom() - 800.0).abs() < 1e-6));
/// ```
pub fn p4pf(image: &[Point2<f64>; 4], points: &[Point3<f64>; 4], found: &mut Vec<Hypothesis>) {
    // A plane tilted about an image axis would leave the rows' lengths free, and upright cameras see many such. So
    // the image is turned by an angle that differs from sample to sample, and scaled to about 1.
    let heading = (image[0].coords * 0.6 - image[1].coords + image[3].coords * 0.3).normalize();
    let spread = image.iter().map(|point| point.coords.norm_squared()).sum::<f64>().sqrt();
    let turn = Matrix2::new(heading.x, heading.y, -heading.y, heading.x);
    let rays = image.map(|point| (turn * point.coords / spread).push(1.0));

    let to_triangle = axes(&[points[0], points[1], points[2]]).transpose();
    let size = (points[1] - points[0]).norm();
    let [third, fourth] = [2, 3].map(|i| to_triangle * (points[i] - points[0]) / size);
    let basis = null_space(&rays, &third, &fourth);
    let (mut rows, per_height) = ([Matrix3x4::zeros(); 3], third.y.recip());
    for (part, unknowns) in basis.iter().enumerate() {
        let (first, along) = (rays[0] * unknowns[0], rays[1] * unknowns[1] - rays[0] * unknowns[0]);
        let across = (rays[2] * unknowns[2] - first - along * third.x) * per_height;
        for (axis, row) in rows.iter_mut().enumerate() {
            row.set_column(part, &Vector3::new(along[axis], across[axis], unknowns[4 + axis]));
        }
    }
    let orthogonal = |i: usize, j: usize| {
        let products: Matrix4<f64> = rows[i].tr_mul(&rows[j]);
        products + products.transpose()
    };
    let Some(quadrics) = ThreeQuadrics::new([orthogonal(0, 1), orthogonal(0, 2), orthogonal(1, 2)]) else { return };

    let mut consider = |weights: Vector3<f64>| {
        let stretch = (rows[0] * weights.push(1.0)).norm_squared() / (rows[1] * weights.push(1.0)).norm_squared();
        let is_square = stretch.max(stretch.recip()) < MOST_STRETCH * MOST_STRETCH;
        let Some(weights) = is_square.then(|| quadrics.polished(weights)).flatten() else { return };
        let first_depth = weights.push(1.0).dot(&Vector4::from(basis.map(|unknowns| unknowns[0])));
        let [right, down] =
            [0, 1].map(|row| to_triangle.tr_mul(&(rows[row] * weights.push(1.0))).normalize() * first_depth.signum());
        let down = (down - right * right.dot(&down)).normalize();
        let unturned = [right * heading.x - down * heading.y, right * heading.y + down * heading.x, right.cross(&down)];
        found.extend(complete(
            Rotation3::from_matrix_unchecked(Matrix3::from_columns(&unturned).transpose()),
            image,
            points,
        ));
    };
    quadrics.solutions(1.0, &mut consider);
    quadrics.solutions(-1.0, &mut consider);
}

/// An orthonormal basis of the unknowns that put the fourth point on its ray, given the last two points in the frame
/// where the first is 0 and the second (1, 0, 0).
fn null_space(rays: &[Vector3<f64>; 4], third: &Vector3<f64>, fourth: &Vector3<f64>) -> [Unknowns; 4] {
    let of_third = fourth.y / third.y;
    let of_second = fourth.x - of_third * third.x;
    let shares = [1.0 - of_second - of_third, of_second, of_third, -1.0];
    let equation = |axis: usize| {
        Unknowns::from_fn(|i, _| if i < 4 { shares[i] * rays[i][axis] } else { fourth.z * f64::from(i - 4 == axis) })
    };
    let [a, b, c, d] = GENERIC.map(Unknowns::from);
    let mut vectors = [equation(0), equation(1), equation(2), a, b, c, d];
    for done in 0..vectors.len() - 1 {
        let (normal, per_square) = (vectors[done], vectors[done].norm_squared().recip());
        vectors[done + 1..].iter_mut().for_each(|vector| *vector -= normal * (normal.dot(vector) * per_square));
    }
    let unit = |index: usize| vectors[index] * vectors[index].norm().recip();
    [unit(3), unit(4), unit(5), unit(6)]
}

/// The focal length f and translation t that go best with a rotation: `image (z + t_z) = f (xy + t_xy)` is linear in
/// f, f t_xy and t_z.
fn complete(rotation: Rotation3<f64>, image: &[Point2<f64>; 4], points: &[Point3<f64>; 4]) -> Option<Hypothesis> {
    let turned = points.map(|point| rotation * (point - points[0]));
    let centred = |values: [Vector2<f64>; 4]| {
        let mean = values.iter().sum::<Vector2<f64>>() / 4.0;
        (SVector::<f64, 8>::from_fn(|i, _| values[i / 2][i % 2] - mean[i % 2]), mean)
    };
    let ((across, mean_across), (seen, mean_seen)) =
        (centred(turned.map(|point| point.xy())), centred(image.map(|point| point.coords)));
    let (target, mean_target) = centred([0, 1, 2, 3].map(|i| image[i].coords * turned[i].z));
    let normal = Matrix2::new(across.norm_squared(), -across.dot(&seen), -across.dot(&seen), seen.norm_squared());
    let [focal, depth] = (normal.try_inverse()? * Vector2::new(across.dot(&target), -seen.dot(&target))).into();
    let first = ((mean_target + mean_seen * depth) / focal - mean_across).push(depth);
    let valid = focal > 0.0 && turned.iter().all(|point| point.z + depth > 0.0) && (first.sum() + focal).is_finite();
    valid.then(|| Hypothesis::new(Pose::new(rotation, first - rotation * points[0].coords)).with_zoom(focal))
}
