//! Five matches and an unknown lens (Kukelova, Bujnak and Pajdla, ICCV 2013), for planar scenes too.
//!
//! A round lens moves a point only along its line from the principal point. So each match gives one linear equation on
//! the pose's first two rows, whatever the lens. Asking that these be orthogonal and equally long gives two conics.
//! The focal length, a distortion term and the shift along the axis then follow linearly. Where the pixels
//! may be stretched, a sixth match stands in for the equal lengths, and leaves a quadratic.

use std::array::from_fn;

use nalgebra::{Matrix3, Point2, Point3, Rotation3, SMatrix, SVector, Vector2, Vector3};

use super::MinimalSolver;
use super::focal::on_image_plane;
use super::triangle::Triangle;
use super::two_focals::MOST_ASPECT;
use crate::geometry::math::null_space::null_space;
use crate::geometry::math::two_conics::{intersect, null_directions};
use crate::geometry::{Hypothesis, Pose};
use crate::matches::Matches;
use crate::search::sampler::Samples;

/// Rows whose cosine is larger than this came from a degenerate sample.
const MOST_SKEW: f64 = 1e-6;

/// For matches of which only the directions from the principal point count.
pub struct Radial {
    pub frees_aspect: bool,
}

impl MinimalSolver for Radial {
    fn sample_size(&self) -> usize {
        5 + usize::from(self.frees_aspect)
    }

    fn solve(&mut self, matches: &Matches<'_>, samples: &Samples, hypotheses: &mut Vec<Hypothesis>) {
        for sample in samples.iter() {
            // Five points serve a plane of any aspect, where six fail.
            let (image, points) = on_image_plane(matches, sample);
            radial_p5p(&image, &points, hypotheses);
            if self.frees_aspect {
                let (image, points) = on_image_plane(matches, sample);
                stretched_poses(&image, &points, &mut |found| {
                    hypotheses.extend((found.aspect.max(found.aspect.recip()) < MOST_ASPECT).then_some(found));
                });
            }
        }
    }
}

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

/// Pushes the poses and aspects, up to two, that show six world points in the directions of these image points, which
/// are measured from the principal point. [`Hypothesis::aspect`] is fy / fx. Points on one plane do not fix it.
///
/// As in [`radial_p5p`], the translation's z is left at 0.
///
/// ```
/// use nalgebra::{Point2, Point3};
/// use ransac_pose::minimal::radial_p6p;
///
/// let points = [[1.0, 0.0, 4.0], [-2.0, 1.0, 5.0], [0.5, 2.0, 7.0], [-1.0, -1.0, 3.0], [3.0, -2.0, 1.0], [1.0, 3.0, 2.0]];
/// let points = points.map(Point3::from);
/// let mut found = Vec::new();
/// radial_p6p(&points.map(|p| Point2::new(p.x, 1.25 * p.y) / p.coords.norm()), &points, &mut found);
/// assert!(found.iter().any(|hypothesis| (hypothesis.aspect() - 1.25).abs() < 1e-9));
/// ```
pub fn radial_p6p(image: &[Point2<f64>; 6], points: &[Point3<f64>; 6], found: &mut Vec<Hypothesis>) {
    stretched_poses(image, points, &mut |hypothesis| found.push(hypothesis));
}

fn radial_poses(image: &[Point2<f64>; 5], points: &[Point3<f64>; 5], found: &mut dyn FnMut(Pose)) {
    let family = Family::<3>::new(image, points);
    let ([right, down], products) = (&family.rows, family.rows[0].tr_mul(&family.rows[1]));
    intersect(&(products + products.transpose()), &(right.tr_mul(right) - down.tr_mul(down)), &mut |weights| {
        if let Some((pose, _)) = family.member(&weights).filter(|(_, aspect)| (aspect - 1.0).abs() < MOST_SKEW) {
            found(pose);
        }
    });
}

fn stretched_poses(image: &[Point2<f64>; 6], points: &[Point3<f64>; 6], found: &mut dyn FnMut(Hypothesis)) {
    let family = Family::<2>::new(image, points);
    let products = family.rows[0].tr_mul(&family.rows[1]);
    for weights in null_directions(products.m11, f64::midpoint(products.m12, products.m21), products.m22) {
        if let Some((pose, aspect)) = family.member(&weights.into()) {
            found(Hypothesis::new(pose).with_aspect(aspect));
        }
    }
}

/// The pairs of rows that show each point of a sample in its direction, as combinations of `FREE` of them.
struct Family<const FREE: usize> {
    triangle: Triangle,
    first: (Vector2<f64>, Point3<f64>),
    /// Without their translations, in the triangle's frame.
    rows: [SMatrix<f64, 3, FREE>; 2],
    /// Each point's distance from the axis. Rows beyond the sample's repeat the first.
    distances: SMatrix<f64, 6, FREE>,
}

impl<const FREE: usize> Family<FREE> {
    /// Of `8 - FREE` matches.
    #[inline(always)]
    fn new<const N: usize>(image: &[Point2<f64>; N], points: &[Point3<f64>; N]) -> Self {
        // The unknowns are the first three points' distances from the axis, and the x and y of their triangle's normal.
        let triangle = Triangle::new(&[points[0], points[1], points[2]]);
        let headings = image.map(|point| point.coords * point.coords.norm().recip());
        let shares: [_; N] = from_fn(|i| if i < 3 { [0.0; 4] } else { triangle.shares(&points[i]) });
        let component = |point: usize, [x, y]: [f64; 2]| {
            let [a, b, c] = [0, 1, 2].map(|i| shares[point][i] * (headings[i].x * x + headings[i].y * y));
            SVector::from([a, b, c, shares[point][3] * x, shares[point][3] * y])
        };
        let basis: [SVector<f64, 5>; FREE] = null_space(|i| component(3 + i, [-headings[3 + i].y, headings[3 + i].x]));
        let rows = [0, 1].map(|axis| {
            let row = |part: &SVector<f64, 5>| {
                triangle.gradient([0, 1, 2].map(|i| headings[i][axis] * part[i]), part[3 + axis])
            };
            SMatrix::from_columns(&basis.each_ref().map(row))
        });
        let distances = SMatrix::from_fn(|point, part| match point {
            0..3 => basis[part][point],
            _ if point < N => component(point, headings[point].into()).dot(&basis[part]),
            _ => basis[part][0],
        });
        Self { triangle, first: (headings[0], points[0]), rows, distances }
    }

    /// The pose and the aspect of a combination, if its rows are orthogonal.
    #[inline(always)]
    fn member(&self, weights: &SVector<f64, FREE>) -> Option<(Pose, f64)> {
        let (distances, (heading, point)) = (self.distances * weights, self.first);
        // Most wrong samples put some point on the far side of the axis.
        if !distances.iter().all(|distance| distance * distances[0] > 0.0) {
            return None;
        }
        let [right, down] = self.rows.each_ref().map(|row| self.triangle.to_world * (row * weights));
        let scale = right.norm().recip().copysign(distances[0]);
        let (right, down) = (right * scale, down * scale);
        let (skew, aspect) = (right.dot(&down), down.norm());
        let down = (down - right * skew).normalize();
        let rotation = Matrix3::from_columns(&[right, down, right.cross(&down)]).transpose();
        let seen = Vector2::new(heading.x, heading.y / aspect) * (distances[0] * scale * self.triangle.size);
        let shift = seen - (rotation * point.coords).xy();
        (skew.abs() < MOST_SKEW * aspect && (shift.sum() + aspect).is_finite())
            .then(|| (Pose::new(Rotation3::from_matrix_unchecked(rotation), shift.push(0.0)), aspect))
    }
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
