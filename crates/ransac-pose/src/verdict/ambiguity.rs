//! Other states that may fit about as well: a plane's second pose, a reflection, a rival consensus, another focal
//! length.

use nalgebra::{Matrix3, Rotation3, Vector3};

use super::evidence::Evidence;
use crate::geometry::Pose;
use crate::geometry::math::turn_between;
use crate::matches::Matches;
use crate::refinement::Fit;

/// ln 99: odds below this do not rule a state out at 99%.
pub const LOG_ODDS: f64 = 4.595;

/// The 99% point of the normal distribution.
const DEVIATIONS: f64 = 2.33;

/// Two fits that converge to one minimum end far closer than this, in radians.
const SAME_MINIMUM: f64 = 0.01;

/// Refinement takes a start's squared errors down by less than this factor.
const MOST_GAIN_BY_REFINEMENT: f64 = 25.0;

/// However few residuals there are to judge by, a pose that misses by this share of the keypoints' spread is none.
const WIDEST_MISS: f64 = 0.25;

/// A free focal length can be set to fit a wrong match, or two by luck. So many inliers, if they are under a tenth,
/// do not fix it.
const FITTED_BY_LUCK: usize = 2;

/// The plane nearest to some inliers, in the rig's frame.
#[derive(Clone, Copy)]
pub struct Plane {
    centroid: Vector3<f64>,
    normal: Vector3<f64>,
    /// The centre of a camera that sees it.
    origin: Vector3<f64>,
}

impl Plane {
    pub fn nearest(matches: &Matches<'_>, pose: &Pose, evidence: &Evidence) -> Option<Self> {
        let first = evidence.inliers.first()?.index;
        let (anchor, mut sum, mut scatter) = (matches.location(first), Vector3::zeros(), Matrix3::zeros());
        for inlier in &evidence.inliers {
            let offset = matches.location(inlier.index) - anchor;
            let along = matches.line(inlier.index).map(|line| Vector3::from(line.along.0));
            (sum, scatter) = (sum + offset, scatter + offset * offset.transpose());
            along.iter().for_each(|along| scatter += along * along.transpose());
        }
        let mean = sum / evidence.inliers.len() as f64;
        scatter -= sum * mean.transpose();
        // The inverse's largest column points along the least spread, as nearly as the points are flat.
        let inverse = [0, 1, 2].map(|axis| scatter.column((axis + 1) % 3).cross(&scatter.column((axis + 2) % 3)));
        let normal = inverse[Vector3::from_fn(|axis, _| inverse[axis][axis]).imax()].try_normalize(0.0)?;
        let origin = if first < matches.len() { matches.origin(first).coords } else { Vector3::zeros() };
        Some(Self { centroid: (*pose * (anchor + mean)).coords, normal: pose.rotation * normal, origin })
    }

    /// Near the other minimum of a small or distant plane, which tilts it the other way about the line of sight.
    pub fn twin_of(&self, pose: &Pose) -> Option<Pose> {
        let (normal, sight) = (self.normal, (self.centroid - self.origin).try_normalize(0.0)?);
        let turn = turn_between(&normal, &(sight * (2.0 * normal.dot(&sight)) - normal));
        Some(pose.nudged(&self.centroid, &turn, &Vector3::zeros()))
    }

    /// With a flipped axis, the points near any one plane still fit a pose. This reflects the world in that plane.
    pub fn reflection_of(&self, pose: &Pose) -> Pose {
        let reflection =
            Rotation3::from_matrix_unchecked(Matrix3::identity() - self.normal * self.normal.transpose() * 2.0);
        pose.nudged(&self.centroid, &reflection, &Vector3::zeros())
    }
}

