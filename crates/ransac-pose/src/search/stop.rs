//! When to stop searching.

use super::sampler::rivals::{self, Rivals};
use super::sampler::{BATCH, Draw, Progress, Samples};
use super::{Budget, Finalist};
use crate::geometry::Deadline;
use crate::matches::Matches;
use crate::problem::{Error, Options, StopReason};

/// The solver takes so many samples for the price of one.
const SOLVER_LANES: usize = 8;

/// The time limit ends no search before so many samples.
const FEWEST_TIMED: usize = 32;

const DEFAULT_CONFIDENCE: f64 = 0.9999;

/// Unless a confidence is set, it holds for rivals so much larger than the best. That takes 3.4 times fewer triples,
/// and still usually finds one just as large.
const DEFAULT_MARGIN: f64 = 1.5;

/// Nor does the default prove, against a pose with so many inliers that it is no accident, the absence of a rival with
/// under this share of the matches. Uniform samples are too slow a way to find one, and the guides look for it.
pub const SOLID: usize = 48;
const SMALLEST_RIVAL: f64 = 1.0 / 15.0;

/// But the full proof is made where it takes no more samples than this, which is less than the rest of a call costs.
const CHEAP_PROOF: f64 = 40.0;

/// Up to so many samples, the default does not let a stale pose or misleading scores shorten its search further.
const CHEAP_DOUBT: f64 = 512.0;

/// Where scores or the initial pose back the best consensus too, a rival is as large by less than this factor only by
/// coincidence. It is ∛2, which halves the search for triples.
const VOUCHED_MARGIN: f64 = 1.26;

pub struct StopRule<'a> {
    options: &'a Options,
    deadline: Deadline,
    min_iterations: usize,
    pub max_iterations: usize,
    /// No smaller consensus is wanted.
    pub least_share: f64,
    sample_size: usize,
    /// The right samples to expect, for the confidence.
    hits: f64,
    pub iterations: usize,
    /// The uniform samples so far, and how many of them had each number of lines.
    uniform: usize,
    by_lines: [usize; 4],
    /// Uniform samples needed in all.
    needed: f64,
    /// A rival with a smaller share of inliers is not sought by them.
    pub sought_share: f64,
}

impl<'a> StopRule<'a> {
    /// `losses` is the share of right samples that the solver and the screen may lose.
    pub fn new(options: &'a Options, budget: Budget, sample_size: usize, losses: f64) -> Self {
        let Budget { min_iterations, max_iterations, deadline, least_share } = budget;
        let hits = options.confidence.map_or(-(1.0 - DEFAULT_CONFIDENCE).ln(), |confidence| -(1.0 - confidence).ln());
        // The screen may also lose any right sample that comes before one is to be expected.
        let hits = if losses > 0.0 { hits / (1.0 - losses) + 1.0 } else { hits };
        let (iterations, uniform, by_lines, needed) = (0, 0, [0; 4], f64::INFINITY);
        Self {
            options,
            deadline,
            min_iterations,
            max_iterations,
            least_share,
            sample_size,
            hits,
            iterations,
            uniform,
            by_lines,
            needed,
            sought_share: 0.0,
        }
    }

    /// The most samples for the next batch. The first are small, so that an easy problem has its pose, and the
    /// screen its standard, before many hypotheses are scored. The last is no larger than it need be.
    pub fn next_batch(&self) -> usize {
        let wanted = (self.needed - self.uniform as f64).max(self.min_iterations as f64 - self.iterations as f64);
        let size = ((wanted + 0.999) as usize).min(3 * self.iterations).clamp(1, BATCH).next_multiple_of(SOLVER_LANES);
        size.min(self.max_iterations - self.iterations)
    }

