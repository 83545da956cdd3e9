//! Triples of points and lines. Each is of the mix that has the best chance, for its cost, of finding what was missed.

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::combinations::Combinations;
use super::rivals::{ByLines, Rivals, chances};
use super::{Draw, Progress, Sampler, Samples};
use crate::geometry::math::{choose, random_index};
use crate::matches::Matches;
use crate::problem::Options;

/// What solving costs with no line, one, two and three, with the testing of its poses.
const COSTS: ByLines<f64> = [1.0, 1.5, 2.0, 4.0];

/// Unless a confidence is set, the search has only to rule out a rival that is so many times the best.
const MARGIN: f64 = 1.5;

/// A consensus on which so many right samples were to be expected would have been found by now.
const HITS: f64 = 8.0;

/// Beyond so many samples, one in so many goes to each mix in turn, since all the triples of one may be degenerate.
const SHORT_SEARCH: usize = 64;
const TURNS: usize = 8;

/// Among fewer points, uniform triples soon have tried what a ranking would.
const FEWEST_TO_GUIDE: usize = 32;

/// Most lines may be parallel, and then so are four at random. This replaces one of four lines by a point, or by the
/// line that passes farthest from where two of the others meet. The indices stay in ascending order.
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
    /// The uniform samples so far.
    drawn: ByLines<usize>,
    is_proof: bool,
}

impl<'a> Kinds<'a> {
    pub fn new(options: &Options, of_points: &'a mut dyn Sampler) -> Self {
        let (random, is_proof) = (Xoshiro256PlusPlus::seed_from_u64(!options.seed), options.confidence.is_some());
        Self { random, of_points, all: None, drawn: [0; 4], is_proof }
    }

    fn fill_at_random(&mut self, matches: &Matches<'_>, progress: &Progress<'_>, samples: &mut Samples) {
        let (points, lines) = (matches.len(), matches.lines().all.len());
        let possible = chances(matches, points as f64, lines as f64);
        let best = progress.best.map_or(0, |best| best.count) as f64 * if self.is_proof { 1.0 } else { MARGIN };
        let within_reach = matches.total() as f64 / (1.0 + progress.iterations as f64 / HITS).cbrt();
        let rivals = Rivals::of_size(matches, best.max(within_reach), progress.best.filter(|_| !self.is_proof));
        let takes_turns = progress.iterations >= SHORT_SEARCH || points < FEWEST_TO_GUIDE;
        while possible != [0.0; 4] && !samples.is_full() {
            let (number, (likely, _)) = (self.drawn.iter().sum::<usize>(), rivals.likeliest_missed(&self.drawn));
            let worth = |taken: usize| (likely[taken] + f64::EPSILON * possible[taken]) / COSTS[taken];
            let due = Some(number / TURNS % 4).filter(|&due| takes_turns && number % TURNS == 0 && possible[due] > 0.0);
            let taken = due.unwrap_or((1..4).fold(0, |best, next| if worth(next) > worth(best) { next } else { best }));
            self.drawn[taken] += 1;
            let mut sample = [usize::MAX; 3];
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
            // A guide may take lines from the best consensus.
            samples.iter_mut().for_each(<[usize]>::sort_unstable);
            return Draw::Guided;
        }
        samples.clear();
        self.fill_at_random(matches, progress, samples);
        Draw::Uniform
    }
}
