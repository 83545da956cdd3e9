//! The robust loss, and the scale of it that the residuals call for.

use pose_lanes::{F64, Lanes, Level, Simd, dispatch};

use super::Fitting;
use crate::geometry::math::ranked;

use crate::geometry::math::functions::{DOUBLE_PRECISION, ln};
use crate::problem::Loss;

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

/// A cut deep in the noise leaves the cost so flat that the fit stays near its start, which is better than the flat
/// cost would say. So at least this share of the curvature counts.
const LEAST_KEPT: f64 = 0.28;

/// Errors below this share of the threshold are rounding.
pub const ROUNDING: f64 = 1e-11;

/// What a keypoint's deviation is taken to be where too few residuals tell, in radians: half a pixel of a usual camera.
const USUAL_NOISE: f64 = 5e-4;

/// So many factors of up to 10¹⁸ do not overflow.
pub const PILE: usize = 16;

/// A loss at one scale.
#[derive(Clone, Copy, Debug)]
pub struct ScaledLoss {
    pub kind: Loss,
    pub squared_scale: f64,
    /// The squared threshold, beyond which an error costs no more.
    pub edge: f64,
}

impl ScaledLoss {
    /// What so many matches cost beyond the threshold. The count may be negative.
    pub fn cost_of_outliers(&self, count: f64) -> f64 {
        if count == 0.0 { 0.0 } else { count * self.cost(self.edge) }
    }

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
                .smaller(square.constant(1e18))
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
    /// Whether the caller gave the variance.
    pub is_known: bool,
    /// How many matches hold the evidence of one independent match.
    pub redundancy: f64,
    /// The median error.
    pub typical: f64,
}

impl Noise {
    /// From a sample of squared errors, all within the threshold, after a fit of so many unknowns. Reorders them.
    pub fn of(squares: &mut Vec<f64>, unknowns: usize, fitting: &Fitting, level: Level) -> Option<Self> {
        let (count, threshold) = (squares.len(), fitting.threshold);
        if 2 * count <= unknowns {
            return None;
        }
        // The fit can make three errors vanish, so the median is that of the others.
        let median = ranked(squares, ((count + unknowns / 2) / 2).min(count - 1));
        squares.resize(count.next_multiple_of(4), 0.0);
        let (unit, rungs) = match (fitting.loss_scale, fitting.loss) {
            (Some(scale), _) => (scale * scale, &[1.0][..]),
            (None, Loss::Truncated | Loss::Squared) => (median, &[TRUNCATION][..]),
            (None, _) => (median, &LADDER[..]),
        };
        let moments = dispatch!(level, simd => {
            let mut best = None::<(Moments, f64)>;
            for rung in rungs {
                let squared_scale =
                    (rung * rung * unit).clamp((FINEST_SCALE * threshold).powi(2), (threshold / FINEST_SCALE).powi(2));
                let loss = ScaledLoss { kind: fitting.loss, squared_scale, edge: threshold * threshold };
                let moments = Moments::of(simd, squares, count, loss);
                let risk = moments.risk();
                if best.as_ref().is_none_or(|(_, least)| risk < *least || least.is_nan()) {
                    best = Some((moments, risk));
                }
            }
            best
        });
        let (moments, _) = moments?;
        let loss = moments.loss;
        let lost = match (loss.kind, steepness(median, loss.edge)) {
            (Loss::Truncated, steepness) => edge_effect(steepness * (loss.squared_scale / loss.edge).min(1.0)),
            (_, steepness) => {
                count as f64 * loss.weight_and_curvature(loss.edge).0 * edge_effect(steepness) / moments.curvature
            }
        };
        // The unknowns use up the residuals that have weight.
        let freedom = (2.0 * moments.curvature - unknowns as f64).max(1.0);
        let variance =
            fitting.pixel_noise.map_or(moments.pull / freedom / (1.0 - lost).max(LEAST_KEPT), |noise| noise * noise);
        let (variance, is_known) = (variance / (1.0 - lost).max(LEAST_KEPT), fitting.pixel_noise.is_some());
        variance.is_finite().then_some(Self {
            loss,
            variance,
            freedom,
            is_known,
            redundancy: 1.0,
            typical: median.sqrt(),
        })
    }

