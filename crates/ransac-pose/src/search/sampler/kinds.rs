//! Triples of points and lines. Each mix of the two is drawn by its chance of being all right, over its cost.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::combinations::Combinations;
use super::{Draw, Progress, Sampler, Samples};
use crate::geometry::math::{choose, random_index};
use crate::matches::Matches;

/// What solving costs with no line, one, two and three, with the testing of its poses.
const COSTS: [f64; 4] = [1.0, 1.5, 2.0, 3.0];

/// Every mix gets at least this share of the best one's samples, since the best pose so far may be wrong.
const LEAST_SHARE: f64 = 0.1;

/// Right lines may be parallel, or too short to give a pose that the others fit. About this share of triples work.
const USABLE_WITH_LINES: f64 = 0.5;

/// Among fewer points, uniform triples soon have tried what a ranking would.
const FEWEST_TO_GUIDE: usize = 32;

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

/// Most lines may be parallel, and then so are four at random. This replaces one of four lines by a point, or by the line
/// that passes farthest from where two of the others meet. The indices stay in ascending order.
pub fn with_crossing(matches: &Matches<'_>, four @ [a, b, c, _]: [usize; 4]) -> [usize; 4] {
    let (Some(first), Some(second)) = (matches.line(a), matches.line(b)) else { return four };
    if matches.len() > 0 {
        return [a % matches.len(), a, b, c];
    }
    let meeting = first.seen_normal().cross(&second.seen_normal());
    let misses = matches.lines().all.iter().map(|line| line.seen_normal().dot(&meeting).abs());
    let farthest = (matches.first_line()..).zip(misses).max_by(|x, y| x.1.total_cmp(&y.1));
    let Some((other, _)) = farthest.filter(|(other, _)| !four.contains(other)) else { return four };
    let mut four = [a, b, c, other];
    four.sort_unstable();
    four
}

pub struct Kinds<'a> {
    random: Xoshiro256PlusPlus,
    /// Knows the points' scores and neighbours.
    of_points: &'a mut dyn Sampler,
    all: Option<Combinations>,
}

impl<'a> Kinds<'a> {
    pub fn new(seed: u64, of_points: &'a mut dyn Sampler) -> Self {
        Self { random: Xoshiro256PlusPlus::seed_from_u64(!seed), of_points, all: None }
    }

    fn fill_at_random(&mut self, matches: &Matches<'_>, progress: &Progress<'_>, samples: &mut Samples) {
        let (points, lines) = (matches.len(), matches.lines().all.len());
        let possible = chances(matches, points as f64, lines as f64);
        let likely = progress.best.map_or(possible, |best| {
            chances(matches, (best.count - best.lines(matches)) as f64, best.lines(matches) as f64)
        });
        // Drawing only the best mix would be quickest, were its chance certain. The square goes most of that way.
        let worth = [0, 1, 2, 3].map(|taken| (likely[taken] / COSTS[taken]).powi(2));
        let (least, mut sum) = (LEAST_SHARE * worth.into_iter().fold(f64::EPSILON.powi(4), f64::max), 0.0);
        let bounds = [0, 1, 2, 3].map(|taken| {
            sum += if possible[taken] > 0.0 { worth[taken].max(least) } else { 0.0 };
            sum
        });
        while sum > 0.0 && !samples.is_full() {
            let (drawn, mut sample) = (sum * self.random.random_range(0.0..1.0 - f64::EPSILON), [usize::MAX; 3]);
            let taken = bounds.iter().filter(|&&bound| bound <= drawn).count();
            for place in 0..3 {
                let (first, count) = if place + taken < 3 { (0, points) } else { (matches.first_line(), lines) };
                sample[place] = loop {
                    let index = first + random_index(&mut self.random, count);
                    if !sample.contains(&index) {
                        break index;
                    }
                };
            }
            samples.push(&sample);
        }
    }
}

impl Sampler for Kinds<'_> {
    /// A sample's points come before its lines.
    fn draw(&mut self, matches: &Matches<'_>, progress: &Progress<'_>, samples: &mut Samples) -> Draw {
        // Once chance has had as many draws as there are triples, the list of them all ends the search sooner.
        let (triples, spent) = (choose(matches.total(), 3), progress.iterations);
        if triples <= (spent as f64).min(progress.remaining).min((progress.max_iterations - spent) as f64) {
            self.all.get_or_insert(Combinations::new(matches.total()));
        }
        if let Some(all) = &mut self.all {
            all.fill(samples);
            let of_lines = samples.iter_mut().flatten().filter(|index| **index >= matches.len());
            of_lines.for_each(|index| *index += matches.first_line() - matches.len());
            return Draw::Systematic;
        }
        if matches.len() >= FEWEST_TO_GUIDE && self.of_points.draw(matches, progress, samples) == Draw::Guided {
            return Draw::Guided;
        }
        samples.clear();
        self.fill_at_random(matches, progress, samples);
        Draw::Uniform
    }
}
