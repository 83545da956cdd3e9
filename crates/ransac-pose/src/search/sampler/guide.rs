//! A source of guided samples, which turns to the other matches once its favourites have a pose.

use rand::Rng;

use super::ranking::Ranking;
use super::{Progress, Samples};
use crate::geometry::math::random_index;
use crate::matches::{Consensus, Matches};
use crate::search::stop::SOLID;

/// Once the top of the ranking is explained, one batch in so many still comes from there, to improve on that pose.
const WHOLE_PERIOD: usize = 4;

/// A small consensus may be one patch, which fixes the pose too roughly to reach the others. So one batch in so many
/// joins its inliers to a promising match outside it.
const EXTENDING_PERIOD: usize = 4;

/// While uniform samples need so many times what has been spent, a guide may still shorten the search much.
const FAR_FROM_DONE: f64 = 4.0;

#[derive(Default)]
pub struct Guide {
    /// How many matches it has ranked. Zero until it is started.
    pub ranked: usize,
    whole: Ranking,
    /// Without the inliers of the best pose. They may be a dense decoy's, and hide a larger consensus below them.
    rest: Ranking,
    pub favours_best: bool,
    /// The size of the consensus that was last asked about.
    best_count: usize,
    turns: usize,
    pub next_turn: usize,
}

impl Guide {
    pub fn reserve(&mut self, matches: usize) {
        self.whole.reserve(matches);
        self.rest.reserve(matches);
    }

    pub fn stop(&mut self) {
        (self.ranked, self.favours_best) = (0, false);
    }

    pub fn start(
        &mut self,
        matches: &Matches<'_>,
        merits: impl Iterator<Item = f64>,
        growth: f64,
        keyed: &mut Vec<u128>,
    ) {
        self.whole.rank(merits, keyed);
        self.whole.growth = growth;
        (self.ranked, self.favours_best, self.best_count, self.turns, self.next_turn) = (matches.len(), false, 0, 0, 0);
    }

    /// Says whether the samples are the ranking's alone.
    pub fn fill(
        &mut self,
        random: &mut impl Rng,
        matches: &Matches<'_>,
        progress: &Progress<'_>,
        samples: &mut Samples,
    ) -> bool {
        if let Some(best) = progress.best.filter(|best| best.count != self.best_count) {
            (self.best_count, self.favours_best) = (best.count, self.whole.favours(best, matches.len()));
            self.rest.become_rest_of(&self.whole, best);
        }
        self.turns += 1;
        let seeks_rival =
            self.favours_best && !self.turns.is_multiple_of(WHOLE_PERIOD) && self.rest.len() >= samples.sample_size();
        if self.turns.is_multiple_of(EXTENDING_PERIOD) && self.rest.len() >= samples.sample_size() {
            let sizes = 2 * samples.sample_size() + 1..SOLID;
            let small =
                || progress.finalists.iter().map(|kept| &kept.consensus).filter(|kept| sizes.contains(&kept.count));
            // The smaller of two draws favours the better ones.
            let place = random_index(random, small().count()).min(random_index(random, small().count()));
            if let Some(consensus) = small().nth(place) {
                self.rest.fill(random, samples);
                extend(consensus, random, samples);
                return false;
            }
        }
        if seeks_rival { &mut self.rest } else { &mut self.whole }.fill(random, samples);
        true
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

/// Replaces all but the first match of each sample by inliers of a consensus smaller than [`SOLID`].
fn extend(consensus: &Consensus, random: &mut impl Rng, samples: &mut Samples) {
    let mut inliers = [0; SOLID];
    inliers.iter_mut().zip(consensus.indices()).for_each(|(place, index)| *place = index);
    for sample in samples.iter_mut().filter(|sample| !consensus.contains(sample[0])) {
        for place in 1..sample.len() {
            inliers.swap(place - 1, place - 1 + random_index(random, consensus.count + 1 - place));
            sample[place] = inliers[place - 1];
        }
    }
}
