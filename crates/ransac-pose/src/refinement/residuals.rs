//! What the selection's errors say of the noise.

use super::Fitting;
use super::noise::{Noise, SAMPLE};
use super::objective::Objective;
use super::state::State;
use crate::matches::witnesses::{FEWEST_NEIGHBOURS, Neighbours};
use crate::problem::POSE_UNKNOWNS;

/// Of many rows, so many show errors that move together by a percent of their variance.
const NEIGHBOURS_OF_MANY: usize = 1024;

impl Objective<'_> {
    pub fn unknowns(&self) -> usize {
        POSE_UNKNOWNS + self.intrinsics.len() - if self.matches.problem.fixed_gravity().is_some() { 2 } else { 0 }
    }

    /// From the errors of the last evaluation, or else from the plain ones of the selection.
    pub fn noise(&mut self, state: &State, fitting: &Fitting, is_evaluated: bool) -> Option<Noise> {
        let (unknowns, edge, lines) = (self.unknowns(), fitting.threshold.powi(2), &self.matches.lines().all);
        let (selection, squares) = (&self.memory.selection, &mut self.memory.squares);
        squares.clear();
        selection.spaced(SAMPLE).for_each(|(part, at)| {
            let square = if is_evaluated {
                part.errors[0][at].powi(2) + part.errors[1][at].powi(2)
            } else {
                part.first_squares[at]
            };
            if if is_evaluated { square >= 0.0 } else { square <= edge } {
                squares.push(square);
            }
        });
        if !lines.is_empty() {
            let inliers = || lines.iter().map(|line| line.squared_error(&state.pose)).filter(|&square| square <= edge);
            squares.extend(inliers().step_by(selection.len.div_ceil(SAMPLE).max(1)).take(SAMPLE));
        }
        Noise::of(squares, unknowns, fitting, self.matches.level)
    }

    /// How many of all the rows hold the evidence of one independent match, by the errors of the last evaluation.
    pub fn redundancy(&self, noise: &Noise) -> f64 {
        let selection = &self.memory.selection;
        if selection.len < FEWEST_NEIGHBOURS {
            return 1.0;
        }
        let some = selection.spaced(FEWEST_NEIGHBOURS).map(|(part, at)| part.chunk.observed.get(at));
        let (mut neighbours, mut count) = (Neighbours::around(some), 0);
        selection
            .spaced(if selection.thinning > 1.0 || selection.len > NEIGHBOURS_OF_MANY {
                NEIGHBOURS_OF_MANY
            } else {
                SAMPLE
            })
            .for_each(|(part, at)| {
                let ([u, v, _], across, down) = (part.chunk.observed.get(at), part.errors[0][at], part.errors[1][at]);
                if !across.is_nan() {
                    let (weight, _) = noise.loss.weight_and_curvature(across * across + down * down);
                    neighbours.add(part.chunk.view, [u, v], [weight * across, weight * down]);
                }
                count += 1;
            });
        neighbours.redundancy(selection.thinning * selection.len as f64 / f64::from(count))
    }
}
