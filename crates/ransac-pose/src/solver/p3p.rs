//! Three matches of one calibrated camera, solved across SIMD lanes.

use p3p_core::{Problem, Solutions, solve_batch_at};

use super::MinimalSolver;
use crate::hypothesis::Hypothesis;
use crate::matches::Matches;
use crate::sampler::{BATCH, Samples};

pub struct P3p {
    problems: Vec<Problem>,
    solutions: Vec<Solutions>,
}

impl P3p {
    pub fn new() -> Self {
        Self { problems: Vec::with_capacity(BATCH), solutions: vec![Solutions::default(); BATCH] }
    }
}

impl MinimalSolver for P3p {
    fn sample_size(&self) -> usize {
        3
    }

    fn solve(&mut self, matches: &Matches<'_>, samples: &Samples, hypotheses: &mut Vec<Hypothesis>) {
        self.problems.clear();
        self.problems.extend(samples.iter().map(|sample| {
            let (a, b, c) = (&matches.entries[sample[0]], &matches.entries[sample[1]], &matches.entries[sample[2]]);
            Problem { bearings: [a.ray, b.ray, c.ray], points: [a.point, b.point, c.point] }
        }));
        let solutions = &mut self.solutions[..self.problems.len()];
        solve_batch_at(matches.level, &self.problems, solutions);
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
