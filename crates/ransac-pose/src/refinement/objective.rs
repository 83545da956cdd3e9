//! The robust cost of a state in real pixels, and its normal equations.

use nalgebra::{Point3, Vector3};
use pose_lanes::{F64, Lanes, Simd, Vec3, dispatch, dispatch_widest};

use super::Memory;
use super::intrinsics::{Intrinsics, MOST_UNKNOWNS};
use super::noise::ScaledLoss;
use super::selection::Part;
use super::state::State;
use super::terms::{Tally, Terms};
use crate::geometry::camera::MOST_PARAMETERS;
use crate::geometry::camera::view::{CHUNK, Residuals};
use crate::geometry::math::Affine;
use crate::geometry::math::normal_equations::NormalEquations;
use crate::matches::Matches;
use crate::problem::POSE_UNKNOWNS;

/// Derivatives by intrinsics are differences over this step. Pixels are linear in most of them, and for the others
/// it balances rounding against curvature.
const INTRINSIC_STEP: f64 = 1e-7;

pub struct Objective<'a> {
    pub matches: &'a Matches<'a>,
    pub memory: &'a mut Memory,
    pub intrinsics: Intrinsics,
    /// Steps turn about this point of the scene.
    pub anchor: Point3<f64>,
    /// Whether to read every row of the input, and not the selection.
    pub reads_all: bool,
}

pub struct Evaluation<const N: usize> {
    /// What the inliers cost.
    pub cost: f64,
    /// What the priors add to that.
    pub prior_cost: f64,
    pub inliers: usize,
    /// Half the Hessian and half the gradient of the cost.
    pub equations: NormalEquations<N>,
}

/// The equations in the pose alone, or in free intrinsics too.
pub trait Evaluate: Sized {
    fn of(objective: &mut Objective<'_>, state: &State, loss: &ScaledLoss) -> Self;
}

impl Evaluate for Evaluation<POSE_UNKNOWNS> {
    fn of(objective: &mut Objective<'_>, state: &State, loss: &ScaledLoss) -> Self {
        let mut evaluation = objective.of_points(state, loss, None);
        if objective.matches.problem.has_lines() {
            objective.add_lines(state, loss, &mut evaluation);
        }
        evaluation
    }
}

impl Evaluate for Evaluation<MOST_UNKNOWNS> {
    fn of(objective: &mut Objective<'_>, state: &State, loss: &ScaledLoss) -> Self {
        let (intrinsics, matches) = (objective.intrinsics, objective.matches);
        // At the end of an intrinsic's range, its derivative is taken as zero.
        let nudged: [_; MOST_PARAMETERS] = std::array::from_fn(|own| {
            let changes: [_; MOST_PARAMETERS] = std::array::from_fn(|other| INTRINSIC_STEP * f64::from(own == other));
            let camera = state.camera.as_ref().filter(|_| own < intrinsics.len())?;
            Some(State { pose: state.pose, camera: Some(intrinsics.changed(camera, &changes)?) })
        });
        let mut equations = NormalEquations::zero(POSE_UNKNOWNS + intrinsics.len());
        let (mut moved, mut derivatives) = (Residuals::ZERO, [[[0.0; CHUNK]; 2]; MOST_PARAMETERS]);
        let mut add = |terms: &Terms, part: &Part, base: &Residuals| {
            for (nudged, derivative) in nudged.iter().zip(&mut derivatives).take(intrinsics.len()) {
                part.chunk.residuals(&nudged.as_ref().unwrap_or(state).view(matches, 0), &state.pose, &mut moved);
                let pairs = moved.values.as_flattened().iter().zip(base.values.as_flattened());
                for (slope, (moved, base)) in derivative.as_flattened_mut().iter_mut().zip(pairs) {
                    *slope = if (moved - base).is_nan() { 0.0 } else { (moved - base) * (1.0 / INTRINSIC_STEP) };
                }
            }
            let derivatives = &mut derivatives[..intrinsics.len()];
            dispatch!(matches.level, simd => terms.add_intrinsics(simd, part, base, derivatives, &mut equations));
        };
        let of_pose = objective.of_points(state, loss, Some(&mut add));
        equations.add(&of_pose.equations);
        Self { cost: of_pose.cost, prior_cost: 0.0, inliers: of_pose.inliers, equations }
    }
}

type AlsoEach<'f> = Option<&'f mut dyn FnMut(&Terms, &Part, &Residuals)>;

impl Objective<'_> {
    /// The anchor in the rig's frame.
    pub fn pivot(&self, state: &State) -> Vector3<f64> {
        (state.pose * self.anchor).coords
    }

