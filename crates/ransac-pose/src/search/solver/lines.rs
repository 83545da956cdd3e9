//! Three matches of a calibrated camera, of which one, two or all are lines.
//!
//! A seen segment and the camera's centre span a plane, which must hold the world line. Seen from the world, that plane
//! can only turn about the line, and the angle gives the depth of any matched point. So two points and a line leave a
//! quadratic, and a point and two lines leave two conics. Three lines give three quadrics in the rotation's quaternion.

use nalgebra::{Matrix3, Matrix4, Point3, Quaternion, Rotation3, UnitQuaternion, Vector3};
use pose_lanes::Vec3;

use crate::geometry::math::three_quadrics::ThreeQuadrics;
use crate::geometry::math::two_conics::{intersect, null_directions};
use crate::geometry::{Hypothesis, Pose};

/// Directions that span less area or volume than this are dependent: rounding would take half the digits of a pose.
const LEAST_SPAN: f64 = 1e-8;

/// Pushes the poses, up to two, that put two world points on their unit bearings and a line in its plane.
///
/// `normal` is the unit normal of the plane through the camera's centre and the seen segment, and `line` is any two
/// world points on the line.
///
/// ```
/// use nalgebra::Point3;
/// use ransac_pose::minimal::p2p1l;
///
/// let points = [Point3::new(1.0, 0.0, 4.0), Point3::new(-2.0, 1.0, 5.0)];
/// let line = [Point3::new(0.5, 2.0, 7.0), Point3::new(-1.0, -1.0, 3.0)];
/// let normal = line[0].coords.cross(&line[1].coords).normalize();
/// let mut found = Vec::new();
/// p2p1l(&points.map(|point| point.coords.normalize()), &points, &normal, &line, &mut found);
/// assert!(found.iter().any(|hypothesis| hypothesis.camera_from_world().translation.norm() < 1e-9));
/// ```
pub fn p2p1l(
    bearings: &[Vector3<f64>; 2],
    points: &[Point3<f64>; 2],
    normal: &Vector3<f64>,
    line: &[Point3<f64>; 2],
    found: &mut Vec<Hypothesis>,
) {
    // The second depth is a height above the plane over its bearing's slope, so that bearing is the steeper.
    let first = usize::from(normal.dot(&bearings[0]).abs() > normal.dot(&bearings[1]).abs());
    let (bearings, points) = ([bearings[first], bearings[1 - first]], [points[first], points[1 - first]]);
    let hinge = Hinge::new(&bearings[0], &points[0], normal, line);
    let lever = (points[1] - line[0]) / normal.dot(&bearings[1]);
    let (per_depth, per_sine) = (hinge.per_depth.dot(&lever), hinge.per_sine.dot(&lever));

    // The side between the points is as long as in the world, times the length of the plane's normal, which is 1.
    let (side, by_depth, by_sine) =
        (points[1] - points[0], bearings[1] * per_depth - bearings[0], bearings[1] * per_sine);
    let (length_squared, slope_squared) = (side.norm_squared(), hinge.per_depth.norm_squared());
    for [depth, sine] in null_directions(
        by_depth.norm_squared() - length_squared * slope_squared,
        by_depth.dot(&by_sine),
        by_sine.norm_squared() - length_squared,
    ) {
        let scale = (depth * depth * slope_squared + sine * sine).sqrt().recip().copysign(depth);
        let (depth, sine) = (depth * scale, sine * scale);
        if depth > 0.0 && per_depth * depth + per_sine * sine > 0.0 {
            let seen = frame(normal, &(by_depth * depth + by_sine * sine));
            found.extend(aligned(seen, frame(&hinge.normal(depth, sine), &side), bearings[0] * depth, &points[0]));
        }
    }
}

