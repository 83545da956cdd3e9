//! Levenberg-Marquardt on one selection of matches, with room for N unknowns.

use nalgebra::{SMatrix, SVector};

use super::hints;
use super::noise::Noise;
use super::objective::{Evaluation, MOST_UNKNOWNS, Objective};
use super::state::{POSE_UNKNOWNS, State};
use crate::geometry::math::normal_equations::NormalEquations;

const MOST_STEPS: usize = 50;

/// Only keeps the equations solvable. More would stall a fit in which two unknowns nearly stand in for each other.
const LEAST_DAMPING: f64 = 1e-11;

/// A fit has converged when a step would gain less than this share of what one match costs. That step, about a
/// tenth of the pose's standard deviation, is still taken.
const TOLERANCE: f64 = 1e-2;

/// Errors below this share of the threshold are rounding.
const ROUNDING: f64 = 1e-11;

/// However exact the matches look, a position prior is weighed as if their noise were this share of the threshold.
const LEAST_NOISE_AGAINST_PRIOR: f64 = 0.01;

/// Moves the state to the nearest minimum.
pub fn minimize<const N: usize>(objective: &Objective<'_>, state: &mut State, noise: &Noise) -> Evaluation<N> {
    let threshold = objective.matches.threshold;
    let outlier_cost = noise.loss.cost(threshold * threshold);
    let mut current = evaluate(objective, state, noise);
    let (mut damping, mut length) = (LEAST_DAMPING, 1.0);
    for _ in 0..MOST_STEPS {
        let Some(step) = current.equations.step(damping).map(|step: SVector<f64, N>| step * length) else { break };
        let Some(next) = state.stepped(&objective.pivot(state), &objective.intrinsics, step.as_slice()) else {
            length /= 2.0;
            continue;
        };
        let gain = -current.equations.gradient.dot(&step);
        // A step that was cut short gains little, however far off the minimum is.
        let tolerance = if length == 1.0 && damping <= LEAST_DAMPING { TOLERANCE } else { TOLERANCE * TOLERANCE };
        if gain <= tolerance * current.cost / current.inliers as f64 + (ROUNDING * threshold).powi(2) {
            *state = next;
            break;
        }
        let tried = evaluate(objective, &next, noise);
        if tried.cost - current.cost < (tried.inliers as f64 - current.inliers as f64) * outlier_cost {
            (*state, current, damping, length) = (next, tried, damping / 100.0, f64::min(2.0 * length, 1.0));
        } else {
            // A shorter step cures too flat a model of the loss, and damping cures a curved valley.
            (damping, length) = (f64::max(10.0 * damping, 1e3 * LEAST_DAMPING), length / 2.0);
        }
    }
    current
}

/// The covariance of the unknowns at a minimum. None where the matches leave some of them free.
pub fn step_covariance<const N: usize>(
    objective: &Objective<'_>,
    minimum: &Evaluation<N>,
    noise: &Noise,
) -> Option<SMatrix<f64, N, N>> {
    // Distortion coefficients may stand in for each other, and still the pose is known.
    let inverse = minimum.equations.damped(if N == MOST_UNKNOWNS { 1e-12 } else { 0.0 }).cholesky()?.inverse();
    Some(allowed_steps(objective).map_or(inverse, |allowed| allowed * inverse * allowed) * variance(objective, noise))
}

/// The objective with the hints added, and with what must not move held still.
fn evaluate<const N: usize>(objective: &Objective<'_>, state: &State, noise: &Noise) -> Evaluation<N> {
    let (matches, pivot) = (objective.matches, &objective.pivot(state));
    let mut evaluation = objective.evaluate::<N>(state, &noise.loss);
    if let Some(prior) = &matches.problem.position_prior {
        hints::add_prior(&mut evaluation, prior, &matches.frame, &state.pose, pivot, variance(objective, noise));
    }
    let NormalEquations { hessian, gradient } = &mut evaluation.equations;
    // An unknown that is unused, or changes no pixel.
    (POSE_UNKNOWNS..N).for_each(|unknown| hessian[(unknown, unknown)] += f64::from(hessian[(unknown, unknown)] == 0.0));
    if let Some(allowed) = allowed_steps::<N>(objective) {
        let stiffness = hessian.fixed_view::<3, 3>(0, 0).trace();
        (*hessian, *gradient) =
            (allowed * *hessian * allowed + (SMatrix::identity() - allowed) * stiffness, allowed * *gradient);
    }
    evaluation
}

fn allowed_steps<const N: usize>(objective: &Objective<'_>) -> Option<SMatrix<f64, N, N>> {
    objective.matches.problem.fixed_gravity().map(hints::level_steps)
}

/// Of the noise, as the covariance and the prior take it.
fn variance(objective: &Objective<'_>, noise: &Noise) -> f64 {
    let least = if objective.matches.problem.position_prior.is_some() { LEAST_NOISE_AGAINST_PRIOR } else { ROUNDING };
    (noise.variance * noise.allowance()).max((least * objective.matches.threshold).powi(2))
}
