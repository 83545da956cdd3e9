//! Local optimisation: a quick robust fit of a promising hypothesis to some of its inliers, in `f32`.

use nalgebra::Vector3;
use pose_lanes::{F32, Lanes, Simd, Vec3, dispatch};

use crate::geometry::Hypothesis;
use crate::geometry::math::normal_equations::{NormalEquations, Sums, pose_row};
use crate::geometry::math::{Affine, set_bits, small_turn};
use crate::matches::{BLOCK, Blocks, Matches, Seen};
use crate::search::scorer::FINEST_NOISE;

/// Improves the hypotheses that stand out during the search.
pub trait Refiner {
    /// A better hypothesis, or None. Its right matches may now be up to `reach` thresholds off. The loop keeps
    /// whichever of the two scores higher.
    fn refine(&mut self, matches: &Matches<'_>, hypothesis: &Hypothesis, reach: f64) -> Option<Hypothesis>;
}

/// So many inliers fix a pose to a tenth of their noise, which is enough to find all the others.
const MOST_INLIERS: usize = 128;

/// Matches are gathered from so many times the reach, since a rough pose leaves right ones just outside it.
const MARGIN: f64 = 2.0;

/// Rounds at the threshold go on while the share of inliers grows by this factor, up to a limit.
const GROWTH: f64 = 1.05;
const MOST_ROUNDS: usize = 8;

/// Gauss-Newton steps on one set of matches, which also let the loss's scale settle.
const STEPS: usize = 3;

/// A hundred roundings of the `f32` sums.
const DAMPING: f64 = 1e-5;

pub struct LocalRefiner {
    gathered: Blocks,
    len: usize,
    /// Turning about a point amid the scene keeps rotation and translation apart in the equations.
    pivot: Vector3<f64>,
    frees_zoom: bool,
}

impl Refiner for LocalRefiner {
    fn refine(&mut self, matches: &Matches<'_>, hypothesis: &Hypothesis, reach: f64) -> Option<Hypothesis> {
        let (mut current, mut radius, mut scale) = (*hypothesis, MARGIN * reach, reach);
        while radius > MARGIN {
            dispatch!(matches.level, simd => self.gather(simd, matches, &current, radius));
            current = self.fit(matches, current, &mut scale)?;
            radius /= 2.0;
            scale = scale.min(radius / MARGIN);
        }
        let mut last_share = 0.0;
        for _ in 0..MOST_ROUNDS {
            let share = dispatch!(matches.level, simd => self.gather(simd, matches, &current, MARGIN));
            if share <= GROWTH * last_share {
                break;
            }
            (current, last_share) = (self.fit(matches, current, &mut scale)?, share);
        }
        Some(current)
    }
}

impl LocalRefiner {
    pub fn new(matches: &Matches<'_>, frees_zoom: bool) -> Self {
        let gathered = Blocks::new(matches.len().min(MOST_INLIERS + BLOCK), matches.is_rig());
        Self { gathered, len: 0, pivot: Vector3::zeros(), frees_zoom }
    }

    /// Copies the first matches within the radius, and returns their share of those looked at.
    #[inline(always)]
    fn gather<S: Simd>(&mut self, simd: S, matches: &Matches<'_>, hypothesis: &Hypothesis, radius: f64) -> f64 {
        let (projection, squared_radius) =
            (Affine::splat(simd, &hypothesis.projection()), F32::splat(simd, radius * radius));
        let (mut len, mut number, mut first) = (0, 0, [0; BLOCK]);
        while len < MOST_INLIERS && number < matches.blocks.len() {
            for lane in set_bits(matches.blocks.within(simd, &projection, squared_radius, number)) {
                self.gathered.copy(len, &matches.blocks, number * BLOCK + lane);
                first[len % BLOCK] = number * BLOCK + lane;
                len += 1;
            }
            number += 1;
        }
        self.gathered.pad(len);
        (self.len, self.pivot) = (len, matches.pivot(&hypothesis.camera_from_world(), first.into_iter().take(len)));
        len as f64 / number as f64
    }

    /// A few steps under a Cauchy loss whose scale follows the weighted errors down.
    fn fit(&self, matches: &Matches<'_>, mut hypothesis: Hypothesis, scale: &mut f64) -> Option<Hypothesis> {
        for _ in 0..STEPS {
            let (step, mean_square) = if self.frees_zoom {
                let (equations, mean_square) =
                    dispatch!(matches.level, simd => self.equations::<_, 7>(simd, &hypothesis, *scale));
                (equations.step(DAMPING)?, mean_square)
            } else {
                let (equations, mean_square) =
                    dispatch!(matches.level, simd => self.equations::<_, 6>(simd, &hypothesis, *scale));
                (equations.step(DAMPING)?.push(0.0), mean_square)
            };
            let (turn, shift) = (small_turn(step.xyz()), step.fixed_rows::<3>(3).into());
            let pose = hypothesis.camera_from_world().nudged(&self.pivot, &turn, &shift);
            hypothesis = Hypothesis::new(pose).with_zoom(hypothesis.zoom * (1.0 + step[6].clamp(-0.5, 1.0)));
            // A fit to few matches can make any three exact, so their errors say little of the noise.
            *scale = (mean_square * (1.0 + 12.0 / self.len as f64)).sqrt().max(FINEST_NOISE);
        }
        Some(hypothesis)
    }

    /// The equations in the pose and, if N is 7, the log of the zoom. Also the weighted mean of the squared errors.
    #[inline(always)]
    fn equations<S: Simd, const N: usize>(
        &self,
        simd: S,
        hypothesis: &Hypothesis,
        scale: f64,
    ) -> (NormalEquations<N>, f64) {
        let (projection, pivot) = (Affine::splat(simd, &hypothesis.projection()), Vec3::splat(simd, self.pivot.into()));
        let (zoom, zero) = (hypothesis.zoom, F32::splat(simd, 0.0));
        let (mut sums, mut weights, mut squares) = (Sums::<F32<S>, N>::new(simd), zero, zero);
        for start in (0..self.len).step_by(F32::<S>::WIDTH) {
            let Seen { point: Vec3([x, y, z]), rows, products } =
                self.gathered.see(simd, &projection, start / BLOCK, start % BLOCK);
            let per_depth = products[2].recip().only(products[2].above(0.0));
            let errors = [products[0] * per_depth, products[1] * per_depth];
            let square = errors[0].mul_add(errors[0], errors[1] * errors[1]);
            let weight = (square * (1.0 / (scale * scale)) + 1.0).recip().only(products[2].above(0.0));
            (weights, squares) = (weights + weight, square.mul_add(weight, squares));
            let lever = if N > 6 { Vec3([x * zoom.recip(), y * zoom.recip(), z]) } else { Vec3([x, y, z]) } - pivot;
            for axis in 0..2 {
                let Vec3([by_x, by_y, by_z]) = rows[2].mul_add(-errors[axis], rows[axis]) * per_depth;
                let mut row = pose_row::<_, N>(
                    lever,
                    if N > 6 { Vec3([by_x * zoom, by_y * zoom, by_z]) } else { Vec3([by_x, by_y, by_z]) },
                );
                if N > 6 {
                    row[N - 1] = by_x.mul_add(x, by_y * y);
                }
                sums.add(&row, weight, weight * errors[axis]);
            }
        }
        (sums.total(), squares.sum() / weights.sum())
    }
}