/// Pushes the poses, up to four, that put a world point on its unit bearing and two lines in their planes.
///
/// `normals` and `lines` are as in [`p2p1l`].
///
/// ```
/// use nalgebra::Point3;
/// use ransac_pose::minimal::p1p2l;
///
/// let point = Point3::new(1.0, 0.0, 4.0);
/// let lines = [[[0.5, 2.0, 7.0], [-1.0, -1.0, 3.0]], [[-2.0, 1.0, 5.0], [2.0, 1.0, 5.0]]].map(|l| l.map(Point3::from));
/// let normals = lines.map(|[a, b]| a.coords.cross(&b.coords).normalize());
/// let mut found = Vec::new();
/// p1p2l(&point.coords.normalize(), &point, &normals, &lines, &mut found);
/// assert!(found.iter().any(|hypothesis| hypothesis.camera_from_world().translation.norm() < 1e-9));
/// ```
pub fn p1p2l(
    bearing: &Vector3<f64>,
    point: &Point3<f64>,
    normals: &[Vector3<f64>; 2],
    lines: &[[Point3<f64>; 2]; 2],
    found: &mut Vec<Hypothesis>,
) {
    let [first, second] = [0, 1].map(|i| Hinge::new(bearing, point, &normals[i], &lines[i]));
    // The unknowns are the depth, in a unit that makes it about 1, and the two sines.
    let unit = (first.per_depth.norm_squared() + second.per_depth.norm_squared()).sqrt().recip();
    let (a, b) = (first.per_depth * unit, second.per_depth * unit);
    let (first_length, second_length) =
        (Vector3::new(a.norm_squared(), 1.0, 0.0), Vector3::new(b.norm_squared(), 0.0, 1.0));
    let mean_length = (first_length + second_length) / 2.0;

    // The planes' normals are equally long, and meet at the same angle as in the camera.
    let (ab, av, ub, uv) =
        (a.dot(&b), a.dot(&second.per_sine), first.per_sine.dot(&b), first.per_sine.dot(&second.per_sine));
    let product = Matrix3::new(2.0 * ab, ub, av, ub, 0.0, uv, av, uv, 0.0);
    let angle = product - Matrix3::from_diagonal(&(mean_length * (2.0 * normals[0].dot(&normals[1]))));
    let seen = frame(&normals[0], &normals[1]);
    let conic = |matrix: Matrix3<f64>| matrix.data.0.map(Vec3);
    for Vec3(root) in intersect(&conic(Matrix3::from_diagonal(&(first_length - second_length))), &conic(angle)) {
        let root = Vector3::from(root);
        let root = root * root.component_mul(&root).dot(&first_length).sqrt().recip().copysign(root.x);
        let depth = root.x * unit;
        if depth > 0.0 {
            let world = frame(&first.normal(depth, root.y), &second.normal(depth, root.z));
            found.extend(aligned(seen, world, bearing * depth, point));
        }
    }
}

/// Pushes the poses, up to eight, that put three lines in their planes. Lines that are all parallel, or that are seen
/// to pass through one point, fix none.
///
/// `normals` and `lines` are as in [`p2p1l`]. A plane has no front, so a pose may have lines behind the camera.
///
/// ```
/// use nalgebra::{Point3, Vector3};
/// use ransac_pose::minimal::p3l;
///
/// let starts = [[1.0, 1.0, 4.0], [-2.0, 1.0, 5.0], [0.5, -2.0, 7.0]].map(Point3::from);
/// let lines = [0, 1, 2].map(|axis| [starts[axis], starts[axis] + Vector3::ith(axis, 1.0)]);
/// let mut found = Vec::new();
/// p3l(&lines.map(|[a, b]| a.coords.cross(&b.coords).normalize()), &lines, &mut found);
/// assert!(found.iter().any(|hypothesis| hypothesis.camera_from_world().translation.norm() < 1e-9));
/// ```
pub fn p3l(normals: &[Vector3<f64>; 3], lines: &[[Point3<f64>; 2]; 3], found: &mut Vec<Hypothesis>) {
    let duals = [0, 1, 2].map(|i| normals[(i + 1) % 3].cross(&normals[(i + 2) % 3]));
    let volume = duals[0].dot(&normals[0]);
    let directions = lines.map(|[start, end]| (end - start).normalize());
    let is_parallel = |i: usize| directions[0].cross(&directions[i]).norm_squared() < LEAST_SPAN * LEAST_SPAN;
    if volume.abs() < LEAST_SPAN || is_parallel(1) && is_parallel(2) {
        return;
    }
    // The elimination misses half turns, and solutions that share a coordinate. Buildings give both, so the world is
    // first turned by a rotation with no pattern, which differs from sample to sample.
    let axis = normals[0] * 0.53 + normals[1].yzx() * 0.37 - normals[2].zxy() * 0.71 + Vector3::new(0.23, -0.41, 0.13);
    let turn = UnitQuaternion::new_normalize(Quaternion::from_parts(0.61, axis));
    let quadrics = [0, 1, 2].map(|i| perpendicular(&normals[i], &(turn * directions[i])));
    let Some(quadrics) = ThreeQuadrics::new(quadrics) else { return };

    let most = found.len() + 8;
    let mut consider = |root: Vector3<f64>| {
        let Some(root) = quadrics.polished(root) else { return };
        let rotation = (UnitQuaternion::new_normalize(Quaternion::from_parts(1.0, root)) * turn).to_rotation_matrix();
        let shift = |i: usize| duals[i] * (normals[i].dot(&(rotation * (lines[0][0] - lines[i][0]))) / volume);
        found.extend(placed(rotation, shift(1) + shift(2), &lines[0][0]));
    };
    quadrics.solutions(1.0, &mut consider);
    quadrics.solutions(-1.0, &mut consider);
    // Rounding can give a degenerate sample's polynomial more sign changes than it has roots.
    found.truncate(most);
}

