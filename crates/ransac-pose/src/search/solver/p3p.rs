//! Three matches of one calibrated camera, solved across SIMD lanes.

use p3p_core::{Problem, Solutions, solve_batch_at};

use super::MinimalSolver;
use crate::geometry::Hypothesis;
use crate::matches::Matches;
use crate::search::sampler::{BATCH, Samples};

pub struct P3p {
    problems: Vec<Problem>,
    solutions: Vec<Solutions>,
}

impl P3p {
    pub fn new() -> Self {
        Self { problems: vec![Problem::default(); BATCH], solutions: vec![Solutions::default(); BATCH] }
    }
}

impl MinimalSolver for P3p {
    fn sample_size(&self) -> usize {
        3
    }

    fn solve(&mut self, matches: &Matches<'_>, samples: &Samples, hypotheses: &mut Vec<Hypothesis>) {
        for (problem, sample) in self.problems.iter_mut().zip(samples.iter()) {
            for (corner, &index) in sample[..3].iter().enumerate() {
                let entry = &matches.entries[index];
                (problem.bearings[corner], problem.points[corner]) = (entry.ray, entry.point);
            }
        }
        let solutions = &mut self.solutions[..samples.len()];
        solve_batch_at(matches.level, &self.problems[..samples.len()], solutions);
        // A loop over each sample's poses would end at a branch that cannot be predicted.
        let (mut found, mut len) = ([(0, 0); 4 * BATCH + 4], 0);
        for (sample, poses) in (0_u8..).zip(solutions.iter()) {
            found[len..len + 4].copy_from_slice(&[0_u8, 1, 2, 3].map(|slot| (sample, slot)));
            len += poses.len();
        }
        let matrix = |&(sample, slot): &(u8, u8)| solutions[usize::from(sample)][usize::from(slot)].matrix;
        hypotheses.extend(found[..len].iter().map(matrix).map(Hypothesis::from_rows));
    }
}
