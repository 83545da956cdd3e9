//! The robust cost of a state in real pixels, and its normal equations, summed on `f64` lanes.
//!
//! An error beyond the threshold costs as much as one on it. So the inliers are those of whichever state is asked about.

use nalgebra::{Point3, Vector3};
use pose_lanes::{F64, Lanes, Mask, Vec3, dispatch};

use super::noise::{PILE, SAMPLE, ScaledLoss};
use super::selection::{Chunk, Selection};
use super::state::{Intrinsic, POSE_UNKNOWNS, State};
use crate::geometry::camera::MOST_DISTORTION_PARAMETERS;
use crate::geometry::camera::view::{CHUNK, Column, Optics, Residuals, Vectors, View};
use crate::geometry::math::Affine;
use crate::geometry::math::normal_equations::{NormalEquations, Sums, pose_row};
use crate::matches::Matches;

pub const MOST_UNKNOWNS: usize = POSE_UNKNOWNS + 3 + MOST_DISTORTION_PARAMETERS;

/// Derivatives by intrinsics are differences over this step. Pixels are linear in most of them, and for the others
/// it balances rounding against curvature.
const INTRINSIC_STEP: f64 = 1e-7;

pub struct Objective<'a> {
    pub matches: &'a Matches<'a>,
    pub selection: Selection,
    pub intrinsics: Vec<Intrinsic>,
    /// Steps turn about this point of the scene.
    pub anchor: Point3<f64>,
}

pub struct Evaluation<const N: usize> {
    /// What the inliers cost.
    pub cost: f64,
    pub inliers: usize,
    /// Half the Hessian and half the gradient of the cost. Zero for unknowns beyond the objective's.
    pub equations: NormalEquations<N>,
}

impl Objective<'_> {
    pub fn unknowns(&self) -> usize {
        POSE_UNKNOWNS + self.intrinsics.len()
    }

    /// The anchor in the rig's frame.
    pub fn pivot(&self, state: &State) -> Vector3<f64> {
        (state.pose * self.anchor).coords
    }

    pub fn evaluate<const N: usize>(&self, state: &State, loss: &ScaledLoss) -> Evaluation<N> {
        // The most sums fit in no registers, and on vectors they would double the time to compile.
        if const { N == MOST_UNKNOWNS } {
            self.sum::<f64, N>((), state, loss)
        } else {
            dispatch!(self.matches.level, simd => self.sum::<F64<_>, N>(simd, state, loss))
        }
    }

    /// The whitened squared errors of a fair sample of the inliers.
    pub fn sample_squares(&self, state: &State) -> Vec<f64> {
        let (mut residuals, mut squares) = (Residuals::ZERO, Vec::with_capacity(SAMPLE + CHUNK));
        let limit = self.matches.threshold.powi(2);
        for (number, chunk) in self.selection.chunks.iter().enumerate() {
            // A rig's chunks are sorted by camera, so the first are no fair sample.
            if squares.len() >= SAMPLE && self.matches.views.len() == 1 {
                break;
            }
            chunk.residuals(&state.view(self.matches, chunk.view), &state.pose, &mut residuals);
            let whitening = self.selection.whitening.get(number);
            for at in 0..chunk.len {
                let error = [residuals.values[0][at], residuals.values[1][at]];
                if square(error) <= limit {
                    squares.push(square(whitening.map_or(error, |factors| whiten(Vec3(factors.get(at)), error))));
                }
            }
        }
        squares
    }

    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "loops of a fixed length unroll, and keep the vectors in registers")]
    fn sum<L: Lanes<Element = f64>, const N: usize>(
        &self,
        simd: L::Token,
        state: &State,
        loss: &ScaledLoss,
    ) -> Evaluation<N> {
        let (nudged_views, mut by_intrinsics) = (self.nudged_views(state), vec![[[0.0; CHUNK]; 2]; N - POSE_UNKNOWNS]);
        let mut from_pivot = state.pose;
        from_pivot.translation -= self.pivot(state);
        let (from_pivot, limit) =
            (Affine::splat(simd, &from_pivot.rows()), L::splat(simd, self.matches.threshold.powi(2)));
        let (mut sums, mut cost, mut inliers) = (Sums::<L, N>::new(simd), L::splat(simd, 0.0), 0);
        let (mut residuals, mut pile, mut piled) = (Residuals::ZERO, cost, 0);
        for (number, chunk) in self.selection.chunks.iter().enumerate() {
            chunk.residuals(&state.view(self.matches, chunk.view), &state.pose, &mut residuals);
            for (view, derivative) in nudged_views.iter().zip(&mut by_intrinsics) {
                differences(view, state, chunk, &residuals, derivative);
            }
            for at in (0..chunk.len).step_by(L::WIDTH) {
                let mut error = [L::load(simd, &residuals.values[0], at), L::load(simd, &residuals.values[1], at)];
                let is_inlier = square(error).le(limit);
                if !is_inlier.any() {
                    continue;
                }
                let lever = from_pivot.apply(Vec3::load(simd, &chunk.points.0, at));
                let gradient = |axis: usize| &residuals.jacobian[axis].0;
                let mut rows = [
                    pose_row::<_, N>(lever, Vec3::load(simd, gradient(0), at)),
                    pose_row(lever, Vec3::load(simd, gradient(1), at)),
                ];
                for unknown in POSE_UNKNOWNS..N {
                    rows[0][unknown] = L::load(simd, &by_intrinsics[unknown - POSE_UNKNOWNS][0], at);
                    rows[1][unknown] = L::load(simd, &by_intrinsics[unknown - POSE_UNKNOWNS][1], at);
                }
                if let Some(Vectors(factors)) = self.selection.whitening.get(number) {
                    let factors = Vec3::load(simd, factors, at);
                    error = whiten(factors, error);
                    for unknown in 0..N {
                        [rows[0][unknown], rows[1][unknown]] = whiten(factors, [rows[0][unknown], rows[1][unknown]]);
                    }
                }
                // An outlier's numbers may be NaN, which a weight of zero would not hide.
                let squared = square(error).only(is_inlier);
                let (weight, curvature) = loss.weight_and_curvature(squared);
                for axis in 0..2 {
                    for unknown in 0..N {
                        rows[axis][unknown] = rows[axis][unknown].only(is_inlier);
                    }
                    sums.add(&rows[axis], curvature, weight * error[axis].only(is_inlier));
                }
                (pile, piled) = (loss.piled(pile, squared), piled + 1);
                if piled % PILE == 0 {
                    (cost, pile) = (cost + loss.cost_of_pile(pile), pile.constant(0.0));
                }
                inliers += is_inlier.bits().count_ones() as usize;
            }
        }
        Evaluation { cost: (cost + loss.cost_of_pile(pile)).sum(), inliers, equations: sums.total() }
    }

    /// For each free intrinsic, the view with it a step larger, or the same view at the end of its range.
    fn nudged_views(&self, state: &State) -> Vec<View<'_>> {
        let nudged = |intrinsic: &Intrinsic| {
            let view = state.view(self.matches, 0);
            let camera =
                state.camera.as_ref().and_then(|camera| Intrinsic::changed(camera, &[*intrinsic], &[INTRINSIC_STEP]));
            camera.map_or(view, |camera| View { optics: Optics::Lens(camera.lens), ..view })
        };
        self.intrinsics.iter().map(nudged).collect()
    }
}

