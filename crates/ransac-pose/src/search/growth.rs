//! How many of the rows a search works on. A sample has the same share of right matches as all, so it is enough
//! once it holds so many inliers that their pose and their lead over any rival are certain.

use super::Finalists;
use crate::matches::Matches;
use crate::problem::Options;

/// So many inliers give their share to a seventh. A confidence that was set rests on that share, and gets more.
const ENOUGH_INLIERS: usize = 48;
const ENOUGH_FOR_PROOF: usize = 400;

/// The first sample has enough inliers where one match in three is right, and each is so many times the last.
const ROWS_PER_INLIER: usize = 3;
const FACTOR: usize = 4;

#[derive(Clone, Copy)]
pub struct Growth {
    enough: usize,
}

impl Growth {
    pub fn new(options: &Options) -> Self {
        Self { enough: if options.confidence.is_some() { ENOUGH_FOR_PROOF } else { ENOUGH_INLIERS } }
    }

    /// Takes in the first sample, with enough usable rows to search if there are so many.
    pub fn start(self, matches: &mut Matches<'_>) {
        grow_to(matches, ROWS_PER_INLIER * self.enough);
        while !matches.is_whole() && (matches.len() < 2 * self.enough || matches.has_many_copies()) {
            grow_to(matches, FACTOR * matches.examined());
        }
    }

    /// Takes in more rows if the sample does not do: at the end of a search, or once that has cost as much as they
    /// will.
    pub fn grows(
        self,
        matches: &mut Matches<'_>,
        finalists: &mut Finalists<'_>,
        iterations: usize,
        has_ended: bool,
    ) -> bool {
        if matches.is_whole() || !has_ended && iterations < matches.examined() {
            return false;
        }
        let inliers = finalists.best().map_or(0, |best| best.distinct);
        let is_settled = inliers >= self.enough && (!has_ended || finalists.has_clear_winner(matches));
        self.grows_for(matches, if is_settled { inliers } else { 0 })
    }

    /// Takes in more rows unless so many inliers are enough.
    pub fn grows_for(self, matches: &mut Matches<'_>, inliers: usize) -> bool {
        if matches.is_whole() || inliers >= self.enough {
            return false;
        }
        // The best scores of a sample are not the best of all.
        grow_to(matches, if matches.problem.scores.is_some() { usize::MAX } else { FACTOR * matches.examined() });
        true
    }
}

/// Takes all the rows if few would be left.
fn grow_to(matches: &mut Matches<'_>, len: usize) {
    matches.grow_to(if len.saturating_add(len / 2) < matches.problem.rows.len() { len } else { usize::MAX });
}
