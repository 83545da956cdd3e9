//! One call: its limits, and the steps that its plans are made of.

use pose_lanes::Level;

use super::memory::{Memory, Scratch};
use crate::geometry::math::make_room;
use crate::geometry::{Deadline, Hypothesis, InputError, Pose};
use crate::matches::{Frame, Matches, Preparation, Store};
use crate::problem::{Error, Estimate, NoPose, Options, Problem, Refusal, Unknowns};
use crate::refinement::Near;
use crate::search::sampler::kinds::Kinds;
use crate::search::sampler::{LARGEST_SAMPLE, Mixed, Sampler};
use crate::search::solver::Solver;
use crate::search::stages::Stages;
use crate::search::{Budget, Growth, Outcome, Search};

/// PoseLib's cap too. It finds triples down to about 3% of right matches, and guidance goes on from there.
const MAX_ITERATIONS: usize = 100_000;

pub enum Job<'s> {
    Estimate(Stages<'s>),
    Refine,
    Trust,
}

/// What a plan says of the estimate that it wrote. A plan that has none to write gives an error.
#[derive(Clone, Copy)]
pub struct Decision {
    pub refusal: Option<Refusal>,
    /// Whether the priors speak strongly against the pose, if not beyond doubt.
    pub is_doubted: bool,
    /// In the world: a ball in which there are outliers that the inliers are too far away to judge.
    pub unjudged: Option<Near>,
}

impl Decision {
    pub fn is_accepted(result: &Result<Self, Error>) -> bool {
        result.as_ref().is_ok_and(|decision| decision.refusal.is_none())
    }
}

pub struct Run<'r, 's> {
    pub options: &'r Options,
    pub unknowns: Unknowns,
    pub stages: Stages<'s>,
    pub level: Level,
    pub deadline: Deadline,
    /// Over all the searches so far.
    pub iterations: usize,
    /// No consensus with fewer inliers is wanted.
    pub least_inliers: f64,
    /// Whether another consensus is another object, and so no alternative.
    pub seeks_objects: bool,
    /// The samples that a search may draw, unless the options say.
    pub usual_cap: usize,
    pub scratch: &'r mut Scratch,
    pub estimate: &'r mut Estimate,
}

impl Memory {
    /// Leaves the result in `self.estimate`.
    pub fn run(&mut self, problem: &Problem<'_>, options: &Options, job: Job<'_>, level: Level) -> Result<(), Error> {
        let (mut run, store) = self.begin(problem, options, matches!(job, Job::Trust), level)?;
        let decision = match job {
            Job::Estimate(stages) => {
                InputError::excludes("lines", &[(problem.has_lines() && stages.is_custom(), "custom stages")])?;
                run.stages = stages;
                run.estimate(store, problem)
            }
            Job::Refine => run.refine(store, problem),
            Job::Trust => run.trust(store, problem),
        }?;
        self.estimate.iterations = run.iterations;
        decision
            .refusal
            .map_or(Ok(()), |reason| Err(NoPose { reason, best: Some(Box::new(self.estimate.clone())) }.into()))
    }

    /// Checks a call, and starts its clock.
    pub fn begin<'r, 's>(
        &'r mut self,
        problem: &Problem<'_>,
        options: &'r Options,
        is_trusted: bool,
        level: Level,
    ) -> Result<(Run<'r, 's>, &'r mut Store), Error> {
        let deadline = Deadline::after(options.time_limit);
        problem.check(options)?;
        problem.check_units(if is_trusted { 0.0 } else { options.max_error })?;
        self.reserve(problem);
        make_room(&mut self.estimate.errors, problem.points.len());
        make_room(&mut self.estimate.inliers, problem.points.len());
        let Self { store, scratch, estimate, .. } = self;
        let (unknowns, least_inliers) = (
            Unknowns::of(options),
            options.min_inlier_ratio * (problem.points.len() + problem.segments3d.len()) as f64,
        );
        scratch.local.set_unknowns(unknowns);
        let (stages, iterations, seeks_objects) = (Stages::new(), 0, false);
        Ok((
            Run {
                options,
                unknowns,
                stages,
                level,
                deadline,
                iterations,
                least_inliers,
                seeks_objects,
                usual_cap: MAX_ITERATIONS,
                scratch,
                estimate,
            },
            store,
        ))
    }
}

