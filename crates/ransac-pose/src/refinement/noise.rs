//! The robust loss, and the scale of it that the residuals call for.

use pose_lanes::Lanes;

use crate::geometry::math::functions::{DOUBLE_PRECISION, ln};
use crate::problem::{Loss, Options};

/// So many residuals give their scale to a few percent.
pub const SAMPLE: usize = 256;

/// The scales on offer, in median errors. The narrowest suits the heavy tails of real keypoints, and the widest is
/// as good as least squares under Gaussian noise.
const LADDER: [f64; 5] = [0.5, 1.0, 2.0, 4.0, 16.0];

/// A loss that gives full weight to fewer matches than this fits their noise. In simulations of Gaussian noise, it is
/// the least that keeps the covariance calibrated and the pose within 1% of least squares, from a dozen matches up.
const FEWEST_EFFECTIVE: f64 = 8.0;

/// A hard cut cannot be chosen by its variance. This one, in median errors, loses 0.2% of Gaussian errors.
const TRUNCATION: f64 = 3.0;

/// The scale stays above this share of the threshold, so that exact matches are fitted by least squares.
const FINEST_SCALE: f64 = 1e-3;

/// So many factors of up to 10³⁰ do not overflow.
pub const PILE: usize = 8;

/// A loss at one scale.
#[derive(Clone, Copy, Debug)]
pub struct ScaledLoss {
    pub kind: Loss,
    pub squared_scale: f64,
}

impl ScaledLoss {
    /// What a squared error costs.
    #[inline(always)]
    pub fn cost<L: Lanes>(&self, square: L) -> L {
        let scale = square.constant(self.squared_scale);
        match self.kind {
            Loss::Cauchy => {
                // The series keeps the digits that 1 + x would lose.
                let x = square * self.squared_scale.recip();
                L::select(x.below(1e-6), x - x * x * 0.5, ln(x + 1.0, DOUBLE_PRECISION)) * scale
            }
            Loss::Huber => L::select(square.le(scale), square, (square * scale).sqrt() * 2.0 - scale),
            Loss::Squared => square,
            Loss::Truncated => square.smaller(scale),
        }
    }

    /// Adds a squared error to a pile of up to [`PILE`]. Under Cauchy's loss a pile is the one squared error that
    /// costs as much as they all, which saves all logarithms but one.
    #[inline(always)]
    pub fn piled<L: Lanes>(&self, pile: L, square: L) -> L {
        match self.kind {
            Loss::Cauchy => (square * self.squared_scale.recip())
                .smaller(square.constant(1e30))
                .mul_add(pile + self.squared_scale, pile),
            _ => pile + self.cost(square),
        }
    }

    #[inline(always)]
    pub fn cost_of_pile<L: Lanes>(&self, pile: L) -> L {
        if self.kind == Loss::Cauchy { self.cost(pile) } else { pile }
    }

    /// The cost's slope by the squared error, and its curvature by the error averaged over directions. With that
    /// curvature the steps are nearly Newton's, and several times fewer than with the slope in its place.
    #[inline(always)]
    pub fn weight_and_curvature<L: Lanes>(&self, square: L) -> (L, L) {
        let (scale, one) = (square.constant(self.squared_scale), square.constant(1.0));
        let weight = match self.kind {
            Loss::Cauchy => scale / (square + scale),
            Loss::Huber => (scale / square.larger(scale)).sqrt(),
            Loss::Squared => one,
            Loss::Truncated => one.only(square.le(scale)),
        };
        (
            weight,
            if self.kind == Loss::Huber { L::select(square.le(scale), one, weight * 0.5) } else { weight * weight },
        )
    }
}

/// What the inliers' residuals say of their noise.
#[derive(Clone, Copy, Debug)]
pub struct Noise {
    pub loss: ScaledLoss,
    /// The factor that turns the inverse Hessian under this loss into a covariance.
    pub variance: f64,
    /// The degrees of freedom that the variance rests on.
    pub freedom: f64,
}

