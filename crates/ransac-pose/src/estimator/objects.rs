//! Several rigid objects: finds the largest consensus, sets its matches aside, and searches again.

use super::memory::Memory;
use crate::geometry::InputError;
use crate::geometry::math::make_room;
use crate::problem::{Error, Estimate, Options, Problem, Refusal, Rows, Unknowns};

/// A consensus most of which lies within so many thresholds under an earlier pose is the tail of that pose's noise.
const SAME_OBJECT: f64 = 3.0;

/// Where every object is wanted, it does not matter which is found first, and proving that none is larger takes most of
/// a search. So one of so many samples comes first, which finds an object with a tenth of the matches, or with far
/// fewer where they are neighbours.
const QUICK_SAMPLES: usize = 4096;

impl Memory {
    /// Leaves the estimates first in `self.objects`, and counts them.
    pub fn find_objects(
        &mut self,
        problem: &Problem<'_>,
        options: &Options,
        max_poses: Option<usize>,
    ) -> Result<usize, Error> {
        let others = [
            (problem.has_lines(), "lines"),
            (Unknowns::of(options).has_intrinsics(), "unknown intrinsics"),
            (problem.has_priors(), "a prior"),
        ];
        InputError::excludes("estimate_poses", &others)?;
        let (mut objects, mut count) = (std::mem::take(&mut self.objects), 0);
        let (mut run, store) = self.begin(problem, options, false, pose_lanes::level())?;
        let mut rest = std::mem::take(&mut run.scratch.rows[0]);
        rest.clear();
        rest.extend(problem.rows.iter());
        run.seeks_objects = true;
        let (usual_cap, has_limit) = (run.usual_cap, options.max_iterations.is_some() || options.confidence.is_some());
        let may_be_quick = max_poses.is_none() && !has_limit;
        let mut is_quick = may_be_quick;
        while count < max_poses.unwrap_or(usize::MAX) && (run.iterations == 0 || run.may_go_on()) {
            run.usual_cap = if is_quick { QUICK_SAMPLES } else { usual_cap };
            let refusal = match run.find_largest(store, &Problem { rows: Rows::Listed(&rest), ..*problem }) {
                Ok(decision) => decision.refusal,
                Err(Error::NoPose(_)) => Some(Refusal::NoConsensus),
                Err(error) => return Err(error),
            };
            let own = || rest.iter().map(|&row| row as usize).filter(|&row| run.estimate.inliers[row]);
            let size = if matches!(refusal, Some(Refusal::Chance | Refusal::NoConsensus)) { 0 } else { own().count() };
            if is_quick && (refusal.is_some() || size == 0) {
                is_quick = false;
                continue;
            }
            if size == 0 || (size as f64) < run.least_inliers {
                break;
            }
            let is_tail_of = |earlier: &Estimate| {
                2 * own().filter(|&row| earlier.errors[row] <= SAME_OBJECT * options.max_error).count() > size
            };
            let is_object = refusal.is_none() && !objects[..count].iter().any(is_tail_of);
            rest.retain(|&row| !run.estimate.inliers[row as usize]);
            if is_object {
                objects.resize_with(objects.len().max(count + 1), Estimate::blank);
                run.estimate.iterations = run.iterations;
                std::mem::swap(run.estimate, &mut objects[count]);
                make_room(&mut run.estimate.errors, problem.points.len());
                make_room(&mut run.estimate.inliers, problem.points.len());
                (count, is_quick) = (count + 1, may_be_quick);
            }
        }
        run.scratch.rows[0] = rest;
        share_out(&mut objects[..count]);
        objects[..count].sort_unstable_by_key(|object| (std::cmp::Reverse(object.num_inliers()), object.iterations));
        self.objects = objects;
        Ok(count)
    }
}

/// Leaves each match an inlier only of the pose that it fits best.
fn share_out(objects: &mut [Estimate]) {
    for row in 0..objects.first().map_or(0, |first| first.errors.len()) {
        let owner = (1..objects.len())
            .fold(0, |best, next| if objects[next].errors[row] < objects[best].errors[row] { next } else { best });
        objects.iter_mut().enumerate().for_each(|(number, object)| object.inliers[row] &= number == owner);
    }
}
