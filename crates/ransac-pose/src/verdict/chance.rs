//! Tells evidence from chance by the expected number of false alarms (Moisan and Stival, IJCV 2004).
//!
//! Suppose that the matches are all wrong. If each then lands within ε with probability p, the number of poses that
//! have k of n matches so close is at most NFA = C(n, s) (n − s) C(n − s, k − s) p^(k − s), where s can be fitted.

use std::f64::consts::{LN_10, PI};

use super::evidence::{Evidence, MOST_INLIERS, SHOULDERS};
use super::misses::{nearest_misses, nearest_misses_of_points};
use crate::geometry::Hypothesis;
use crate::geometry::math::choose;
use crate::matches::witnesses::{FEWEST_NEIGHBOURS, Witness, redundancy};
use crate::matches::{Line, Matches};

/// Where all the matches are inliers, no search picked them out. They are given this factor of trust, and powers
/// of it where more than one can check the pose, so that a marker with noisy corners is still a pose.
const UNANIMITY: f64 = 4.0;

/// Right matches leave fewer near misses than this for each inlier, even with noise of half the threshold.
const CROWDED: f64 = 0.75;

/// A cloud of errors with this share inside the first shoulder, of all inside the second, has its scale near the
/// threshold.
const CONCENTRATED: f64 = 0.8;

/// Right matches that err together, as under a poor calibration, do so by hundredths of their spread in the image. A
/// lost tracker wanders by more than this share of it.
const WANDERING: f64 = 0.05;

/// How much of the evidence to look at.
#[derive(Clone, Copy)]
pub struct Effort {
    pub inliers: usize,
    /// The chance of a hit is read from the nearest misses among so many wrong pairs.
    pub pairs: usize,
    pub misses: usize,
}

impl Effort {
    /// The first takes a microsecond and settles a clear case. The last measures the density of the image's points to
    /// a quarter, down to a fiftieth of its width.
    pub const ALL: [Self; 3] = [
        Self { inliers: 16, pairs: 128, misses: 3 },
        Self { inliers: 128, pairs: 1024, misses: 8 },
        Self { inliers: MOST_INLIERS, pairs: 16_384, misses: 16 },
    ];
}

/// Where nearly all the matches are inliers: log10 NFA by their summed squared errors, were the keypoints anywhere
/// in the box that they span. This needs no pairs, and holds for a handful.
pub fn by_spread(matches: &Matches<'_>, evidence: &Evidence, free: usize) -> Option<f64> {
    let (count, outliers) = (evidence.witnesses.len(), evidence.examined - evidence.inliers.len());
    let beyond = count.checked_sub(free + 1)? + 1;
    let is_of_one_image = !matches.problem.has_lines() && matches.lone_view().is_some();
    if !is_of_one_image || outliers > 0 && (beyond < 2 || 3 * outliers > count) {
        return None;
    }
    // The errors must lie in a ball of twice `beyond` dimensions, and the keypoints lie in a box of this area.
    let (squares, area) =
        (evidence.witnesses.iter().map(|witness| witness.error.powi(2)).sum::<f64>(), 6.0 * evidence.spread);
    let (share, trust) = (
        (PI * squares / area).clamp(f64::EPSILON.powi(2), f64::MAX),
        if outliers == 0 { UNANIMITY.powi(beyond.min(4) as i32) } else { 1.0 },
    );
    let all = if evidence.examined == matches.len() { count + outliers } else { matches.len() };
    let tests = choose(all, free) * (all - free) as f64 * choose(count + outliers - free, outliers) / trust;
    let log_factorial = (2..=beyond).fold(1.0, |product, factor| f64::min(product * factor as f64, 1e300)).ln();
    Some((tests.ln() + beyond as f64 * share.ln() - log_factorial) / LN_10)
        .filter(|false_alarms| false_alarms.is_finite())
}

/// How likely a wrong match is to land near its keypoint.
#[derive(Clone, Copy)]
pub struct Chance {
    /// For a point within ε thresholds, over ε².
    of_points: f64,
    /// For a line, over ε. In a building, a wrong line often has the right direction.
    of_lines: f64,
    first_line: usize,
    /// How many matches are one draw of chance.
    redundancy: f64,
}

