//! From the search's contenders to an estimate or a refusal: refines what the verdict needs to see, and reports.

use nalgebra::{Matrix6, Rotation3, Vector3};

use super::run::{Decision, Run};
use crate::geometry::Hypothesis;
use crate::matches::Matches;
use crate::problem::{Error, Focal, Refusal, StopReason, Unknowns};
use crate::refinement::{Fit, Fitting, Near, Noise, State, draw_sample};
use crate::search::Outcome;
use crate::search::local::Refiner;
use crate::verdict::ambiguity::{self, LOG_ODDS};
use crate::verdict::{Candidate, Judgement, nothing_found};

/// In thresholds. The plane of a few inliers is rough, and the reflection doubles its error.
const REFLECTION_REACH: f64 = 4.0;

/// k inliers at a distance D place the camera to about this × D × their angular noise / √k, at two deviations and in
/// the direction that trades against a turn.
const POSITION_FACTOR: f64 = 16.0;

/// A match counts as near only within this share of the inliers' distance.
const NEAR: f64 = 1.0 / 6.0;

/// A shift of the camera that would move its inliers by so many thresholds may hide behind a turn that takes it back.
const UNSEEN_SHIFT: f64 = 4.0;

/// A candidate, and what the matches say of it.
pub struct Judged {
    pub candidate: Candidate,
    pub judgement: Judgement,
}

impl Run<'_, '_> {
    pub fn decide(&mut self, matches: &mut Matches<'_>, outcome: &Outcome) -> Result<Decision, Error> {
        draw_sample(matches);
        let (matches, fitting) = (&*matches, Fitting::robust(matches, self.options));
        let (mut best, mut alternative) = (None::<Judged>, None);
        for contender in outcome.contenders.iter().flatten() {
            let start = State::new(matches, self.unknowns, &contender.hypothesis);
            let Some(other) =
                self.candidate(matches, &fitting, start, None).map(|other| self.judged(matches, &fitting, other))
            else {
                continue;
            };
            let Some(best) = &mut best else {
                best = Some(other);
                continue;
            };
            match best.judgement.refusal {
                _ if other.judgement.refusal.is_some() => {}
                Some(Refusal::Chance | Refusal::NoConsensus) => *best = other,
                Some(_) => {}
                None => self.weigh_rival(matches, best, other, &mut alternative),
            }
        }
        let mut best = best.ok_or_else(|| nothing_found(matches))?;
        if best.judgement.refusal.is_none() {
            alternative = self.weigh_twin(matches, &fitting, &mut best).or(alternative);
        }
        let is_chance = best.judgement.refusal == Some(Refusal::Chance) && !self.unknowns.has_intrinsics();
        if (best.judgement.refusal.is_none() || is_chance) && self.is_reflected(matches, &best) {
            best.judgement.refusal = Some(Refusal::Mirrored);
        }
        let mut decision = self.report(matches, &fitting, best, alternative);
        let ruled_out = outcome.share_ruled_out.map(|share| {
            (share * (matches.problem.rows.len() + matches.problem.segments3d.len()) as f64).ceil() as usize
        });
        let inliers =
            self.estimate.num_inliers() + self.estimate.line_inliers.iter().filter(|&&is_inlier| is_inlier).count();
        let is_exhausted = outcome.stop_reason == StopReason::Exhausted && self.stages.sampler.is_none();
        (self.estimate.stop_reason, self.estimate.rival_ruled_out) =
            (outcome.stop_reason, if is_exhausted { Some(inliers + 1) } else { ruled_out });
        if inliers <= self.unknowns.free_matches() || (inliers as f64) < self.least_inliers {
            decision = Decision { refusal: Some(Refusal::NoConsensus), is_doubted: false, unjudged: None };
        }
        Ok(decision)
    }

    /// Refines a state, without the priors and then with them.
    pub fn candidate(
        &mut self,
        matches: &Matches<'_>,
        fitting: &Fitting,
        start: State,
        noise: Option<Noise>,
    ) -> Option<Candidate> {
        let free = Fit::new(matches, &mut self.scratch.refinement, fitting, start, noise)?;
        Some(self.with_hints(matches, fitting, free))
    }

