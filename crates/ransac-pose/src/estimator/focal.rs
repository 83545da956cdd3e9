//! The plan for an unknown focal length.

use super::run::{Decision, Run};
use crate::geometry::math::ranked;
use crate::geometry::{Camera, CameraModel, Hypothesis, Pose};
use crate::matches::{Matches, Store};
use crate::problem::{Cameras, Error, Problem, Refusal};
use crate::search::solver::{P4pf, Solver};
use crate::verdict::nothing_found;

/// Searches for the focal length of a distorted camera, each undistorted by the focal length of the last. They end
/// once that changes by less than this share.
const MOST_FOCAL_ROUNDS: usize = 5;
const FOCAL_SETTLED: f64 = 0.02;

/// How far off the axis the median keypoint is, in radians: for an ordinary lens, and for fisheyes of 160° and 230°.
const ORDINARY_ANGLE: f64 = 0.35;
const FISHEYE_ANGLES: [f64; 2] = [0.8, 1.2];

/// So few matches are likely all right, and may have no sample of four that is in general position.
const FEW_MATCHES: usize = 16;

impl Run<'_, '_> {
    /// Starts from cameras that owe nothing to the focal length given, since the distortion depends on it.
    pub fn with_unknown_focal(
        &mut self,
        store: &mut Store,
        problem: &Problem<'_>,
        given: &Camera,
    ) -> Result<Decision, Error> {
        if problem.rows.len() <= FEW_MATCHES
            && let Some(decision) = self.with_all_right(store, problem)?
        {
            return Ok(decision);
        }
        let (radius, guess) =
            (median_radius(problem, given), problem.initial_pose.map(|pose| (pose, given.focal_length())));
        let ordinary = with_focal(given, radius / ORDINARY_ANGLE.tan())?;
        if given.lens.is_pinhole() {
            return self.settle_focal(store, problem, given, ordinary, guess);
        }
        let pinhole =
            Camera::new(CameraModel::Pinhole, 0, 0, [ordinary.lens.focal, ordinary.lens.principal].as_flattened())?;
        let mut best = self.settle_focal(store, problem, given, pinhole, guess);
        // A pinhole fits only a patch of a fisheye's image, and any patch may mislead it.
        for angle in FISHEYE_ANGLES.into_iter().filter(|_| !given.lens.is_perspective()) {
            if matches!(best, Err(Error::Cancelled)) || !self.may_go_on() {
                break;
            }
            let inliers = if Decision::is_accepted(&best) { self.estimate.num_inliers() } else { 0 };
            let other = self.attempt(1, |run| {
                let decision = run.settle_focal(store, problem, given, with_focal(given, radius / angle)?, guess)?;
                Ok((decision.refusal.is_none() && run.estimate.num_inliers() > inliers).then_some(decision))
            })?;
            best = other.map_or(best, Ok);
        }
        best
    }

    /// The decision on the least-squares pose and camera, if they fit every match.
    fn with_all_right(&mut self, store: &mut Store, problem: &Problem<'_>) -> Result<Option<Decision>, Error> {
        let is_solved = self.trust(store, &Problem { initial_pose: None, ..*problem }).is_ok();
        let fits = |row: u32| {
            !self.estimate.inliers[row as usize] || self.estimate.errors[row as usize] <= self.options.max_error
        };
        let Some(camera) = self.estimate.camera.clone().filter(|_| is_solved && problem.rows.iter().all(fits)) else {
            return Ok(None);
        };
        let problem = Problem { cameras: Cameras::One(&camera), ..*problem };
        let mut matches = self.prepare(store, &problem)?;
        let (guess, budget) = (
            Hypothesis::new(matches.frame.pose_from_world(&self.estimate.camera_from_world)),
            self.budget(&matches, 1),
        );
        let outcome = self.search(&mut matches, Solver::Exact(&mut P4pf), budget, &[Some(guess)])?;
        self.decide(&mut matches, &outcome).map(Some)
    }

    /// Searches again with the focal length that the last search found, until it stays.
    fn settle_focal(
        &mut self,
        store: &mut Store,
        problem: &Problem<'_>,
        given: &Camera,
        mut camera: Camera,
        mut guess: Option<(Pose, f64)>,
    ) -> Result<Decision, Error> {
        for round in 1.. {
            let problem = Problem { cameras: Cameras::One(&camera), ..*problem };
            let mut matches = self.prepare(store, &problem)?;
            let start = guess.map(|(pose, focal)| {
                Hypothesis::new(matches.frame.pose_from_world(&pose)).with_zoom(focal / camera.focal_length())
            });
            let budget = self.budget(&matches, 1);
            let outcome = self.search(&mut matches, Solver::Exact(&mut P4pf), budget, &[start])?;
            let best = outcome.contenders[0].ok_or_else(|| nothing_found(&matches))?.hypothesis;
            let is_settled = round > 1 && (best.zoom - 1.0).abs() < FOCAL_SETTLED;
            if given.lens.is_pinhole() || is_settled || round == MOST_FOCAL_ROUNDS {
                return self.decide(&mut matches, &outcome);
            }
            let focal = focal_length_of(given, &matches, &best);
            guess = Some((matches.frame.pose_to_world(&best.camera_from_world()), focal));
            camera = with_focal(given, focal)?;
        }
        Err(Refusal::NoConsensus.into())
    }
}

/// The focal length at which this lens shows a typical inlier where it was seen. A zoom is that only for a pinhole.
fn focal_length_of(lens: &Camera, matches: &Matches<'_>, found: &Hypothesis) -> f64 {
    let ([cx, cy], pose) = (lens.lens.principal, found.camera_from_world());
    let ratio = |index: usize| {
        let shown = crate::geometry::Projection::project(lens, &(pose * matches.point(index)))?;
        let [u, v, _] = matches.problem.observed(matches.row(index));
        Some((u - cx).hypot(v - cy) / (shown.x - cx).hypot(shown.y - cy))
    };
    lens.focal_length()
        * median_of_first(
            (0..matches.len()).filter(|&index| matches.squared_error(found, index) < 1.0).filter_map(ratio),
        )
}

pub fn with_focal(camera: &Camera, focal: f64) -> Result<Camera, Refusal> {
    camera.zoomed(focal / camera.focal_length()).ok_or(Refusal::NoConsensus)
}

/// The keypoints' median distance from the principal point, or 1 if there are none.
pub fn median_radius(problem: &Problem<'_>, camera: &Camera) -> f64 {
    let ([cx, cy], stride) = (camera.lens.principal, problem.points.len() / 64 + 1);
    median_of_first(
        (0..problem.points.len())
            .step_by(stride)
            .map(|row| problem.observed(row))
            .map(|[u, v, _]| (u - cx).hypot(v - cy)),
    )
}

/// Of the first 64 that are positive, or 1 if there are none.
fn median_of_first(values: impl Iterator<Item = f64>) -> f64 {
    let mut first = [1.0; 64];
    let count =
        first.iter_mut().zip(values.filter(|value| value.is_normal())).map(|(place, value)| *place = value).count();
    ranked(&mut first[..count.max(1)], count / 2)
}
