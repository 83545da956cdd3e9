//! Drops bad hypotheses after a few blocks of matches, by Wald's sequential test (Chum and Matas, PAMI 2008).
//!
//! The test's likelihood ratio is linear in the inliers counted and the matches seen. So it comes to a rising line
//! that the count must stay above. The line bends upward, since the matches that remain to hold the inliers run out.

use pose_lanes::{Simd, dispatch};

use super::strides::{General, Planar, STRIDE, Strides};
use super::{Finalist, POSES_PER_SAMPLE};
use crate::geometry::Hypothesis;
use crate::geometry::math::Affine;
use crate::matches::{BLOCK, Consensus, Matches};
use crate::problem::Options;
use crate::search::sampler::{BATCH, Draw};

/// The most that the test rejects of the hypotheses that it should keep. Testing costs about as much as solving, so
/// a stricter test would cost more than the samples that it saves.
const FALSE_REJECTIONS: f64 = 0.1;

/// Counting so few matches to the end is cheaper than a branch that cannot be predicted.
const FEW_MATCHES: usize = 2 * STRIDE;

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

/// Samples that take about as long as making the lighter copy of the matches.
const SHORT_SEARCH: usize = 4 * BATCH;

/// One inlier, in fixed point.
const ONE: i64 = 1 << 32;

pub struct Screen<'a> {
    matches: &'a Matches<'a>,
    /// Has room only if the image is a plane, and is filled once the search proves long enough to gain by it.
    planar: Vec<Planar>,
    is_sequential: bool,
    drops_familiar: bool,
    sample_size: usize,
    radius: f64,
    max_iterations: usize,
    /// The stride that the last hypothesis started at. It moves on, so that no stretch of matches decides for all.
    start: usize,
    /// Inliers counted and matches seen, over the rejected hypotheses.
    chance: (f64, f64),
    projections: Vec<[[f32; 4]; 3]>,
}

/// What a hypothesis needs in order to pass.
#[derive(Clone, Copy)]
struct Test<'a> {
    /// After the first few strides it needs `slope × strides − grace` inliers, in fixed point.
    slope: i64,
    grace: i64,
    /// And so many at the end.
    fewest: u32,
    /// The inliers of a precise best pose.
    familiar: Option<&'a Consensus>,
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
            planar: Vec::with_capacity(if is_planar { matches.blocks.len() / 2 } else { 0 }),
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
        let (level, mut planar) = (self.matches.level, std::mem::take(&mut self.planar));
        if planar.is_empty() && planar.capacity() > 0 && iterations > SHORT_SEARCH {
            dispatch!(level, simd => Planar::extend(simd, &mut planar, &self.matches.blocks, self.radius));
        }
        // In memory as f32, a number is broadcast as it is loaded.
        self.projections.clear();
        dispatch!(level, _simd => self.projections.extend(hypotheses.iter().map(Hypothesis::projection_f32)));
        let general = General { blocks: &self.matches.blocks, radius: self.radius };
        let kept = match planar.as_slice() {
            [] => dispatch!(level, simd => self.sift(simd, general, hypotheses, test)),
            planar => dispatch!(level, simd => self.sift(simd, planar, hypotheses, test)),
        };
        self.planar = planar;
        hypotheses.truncate(kept);
    }

    fn test<'b>(&self, draw: Draw, iterations: usize, best: Option<&'b Finalist>) -> Test<'b> {
        let (matches, largest) = (self.matches.len() as f64, best.map_or(0, |best| best.distinct) as f64);
        let (leniency, samples) =
            if draw == Draw::Guided { (GUIDED_LENIENCY, self.max_iterations) } else { (1.0, iterations) };
        let precise = best.filter(|best| self.drops_familiar && best.distinct >= 2 * FAMILIAR as usize);
        let beyond_sample = if self.is_sequential && draw != Draw::Systematic { 2 } else { 1 };
        let fewest = (self.sample_size + beyond_sample).max((leniency * largest / 2.0) as usize) as u32;
        let mut test = Test { slope: 0, grace: 0, fewest, familiar: precise.map(|best| &best.consensus) };
        if self.is_sequential && draw != Draw::Systematic {
            // A smaller share of right matches is unlikely to have been sampled yet.
            let within_reach = (samples as f64).powf(-1.0 / self.sample_size as f64);
            let good = leniency * UNREFINED_SHARE * within_reach.max(largest / matches);
            let good = good.max((self.sample_size + FEWEST_TELLING) as f64 / matches);
            let bad = (self.chance.0 / self.chance.1).max(good / 100.0);
            if bad < 0.9 * good {
                let (per_hit, per_miss) = ((good / bad).ln(), ((1.0 - bad) / (1.0 - good)).ln());
                test.slope = (ONE as f64 * STRIDE as f64 * per_miss / (per_hit + per_miss)) as i64;
                test.grace = (ONE as f64 * -FALSE_REJECTIONS.ln() / (per_hit + per_miss)) as i64;
            }
        }
        test
    }

    /// Moves the hypotheses that pass to the front, and counts them.
    #[inline(always)]
    fn sift<S: Simd>(
        &mut self,
        simd: S,
        strides: impl Strides,
        hypotheses: &mut [Hypothesis],
        test: Test<'_>,
    ) -> usize {
        let (whole, has_rest) = (self.matches.len() / STRIDE, !self.matches.len().is_multiple_of(STRIDE));
        let after = |number: usize| if number + 1 < whole { number + 1 } else { 0 };
        let (bend, mut kept, mut hits, mut seen) = (test.slope / whole.max(1) as i64, 0, 0, 0);
        let familiar = if test.familiar.is_some() { FAMILIAR } else { u32::MAX };
        'hypotheses: for (index, projection) in self.projections.iter().enumerate() {
            let projection = Affine::splat(simd, &projection.map(|row| row.map(f64::from)));
            self.start = after(self.start);
            let (mut count, mut needed, mut slope, mut number, mut look_at) =
                (0, -test.grace, test.slope, self.start, familiar);
            for done in 0..whole {
                count += strides.within(simd, &projection, number).count_ones();
                (needed, slope, number) = (needed + slope, slope + bend, after(number));
                if i64::from(count) * ONE < needed {
                    (hits, seen) = (hits + count as usize, seen + done + 1);
                    continue 'hypotheses;
                }
                if count >= look_at {
                    let (mut novel, mut number) = (0, self.start);
                    for _ in 0..=done {
                        novel += (strides.within(simd, &projection, number) & !test.familiar_in(number)).count_ones();
                        number = after(number);
                    }
                    if novel <= 1 {
                        continue 'hypotheses;
                    }
                    look_at = u32::MAX;
                }
            }
            if has_rest {
                count += strides.within(simd, &projection, whole).count_ones();
            }
            if count >= test.fewest {
                hypotheses[kept] = hypotheses[index];
                kept += 1;
            }
        }
        self.chance = (self.chance.0 + hits as f64, self.chance.1 + (seen * STRIDE) as f64);
        kept
    }
}

impl Test<'_> {
    fn familiar_in(&self, stride: usize) -> u32 {
        self.familiar
            .map_or(0, |best| u32::from(best.words[2 * stride]) | u32::from(best.words[2 * stride + 1]) << BLOCK)
    }
}
