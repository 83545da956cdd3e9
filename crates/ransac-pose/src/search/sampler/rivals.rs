//! With points and lines, a consensus of some size may be made up of the two in any way. The search draws for the
//! make-up that its samples so far would most likely have missed, and stops only once that too would have been found.

use crate::matches::{Consensus, Matches};

/// Right lines may be parallel, or too short to give a pose that the others fit. About this share of triples work.
const USABLE_WITH_LINES: f64 = 0.5;

/// Make-ups that are looked at, evenly spaced from the fewest lines to the most.
const MAKE_UPS: usize = 5;

/// A best consensus of so many matches is no accident. Then a rival that is made up otherwise is looked for only if it
/// has this share of the points or of the lines: where one kind is all wrong, a proof would take the whole budget.
const SOLID: usize = 24;
const SOUGHT_SHARE: f64 = 0.25;

/// For each number of lines in a triple.
pub type ByLines<T> = [T; 4];

/// A triple's chance of leading to a consensus of so many points and lines.
pub fn chances(matches: &Matches<'_>, points: f64, lines: f64) -> ByLines<f64> {
    let powers = |right: f64, all: usize| {
        let share =
            |done: usize| if all > done { ((right - done as f64) / (all - done) as f64).clamp(0.0, 1.0) } else { 0.0 };
        let [a, b, c] = [share(0), share(1), share(2)];
        [1.0, a, a * b, a * b * c]
    };
    let (points, lines) = (powers(points, matches.len()), powers(lines, matches.lines().all.len()));
    [
        points[3],
        USABLE_WITH_LINES * points[2] * lines[1],
        USABLE_WITH_LINES * points[1] * lines[2],
        USABLE_WITH_LINES * lines[3],
    ]
}

/// The [`chances`] of each consensus that the search must not miss.
pub struct Rivals([ByLines<f64>; MAKE_UPS]);

impl Rivals {
    /// Without `best`, every make-up counts in full.
    pub fn of_size(matches: &Matches<'_>, size: f64, best: Option<&Consensus>) -> Self {
        let (points, lines) = (matches.len() as f64, matches.lines().all.len() as f64);
        let larger_share =
            |all: f64, of_lines: f64| ((all - of_lines) / points.max(1.0)).max(of_lines / lines.max(1.0));
        let sought = best.filter(|best| best.count >= SOLID).map_or(0.0, |best| {
            SOUGHT_SHARE.min(larger_share(size, size * best.lines(matches) as f64 / best.count as f64))
        });
        let (fewest, most) = ((size - points).clamp(0.0, lines), size.min(lines));
        Self(std::array::from_fn(|number| {
            let of_lines = fewest + (most - fewest) * number as f64 / (MAKE_UPS - 1) as f64;
            let factor = (sought / larger_share(size, of_lines)).max(1.0);
            chances(matches, factor * (size - of_lines), factor * of_lines)
        }))
    }

    /// The chances of the one that so many triples have had the fewest hits on, and those hits.
    pub fn likeliest_missed(&self, drawn: &ByLines<usize>) -> (&ByLines<f64>, f64) {
        let hits =
            |rival: &ByLines<f64>| rival.iter().zip(drawn).map(|(chance, &count)| chance * count as f64).sum::<f64>();
        self.0.iter().fold((&self.0[0], f64::INFINITY), |least, rival| {
            if hits(rival) < least.1 { (rival, hits(rival)) } else { least }
        })
    }
}

/// The least share of the matches that so many triples would have hit so often, however it was made up.
pub fn share_ruled_out(matches: &Matches<'_>, drawn: &ByLines<usize>, hits: f64) -> Option<f64> {
    /// These leave it too large by less than half a percent of the matches.
    const HALVINGS: i32 = 8;
    let is_hit =
        |share: f64| Rivals::of_size(matches, share * matches.total() as f64, None).likeliest_missed(drawn).1 >= hits;
    let lower = |share: f64, step: f64| if is_hit(share - step) { share - step } else { share };
    is_hit(1.0).then(|| (1..=HALVINGS).map(|halvings| 0.5_f64.powi(halvings)).fold(1.0, lower))
}