impl Run<'_, '_> {
    /// The matches to start a search on. Too few are a refusal.
    pub fn prepare<'m>(&self, store: &'m mut Store, problem: &'m Problem<'m>) -> Result<Matches<'m>, Refusal> {
        let mut matches = self.prepare_in(store, problem, None);
        self.start(&mut matches).map(|()| matches)
    }

    /// Takes in the rows that a search starts on.
    pub fn start(&self, matches: &mut Matches<'_>) -> Result<(), Refusal> {
        // A stage from outside sees every match, and so do lines, of which no sample is taken.
        if self.stages.is_custom() || matches.problem.has_lines() {
            matches.grow_to(usize::MAX);
        } else {
            Growth::new(self.options).start(matches);
        }
        if matches.total() > self.unknowns.free_matches() { Ok(()) } else { Err(Refusal::TooFewMatches) }
    }

    /// Matches with no points yet.
    pub fn prepare_in<'m>(&self, store: &'m mut Store, problem: &'m Problem<'m>, frame: Option<Frame>) -> Matches<'m> {
        let Options { max_error, seed, .. } = *self.options;
        Matches::new(problem, store, Preparation { max_error: Some(max_error), seed, frame, level: self.level })
    }

    /// The initial pose and the prior's, in the matches' frame.
    pub fn guesses(matches: &Matches<'_>) -> [Option<Hypothesis>; 2] {
        let (problem, in_frame) = (matches.problem, |pose: Pose| Hypothesis::new(matches.frame.pose_from_world(&pose)));
        [problem.initial_pose.map(in_frame), problem.pose_prior.as_ref().map(|prior| in_frame(prior.pose()))]
    }

    /// What is left of the call's limits. By default each search may draw `caps` times the usual cap.
    pub fn budget(&self, matches: &Matches<'_>, caps: usize) -> Budget {
        let min_iterations = self.options.min_iterations.saturating_sub(self.iterations);
        let left = self.options.max_iterations.map(|cap| cap.saturating_sub(self.iterations));
        let max_iterations = left.unwrap_or((caps * self.usual_cap).max(min_iterations));
        let least_share = self.least_inliers / (matches.problem.rows.len() + matches.problem.segments3d.len()) as f64;
        Budget { min_iterations, max_iterations, deadline: self.deadline, least_share }
    }

    /// Whether the call's limits allow another search.
    pub fn may_go_on(&self) -> bool {
        self.options.max_iterations.is_none_or(|cap| self.iterations < cap) && !self.deadline.has_passed()
    }

    /// Runs the loop with the caller's stages where there are any, and else with this solver and the built-in others.
    pub fn search(
        &mut self,
        matches: &mut Matches<'_>,
        solver: Solver<'_>,
        budget: Budget,
        guesses: &[Option<Hypothesis>],
    ) -> Result<Outcome, Error> {
        self.search_with(self.options, matches, solver, budget, guesses)
    }

    /// The same under other options than the call's.
    pub fn search_with(
        &mut self,
        options: &Options,
        matches: &mut Matches<'_>,
        solver: Solver<'_>,
        budget: Budget,
        guesses: &[Option<Hypothesis>],
    ) -> Result<Outcome, Error> {
        let (stages, Scratch { search: memory, guides, local, .. }) = (&mut self.stages, &mut *self.scratch);
        let (mut of_points, mut with_lines, mut scorer) = (Mixed::new(options, guides), None, options.scoring);
        let sampler: &mut dyn Sampler = if matches.problem.has_lines() {
            with_lines.insert(Kinds::new(options, &mut of_points))
        } else {
            &mut of_points
        };
        let search = Search {
            sampler: if let Some(custom) = &mut stages.sampler { *custom } else { sampler },
            solver: match (&mut stages.solver, solver) {
                (Some(custom), _) => Solver::Exact(*custom),
                (None, Solver::Exact(solver)) => Solver::Exact(solver),
                (None, Solver::Rough) => Solver::Rough,
            },
            scorer: if let Some(custom) = &mut stages.scorer { *custom } else { &mut scorer },
            refiner: match &mut stages.refiner {
                _ if !options.local_optimization => None,
                Some(custom) => Some(*custom),
                None => Some(local),
            },
        };
        let (size, slack) = (search.solver.sample_size(), search.solver.slack());
        InputError::unless((1..=LARGEST_SAMPLE).contains(&size), "the solver's sample size", "from 1 to 8", size)?;
        InputError::unless_positive("the solver's slack", slack)?;
        if matches.total() <= size {
            return Err(Refusal::TooFewMatches.into());
        }
        let outcome = search.run(matches, memory, options, budget, guesses)?;
        self.iterations += outcome.iterations;
        Ok(outcome)
    }

    /// Sets the estimate aside while `attempt` writes another, and restores it unless that one is wanted. A plan
    /// within such an attempt uses the other `place`.
    pub fn attempt(
        &mut self,
        place: usize,
        attempt: impl FnOnce(&mut Self) -> Result<Option<Decision>, Error>,
    ) -> Result<Option<Decision>, Error> {
        std::mem::swap(self.estimate, &mut self.scratch.spare.0[place]);
        let result = attempt(self);
        if !matches!(result, Ok(Some(_))) {
            std::mem::swap(self.estimate, &mut self.scratch.spare.0[place]);
        }
        if let Err(Error::NoPose(_)) = result { Ok(None) } else { result }
    }
}
