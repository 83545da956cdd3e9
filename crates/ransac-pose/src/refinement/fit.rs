//! A state refined to its minimum, with the noise and the covariance that go with it.

use nalgebra::{Matrix6, Point3, Vector3};

use super::covariance::in_world;
use super::intrinsics::{Intrinsics, MOST_UNKNOWNS, Scatter};
use super::levenberg::Descent;
use super::noise::{Noise, ScaledLoss};
use super::objective::{Evaluate, Evaluation, Objective};
use super::state::State;
use super::{Fitting, Memory, hints};
use crate::matches::{Matches, pivot};
use crate::problem::{Loss, POSE_UNKNOWNS, Unknowns};

/// Matches up to so many thresholds off are selected, since they may become inliers.
const MARGIN: f64 = 1.5;

/// Fits at successive scales. The scale has settled once its square changes by less than this factor.
const MOST_ROUNDS: usize = 4;
const SETTLED: f64 = 1.5;

/// A loss whose scale is so many median errors is as good as least squares, however that scale changes.
const WIDE: f64 = 8.0;

/// A last step that gains this share of one match's cost is about half of the pose's standard deviation, and
/// leaves a small part of that. Among few matches that deviation is large, so the share is smaller. Where every
/// match is trusted the minimum itself is asked for.
const TOLERANCE: f64 = 0.15;
const TRUSTED_TOLERANCE: f64 = 2e-3;

/// Errors below this share of the threshold do not tell two fits apart: input in `f32` has such.
const INDISTINCT: f64 = 1e-5;

/// So few residuals may all be tiny by luck, and give a loss too narrow for a prior to move the fit.
const HANDFUL: usize = 16;

/// Priors with less than this share in a pose say nothing.
const IDLE: f64 = 1e-4;

/// So many points give the pivot.
const PIVOT_POINTS: usize = 8;

/// A refined state.
#[derive(Clone)]
pub struct Fit {
    pub state: State,
    pub noise: Noise,
    /// What its inliers cost.
    pub cost: f64,
    /// Its squared Mahalanobis distance from the priors, if they took part.
    prior_distance: f64,
    pub inliers: usize,
    /// A point amid the inliers, in the rig's frame.
    pub pivot: Vector3<f64>,
    /// Of a step. None where the matches leave the pose free.
    pub step_covariance: Option<Matrix6<f64>>,
    /// The relative variance of the focal length, if that is estimated.
    pub focal_variance: f64,
    pub intrinsics: Intrinsics,
    against_priors: Option<f64>,
    /// How many rows there are for each that it rests on.
    pub thinning: f64,
}

impl Fit {
    /// Refines a state under the loss that its residuals call for, or under that of `noise`. None without inliers.
    pub fn new(
        matches: &Matches<'_>,
        memory: &mut Memory,
        fitting: &Fitting,
        mut start: State,
        noise: Option<Noise>,
    ) -> Option<Self> {
        if fitting.unknowns.principal_point {
            // A rough start's tilt would seem to fix the principal point.
            let held = fitting.with_unknowns(Unknowns { principal_point: false, ..fitting.unknowns });
            start = Self::in_rounds(matches, memory, &held, start.clone(), noise, None).map_or(start, |fit| fit.state);
        }
        Self::in_rounds(matches, memory, fitting, start, noise, None)
    }

    /// Refines it further with the priors taking part. Also gives how far they and the matches disagree, as a χ².
    pub fn with_priors(&self, matches: &Matches<'_>, memory: &mut Memory, fitting: &Fitting) -> Option<(Self, f64)> {
        let (mut noise, floor) = (self.noise, self.noise.floor(matches.threshold / matches.threshold_angle));
        if fitting.loss_scale.is_none() && self.inliers <= HANDFUL {
            noise.loss.squared_scale = noise.loss.squared_scale.max(WIDE * WIDE * floor);
        }
        let in_sample = 1.0 + (noise.redundancy - 1.0) / self.thinning;
        let variance = Noise { redundancy: in_sample, ..noise }.for_covariance(matches.threshold).max(floor);
        // The priors' share of what is known of the pose, and of a deviation by which they move it.
        let (distance, information, _) = hints::of_priors(matches, &self.state.pose, &self.pivot);
        let share = self.step_covariance.map_or(1.0, |covariance| covariance.dot(&information))
            * (variance / noise.for_covariance(matches.threshold)).max(1.0);
        if share * distance.max(1.0) < IDLE {
            return Some((self.clone(), distance));
        }
        let hinted = Self::in_rounds(matches, memory, fitting, self.state.clone(), Some(noise), Some(variance))?;
        let (own, theirs) = if noise.loss.squared_scale == self.noise.loss.squared_scale {
            self.costs_beside(&hinted, matches, 0)
        } else {
            Self::new(matches, memory, fitting, self.state.clone(), Some(noise))?.costs_beside(&hinted, matches, 0)
        };
        let disagreement = (theirs - own).max(0.0) / variance + hinted.prior_distance;
        Some((hinted, disagreement))
    }

