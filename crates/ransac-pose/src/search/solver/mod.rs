//! Minimal solvers: from the fewest matches that fix a pose to the poses that fit them.

mod batch;
mod focal;
mod generalized;
mod gravity;
mod headings;
mod lines;
mod mixed;
mod p3p;
mod radial;
mod translation;
mod triangle;
mod two_focals;

use crate::geometry::Hypothesis;
use crate::matches::Matches;
use crate::search::sampler::Samples;
pub use batch::{Batch, SLOTS, rigid};
pub use focal::{P4pf, p4pf};
pub use generalized::{GeneralizedP3p, generalized_p3p};
pub use gravity::{GravityP2p, gravity_p2p};
pub use lines::{p1p2l, p2p1l, p3l};
pub use mixed::PointsAndLines;
pub use p3p::P3p;
pub use radial::{Radial, p5pfr, radial_p5p, radial_p6p};
pub use translation::Translation;
pub use two_focals::{P4pfxfy, p4pfxfy};

/// Makes hypotheses from samples, a batch at a time.
pub trait MinimalSolver {
    /// The number of matches in a sample, from 1 to 8.
    fn sample_size(&self) -> usize;

    /// Pushes every pose that fits each sample. `hypotheses` has room for eight a sample.
    fn solve(&mut self, matches: &Matches<'_>, samples: &Samples, hypotheses: &mut Vec<Hypothesis>);

    /// How many thresholds a right match may be off under a right hypothesis. More than 1 for a solver that takes an
    /// inexact measurement as exact. Default: 1.
    fn slack(&self) -> f64 {
        1.0
    }
}

/// Rough poses are good to about a tenth of this angle, in radians. A finer threshold needs exact ones.
const FINEST_FOR_ROUGH: f64 = 2e-4;

/// So few matches have so few right samples that none may be lost.
const FEWEST_FOR_ROUGH: usize = 13;

/// The share of right samples that the rough solver may lose.
const LOST_BY_ROUGH: f64 = 0.03;

fn rough_is_enough(matches: &Matches<'_>) -> bool {
    matches.problem.rows.len() >= FEWEST_FOR_ROUGH && matches.threshold_angle >= FINEST_FOR_ROUGH
}

/// A solver as the loop runs it.
pub enum Solver<'s> {
    /// P3P in `f32`.
    Rough,
    Exact(&'s mut dyn MinimalSolver),
}

impl<'s> Solver<'s> {
    /// The quickest P3P that serves these matches of one camera.
    pub fn p3p(matches: &Matches<'_>, exact: &'s mut P3p) -> Self {
        if matches.threshold_angle >= FINEST_FOR_ROUGH { Self::Rough } else { Self::Exact(exact) }
    }

    pub fn sample_size(&self) -> usize {
        if let Self::Exact(solver) = self { solver.sample_size() } else { 3 }
    }

    pub fn slack(&self) -> f64 {
        if let Self::Exact(solver) = self { solver.slack() } else { 1.0 }
    }

    /// The share of right samples that give no right hypothesis.
    pub fn losses(&self) -> f64 {
        if let Self::Rough = self { LOST_BY_ROUGH } else { 0.0 }
    }

    pub fn solve(&mut self, matches: &Matches<'_>, samples: &Samples, batch: &mut Batch) {
        batch.clear();
        match self {
            Self::Rough => p3p::solve_roughly(matches, samples, batch),
            Self::Exact(solver) => {
                solver.solve(matches, samples, &mut batch.exact);
                batch.load_exact(0);
            }
        }
    }
}
