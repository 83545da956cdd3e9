//! The final refinement: robust Levenberg-Marquardt on the errors in real pixels, in `f64`.

mod hints;
mod noise;
mod objective;
mod selection;
mod state;

use nalgebra::{DMatrix, DVector, Matrix6, Vector3};

use crate::input::{Gravity, Options};
use crate::matches::{BLOCK, Consensus, Matches};
pub use hints::turn_between;
pub use noise::Noise;
use objective::{Evaluation, Objective};
use selection::Selection;
pub use state::State;
use state::{Intrinsic, POSE_UNKNOWNS};

/// Matches up to so many thresholds off are selected, since they may become inliers.
const MARGIN: f64 = 1.5;

/// Fits at successive scales. The scale has settled once its square changes by less than this factor.
const MOST_ROUNDS: usize = 4;
const SETTLED: f64 = 1.5;

const MOST_STEPS: usize = 50;

/// A fit has converged when a step would gain less than this share of what one match costs. That is a step of a few
/// hundredths of the pose's standard deviation.
const TOLERANCE: f64 = 1e-3;

/// Errors below this share of the threshold are rounding.
const ROUNDING: f64 = 1e-11;

/// However exact the matches look, a position prior is weighed as if their noise were this share of the threshold.
const LEAST_NOISE_AGAINST_PRIOR: f64 = 0.01;

/// A refined state.
pub struct Fit {
    pub state: State,
    pub noise: Noise,
    /// What its inliers cost.
    pub cost: f64,
    pub inliers: usize,
    pub pivot: Vector3<f64>,
    /// The covariance of the unknowns. None where the matches leave some of them free.
    covariance: Option<DMatrix<f64>>,
}

impl Fit {
    /// Refines a state under the loss that its residuals call for, or under that of `noise`. None without inliers.
    pub fn new(matches: &Matches<'_>, options: &Options, start: State, fixed_noise: Option<Noise>) -> Option<Self> {
        let (mut state, mut selected) = (start, Consensus::empty(matches));
        let mut solver = Solver::new(matches, options, &mut state, &mut selected);
        let measure = |solver: &Solver<'_>, state: &State| {
            let objective = &solver.objective;
            fixed_noise.or_else(|| {
                Noise::of(&mut objective.sample_squares(state), objective.unknowns(), matches.threshold, options)
            })
        };
        let (mut noise, mut inliers, mut round) = (measure(&solver, &state)?, Consensus::empty(matches), 1);
        loop {
            let evaluation = solver.minimize(&mut state, &noise);
            let next = measure(&solver, &state)?;
            inliers.find(matches, &state.hypothesis(matches), 1.0);
            let has_all = state.camera.is_some() || inliers.shared(&selected) == inliers.count;
            let is_settled = (next.loss.squared_scale / noise.loss.squared_scale).ln().abs() < SETTLED.ln();
            if has_all && is_settled || round == MOST_ROUNDS {
                let noise = if is_settled { Noise { loss: noise.loss, ..next } } else { noise };
                let (covariance, pivot) = (solver.covariance(&evaluation, &noise), solver.objective.pivot);
                return Some(Self {
                    state,
                    noise,
                    cost: evaluation.cost,
                    inliers: evaluation.inliers,
                    pivot,
                    covariance,
                });
            }
            if !has_all {
                solver = Solver::new(matches, options, &mut state, &mut selected);
            }
            (noise, round) = (next, round + 1);
        }
    }

    /// The covariance of the rotation and of the centre in the world, unless the matches leave the pose free.
    pub fn pose_covariance(&self, matches: &Matches<'_>) -> Option<Matrix6<f64>> {
        let mut by_step = Matrix6::identity();
        by_step
            .fixed_rows_mut::<3>(3)
            .copy_from(&(hints::center_by_step(&self.state.pose, &self.pivot) * matches.frame.scale));
        let covariance = by_step * self.covariance.as_ref()?.fixed_view::<6, 6>(0, 0) * by_step.transpose();
        Some((covariance + covariance.transpose()) / 2.0).filter(|covariance| covariance.sum().is_finite())
    }

    /// The relative standard deviation of the focal length, if that was estimated.
    pub fn focal_deviation(&self) -> f64 {
        self.covariance
            .as_ref()
            .and_then(|all| all.get((POSE_UNKNOWNS, POSE_UNKNOWNS)))
            .map_or(f64::INFINITY, |variance| variance.sqrt())
    }

    /// How much likelier the residuals make this fit than another under the same loss, as a logarithm. The noise's
    /// scale is unknown, so it is the ratio of the costs that counts.
    pub fn log_odds_against(&self, other: &Self, matches: &Matches<'_>) -> f64 {
        let lost = (self.inliers as f64 - other.inliers as f64) * self.noise.loss.cost(matches.threshold.powi(2));
        let (own, rounding) =
            (self.cost + (-lost).max(0.0), (ROUNDING * matches.threshold).powi(2) * self.inliers as f64);
        let freedom = (2 * self.inliers).saturating_sub(POSE_UNKNOWNS).max(1) as f64;
        freedom / 2.0 * ((other.cost + lost.max(0.0) + rounding) / (own + rounding)).ln()
    }
}