    pub fn with_hints(&mut self, matches: &Matches<'_>, fitting: &Fitting, free: Fit) -> Candidate {
        let hinted = if matches.problem.has_priors() {
            free.with_priors(matches, &mut self.scratch.refinement, fitting)
        } else {
            None
        };
        Candidate::new(matches, free, hinted)
    }

    pub fn judged(&mut self, matches: &Matches<'_>, fitting: &Fitting, candidate: Candidate) -> Judged {
        let (judge, memory, fit) = (&mut self.scratch.judge, &mut self.scratch.refinement, &candidate.free);
        let mut judgement = if fitting.is_trusted() {
            judge.judge_trusted(matches, memory, fit)
        } else {
            judge.judge(matches, memory, fit, self.options.max_false_alarms)
        };
        if matches!(judgement.refusal, None | Some(Refusal::Degenerate)) {
            let principal_point = self.unknowns.principal_point && !fit.intrinsics.lacks_principal_point;
            let held = fitting.with_unknowns(Unknowns { focal: Focal::Known, principal_point, ..self.unknowns });
            // From half or twice the distance.
            let held_at = |zoom: f64| {
                let pose = fit.state.pose.nudged(
                    &fit.pivot,
                    &Rotation3::identity(),
                    &(Vector3::z() * (fit.pivot.z * (zoom - 1.0))),
                );
                Fit::new(
                    matches,
                    memory,
                    &held,
                    State { pose, camera: Some(fit.state.camera.as_ref()?.zoomed(zoom)?) },
                    Some(fit.noise),
                )
            };
            if self.unknowns.has_focal() && ambiguity::focal_length_is_free(matches, fit, held_at) {
                judgement.refusal = Some(Refusal::FocalLengthFree);
            } else if fit.intrinsics.lacks_principal_point {
                judgement.refusal = judgement.refusal.or(Some(Refusal::PrincipalPointFree));
            } else if candidate.fit().step_covariance.is_none() {
                judgement.refusal = Some(Refusal::Degenerate);
            }
        }
        Judged { candidate, judgement }
    }

    /// Takes another significant consensus as the best if the hints choose it, or else as the alternative if the
    /// matches and the hints leave it open.
    fn weigh_rival(&mut self, matches: &Matches<'_>, best: &mut Judged, other: Judged, alternative: &mut Option<Fit>) {
        let (own, theirs) = (&best.candidate, &other.candidate);
        if own.contradicts_priors && !theirs.contradicts_priors || own.is_doubted() && theirs.doubt < own.doubt / 2.0 {
            (*best, *alternative) = (other, None);
        } else if !self.seeks_objects
            && self.scratch.judge.is_rival(matches, &mut self.scratch.refinement, &own.free, &theirs.free)
        {
            let (lead, mut loser) = (theirs.doubt - own.doubt, other);
            // Hints that hardly prefer either leave the search's order.
            if lead < -1.0 {
                (loser, *alternative) = (std::mem::replace(best, loser), None);
            }
            if lead.abs() < LOG_ODDS && alternative.is_none() {
                *alternative = Some(loser.candidate.fit().clone());
            }
        }
    }

    /// Makes the better of a plane's two poses the best, and returns the other if it cannot be ruled out.
    fn weigh_twin(&mut self, matches: &Matches<'_>, fitting: &Fitting, best: &mut Judged) -> Option<Fit> {
        let (own, (pose, ratio), spread) = (&best.candidate, best.judgement.twin?, best.judgement.spread);
        if !ambiguity::is_worth_refining(&own.free, ratio, own.doubt) {
            return None;
        }
        let mut twin = self.candidate(matches, fitting, own.free.state.with_pose(pose), Some(own.free.noise))?;
        let log_odds = own.log_odds_against(&twin, matches);
        let is_distinct = ambiguity::are_distinct(own.fit(), twin.fit());
        // Between different consensuses the search has chosen already, at the noise's scale, unless it missed one of
        // all.
        let is_comparable = twin.free.inliers <= own.free.inliers || twin.free.inliers == matches.problem.rows.len();
        if log_odds < 0.0 && is_comparable && (is_distinct || own.contradicts_priors) {
            let better = self
                .candidate(matches, fitting, twin.free.state.clone(), None)
                .map(|better| self.judged(matches, fitting, better));
            if let Some(better) = better.filter(|better| better.judgement.refusal.is_none()) {
                twin = std::mem::replace(best, better).candidate;
            }
        }
        if is_distinct {
            best.candidate.allow_for_close_call(log_odds.abs());
        }
        let is_open = log_odds.abs() < LOG_ODDS || log_odds < 0.0 && twin.free.inliers > best.candidate.free.inliers;
        (is_open && is_distinct && ambiguity::fits_too(matches, &best.candidate.free, &twin.free, spread))
            .then(|| twin.fit().clone())
    }

