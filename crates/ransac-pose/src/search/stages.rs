//! The four stages of the search, for those who want to replace one.
//!
//! ```
//! use ransac_pose::stages::{Hypothesis, Matches, Scorer, Stages};
//! use ransac_pose::{Camera, Options, Problem};
//!
//! /// Counts the matches within half the threshold.
//! struct Strict;
//!
//! impl Scorer for Strict {
//!     fn score(&mut self, _: &Matches<'_>, _: &Hypothesis, squared_errors: &[f32]) -> f64 {
//!         squared_errors.iter().filter(|&&square| square < 0.25).count() as f64
//!     }
//! }
//!
//! let camera: Camera = "SIMPLE_PINHOLE 640 480 500 320 240".parse()?;
//! let points = [[0.0, 0.0, 5.0], [1.0, 0.0, 4.0], [0.0, 1.0, 6.0], [-1.0, -1.0, 5.0], [2.0, 1.0, 7.0]];
//! let pixels = points.map(|[x, y, z]| [320.0 + 500.0 * x / z, 240.0 + 500.0 * y / z]);
//! let problem = Problem::new(&pixels, &points, &camera);
//! let estimate = problem.estimate_with(&Options::new(), Stages::new().scorer(&mut Strict))?;
//! assert_eq!(estimate.num_inliers(), 5);
//! # Ok::<(), ransac_pose::Error>(())
//! ```

use std::fmt;

pub use crate::geometry::Hypothesis;
pub use crate::matches::Matches;
pub use crate::search::local::Refiner;
pub use crate::search::sampler::{Draw, Progress, Sampler, Samples};
pub use crate::search::scorer::Scorer;
pub use crate::search::solver::MinimalSolver;

/// Replacements for some of the built-in stages. The final refinement and the verdict stay the same.
#[derive(Default)]
#[must_use]
pub struct Stages<'s> {
    pub(crate) sampler: Option<&'s mut dyn Sampler>,
    pub(crate) solver: Option<&'s mut dyn MinimalSolver>,
    pub(crate) scorer: Option<&'s mut dyn Scorer>,
    pub(crate) refiner: Option<&'s mut dyn Refiner>,
}

impl<'s> Stages<'s> {
    /// No replacements.
    pub fn new() -> Self {
        Self::default()
    }

    /// Draws the samples.
    pub fn sampler(self, sampler: &'s mut dyn Sampler) -> Self {
        Self { sampler: Some(sampler), ..self }
    }

    /// Makes hypotheses from them.
    pub fn solver(self, solver: &'s mut dyn MinimalSolver) -> Self {
        Self { solver: Some(solver), ..self }
    }

    /// Compares the hypotheses.
    pub fn scorer(self, scorer: &'s mut dyn Scorer) -> Self {
        Self { scorer: Some(scorer), ..self }
    }

    /// Improves the best of them.
    pub fn refiner(self, refiner: &'s mut dyn Refiner) -> Self {
        Self { refiner: Some(refiner), ..self }
    }
}

impl Stages<'_> {
    pub(crate) fn is_custom(&self) -> bool {
        self.sampler.is_some() || self.solver.is_some() || self.scorer.is_some() || self.refiner.is_some()
    }
}

impl fmt::Debug for Stages<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Stages").finish_non_exhaustive()
    }
}
