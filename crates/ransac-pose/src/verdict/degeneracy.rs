//! Points on one line leave the turn about it free, and lines that are parallel or meet leave the move toward their
//! common point. A wrong match can then be fitted too, and seem to fix the pose.

use std::f64::consts::LN_10;

use nalgebra::{Point3, Vector3};

use super::chance::Chance;
use super::evidence::Evidence;
use crate::geometry::Pose;
use crate::matches::witnesses::Witness;
use crate::matches::{Line, Matches};

/// In thresholds. Exact matches still have their rounding.
const LEAST_ERROR: f64 = 1e-6;

/// Pairs tried. One of two from a majority is then missed once in a hundred.
const TRIES: usize = 16;

/// As a share of the distance. Lines that would see a shorter move place the camera usefully, however short they are.
const SHORTEST_MOVE: f64 = 0.125;

/// A hint fixes the turn about a line if it leaves it a deviation of less than this, in radians.
const FIXED_BY_HINT: f64 = 0.2;

/// A motion that most of the inliers cannot see.
#[derive(Clone, Copy)]
pub struct Freedom {
    shape: Shape,
    pose: Pose,
    /// The angle by which a match's image may move unseen.
    tolerance: f64,
    typical_error: f64,
    /// How many inliers are blind to it.
    pub blind: usize,
}

#[derive(Clone, Copy)]
enum Shape {
    /// The turn about this line of the frame.
    Axis(Axis),
    /// The move along this ray of the camera.
    Pencil(Vector3<f64>),
}

impl Freedom {
    /// One that moves the images of most inliers by less than `width` times their typical error.
    pub fn find(
        matches: &Matches<'_>,
        pose: &Pose,
        zoom: f64,
        inliers: &[Witness],
        typical_error: f64,
        width: f64,
    ) -> Option<Self> {
        let (count, typical_error) = (inliers.len(), typical_error.max(LEAST_ERROR));
        let (tolerance, mut best) = (width * typical_error * matches.threshold_angle / zoom, None::<Self>);
        for first in 0..TRIES.min(count.div_ceil(2)) {
            let (a, b) = (inliers[first].index, inliers[first + count / 2].index);
            let shape = match (plane_of(matches, pose, a), plane_of(matches, pose, b)) {
                (None, None) => Shape::Axis(Axis::through(matches.point(a), matches.point(b))),
                (Some(a), Some(b)) => Shape::Pencil(a.cross(&b).normalize()),
                _ => continue,
            };
            let freedom = Self { shape, pose: *pose, tolerance, typical_error, blind: 0 };
            let seeing =
                inliers.iter().filter(|inlier| !freedom.is_blind(matches, inlier.index)).take(count / 2 + 1).count();
            if 2 * seeing < count && count - seeing > best.map_or(2, |best| best.blind) {
                best = Some(Self { blind: count - seeing, ..freedom });
            }
        }
        best.filter(|best| !best.is_fixed_by_hints(matches))
    }

    #[inline(always)]
    fn is_blind(&self, matches: &Matches<'_>, index: usize) -> bool {
        match (&self.shape, matches.entries().get(index)) {
            (Shape::Axis(axis), Some(entry)) => {
                let point = Point3::from(entry.point);
                axis.squared_distance(&point)
                    <= (self.pose * point - matches.origin(index)).norm_squared() * self.tolerance.powi(2)
            }
            (Shape::Pencil(ray), None) => self.line_is_blind(matches, index, ray),
            _ => false,
        }
    }

    /// A line is known only along its segment, so the move is as long as that. Otherwise a map's small errors in the
    /// directions of parallel lines would seem to fix the pose.
    fn line_is_blind(&self, matches: &Matches<'_>, index: usize, ray: &Vector3<f64>) -> bool {
        matches.line(index).is_some_and(|line| {
            let [a, b] = line.world_ends().map(|end| (self.pose * end).coords);
            let reach = (2.0 * (a - b).norm() / (a + b).norm()).clamp(SHORTEST_MOVE, 1.0);
            a.cross(&b).normalize().dot(ray).abs() * reach <= self.tolerance
        })
    }

