//! The one RANSAC loop.

mod counting;
mod finalists;
mod growth;
pub mod local;
pub mod sampler;
pub mod scorer;
mod screen;
pub mod solver;
pub mod stages;
mod stop;

use crate::geometry::{Deadline, Hypothesis};
use crate::matches::Matches;
use crate::problem::{Error, Options, StopReason};
pub use finalists::{Contender, Contenders};
use finalists::{Finalist, Finalists};
pub use growth::Growth;
use local::Refiner;
use sampler::{Sampler, Samples};
use scorer::Scorer;
use screen::Screen;
use solver::{Batch, SLOTS, Solver};
use stop::StopRule;

/// Among so few matches, no sample may be precise enough to bring the others within the threshold.
const FEW_MATCHES: usize = 16;
const FEW_MATCHES_SLACK: f64 = 4.0;

/// The four stages of a search.
pub struct Search<'s> {
    pub sampler: &'s mut dyn Sampler,
    pub solver: Solver<'s>,
    pub scorer: &'s mut dyn Scorer,
    pub refiner: Option<&'s mut dyn Refiner>,
}

/// The limits on one search.
#[derive(Clone, Copy)]
pub struct Budget {
    pub min_iterations: usize,
    pub max_iterations: usize,
    pub deadline: Deadline,
    /// No smaller share of inliers is wanted.
    pub least_share: f64,
}

#[derive(Clone, Copy)]
pub struct Outcome {
    pub contenders: Contenders,
    pub iterations: usize,
    pub stop_reason: StopReason,
    /// A consensus with this share of the matches would have been found.
    pub share_ruled_out: Option<f64>,
}

impl Outcome {
    /// As if a search had found just this.
    pub fn of(contender: Contender) -> Self {
        Self {
            contenders: [Some(contender), None, None, None],
            iterations: 0,
            stop_reason: StopReason::NoSearch,
            share_ruled_out: None,
        }
    }
}

/// The loop's working memory.
pub struct Memory {
    samples: Samples,
    pub batch: Batch,
    screen: screen::Memory,
    finalists: finalists::Memory,
}

impl Default for Memory {
    fn default() -> Self {
        Self {
            samples: Samples::new(),
            batch: Batch::new(),
            screen: screen::Memory::new(),
            finalists: finalists::Memory::new(),
        }
    }
}

impl Memory {
    pub fn reserve(&mut self, matches: usize) {
        self.screen.reserve(matches);
        self.finalists.reserve(matches);
    }
}

impl Search<'_> {
    pub fn run(
        self,
        matches: &mut Matches<'_>,
        memory: &mut Memory,
        options: &Options,
        budget: Budget,
        guesses: &[Option<Hypothesis>],
    ) -> Result<Outcome, Error> {
        let (Self { sampler, mut solver, scorer, refiner }, Memory { samples, batch, screen, finalists }) =
            (self, memory);
        let (sample_size, growth) = (solver.sample_size(), Growth::new(options));
        let slack = solver.slack() * if matches.total() <= FEW_MATCHES { FEW_MATCHES_SLACK } else { 1.0 };
        let mut screen = Screen::new(screen, matches, options, sample_size, slack);
        let mut finalists = Finalists::new(finalists, sample_size, scorer, refiner.map(|refiner| refiner as _));
        let mut stop = StopRule::new(options, budget, sample_size, screen.false_rejections() + solver.losses());
        guesses.iter().flatten().for_each(|guess| finalists.start_from(matches, guess));

        let stop_reason = 'search: loop {
            if budget.max_iterations == 0 {
                break StopReason::MaxIterations;
            }
            samples.reset(sample_size, stop.next_batch());
            let draw = sampler.draw(matches, &stop.progress(finalists.all()), samples);
            if samples.is_empty() {
                break StopReason::Exhausted;
            }
            solver.solve(matches, samples, batch);
            stop.count(matches, draw, samples);
            for loaded in (SLOTS..).step_by(SLOTS) {
                screen.keep_promising(matches, batch, draw, &stop, finalists.best());
                finalists.consider(matches, batch, slack);
                if loaded >= batch.exact.len() {
                    break;
                }
                batch.load_exact(loaded);
            }
            stop.check_cancelled()?;
            loop {
                let reason = stop.reason(matches, finalists.best(), sampler.vouches_for_best());
                if reason != Some(StopReason::TimeLimit)
                    && growth.grows(matches, &mut finalists, stop.iterations, reason.is_some())
                {
                    screen.renew();
                    finalists.renew(matches, guesses);
                } else if let Some(reason) = reason {
                    break 'search reason;
                } else {
                    break;
                }
            }
        };
        finalists.reconsider_best(matches, if stop_reason == StopReason::TimeLimit { 0 } else { stop.iterations });
        // A larger consensus may have been found, and have lost by its errors.
        let largest = finalists.all().iter().skip(1).map(|other| other.consensus.count + 1).max().unwrap_or(0);
        let share_ruled_out = stop
            .share_ruled_out(matches, finalists.best())
            .map(|share| share.max(largest as f64 / matches.total() as f64));
        Ok(Outcome {
            contenders: finalists.into_contenders(matches),
            iterations: stop.iterations,
            stop_reason,
            share_ruled_out,
        })
    }

    /// Refines a guess from each of these angles off, with no search.
    pub fn draw_in(
        matches: &Matches<'_>,
        memory: &mut Memory,
        (scorer, refiner): (&mut dyn Scorer, &mut dyn Refiner),
        free_matches: usize,
        guess: &Hypothesis,
        angles: &[f64],
    ) -> Outcome {
        let mut finalists = Finalists::new(&mut memory.finalists, free_matches, scorer, Some(refiner));
        angles.iter().for_each(|&angle| finalists.draw_in(matches, guess, angle));
        Outcome {
            contenders: finalists.into_contenders(matches),
            iterations: 0,
            stop_reason: StopReason::NoSearch,
            share_ruled_out: None,
        }
    }
}