fn differences(nudged: &View<'_>, state: &State, chunk: &Chunk, base: &Residuals, derivative: &mut [Column; 2]) {
    let mut moved = Residuals::ZERO;
    chunk.residuals(nudged, &state.pose, &mut moved);
    let pairs = moved.values.as_flattened().iter().zip(base.values.as_flattened());
    for (slope, (moved, base)) in derivative.as_flattened_mut().iter_mut().zip(pairs) {
        *slope = if (moved - base).is_nan() { 0.0 } else { (moved - base) * (1.0 / INTRINSIC_STEP) };
    }
}

#[inline(always)]
fn square<L: Lanes>([u, v]: [L; 2]) -> L {
    u.mul_add(u, v * v)
}

#[inline(always)]
fn whiten<L: Lanes>(Vec3([a, b, c]): Vec3<L>, [u, v]: [L; 2]) -> [L; 2] {
    [a * u, b.mul_add(u, c * v)]
}

#[cfg(test)]
mod tests {
    use nalgebra::SVector;

    use super::*;
    use crate::problem::{Loss, Options};
    use crate::testing::for_each_case;

    const LOSS: ScaledLoss = ScaledLoss { kind: Loss::Cauchy, squared_scale: 2.0 };

    fn objective<'a>(matches: &'a Matches<'a>, state: &State, options: &Options) -> Objective<'a> {
        let (selection, intrinsics) =
            (Selection::new(matches, (0..matches.len() as u32).collect()), Intrinsic::free(state, options));
        Objective { matches, selection, intrinsics, anchor: Point3::new(0.1, 0.2, 2.0) }
    }

    fn check_gradient<const N: usize>(matches: &Matches<'_>, state: &State, options: &Options) {
        let objective = objective(matches, state, options);
        let NormalEquations { hessian, gradient } = objective.evaluate::<N>(state, &LOSS).equations;
        for unknown in 0..objective.unknowns() {
            let cost = |step: f64| {
                let moved = state.stepped(
                    &objective.pivot(state),
                    &objective.intrinsics,
                    SVector::<f64, N>::from_fn(|row, _| step * f64::from(row == unknown)).as_slice(),
                );
                objective.evaluate::<N>(&moved.unwrap(), &LOSS).cost
            };
            let slope = (cost(1e-7) - cost(-1e-7)) / 4e-7;
            assert!(
                (slope - gradient[unknown]).abs() < 1e-3 * hessian[(unknown, unknown)].sqrt(),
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
            let cost = objective(matches, &state, &Options::new()).evaluate::<6>(&state, &LOSS).cost;
            assert!((cost - expected).abs() < 1e-8 * expected, "{cost} against {expected}");

            let focal = Options::new().estimate_focal(true);
            check_gradient::<6>(matches, &state, &Options::new());
            check_gradient::<7>(matches, &state, &focal);
            check_gradient::<MOST_UNKNOWNS>(
                matches,
                &state,
                &focal.refine_principal_point(true).refine_distortion(true),
            );
        });
    }
}