    fn is_reflected(&mut self, matches: &Matches<'_>, best: &Judged) -> bool {
        let (fit, judge) = (&best.candidate.free, &mut self.scratch.judge);
        // A pose that chance explains sets too low a bar.
        let inliers = best.judgement.inliers * if best.judgement.refusal.is_some() { 3 } else { 2 } / 2;
        let hypothesis = fit.state.hypothesis(matches);
        let Some(plane) = best.judgement.plane.filter(|_| ambiguity::is_mirrored(inliers, matches.total())) else {
            return false;
        };
        let start = Hypothesis { rows: plane.reflection_of(&fit.state.pose).rows(), ..hypothesis };
        ambiguity::is_mirrored(inliers, judge.count(matches, &start, 4.0 * REFLECTION_REACH))
            && self
                .scratch
                .local
                .refine(matches, &start, REFLECTION_REACH)
                .is_some_and(|refined| ambiguity::is_mirrored(inliers, judge.count(matches, &refined, 1.0)))
    }

    /// Finishes the best fit over all the rows, and writes the estimate.
    pub fn report(
        &mut self,
        matches: &Matches<'_>,
        fitting: &Fitting,
        mut best: Judged,
        alternative: Option<Fit>,
    ) -> Decision {
        let (judgement, memory, estimate) = (best.judgement, &mut self.scratch.refinement, &mut *self.estimate);
        let mut refusal = judgement.refusal.or(best.candidate.contradicts_priors.then_some(Refusal::PriorConflict));
        let (is_doubted, fit) = (best.candidate.is_doubted(), best.candidate.fit_mut());
        let looseness = POSITION_FACTOR * fit.noise.typical / matches.threshold / (fit.inliers as f64).sqrt();
        if refusal.is_none() {
            fit.finish(matches, memory, fitting);
        }
        let (frame, pose, covariance) = (&matches.frame, &fit.state.pose, fit.covariance(matches));
        refusal = refusal.or(covariance.is_none().then_some(Refusal::Degenerate));
        let max_error = if fitting.is_trusted() { f64::MAX } else { self.options.max_error };
        let shift = UNSEEN_SHIFT * judgement.distance * matches.threshold_angle;
        let near = Near { center: pose.center(), radius: judgement.distance * looseness.min(NEAR), shift };
        let near_outliers = memory.row_errors(matches, &fit.state, max_error, near, &mut estimate.errors);
        estimate.line_errors.clear();
        estimate.line_errors.resize(matches.problem.segments3d.len(), f64::INFINITY);
        for (line, &row) in matches.lines().all.iter().zip(&matches.lines().rows) {
            estimate.line_errors[row as usize] = line.squared_error(pose).sqrt();
        }
        for (inliers, errors) in
            [(&mut estimate.inliers, &estimate.errors), (&mut estimate.line_inliers, &estimate.line_errors)]
        {
            inliers.clear();
            pose_lanes::dispatch!(matches.level, _simd => inliers.extend(errors.iter().map(|&error| error <= max_error)));
        }
        estimate.camera_from_world = frame.pose_to_world(pose);
        estimate.covariance = covariance.unwrap_or(Matrix6::from_diagonal_element(f64::MAX));
        estimate.alternative =
            alternative.filter(|_| refusal.is_none()).map(|other| frame.pose_to_world(&other.state.pose));
        estimate.camera.clone_from(&fit.state.camera);
        (estimate.log10_false_alarms, estimate.stop_reason, estimate.rival_ruled_out) =
            (judgement.log10_false_alarms, StopReason::NoSearch, None);
        let in_world = || Near {
            center: estimate.camera_from_world.center(),
            radius: near.radius * frame.scale,
            shift: shift * frame.scale,
        };
        let is_open = matches!(refusal, None | Some(Refusal::PriorConflict));
        Decision { refusal, is_doubted, unjudged: (near_outliers > 0 && is_open).then(in_world) }
    }
}
