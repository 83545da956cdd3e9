//! How much independent evidence a set of matches holds. The stop rule, the test against chance and the covariance
//! all ask here.
//!
//! A match says nothing new where it repeats another's keypoint or point, in any camera of a rig. It says little where
//! it lies so close to another that any pose fits both or neither, or where its error is also its neighbours'.

use nalgebra::Vector3;

use super::{Consensus, Matches, Tags};
use crate::geometry::Hypothesis;

/// How many inliers there are when a keypoint or a point counts once. `used` is scratch.
pub fn distinct(matches: &Matches<'_>, consensus: &Consensus, used: &mut Vec<u8>) -> usize {
    const KEYPOINT: u8 = 1;
    const LANDMARK: u8 = 2;
    if !matches.has_repeats() {
        return consensus.count;
    }
    used.clear();
    used.resize(matches.index_bound(), 0);
    consensus.indices().fold(0, |distinct, index| {
        let Tags { keypoint, landmark } = matches.tags(index);
        let is_new = u8::from(used[keypoint as usize] & KEYPOINT | used[landmark as usize] & LANDMARK == 0);
        used[keypoint as usize] |= KEYPOINT * is_new;
        used[landmark as usize] |= LANDMARK * is_new;
        distinct + usize::from(is_new)
    })
}

/// An inlier, with what tells it from others.
#[derive(Clone, Copy)]
pub struct Witness {
    pub index: usize,
    /// In thresholds, like the position.
    pub error: f64,
    /// In the image. For a line, that of its first end.
    pub position: Vector3<f64>,
    /// To the nearest better witness.
    pub squared_gap: f64,
    tags: Tags,
    /// Its camera, or none for a line.
    view: Option<u32>,
}

impl Witness {
    pub fn new(matches: &Matches<'_>, index: usize, error: f64) -> Self {
        let (position, view) = match matches.rows().get(index) {
            Some(&row) => (matches.problem.observed(row as usize), Some(matches.problem.view_of(row as usize) as u32)),
            None => {
                let [[u, v], _] =
                    matches.problem.segments2d[matches.lines().rows[index - matches.first_line()] as usize];
                ([u, v, 0.0], None)
            }
        };
        let position = Vector3::from(position) * matches.threshold.recip();
        Self { index, error, position, squared_gap: f64::INFINITY, tags: matches.tags(index), view }
    }

    /// How far apart the two are seen, in thresholds squared.
    #[inline(always)]
    fn squared_distance(&self, other: &Self, matches: &Matches<'_>, hypothesis: &Hypothesis) -> f64 {
        match (self.view, other.view) {
            (Some(own), Some(theirs)) if own == theirs => (self.position - other.position).norm_squared(),
            _ => self.squared_distance_across(other, matches, hypothesis),
        }
    }

    #[cold]
    fn squared_distance_across(&self, other: &Self, matches: &Matches<'_>, hypothesis: &Hypothesis) -> f64 {
        let squared_angle = match (matches.line(self.index), matches.line(other.index)) {
            // In two cameras of a rig, by how far apart the points are.
            (None, None) => {
                let distance = Vector3::from(matches.relative(hypothesis, self.index)).norm_squared();
                (matches.point(self.index) - matches.point(other.index)).norm_squared() / distance
            }
            // Two pieces of one edge, by how far the one's ends are from the other's line.
            (Some(own), Some(theirs)) => {
                own.ends.iter().map(|[ray, ..]| theirs.seen_normal().dot(&Vector3::from(ray.0)).powi(2)).sum()
            }
            _ => f64::INFINITY,
        };
        squared_angle / matches.threshold_angle.powi(2)
    }
}

