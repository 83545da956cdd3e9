//! A wrong match that alone fixes some motion, as a lone near point does, bends the pose until it fits. Its own error
//! then looks right, and no robust loss drops it. What gives it away is how much better the others fit without it.

use nalgebra::Vector3;
use pose_lanes::{F32, Lanes, Mask, Simd, Vec3, dispatch};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{DAMPING, LocalRefiner, MARGIN, linearized};
use crate::geometry::Hypothesis;
use crate::geometry::math::{Affine, small_turn};
use crate::matches::{Matches, lanes};

/// A right match seldom costs the others more than so many of their weighted mean squares.
const TELLING: f64 = 2.0;

/// So many inliers fix a pose, and differently from all of them.
const SOME: usize = 8;

impl LocalRefiner {
    /// Where the fit at this scale would be without the match that costs the others most, if that is much.
    pub(super) fn without_lever(
        &mut self,
        matches: &Matches<'_>,
        hypothesis: &Hypothesis,
        scale: f64,
    ) -> Option<Hypothesis> {
        self.look(matches, hypothesis, MARGIN);
        self.choose(matches, hypothesis, false);
        let (equations, mean_square) = self.pose_equations(matches, hypothesis, MARGIN, scale);
        let factor = equations.factor(DAMPING)?;
        let inverse = std::array::from_fn(|column| factor.inverse_column(column));
        let least = TELLING * mean_square;
        let [a, b, c, x, y, z] =
            dispatch!(matches.level, simd => self.release(simd, matches, hypothesis, scale, &inverse, least))?;
        let (turn, shift) = (small_turn(Vector3::new(a, b, c)), Vector3::new(x, y, z));
        Some(Hypothesis {
            rows: hypothesis.camera_from_world().nudged(&self.pivot, &turn, &shift).rows(),
            ..*hypothesis
        })
    }

    /// Several wrong matches hide each other. This fits at most half of the inliers, at random, which may be without
    /// them.
    pub(super) fn of_some(
        &mut self,
        matches: &Matches<'_>,
        hypothesis: &Hypothesis,
        mut scale: f64,
        seed: usize,
    ) -> Option<Hypothesis> {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed as u64);
        self.look(matches, hypothesis, 1.0);
        for _ in 0..(self.len / SOME).max(2).ilog2() {
            self.words.iter_mut().for_each(|word| *word &= random.next_u32() as u16);
        }
        self.choose(matches, hypothesis, true);
        let start = self.fit(matches, *hypothesis, MARGIN, &mut scale)?;
        self.look(matches, &start, MARGIN);
        self.choose(matches, &start, false);
        Some(start)
    }

    /// With G = w J H⁻¹ Jᵀ, a match's error r becomes d = (1 − G)⁻¹ r once it is left out. The others then gain
    /// w r·(d − r), by the step w H⁻¹ Jᵀ d. This gives the step with the most gain above `most`.
    #[inline(always)]
    fn release<S: Simd>(
        &self,
        simd: S,
        matches: &Matches<'_>,
        hypothesis: &Hypothesis,
        scale: f64,
        inverse: &[[f64; 6]; 6],
        mut most: f64,
    ) -> Option<[f64; 6]> {
        let (projection, pivot) = (Affine::splat(simd, &hypothesis.projection()), Vec3::splat(simd, self.pivot.into()));
        let ((blocks, count), zero, mut step) = (self.chosen(matches), F32::splat(simd, 0.0), None);
        for number in 0..count {
            for at in lanes::<S>() {
                let ([across, down], [u, v], _) =
                    linearized::<_, 6>(blocks.see(simd, &projection, number, at), hypothesis, pivot, MARGIN);
                let weight = (u.mul_add(u, v * v) * scale.powi(-2) + 1.0).recip();
                let (mut moves, [mut uu, mut uv, mut vv]) = ([[zero; 2]; 6], [zero; 3]);
                for i in 0..6 {
                    let [mut first, mut second] = [zero; 2];
                    for j in 0..6 {
                        let entry = F32::splat(simd, inverse[i][j]);
                        (first, second) = (entry.mul_add(across[j], first), entry.mul_add(down[j], second));
                    }
                    moves[i] = [first * weight, second * weight];
                    (uu, uv, vv) = (
                        moves[i][0].mul_add(across[i], uu),
                        moves[i][0].mul_add(down[i], uv),
                        moves[i][1].mul_add(down[i], vv),
                    );
                }
                let (uu, vv) = (-uu + 1.0, -vv + 1.0);
                let per_determinant = (uu * vv - uv * uv).recip();
                let (du, dv) = (vv.mul_add(u, uv * v) * per_determinant, uu.mul_add(v, uv * u) * per_determinant);
                let gain = u.mul_add(du - u, v * (dv - v)) * weight;
                if gain.above(most).any() {
                    for lane in 0..F32::<S>::WIDTH {
                        if f64::from(gain.lane(lane)) > most {
                            let along = |i: usize| {
                                moves[i][0].lane(lane) * du.lane(lane) + moves[i][1].lane(lane) * dv.lane(lane)
                            };
                            (most, step) = (gain.lane(lane).into(), Some(std::array::from_fn(|i| along(i).into())));
                        }
                    }
                }
            }
        }
        step
    }
}
