//! A source of guided samples, which turns to the other matches once its favourites have a pose.

use rand::Rng;

use super::neighbourhood::Neighbourhoods;
use super::ranking::Ranking;
use super::{Progress, Samples};
use crate::matches::Matches;

/// Once the top of the ranking is explained, one batch in so many still comes from there, to improve on that pose.
const WHOLE_PERIOD: usize = 4;

/// While uniform samples need so many times what has been spent, a guide may still shorten the search much.
const FAR_FROM_DONE: f64 = 4.0;

pub struct Guide {
    whole: Ranking,
    /// Without the inliers of the best pose. They may be a dense decoy's, and hide a larger consensus below them.
    rest: Ranking,
    neighbourhoods: Option<Neighbourhoods>,
    pub favours_best: bool,
    /// The size of the consensus that was last asked about.
    best_count: usize,
    turns: usize,
    pub next_turn: usize,
}

impl Guide {
    pub fn new(merits: impl Iterator<Item = f64>) -> Self {
        let whole = Ranking::new(merits);
        Self {
            rest: whole.clone(),
            whole,
            neighbourhoods: None,
            favours_best: false,
            best_count: 0,
            turns: 0,
            next_turn: 0,
        }
    }

    pub fn by_neighbours(matches: &Matches<'_>) -> Self {
        let (neighbourhoods, merits) = Neighbourhoods::new(matches);
        Self { neighbourhoods: Some(neighbourhoods), ..Self::new(merits.into_iter()) }
    }

    pub fn fill(
        &mut self,
        random: &mut impl Rng,
        matches: &Matches<'_>,
        progress: &Progress<'_>,
        samples: &mut Samples,
    ) {
        if let Some(best) = progress.best.filter(|best| best.count != self.best_count) {
            (self.best_count, self.favours_best) = (best.count, self.whole.favours(best, matches.len()));
            self.rest.become_rest_of(&self.whole, best);
        }
        self.turns += 1;
        let seeks_rival =
            self.favours_best && !self.turns.is_multiple_of(WHOLE_PERIOD) && self.rest.len() >= samples.sample_size();
        if seeks_rival { &mut self.rest } else { &mut self.whole }.fill(random, samples);
        if let Some(neighbourhoods) = &self.neighbourhoods {
            samples.iter_mut().for_each(|sample| neighbourhoods.draw_together(random, sample));
        }
    }

    /// Whether its samples are likelier than uniform ones to decide the search.
    pub fn is_useful(&self, progress: &Progress<'_>) -> bool {
        if self.favours_best {
            progress.will_reach_cap() && !self.rest.is_spent()
        } else {
            !self.whole.is_spent()
                && (progress.will_reach_cap() || progress.remaining > FAR_FROM_DONE * progress.iterations as f64)
        }
    }
}
