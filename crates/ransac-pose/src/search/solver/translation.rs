//! Two matches and a known rotation: the camera's centre is where their two rays, run back from their points, meet.

use nalgebra::{Rotation3, Vector3};

use super::MinimalSolver;
use crate::geometry::{Hypothesis, Pose};
use crate::matches::Matches;
use crate::search::sampler::Samples;

pub struct Translation(pub Rotation3<f64>);

impl MinimalSolver for Translation {
    fn sample_size(&self) -> usize {
        2
    }

    fn solve(&mut self, matches: &Matches<'_>, samples: &Samples, hypotheses: &mut Vec<Hypothesis>) {
        for sample in samples.iter() {
            // Each match puts the translation on the line `start + depth ray`.
            let start = |index: usize| -> Vector3<f64> { matches.origin(index) - self.0 * matches.point(index) };
            let ([a, b], [m, n]) =
                ([start(sample[0]), start(sample[1])], [matches.bearing(sample[0]), matches.bearing(sample[1])]);
            let normal = m.cross(&n);
            let [first, second] = [n, m].map(|other| (b - a).cross(&other).dot(&normal) / normal.norm_squared());
            // The gap between the lines is shared so that both matches are off by the same angle.
            let translation = (a + m * first).lerp(&(b + n * second), first / (first + second));
            if first > 0.0 && second > 0.0 && translation.sum().is_finite() {
                hypotheses.push(Hypothesis::new(Pose::new(self.0, translation)));
            }
        }
    }
}
