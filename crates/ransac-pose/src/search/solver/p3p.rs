//! Three matches of one calibrated camera, solved across SIMD lanes.

use p3p_core::rough::Roots;
use p3p_core::{Problem, Solutions, solve_batch_at};
use pose_lanes::{F32, Lanes, Mask, Simd, Vec3, dispatch_widest};

use super::MinimalSolver;
use super::batch::{Batch, SLOTS};
use crate::geometry::Hypothesis;
use crate::matches::{BLOCK, Matches};
use crate::search::sampler::{BATCH, Samples};

/// In `f64`, with no root lost.
pub struct P3p;

impl P3p {
    /// Solves up to four triples of matches, and calls `solved` with the number and the poses of each.
    pub fn solve_few(
        matches: &Matches<'_>,
        triples: impl Iterator<Item = [usize; 3]>,
        mut solved: impl FnMut(usize, &Solutions),
    ) {
        let (mut problems, mut solutions, mut len) = ([Problem::default(); 4], [Solutions::default(); 4], 0);
        for (problem, triple) in problems.iter_mut().zip(triples) {
            let entries = triple.map(|index| &matches.entries()[index]);
            *problem = Problem { bearings: entries.map(|entry| entry.ray), points: entries.map(|entry| entry.point) };
            len += 1;
        }
        solve_batch_at(matches.level, &problems[..len], &mut solutions);
        solutions[..len].iter().enumerate().for_each(|(number, poses)| solved(number, poses));
    }
}

impl MinimalSolver for P3p {
    fn sample_size(&self) -> usize {
        3
    }

    fn solve(&mut self, matches: &Matches<'_>, samples: &Samples, hypotheses: &mut Vec<Hypothesis>) {
        for few in samples.padded().chunks(4) {
            Self::solve_few(matches, few.iter().map(|&[a, b, c, ..]| [a, b, c]), |_, poses| {
                hypotheses.extend(poses.iter().map(|pose| Hypothesis::from_rows(pose.matrix)));
            });
        }
    }
}

/// In `f32`, straight into the batch's slots.
pub fn solve_roughly(matches: &Matches<'_>, samples: &Samples, batch: &mut Batch) {
    dispatch_widest!(matches.level, simd => kernel(simd, matches, samples, batch));
}

#[inline(always)]
fn kernel<S: Simd>(simd: S, matches: &Matches<'_>, samples: &Samples, batch: &mut Batch) {
    // All the samples are gathered first, so that the solver's loads do not wait on the stores.
    let (entries, mut corners) = (matches.entries(), [[[0.0_f32; BATCH]; 3]; 6]);
    let mut own = [0_u64; BATCH];
    batch.knows_own = matches.block_count() <= u64::BITS as usize;
    for (at, sample) in (0..BATCH).zip(samples.padded()) {
        for (corner, &index) in sample[..3].iter().enumerate() {
            let entry = &entries[index];
            own[at] |= 1 << (index / BLOCK % 64);
            #[expect(clippy::needless_range_loop, reason = "it indexes four arrays")]
            for axis in 0..3 {
                (corners[corner][axis][at], corners[3 + corner][axis][at]) =
                    (entry.ray[axis] as f32, entry.point[axis] as f32);
            }
        }
    }
    let ([m1, m2, m3, x1, x2, x3], width) = (&corners, F32::<S>::WIDTH);
    let (mut slot, mut len) = (0, 0);
    for at in (0..samples.len().div_ceil(width).min(BATCH / width)).map(|vector| vector * width) {
        let rays = [Vec3::<F32<S>>::load(simd, m1, at), Vec3::load(simd, m2, at), Vec3::load(simd, m3, at)];
        let mut roots =
            Roots::new(rays, [Vec3::load(simd, x1, at), Vec3::load(simd, x2, at), Vec3::load(simd, x3, at)]);
        while let Some((rows, active)) = roots.next_poses() {
            for (number, all) in rows.as_flattened().iter().zip(&mut batch.numbers) {
                number.store(all, slot % SLOTS);
            }
            batch.own[slot % SLOTS..][..width].copy_from_slice(&own[at..at + width]);
            // A loop over the set bits would end at a branch that cannot be predicted.
            let bits = active.bits();
            for lane in 0..width {
                batch.live[len % SLOTS] = (slot + lane) as u16;
                len += (bits >> lane & 1) as usize;
            }
            slot += width;
        }
    }
    batch.len = len;
}
