//! Other states that fit about as well: a plane's mirror pose, a rival consensus, a reflection, another focal length.

use nalgebra::{Matrix3, Rotation3, Vector3};

use super::Judged;
use crate::geometry::math::turn_between;
use crate::matches::{Consensus, Matches};
use crate::problem::Options;
use crate::refinement::{Fit, State};
use crate::search::local::{LocalRefiner, Refiner};

/// ln 99: odds below this do not rule a state out at 99%.
const LOG_ODDS: f64 = 4.595;

/// The 99% point of the normal distribution.
const DEVIATIONS: f64 = 2.33;

/// Two fits that converge to one minimum end far closer than this, in radians.
const SAME_MINIMUM: f64 = 0.01;

/// Refinement takes the mirror pose's squared errors down by less than this factor.
const MOST_GAIN_BY_REFINEMENT: f64 = 25.0;

/// A free focal length can be set to fit a wrong match, or two by luck. So many inliers, if they are under a tenth,
/// do not fix it.
const FITTED_BY_LUCK: usize = 2;

/// In thresholds. The plane of a few inliers is rough, and the reflection doubles its error.
const REFLECTION_REACH: f64 = 4.0;

/// The other minimum of a small or distant plane, which tilts it the other way about the line of sight, if the
/// residuals cannot rule it out. Also whether it is the better of the two.
pub fn mirror(matches: &Matches<'_>, options: &Options, best: &Judged) -> Option<(Fit, bool)> {
    let (fit, inliers) = (&best.fit, &best.evidence.inliers);
    let (centroid, normal) = plane(matches, best)?;
    let sight = (centroid - matches.origin(inliers.first()?.index).coords).try_normalize(0.0)?;
    let turn = turn_between(&normal, &(sight * (2.0 * normal.dot(&sight)) - normal));
    let start = State { pose: fit.state.pose.nudged(&centroid, &turn, &Vector3::zeros()), ..fit.state.clone() };

    let mirrored = start.hypothesis(matches);
    let squares: f64 = inliers.iter().map(|inlier| matches.squared_error(&mirrored, inlier.index)).sum();
    let own_squares: f64 = inliers.iter().map(|inlier| inlier.error * inlier.error).sum();
    if squares > MOST_GAIN_BY_REFINEMENT * (2.0 * LOG_ODDS / fit.noise.freedom).exp() * own_squares {
        return None;
    }
    let other = Fit::new(matches, options, start, Some(fit.noise))?;
    let log_odds = fit.log_odds_against(&other, matches, 0);
    // Between different consensuses the search has chosen already, at the noise's scale.
    let is_better = log_odds < 0.0 && other.inliers <= fit.inliers;
    (log_odds < LOG_ODDS && are_distinct(fit, &other)).then_some((other, is_better))
}

/// The centroid and the normal of the plane nearest to the inliers, in the rig's frame.
fn plane(matches: &Matches<'_>, best: &Judged) -> Option<(Vector3<f64>, Vector3<f64>)> {
    let inliers = &best.evidence.inliers;
    let seen = || inliers.iter().map(|inlier| (best.fit.state.pose * matches.point(inlier.index)).coords);
    let centroid = seen().sum::<Vector3<f64>>() / inliers.len() as f64;
    let scatter: Matrix3<f64> = seen().map(|point| (point - centroid) * (point - centroid).transpose()).sum();
    // The inverse's largest column points along the least spread, as nearly as the points are flat.
    let inverse = [0, 1, 2].map(|axis| scatter.column((axis + 1) % 3).cross(&scatter.column((axis + 2) % 3)));
    Some((centroid, inverse[Vector3::from_fn(|axis, _| inverse[axis][axis]).imax()].try_normalize(0.0)?))
}

/// With a flipped axis, the points near any one plane still fit a pose. This says whether reflecting the world in the
/// inliers' plane explains twice as many matches.
pub fn is_reflected(matches: &Matches<'_>, options: &Options, best: &Judged) -> bool {
    let reflected_inliers = || {
        let ((centroid, normal), pose) = (plane(matches, best)?, &best.fit.state.pose);
        let reflection = Rotation3::from_matrix_unchecked(Matrix3::identity() - normal * normal.transpose() * 2.0);
        let start = State { pose: pose.nudged(&centroid, &reflection, &Vector3::zeros()), ..best.fit.state.clone() };
        let refined = LocalRefiner::new(matches, options.estimate_focal).refine(
            matches,
            &start.hypothesis(matches),
            REFLECTION_REACH,
        )?;
        let mut consensus = Consensus::empty(matches);
        consensus.find(matches, &refined, 1.0);
        Some(consensus.count)
    };
    3 * best.fit.inliers < matches.len() && reflected_inliers().is_some_and(|count| count > 2 * best.fit.inliers)
}

/// Whether the residuals cannot rule out this other significant pose.
pub fn is_rival(matches: &Matches<'_>, best: &Judged, other: &Judged) -> bool {
    // Match by match, what the other pose costs more. With other inliers, it is the counts that are uncertain.
    let cost = |error: f64| best.fit.noise.loss.cost(error.min(matches.threshold).powi(2));
    let (mut sum, mut squares, mut shared) = (0.0, 0.0, 0);
    for row in (0..matches.len()).map(|index| matches.row(index)) {
        let (own, theirs) = (best.errors[row], other.errors[row]);
        if own.min(theirs) <= matches.threshold {
            let excess = cost(theirs) - cost(own);
            (sum, squares, shared) =
                (sum + excess, squares + excess * excess, shared + usize::from(own.max(theirs) <= matches.threshold));
        }
    }
    2 * shared <= other.fit.inliers && sum < DEVIATIONS * f64::sqrt(squares) && are_distinct(&best.fit, &other.fit)
}

fn are_distinct(fit: &Fit, other: &Fit) -> bool {
    let (pose, other) = (&fit.state.pose, &other.state.pose);
    pose.angle_to(other).max((pose.center() - other.center()).norm() / fit.pivot.norm()) > SAME_MINIMUM
}

/// Whether half or twice the focal length, from half or twice the distance, fits about as well: by the
/// covariance, or failing that by trial.
pub fn focal_length_is_free(matches: &Matches<'_>, options: &Options, fit: &Fit) -> bool {
    let lucky = FITTED_BY_LUCK.min(fit.inliers / 10).min(matches.len() - fit.inliers);
    let held = options.clone().estimate_focal(false);
    let fits_as_well = |zoom: f64| {
        let pose =
            fit.state.pose.nudged(&fit.pivot, &Rotation3::identity(), &(Vector3::z() * (fit.pivot.z * (zoom - 1.0))));
        let other =
            Fit::new(matches, &held, State { pose, camera: fit.state.camera.as_ref()?.zoomed(zoom) }, Some(fit.noise))?;
        Some(fit.log_odds_against(&other, matches, lucky) < LOG_ODDS)
    };
    fit.focal_variance.is_none_or(|variance| DEVIATIONS * variance.sqrt() > 0.5)
        || [0.5, 2.0].into_iter().any(|zoom| fits_as_well(zoom) == Some(true))
}
