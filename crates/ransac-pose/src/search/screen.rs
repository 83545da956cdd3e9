//! Drops bad hypotheses after a few blocks of matches, by Wald's sequential test (Chum and Matas, PAMI 2008).
//!
//! The test's likelihood ratio is linear in the inliers counted and the matches seen. So it comes to a rising line
//! that the count must stay above. The line bends upward, since the matches that remain to hold the inliers run out.

use p3p_core::lanes::{F32, Lanes, Simd, dispatch};

use super::planar::PlanarBlock;
use super::{Finalist, POSES_PER_SAMPLE};
use crate::hypothesis::Hypothesis;
use crate::input::Options;
use crate::matches::{BLOCK, Matches};
use crate::math::Affine;
use crate::sampler::{BATCH, Draw};

/// The most that the test rejects of the hypotheses that it should keep. Testing costs about as much as solving, so
/// a stricter test would cost more than the samples that it saves.
const FALSE_REJECTIONS: f64 = 0.1;

/// Counting so few matches to the end is cheaper than a branch that cannot be predicted.
const FEW_MATCHES: usize = 4 * BLOCK;

/// A hypothesis from a right but noisy sample has about this share of the inliers that it gets once refined.
const UNREFINED_SHARE: f64 = 0.7;

/// Guided samples are close together, which gives rougher poses, and they reach smaller consensuses. They are held to
/// this share of the usual standard.
const GUIDED_LENIENCY: f64 = 0.4;

/// Among many matches, fewer inliers than this beyond the sample are seldom evidence.
const FEWEST_TELLING: usize = 5;

/// A refined pose with twice so many inliers is precise. A hypothesis whose first so many are its inliers too would
/// only lead back to it.
const FAMILIAR: u32 = 32;

pub struct Screen<'a> {
    matches: &'a Matches<'a>,
    /// Empty unless the image is a plane.
    planar: Vec<PlanarBlock>,
    is_sequential: bool,
    drops_familiar: bool,
    sample_size: usize,
    radius: f64,
    max_iterations: usize,
    /// The block that the next hypothesis starts at. It moves on, so that no stretch of matches decides for all.
    start: usize,
    /// Inliers counted and matches seen, over the rejected hypotheses.
    chance: (f64, f64),
    projections: Vec<[[f32; 4]; 3]>,
}

/// What a hypothesis needs in order to pass.
#[derive(Clone, Copy)]
struct Test<'a> {
    /// After the first few blocks it needs `slope × blocks − grace` inliers.
    slope: f32,
    grace: f32,
    /// And so many at the end.
    fewest: u32,
    /// The inliers of a precise best pose, or empty.
    familiar: &'a [u16],
}

impl<'a> Screen<'a> {
    pub fn new(
        matches: &'a Matches<'a>,
        options: &Options,
        sample_size: usize,
        radius: f64,
        max_iterations: usize,
    ) -> Self {
        let is_planar =
            matches!(matches.views.as_slice(), [view] if view.is_perspective() && view.camera_from_rig.is_none());
        Self {
            matches,
            planar: if is_planar {
                dispatch!(matches.level, simd => PlanarBlock::all(simd, &matches.blocks, radius))
            } else {
                Vec::new()
            },
            is_sequential: options.early_rejection && matches.len() > FEW_MATCHES,
            drops_familiar: options.early_rejection && options.local_optimization,
            sample_size,
            radius,
            max_iterations,
            start: 0,
            chance: (sample_size as f64, matches.len() as f64),
            projections: Vec::with_capacity(BATCH * POSES_PER_SAMPLE),
        }
    }

    /// The share of right hypotheses that may be lost here.
    pub fn false_rejections(&self) -> f64 {
        if self.is_sequential { FALSE_REJECTIONS } else { 0.0 }
    }

    /// Keeps the hypotheses that may lead to a consensus like the best one, or a larger.
    pub fn keep_promising(
        &mut self,
        hypotheses: &mut Vec<Hypothesis>,
        draw: Draw,
        iterations: usize,
        best: Option<&Finalist>,
    ) {
        let test = self.test(draw, iterations, best);
        let kept = if self.planar.is_empty() {
            dispatch!(self.matches.level, simd => self.sift::<_, false>(simd, hypotheses, test))
        } else {
            dispatch!(self.matches.level, simd => self.sift::<_, true>(simd, hypotheses, test))
        };
        hypotheses.truncate(kept);
    }

