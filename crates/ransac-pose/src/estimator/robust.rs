//! The plans for one pose among wrong matches, with a known focal length.

use super::run::{Decision, Run};
use crate::geometry::Hypothesis;
use crate::matches::{Matches, Store};
use crate::problem::{Error, Gravity, Problem, Refusal, Rows, StopReason};
use crate::search::solver::{GeneralizedP3p, GravityP2p, P3p, PointsAndLines, Solver};
use crate::search::{Budget, Growth, Outcome, Search};
use crate::verdict::nothing_found;

/// Pairs are cheaper than triples, and get so many times their budget.
const PAIRS_PER_TRIPLE: usize = 3;

/// Among so few rows, a consensus of fewer than so many has so few triples that the rough solver may have lost all.
const FEW_ROWS: usize = 12;
const MANY_TRIPLES: usize = 6;

/// The angles from which [`Problem::refine`] draws its pose in, in radians.
const REFINEMENT_REACHES: [f64; 3] = [0.0, 0.1, 1.0];

/// Most samples of a consensus that leaves the pose free are degenerate too, so the search stopped too soon. It goes
/// on for so many times as long, and for at least so many samples.
const LONGER: (usize, usize) = (8, 2048);

/// A building repeats, but seldom more often than this with more matches than the part that is in view.
const MOST_CONTRADICTED: usize = 4;

/// A prior may choose a consensus that is so many times smaller than the one that it contradicts, or only doubts.
const SMALLER: (f64, f64) = (10.0, 3.0);

impl Run<'_, '_> {
    pub fn estimate(&mut self, store: &mut Store, problem: &Problem<'_>) -> Result<Decision, Error> {
        let decision = self.find_largest(store, problem)?;
        let is_conflict = decision.refusal == Some(Refusal::PriorConflict);
        if (is_conflict || decision.refusal.is_none() && decision.is_doubted) && !problem.has_lines() {
            return Ok(self.find_what_priors_allow(store, problem, is_conflict)?.unwrap_or(decision));
        }
        Ok(decision)
    }

    /// Refines the initial pose with no search.
    pub fn refine(&mut self, store: &mut Store, problem: &Problem<'_>) -> Result<Decision, Error> {
        let mut matches = self.prepare(store, problem)?;
        let outcome = self.draw_in(&mut matches);
        let decision = self.decide(&mut matches, &outcome);
        if Decision::is_accepted(&decision) { decision } else { self.refine_lens(store, problem)?.map_or(decision, Ok) }
    }

    /// The contenders that the initial pose leads to.
    pub fn draw_in(&mut self, matches: &mut Matches<'_>) -> Outcome {
        let guess = Hypothesis::new(matches.frame.pose_from_world(&matches.problem.initial_pose.unwrap_or_default()));
        loop {
            let (mut scorer, free) = (self.options.scoring, self.unknowns.free_matches());
            let outcome = Search::draw_in(
                matches,
                &mut self.scratch.search,
                (&mut scorer, &mut self.scratch.local),
                free,
                &guess,
                &REFINEMENT_REACHES,
            );
            if !Growth::new(self.options).grows_for(matches, outcome.contenders[0].map_or(0, |best| best.distinct)) {
                break outcome;
            }
        }
    }

    pub fn find_largest(&mut self, store: &mut Store, problem: &Problem<'_>) -> Result<Decision, Error> {
        let decision = match problem.camera().filter(|_| self.unknowns.has_focal()) {
            Some(camera) => self.with_unknown_focal(store, problem, camera)?,
            None => {
                let mut matches = self.prepare(store, problem)?;
                match problem.gravity.filter(|_| self.stages.solver.is_none() && !problem.has_lines()) {
                    Some(gravity) => self.with_gravity(&mut matches, gravity)?,
                    None => {
                        let (budget, guesses) = (self.budget(&matches, 1), Self::guesses(&matches));
                        self.calibrated(&mut matches, budget, &guesses)?
                    }
                }
            }
        };
        if problem.has_lines()
            && let Some(placed) = self.place_by_lines(store, problem)?
        {
            return Ok(placed);
        }
        match decision.unjudged.filter(|_| !self.stages.is_custom() && !self.seeks_objects) {
            Some(near) => Ok(self.fix_position(store, problem, near)?.unwrap_or(decision)),
            None => Ok(decision),
        }
    }

