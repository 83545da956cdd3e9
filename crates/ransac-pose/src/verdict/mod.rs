//! From the search's finalists to an estimate or a refusal: is the pose significant, fixed and unique?

mod ambiguity;
mod chance;
mod errors;
mod line;

use nalgebra::Matrix6;

use crate::matches::Matches;
use crate::problem::Options;
use crate::problem::{Error, Estimate, NoPose, Refusal};
use crate::refinement::{Fit, State};
use crate::search::{Finalist, Outcome};
use chance::{Effort, Evidence};

/// A glance can overlook clusters in the image. It settles the case only if it leaves so many decades to spare.
const CLEAR_BY: f64 = 20.0;

/// A glance that took in all the inliers overstates the false alarms by less than so many decades.
const HOPELESS_BY: f64 = 5.0;

/// A refined finalist, and what speaks against it.
struct Judged {
    fit: Fit,
    errors: Vec<f64>,
    evidence: Evidence,
    log10_false_alarms: f64,
    refusal: Option<Refusal>,
}

/// The matches that a pose can be fitted to exactly, and that so prove nothing.
pub fn free_matches(options: &Options) -> usize {
    3 + usize::from(options.estimate_focal)
}

/// Why a search came back with nothing.
pub fn nothing_found(matches: &Matches<'_>) -> Refusal {
    if line::all_collinear(matches) { Refusal::Degenerate } else { Refusal::NoConsensus }
}

pub fn decide(matches: &Matches<'_>, options: &Options, outcome: &Outcome) -> Result<Estimate, Error> {
    let refine =
        |finalist: &Finalist| Fit::new(matches, options, State::new(matches, options, &finalist.hypothesis), None);
    let mut judged = outcome.finalists.iter().filter_map(refine).map(|fit| Judged::new(matches, options, fit));
    let Some(mut best) = judged.next() else {
        let is_pulled_away = matches.problem.position_prior.is_some() && !outcome.finalists.is_empty();
        return Err(if is_pulled_away { Refusal::PriorConflict } else { nothing_found(matches) }.into());
    };
    if best.refusal == Some(Refusal::Chance) {
        best = judged.find(|other| other.refusal.is_none()).unwrap_or(best);
    }
    let is_pulled_away =
        matches.problem.position_prior.is_some() && 2 * best.fit.inliers < outcome.finalists[0].distinct;
    if is_pulled_away {
        best.refusal = Some(Refusal::PriorConflict);
    } else if best.refusal.is_none() && ambiguity::is_reflected(matches, options, &best) {
        best.refusal = Some(Refusal::Mirrored);
    }
    if let Some(reason) = best.refusal {
        return Err(NoPose { reason, best: Some(Box::new(best.into_estimate(matches, options, outcome, None))) }.into());
    }
    let alternative = match ambiguity::mirror(matches, options, &best) {
        Some((mirror, true)) => match Judged::new(matches, options, mirror) {
            better if better.refusal.is_none() => Some(std::mem::replace(&mut best, better).fit),
            refused => Some(refused.fit),
        },
        Some((mirror, false)) => Some(mirror),
        None => judged
            .find(|other| other.refusal.is_none() && ambiguity::is_rival(matches, &best, other))
            .map(|rival| rival.fit),
    };
    Ok(best.into_estimate(matches, options, outcome, alternative))
}

impl Judged {
    fn new(matches: &Matches<'_>, options: &Options, fit: Fit) -> Self {
        let (errors, hypothesis) = (errors::row_errors(matches, &fit.state), fit.state.hypothesis(matches));
        let (limit, mut effort) = (options.max_false_alarms.log10(), Effort::GLANCE);
        let (log10_false_alarms, off_line, evidence) = loop {
            let evidence = Evidence::new(matches, &hypothesis, &errors, effort);
            let false_alarms = evidence.log10_false_alarms(matches, free_matches(options));
            let off_line = line::log10_false_alarms_off_line(matches, &hypothesis, &evidence);
            let is_clear = false_alarms.max(off_line.unwrap_or(f64::NEG_INFINITY)) < limit.min(0.0) - CLEAR_BY;
            let is_hopeless = evidence.examined == matches.len() && false_alarms > limit + HOPELESS_BY;
            match effort.greater().filter(|_| !is_clear && !is_hopeless) {
                Some(greater) => effort = greater,
                None => break (false_alarms, off_line, evidence),
            }
        };
        let inliers = errors.iter().filter(|&&error| error <= options.max_error).count();
        let refusal = if inliers <= free_matches(options) {
            Some(Refusal::NoConsensus)
        } else if log10_false_alarms > limit && off_line != Some(f64::INFINITY) {
            Some(Refusal::Chance)
        } else if options.estimate_focal && ambiguity::focal_length_is_free(matches, options, &fit) {
            Some(Refusal::FocalLengthFree)
        } else if off_line.is_some_and(|false_alarms| false_alarms > limit || false_alarms == f64::INFINITY) {
            Some(Refusal::Degenerate)
        } else {
            fit.covariance.is_none().then_some(Refusal::Degenerate)
        };
        Self { fit, errors, evidence, log10_false_alarms, refusal }
    }

    fn into_estimate(
        self,
        matches: &Matches<'_>,
        options: &Options,
        outcome: &Outcome,
        alternative: Option<Fit>,
    ) -> Estimate {
        Estimate {
            camera_from_world: matches.frame.pose_to_world(&self.fit.state.pose),
            inliers: self.errors.iter().map(|&error| error <= options.max_error).collect(),
            errors: self.errors,
            covariance: self.fit.covariance.unwrap_or(Matrix6::from_diagonal_element(f64::MAX)),
            alternative: alternative.map(|fit| matches.frame.pose_to_world(&fit.state.pose)),
            camera: self.fit.state.camera,
            log10_false_alarms: self.log10_false_alarms,
            iterations: outcome.iterations,
            stop_reason: outcome.stop_reason,
        }
    }
}
