//! Drops bad hypotheses after a few blocks of matches, by Wald's sequential test (Chum and Matas, PAMI 2008).
//!
//! The test's likelihood ratio is linear in the inliers counted and the matches seen. So it comes to a rising line
//! that the count must stay above.

use p3p_core::lanes::{F32, Lanes, Simd, dispatch};

use super::Finalist;
use crate::hypothesis::Hypothesis;
use crate::input::Options;
use crate::matches::{BLOCK, Matches};
use crate::math::Affine;
use crate::sampler::Draw;

/// The most that the test rejects of the hypotheses that it should keep. Testing costs about as much as solving, so
/// a stricter test would cost more than the samples that it saves.
pub const FALSE_REJECTIONS: f64 = 0.1;

/// A hypothesis from a right but noisy sample has about this share of the inliers that it gets once refined.
const UNREFINED_SHARE: f64 = 0.7;

pub struct Screen<'a> {
    matches: &'a Matches<'a>,
    is_sequential: bool,
    sample_size: usize,
    radius: f64,
    max_iterations: usize,
    /// The block that the next hypothesis starts at. It moves on, so that no stretch of matches decides for all.
    start: usize,
    /// Inliers counted and matches seen, over the rejected hypotheses.
    chance: (f64, f64),
}

/// After b blocks, a hypothesis needs `slope b − grace` inliers.
#[derive(Clone, Copy)]
struct Line {
    slope: f32,
    grace: f32,
}

impl<'a> Screen<'a> {
    pub fn new(
        matches: &'a Matches<'a>,
        options: &Options,
        sample_size: usize,
        radius: f64,
        max_iterations: usize,
    ) -> Self {
        let chance = (sample_size as f64, matches.len() as f64);
        Self { matches, is_sequential: options.early_rejection, sample_size, radius, max_iterations, start: 0, chance }
    }

    /// Keeps the hypotheses that may lead to a consensus like the best one, or a larger.
    pub fn keep_promising(
        &mut self,
        hypotheses: &mut Vec<Hypothesis>,
        draw: Draw,
        iterations: usize,
        best: Option<&Finalist>,
    ) {
        let best = best.map_or(0, |best| best.distinct);
        let (line, fewest) = (self.line(draw, iterations, best), (self.sample_size + 1).max(best / 2));
        let kept = dispatch!(self.matches.level, simd => self.sift(simd, hypotheses, line, fewest));
        hypotheses.truncate(kept);
    }

    fn line(&self, draw: Draw, iterations: usize, best: usize) -> Line {
        let matches = self.matches.len() as f64;
        // A smaller share of right matches is unlikely to have been sampled yet. Guidance reaches further down.
        let within_reach = match draw {
            Draw::Guided => 0.7 * (self.max_iterations as f64).powf(-1.0 / self.sample_size as f64),
            _ => (iterations as f64).powf(-1.0 / self.sample_size as f64),
        };
        // Fewer than four inliers beyond the sample are no evidence, where matches are so many that the test matters.
        let good =
            (UNREFINED_SHARE * within_reach.max(best as f64 / matches)).max((self.sample_size + 4) as f64 / matches);
        let bad = (self.chance.0 / self.chance.1).max(good / 100.0);
        if !self.is_sequential || draw == Draw::Systematic || good > UNREFINED_SHARE || bad >= 0.9 * good {
            return Line { slope: 0.0, grace: 0.0 };
        }
        let (per_hit, per_miss) = ((good / bad).ln(), ((1.0 - bad) / (1.0 - good)).ln());
        let unit = (per_hit + per_miss).recip();
        Line { slope: (BLOCK as f64 * per_miss * unit) as f32, grace: (-FALSE_REJECTIONS.ln() * unit) as f32 }
    }

    /// Moves the hypotheses that pass to the front, and counts them.
    #[inline(always)]
    fn sift<S: Simd>(&mut self, simd: S, hypotheses: &mut [Hypothesis], line: Line, fewest: usize) -> usize {
        let (blocks, full_blocks) = (&self.matches.blocks, self.matches.len() / BLOCK);
        let squared_radius = F32::splat(simd, self.radius * self.radius);
        let (mut kept, mut start, mut hits, mut seen) = (0, self.start, 0, 0);
        'hypotheses: for index in 0..hypotheses.len() {
            let projection = Affine::splat(simd, &hypotheses[index].projection());
            let (mut count, mut needed, mut number) = (0, -line.grace, start);
            start = if start + 1 < full_blocks { start + 1 } else { 0 };
            for done in 1..=full_blocks {
                count += blocks.within(simd, &projection, squared_radius, number).count_ones();
                number = if number + 1 < full_blocks { number + 1 } else { 0 };
                needed += line.slope;
                if (count as f32) < needed {
                    (hits, seen) = (hits + count as usize, seen + done);
                    continue 'hypotheses;
                }
            }
            if full_blocks < blocks.len() {
                count += blocks.within(simd, &projection, squared_radius, full_blocks).count_ones();
            }
            if count as usize >= fewest {
                hypotheses[kept] = hypotheses[index];
                kept += 1;
            }
        }
        (self.start, self.chance) = (start, (self.chance.0 + hits as f64, self.chance.1 + (seen * BLOCK) as f64));
        kept
    }
}