    /// Of a fit by least squares to so many matches. `resolution` is in pixels per radian.
    pub fn of_least_squares(cost: f64, count: usize, unknowns: usize, fitting: &Fitting, resolution: f64) -> Self {
        let freedom = (2 * count).saturating_sub(unknowns) as f64;
        let known = fitting.pixel_noise.or((freedom == 0.0).then_some(USUAL_NOISE * resolution));
        let variance = known.map_or(cost / freedom, |noise| noise * noise);
        let loss = ScaledLoss { kind: Loss::Squared, squared_scale: 1.0, edge: fitting.threshold.powi(2) };
        let typical = (cost / count as f64).sqrt();
        Self { loss, variance, freedom: freedom.max(1.0), is_known: known.is_some(), redundancy: 1.0, typical }
    }

    /// The factor on the inverse Hessian that gives an honest covariance.
    pub fn for_covariance(&self, threshold: f64) -> f64 {
        // A 95% region must be wider where the variance is itself an estimate: a fit to 6 F(6, ν) / χ²(6) at that
        // level.
        let x = if self.is_known { 0.0 } else { self.freedom.recip() };
        (self.variance * self.redundancy * (1.0 + x * (4.3 + x * (7.0 + x * 34.0)))).max((ROUNDING * threshold).powi(2))
    }

    /// The least variance to believe. A few residuals may be tiny by luck, and many cannot.
    pub fn floor(&self, resolution: f64) -> f64 {
        if self.is_known { self.variance } else { (USUAL_NOISE * resolution * (4.0 / self.freedom).min(1.0)).powi(2) }
    }
}

/// The sums in Huber's sandwich formula for the variance of a robust fit.
struct Moments {
    loss: ScaledLoss,
    pull: f64,
    curvature: f64,
}

impl Moments {
    /// Beyond the first `count` squares, zeros fill the last vector.
    #[inline(always)]
    fn of<S: Simd>(simd: S, squares: &[f64], count: usize, loss: ScaledLoss) -> Self {
        let (mut pull, mut curvature) = (F64::splat(simd, 0.0), F64::splat(simd, 0.0));
        for vector in squares.chunks_exact(F64::<S>::WIDTH) {
            let square = F64::load(simd, vector, 0);
            let (weight, curve) = loss.weight_and_curvature(square);
            (pull, curvature) = ((weight * weight).mul_add(square, pull), curvature + curve);
        }
        Self { loss, pull: pull.sum(), curvature: curvature.sum() - (squares.len() - count) as f64 }
    }

    /// Proportional to the pose's variance. A narrow loss that rests on few residuals has partly fitted them, and
    /// looks better than it is.
    #[inline(always)]
    fn risk(&self) -> f64 {
        self.pull / (self.curvature * self.curvature) * (1.0 + (FEWEST_EFFECTIVE / self.curvature).powi(4))
    }
}

/// The edge over the mean square of a Gaussian noise whose squares within that edge have this median.
fn steepness(median: f64, edge: f64) -> f64 {
    // The cut hides the mean. The median is that of a truncated exponential.
    let mut x = std::f64::consts::LN_2 * edge / median;
    for _ in 0..if x < 4.0 { 8 } else { usize::from(x < 8.0) } {
        x = -(0.5 + 0.5 * (-x).exp()).ln() * edge / median;
    }
    x
}

/// Errors that cross a cut as the pose moves flatten the cost. This is the curvature that each inlier of weight 1
/// loses, at this [`steepness`].
fn edge_effect(steepness: f64) -> f64 {
    match steepness {
        ..1e-9 => 1.0,
        ..20.0 => steepness / steepness.exp_m1(),
        _ => 0.0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weights_and_curvatures_are_the_costs_derivatives() {
        for kind in [Loss::Cauchy, Loss::Huber, Loss::Squared, Loss::Truncated] {
            let loss = ScaledLoss { kind, squared_scale: 2.0, edge: 100.0 };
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
