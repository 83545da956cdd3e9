//! What gravity and the priors say of a pose.

use super::ambiguity::LOG_ODDS;
use crate::matches::Matches;
use crate::refinement::Fit;

/// Matches and priors that are both right disagree by so much, as χ² with six degrees of freedom, once in a billion.
const CONTRADICTION: f64 = 53.3;

/// And by so much about once in a thousand, or once in ten thousand for a position alone.
const UNLIKELY: f64 = 22.0;

/// Gravity that is not fixed may be wrong, say once in a thousand. It speaks against a pose by at most those odds.
const MOST_DOUBT_BY_GRAVITY: f64 = 6.9;

/// Over the degrees of freedom, how much variance the narrowest call adds, and the widest. In simulations of small
/// planes, the 95% region then holds the truth about that often.
const CLOSE_CALL: (f64, f64) = (14.0, 2.5);

/// A fit to the matches alone, and what the hints make of it.
#[derive(Clone)]
pub struct Candidate {
    pub free: Fit,
    /// With the priors, if there are any and they agree with it.
    hinted: Option<Fit>,
    /// How much the hints speak against it, as a logarithm of odds.
    pub doubt: f64,
    pub contradicts_priors: bool,
}

impl Candidate {
    /// `hinted` is what [`Fit::with_priors`] gave, where there are priors.
    pub fn new(matches: &Matches<'_>, free: Fit, hinted: Option<(Fit, f64)>) -> Self {
        let (mut doubt, has_priors) = (0.0, matches.problem.has_priors());
        let hinted = hinted
            .filter(|(hinted, disagreement)| *disagreement <= CONTRADICTION && 2 * hinted.inliers >= free.inliers);
        if has_priors {
            doubt = hinted.as_ref().map_or(2.0 * CONTRADICTION, |(_, disagreement)| *disagreement) / 2.0;
        }
        if let Some(gravity) = matches.problem.gravity.filter(|gravity| !gravity.fixed) {
            // The tolerance is taken as two deviations.
            let own = free.step_covariance.map_or(0.0, |covariance| covariance.fixed_view::<3, 3>(0, 0).trace());
            doubt += (gravity.tilt_of(&free.state.pose).powi(2) / (2.0 * (own + gravity.tolerance.powi(2) / 4.0)))
                .min(MOST_DOUBT_BY_GRAVITY);
        }
        Self { free, contradicts_priors: has_priors && hinted.is_none(), hinted: hinted.map(|(fit, _)| fit), doubt }
    }

    /// Whether another consensus that the priors agree with is the better answer, even if it is smaller.
    pub fn is_doubted(&self) -> bool {
        self.doubt > UNLIKELY / 2.0
    }

    /// The fit to report.
    pub fn fit(&self) -> &Fit {
        self.hinted.as_ref().unwrap_or(&self.free)
    }

    pub fn fit_mut(&mut self) -> &mut Fit {
        self.hinted.as_mut().unwrap_or(&mut self.free)
    }

    /// Residuals that rule another minimum out by a narrow margin are mostly those that are small by luck, and so
    /// understate the noise. The fewer they are, the more the covariance must allow for that.
    pub fn allow_for_close_call(&mut self, log_odds: f64) {
        let (noise, own) = (self.free.noise, self.free.step_covariance.map_or(0.0, |covariance| covariance.trace()));
        if let Some(covariance) =
            self.fit_mut().step_covariance.as_mut().filter(|_| log_odds >= LOG_ODDS && !noise.is_known)
        {
            let closeness = ((LOG_ODDS - log_odds) / noise.freedom.min(4.0)).exp();
            // What the priors fix does not depend on the noise.
            let left_by_priors = (covariance.trace() / own).min(1.0);
            *covariance *= 1.0 + left_by_priors * (CLOSE_CALL.0 * closeness).max(CLOSE_CALL.1) / noise.freedom;
        }
    }

    /// How much likelier it is than another minimum of the same matches, as a logarithm.
    pub fn log_odds_against(&self, other: &Self, matches: &Matches<'_>) -> f64 {
        self.free.log_odds_against(&other.free, matches) + (other.doubt - self.doubt)
    }
}