    fn of_points(&mut self, state: &State, loss: &ScaledLoss, also: AlsoEach<'_>) -> Evaluation<POSE_UNKNOWNS> {
        let mut from_pivot = state.pose;
        from_pivot.translation -= self.pivot(state);
        let terms =
            Terms { from_pivot: from_pivot.rows(), loss: *loss, is_weighted: self.matches.problem.is_weighted() };
        dispatch_widest!(self.matches.level, simd => self.sum(simd, state, &terms, also))
    }

    #[inline(always)]
    fn sum<S: Simd>(
        &mut self,
        simd: S,
        state: &State,
        terms: &Terms,
        mut also: AlsoEach<'_>,
    ) -> Evaluation<POSE_UNKNOWNS> {
        let (matches, Memory { selection, streamed, residuals, .. }) = (self.matches, &mut *self.memory);
        let (mut tally, mut cursor, unit) =
            (Tally::<F64<S>>::new(simd), matches.reader().cursor(matches.problem.rows), selection.unit);
        let mut selected = selection.parts_mut().iter_mut();
        loop {
            let part = if !self.reads_all {
                let Some(part) = selected.next() else { break };
                part
            } else if cursor.next(&mut streamed.chunk) {
                if terms.is_weighted {
                    streamed.weigh(matches.problem, unit);
                }
                &mut *streamed
            } else {
                break;
            };
            part.chunk.residuals(&state.view(matches, part.chunk.view), &state.pose, residuals);
            terms.add(simd, part, residuals, &mut tally);
            if let Some(also) = &mut also {
                also(terms, part, residuals);
            }
        }
        Evaluation {
            cost: tally.cost(&terms.loss),
            prior_cost: 0.0,
            inliers: tally.inliers,
            equations: tally.sums.total(),
        }
    }

    fn add_lines(&self, state: &State, loss: &ScaledLoss, evaluation: &mut Evaluation<POSE_UNKNOWNS>) {
        let (pose, pivot, mut tally) =
            (Affine::splat((), &state.pose.rows()), Vec3(self.pivot(state).into()), Tally::<f64>::new(()));
        for line in &self.matches.lines().all {
            let seen = line.see(&pose);
            if seen.in_front && Lanes::le(seen.square(), loss.edge) {
                tally.add(loss, &line.rows(&seen, pivot, true), seen.errors, true);
            }
        }
        (evaluation.cost, evaluation.inliers) =
            (evaluation.cost + tally.cost(loss), evaluation.inliers + tally.inliers);
        evaluation.equations.add(&tally.sums.total());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::{Focal, Loss, Unknowns};
    use crate::testing::for_each_case;

    const LOSS: ScaledLoss = ScaledLoss { kind: Loss::Cauchy, squared_scale: 2.0, edge: 16.0 };

    fn check_gradient<const N: usize>(objective: &mut Objective<'_>, state: &State)
    where
        Evaluation<N>: Evaluate,
    {
        let NormalEquations { hessian, gradient, len } = Evaluation::<N>::of(objective, state, &LOSS).equations;
        for unknown in 0..len {
            let mut cost = |step: f64| {
                let step: [f64; N] = std::array::from_fn(|row| step * f64::from(row == unknown));
                let moved = state.stepped(&objective.pivot(state), &objective.intrinsics, &step).unwrap();
                Evaluation::<N>::of(objective, &moved, &LOSS).cost
            };
            let slope = (cost(1e-7) - cost(-1e-7)) / 4e-7;
            assert!(
                (slope - gradient[unknown]).abs() < 1e-3 * hessian[unknown][unknown].sqrt(),
                "{unknown}: {slope} against {}",
                gradient[unknown]
            );
        }
    }

    #[test]
    fn every_level_sums_the_plain_cost_and_its_derivatives() {
        for_each_case(|case, matches| {
            let state = State { pose: case.hypothesis(matches).camera_from_world(), camera: Some(case.camera.clone()) };
            let errors = (0..case.points.len()).map(|row| case.error(row)).filter(|&error| error <= matches.threshold);
            let expected: f64 = errors.map(|error| 2.0 * (error * error / 2.0).ln_1p()).sum();
            let mut memory = Memory::default();
            memory.select(matches, &state, 6.0);
            for reads_all in [false, true] {
                let (memory, anchor) = (&mut memory, Point3::new(0.1, 0.2, 2.0));
                let mut objective = Objective { matches, memory, intrinsics: Intrinsics::NONE, anchor, reads_all };
                let cost = Evaluation::<6>::of(&mut objective, &state, &LOSS).cost;
                assert!((cost - expected).abs() < 1e-8 * expected, "{cost} against {expected}");
                check_gradient::<6>(&mut objective, &state);
                let all = Unknowns { focal: Focal::Each, principal_point: true, distortion: true };
                objective.intrinsics = Intrinsics::wanted(&case.camera, all);
                check_gradient::<MOST_UNKNOWNS>(&mut objective, &state);
            }
        });
    }
}
