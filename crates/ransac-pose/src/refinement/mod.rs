//! The final refinement: robust Levenberg-Marquardt on the errors in real pixels, in `f64`.

mod covariance;
mod hints;
mod levenberg;
mod noise;
mod objective;
mod selection;
mod state;

use nalgebra::{Matrix6, Point3, Vector3};

use crate::matches::{BLOCK, Consensus, Matches};
use crate::problem::Options;
use covariance::in_world;
use levenberg::{minimize, step_covariance};
use noise::Noise;
use objective::{MOST_UNKNOWNS, Objective};
use selection::Selection;
pub use state::State;
use state::{Intrinsic, POSE_UNKNOWNS};

/// Matches up to so many thresholds off are selected, since they may become inliers.
const MARGIN: f64 = 1.5;

/// Fits at successive scales. The scale has settled once its square changes by less than this factor.
const MOST_ROUNDS: usize = 4;
const SETTLED: f64 = 1.5;

/// Errors below this share of the threshold do not tell two fits apart: input in `f32` has such.
const INDISTINCT: f64 = 1e-5;

/// A refined state.
pub struct Fit {
    pub state: State,
    pub noise: Noise,
    /// What its inliers cost.
    cost: f64,
    pub inliers: usize,
    /// A point amid the inliers, in the rig's frame.
    pub pivot: Vector3<f64>,
    /// Of the rotation and of the centre in the world. None where the matches leave the pose free.
    pub covariance: Option<Matrix6<f64>>,
    /// The relative variance of the focal length, if that is estimated.
    pub focal_variance: Option<f64>,
}

impl Fit {
    /// Refines a state under the loss that its residuals call for, or under that of `noise`. None without inliers.
    pub fn new(matches: &Matches<'_>, options: &Options, start: State, noise: Option<Noise>) -> Option<Self> {
        match Intrinsic::free(&start, options).len() {
            0 => Self::with_room_for::<POSE_UNKNOWNS>(matches, options, start, noise),
            1 => Self::with_room_for::<{ POSE_UNKNOWNS + 1 }>(matches, options, start, noise),
            _ => Self::with_room_for::<MOST_UNKNOWNS>(matches, options, start, noise),
        }
    }

    fn with_room_for<const N: usize>(
        matches: &Matches<'_>,
        options: &Options,
        mut state: State,
        fixed_noise: Option<Noise>,
    ) -> Option<Self> {
        let measure = |objective: &Objective<'_>, state: &State| {
            fixed_noise.or_else(|| {
                Noise::of(&mut objective.sample_squares(state), objective.unknowns(), matches.threshold, options)
            })
        };
        let (mut selected, mut inliers) = (Consensus::empty(matches), Consensus::empty(matches));
        let mut objective = objective_near(matches, options, &mut state, &mut selected);
        let (mut noise, mut round) = (measure(&objective, &state)?, 1);
        loop {
            let minimum = minimize::<N>(&objective, &mut state, &noise);
            let next = measure(&objective, &state)?;
            let has_all = state.camera.is_some() || {
                inliers.find(matches, &state.hypothesis(matches), 1.0);
                inliers.shared(&selected) == inliers.count
            };
            let is_settled = (next.loss.squared_scale / noise.loss.squared_scale).ln().abs() < SETTLED.ln();
            if has_all && is_settled || round == MOST_ROUNDS {
                let noise = if is_settled { Noise { loss: noise.loss, ..next } } else { noise };
                let (of_steps, pivot) = (step_covariance(&objective, &minimum, &noise), objective.pivot(&state));
                let covariance =
                    of_steps.and_then(|all| in_world(&all.fixed_view::<6, 6>(0, 0).into(), matches, &state, &pivot));
                let focal_variance = of_steps.and_then(|all| all.get((POSE_UNKNOWNS, POSE_UNKNOWNS)).copied());
                return Some(Self {
                    focal_variance,
                    state,
                    noise,
                    cost: minimum.cost,
                    inliers: minimum.inliers,
                    pivot,
                    covariance,
                });
            }
            if !has_all {
                drop(objective);
                objective = objective_near(matches, options, &mut state, &mut selected);
            }
            (noise, round) = (next, round + 1);
        }
    }

    /// How much likelier the residuals make this fit than another under the same loss, as a logarithm. The noise's
    /// scale is unknown, so it is the ratio of the costs that counts. The other may lack `forgiven` inliers for free.
    pub fn log_odds_against(&self, other: &Self, matches: &Matches<'_>, forgiven: usize) -> f64 {
        let others = self.inliers.min(other.inliers + forgiven).max(other.inliers);
        let lost = (self.inliers as f64 - others as f64) * self.noise.loss.cost(matches.threshold.powi(2));
        let (own, rounding) =
            (self.cost + (-lost).max(0.0), (INDISTINCT * matches.threshold).powi(2) * self.inliers as f64);
        let freedom = (2 * self.inliers).saturating_sub(POSE_UNKNOWNS).max(1) as f64;
        freedom / 2.0 * ((other.cost + lost.max(0.0) + rounding) / (own + rounding)).ln()
    }
}

/// Selects the matches near the state, and levels the state if gravity is fixed.
fn objective_near<'a>(
    matches: &'a Matches<'a>,
    options: &Options,
    state: &mut State,
    selected: &mut Consensus,
) -> Objective<'a> {
    selected.find(matches, &state.hypothesis(matches), MARGIN);
    let pivot = matches.pivot(&state.pose, selected.indices().take(BLOCK));
    if let Some(gravity) = matches.problem.fixed_gravity() {
        state.pose = hints::levelled(&state.pose, &pivot, gravity);
    }
    // The search's errors know nothing of changed intrinsics, so then any match may be an inlier.
    let mut indices = Vec::with_capacity(selected.count);
    match state.camera {
        Some(_) => indices.extend(0..matches.len() as u32),
        None => selected.indices().for_each(|index| indices.push(index as u32)),
    }
    Objective {
        matches,
        selection: Selection::new(matches, indices),
        intrinsics: Intrinsic::free(state, options),
        anchor: state.pose.inverse() * Point3::from(pivot),
    }
}