    fn test<'b>(&self, draw: Draw, iterations: usize, best: Option<&'b Finalist>) -> Test<'b> {
        let (matches, largest) = (self.matches.len() as f64, best.map_or(0, |best| best.distinct) as f64);
        let (leniency, samples) =
            if draw == Draw::Guided { (GUIDED_LENIENCY, self.max_iterations) } else { (1.0, iterations) };
        let precise = best.filter(|best| self.drops_familiar && best.distinct >= 2 * FAMILIAR as usize);
        let beyond_sample = if self.is_sequential && draw != Draw::Systematic { 2 } else { 1 };
        let fewest = (self.sample_size + beyond_sample).max((leniency * largest / 2.0) as usize) as u32;
        let mut test =
            Test { slope: 0.0, grace: 0.0, fewest, familiar: precise.map_or(&[], |best| &best.consensus.words) };
        if self.is_sequential && draw != Draw::Systematic {
            // A smaller share of right matches is unlikely to have been sampled yet.
            let within_reach = (samples as f64).powf(-1.0 / self.sample_size as f64);
            let good = leniency * UNREFINED_SHARE * within_reach.max(largest / matches);
            let good = good.max((self.sample_size + FEWEST_TELLING) as f64 / matches);
            let bad = (self.chance.0 / self.chance.1).max(good / 100.0);
            if bad < 0.9 * good {
                let (per_hit, per_miss) = ((good / bad).ln(), ((1.0 - bad) / (1.0 - good)).ln());
                test.slope = (BLOCK as f64 * per_miss / (per_hit + per_miss)) as f32;
                test.grace = (-FALSE_REJECTIONS.ln() / (per_hit + per_miss)) as f32;
            }
        }
        test
    }

    /// Moves the hypotheses that pass to the front, and counts them.
    #[inline(always)]
    fn sift<S: Simd, const IS_PLANAR: bool>(
        &mut self,
        simd: S,
        hypotheses: &mut [Hypothesis],
        test: Test<'_>,
    ) -> usize {
        // In memory as f32, a number is broadcast as it is loaded.
        self.projections.clear();
        for hypothesis in hypotheses.iter() {
            self.projections.push(hypothesis.projection().map(|row| row.map(|value| value as f32)));
        }
        let (full_blocks, all_blocks) = (self.matches.len() / BLOCK, self.matches.blocks.len());
        let (bend, mut kept, mut start, mut hits, mut seen) = (test.slope / all_blocks as f32, 0, self.start, 0, 0);
        'hypotheses: for (index, projection) in self.projections.iter().enumerate() {
            let projection = Affine::splat(simd, &projection.map(|row| row.map(f64::from)));
            let (mut count, mut novel, mut needed, mut slope, mut number) = (0, 0, -test.grace, test.slope, start);
            start = if start + 1 < full_blocks { start + 1 } else { 0 };
            for done in 1..=full_blocks {
                let inliers = self.within::<S, IS_PLANAR>(simd, &projection, number);
                (count, needed, slope) = (count + inliers.count_ones(), needed + slope, slope + bend);
                if (count as f32) < needed {
                    (hits, seen) = (hits + count as usize, seen + done);
                    continue 'hypotheses;
                }
                if let Some(familiar) = test.familiar.get(number) {
                    novel += (inliers & !familiar).count_ones();
                    if count >= FAMILIAR && novel <= 1 {
                        continue 'hypotheses;
                    }
                }
                number = if number + 1 < full_blocks { number + 1 } else { 0 };
            }
            if full_blocks < all_blocks {
                count += self.within::<S, IS_PLANAR>(simd, &projection, full_blocks).count_ones();
            }
            if count >= test.fewest {
                hypotheses[kept] = hypotheses[index];
                kept += 1;
            }
        }
        (self.start, self.chance) = (start, (self.chance.0 + hits as f64, self.chance.1 + (seen * BLOCK) as f64));
        kept
    }

    #[inline(always)]
    fn within<S: Simd, const IS_PLANAR: bool>(&self, simd: S, projection: &Affine<F32<S>>, number: usize) -> u16 {
        if IS_PLANAR {
            self.planar[number].within(simd, projection)
        } else {
            self.matches.blocks.within(simd, projection, F32::splat(simd, self.radius * self.radius), number)
        }
    }
}
