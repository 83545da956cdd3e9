//! Scorers: how well a hypothesis explains the matches.

use pose_lanes::{F32, Lanes, Simd, dispatch};

use crate::geometry::Hypothesis;
use crate::geometry::math::functions::{SINGLE_PRECISION, ln};
use crate::matches::{BLOCK, Matches};
use crate::problem::Scoring;
use crate::search::sampler::LARGEST_SAMPLE;

/// Compares hypotheses that have passed the early test. [`Scoring`] implements it.
pub trait Scorer {
    /// The support for a hypothesis: higher is better, and none is 0.
    ///
    /// `squared_errors` are its [`Matches::squared_errors`], so that inliers are under 1. The smallest, as many as a
    /// sample has, are raised to the next. The loop discounts the result for inliers that repeat a keypoint or a point.
    fn score(&mut self, matches: &Matches<'_>, hypothesis: &Hypothesis, squared_errors: &[f32]) -> f64;
}

/// The marginal score takes the noise's scale as equally likely in every octave from the threshold down to this share
/// of it. Keypoints are good to about a third of a pixel, and thresholds reach a dozen.
pub const FINEST_NOISE: f64 = 1.0 / 32.0;

/// Factors of the marginal likelihood that `f32` can multiply before a logarithm must be taken.
const RUN: usize = 8;

impl Scorer for Scoring {
    fn score(&mut self, matches: &Matches<'_>, _: &Hypothesis, squared_errors: &[f32]) -> f64 {
        dispatch!(matches.level, simd => total(simd, *self, squared_errors))
    }
}

#[inline(always)]
fn total<S: Simd>(simd: S, scoring: Scoring, squared_errors: &[f32]) -> f64 {
    let (runs, rest) = squared_errors.as_chunks::<{ RUN * BLOCK }>();
    let mut last = [1.0; RUN * BLOCK];
    last[..rest.len()].copy_from_slice(rest);
    let (one, floor) = (F32::splat(simd, 1.0), FINEST_NOISE * FINEST_NOISE);
    let mut total = 0.0;
    for run in runs.iter().chain([&last]) {
        let mut sum = F32::splat(simd, 0.0);
        for start in (0..RUN * BLOCK).step_by(RUN * F32::<S>::WIDTH) {
            let mut product = one;
            for vector in 0..RUN {
                let error = F32::load(simd, run, start + vector * F32::<S>::WIDTH).smaller(one);
                match scoring {
                    Scoring::Marginal => {
                        product = product * (error - one).mul_add(one.constant(1.0 / (1.0 + floor)), one)
                    }
                    Scoring::Msac => sum = sum + (one - error),
                    Scoring::Count => sum = sum + one.only(error.lt(one)),
                }
            }
            sum = sum - ln(product, SINGLE_PRECISION).only(product.lt(one));
        }
        total += sum.sum();
    }
    total
}

/// A pose can be made to fit so many matches exactly, so their errors earn no more than the next smallest.
pub fn level_smallest(errors: &mut [f32], count: usize) {
    let mut smallest = [1.0; LARGEST_SAMPLE + 1];
    for block in errors.chunks(BLOCK) {
        if block.iter().fold(false, |any, &error| any | (error < smallest[count])) {
            let bound = smallest[count];
            for mut error in block.iter().copied().filter(|&error| error < bound) {
                for kept in &mut smallest[..=count] {
                    (*kept, error) = if error < *kept { (error, *kept) } else { (*kept, error) };
                }
            }
        }
    }
    let floor = smallest[count];
    errors.iter_mut().for_each(|error| *error = if *error < floor { floor } else { *error });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{LENGTHS, all_levels};

    /// What one match adds to the score: the plain form of what [`total`] sums.
    fn gain(scoring: Scoring, squared_error: f32) -> f64 {
        let (error, floor) = (f64::from(squared_error.min(1.0)), FINEST_NOISE * FINEST_NOISE);
        match scoring {
            Scoring::Marginal => ((1.0 + floor) / (error + floor)).ln(),
            Scoring::Msac => 1.0 - error,
            Scoring::Count => f64::from(error < 1.0),
        }
    }

    #[test]
    fn every_level_sums_the_plain_gains() {
        for len in LENGTHS {
            let error = |index: usize| if index % 7 == 3 { f32::INFINITY } else { (index * 37 % 101) as f32 / 70.0 };
            let errors: Vec<_> = (0..len).map(|index| error(index).powi(4)).collect();
            for scoring in [Scoring::Marginal, Scoring::Msac, Scoring::Count] {
                let expected: f64 = errors.iter().map(|&error| gain(scoring, error)).sum();
                for level in all_levels() {
                    let found = dispatch!(level, simd => total(simd, scoring, &errors));
                    assert!((found - expected).abs() <= 1e-4 * expected, "{scoring} {len}: {found} against {expected}");
                }
            }
        }
    }
}
