//! The prepared evidence: points and lines, and which of them are independent.
//!
//! The matches are a fair sample of the input's rows, which grows only when the search needs more.

mod blocks;
mod consensus;
mod frame;
mod lines;
mod order;
mod radial;
mod reader;
mod repeats;
mod store;
pub mod witnesses;

use std::fmt;

use nalgebra::{Point3, Vector3};
use pose_lanes::Level;

use crate::geometry::camera::view::View;
use crate::geometry::{Hypothesis, Pose};
use crate::problem::{Cameras, Problem, Rows};
pub use blocks::{BLOCK, Blocks, Seen, lanes};
pub use consensus::Consensus;
pub use frame::Frame;
pub use lines::{Line, Lines};
use order::Order;
pub use reader::{Chunk, Reader};
pub use repeats::Tags;
pub use store::{Entry, Store};

/// The search's threshold stays within these angles: a hundred roundings of `f32`, and most of any image.
const THRESHOLD_ANGLES: (f64, f64) = (1e-5, 1.0);

/// Where there is no threshold, errors are measured in this angle.
const UNIT_ANGLE: f64 = 0.01;

/// Rows drawn for the frame, which needs a quarter of them to be distinct.
const FRAME_ROWS: usize = 64;

/// The usable matches of a problem, in a random order.
///
/// Rows that are not finite or have no ray are left out, and so are exact repeats. The points are moved and scaled to
/// lie about the origin, and every [`Hypothesis`] is a pose in that frame. Methods that take an index panic unless it
/// is under [`len`](Self::len).
pub struct Matches<'a> {
    pub(crate) problem: &'a Problem<'a>,
    store: &'a mut Store,
    order: Order,
    keeps_copies: bool,
    /// Whether the rays start from different centres.
    pub(crate) is_rig: bool,
    /// Whether only the keypoints' directions from the principal point count. Set it before the matches grow.
    pub(crate) is_radial: bool,
    pub(crate) frame: Frame,
    /// Whether the frame is about a few near points, and not the bulk of them.
    pub(crate) has_near_frame: bool,
    /// `max_error`, unless that is finer or wider than the search can work with.
    pub(crate) threshold: f64,
    /// About what angle the threshold spans, in radians.
    pub(crate) threshold_angle: f64,
    pub(crate) level: Level,
}

/// How to prepare matches.
#[derive(Clone, Copy)]
pub struct Preparation {
    /// None where every row is trusted, copies too.
    pub max_error: Option<f64>,
    pub seed: u64,
    /// A frame about a few near points, which `f32` would lose in that about the bulk.
    pub frame: Option<Frame>,
    pub level: Level,
}

impl<'a> Matches<'a> {
    /// All the lines, and no points until it [grows](Self::grow_to).
    pub(crate) fn new(problem: &'a Problem<'a>, store: &'a mut Store, how: Preparation) -> Self {
        let (Preparation { max_error, seed, frame, level }, keeps_copies) = (how, how.max_error.is_none());
        let (mut order, lines) = (Order::new(problem.rows.len(), seed), problem.segments3d);
        store.clear();
        store.drawn.clear();
        order.extend(problem.rows, &mut store.drawn, problem.rows.len().min(FRAME_ROWS));
        let frame = frame.unwrap_or_else(|| {
            // The rest is read only where the drawn rows are nearly all holes or repeats.
            let rest = if let Rows::First(len @ FRAME_ROWS..) = problem.rows { 0..len } else { 0..0 };
            let rows = store.drawn.iter().map(|&row| row as usize).chain(rest);
            Frame::around(level, rows.map(|row| problem.points.get(row)).chain(lines.as_flattened().iter().copied()))
        });
        store.mounts.clear();
        store.origins.clear();
        if let Cameras::Rig { cameras, .. } = problem.cameras {
            let scaled = |mount: Pose| Pose::new(mount.renormalized().rotation, mount.translation / frame.scale);
            store.mounts.extend(cameras.iter().map(|mounted| scaled(mounted.camera_from_rig)));
            store.origins.extend(store.mounts.iter().map(Pose::center));
        }
        let reader = Reader { problem, frame: &frame, mounts: &store.mounts, level };
        let views = if matches!(problem.cameras, Cameras::Rig { .. }) { store.mounts.len() } else { 1 };
        let finest = (0..views).map(|view| reader.view(view).optics.resolution()).fold(f64::MIN_POSITIVE, f64::max);
        let threshold = max_error.map_or(UNIT_ANGLE * finest, |error| {
            error.max(THRESHOLD_ANGLES.0 * finest).min(THRESHOLD_ANGLES.1 * finest)
        });
        store.lines.clear();
        if problem.has_lines() {
            Order::new(lines.len(), seed).extend(Rows::First(lines.len()), &mut store.rows, lines.len());
            store.lines.fill(problem, &store.rows, &frame, threshold);
            store.rows.clear();
        }
        let is_rig = store.origins.iter().any(|origin| origin.coords != Vector3::zeros());
        Self {
            problem,
            store,
            order,
            keeps_copies,
            is_rig,
            is_radial: false,
            frame,
            has_near_frame: how.frame.is_some(),
            threshold,
            threshold_angle: threshold / finest,
            level,
        }
    }

