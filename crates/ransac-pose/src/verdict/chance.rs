//! Tells evidence from chance by the expected number of false alarms (Moisan and Stival, IJCV 2004).
//!
//! Suppose that the matches are all wrong. If each then lands within ε with probability p, the number of poses that
//! have k of n matches so close is at most NFA = C(n, s) (n − s) C(n − s, k − s) p^(k − s), for samples of s.

use std::f64::consts::{LN_10, PI};

use nalgebra::Vector3;

use crate::geometry::Hypothesis;
use crate::geometry::math::choose;
use crate::matches::Matches;

/// Where all the matches are inliers, no search picked them out. They are given this factor of trust, so that a
/// marker with noisy corners is still a pose.
const UNANIMITY: f64 = 10.0;

/// How much of the evidence to look at.
#[derive(Clone, Copy)]
pub struct Effort {
    inliers: usize,
    /// The chance of a hit is read from the nearest misses among so many wrong pairs.
    pairs: usize,
    misses: usize,
}

impl Effort {
    /// Takes microseconds, and settles a clear case.
    pub const GLANCE: Self = Self { inliers: 16, pairs: 64, misses: 4 };

    /// The greatest measures the density of the image's points to a quarter, down to a fiftieth of its width.
    pub fn greater(self) -> Option<Self> {
        [Self { inliers: 128, pairs: 1024, misses: 8 }, Self { inliers: 2048, pairs: 16_384, misses: 16 }]
            .into_iter()
            .find(|next| next.inliers > self.inliers)
    }
}

#[derive(Clone, Copy)]
pub struct Inlier {
    pub index: usize,
    /// In thresholds.
    pub error: f64,
}

pub struct Witness {
    pub inlier: Inlier,
    /// In the image, in thresholds.
    position: Vector3<f64>,
    /// To the nearest better witness.
    squared_gap: f64,
}

/// The inliers among the first matches, which are a fair sample of all.
pub struct Evidence {
    /// By ascending error.
    pub inliers: Vec<Inlier>,
    /// The same without those that only say again what a better one says.
    pub witnesses: Vec<Witness>,
    /// How many matches they were found among.
    pub examined: usize,
    /// The chance that a wrong match lands within ε thresholds, over ε².
    density: f64,
}

impl Evidence {
    pub fn new(matches: &Matches<'_>, hypothesis: &Hypothesis, row_errors: &[f64], effort: Effort) -> Self {
        let all =
            (0..matches.len()).map(|index| Inlier { index, error: row_errors[matches.row(index)] / matches.threshold });
        let mut inliers: Vec<_> = all.filter(|inlier| inlier.error <= 1.0).take(effort.inliers).collect();
        let examined = inliers.get(effort.inliers - 1).map_or(matches.len(), |last| last.index + 1);
        inliers.sort_unstable_by(|a, b| a.error.total_cmp(&b.error));
        let (density, squared_spacing) = spread(matches, hypothesis, effort);
        Self { witnesses: witnesses(matches, &inliers, squared_spacing), inliers, examined, density }
    }

    /// The least log10 NFA over the errors that the inliers have, for poses made from `sample_size` matches.
    pub fn log10_false_alarms(&self, matches: &Matches<'_>, sample_size: usize) -> f64 {
        let tests = choose(matches.len(), sample_size) * (matches.len() - sample_size) as f64;
        let others = self.examined.saturating_sub(sample_size);
        let (mut log_subsets, mut least) = (0.0, 0.0_f64);
        for (beyond, witness) in (1..).zip(self.witnesses.iter().skip(sample_size)) {
            // Wrong matches come in patches too, as from a similar window. Each is granted one wrong mate as near as
            // its nearest witness, which lands within ε with a chance of about ε² over the gap squared.
            let patchiness = 1.0 + (self.density * witness.squared_gap * matches.len() as f64).recip();
            log_subsets += (patchiness * (others + 1 - beyond) as f64 / beyond as f64).ln();
            // The fit has spread the errors of the matches beyond a sample over all of them.
            let log_chance =
                self.log_chance(witness.inlier.error * ((beyond + sample_size) as f64 / beyond as f64).sqrt());
            let trust = if beyond + sample_size == matches.len() { UNANIMITY.ln() } else { 0.0 };
            least = least.min(log_subsets + beyond as f64 * log_chance - trust);
        }
        (tests.ln() + least) / LN_10
    }

    /// The logarithm of the chance that a wrong match has at most this error.
    pub fn log_chance(&self, error: f64) -> f64 {
        (self.density * error * error).clamp(f64::EPSILON.powi(2), 1.0).ln()
    }
}

/// An inlier that repeats a keypoint or a point adds nothing. Nor does one that lies within the errors of another,
/// since whatever pose fits one fits both, unless the target is so small that all its keypoints are that close.
fn witnesses(matches: &Matches<'_>, inliers: &[Inlier], squared_spacing: f64) -> Vec<Witness> {
    let mut kept: Vec<Witness> = Vec::with_capacity(inliers.len());
    for &inlier in inliers {
        let entry = &matches.entries[inlier.index];
        let position = Vector3::from(matches.problem.observed(entry.row as usize)) / matches.threshold;
        let (mut is_echo, mut squared_gap) = (false, f64::INFINITY);
        for earlier in &kept {
            let other = &matches.entries[earlier.inlier.index];
            let square =
                if entry.view == other.view { (position - earlier.position).norm_squared() } else { f64::INFINITY };
            is_echo |= entry.repeats(other)
                | (square <= (2.0 * (inlier.error + earlier.inlier.error)).powi(2).min(squared_spacing));
            squared_gap = squared_gap.min(square);
        }
        kept.extend((!is_echo).then_some(Witness { inlier, position, squared_gap }));
    }
    kept
}

/// Pairs each keypoint with other matches' points, where those really project, and sees how near they come. Returns
/// the density, and about the squared distance from a keypoint to its nearest, were they spread evenly.
fn spread(matches: &Matches<'_>, hypothesis: &Hypothesis, Effort { pairs, misses, .. }: Effort) -> (f64, f64) {
    let count = matches.len().min(pairs.isqrt() * 4);
    let points: Vec<_> = (0..count).map(|index| matches.relative(hypothesis, index)).collect();
    let mut squares = Vec::with_capacity(pairs);
    for offset in 1..count.min(1 + pairs / count) {
        for (index, other) in (0..count).zip((offset..count).chain(0..offset)) {
            let (entry, partner) = (&matches.entries[index], &matches.entries[other]);
            if entry.view == partner.view && !entry.repeats(partner) {
                squares.push(matches.blocks.squared_error_of(index, points[other]));
            }
        }
    }
    // With too few pairs, take the points as spread over a steradian.
    let (spread_evenly, pairs) = (PI * matches.threshold_angle.powi(2), squares.len());
    let rank = misses.min(pairs / 2);
    if rank == 0 {
        return (spread_evenly, f64::INFINITY);
    }
    let (nearer, &mut median, _) = squares.select_nth_unstable_by(pairs / 2, f64::total_cmp);
    let square = *nearer.select_nth_unstable_by(rank - 1, f64::total_cmp).1;
    let density = if square.is_finite() { (rank as f64 / pairs as f64 / square).min(f64::MAX) } else { spread_evenly };
    (density, median / matches.len() as f64)
}
