//! Drops bad hypotheses after a few blocks of matches, by Wald's sequential test (Chum and Matas, PAMI 2008).
//!
//! The test's likelihood ratio is linear in the inliers counted and the matches seen. So it comes to a rising line
//! that the count must stay above. The line bends upward, since the matches that remain to hold the inliers run out.
//! A whole batch is taken from one point of that line to the next, so that no branch depends on a count.

use pose_lanes::{Simd, dispatch, dispatch_widest};

use super::Finalist;
use super::counting::{Counted, General, Planar};
use super::sampler::Draw;
use super::solver::{Batch, SLOTS};
use super::stop::StopRule;
use crate::geometry::math::make_room;
use crate::matches::{BLOCK, Matches};
use crate::problem::Options;

/// The most that the test rejects of the hypotheses that it should keep. Testing costs about as much as solving, so
/// a stricter test would cost more than the samples that it saves.
const FALSE_REJECTIONS: f64 = 0.1;

/// So few matches are counted to the end.
const FEW_MATCHES: usize = 4 * BLOCK;

/// A hypothesis from a right but noisy sample has about this share of the inliers that it gets once refined.
const UNREFINED_SHARE: f64 = 0.7;

/// Guided samples are close together, which gives rougher poses, and they reach smaller consensuses. They are held to
/// this share of the usual standard.
pub const GUIDED_LENIENCY: f64 = 0.4;

/// Among many matches, fewer inliers than this beyond the sample are seldom evidence.
const FEWEST_TELLING: usize = 5;

/// A refined pose with so many inliers is precise. A hypothesis whose first so many are its inliers too would only
/// lead back to it.
const FAMILIAR: u32 = 24;

/// The screen's memory.
pub struct Memory {
    /// Filled once the search proves long enough to gain by it, if the image is a plane.
    planar: Vec<Planar>,
    /// A word with no inliers for each block.
    unknown: Vec<u16>,
    /// For each live hypothesis, its inliers so far, and in the upper half those that the best pose lacks. As a pair
    /// they would be added in a vector, on the ports that the projection needs.
    counts: [u64; SLOTS + 1],
}

impl Memory {
    pub fn new() -> Self {
        Self { planar: Vec::new(), unknown: Vec::new(), counts: [0; SLOTS + 1] }
    }

    pub fn reserve(&mut self, matches: usize) {
        make_room(&mut self.planar, matches.div_ceil(BLOCK));
        make_room(&mut self.unknown, matches / BLOCK + 2);
    }
}

pub struct Screen<'a> {
    memory: &'a mut Memory,
    is_planar: bool,
    is_sequential: bool,
    drops_familiar: bool,
    sample_size: usize,
    radius: f64,
    /// The block that the next batch starts at. It moves on, so that no stretch of matches decides for all.
    start: usize,
    /// Inliers counted and matches seen, over the rejected hypotheses.
    chance: (f64, f64),
}

/// What a hypothesis needs in order to pass.
#[derive(Clone, Copy)]
struct Test<'a> {
    /// After the first few blocks it needs `slope × blocks − grace` inliers.
    slope: f64,
    grace: f64,
    /// And so many at the end.
    fewest: u32,
    /// The inliers of a precise best pose, or no words.
    familiar: &'a [u16],
}

impl<'a> Screen<'a> {
    pub fn new(
        memory: &'a mut Memory,
        matches: &Matches<'_>,
        options: &Options,
        sample_size: usize,
        radius: f64,
    ) -> Self {
        memory.planar.clear();
        // No stretch is a fair sample of both points and lines.
        let is_of_points = !matches.problem.has_lines();
        Self {
            memory,
            is_planar: is_of_points
                && !matches.is_radial
                && matches.lone_view().is_some_and(|view| view.is_perspective()),
            is_sequential: options.early_rejection
                && (is_of_points || matches.len() == 0)
                && matches.total() > FEW_MATCHES,
            drops_familiar: options.early_rejection && options.local_optimization,
            sample_size,
            radius,
            start: 0,
            chance: (sample_size as f64, matches.total() as f64),
        }
    }

    /// Call this when the matches have grown.
    pub fn renew(&mut self) {
        self.memory.planar.clear();
    }

    /// The share of right hypotheses that may be lost here.
    pub fn false_rejections(&self) -> f64 {
        if self.is_sequential { FALSE_REJECTIONS } else { 0.0 }
    }

    /// Keeps the hypotheses that may lead to a consensus like the best one, or a larger.
    pub fn keep_promising(
        &mut self,
        matches: &Matches<'_>,
        batch: &mut Batch,
        draw: Draw,
        stop: &StopRule<'_>,
        best: Option<&Finalist>,
    ) {
        let (test, mut planar) =
            (self.test(matches, draw, stop, best, batch.knows_own), std::mem::take(&mut self.memory.planar));
        // A block of the lighter copy costs about what it saves on one sample.
        if self.is_planar && planar.is_empty() && stop.iterations > matches.block_count() {
            dispatch!(matches.level, simd => Planar::fill(simd, &mut planar, matches.blocks(), self.radius));
        }
        let (blocks, general) = (matches.block_count(), General { matches, radius: self.radius });
        match planar.as_slice() {
            [] => dispatch!(matches.level, simd => self.sift(simd, general, blocks, batch, test)),
            planar => dispatch_widest!(matches.level, simd => self.sift(simd, planar, blocks, batch, test)),
        }
        self.memory.planar = planar;
    }

