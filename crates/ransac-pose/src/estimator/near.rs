//! Far points fix the rotation and hardly the position, so a pose that fits them may miss every near one, or fit a
//! wrong one by luck (Frahm and Pollefeys, CVPR 2006). This plan searches the near matches for the position alone.

use nalgebra::Point3;

use super::run::{Decision, Run};
use crate::geometry::{Hypothesis, Pose};
use crate::matches::{Frame, Store};
use crate::problem::{Cameras, Error, Options, Problem, Rows};
use crate::refinement::Near;
use crate::search::solver::{Solver, Translation};
use crate::search::{Budget, Contender, Outcome};

/// So many near inliers are no luck, and have fixed the position already.
const DECISIVE: usize = 8;

/// Within this share of the radius, the far inliers leave a match so much room that it may well fit by luck.
const VERY_NEAR: f64 = 0.25;

/// The most rows that are prepared again about the near ones.
const MOST_ROWS: usize = 1 << 16;

impl Run<'_, '_> {
    /// Replaces the estimate by one whose position the near matches fix, or by one that does not rest on luck.
    pub fn fix_position(
        &mut self,
        store: &mut Store,
        problem: &Problem<'_>,
        near: Near,
    ) -> Result<Option<Decision>, Error> {
        let (mut rows, camera) = (std::mem::take(&mut self.scratch.rows[1]), self.estimate.camera.clone());
        let problem =
            Problem { cameras: camera.as_ref().map_or(problem.cameras, |camera| Cameras::One(camera)), ..*problem };
        let result = self.with_near_rows(store, &problem, near, &mut rows);
        self.scratch.rows[1] = rows;
        result
    }

    fn with_near_rows(
        &mut self,
        store: &mut Store,
        problem: &Problem<'_>,
        near: Near,
        rows: &mut Vec<u32>,
    ) -> Result<Option<Decision>, Error> {
        let is_within = |row: u32, share: f64| {
            (Point3::from(problem.points.get(row as usize)) - near.center).norm_squared()
                < (share * near.radius).powi(2)
        };
        rows.clear();
        rows.extend(problem.rows.iter().filter(|&row| is_within(row, 1.0)));
        let inliers = || rows.iter().filter(|&&row| self.estimate.inliers[row as usize]);
        let (count, is_suspect) = (inliers().count(), inliers().any(|&row| is_within(row, VERY_NEAR)));
        if count >= DECISIVE {
            return Ok(None);
        }
        let (pose, before) = (self.estimate.camera_from_world, self.estimate.num_inliers());
        match self.search_position(
            store,
            &Problem { rows: Rows::Listed(rows), segments2d: &[], segments3d: &[], ..*problem },
            &pose,
        )? {
            Some((_, _, found)) if found <= count => Ok(None),
            Some((pose, frame, _)) => self.decide_again(store, problem, &pose, Some(frame), before + 1),
            None if is_suspect => {
                rows.clear();
                rows.extend(problem.rows.iter().filter(|&row| !is_within(row, 1.0)));
                self.decide_again(store, &Problem { rows: Rows::Listed(rows), ..*problem }, &pose, None, 0)
            }
            None => Ok(None),
        }
    }

    /// The pose with this rotation that most of these rows fit, if it beats chance, with their frame and its inliers.
    fn search_position(
        &mut self,
        store: &mut Store,
        near: &Problem<'_>,
        pose: &Pose,
    ) -> Result<Option<(Pose, Frame, usize)>, Error> {
        let mut matches = self.prepare_in(store, near, None);
        matches.grow_to(MOST_ROWS);
        let budget = self.budget(&matches, 1);
        if matches.len() <= 2 || budget.max_iterations == 0 {
            return Ok(None);
        }
        // Local optimisation would free the rotation.
        let options = Options { local_optimization: false, ..self.options.clone() };
        let budget = Budget { min_iterations: 0, least_share: 0.0, ..budget };
        let outcome =
            self.search_with(&options, &mut matches, Solver::Exact(&mut Translation(pose.rotation)), budget, &[])?;
        let beats_chance =
            |best: &Contender| self.scratch.judge.beats_chance(&matches, &best.hypothesis, 2, options.max_false_alarms);
        let best = outcome.contenders[0].filter(beats_chance);
        Ok(best.map(|best| {
            (matches.frame.pose_to_world(&best.hypothesis.camera_from_world()), matches.frame, best.distinct)
        }))
    }

    /// Decides on this pose, and keeps the result if it is accepted and has so many inliers.
    fn decide_again(
        &mut self,
        store: &mut Store,
        problem: &Problem<'_>,
        pose: &Pose,
        frame: Option<Frame>,
        fewest: usize,
    ) -> Result<Option<Decision>, Error> {
        let (stop_reason, ruled_out) = (self.estimate.stop_reason, self.estimate.rival_ruled_out);
        self.attempt(1, |run| {
            let mut matches = run.prepare_in(store, problem, frame);
            matches.grow_to(MOST_ROWS);
            let start = Contender { hypothesis: Hypothesis::new(matches.frame.pose_from_world(pose)), distinct: 0 };
            let decision = run.decide(&mut matches, &Outcome::of(start))?;
            (run.estimate.stop_reason, run.estimate.rival_ruled_out) = (stop_reason, ruled_out);
            Ok((decision.refusal.is_none() && run.estimate.num_inliers() >= fewest).then_some(decision))
        })
    }
}