impl Chance {
    /// Pairs what was seen with other matches' points and lines, where those really project, and sees how near they
    /// come. `squares` is scratch.
    pub fn measure(
        matches: &Matches<'_>,
        hypothesis: &Hypothesis,
        evidence: &Evidence,
        effort: Effort,
        squares: &mut Vec<f64>,
    ) -> Self {
        let (lines, first_line) = (&matches.lines().all, matches.first_line());
        let of_points = nearest_misses_of_points(matches, hypothesis, effort, squares);
        let pose = hypothesis.camera_from_world();
        let of_lines = nearest_misses(lines.len(), effort, squares, |index, other| {
            let is_pair = !matches.tags(first_line + index).repeats(matches.tags(first_line + other));
            is_pair.then(|| {
                Line { ends: lines[index].ends, ..lines[other] }.squared_error(&pose) / matches.threshold.powi(2)
            })
        });
        // A lost tracker's matches are not anywhere, but all near where they started. Then the inliers must stand
        // out from the near misses, of which one deviation is forgiven.
        let near_misses = evidence.near_misses.map(|count| count as f64 - (count as f64).sqrt());
        let density = |ring: usize| near_misses[ring] / evidence.examined as f64 / (SHOULDERS[ring].powi(2) - 1.0);
        let [inner, outer] = evidence.near_misses.map(|count| (count + evidence.inliers.len()) as f64);
        let is_concentrated = inner >= FEWEST_NEIGHBOURS as f64 && inner > CONCENTRATED * outer;
        let is_narrow = is_concentrated && SHOULDERS[0] < WANDERING * evidence.spread.sqrt();
        // Where wrong matches are a smooth field, as flow is, a pose that touches it fits a whole patch at once.
        let is_crowded = inner >= FEWEST_NEIGHBOURS as f64 && near_misses[0] > CROWDED * evidence.inliers.len() as f64;
        let is_near = |index: &usize| f64::from(evidence.errors[*index]) < SHOULDERS[0].powi(2);
        let near = (0..evidence.examined.min(matches.len())).filter(is_near);
        let redundancy = if is_crowded && !is_narrow { redundancy(matches, hypothesis, near) } else { 1.0 };
        // One cloud of errors, with hardly any farther out, is right matches under too tight a threshold, unless it is
        // both wide and smooth.
        let beyond = (outer - inner) / evidence.examined as f64 / (SHOULDERS[1].powi(2) - SHOULDERS[0].powi(2));
        let crowding = if is_concentrated && redundancy == 1.0 { beyond } else { density(0).max(density(1)) };
        // With too few pairs, take the matches as spread over a steradian.
        Self {
            redundancy,
            of_points: of_points
                .map_or(PI * matches.threshold_angle.powi(2), |(share, square)| share / square)
                .max(crowding)
                .min(f64::MAX),
            of_lines: of_lines.map_or(matches.threshold_angle, |(share, square)| share / square.sqrt()).min(f64::MAX),
            first_line,
        }
    }

    /// The chance that a wrong match of this one's kind has at most this error.
    pub fn of(&self, witness: &Witness, error: f64) -> f64 {
        let chance =
            if witness.index < self.first_line { self.of_points * error * error } else { self.of_lines * error };
        chance.clamp(f64::EPSILON.powi(2), 1.0)
    }

    /// The least log10 NFA over the errors that the witnesses have, where `free` matches can be fitted.
    pub fn log10_false_alarms(&self, matches: &Matches<'_>, evidence: &Evidence, free: usize) -> f64 {
        let (total, is_unanimous) = (matches.total(), evidence.inliers.len() == matches.total());
        let tests = choose(total.max(free), free) * total.saturating_sub(free).max(1) as f64;
        let others = evidence.examined.saturating_sub(free);
        let (mut subsets, mut log_subsets, mut least, mut lines) = (1.0, 0.0, 0.0_f64, 0.0);
        for (beyond, witness) in (1..).zip(evidence.witnesses.iter().skip(free)) {
            // Wrong matches come in patches too, as from a similar window. Each is granted one wrong mate as near as
            // its nearest witness, which lands within ε with a chance of about ε² over the gap squared.
            let is_line = witness.index >= self.first_line;
            let patchiness =
                if is_line { 1.0 } else { 1.0 + (self.of_points * witness.squared_gap * total as f64).recip() };
            subsets *= patchiness * (others + 1 - beyond) as f64 / beyond as f64;
            if !(1e-100..1e100).contains(&subsets) {
                (subsets, log_subsets) = (1.0, log_subsets + subsets.ln());
            }
            // The fit has spread the errors of the matches beyond the free ones over all of them.
            let error = witness.error * ((beyond + free) as f64 / beyond as f64).sqrt();
            let log_chance = |chance: f64| chance.clamp(f64::EPSILON.powi(2), 1.0).ln();
            lines += f64::from(is_line);
            let of_lines = if lines > 0.0 { lines * log_chance(self.of_lines * error) } else { 0.0 };
            let trust = if is_unanimous && beyond + free == evidence.witnesses.len() { UNANIMITY } else { 1.0 };
            least = least.min(
                log_subsets
                    + (subsets / trust).ln()
                    + (beyond as f64 - lines) * log_chance(self.of_points * error * error)
                    + of_lines,
            );
        }
        (tests.ln() + least / self.redundancy) / LN_10
    }
}