/// Replaces `kept` by the inliers, which come by ascending error, without those that only echo a better one. None is
/// an echo from further than `squared_spacing`, since on a small target all keypoints lie within each other's errors.
pub fn independent(
    matches: &Matches<'_>,
    hypothesis: &Hypothesis,
    inliers: &[Witness],
    squared_spacing: f64,
    kept: &mut Vec<Witness>,
) {
    kept.clear();
    for inlier in inliers {
        let (mut is_echo, mut squared_gap) = (false, f64::INFINITY);
        for earlier in kept.iter() {
            let (square, reach) =
                (inlier.squared_distance(earlier, matches, hypothesis), 2.0 * (inlier.error + earlier.error));
            is_echo |= inlier.tags.repeats(earlier.tags) | ((square <= reach * reach) & (square <= squared_spacing));
            squared_gap = if square < squared_gap { square } else { squared_gap };
        }
        if !is_echo {
            kept.push(Witness { squared_gap, ..*inlier });
        }
    }
}

/// Cells across and down. Fewer would leave their variance uncertain, and more would cut through smooth errors.
const CELLS: usize = 6;

/// Among fewer matches than this, hardly two share a cell.
pub const FEWEST_NEIGHBOURS: usize = 48;

/// How many of these points hold the evidence of one independent match, by their errors under a hypothesis.
pub fn redundancy(matches: &Matches<'_>, hypothesis: &Hypothesis, indices: impl Iterator<Item = usize> + Clone) -> f64 {
    let problem = matches.problem;
    let some = indices.clone().take(FEWEST_NEIGHBOURS);
    let mut neighbours = Neighbours::around(some.map(|index| problem.observed(matches.row(index))));
    for (index, row) in indices.map(|index| (index, matches.row(index))) {
        let [across, down, depth] = matches.blocks().products(index, matches.relative(hypothesis, index));
        let [u, v, _] = problem.observed(row);
        neighbours.add(problem.view_of(row), [u, v], [across / depth, down / depth]);
    }
    neighbours.redundancy(1.0)
}

/// Neighbours' errors count as moving together only beyond so many deviations of what independent ones show.
const SIGNIFICANT: f64 = 3.0;

/// Sums of errors over cells of the image, which show how far neighbours' errors move together.
pub struct Neighbours {
    corner: [f64; 2],
    per_cell: [f64; 2],
    /// The summed errors, and their summed squares.
    cells: [[f64; 3]; CELLS * CELLS],
}

impl Neighbours {
    /// Cells over the box that these observations span.
    pub fn around(observed: impl Iterator<Item = [f64; 3]>) -> Self {
        let (mut low, mut high) = ([f64::INFINITY; 2], [f64::NEG_INFINITY; 2]);
        observed.for_each(|[u, v, _]| (low, high) = ([low[0].min(u), low[1].min(v)], [high[0].max(u), high[1].max(v)]));
        let per_cell = [0, 1].map(|axis| CELLS as f64 / (high[axis] - low[axis]));
        Self { corner: low, per_cell, cells: [[0.0; 3]; CELLS * CELLS] }
    }

    #[inline(always)]
    pub fn add(&mut self, view: usize, position: [f64; 2], [u, v]: [f64; 2]) {
        let cell = |axis: usize| {
            usize::from(((position[axis] - self.corner[axis]) * self.per_cell[axis]) as u8).min(CELLS - 1)
        };
        let sums = &mut self.cells[(cell(0) + CELLS * cell(1) + view) % (CELLS * CELLS)];
        *sums = [sums[0] + u, sums[1] + v, sums[2] + (u * u + v * v)];
    }

    /// How many matches hold the evidence of one independent match, if all the matches are `thinning` times as many
    /// as were added. It is the ratio of the cluster-robust variance to the plain one.
    pub fn redundancy(&self, thinning: f64) -> f64 {
        let (mut together, mut alone, mut squares) = (0.0, 0.0, 0.0);
        for [u, v, own] in self.cells {
            (together, alone, squares) = (together + u * u + v * v, alone + own, squares + own * own);
        }
        // The fit takes up three cells' worth of any error that they share.
        let filled = alone * alone / squares;
        let excess = together / (1.0 - 3.0 / filled).max(0.5) - alone;
        if excess > SIGNIFICANT * squares.sqrt() { 1.0 + thinning * excess / alone } else { 1.0 }
    }
}