    fn is_fixed_by_hints(&self, matches: &Matches<'_>) -> bool {
        let (center, problem) = (self.pose.center(), matches.problem);
        // How the rotation and the centre change along the motion: by a radian, or by the distance to the scene.
        let (turn, shift) = match self.shape {
            Shape::Axis(Axis { point, direction }) => {
                (-(self.pose.rotation * direction), direction.cross(&(center - point)))
            }
            Shape::Pencil(ray) => (Vector3::zeros(), self.pose.rotation.inverse() * ray * center.coords.norm()),
        };
        let motion =
            nalgebra::Vector6::from_iterator(turn.iter().copied().chain((shift * matches.frame.scale).iter().copied()));
        let by_priors: f64 =
            problem.priors().filter_map(|prior| Some(motion.dot(&(prior.information()? * motion)))).sum();
        by_priors > FIXED_BY_HINT.powi(-2)
            || problem.fixed_gravity().is_some_and(|gravity| turn.cross(&gravity.in_camera).norm() > FIXED_BY_HINT)
    }

    /// log10 of how often chance would fit the inliers that do see it as well, or +∞ if there are none.
    pub fn log10_false_alarms(&self, matches: &Matches<'_>, evidence: &Evidence, chance: &Chance) -> f64 {
        let (mut candidates, mut log_subsets, mut least) = (evidence.examined - self.blind, 0.0, f64::INFINITY);
        if let Shape::Pencil(_) = self.shape {
            // Wrong lines often have the same direction too, and could not have seemed to fix the pose.
            let lines = matches.first_line()..matches.index_bound();
            let seeing = matches.len() + lines.filter(|&index| !self.is_blind(matches, index)).count();
            candidates = candidates.min(seeing);
        }
        // The motion takes up one coordinate. Given wrong matches to choose from, it finds one that fits in both.
        let fitted = if evidence.inliers.len() - self.blind == candidates { 0.5 } else { 1.0 };
        for (count, witness) in
            (1..).zip(evidence.witnesses.iter().filter(|witness| !self.is_blind(matches, witness.index)))
        {
            log_subsets += ((candidates + 1 - count) as f64 / count as f64).ln();
            least = least.min(
                log_subsets + (count as f64 - fitted) * chance.of(witness, witness.error.max(self.typical_error)).ln(),
            );
        }
        least / LN_10
    }
}

/// For a line, the unit normal of the plane through it and the camera.
fn plane_of(matches: &Matches<'_>, pose: &Pose, index: usize) -> Option<Vector3<f64>> {
    let [a, b] = matches.line(index)?.world_ends().map(|end| (*pose * end).coords);
    Some(a.cross(&b).normalize())
}

/// Whether, to the precision of `f32`, all the matches are points on one line or are lines that are parallel or meet.
pub fn leave_any_pose_free(matches: &Matches<'_>) -> bool {
    let (points, lines) = (|| (0..matches.len()).map(|index| matches.point(index)), &matches.lines().all);
    let Some(first) = points().next() else { return share_a_point(lines) };
    if !lines.is_empty() {
        return false;
    }
    let farthest =
        points().max_by(|a, b| (a - first).norm_squared().total_cmp(&(b - first).norm_squared())).unwrap_or(first);
    let axis = Axis::through(first, farthest);
    points().all(|point| axis.squared_distance(&point) <= 1e-12 * (point - first).norm_squared().max(1.0))
}

/// It may be at infinity.
fn share_a_point(lines: &[Line<f64>]) -> bool {
    let axis = |line: &Line<f64>| Axis::through(line.middle.0.into(), (line.middle + line.along).0.into());
    let Some(first) = lines.first().map(axis) else { return true };
    let Some(other) = lines.iter().map(axis).find(|other| first.direction.cross(&other.direction).norm() > 1e-6) else {
        return true;
    };
    let normal = other.direction.cross(&first.direction.cross(&other.direction));
    let meeting =
        first.point + first.direction * (normal.dot(&(other.point - first.point)) / normal.dot(&first.direction));
    let passes = |line: Axis| line.squared_distance(&meeting) <= 1e-12 * (meeting - line.point).norm_squared().max(1.0);
    lines.iter().map(axis).all(passes)
}

#[derive(Clone, Copy)]
struct Axis {
    point: Point3<f64>,
    /// A unit vector, or zero where the line is a point.
    direction: Vector3<f64>,
}

impl Axis {
    fn through(point: Point3<f64>, other: Point3<f64>) -> Self {
        Self { point, direction: (other - point).try_normalize(0.0).unwrap_or_default() }
    }

    fn squared_distance(&self, point: &Point3<f64>) -> f64 {
        let offset = point - self.point;
        (offset - self.direction * self.direction.dot(&offset)).norm_squared()
    }
}
