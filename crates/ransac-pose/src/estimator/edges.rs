//! Far points fix the rotation and hardly the position, so a pose that fits them may miss every line, as on a road.
//! This plan then searches the lines alone.

use nalgebra::Point3;

use super::run::{Decision, Run};
use crate::geometry::Hypothesis;
use crate::geometry::math::ranked;
use crate::matches::{Frame, Store};
use crate::problem::{Error, Estimate, Problem, Rows};
use crate::search::solver::{PointsAndLines, Solver};
use crate::search::{Budget, Contender, Outcome};

/// Within this share of the points' distance, a line may be thresholds off under a pose that fits them. The covariance
/// cannot tell, since a wrong line or two that fit by luck make it small.
const NEAR: f64 = 1.0 / 4.0;

/// So many triples find one right line in eight.
const MOST_TRIPLES: usize = 10_000;

impl Run<'_, '_> {
    /// Replaces an estimate whose points are too far away to judge the lines by one with more inliers, if they give
    /// one.
    pub fn place_by_lines(&mut self, store: &mut Store, problem: &Problem<'_>) -> Result<Option<Decision>, Error> {
        let (center, mut distances) = (self.estimate.camera_from_world.center(), [0.0; 32]);
        let distance = |point: [f64; 3]| (Point3::from(point) - center).norm();
        let inliers = problem.rows.iter().filter(|&row| self.estimate.inliers[row as usize]);
        let some = inliers.step_by(self.estimate.num_inliers() / distances.len() + 1);
        let count = distances
            .iter_mut()
            .zip(some)
            .map(|(place, row)| *place = distance(problem.points.get(row as usize)))
            .count();
        let radius = NEAR * ranked(&mut distances[..count.max(1)], count / 2);
        // Many inliers among the lines settle nothing, since they may be parallel.
        let lines = problem.segments3d.iter().zip(&self.estimate.line_inliers);
        if lines.filter(|&(&[start, _], &fits)| !fits && distance(start) < radius).count() <= 3 || !self.may_go_on() {
            return Ok(None);
        }
        let of_lines = Problem { rows: Rows::Listed(&[]), ..*problem };
        let mut matches = self.prepare_in(store, &of_lines, None);
        if matches.total() <= 3 {
            return Ok(None);
        }
        let budget = self.budget(&matches, 1);
        let max_iterations = budget.max_iterations.min(MOST_TRIPLES);
        let budget = Budget { min_iterations: 0, max_iterations, least_share: 0.0, ..budget };
        let guess = Hypothesis::new(matches.frame.pose_from_world(&self.estimate.camera_from_world));
        let outcome = self.search(&mut matches, Solver::Exact(&mut PointsAndLines), budget, &[Some(guess)])?;
        let (limit, before) = (self.options.max_false_alarms, lines_of(self.estimate));
        let beats_chance = |best: &Contender| self.scratch.judge.beats_chance(&matches, &best.hypothesis, 3, limit);
        let better = outcome.contenders[0].filter(|best| best.distinct > before).filter(beats_chance);
        let Some(Contender { hypothesis, .. }) = better else { return Ok(None) };
        let frame = matches.frame;
        self.decide_about_lines(store, problem, frame, hypothesis)
    }

    /// In the lines' frame, since `f32` would lose them in that of the far points.
    fn decide_about_lines(
        &mut self,
        store: &mut Store,
        problem: &Problem<'_>,
        frame: Frame,
        hypothesis: Hypothesis,
    ) -> Result<Option<Decision>, Error> {
        let inliers = |estimate: &Estimate| estimate.num_inliers() + lines_of(estimate);
        let (before, stop_reason, ruled_out) =
            (inliers(self.estimate), self.estimate.stop_reason, self.estimate.rival_ruled_out);
        self.attempt(1, |run| {
            let mut matches = run.prepare_in(store, problem, Some(frame));
            run.start(&mut matches)?;
            let decision = run.decide(&mut matches, &Outcome::of(Contender { hypothesis, distinct: 0 }))?;
            (run.estimate.stop_reason, run.estimate.rival_ruled_out) = (stop_reason, ruled_out);
            Ok((decision.refusal.is_none() && inliers(run.estimate) > before).then_some(decision))
        })
    }
}

fn lines_of(estimate: &Estimate) -> usize {
    estimate.line_inliers.iter().filter(|&&is_inlier| is_inlier).count()
}