    /// How many there are.
    #[must_use]
    #[expect(clippy::len_without_is_empty, reason = "a stage never sees fewer than a sample")]
    pub fn len(&self) -> usize {
        self.store.rows.len()
    }

    /// The unit direction in which the point is seen, in the camera's or rig's frame.
    #[must_use]
    pub fn bearing(&self, index: usize) -> Vector3<f64> {
        self.store.entries[index].ray.into()
    }

    /// Where the bearing starts: the origin, or on a rig its camera's centre, scaled like the points.
    #[must_use]
    pub fn origin(&self, index: usize) -> Point3<f64> {
        if self.is_rig { self.store.origins[self.problem.view_of(self.row(index))] } else { Point3::origin() }
    }

    /// The world point, centred and scaled.
    #[must_use]
    pub fn point(&self, index: usize) -> Point3<f64> {
        self.store.entries[index].point.into()
    }

    /// The row of the input that this match came from.
    #[must_use]
    pub fn row(&self, index: usize) -> usize {
        self.store.rows[index] as usize
    }

    /// Replaces `errors` by each match's squared error in units of `max_error`: under 1 for an inlier, and +∞ behind
    /// the camera. They are exact for a pinhole, and of first order in the error for other lenses.
    pub fn squared_errors(&self, hypothesis: &Hypothesis, errors: &mut Vec<f32>) {
        errors.resize(self.block_count() * BLOCK, 0.0);
        consensus::measure(self, hypothesis, 1.0, errors, &mut []);
        errors.truncate(self.index_bound());
    }
}