impl Noise {
    /// From a sample of squared errors, all within `threshold`, after a fit of so many unknowns. Reorders them.
    pub fn of(squares: &mut [f64], unknowns: usize, threshold: f64, options: &Options) -> Option<Self> {
        if 2 * squares.len() <= unknowns {
            return None;
        }
        // The fit can make three errors vanish, so the median is that of the others.
        let middle = ((squares.len() + unknowns / 2) / 2).min(squares.len() - 1);
        let median = *squares.select_nth_unstable_by(middle, f64::total_cmp).1;
        let at = |squared_scale: f64| {
            let squared_scale =
                squared_scale.clamp((FINEST_SCALE * threshold).powi(2), (threshold / FINEST_SCALE).powi(2));
            Moments::of(squares, ScaledLoss { kind: options.loss, squared_scale })
        };
        let moments = match (options.loss_scale, options.loss) {
            (Some(scale), _) => at(scale * scale),
            (None, Loss::Truncated | Loss::Squared) => at(TRUNCATION * TRUNCATION * median),
            (None, _) => {
                LADDER.map(|rung| at(rung * rung * median)).into_iter().min_by(|a, b| a.risk().total_cmp(&b.risk()))?
            }
        };
        let edge = if moments.loss.kind == Loss::Truncated {
            moments.loss.squared_scale.min(threshold * threshold)
        } else {
            threshold * threshold
        };
        let kept = 1.0
            - squares.len() as f64 * moments.loss.weight_and_curvature(edge).0 * edge_effect(median, edge)
                / moments.curvature;
        // The unknowns use up the residuals that have weight.
        let freedom = (2.0 * moments.curvature - unknowns as f64).max(1.0);
        let variance = moments.pull / freedom / kept.max(0.1).powi(2);
        variance.is_finite().then_some(Self { loss: moments.loss, variance, freedom })
    }

    /// How much wider a 95% region of the pose must be because the variance is itself an estimate: a fit to
    /// 6 F(6, ν) / χ²(6) at that level.
    pub fn allowance(&self) -> f64 {
        let x = self.freedom.recip();
        1.0 + x * (4.3 + x * (7.0 + x * 34.0))
    }
}

/// The sums in Huber's sandwich formula for the variance of a robust fit.
struct Moments {
    loss: ScaledLoss,
    pull: f64,
    curvature: f64,
}

impl Moments {
    fn of(squares: &[f64], loss: ScaledLoss) -> Self {
        let (mut pull, mut curvature) = (0.0, 0.0);
        for &square in squares {
            let (weight, curve) = loss.weight_and_curvature(square);
            (pull, curvature) = (pull + weight * weight * square, curvature + curve);
        }
        Self { loss, pull, curvature }
    }

    /// Proportional to the pose's variance. A narrow loss that rests on few residuals has partly fitted them, and
    /// looks better than it is.
    fn risk(&self) -> f64 {
        self.pull / (self.curvature * self.curvature) * (1.0 + (FEWEST_EFFECTIVE / self.curvature).powi(4))
    }
}

/// Errors that cross the threshold as the pose moves flatten the cost. This is the curvature that each inlier of
/// weight 1 loses, if the noise is Gaussian and its squares within `edge` have this median.
fn edge_effect(median: f64, edge: f64) -> f64 {
    // x is the edge over the noise's mean square, which the cut hides. The median is that of a truncated exponential.
    let mut x = std::f64::consts::LN_2 * edge / median;
    if x > 20.0 || x.is_nan() {
        return 0.0;
    }
    for _ in 0..8 {
        x = -(0.5 + 0.5 * (-x).exp()).ln() * edge / median;
    }
    if x > 1e-9 { x / x.exp_m1() } else { 1.0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weights_and_curvatures_are_the_costs_derivatives() {
        for kind in [Loss::Cauchy, Loss::Huber, Loss::Squared, Loss::Truncated] {
            let loss = ScaledLoss { kind, squared_scale: 2.0 };
            for square in [0.01, 1.5, 2.5, 90.0_f64] {
                let (weight, curvature) = loss.weight_and_curvature(square);
                let slope = |f: &dyn Fn(f64) -> f64| (f(square + 1e-5) - f(square - 1e-5)) / 2e-5;
                assert!((weight - slope(&|at| loss.cost(at))).abs() < 1e-7, "{kind} {square}");
                assert!(
                    (curvature - slope(&|at| at * loss.weight_and_curvature(at).0)).abs() < 1e-7,
                    "{kind} {square}"
                );
            }
        }
    }
}
