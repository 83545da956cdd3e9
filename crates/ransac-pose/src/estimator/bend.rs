//! How much a lens bends the image, from matches whose directions from the principal point a hypothesis explains.
//!
//! Under the division model, a point at the image radius r and at ρ from the axis has r (p · X) = ρ (1 + k r²). That is
//! linear in k and in the projection's third row p. The whole row is left free, since directions alone tell a plane's
//! tilt neither from the aspect nor, where it is small, from noise.

use nalgebra::{Point3, Vector2, Vector4};
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::geometry::Hypothesis;
use crate::geometry::math::normal_equations::NormalEquations;
use crate::geometry::math::random_index;
use crate::matches::Matches;

/// So many inliers give a lens well enough to find all the others.
pub const MOST_INLIERS: usize = 96;

/// The third row, and k.
const UNKNOWNS: usize = 5;

/// Samples are drawn until so many should have been all right, but no more than find one where half the matches are.
const HITS: f64 = 6.0;
const MOST_SAMPLES: usize = 128;

/// This share of the equations' trace keeps them solvable where the points lie on a plane.
const RIDGE: f64 = 1e-13;

/// A bend within so many deviations of none is taken as none.
const SIGNIFICANT: f64 = 3.0;

/// One match's equation: these times the unknowns give its radius.
#[derive(Clone, Copy, Default)]
struct Equation {
    factors: [f64; UNKNOWNS],
    radius: f64,
}

impl Equation {
    fn new(matches: &Matches<'_>, projection: &[[f64; 4]; 3], index: usize) -> Self {
        let (ray, point) = (matches.bearing(index), matches.point(index));
        let (seen, [x, y, z]): (_, [f64; 3]) = (ray.xy() / ray.z, Point3::into(point));
        let shown = Vector2::from_fn(|axis, _| point.to_homogeneous().dot(&Vector4::from(projection[axis])));
        let radius = seen.norm();
        let scale = radius.powi(3) / seen.dot(&shown);
        Self { factors: [x * scale, y * scale, z * scale, scale, -radius.powi(3)], radius }
    }

    /// Of the radius, to first order.
    fn squared_error(&self, unknowns: &[f64; UNKNOWNS]) -> f64 {
        let value: f64 = self.factors.iter().zip(unknowns).map(|(factor, unknown)| factor * unknown).sum();
        ((value - self.radius) / (1.0 - unknowns[UNKNOWNS - 1] * self.radius * self.radius)).powi(2)
    }
}

/// The k of the division model, for the focal lengths of the pinhole under which the matches were prepared. `reach` is
/// how far off a right match may be, in those focal lengths.
pub fn bend(matches: &Matches<'_>, hypothesis: &Hypothesis, inliers: &[u32], reach: f64, seed: u64) -> f64 {
    let (mut all, projection) = ([Equation::default(); MOST_INLIERS], hypothesis.projection());
    let all = &mut all[..inliers.len()];
    all.iter_mut().zip(inliers).for_each(|(one, &index)| *one = Equation::new(matches, &projection, index as usize));
    significant_bend(all, reach * reach, seed).unwrap_or(0.0)
}

fn significant_bend(all: &mut [Equation], edge: f64, seed: u64) -> Option<f64> {
    let (mut random, mut best, mut least) = (Xoshiro256PlusPlus::seed_from_u64(seed), None, f64::INFINITY);
    let (mut drawn, mut needed) = (0, if all.len() > UNKNOWNS { MOST_SAMPLES } else { 0 });
    while drawn < needed {
        (0..UNKNOWNS).for_each(|place| all.swap(place, place + random_index(&mut random, all.len() - place)));
        drawn += 1;
        let Some((unknowns, _)) = solve(all[..UNKNOWNS].iter()) else { continue };
        let cost: f64 = all.iter().map(|one| one.squared_error(&unknowns).min(edge)).sum();
        if cost < least {
            let share = 1.0 - cost / (edge * all.len() as f64);
            (best, least, needed) = (Some(unknowns), cost, MOST_SAMPLES.min((HITS / share.powi(5)) as usize));
        }
    }
    let within = |unknowns: [f64; UNKNOWNS]| all.iter().filter(move |one| one.squared_error(&unknowns) < edge);
    let (unknowns, per_variance) = solve(within(solve(within(best?))?.0))?;
    let squares: f64 = within(unknowns).map(|one| one.squared_error(&unknowns)).sum();
    let variance = per_variance * squares / within(unknowns).count().checked_sub(UNKNOWNS)? as f64;
    Some(unknowns[UNKNOWNS - 1]).filter(|bend| bend * bend > SIGNIFICANT * SIGNIFICANT * variance)
}

/// The least-squares unknowns, and the variance of k for a unit noise.
fn solve<'e>(equations: impl Iterator<Item = &'e Equation>) -> Option<([f64; UNKNOWNS], f64)> {
    let mut sums = NormalEquations::<UNKNOWNS>::zero(UNKNOWNS);
    for Equation { factors, radius } in equations {
        for ((row, sum), factor) in sums.hessian.iter_mut().zip(&mut sums.gradient).zip(factors) {
            row.iter_mut().zip(factors).for_each(|(product, other)| *product += factor * other);
            *sum += factor * radius;
        }
    }
    let ridge = RIDGE * (0..UNKNOWNS).map(|unknown| sums.hessian[unknown][unknown]).sum::<f64>();
    (0..UNKNOWNS).for_each(|unknown| sums.hessian[unknown][unknown] += ridge);
    sums.factor(0.0).map(|factor| (factor.solve(sums.gradient), factor.variances[UNKNOWNS - 1]))
}
