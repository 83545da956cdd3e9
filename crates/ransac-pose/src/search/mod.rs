//! The one RANSAC loop.

mod finalists;
pub mod local;
pub mod sampler;
pub mod scorer;
mod screen;
pub mod solver;
pub mod stages;
mod stop;
mod strides;

use crate::geometry::Hypothesis;
use crate::matches::Matches;
use crate::problem::Error;
use crate::problem::Options;
use crate::problem::StopReason;
use crate::search::local::Refiner;
use crate::search::sampler::{BATCH, Sampler, Samples};
use crate::search::scorer::Scorer;
use crate::search::solver::MinimalSolver;
pub use finalists::{Finalist, Finalists};
use screen::Screen;
pub use stop::Budget;
use stop::StopRule;

/// Three quadrics meet in eight points, and no minimal solver of a pose has many more.
const POSES_PER_SAMPLE: usize = 8;

/// Among so few matches, no sample may be precise enough to bring the others within the threshold.
const FEW_MATCHES: usize = 16;
const FEW_MATCHES_SLACK: f64 = 4.0;

/// The four stages of a search.
pub struct Search<'s> {
    pub sampler: &'s mut dyn Sampler,
    pub solver: &'s mut dyn MinimalSolver,
    pub scorer: &'s mut dyn Scorer,
    pub refiner: &'s mut dyn Refiner,
}

pub struct Outcome {
    /// The best first.
    pub finalists: Vec<Finalist>,
    pub iterations: usize,
    pub stop_reason: StopReason,
}

impl Search<'_> {
    /// Allocates before the loop, and not in it.
    pub fn run(
        self,
        matches: &Matches<'_>,
        options: &Options,
        budget: Budget,
        guess: Option<Hypothesis>,
    ) -> Result<Outcome, Error> {
        let Self { sampler, solver, scorer, refiner } = self;
        let (sample_size, slack) =
            (solver.sample_size(), solver.slack() * if matches.len() <= FEW_MATCHES { FEW_MATCHES_SLACK } else { 1.0 });
        let mut samples = Samples::new(sample_size);
        let mut hypotheses = Vec::with_capacity(BATCH * POSES_PER_SAMPLE);
        let mut screen = Screen::new(matches, options, sample_size, slack, budget.max_iterations);
        let mut finalists = Finalists::new(matches, options, sample_size, scorer, refiner);
        let mut stop = StopRule::new(matches, options, sample_size, screen.false_rejections(), budget);
        if let Some(guess) = guess {
            finalists.start_from(&guess);
        }

        let stop_reason = loop {
            samples.reset(stop.next_batch());
            let draw = sampler.draw(matches, &stop.progress(finalists.best()), &mut samples);
            if samples.is_empty() {
                break StopReason::Exhausted;
            }
            hypotheses.clear();
            solver.solve(matches, &samples, &mut hypotheses);
            stop.count(draw, samples.len());
            screen.keep_promising(&mut hypotheses, draw, stop.iterations, finalists.best());
            finalists.consider(&hypotheses, slack);
            if let Some(reason) = stop.reason(finalists.best(), sampler.vouches_for_best())? {
                break reason;
            }
        };
        Ok(Outcome { finalists: finalists.into_vec(), iterations: stop.iterations, stop_reason })
    }
}