/// Lines have the indices from the end of the points' last block on.
impl Matches<'_> {
    pub(crate) fn entries(&self) -> &[Entry] {
        &self.store.entries
    }

    pub(crate) fn rows(&self) -> &[u32] {
        &self.store.rows
    }

    pub(crate) fn blocks(&self) -> &Blocks {
        &self.store.blocks
    }

    pub(crate) fn lines(&self) -> &Lines {
        &self.store.lines
    }

    /// Points and lines.
    pub(crate) fn total(&self) -> usize {
        self.len() + self.lines().all.len()
    }

    pub(crate) fn block_count(&self) -> usize {
        self.blocks().len() + self.lines().block_count()
    }

    pub(crate) fn first_line(&self) -> usize {
        self.blocks().len() * BLOCK
    }

    /// One more than the last index.
    pub(crate) fn index_bound(&self) -> usize {
        if self.lines().all.is_empty() { self.len() } else { self.first_line() + self.lines().all.len() }
    }

    pub(crate) fn line(&self, index: usize) -> Option<&Line<f64>> {
        self.lines().all.get(index.checked_sub(self.first_line())?)
    }

    /// A point, or the middle of a line.
    pub(crate) fn location(&self, index: usize) -> Point3<f64> {
        self.line(index).map_or_else(|| self.point(index), |line| line.middle.0.into())
    }

    #[inline(always)]
    pub(crate) fn tags(&self, index: usize) -> Tags {
        self.store.repeats.tags.get(index).copied().unwrap_or_else(|| {
            let (first, tags) = (self.first_line() as u32, self.lines().repeats.tags[index - self.first_line()]);
            Tags { keypoint: first + tags.keypoint, landmark: first + tags.landmark }
        })
    }

    /// How many different points and lines there are.
    pub(crate) fn distinct(&self) -> usize {
        let firsts = |tags: &[Tags]| (0..).zip(tags).filter(|(index, tags)| tags.landmark == *index).count();
        // Two cameras that see three points fix a pose.
        let points = if self.is_rig { self.len() } else { firsts(&self.store.repeats.tags) };
        points + firsts(&self.lines().repeats.tags)
    }

    pub(crate) fn has_repeats(&self) -> bool {
        self.store.repeats.any || self.lines().repeats.any
    }

    /// How many rows were offered, usable or not.
    pub(crate) fn examined(&self) -> usize {
        self.store.examined
    }

    /// Whether every row was.
    pub(crate) fn is_whole(&self) -> bool {
        self.store.examined == self.problem.rows.len()
    }

    /// Whether so many of all the rows seem to be copies that a fit must not count them. A sample sees a copy only
    /// where it also has the original.
    pub(crate) fn has_many_copies(&self) -> bool {
        3.0 * (self.store.copies as f64 - 2.0) * self.problem.rows.len() as f64 > (self.store.examined as f64).powi(2)
    }

    /// Draws rows beyond the matches, so that [`drawn`](Self::drawn) is a fair sample of at least `len`.
    pub(crate) fn draw(&mut self, len: usize) {
        self.order.extend(self.problem.rows, &mut self.store.drawn, len.min(self.problem.rows.len()));
    }

    pub(crate) fn drawn(&self) -> &[u32] {
        &self.store.drawn
    }

    pub(crate) fn reader(&self) -> Reader<'_> {
        Reader { problem: self.problem, frame: &self.frame, mounts: &self.store.mounts, level: self.level }
    }

    /// The camera, unless there is a rig.
    pub(crate) fn lone_view(&self) -> Option<View<'_>> {
        self.store.mounts.is_empty().then(|| self.reader().view(0))
    }

    /// One match's squared error in thresholds.
    pub(crate) fn squared_error(&self, hypothesis: &Hypothesis, index: usize) -> f64 {
        match self.line(index) {
            Some(line) => line.squared_error(&hypothesis.camera_from_world()) / self.threshold.powi(2),
            None => self.blocks().squared_error_of(index, self.relative(hypothesis, index)),
        }
    }

    /// A match's point from its camera's centre, in the axes of the rig and zoomed.
    pub(crate) fn relative(&self, hypothesis: &Hypothesis, index: usize) -> [f64; 3] {
        let ([x, y, z], origin, rows) = (self.store.entries[index].point, self.origin(index), hypothesis.projection());
        [0, 1, 2].map(|axis| rows[axis][0] * x + rows[axis][1] * y + rows[axis][2] * z + rows[axis][3] - origin[axis])
    }
}

/// A point amid these in the rig's frame. Near ones weigh more, so that one at infinity does no harm.
pub fn pivot(rig_from_world: &Pose, points: impl Iterator<Item = Point3<f64>>) -> Vector3<f64> {
    let (mut sum, mut weights) = (Vector3::zeros(), f64::MIN_POSITIVE);
    for point in points.map(|point| (*rig_from_world * point).coords) {
        let weight = (point.x.abs() + point.y.abs() + point.z.abs() + f64::EPSILON).recip();
        (sum, weights) = (sum + point * weight, weights + weight);
    }
    sum / weights
}

impl fmt::Debug for Matches<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Matches").field("len", &self.len()).finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::for_each_case;

    #[test]
    fn every_level_gives_the_errors_of_a_plain_projection() {
        for_each_case(|case, matches| {
            let (hypothesis, mut squares, mut consensus) = (case.hypothesis(matches), Vec::new(), Consensus::default());
            consensus.find(matches, &hypothesis, 1.0, &mut squares);
            matches.squared_errors(&hypothesis, &mut squares);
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