/// Levenberg-Marquardt on one selection of matches.
struct Solver<'a> {
    objective: Objective<'a>,
    /// Where gravity is fixed, the columns that span the steps allowed.
    allowed: Option<DMatrix<f64>>,
}

impl<'a> Solver<'a> {
    /// Selects the matches near the state, and levels the state if gravity is fixed.
    fn new(matches: &'a Matches<'a>, options: &Options, state: &mut State, selected: &mut Consensus) -> Self {
        selected.find(matches, &state.hypothesis(matches), MARGIN);
        let pivot = matches.pivot(&state.pose, selected.indices().take(BLOCK));
        // The search's errors know nothing of changed intrinsics, so then any match may be an inlier.
        let mut indices = Vec::with_capacity(selected.count);
        match state.camera {
            Some(_) => indices.extend(0..matches.len() as u32),
            None => selected.indices().for_each(|index| indices.push(index as u32)),
        }
        let objective = Objective {
            matches,
            selection: Selection::new(matches, indices),
            intrinsics: Intrinsic::free(state, options),
            pivot,
        };
        let allowed = matches.problem.gravity.as_ref().filter(|gravity| gravity.fixed).map(|gravity: &Gravity| {
            state.pose = hints::levelled(&state.pose, &pivot, gravity);
            hints::level_steps(gravity, objective.unknowns())
        });
        Self { objective, allowed }
    }

    fn minimize(&self, state: &mut State, noise: &Noise) -> Evaluation {
        let threshold = self.objective.matches.threshold;
        let outlier_cost = noise.loss.cost(threshold * threshold);
        let mut current = self.evaluate(state, noise);
        let (mut damping, mut length) = (1e-9, 1.0);
        for _ in 0..MOST_STEPS {
            let Some(step) = self.step(&current, damping).map(|step| step * length) else { break };
            let Some(next) = state.stepped(&self.objective.pivot, &self.objective.intrinsics, &step) else {
                length /= 2.0;
                continue;
            };
            let gain = -current.gradient.dot(&step);
            if gain <= TOLERANCE * current.cost / current.inliers as f64 + (ROUNDING * threshold).powi(2) {
                *state = next;
                break;
            }
            let tried = self.evaluate(&next, noise);
            if tried.cost - current.cost < (tried.inliers as f64 - current.inliers as f64) * outlier_cost {
                (*state, current, damping, length) = (next, tried, damping / 10.0, f64::min(2.0 * length, 1.0));
            } else {
                // A shorter step cures too flat a model of the loss, and damping cures a curved valley.
                (damping, length) = (f64::max(10.0 * damping, 1e-6), length / 2.0);
            }
        }
        current
    }

    fn evaluate(&self, state: &State, noise: &Noise) -> Evaluation {
        let Objective { matches, pivot, .. } = &self.objective;
        let mut evaluation = self.objective.evaluate(state, &noise.loss);
        if let Some(prior) = &matches.problem.position_prior {
            hints::add_prior(&mut evaluation, prior, &matches.frame, &state.pose, pivot, self.variance(noise));
        }
        // An intrinsic that changes no pixel stays as it is.
        for unknown in POSE_UNKNOWNS..self.objective.unknowns() {
            evaluation.hessian[(unknown, unknown)] += f64::from(evaluation.hessian[(unknown, unknown)] == 0.0);
        }
        evaluation
    }

    fn variance(&self, noise: &Noise) -> f64 {
        let matches = self.objective.matches;
        let least = if matches.problem.position_prior.is_some() { LEAST_NOISE_AGAINST_PRIOR } else { ROUNDING };
        (noise.variance * noise.allowance()).max((least * matches.threshold).powi(2))
    }

    fn step(&self, evaluation: &Evaluation, damping: f64) -> Option<DVector<f64>> {
        Some(-(self.inverse(&evaluation.hessian, damping)? * &evaluation.gradient))
            .filter(|step| step.sum().is_finite())
    }

    fn covariance(&self, evaluation: &Evaluation, noise: &Noise) -> Option<DMatrix<f64>> {
        // Distortion coefficients may stand in for each other, and still the pose is known.
        let damping = if self.objective.intrinsics.len() > 1 { 1e-12 } else { 0.0 };
        Some(self.inverse(&evaluation.hessian, damping)? * self.variance(noise))
    }

    /// The inverse within the allowed steps, with the diagonal raised by the share `damping` as Marquardt does.
    fn inverse(&self, hessian: &DMatrix<f64>, damping: f64) -> Option<DMatrix<f64>> {
        let mut reduced = self.allowed.as_ref().map_or_else(|| hessian.clone(), |basis| basis.tr_mul(hessian) * basis);
        (0..reduced.nrows()).for_each(|index| reduced[(index, index)] *= 1.0 + damping);
        let inverse = reduced.cholesky()?.inverse();
        Some(match &self.allowed {
            Some(basis) => basis * inverse * basis.transpose(),
            None => inverse,
        })
    }
}
