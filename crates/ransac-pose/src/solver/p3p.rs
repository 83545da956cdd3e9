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
        for poses in solutions {
            hypotheses.extend(poses.iter().map(|pose| Hypothesis::from_rows(pose.matrix)));
        }
    }
}
