//! When to stop searching.

use std::time::Instant;

use super::Finalist;
use crate::matches::Matches;
use crate::problem::Error;
use crate::problem::Options;
use crate::problem::StopReason;
use crate::search::sampler::{BATCH, Draw, Progress};

/// The widest vector solves so many samples for the price of one.
const SOLVER_LANES: usize = 8;

/// Where scores or the initial pose back the best consensus too, a rival is as large by less than this factor only by
/// coincidence. The full confidence then holds for rivals so much larger: ∛2, which halves the search for triples.
const VOUCHED_MARGIN: f64 = 1.26;

/// The limits on one search.
#[derive(Clone, Copy)]
pub struct Budget {
    pub max_iterations: usize,
    pub deadline: Option<Instant>,
}

pub struct StopRule<'a> {
    options: &'a Options,
    budget: Budget,
    matches: usize,
    sample_size: usize,
    false_rejections: f64,
    pub iterations: usize,
    uniform: usize,
    /// Uniform samples needed in all.
    needed: f64,
}

impl<'a> StopRule<'a> {
    pub fn new(
        matches: &Matches<'_>,
        options: &'a Options,
        sample_size: usize,
        false_rejections: f64,
        budget: Budget,
    ) -> Self {
        Self {
            options,
            budget,
            matches: matches.len(),
            sample_size,
            false_rejections,
            iterations: 0,
            uniform: 0,
            needed: f64::INFINITY,
        }
    }

    /// The most samples for the next batch. The first are small, so that an easy problem has its pose, and the
    /// screen its standard, before many hypotheses are scored. The last is no larger than it need be.
    pub fn next_batch(&self) -> usize {
        let wanted =
            (self.needed - self.uniform as f64).max(self.options.min_iterations as f64 - self.iterations as f64);
        let size = (wanted.ceil() as usize).min(3 * self.iterations).clamp(1, BATCH).next_multiple_of(SOLVER_LANES);
        size.min(self.budget.max_iterations - self.iterations)
    }

    pub fn progress<'b>(&self, best: Option<&'b Finalist>) -> Progress<'b> {
        let (remaining, best) = (self.needed - self.uniform as f64, best.map(|best| &best.consensus));
        Progress { iterations: self.iterations, max_iterations: self.budget.max_iterations, remaining, best }
    }

    pub fn count(&mut self, draw: Draw, samples: usize) {
        self.iterations += samples;
        self.uniform += if draw == Draw::Uniform { samples } else { 0 };
    }

    /// Why to stop now, if so.
    pub fn reason(&mut self, best: Option<&Finalist>, is_vouched_for: bool) -> Result<Option<StopReason>, Error> {
        if self.options.cancel.as_ref().is_some_and(|cancel| cancel.0()) {
            return Err(Error::Cancelled);
        }
        if let Some(best) = best {
            let margin = if is_vouched_for || best.is_guess { VOUCHED_MARGIN } else { 1.0 };
            self.needed = self.samples_to_find(best.distinct as f64 * margin);
        }
        Ok(if self.uniform as f64 >= self.needed && self.iterations >= self.options.min_iterations {
            Some(StopReason::Confident)
        } else if self.iterations >= self.budget.max_iterations {
            Some(StopReason::MaxIterations)
        } else {
            self.budget
                .deadline
                .filter(|&deadline| self.iterations >= BATCH && Instant::now() >= deadline)
                .map(|_| StopReason::TimeLimit)
        })
    }

    /// The uniform samples that find a consensus of this size with the confidence asked for.
    fn samples_to_find(&self, inliers: f64) -> f64 {
        let share = |taken: usize| ((inliers - taken as f64) / (self.matches - taken) as f64).clamp(0.0, 1.0);
        let all_right: f64 = (0..self.sample_size).map(share).product();
        let hits = -(1.0 - self.options.confidence).ln();
        // The early test loses a share of the right samples, and may lose any that comes before one is to be expected.
        if self.false_rejections > 0.0 {
            (hits / (1.0 - self.false_rejections) + 1.0) / all_right
        } else {
            hits / all_right
        }
    }
}