    fn in_rounds(
        matches: &Matches<'_>,
        memory: &mut Memory,
        fitting: &Fitting,
        mut state: State,
        given: Option<Noise>,
        against_priors: Option<f64>,
    ) -> Option<Self> {
        let mut objective =
            Objective { matches, memory, intrinsics: Intrinsics::NONE, anchor: Point3::origin(), reads_all: false };
        objective.select_near(&mut state, fitting);
        let resolution = matches.threshold / matches.threshold_angle;
        let robust_tolerance = TOLERANCE * (matches.total() as f64 / (6 * HANDFUL) as f64).min(1.0);
        let (noise, tolerance) = match given {
            _ if fitting.is_trusted() => {
                (given.unwrap_or(Noise::of_least_squares(0.0, 0, 0, fitting, resolution)), TRUSTED_TOLERANCE)
            }
            Some(noise) => (noise, robust_tolerance),
            None => (objective.first_noise(&state, fitting)?, robust_tolerance),
        };
        let mut descent = Descent { noise, against_priors, tolerance };
        for round in 1.. {
            let freed = objective.free_what_is_fixed(&state, fitting, &descent);
            let mut fit =
                Self::descend(&mut objective, state, &descent, &mut |objective, state, cost, inliers| match given {
                    Some(noise) => Some(noise),
                    None if fitting.is_trusted() => {
                        Some(Noise::of_least_squares(cost, inliers, objective.unknowns(), fitting, resolution))
                    }
                    None => objective.noise(state, fitting, true),
                })?;
            let (old, new, selection) =
                (descent.noise.loss.squared_scale, fit.noise.loss.squared_scale, &objective.memory.selection);
            let is_settled = old.max(new) < SETTLED * old.min(new) || old.min(new) > (WIDE * fit.noise.typical).powi(2);
            let has_all = selection.is_complete || !selection.has_moved_by((MARGIN - 1.0) * matches.threshold);
            if has_all && is_settled && !freed
                || round == MOST_ROUNDS + usize::from(fit.state.camera.is_some()) * MOST_ROUNDS
            {
                if given.is_none() {
                    fit.noise.loss = descent.noise.loss;
                    fit.widen(objective.redundancy(&fit.noise));
                }
                return Some(fit);
            }
            (descent.noise, state) = (fit.noise, fit.state);
            if !has_all {
                objective.select_near(&mut state, fitting);
            }
        }
        None
    }

    /// One descent. `measure` gives the noise at its end, from the cost and the number of inliers.
    fn descend(objective: &mut Objective<'_>, state: State, descent: &Descent, measure: Measure<'_>) -> Option<Self> {
        fn with_room_for<const N: usize>(
            objective: &mut Objective<'_>,
            mut state: State,
            descent: &Descent,
            measure: Measure<'_>,
        ) -> Option<Fit>
        where
            Evaluation<N>: Evaluate,
        {
            let minimum = descent.minimize::<N>(objective, &mut state);
            let noise = measure(objective, &state, minimum.cost, minimum.inliers).filter(|_| minimum.inliers > 0)?;
            let covariance = Descent { noise, ..*descent }.covariance(objective, &state, &minimum);
            Some(Fit {
                pivot: objective.pivot(&state),
                state,
                noise,
                cost: minimum.cost,
                prior_distance: descent.against_priors.map_or(0.0, |variance| minimum.prior_cost / variance),
                inliers: minimum.inliers,
                step_covariance: covariance.map(|(of_pose, _)| of_pose),
                focal_variance: covariance.map_or(f64::INFINITY, |(_, of_focal)| of_focal),
                intrinsics: objective.intrinsics,
                against_priors: descent.against_priors,
                thinning: if objective.reads_all { 1.0 } else { objective.memory.selection.thinning },
            })
        }
        match objective.intrinsics.len() {
            0 => with_room_for::<POSE_UNKNOWNS>(objective, state, descent, measure),
            _ => with_room_for::<MOST_UNKNOWNS>(objective, state, descent, measure),
        }
    }

    fn widen(&mut self, redundancy: f64) {
        self.noise.redundancy = redundancy;
        self.step_covariance.iter_mut().filter(|_| redundancy > 1.0).for_each(|covariance| *covariance *= redundancy);
    }

