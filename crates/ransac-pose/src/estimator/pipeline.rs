//! The way from a problem to its estimate: check, prepare the matches, search, decide.

use std::time::Instant;

use pose_lanes::Level;

use crate::geometry::Hypothesis;
use crate::geometry::math::median;
use crate::geometry::{Camera, CameraModel, InputError, Projection};
use crate::matches::Matches;
use crate::problem::{Cameras, Gravity, Options, Problem};
use crate::problem::{Error, Estimate, Refusal, StopReason};
use crate::search::local::LocalRefiner;
use crate::search::sampler::{LARGEST_SAMPLE, Mixed};
use crate::search::solver::{GeneralizedP3p, GravityP2p, MinimalSolver, P3p, P4pf};
use crate::search::stages::Stages;
use crate::search::{Budget, Finalist, Finalists, Outcome, Search};
use crate::verdict::{decide, free_matches, nothing_found};

/// PoseLib's cap too. It finds triples down to about 3% of right matches, and guidance goes on from there.
const MAX_ITERATIONS: usize = 100_000;

/// Pairs are cheaper than triples, and get so many times their budget.
const PAIRS_PER_TRIPLE: usize = 3;

/// Searches for the focal length of a distorted camera, each undistorted by the focal length of the last. They end
/// once that changes by less than this share.
const MOST_FOCAL_ROUNDS: usize = 5;
const FOCAL_SETTLED: f64 = 0.02;

/// How far off the axis the median keypoint is, in radians: for an ordinary lens, and for fisheyes of 160° and 230°.
const ORDINARY_ANGLE: f64 = 0.35;
const FISHEYE_ANGLES: [f64; 2] = [0.8, 1.2];

/// The angles from which [`Problem::refine`] draws its pose in, in radians.
const REFINEMENT_REACHES: [f64; 3] = [0.0, 0.1, 1.0];

pub struct Pipeline<'a, 's> {
    options: &'a Options,
    stages: Stages<'s>,
    level: Level,
    deadline: Option<Instant>,
    /// Over all the searches so far.
    iterations: usize,
}

impl<'a, 's> Pipeline<'a, 's> {
    pub fn new(options: &'a Options, stages: Stages<'s>, level: Level) -> Self {
        let deadline = options.time_limit.and_then(|limit| Instant::now().checked_add(limit));
        Self { options, stages, level, deadline, iterations: 0 }
    }

    pub fn estimate(&mut self, problem: &Problem<'_>) -> Result<Estimate, Error> {
        problem.check(self.options)?;
        if let Some(camera) = problem.camera().filter(|_| self.options.estimate_focal) {
            return self.estimate_with_focal(problem, camera);
        }
        let matches = self.matches(problem)?;
        let guess = problem.initial_pose.map(|pose| Hypothesis::new(matches.frame.pose_from_world(&pose)));
        match problem.gravity.filter(|_| self.stages.solver.is_none()) {
            Some(gravity) => self.estimate_with_gravity(&matches, gravity, guess),
            None => self.estimate_calibrated(&matches, guess, self.max_iterations()),
        }
    }

    pub fn refine(&mut self, problem: &Problem<'_>) -> Result<Estimate, Error> {
        problem.check(self.options)?;
        let (matches, options) = (self.matches(problem)?, self.options);
        let guess = Hypothesis::new(matches.frame.pose_from_world(&problem.initial_pose.unwrap_or_default()));
        let (mut scorer, mut refiner) = (options.scoring, LocalRefiner::new(&matches, options.estimate_focal));
        let mut finalists = Finalists::new(&matches, options, free_matches(options), &mut scorer, &mut refiner);
        REFINEMENT_REACHES.into_iter().for_each(|angle| finalists.draw_in(&guess, angle));
        decide(
            &matches,
            options,
            &Outcome { finalists: finalists.into_vec(), iterations: 0, stop_reason: StopReason::NoSearch },
        )
    }

    fn estimate_calibrated(
        &mut self,
        matches: &Matches<'_>,
        guess: Option<Hypothesis>,
        cap: usize,
    ) -> Result<Estimate, Error> {
        let solver: &mut dyn MinimalSolver = if matches.is_rig() { &mut GeneralizedP3p } else { &mut P3p::new() };
        decide(matches, self.options, &self.search(matches, solver, guess, cap)?)
    }

