//! Inliers on one line leave the turn about it free. A wrong match can then be fitted too, and seem to fix it.

use std::f64::consts::LN_10;

use nalgebra::{Point3, Vector3};

use super::chance::{Evidence, Inlier};
use crate::geometry::Hypothesis;
use crate::matches::Matches;

/// A point is on the line if no turn about it would move the point's image by more than so many median errors.
const WIDTH: f64 = 3.0;

/// In thresholds. Exact matches still have their rounding.
const LEAST_ERROR: f64 = 1e-6;

/// Lines tried. One through two of a majority is then missed once in a hundred.
const TRIES: usize = 16;

/// If most inliers lie on a line: log10 of how often chance would fit the others as well, or +∞ if there are none.
pub fn log10_false_alarms_off_line(matches: &Matches<'_>, hypothesis: &Hypothesis, evidence: &Evidence) -> Option<f64> {
    let (inliers, pose) = (&evidence.inliers, hypothesis.camera_from_world());
    let typical = inliers.get(inliers.len() / 2)?.error.max(LEAST_ERROR);
    let tolerance = WIDTH * typical * matches.threshold_angle / hypothesis.zoom;
    let located = |inlier: &Inlier| {
        let point = matches.point(inlier.index);
        (point, (pose * point - matches.origin(inlier.index)).norm_squared() * tolerance * tolerance)
    };
    let points: Vec<_> = inliers.iter().map(located).collect();
    let lines = (0..TRIES.min(points.len()))
        .map(|first| Line::through(points[first].0, points[(first + points.len() / 2) % points.len()].0));
    let (on_line, line) = lines
        .map(|line| (points.iter().filter(|point| line.holds(point)).count(), line))
        .max_by_key(|(count, _)| *count)?;
    if on_line < 3 || 2 * on_line <= points.len() {
        return None;
    }
    let (candidates, mut log_subsets, mut least) = (evidence.examined - on_line, 0.0, f64::INFINITY);
    // The free turn takes up one coordinate. Given wrong matches to choose from, it finds one that fits in both.
    let fitted = if inliers.len() == evidence.examined { 0.5 } else { 1.0 };
    for (count, witness) in (1..)
        .zip(evidence.witnesses.iter().map(|witness| &witness.inlier).filter(|witness| !line.holds(&located(witness))))
    {
        log_subsets += ((candidates + 1 - count) as f64 / count as f64).ln();
        least = least.min(log_subsets + (count as f64 - fitted) * evidence.log_chance(witness.error.max(typical)));
    }
    Some(least / LN_10)
}

/// Whether every point lies on one line, to the precision of `f32`.
pub fn all_collinear(matches: &Matches<'_>) -> bool {
    let points = || (0..matches.len()).map(|index| matches.point(index));
    let first = matches.point(0);
    let farthest =
        points().max_by(|a, b| (a - first).norm_squared().total_cmp(&(b - first).norm_squared())).unwrap_or(first);
    let line = Line::through(first, farthest);
    points().all(|point| line.holds(&(point, 1e-12 * (point - first).norm_squared().max(1.0))))
}

struct Line {
    point: Point3<f64>,
    /// A unit vector, or zero where the line is a point.
    direction: Vector3<f64>,
}

impl Line {
    fn through(point: Point3<f64>, other: Point3<f64>) -> Self {
        Self { point, direction: (other - point).try_normalize(0.0).unwrap_or_default() }
    }

    fn holds(&self, (point, squared_tolerance): &(Point3<f64>, f64)) -> bool {
        let offset = point - self.point;
        (offset - self.direction * self.direction.dot(&offset)).norm_squared() <= *squared_tolerance
    }
}
