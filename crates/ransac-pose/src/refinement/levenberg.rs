//! Levenberg-Marquardt on one objective, with room for N unknowns.

use nalgebra::Matrix6;

use super::hints;
use super::noise::{Noise, ROUNDING};
use super::objective::{Evaluate, Evaluation, Objective};
use super::state::State;
use crate::problem::POSE_UNKNOWNS;

const MOST_STEPS: usize = 50;

/// Only keeps the equations solvable. More would stall a fit in which two unknowns nearly stand in for each other.
const LEAST_DAMPING: f64 = 1e-11;

/// A step that was cut short gains little, however far off the minimum is. Its tolerance is smaller by this factor.
const CUT_SHORT: f64 = 1e-2;

/// How to minimise.
#[derive(Clone, Copy)]
pub struct Descent {
    pub noise: Noise,
    /// The variance as which the matches are weighed against the priors, if those take part.
    pub against_priors: Option<f64>,
    /// It has converged when a step would gain less than this share of what one match costs. That step is still taken.
    pub tolerance: f64,
}

impl Descent {
    /// Moves the state to the nearest minimum.
    pub fn minimize<const N: usize>(&self, objective: &mut Objective<'_>, state: &mut State) -> Evaluation<N>
    where
        Evaluation<N>: Evaluate,
    {
        let (mut current, mut is_current) = (self.evaluate(objective, state), true);
        let (mut damping, mut length, rounding) =
            (LEAST_DAMPING, 1.0, (ROUNDING * objective.matches.threshold).powi(2));
        for _ in 0..MOST_STEPS {
            let Some(step) = current.equations.step(damping).map(|step| step.map(|part| part * length)) else { break };
            let Some(next) = state.stepped(&objective.pivot(state), &objective.intrinsics, &step) else {
                length /= 2.0;
                continue;
            };
            let gain = -current.equations.gradient.iter().zip(step).map(|(slope, part)| slope * part).sum::<f64>();
            let tolerance = self.tolerance * if length == 1.0 && damping <= LEAST_DAMPING { 1.0 } else { CUT_SHORT };
            if gain <= tolerance * (current.cost + current.prior_cost) / current.inliers as f64 + rounding {
                *state = next;
                break;
            }
            let tried = self.evaluate(objective, &next);
            let rise = (tried.cost - current.cost) + (tried.prior_cost - current.prior_cost);
            is_current = rise < self.noise.loss.cost_of_outliers(tried.inliers as f64 - current.inliers as f64);
            if is_current {
                (*state, current, damping, length) = (next, tried, damping / 100.0, f64::min(2.0 * length, 1.0));
            } else {
                // A shorter step cures too flat a model of the loss, and damping cures a curved valley.
                (damping, length) = (f64::max(10.0 * damping, 1e3 * LEAST_DAMPING), length / 2.0);
            }
        }
        // The selection keeps the errors of the last evaluation, which must not be of a step that failed.
        if is_current { current } else { self.evaluate(objective, state) }
    }

    /// The covariance of a step of the pose at a minimum, and the variance of the first intrinsic. None where the
    /// matches leave some unknown free.
    pub fn covariance<const N: usize>(
        &self,
        objective: &Objective<'_>,
        state: &State,
        minimum: &Evaluation<N>,
    ) -> Option<(Matrix6<f64>, f64)> {
        let (matches, factor) = (objective.matches, minimum.equations.factor(0.0)?);
        let mut inverse = Matrix6::zeros();
        for column in 0..POSE_UNKNOWNS {
            inverse.column_mut(column).copy_from_slice(&factor.inverse_column(column)[..POSE_UNKNOWNS]);
        }
        if let Some(allowed) = matches.problem.fixed_gravity().map(hints::level_steps) {
            inverse = allowed * inverse * allowed;
        }
        let variance = self.noise.for_covariance(matches.threshold);
        let mut covariance = inverse * variance;
        if let Some(weighed_as) = self.against_priors {
            // The sandwich for matches that were weighed as noisier than they look.
            let (_, information, _) = hints::of_priors(matches, &state.pose, &objective.pivot(state));
            covariance += inverse * information * inverse * (weighed_as * (weighed_as - variance));
        }
        let has_intrinsics = N > POSE_UNKNOWNS && objective.intrinsics.len() > 0;
        let of_intrinsic =
            has_intrinsics.then(|| factor.inverse_column(POSE_UNKNOWNS).get(POSE_UNKNOWNS).copied()).flatten();
        Some((covariance, of_intrinsic.unwrap_or(0.0) * variance))
    }

    /// The objective with the hints added, and with what must not move held still.
    pub fn evaluate<const N: usize>(&self, objective: &mut Objective<'_>, state: &State) -> Evaluation<N>
    where
        Evaluation<N>: Evaluate,
    {
        let mut evaluation = Evaluation::<N>::of(objective, state, &self.noise.loss);
        if let Some(variance) = self.against_priors {
            let (cost, hessian, gradient) = hints::of_priors(objective.matches, &state.pose, &objective.pivot(state));
            evaluation.prior_cost = cost * variance;
            for i in 0..POSE_UNKNOWNS {
                (0..=i).for_each(|j| evaluation.equations.hessian[i][j] += hessian[(i, j)] * variance);
                evaluation.equations.gradient[i] += gradient[i] * variance;
            }
        }
        if let Some(gravity) = objective.matches.problem.fixed_gravity() {
            hints::hold_level(&mut evaluation.equations, gravity);
        }
        evaluation
    }
}