    /// Samples pairs, and falls back on triples unless that gives a pose that agrees with the hint.
    fn estimate_with_gravity(
        &mut self,
        matches: &Matches<'_>,
        gravity: Gravity,
        guess: Option<Hypothesis>,
    ) -> Result<Estimate, Error> {
        let total = self.options.max_iterations.unwrap_or((1 + PAIRS_PER_TRIPLE) * MAX_ITERATIONS);
        let triples = if gravity.fixed { 0 } else { total / (1 + PAIRS_PER_TRIPLE) };
        let outcome = self.search(matches, &mut GravityP2p::new(gravity, matches), guess, total - triples)?;
        let verdict = decide(matches, self.options, &outcome);
        let agrees = verdict.as_ref().is_ok_and(|estimate| gravity.agrees_with(&estimate.camera_from_world));
        if agrees || triples == 0 || outcome.stop_reason == StopReason::TimeLimit {
            return verdict;
        }
        let found = outcome.finalists.first().filter(|_| verdict.is_ok()).map(|best| best.hypothesis);
        self.estimate_calibrated(matches, found.or(guess), triples)
    }

    /// Starts from cameras that owe nothing to the focal length given, since the distortion depends on it.
    fn estimate_with_focal(&mut self, problem: &Problem<'_>, given: &Camera) -> Result<Estimate, Error> {
        let radius = median_radius(problem, given);
        let ordinary = with_focal(given, radius / ORDINARY_ANGLE.tan())?;
        if given.lens.is_pinhole() {
            return self.settle_focal(problem, given, ordinary);
        }
        let pinhole =
            Camera::new(CameraModel::Pinhole, 0, 0, &[ordinary.lens.focal, ordinary.lens.principal].concat())?;
        let mut best = self.settle_focal(problem, given, pinhole);
        // A pinhole fits only a patch of a fisheye's image, and any patch may mislead it.
        for angle in FISHEYE_ANGLES.into_iter().filter(|_| !given.lens.is_perspective()) {
            if best == Err(Error::Cancelled) {
                break;
            }
            let other = self.settle_focal(problem, given, with_focal(given, radius / angle)?);
            let inliers = |result: &Result<Estimate, Error>| result.as_ref().map_or(0, Estimate::num_inliers);
            if other == Err(Error::Cancelled) || inliers(&other) > inliers(&best) {
                best = other;
            }
        }
        best.map(|estimate| Estimate { iterations: self.iterations, ..estimate })
    }

    /// Searches again with the focal length that the last search found, until it stays.
    fn settle_focal(&mut self, problem: &Problem<'_>, given: &Camera, mut camera: Camera) -> Result<Estimate, Error> {
        let (mut guess, mut round) = (problem.initial_pose.map(|pose| (pose, given.focal_length())), 1);
        loop {
            let matches = self.matches(&Problem { cameras: Cameras::One(&camera), ..*problem })?;
            let start = guess.map(|(pose, focal)| {
                Hypothesis::new(matches.frame.pose_from_world(&pose)).with_zoom(focal / camera.focal_length())
            });
            let cap =
                self.options.max_iterations.map_or(MAX_ITERATIONS, |cap| cap.saturating_sub(self.iterations).max(1));
            let outcome = self.search(&matches, &mut P4pf, start, cap)?;
            let best = outcome.finalists.first().ok_or_else(|| nothing_found(&matches))?;
            let is_settled = round > 1 && (best.hypothesis.zoom - 1.0).abs() < FOCAL_SETTLED;
            if given.lens.is_pinhole() || is_settled || round == MOST_FOCAL_ROUNDS {
                return decide(&matches, self.options, &outcome);
            }
            let focal = focal_length_of(given, &matches, best);
            let pose = matches.frame.pose_to_world(&best.hypothesis.camera_from_world());
            (guess, round) = (Some((pose, focal)), round + 1);
            camera = with_focal(given, focal)?;
        }
    }