/// Whether a start whose squared errors are so many times a fit's could be refined to rival it, if the hints spoke
/// for it by `doubt`.
pub fn is_worth_refining(fit: &Fit, ratio: f64, doubt: f64) -> bool {
    let log_odds = 2.0 * (LOG_ODDS + doubt) / fit.noise.freedom;
    let rival = if fit.noise.is_known {
        1.0 + log_odds * fit.noise.freedom * fit.noise.variance / fit.cost
    } else {
        log_odds.exp()
    };
    ratio <= MOST_GAIN_BY_REFINEMENT * rival || ratio.is_nan()
}

/// Whether another minimum of the same matches really fits them: it keeps nine in ten of the inliers, and is close.
/// `spread` is the evidence's.
pub fn fits_too(matches: &Matches<'_>, fit: &Fit, other: &Fit, spread: f64) -> bool {
    let is_close = other.cost / other.inliers as f64 <= (WIDEST_MISS * matches.threshold).powi(2) * spread
        || other.cost <= 2.0 * fit.cost;
    10 * other.inliers >= 9 * fit.inliers && is_close
}

/// Whether a reflection with so many inliers shows that the world is mirrored: half as many again as the pose has.
pub fn is_mirrored(inliers: usize, of_reflection: usize) -> bool {
    2 * of_reflection >= 3 * inliers
}

/// Whether the matches cannot rule out another significant pose, given both poses' squared errors in thresholds.
pub fn is_rival(matches: &Matches<'_>, (best, errors): (&Fit, &[f32]), (other, theirs): (&Fit, &[f32])) -> bool {
    // Match by match, what the other pose costs more. With other inliers, it is the counts that are uncertain.
    let cost = |square: f32| best.noise.loss.cost(f64::from(square.min(1.0)) * matches.threshold.powi(2));
    let (mut sum, mut squares, mut shared, mut count) = (0.0, 0.0, 0, 0);
    for (&own, &theirs) in errors.iter().zip(theirs).filter(|(own, theirs)| own.min(**theirs) <= 1.0) {
        let excess = cost(theirs) - cost(own);
        (sum, squares) = (sum + excess, squares + excess * excess);
        (shared, count) = (shared + usize::from(own.max(theirs) <= 1.0), count + usize::from(theirs <= 1.0));
    }
    2 * shared <= count && sum < DEVIATIONS * f64::sqrt(squares) && are_distinct(best, other)
}

pub fn are_distinct(fit: &Fit, other: &Fit) -> bool {
    let (pose, other) = (&fit.state.pose, &other.state.pose);
    pose.rough_angle_to(other).max((pose.center() - other.center()).norm() / fit.pivot.norm()) > SAME_MINIMUM
}

/// Whether half or twice the focal length fits about as well: by the covariance, or by the fit that `held_at` makes
/// with the focal length multiplied.
pub fn focal_length_is_free(matches: &Matches<'_>, fit: &Fit, mut held_at: impl FnMut(f64) -> Option<Fit>) -> bool {
    // Five clicked points leave their noise so uncertain that no focal length would pass, so that is not allowed for.
    let floor = fit.noise.floor(matches.threshold / matches.threshold_angle);
    let (variance, reported) = (fit.noise.variance.max(floor), fit.noise.for_covariance(matches.threshold));
    let lucky = FITTED_BY_LUCK.min(fit.inliers / 10).min(matches.problem.rows.len().saturating_sub(fit.inliers));
    let fits_as_well = |other: Fit| {
        let (own, theirs) = fit.costs_beside(&other, matches, lucky);
        (theirs - own) / (2.0 * variance) < LOG_ODDS
    };
    // Some lenses' distortion can take the focal length's part in the trade against the distance.
    let of_distance = fit.step_covariance.map_or(0.0, |covariance| covariance.m66 / fit.pivot.norm_squared());
    let loosest = if of_distance > fit.focal_variance { of_distance } else { fit.focal_variance };
    let deviation = (loosest * variance * fit.noise.redundancy / reported).sqrt();
    deviation.is_nan()
        || DEVIATIONS * deviation > 0.5
        || [0.5, 2.0].into_iter().any(|zoom| held_at(zoom).is_some_and(fits_as_well))
}
