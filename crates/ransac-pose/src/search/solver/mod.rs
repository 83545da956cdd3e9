//! Minimal solvers: from the fewest matches that fix a pose to the poses that fit them.

mod focal;
mod generalized;
mod gravity;
mod lines;
mod p3p;
mod radial;
mod triangle;
mod two_focals;

use crate::geometry::Hypothesis;
use crate::matches::Matches;
use crate::search::sampler::Samples;
pub use focal::{P4pf, p4pf};
pub use generalized::{GeneralizedP3p, generalized_p3p};
pub use gravity::{GravityP2p, gravity_p2p};
pub use lines::{p1p2l, p2p1l, p3l};
pub use p3p::P3p;
pub use radial::{p5pfr, radial_p5p};
pub use two_focals::p4pfxfy;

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