    pub fn progress<'b>(&self, finalists: &'b [Finalist]) -> Progress<'b> {
        let (remaining, best) = (self.needed - self.uniform as f64, finalists.first().map(|best| &best.consensus));
        Progress { iterations: self.iterations, max_iterations: self.max_iterations, remaining, best, finalists }
    }

    pub fn count(&mut self, matches: &Matches<'_>, draw: Draw, samples: &Samples) {
        self.iterations += samples.len();
        self.uniform += if draw == Draw::Uniform { samples.len() } else { 0 };
        for sample in samples.iter().take_while(|_| matches.problem.has_lines() && draw == Draw::Uniform) {
            self.by_lines[sample.iter().filter(|&&index| index >= matches.first_line()).count()] += 1;
        }
    }

    pub fn check_cancelled(&self) -> Result<(), Error> {
        if self.options.cancel.as_ref().is_some_and(|cancel| cancel.0()) { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Why to stop now, if so.
    pub fn reason(
        &mut self,
        matches: &Matches<'_>,
        best: Option<&Finalist>,
        is_vouched_for: bool,
    ) -> Option<StopReason> {
        let to_find = |inliers: f64| {
            self.hits / self.chance_of(matches, best, inliers.max(self.least_share * matches.total() as f64))
        };
        (self.needed, self.sought_share) = match best {
            // No consensus is larger than all the matches.
            Some(best) if best.consensus.count == matches.total() => (0.0, 0.0),
            Some(best) => {
                let (own, is_backed) = (best.distinct as f64, is_vouched_for || best.is_guess);
                let inliers = own * if is_backed { VOUCHED_MARGIN } else { 1.0 };
                // What backs a pose also turns the guides from its rivals, so those are not left to them.
                let least = if best.distinct >= SOLID && !is_backed { SMALLEST_RIVAL } else { 0.0 };
                let settled = to_find((inliers * DEFAULT_MARGIN).max(least * matches.total() as f64));
                let cheap = to_find(inliers).min(CHEAP_PROOF).max(to_find(own * DEFAULT_MARGIN).min(CHEAP_DOUBT));
                if self.options.confidence.is_some() { (to_find(inliers), 0.0) } else { (settled.max(cheap), least) }
            }
            None => (to_find(0.0).max(if self.hits > 0.0 { 0.0 } else { f64::INFINITY }), 0.0),
        };
        if self.uniform as f64 >= self.needed && self.iterations >= self.min_iterations {
            Some(StopReason::Confident)
        } else if self.iterations >= self.max_iterations {
            Some(StopReason::MaxIterations)
        } else {
            (self.iterations >= FEWEST_TIMED && self.deadline.has_passed()).then_some(StopReason::TimeLimit)
        }
    }

    /// The least share of inliers that the uniform samples so far would have found, if there is one.
    pub fn share_ruled_out(&self, matches: &Matches<'_>, best: Option<&Finalist>) -> Option<f64> {
        if best.is_some_and(|best| best.consensus.count == matches.total()) {
            return Some(1.0);
        }
        if matches.problem.has_lines() {
            return rivals::share_ruled_out(matches, &self.by_lines, self.hits);
        }
        // Each match of a sample must differ from the others, so the share is short of a power by that many.
        let (total, spare) = (matches.total() as f64, (self.sample_size - 1) as f64);
        let wanted = self.hits / self.uniform as f64 / self.chance_of(matches, best, total);
        (wanted <= 1.0)
            .then(|| (spare + (total - spare) * f64::from((wanted as f32).powf(1.0 / self.sample_size as f32))) / total)
            .map(|share| share.max(self.sought_share).min(1.0))
    }

    /// The chance that a uniform sample is all from a consensus of this size, of the kind least likely to be drawn.
    fn chance_of(&self, matches: &Matches<'_>, best: Option<&Finalist>, inliers: f64) -> f64 {
        if !matches.problem.has_lines() {
            let share = |taken: usize| ((inliers - taken as f64) / (matches.len() - taken) as f64).clamp(0.0, 1.0);
            return (0..self.sample_size).map(share).product();
        }
        let best = best.filter(|_| self.options.confidence.is_none());
        let rivals = Rivals::of_size(matches, inliers, best.map(|best| &best.consensus));
        rivals.likeliest_missed(&self.by_lines).1 / self.uniform.max(1) as f64
    }
}