    pub fn calibrated(
        &mut self,
        matches: &mut Matches<'_>,
        budget: Budget,
        guesses: &[Option<Hypothesis>],
    ) -> Result<Decision, Error> {
        let search = |run: &mut Self, matches: &mut Matches<'_>, budget, guesses: &[Option<Hypothesis>]| match () {
            // Parallel or concurrent lines have no hypothesis to end a search.
            () if matches.problem.has_lines()
                && guesses.iter().all(Option::is_none)
                && nothing_found(matches) == Refusal::Degenerate =>
            {
                Err(Refusal::Degenerate.into())
            }
            () if matches.problem.has_lines() => {
                run.search(matches, Solver::Exact(&mut PointsAndLines), budget, guesses)
            }
            () if matches.is_rig => run.search(matches, Solver::Exact(&mut GeneralizedP3p), budget, guesses),
            () => run.search_triples(matches, budget, guesses),
        };
        let outcome = search(self, matches, budget, guesses)?;
        let decision = self.decide(matches, &outcome)?;
        if decision.refusal != Some(Refusal::Degenerate)
            || outcome.stop_reason != StopReason::Confident
            || !self.may_go_on()
        {
            return Ok(decision);
        }
        matches.grow_to(LONGER.0 * matches.examined());
        let budget =
            Budget { min_iterations: (LONGER.0 * outcome.iterations).max(LONGER.1), ..self.budget(matches, 1) };
        let longer = search(self, matches, budget, &[outcome.contenders[0].map(|best| best.hypothesis)])?;
        self.decide(matches, &longer)
    }

    /// With the quickest P3P that serves these matches of one camera.
    fn search_triples(
        &mut self,
        matches: &mut Matches<'_>,
        budget: Budget,
        guesses: &[Option<Hypothesis>],
    ) -> Result<Outcome, Error> {
        let (before, is_few) = (self.iterations, matches.problem.rows.len() <= FEW_ROWS);
        if !is_few || !self.stages.is_custom() {
            let outcome = self.search(matches, Solver::p3p(matches, &mut P3p), budget, guesses)?;
            if !is_few || outcome.contenders[0].is_some_and(|best| best.distinct >= MANY_TRIPLES.min(matches.len())) {
                return Ok(outcome);
            }
        }
        self.iterations = before;
        self.search(matches, Solver::Exact(&mut P3p), budget, guesses)
    }

    /// Samples pairs, and falls back on triples unless that gives a pose that agrees with the hint.
    fn with_gravity(&mut self, matches: &mut Matches<'_>, gravity: Gravity) -> Result<Decision, Error> {
        let (mut budget, guesses) = (self.budget(matches, 1 + PAIRS_PER_TRIPLE), Self::guesses(matches));
        let triples = if gravity.fixed { 0 } else { budget.max_iterations / (1 + PAIRS_PER_TRIPLE) };
        if triples > 0 {
            (budget.max_iterations, budget.deadline) = (budget.max_iterations - triples, budget.deadline.halfway());
        }
        let outcome = self.search(matches, Solver::Exact(&mut GravityP2p::new(gravity, matches)), budget, &guesses)?;
        let decision = self.decide(matches, &outcome);
        let is_accepted = Decision::is_accepted(&decision);
        let agrees = is_accepted && gravity.tilt_of(&self.estimate.camera_from_world) <= gravity.tolerance;
        let is_finished =
            outcome.iterations >= self.options.min_iterations || outcome.stop_reason != StopReason::MaxIterations;
        if agrees && is_finished || triples == 0 {
            return decision;
        }
        let found = outcome.contenders[0].filter(|_| is_accepted).map(|best| best.hypothesis);
        self.calibrated(matches, self.budget(matches, 1), &[found.or(guesses[0]), guesses[1]])
    }

    /// Searches among the matches that the estimate, which the priors speak against, leaves unexplained.
    fn find_what_priors_allow(
        &mut self,
        store: &mut Store,
        problem: &Problem<'_>,
        is_conflict: bool,
    ) -> Result<Option<Decision>, Error> {
        let mut rest = std::mem::take(&mut self.scratch.rows[0]);
        rest.clear();
        rest.extend((0..).zip(&self.estimate.inliers).filter(|(_, is_inlier)| !**is_inlier).map(|(row, _)| row));
        self.least_inliers = self
            .least_inliers
            .max(self.estimate.num_inliers() as f64 / if is_conflict { SMALLER.0 } else { SMALLER.1 });
        let result = self.attempt(0, |run| {
            for _ in 0..MOST_CONTRADICTED {
                if !run.may_go_on() || (rest.len() as f64) < run.least_inliers {
                    break;
                }
                let decision = run.find_largest(store, &Problem { rows: Rows::Listed(&rest), ..*problem })?;
                if decision.refusal != Some(Refusal::PriorConflict) {
                    return Ok(
                        (decision.refusal.is_none() && (is_conflict || !decision.is_doubted)).then_some(decision)
                    );
                }
                rest.retain(|&row| !run.estimate.inliers[row as usize]);
            }
            Ok(None)
        });
        self.scratch.rows[0] = rest;
        result
    }
}
