//! The plan for matches that are all trusted: the least of the minima of their squared errors.

use super::focal::{median_radius, with_focal};
use super::minima::Minima;
use super::run::{Decision, Run};
use crate::geometry::Hypothesis;
use crate::matches::{Matches, Preparation, Store};
use crate::problem::{Cameras, Error, Problem, Refusal};
use crate::refinement::{Fit, Fitting, State, draw_sample};
use crate::verdict::ambiguity::{self, LOG_ODDS};
use crate::verdict::{Candidate, nothing_found};

/// So many matches show which minima there are.
const ENOUGH: usize = 64;

/// With an unknown focal length, the median keypoint's offset in focal lengths from which to start: from a fisheye to
/// a long lens, in steps that refinement bridges. The matches are prepared under the first, which gives all a ray.
const OFFSETS: [f64; 6] = [0.15, 0.3, 0.6, 1.2, 0.07, 0.03];

/// A small object fits its reflection in depth about as well, so only odds of 10,000 name a world as mirrored.
const MIRRORED_LOG_ODDS: f64 = 9.2;

impl Run<'_, '_> {
    pub fn trust(&mut self, store: &mut Store, problem: &Problem<'_>) -> Result<Decision, Error> {
        let Some(given) = problem.camera().filter(|_| self.unknowns.has_focal() && problem.initial_pose.is_none())
        else {
            return self.least_squares(store, problem, &[1.0]);
        };
        let camera = with_focal(&self.blank(problem, given)?, median_radius(problem, given) / OFFSETS[0])?;
        self.least_squares(
            store,
            &Problem { cameras: Cameras::One(&camera), ..*problem },
            &OFFSETS.map(|offset| OFFSETS[0] / offset),
        )
    }

    /// Starts from the problem's camera at each of these zooms.
    fn least_squares(&mut self, store: &mut Store, problem: &Problem<'_>, zooms: &[f64]) -> Result<Decision, Error> {
        let how = Preparation { max_error: None, seed: self.options.seed, frame: None, level: self.level };
        let (mut matches, fitting) = (Matches::new(problem, store, how), Fitting::trusted(self.options));
        let fewest = if problem.initial_pose.is_some() && !self.unknowns.has_intrinsics() { 3 } else { 4 };
        matches.grow_to(ENOUGH);
        while !matches.is_whole() && matches.distinct() < ENOUGH / 4 {
            matches.grow_to(4 * matches.examined());
        }
        if matches.distinct() < fewest {
            return Err(Refusal::TooFewMatches.into());
        }
        draw_sample(&mut matches);

        let (matches, mut minima) = (&matches, Minima::default());
        let [initial, predicted] = Self::guesses(matches)
            .map(|guess| guess.map(|guess: Hypothesis| State::new(matches, self.unknowns, &guess)));
        let stays = initial.is_some_and(|start| self.descend_from(matches, &fitting, start, &mut minima));
        if !stays {
            self.find_minima(matches, &fitting, zooms, &mut minima);
            predicted.into_iter().for_each(|start| _ = self.descend_from(matches, &fitting, start, &mut minima));
        }
        let first = minima.fits[0].take().ok_or_else(|| nothing_found(matches))?;
        let candidate = self.with_hints(matches, &fitting, first);
        let mut best = self.judged(matches, &fitting, candidate);
        let (own, twin) = (&best.candidate, best.judgement.twin);
        if let Some((pose, _)) = twin.filter(|&(pose, ratio)| {
            ambiguity::is_worth_refining(&own.free, ratio, own.doubt) && !minima.has_one_near(&pose, &own.free)
        }) {
            self.descend_from(matches, &fitting, own.free.state.with_pose(pose), &mut minima);
        }

        let mut runner_up: Option<Candidate> = None;
        for fit in minima.fits.iter_mut().filter_map(Option::take) {
            let mut other = self.with_hints(matches, &fitting, fit);
            // A minimum that fits badly has a wide covariance, and so agrees with any hint.
            let (own, spread) = (&best.candidate.free, best.judgement.spread);
            let fits = ambiguity::fits_too(matches, own, &other.free, spread)
                && (other.free.cost < own.cost
                    || !best.candidate.contradicts_priors
                    || own.log_odds_against(&other.free, matches) < 2.0 * LOG_ODDS);
            if !stays && fits && best.candidate.log_odds_against(&other, matches) < 0.0 {
                other = std::mem::replace(&mut best, self.judged(matches, &fitting, other)).candidate;
            }
            let is_better = runner_up.as_ref().is_none_or(|last| last.log_odds_against(&other, matches) < 0.0);
            if is_better && ambiguity::are_distinct(best.candidate.fit(), other.fit()) {
                runner_up = Some(other);
            }
        }
        let log_odds =
            runner_up.as_ref().map_or(f64::INFINITY, |other| best.candidate.log_odds_against(other, matches));
        best.candidate.allow_for_close_call(log_odds);
        let own = &best.candidate;
        let is_open = |other: &Candidate| {
            own.log_odds_against(other, matches) < LOG_ODDS
                && ambiguity::fits_too(matches, &own.free, &other.free, best.judgement.spread)
        };
        let alternative = runner_up.filter(is_open).map(|other| other.fit().clone());
        if let Some((start, _)) = minima
            .reflection
            .filter(|(_, squares)| *squares < own.free.cost / own.free.inliers as f64 * matches.total() as f64)
        {
            let reflected = Fit::new(matches, &mut self.scratch.refinement, &fitting, start, None);
            if reflected.is_some_and(|reflected| reflected.log_odds_against(&own.free, matches) > MIRRORED_LOG_ODDS) {
                best.judgement.refusal = Some(Refusal::Mirrored);
            }
        }
        Ok(Decision { unjudged: None, ..self.report(matches, &fitting, best, alternative) })
    }
}