    fn test<'b>(
        &self,
        matches: &Matches<'_>,
        draw: Draw,
        stop: &StopRule<'_>,
        best: Option<&'b Finalist>,
        knows_own: bool,
    ) -> Test<'b> {
        let total = matches.total() as f64;
        let largest = (best.map_or(0, |best| best.distinct) as f64).max(stop.least_share * total);
        let (leniency, samples) =
            if draw == Draw::Guided { (GUIDED_LENIENCY, stop.max_iterations) } else { (1.0, stop.iterations) };
        let precise = best.filter(|best| self.drops_familiar && best.distinct >= FAMILIAR as usize);
        let is_sequential = self.is_sequential && draw != Draw::Systematic;
        let fewest =
            (self.sample_size + 1 + usize::from(is_sequential)).max((leniency * largest / 2.0) as usize) as u32;
        let mut test =
            Test { slope: 0.0, grace: 0.0, fewest, familiar: precise.map_or(&[], |best| &best.consensus.words) };
        if is_sequential {
            // A smaller share of right matches is unlikely to have been sampled yet.
            let within_reach = f64::from((samples as f32).powf(-1.0 / self.sample_size as f32));
            let good = leniency
                * UNREFINED_SHARE
                * within_reach.max(largest / total).max(if draw == Draw::Guided { 0.0 } else { stop.sought_share });
            let good = good.max((self.sample_size + FEWEST_TELLING) as f64 / total);
            // Among few matches a sample's own are most of a wrong hypothesis's inliers, so they are left out.
            let good = good - if knows_own { self.sample_size as f64 / total } else { 0.0 };
            let bad = (self.chance.0 / self.chance.1).max(good / 100.0);
            if bad < 0.9 * good {
                let [per_hit, per_miss] =
                    [good / bad, (1.0 - bad) / (1.0 - good)].map(|ratio| f64::from((ratio as f32).ln()));
                (test.slope, test.grace) =
                    (BLOCK as f64 * per_miss / (per_hit + per_miss), -FALSE_REJECTIONS.ln() / (per_hit + per_miss));
            }
        }
        test
    }

    /// Leaves the hypotheses that pass in the batch.
    #[inline(always)]
    fn sift<S: Simd>(&mut self, simd: S, counted: impl Counted, blocks: usize, batch: &mut Batch, test: Test<'_>) {
        let (Memory { counts, unknown, .. }, mut seen, mut stop, mut least) = (&mut *self.memory, 0, 0, 0);
        unknown.resize(blocks, 0);
        let (known, counted) =
            (&if test.familiar.is_empty() { unknown } else { test.familiar }[..blocks], counted.first(blocks));
        counts[..batch.len].fill(0);
        let mut passed = 0;
        let (start, familiar) = (self.start % blocks, if test.familiar.is_empty() { u32::MAX } else { FAMILIAR });
        while seen < blocks && batch.len > 0 {
            // A stretch that would run past the last block is counted in two.
            (stop, least) = if seen == stop { test.next_stop(seen, blocks) } else { (stop, least) };
            let (first, mut kept, mut lost) = (start + seen - if start + seen < blocks { 0 } else { blocks }, 0, 0);
            let last = blocks.min(first + stop - seen);
            let (end, needed) = (seen + last - first, if seen + last - first == stop { least } else { 0 });
            if batch.knows_own {
                passed |= (u64::MAX >> (64 - (last - first))) << first;
            }
            for index in 0..batch.len.min(SLOTS) {
                let (slot, mut both) = (batch.live[index], counts[index]);
                let projection = batch.projection(simd, slot);
                for (number, known) in (first..last).zip(&known[first..last]) {
                    let bits = counted.within(simd, &projection, number);
                    both += u64::from(bits.count_ones()) + (u64::from((bits & !known).count_ones()) << 32);
                }
                let (count, novel) = (both as u32, both >> 32);
                let is_familiar = (novel <= 1) & ((count >= familiar) | (end == blocks) & (familiar != u32::MAX));
                (batch.live[kept % SLOTS], counts[kept % SLOTS]) = (slot, both);
                let others = count.saturating_sub((batch.own[usize::from(slot) % SLOTS] & passed).count_ones());
                let is_enough = if end == blocks { count } else { others } >= needed;
                kept += usize::from(is_enough & !is_familiar);
                lost += if is_enough { 0 } else { others };
            }
            self.chance = (self.chance.0 + f64::from(lost), self.chance.1 + ((batch.len - kept) * end * BLOCK) as f64);
            self.start = if seen == 0 { start + end } else { self.start };
            (seen, batch.len) = (end, kept);
        }
    }
}

impl Test<'_> {
    /// After how many blocks to look at the counts next, and what they need then.
    #[inline(always)]
    fn next_stop(&self, seen: usize, blocks: usize) -> (usize, u32) {
        // The first stop is where having no inlier fails, and each stretch is as long as all before it.
        let end = if self.slope > 0.0 { (2 * seen).max((self.grace / self.slope) as usize + 1) } else { blocks };
        if end >= blocks {
            return (blocks, self.fewest);
        }
        let line = self.slope * end as f64 * (1.0 + 0.5 * (end - 1) as f64 / blocks as f64) - self.grace;
        (end, line as u32 + 1)
    }
}
