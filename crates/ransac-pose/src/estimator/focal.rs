//! The plan for an unknown focal length, where that is all that the lens leaves open.

use super::run::{Decision, Run};
use crate::geometry::math::ranked;
use crate::geometry::{Camera, Hypothesis};
use crate::matches::{Matches, Store};
use crate::problem::{Cameras, Error, Focal, Problem, Refusal};
use crate::refinement::neutral;
use crate::search::solver::{P3p, P4pf, Solver};
use crate::search::{Budget, Contender, Outcome};

/// The median keypoint's offset in focal lengths, for an ordinary lens.
const ORDINARY_OFFSET: f64 = 0.365;

/// So few matches are likely all right, and may have no sample of four that is in general position.
const FEW_MATCHES: usize = 16;

/// So many find a plane with a fifth of the matches. It only changes the reason for a refusal.
const HEAD_ON_TRIPLES: usize = 1024;

impl Run<'_, '_> {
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
        let blank = self.blank(problem, given)?;
        if self.may_bend(&blank) || self.frees_aspect(&blank) {
            return self.with_unknown_lens(store, problem, given, &blank);
        }
        let problem = Problem { cameras: Cameras::One(&blank), ..*problem };
        let mut matches = self.prepare(store, &problem)?;
        let (guesses, budget) = (guesses_with(&matches, given, &blank), self.budget(&matches, 1));
        let outcome = self.search(&mut matches, Solver::Exact(&mut P4pf), budget, &guesses)?;
        let decision = self.decide(&mut matches, &outcome)?;
        if matches!(decision.refusal, Some(Refusal::Chance | Refusal::Mirrored))
            && self.may_go_on()
            && !self.stages.is_custom()
        {
            return Ok(self.as_plane_seen_head_on(&mut matches)?.unwrap_or(decision));
        }
        Ok(decision)
    }

    /// Four points of such a plane have no one focal length, so P4Pf may miss it. Any will do for P3P.
    fn as_plane_seen_head_on(&mut self, matches: &mut Matches<'_>) -> Result<Option<Decision>, Error> {
        let budget = self.budget(matches, 1);
        let budget = Budget { min_iterations: 0, max_iterations: budget.max_iterations.min(HEAD_ON_TRIPLES), ..budget };
        let outcome = self.search(matches, Solver::Exact(&mut P3p), budget, &[])?;
        self.attempt(1, |run| {
            Ok(Some(run.decide(matches, &outcome)?)
                .filter(|decision| decision.refusal == Some(Refusal::FocalLengthFree)))
        })
    }

    /// An ordinary camera that owes nothing to those of the given values that are unknown.
    pub fn blank(&self, problem: &Problem<'_>, given: &Camera) -> Result<Camera, Refusal> {
        let (focal, model) = (median_radius(problem, given) / ORDINARY_OFFSET, given.model());
        if self.unknowns.focal != Focal::Each {
            return with_focal(given, focal);
        }
        let forget = |params: &mut [f64]| {
            params[..model.focal_count()].fill(focal);
            for index in (model.focal_count() + 2..params.len()).filter(|_| self.unknowns.distortion) {
                params[index] = neutral(model, index);
            }
        };
        given.edited(forget).ok_or(Refusal::NoConsensus)
    }

    /// Whether this camera may turn out to show straight lines as curves.
    pub fn may_bend(&self, camera: &Camera) -> bool {
        !camera.lens.is_pinhole()
            || self.unknowns.distortion && camera.params().len() > camera.model().focal_count() + 2
    }

    pub fn frees_aspect(&self, camera: &Camera) -> bool {
        self.unknowns.focal == Focal::Each && camera.model().focal_count() == 2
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
        let hypothesis = Hypothesis::new(matches.frame.pose_from_world(&self.estimate.camera_from_world));
        // The search only honours the call's options. Its zoom is not that of a lens that bends, so it may fit worse.
        let budget = self.budget(&matches, 1);
        let outcome = self.search(&mut matches, Solver::Exact(&mut P4pf), budget, &[Some(hypothesis)])?;
        let contenders = [Some(Contender { hypothesis, distinct: matches.len() }), None, None, None];
        let outcome = Outcome { contenders, ..outcome };
        self.decide(&mut matches, &outcome).map(Some)
    }
}

/// The initial pose and the prior's, with the given focal lengths, for matches that were prepared under another camera.
pub fn guesses_with(matches: &Matches<'_>, given: &Camera, prepared: &Camera) -> [Option<Hypothesis>; 2] {
    Run::guesses(matches).map(|guess| Some(with_lens_of(guess?, given, prepared)))
}

/// A hypothesis with one camera's focal lengths, for matches that were prepared under another.
pub fn with_lens_of(hypothesis: Hypothesis, camera: &Camera, prepared: &Camera) -> Hypothesis {
    let [across, down] = [0, 1].map(|axis| camera.lens.focal[axis] / prepared.lens.focal[axis]);
    hypothesis.with_zoom(across).with_aspect(down / across)
}

pub fn with_focal(camera: &Camera, focal: f64) -> Result<Camera, Refusal> {
    camera.zoomed(focal / camera.focal_length()).ok_or(Refusal::NoConsensus)
}

/// The median distance of some keypoints from the principal point, or 1 if there are none.
pub fn median_radius(problem: &Problem<'_>, camera: &Camera) -> f64 {
    let (mut some, [cx, cy]) = ([1.0; 64], camera.lens.principal);
    let radius = |row: usize| {
        let [u, v, _] = problem.observed(row);
        Some(((u - cx).powi(2) + (v - cy).powi(2)).sqrt()).filter(|radius| radius.is_normal())
    };
    // Each of evenly many stretches gives its first usable row.
    let (len, stride) = (problem.points.len(), problem.points.len() / some.len() + 1);
    let radii = (0..len).step_by(stride).filter_map(|first| (first..len.min(first + stride)).find_map(radius));
    let count = some.iter_mut().zip(radii).map(|(place, radius)| *place = radius).count();
    ranked(&mut some[..count.max(1)], count / 2)
}