    /// Takes a fit to a sample on to all the rows. A robust one is near enough for a single step.
    pub fn finish(&mut self, matches: &Matches<'_>, memory: &mut Memory, fitting: &Fitting) {
        if self.thinning <= 1.0 {
            return;
        }
        let anchor = self.state.pose.inverse() * Point3::from(self.pivot);
        let mut objective = Objective { matches, memory, intrinsics: self.intrinsics, anchor, reads_all: true };
        let (noise, resolution) = (self.noise, matches.threshold / matches.threshold_angle);
        let against_priors = self.against_priors.map(|variance| variance.max(noise.for_covariance(matches.threshold)));
        let descent = Descent {
            noise,
            against_priors,
            tolerance: if fitting.is_trusted() { TRUSTED_TOLERANCE } else { f64::MAX },
        };
        let finished =
            Self::descend(&mut objective, self.state.clone(), &descent, &mut |objective, _, cost, inliers| {
                let of_all = || Noise::of_least_squares(cost, inliers, objective.unknowns(), fitting, resolution);
                Some(Noise { redundancy: noise.redundancy, ..if fitting.is_trusted() { of_all() } else { noise } })
            });
        if let Some(finished) = finished.filter(|finished| finished.step_covariance.is_some()) {
            *self = finished;
        }
    }

    /// Of the rotation and of the centre in the world.
    pub fn covariance(&self, matches: &Matches<'_>) -> Option<Matrix6<f64>> {
        in_world(self.step_covariance.as_ref()?, &self.state.pose, &self.pivot, matches.frame.scale)
    }

    /// What this fit and another under the same loss cost, over the inliers of either. The other may lack `forgiven`
    /// inliers for free.
    pub fn costs_beside(&self, other: &Self, matches: &Matches<'_>, forgiven: usize) -> (f64, f64) {
        let others = self.inliers.min(other.inliers + forgiven).max(other.inliers);
        let lost = self.noise.loss.cost_of_outliers(self.inliers as f64 - others as f64);
        let rounding = (INDISTINCT * matches.threshold).powi(2) * self.inliers as f64;
        (self.cost + (-lost).max(0.0) + rounding, other.cost + lost.max(0.0) + rounding)
    }

    /// How much likelier the residuals make this fit than another under the same loss, as a logarithm. Unless the
    /// noise is known, it is the ratio of the costs that counts.
    pub fn log_odds_against(&self, other: &Self, matches: &Matches<'_>) -> f64 {
        let (own, theirs) = self.costs_beside(other, matches, 0);
        let freedom = (2 * self.inliers).saturating_sub(POSE_UNKNOWNS + self.intrinsics.len()).max(1) as f64;
        if self.noise.is_known {
            (theirs - own) / (2.0 * self.noise.variance)
        } else {
            freedom / 2.0 * (theirs / own).ln()
        }
    }
}

type Measure<'f> = &'f mut dyn FnMut(&mut Objective<'_>, &State, f64, usize) -> Option<Noise>;

impl Objective<'_> {
    /// Selects the matches near the state, and levels the state if gravity is fixed.
    fn select_near(&mut self, state: &mut State, fitting: &Fitting) {
        self.memory.select(self.matches, state, MARGIN * fitting.threshold);
        let lines =
            self.matches.lines().all.iter().filter(|line| line.squared_error(&state.pose) <= fitting.threshold.powi(2));
        let middles = lines.take(PIVOT_POINTS).map(|line| line.middle.0.into());
        let near = self.matches.has_near_frame.then(Point3::origin);
        let pivot = pivot(&state.pose, self.memory.selection.some_points(PIVOT_POINTS).chain(middles).chain(near));
        if let Some(gravity) = self.matches.problem.fixed_gravity() {
            state.pose = hints::levelled(&state.pose, &pivot, gravity);
        }
        self.anchor = state.pose.inverse() * Point3::from(pivot);
    }

    fn first_noise(&mut self, state: &State, fitting: &Fitting) -> Option<Noise> {
        // The selection's own errors are neither whitened nor levelled.
        let needs_evaluating = self.matches.problem.is_weighted() || self.matches.problem.fixed_gravity().is_some();
        if needs_evaluating {
            let plain = ScaledLoss { kind: Loss::Squared, squared_scale: 1.0, edge: fitting.threshold.powi(2) };
            Evaluation::<POSE_UNKNOWNS>::of(self, state, &plain);
        }
        self.noise(state, fitting, needs_evaluating)
    }

    /// Frees the intrinsics that are asked for and that the matches fix. Says whether some are left for later, when
    /// the noise will be better known.
    fn free_what_is_fixed(&mut self, state: &State, fitting: &Fitting, descent: &Descent) -> bool {
        let (Some(camera), Some(given)) = (&state.camera, self.matches.problem.camera()) else { return false };
        let (free, wanted) = (self.intrinsics, Intrinsics::wanted(camera, fitting.unknowns).tied_to(given));
        self.intrinsics = wanted;
        if wanted.len() > free.len().max(usize::from(fitting.unknowns.has_focal())) {
            let all = descent.evaluate::<MOST_UNKNOWNS>(self, state);
            let is_unmeasured = fitting.is_trusted() && fitting.pixel_noise.is_none();
            let scatter =
                if is_unmeasured { Scatter::Squares(all.cost) } else { Scatter::Variance(descent.noise.variance) };
            self.intrinsics = wanted.fixed_by(&all.equations, scatter, all.inliers, camera, &free);
        }
        self.intrinsics.len() > free.len() && self.intrinsics.len() < wanted.len()
    }
}
