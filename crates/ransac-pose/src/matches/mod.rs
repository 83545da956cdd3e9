//! The matches as the search sees them: finite, distinct, shuffled, centred and scaled.

mod blocks;
mod consensus;
mod frame;
mod prepare;
mod repeats;

use std::fmt;

use nalgebra::{Point3, Vector3};
use pose_lanes::{Level, dispatch};

use crate::geometry::Hypothesis;
use crate::geometry::Pose;
use crate::geometry::camera::view::{CHUNK, View};
use crate::problem::Problem;
pub use blocks::{BLOCK, Blocks, Seen};
pub use consensus::Consensus;
pub use frame::Frame;

/// The usable matches of a problem, in a random order.
///
/// Rows that are not finite or have no ray are left out, and so are exact repeats. The points are moved and scaled to
/// lie about the origin, and every [`Hypothesis`] is a pose in that frame. Methods that take an index panic unless it
/// is under [`len`](Self::len).
pub struct Matches<'a> {
    pub(crate) problem: Problem<'a>,
    pub(crate) entries: Vec<Entry>,
    pub(crate) blocks: Blocks,
    pub(crate) frame: Frame,
    /// Their translations are in the frame's units.
    pub(crate) views: Vec<View<'a>>,
    /// The cameras' centres on the rig.
    pub(crate) origins: Vec<Point3<f64>>,
    /// Whether any two share a keypoint or a point.
    pub(crate) has_repeats: bool,
    /// Whether every row's pixel has a ray.
    pub(crate) all_have_rays: bool,
    /// `max_error`, unless that is finer or wider than the search can work with.
    pub(crate) threshold: f64,
    /// About what angle the threshold spans, in radians.
    pub(crate) threshold_angle: f64,
    pub(crate) level: Level,
}

/// One match, in one cache line.
#[derive(Clone, Copy, Default)]
pub struct Entry {
    /// A unit vector in the rig's frame.
    pub ray: [f64; 3],
    pub point: [f64; 3],
    pub row: u32,
    pub view: u32,
    /// The first row with the same pixel.
    pub keypoint: u32,
    /// The first row with the same point in the same camera.
    pub landmark: u32,
}

impl Entry {
    fn has_ray(&self) -> bool {
        (self.ray[0] + self.ray[1] + self.ray[2]).is_finite()
    }

    pub fn repeats(&self, other: &Self) -> bool {
        self.keypoint == other.keypoint || self.landmark == other.landmark
    }
}

impl Matches<'_> {
    /// How many there are.
    #[must_use]
    #[expect(clippy::len_without_is_empty, reason = "a stage never sees fewer than a sample")]
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// The unit direction in which the point is seen, in the camera's or rig's frame.
    #[must_use]
    pub fn bearing(&self, index: usize) -> Vector3<f64> {
        self.entries[index].ray.into()
    }

    /// Where the bearing starts: the origin, or on a rig its camera's centre, scaled like the points.
    #[must_use]
    pub fn origin(&self, index: usize) -> Point3<f64> {
        self.origins[self.entries[index].view as usize]
    }

    /// The world point, centred and scaled.
    #[must_use]
    pub fn point(&self, index: usize) -> Point3<f64> {
        self.entries[index].point.into()
    }

    /// The row of the input that this match came from.
    #[must_use]
    pub fn row(&self, index: usize) -> usize {
        self.entries[index].row as usize
    }

    /// Replaces `errors` by each match's squared error in units of `max_error`: under 1 for an inlier, and +∞ behind
    /// the camera. They are exact for a pinhole, and of first order in the error for other lenses.
    pub fn squared_errors(&self, hypothesis: &Hypothesis, errors: &mut Vec<f32>) {
        self.squared_errors_in(1.0, hypothesis, errors);
    }

    /// The same in units of `radius` thresholds.
    pub(crate) fn squared_errors_in(&self, radius: f64, hypothesis: &Hypothesis, errors: &mut Vec<f32>) {
        errors.resize(self.blocks.len() * BLOCK, 0.0);
        dispatch!(self.level, simd => self.blocks.squared_errors(simd, hypothesis, radius, errors));
        errors.truncate(self.len());
    }

    /// One match's squared error in thresholds.
    pub(crate) fn squared_error(&self, hypothesis: &Hypothesis, index: usize) -> f64 {
        self.blocks.squared_error_of(index, self.relative(hypothesis, index))
    }

    /// A match's point from its camera's centre, in the axes of the rig and zoomed.
    pub(crate) fn relative(&self, hypothesis: &Hypothesis, index: usize) -> [f64; 3] {
        let ([x, y, z], origin, rows) = (self.entries[index].point, self.origin(index), hypothesis.projection());
        [0, 1, 2].map(|axis| rows[axis][0] * x + rows[axis][1] * y + rows[axis][2] * z + rows[axis][3] - origin[axis])
    }

    /// A point amid these matches in the rig's frame. Near ones weigh more, so that one at infinity does no harm.
    pub(crate) fn pivot(&self, rig_from_world: &Pose, indices: impl Iterator<Item = usize>) -> Vector3<f64> {
        let (mut sum, mut weights) = (Vector3::zeros(), f64::MIN_POSITIVE);
        for point in indices.map(|index| (*rig_from_world * self.point(index)).coords) {
            let weight = (point.norm() + f64::EPSILON).recip();
            (sum, weights) = (sum + point * weight, weights + weight);
        }
        sum / weights
    }

    pub(crate) fn is_rig(&self) -> bool {
        self.blocks.is_rig()
    }
}

impl fmt::Debug for Matches<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Matches").field("len", &self.len()).finish_non_exhaustive()
    }
}

/// Visits the items a chunk at a time, each chunk with the one view that all its items have.
pub fn for_each_chunk(
    mut items: Vec<u32>,
    views: usize,
    view_of: impl Fn(usize) -> usize,
    mut visit: impl FnMut(usize, &[u32]),
) {
    if views <= 1 {
        return items.chunks(CHUNK).for_each(|chunk| visit(0, chunk));
    }
    items.sort_by_key(|&item| view_of(item as usize));
    for group in items.chunk_by(|&a, &b| view_of(a as usize) == view_of(b as usize)) {
        group.chunks(CHUNK).for_each(|chunk| visit(view_of(chunk[0] as usize), chunk));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::for_each_case;

    #[test]
    fn every_level_gives_the_errors_of_a_plain_projection() {
        for_each_case(|case, matches| {
            let (hypothesis, mut squares, mut consensus) =
                (case.hypothesis(matches), Vec::new(), Consensus::empty(matches));
            matches.squared_errors(&hypothesis, &mut squares);
            consensus.find(matches, &hypothesis, 1.0);
            assert_eq!(squares.len(), case.points.len());
            assert_eq!(consensus.count, squares.iter().filter(|&&square| square < 1.0).count());
            for (index, square) in squares.into_iter().enumerate() {
                let (found, error) = (f64::from(square).sqrt(), case.error(matches.row(index)) / matches.threshold);
                let tolerance = if case.camera.lens.is_pinhole() { 1e-3 } else { 1e-3 + 0.02 * error * error };
                assert!((found - error).abs() < tolerance || found.min(error) > 20.0, "{found} against {error}");
                assert_eq!(consensus.contains(index), square < 1.0);
            }
        });
    }
}