    fn matches<'p>(&self, problem: &Problem<'p>) -> Result<Matches<'p>, Refusal> {
        let is_enough = |count: usize| count > free_matches(self.options);
        let matches = is_enough(problem.points.len()).then(|| Matches::new(problem, self.options, self.level));
        matches.filter(|matches| is_enough(matches.len())).ok_or(Refusal::TooFewMatches)
    }

    fn max_iterations(&self) -> usize {
        self.options.max_iterations.unwrap_or(MAX_ITERATIONS)
    }

    /// Runs the loop with the caller's stages where there are any, and else with this solver and the built-in others.
    fn search(
        &mut self,
        matches: &Matches<'_>,
        solver: &mut dyn MinimalSolver,
        guess: Option<Hypothesis>,
        max_iterations: usize,
    ) -> Result<Outcome, Error> {
        let (options, stages) = (self.options, &mut self.stages);
        let (mut sampler, mut scorer, mut refiner) =
            (Mixed::new(options), options.scoring, LocalRefiner::new(matches, options.estimate_focal));
        let search = Search {
            sampler: if let Some(custom) = &mut stages.sampler { *custom } else { &mut sampler },
            solver: if let Some(custom) = &mut stages.solver { *custom } else { solver },
            scorer: if let Some(custom) = &mut stages.scorer { *custom } else { &mut scorer },
            refiner: if let Some(custom) = &mut stages.refiner { *custom } else { &mut refiner },
        };
        let (size, slack) = (search.solver.sample_size(), search.solver.slack());
        InputError::unless((1..=LARGEST_SAMPLE).contains(&size), "the solver's sample size", "from 1 to 8", size)?;
        InputError::unless_positive("the solver's slack", slack)?;
        if matches.len() <= size {
            return Err(Refusal::TooFewMatches.into());
        }
        let outcome = search.run(matches, options, Budget { max_iterations, deadline: self.deadline }, guess)?;
        self.iterations += outcome.iterations;
        Ok(Outcome { iterations: self.iterations, ..outcome })
    }
}

/// The focal length at which this lens shows a typical inlier where it was seen. A zoom is that only for a pinhole.
fn focal_length_of(lens: &Camera, matches: &Matches<'_>, found: &Finalist) -> f64 {
    let ([cx, cy], pose) = (lens.lens.principal, found.hypothesis.camera_from_world());
    let ratio = |index: usize| {
        let ([u, v, _], shown) =
            (matches.problem.observed(matches.row(index)), lens.project(&(pose * matches.point(index)))?);
        Some((u - cx).hypot(v - cy) / (shown.x - cx).hypot(shown.y - cy)).filter(|ratio| ratio.is_normal())
    };
    let mut ratios: Vec<_> = found.consensus.indices().filter_map(ratio).collect();
    lens.focal_length() * if ratios.is_empty() { 1.0 } else { median(&mut ratios) }
}

fn with_focal(camera: &Camera, focal: f64) -> Result<Camera, Refusal> {
    camera.zoomed(focal / camera.focal_length()).ok_or(Refusal::NoConsensus)
}

/// The keypoints' median distance from the principal point, or 1 if there are none.
fn median_radius(problem: &Problem<'_>, camera: &Camera) -> f64 {
    let ([cx, cy], stride) = (camera.lens.principal, problem.points.len() / 64 + 1);
    let radii = (0..problem.points.len())
        .step_by(stride)
        .map(|row| problem.observed(row))
        .map(|[u, v, _]| (u - cx).hypot(v - cy));
    let mut radii: Vec<_> = radii.filter(|radius| radius.is_normal()).collect();
    if radii.is_empty() { 1.0 } else { median(&mut radii) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::for_each_case;

    #[test]
    fn every_level_finds_the_pose_and_reports_its_plain_errors() {
        for_each_case(|case, matches| {
            let options = Options::new().max_error(matches.threshold);
            let result = Pipeline::new(&options, Stages::new(), matches.level).estimate(&matches.problem);
            if matches.len() >= 15 {
                let estimate = result.unwrap();
                assert!(estimate.camera_from_world.angle_to(&case.truth) < 0.02);
                for (row, error) in estimate.errors.into_iter().enumerate() {
                    let expected = case.error_under(&estimate.camera_from_world, row);
                    assert!(error == expected || (error - expected).abs() < 1e-8, "{error} against {expected}");
                }
            }
        });
    }
}
