//! The built-in sampler: uniform batches, with guided ones between them once those are worth their set-up.

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::combinations::Combinations;
use super::guide::Guide;
use super::neighbourhood::Neighbourhoods;
use super::ranking::{GROWTH_BY_NEIGHBOURS, GROWTH_BY_SCORE};
use super::{Draw, Progress, Sampler, Samples};
use crate::geometry::math::{choose, make_room};
use crate::matches::Matches;
use crate::problem::{Options, Sampling};

/// Trying so few samples costs little more than the rest of the call.
const FEW_SAMPLES: f64 = 256.0;

/// Ranking the scores costs about as much as one sample for every so many matches.
const MATCHES_RANKED_PER_SAMPLE: usize = 8;

/// The neighbourhoods cost about as much as so many triples for each match. Larger samples cost ten times as much.
const TRIPLES_PER_NEIGHBOURHOOD: f64 = 4.0;

/// A guide draws one batch in so many: while it is useful, and after.
const PERIODS: (usize, usize) = (2, 16);

/// The memory of the guides.
#[derive(Default)]
pub struct Guides {
    by_score: Guide,
    by_neighbours: Guide,
    neighbourhoods: Neighbourhoods,
    keyed: Vec<u128>,
}

impl Guides {
    pub fn reserve(&mut self, matches: usize) {
        self.by_score.reserve(matches);
        self.by_neighbours.reserve(matches);
        self.neighbourhoods.reserve(matches);
        make_room(&mut self.keyed, matches);
    }
}

pub struct Mixed<'a> {
    sampling: Sampling,
    random: Xoshiro256PlusPlus,
    guides: &'a mut Guides,
    all: Option<Combinations>,
    batches: usize,
}

impl<'a> Mixed<'a> {
    pub fn new(options: &Options, guides: &'a mut Guides) -> Self {
        guides.by_score.stop();
        guides.by_neighbours.stop();
        Self {
            sampling: options.sampling,
            random: Xoshiro256PlusPlus::seed_from_u64(options.seed),
            guides,
            all: None,
            batches: 0,
        }
    }

    /// Starts each other way of drawing once uniform samples have cost about as much as it will.
    fn escalate(&mut self, matches: &Matches<'_>, progress: &Progress<'_>, sample_size: usize) {
        let (is_mixed, spent) = (self.sampling == Sampling::Mixed, progress.iterations);
        let (all, left) = (choose(matches.len(), sample_size), (progress.max_iterations - spent) as f64);
        if is_mixed
            && matches.is_whole()
            && self.all.is_none()
            && all <= left
            && all <= FEW_SAMPLES.max(progress.remaining.min(2.0 * spent as f64))
        {
            self.all = Some(Combinations::new(matches.len()));
        }
        let is_vouched_for = self.vouches_for_best();
        let Guides { by_score, by_neighbours, neighbourhoods, keyed } = &mut *self.guides;
        let ranking_pays =
            is_mixed && spent > (matches.len() / MATCHES_RANKED_PER_SAMPLE).min(progress.max_iterations / 16);
        if let Some(scores) = matches.problem.scores
            && by_score.ranked != matches.len()
            && (ranking_pays || self.sampling == Sampling::Prosac)
        {
            by_score.start(matches, matches.rows().iter().map(|&row| scores[row as usize]), GROWTH_BY_SCORE, keyed);
        }
        let cost = TRIPLES_PER_NEIGHBOURHOOD * matches.len() as f64 / if sample_size > 3 { 10.0 } else { 1.0 };
        let is_hard =
            is_mixed && progress.remaining > 2.0 * cost && all > progress.max_iterations as f64 && !is_vouched_for;
        let they_pay = is_hard && spent as f64 >= cost.min(progress.max_iterations as f64 / 4.0);
        if by_neighbours.ranked != matches.len() && (they_pay || self.sampling == Sampling::Neighbourhood) {
            neighbourhoods.find(matches, &mut self.random);
            by_neighbours.start(matches, neighbourhoods.merits(), GROWTH_BY_NEIGHBOURS, keyed);
        }
    }
}

impl Sampler for Mixed<'_> {
    fn draw(&mut self, matches: &Matches<'_>, progress: &Progress<'_>, samples: &mut Samples) -> Draw {
        self.escalate(matches, progress, samples.sample_size());
        if let Some(all) = &mut self.all {
            all.fill(samples);
            return Draw::Systematic;
        }
        self.batches += 1;
        let Guides { by_score, by_neighbours, neighbourhoods, .. } = &mut *self.guides;
        let guides = [(by_score, false), (by_neighbours, true)].into_iter();
        let due = guides
            .filter(|(guide, _)| guide.ranked > 0 && guide.next_turn <= self.batches)
            .min_by_key(|(guide, _)| guide.next_turn);
        if let Some((guide, draws_together)) = due.filter(|_| self.batches % PERIODS.0 == 1) {
            let is_ranked = guide.fill(&mut self.random, matches, progress, samples);
            guide.next_turn = self.batches + if guide.is_useful(progress) { PERIODS.0 } else { PERIODS.1 };
            samples
                .iter_mut()
                .filter(|_| draws_together && is_ranked)
                .for_each(|sample| neighbourhoods.draw_together(&mut self.random, sample));
            return Draw::Guided;
        }
        samples.fill_at_random(&mut self.random, || matches.len());
        Draw::Uniform
    }

    // Neighbourhoods are geometry, and favour any dense object. Only scores are a second witness.
    fn vouches_for_best(&self) -> bool {
        self.guides.by_score.favours_best
    }
}