/// The world normals of the planes through a line, by the depth that each gives a matched point.
struct Hinge {
    /// From the line towards the point.
    per_depth: Vector3<f64>,
    /// The unit normal of the plane through both.
    per_sine: Vector3<f64>,
}

impl Hinge {
    fn new(
        bearing: &Vector3<f64>,
        point: &Point3<f64>,
        normal: &Vector3<f64>,
        [start, end]: &[Point3<f64>; 2],
    ) -> Self {
        let (along, offset) = (end - start, point - start);
        let across = along.cross(&offset);
        // A point on the line says nothing of the angle. The NaN fails every later test.
        let is_apart = across.norm_squared() > LEAST_SPAN * LEAST_SPAN * along.norm_squared() * offset.norm_squared();
        let per_area = if is_apart { across.norm().recip() } else { f64::NAN };
        let per_sine = across * per_area;
        Self { per_depth: per_sine.cross(&along) * (normal.dot(bearing) * per_area), per_sine }
    }

    /// A solution makes this a unit vector.
    fn normal(&self, depth: f64, sine: f64) -> Vector3<f64> {
        self.per_depth * depth + self.per_sine * sine
    }
}

/// `normal · R direction`, as a quadric in R's quaternion (x, y, z, w).
fn perpendicular(normal: &Vector3<f64>, direction: &Vector3<f64>) -> Matrix4<f64> {
    let (cosine, sine) = (normal.dot(direction), direction.cross(normal));
    Matrix4::from_fn(|i, j| match (i, j) {
        (3, 3) => cosine,
        (3, k) | (k, 3) => sine[k],
        _ => normal[i] * direction[j] + normal[j] * direction[i] - if i == j { cosine } else { 0.0 },
    })
}

/// Orthonormal columns: a unit vector, the normal of its plane with another, and their cross product.
fn frame(unit: &Vector3<f64>, other: &Vector3<f64>) -> Option<Matrix3<f64>> {
    let across = unit.cross(other);
    let is_spanned = across.norm_squared() > LEAST_SPAN * LEAST_SPAN * other.norm_squared();
    let across = across * across.norm().recip();
    is_spanned.then(|| Matrix3::from_columns(&[*unit, across, unit.cross(&across)]))
}

/// The pose that turns the frame `world` into `seen`, and takes `point` to `position`.
fn aligned(
    seen: Option<Matrix3<f64>>,
    world: Option<Matrix3<f64>>,
    position: Vector3<f64>,
    point: &Point3<f64>,
) -> Option<Hypothesis> {
    placed(Rotation3::from_matrix_unchecked(seen? * world?.transpose()), position, point)
}

/// The pose with this rotation that takes `point` to `position`, if it is finite.
fn placed(rotation: Rotation3<f64>, position: Vector3<f64>, point: &Point3<f64>) -> Option<Hypothesis> {
    let translation = position - rotation * point.coords;
    translation.sum().is_finite().then(|| Hypothesis::new(Pose::new(rotation, translation)))
}
