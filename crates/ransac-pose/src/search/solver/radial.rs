//! Five matches and an unknown lens (Kukelova, Bujnak and Pajdla, ICCV 2013), for planar scenes too.
//!
//! A round lens moves a point only along its line from the principal point. So each match gives one linear equation on
//! the pose's first two rows, whatever the lens. Asking that these be orthogonal and equally long gives two conics.
//! The focal length, a distortion term and the shift along the axis then follow linearly.

use nalgebra::{Matrix3, Point2, Point3, Rotation3, SVector, Vector3};

use super::triangle::Triangle;
use crate::geometry::math::null_space::null_space;
use crate::geometry::math::two_conics::intersect;
use crate::geometry::{Hypothesis, Pose};

/// Rows whose cosine is larger than this came from a degenerate sample.
const MOST_SKEW: f64 = 1e-6;

/// Pushes the poses, up to four, that show five world points in the directions of these image points, which are
/// measured from the principal point. This holds for any focal length and radial distortion, if pixels are square.
///
/// Directions do not fix the translation's z, which is left at 0.
///
/// ```
/// use nalgebra::{Point2, Point3};
/// use ransac_pose::minimal::radial_p5p;
///
/// let points = [[1.0, 0.0, 4.0], [-2.0, 1.0, 5.0], [0.5, 2.0, 7.0], [-1.0, -1.0, 3.0], [3.0, -2.0, 1.0]].map(Point3::from);
/// let fisheye = |p: Point3<f64>| Point2::from(300.0 * p.coords.xy().normalize() * p.coords.xy().norm().atan2(p.z));
/// let mut found = Vec::new();
/// radial_p5p(&points.map(fisheye), &points, &mut found);
/// assert!(found.iter().any(|hypothesis| hypothesis.camera_from_world().translation.norm() < 1e-9));
/// ```
pub fn radial_p5p(image: &[Point2<f64>; 5], points: &[Point3<f64>; 5], found: &mut Vec<Hypothesis>) {
    radial_poses(image, points, &mut |pose| found.push(Hypothesis::new(pose)));
}

/// Pushes the poses, up to four, and lenses that show five world points at these image points, which are measured from
/// the principal point.
///
/// Each [`Hypothesis::zoom`] is a focal length in the image points' units, and beside it is the `k` of the model
/// `SIMPLE_DIVISION`. The points' directions from the principal point are met exactly, and their distances from it by
/// least squares.
///
/// ```
/// use nalgebra::{Point2, Point3};
/// use ransac_pose::{Camera, Projection, minimal::p5pfr};
///
/// let camera: Camera = "SIMPLE_DIVISION 0 0 800 0 0 -0.3".parse()?;
/// let points = [[1.0, 0.0, 4.0], [-2.0, 1.0, 5.0], [0.5, 2.0, 7.0], [-1.0, -1.0, 3.0], [3.0, -2.0, 2.0]].map(Point3::from);
/// let mut found = Vec::new();
/// p5pfr(&points.map(|point| camera.project(&point).unwrap()), &points, &mut found);
/// assert!(found.iter().any(|(hypothesis, k)| (hypothesis.zoom() - 800.0).abs() < 1e-6 && (k + 0.3).abs() < 1e-9));
/// # Ok::<(), ransac_pose::InputError>(())
/// ```
pub fn p5pfr(image: &[Point2<f64>; 5], points: &[Point3<f64>; 5], found: &mut Vec<(Hypothesis, f64)>) {
    radial_poses(image, points, &mut |pose| found.extend(complete(pose, image, points)));
}

fn radial_poses(image: &[Point2<f64>; 5], points: &[Point3<f64>; 5], found: &mut dyn FnMut(Pose)) {
    // The unknowns are the first three points' distances from the axis, and the x and y of their triangle's normal.
    let triangle = Triangle::new(&[points[0], points[1], points[2]]);
    let headings = image.map(|point| point.coords * point.coords.norm().recip());
    let shares = [triangle.shares(&points[3]), triangle.shares(&points[4])];
    let component = |further: usize, [x, y]: [f64; 2]| {
        let [a, b, c] = [0, 1, 2].map(|i| shares[further][i] * (headings[i].x * x + headings[i].y * y));
        SVector::from([a, b, c, shares[further][3] * x, shares[further][3] * y])
    };
    let basis: [SVector<f64, 5>; 3] = null_space(|i| component(i, [-headings[3 + i].y, headings[3 + i].x]));
    let outwards = [0, 1].map(|i| component(i, headings[3 + i].into()));
    let [right, down] = [0, 1].map(|axis| {
        let row =
            |part: &SVector<f64, 5>| triangle.gradient([0, 1, 2].map(|i| headings[i][axis] * part[i]), part[3 + axis]);
        Matrix3::from_columns(&basis.each_ref().map(row))
    });
    let products = right.tr_mul(&down);
    intersect(&(products + products.transpose()), &(right.tr_mul(&right) - down.tr_mul(&down)), &mut |weights| {
        let unknowns = basis[0] * weights.x + basis[1] * weights.y + basis[2] * weights.z;
        let distances = [unknowns[1], unknowns[2], outwards[0].dot(&unknowns), outwards[1].dot(&unknowns)];
        // Most wrong samples put some point on the far side of the axis.
        if !distances.iter().all(|distance| distance * unknowns[0] > 0.0) {
            return;
        }
        let (right, down) = (triangle.to_world * (right * weights), triangle.to_world * (down * weights));
        let scale = right.norm().recip().copysign(unknowns[0]);
        let (right, down) = (right * scale, down * scale);
        let (skew, stretch) = (right.dot(&down), down.norm_squared() - 1.0);
        let down = (down - right * skew).normalize();
        let rotation = Matrix3::from_columns(&[right, down, right.cross(&down)]).transpose();
        let shift = headings[0] * (unknowns[0] * scale * triangle.size) - (rotation * points[0].coords).xy();
        if skew.abs() + stretch.abs() < MOST_SKEW && shift.sum().is_finite() {
            found(Pose::new(Rotation3::from_matrix_unchecked(rotation), shift.push(0.0)));
        }
    });
}

/// Adds the shift along the axis, the focal length f and the division term k. A point at the image radius r, and at ρ
/// from the axis, has `ρ (f + r² k / f) = r (z + t_z)`, which is linear in f, k / f and t_z.
fn complete(mut pose: Pose, image: &[Point2<f64>; 5], points: &[Point3<f64>; 5]) -> Option<(Hypothesis, f64)> {
    // Depths are taken from the first point's, since the world's origin may be far away.
    pose.translation.z = -(pose * points[0]).z;
    let (mut normal, mut target) = (Matrix3::zeros(), Vector3::zeros());
    for (pixel, point) in image.iter().zip(points) {
        let (seen, radius_squared) = (pose * *point, pixel.coords.norm_squared());
        let (radius, off_axis) = (radius_squared.sqrt(), seen.coords.xy().norm());
        let row = Vector3::new(off_axis, off_axis * radius_squared, -radius);
        normal += row * row.transpose();
        target += row * (radius * seen.z);
    }
    let [focal, bend, depth] = (normal.try_inverse()? * target).into();
    pose.translation.z += depth;
    let is_valid = focal > 0.0 && (focal + bend * focal + pose.translation.z).is_finite();
    is_valid.then(|| (Hypothesis::new(pose).with_zoom(focal), bend * focal))
}
