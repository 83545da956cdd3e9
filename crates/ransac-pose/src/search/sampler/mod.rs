//! Samplers: which matches to make the next hypotheses from.

mod combinations;
mod guide;
pub mod kinds;
mod mixed;
mod neighbourhood;
mod ranking;
pub mod rivals;
mod samples;

use super::Finalist;
use crate::matches::{Consensus, Matches};
pub use mixed::{Guides, Mixed};
pub use samples::{BATCH, LARGEST_SAMPLE, Samples};

/// Draws samples, a batch at a time.
pub trait Sampler {
    /// Fills `samples`, which comes empty, and says how they were drawn. Leaving it empty ends the search.
    fn draw(&mut self, matches: &Matches<'_>, progress: &Progress<'_>, samples: &mut Samples) -> Draw;

    /// Whether evidence from outside the geometry, such as scores, backs the best consensus so far. That halves the
    /// search for a rival. Default: false.
    fn vouches_for_best(&self) -> bool {
        false
    }
}

/// How a batch was drawn, which decides what its failure proves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Draw {
    /// Every match was as likely as any other. Only such samples count toward the confidence.
    Uniform,
    /// Some matches were preferred.
    Guided,
    /// The samples are part of a list of all there are, so none is rejected early.
    Systematic,
}

/// How far the search has come.
#[derive(Clone, Copy, Debug)]
pub struct Progress<'a> {
    pub(crate) iterations: usize,
    pub(crate) max_iterations: usize,
    pub(crate) remaining: f64,
    pub(crate) best: Option<&'a Consensus>,
    pub(crate) finalists: &'a [Finalist],
}

impl Progress<'_> {
    /// The samples drawn so far.
    #[must_use]
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The most samples that the search will draw.
    #[must_use]
    pub fn max_iterations(&self) -> usize {
        self.max_iterations
    }

    /// The uniform samples still needed for the confidence, unless a better pose turns up. May be infinite.
    #[must_use]
    pub fn remaining(&self) -> f64 {
        self.remaining
    }

    fn will_reach_cap(&self) -> bool {
        self.remaining > (self.max_iterations - self.iterations) as f64
    }

    /// Whether this match is an inlier of the best pose so far.
    #[must_use]
    pub fn is_inlier(&self, index: usize) -> bool {
        self.best.is_some_and(|best| best.contains(index))
    }
}
