//! The built-in sampler: uniform batches, with guided ones between them once those are worth their set-up.

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::combinations::Combinations;
use super::guide::Guide;
use super::{Draw, Progress, Sampler, Samples};
use crate::geometry::math::choose;
use crate::matches::Matches;
use crate::problem::{Options, Sampling};

/// Trying so few samples costs less than the rest of the call.
const FEW_SAMPLES: f64 = 256.0;

/// Ranking the scores costs about as much as one sample for every so many matches.
const MATCHES_RANKED_PER_SAMPLE: usize = 8;

/// The trees cost about as much as so many samples for each match.
const TREE_SAMPLES_PER_MATCH: usize = 8;

/// A guide draws one batch in so many: while it is useful, and after.
const PERIODS: (usize, usize) = (2, 16);

pub struct Mixed {
    sampling: Sampling,
    random: Xoshiro256PlusPlus,
    by_score: Option<Guide>,
    by_neighbours: Option<Guide>,
    all: Option<Combinations>,
    batches: usize,
}

impl Mixed {
    pub fn new(options: &Options) -> Self {
        let random = Xoshiro256PlusPlus::seed_from_u64(options.seed);
        Self { sampling: options.sampling, random, by_score: None, by_neighbours: None, all: None, batches: 0 }
    }

    /// Starts each other way of drawing once uniform samples have cost about as much as it will.
    fn escalate(&mut self, matches: &Matches<'_>, progress: &Progress<'_>, sample_size: usize) {
        let (is_mixed, spent) = (self.sampling == Sampling::Mixed, progress.iterations);
        let left = (progress.max_iterations - spent) as f64;

        let all = choose(matches.len(), sample_size);
        if is_mixed
            && self.all.is_none()
            && all <= left
            && all <= FEW_SAMPLES.max(progress.remaining.min(2.0 * spent as f64))
        {
            self.all = Some(Combinations::new());
        }
        let ranking_pays =
            is_mixed && spent > (matches.len() / MATCHES_RANKED_PER_SAMPLE).min(progress.max_iterations / 16);
        if let (Some(scores), None) = (matches.problem.scores, &self.by_score)
            && (ranking_pays || self.sampling == Sampling::Prosac)
        {
            self.by_score = Some(Guide::new(matches.entries.iter().map(|entry| scores[entry.row as usize])));
        }
        let is_hard =
            is_mixed && progress.will_reach_cap() && all > progress.max_iterations as f64 && !self.vouches_for_best();
        let trees_pay = is_hard && spent >= (TREE_SAMPLES_PER_MATCH * matches.len()).min(progress.max_iterations / 4);
        if self.by_neighbours.is_none() && (trees_pay || self.sampling == Sampling::Neighbourhood) {
            self.by_neighbours = Some(Guide::by_neighbours(matches));
        }
    }
}

impl Sampler for Mixed {
    fn draw(&mut self, matches: &Matches<'_>, progress: &Progress<'_>, samples: &mut Samples) -> Draw {
        self.escalate(matches, progress, samples.sample_size());
        if let Some(all) = &mut self.all {
            all.fill(matches.len(), samples);
            return Draw::Systematic;
        }
        self.batches += 1;
        let guides = self.by_score.iter_mut().chain(&mut self.by_neighbours);
        let due = guides.filter(|guide| guide.next_turn <= self.batches).min_by_key(|guide| guide.next_turn);
        if let Some(guide) = due.filter(|_| self.batches % PERIODS.0 == 1) {
            guide.fill(&mut self.random, matches, progress, samples);
            guide.next_turn = self.batches + if guide.is_useful(progress) { PERIODS.0 } else { PERIODS.1 };
            return Draw::Guided;
        }
        samples.fill_at_random(&mut self.random, || matches.len());
        Draw::Uniform
    }

    // Neighbourhoods are geometry, and favour any dense object. Only scores are a second witness.
    fn vouches_for_best(&self) -> bool {
        self.by_score.as_ref().is_some_and(|guide| guide.favours_best)
    }
}
