//! Triples of points and lines. Each mix of the two is drawn by its chance of being all right, over its cost.

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Draw, Progress, Sampler, Samples};
use crate::geometry::math::random_index;
use crate::matches::Matches;

/// What solving costs with no line, one, two and three, with the testing of its poses.
const COSTS: [f64; 4] = [1.0, 1.5, 2.0, 3.0];

/// Every mix gets at least this share of the best one's samples, since the best pose so far may be wrong.
const LEAST_SHARE: f64 = 0.1;

/// Right lines may be parallel, or too short to give a pose that the others fit. About this share of triples work.
const USABLE_WITH_LINES: f64 = 0.5;

/// For each number of lines in a triple, its chance of leading to a consensus of so many points and lines.
pub fn chances(matches: &Matches<'_>, points: f64, lines: f64) -> [f64; 4] {
    let all_right = |right: f64, all: usize, taken: usize| {
        let share =
            |done: usize| if all > done { ((right - done as f64) / (all - done) as f64).clamp(0.0, 1.0) } else { 0.0 };
        (0..taken).map(share).product::<f64>()
    };
    [0, 1, 2, 3].map(|taken| {
        let usable = if taken > 0 { USABLE_WITH_LINES } else { 1.0 };
        usable * all_right(points, matches.len(), 3 - taken) * all_right(lines, matches.lines().all.len(), taken)
    })
}

pub struct Kinds(Xoshiro256PlusPlus);

impl Kinds {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }
}

impl Sampler for Kinds {
    /// A sample's points come before its lines.
    fn draw(&mut self, matches: &Matches<'_>, progress: &Progress<'_>, samples: &mut Samples) -> Draw {
        let (points, lines) = (matches.len(), matches.lines().all.len());
        let possible = chances(matches, points as f64, lines as f64);
        let likely = progress.best.map_or(possible, |best| {
            chances(matches, (best.count - best.lines(matches)) as f64, best.lines(matches) as f64)
        });
        let worth = [0, 1, 2, 3].map(|taken| likely[taken] / COSTS[taken]);
        let least = LEAST_SHARE * worth.into_iter().fold(f64::MIN_POSITIVE, f64::max);
        let weights =
            [0, 1, 2, 3].map(|taken| if possible[taken] > 0.0 { worth[taken].max(least) / least } else { 0.0 });
        while !samples.is_full() {
            let mut left =
                weights.iter().sum::<f64>() * (random_index(&mut self.0, 1 << 20) as f64 + 0.5) / f64::from(1 << 20);
            let passes = |weight: &f64| {
                left -= weight;
                left <= 0.0
            };
            let (Some(taken), mut sample) = (weights.iter().position(passes), [usize::MAX; 3]) else { break };
            for place in 0..3 {
                let (first, count) = if place + taken < 3 { (0, points) } else { (matches.first_line(), lines) };
                sample[place] = loop {
                    let index = first + random_index(&mut self.0, count);
                    if !sample.contains(&index) {
                        break index;
                    }
                };
            }
            samples.push(&sample);
        }
        Draw::Uniform
    }
}
