//! Judges refined poses: is one significant, fixed, unique, and at one with the hints? It refines nothing.

pub mod ambiguity;
mod chance;
mod degeneracy;
mod evidence;
mod hints;
mod misses;

use crate::geometry::math::{make_room, ranked};
use crate::geometry::{Hypothesis, Pose};
use crate::matches::Matches;
use crate::problem::{POSE_UNKNOWNS, Refusal, Rows};
use crate::refinement::{self, Fit, State};
use ambiguity::Plane;
use chance::{Chance, Effort};
use degeneracy::Freedom;
use evidence::Evidence;
pub use hints::Candidate;

/// A glance can overlook clusters in the image. It settles the case only if it leaves so many decades to spare.
const CLEAR_BY: f64 = 12.0;

/// A glance that took in all the inliers overstates the false alarms by less than so many decades.
const HOPELESS_BY: f64 = 5.0;

/// A match cannot see a motion that moves its image by less than so many median errors.
const BLIND_WITHIN: f64 = 3.0;

/// In the frame. The search holds very far points as directions, which are right only from nearer than this.
const FARTHEST_CAMERA: f64 = 1e5;

/// What the matches say of a pose.
#[derive(Clone, Copy)]
pub struct Judgement {
    pub log10_false_alarms: f64,
    pub refusal: Option<Refusal>,
    /// How many of the matches that the search worked on are inliers.
    pub inliers: usize,
    pub plane: Option<Plane>,
    /// The plane's second pose, and how many times larger its squared errors are before refinement.
    pub twin: Option<(Pose, f64)>,
    /// The mean squared distance of the inliers' keypoints from their middle, in thresholds.
    pub spread: f64,
    /// The median distance of an inlier from the camera.
    pub distance: f64,
}

/// The verdict's working memory.
#[derive(Default)]
pub struct Judge {
    evidence: Evidence,
    squares: Vec<f64>,
    other_errors: Vec<f32>,
}

/// Why a search came back with nothing.
pub fn nothing_found(matches: &Matches<'_>) -> Refusal {
    if degeneracy::leave_any_pose_free(matches) { Refusal::Degenerate } else { Refusal::NoConsensus }
}

impl Judge {
    pub fn reserve(&mut self, matches: usize) {
        self.evidence.reserve(matches);
        make_room(&mut self.squares, matches.saturating_mul(matches).min(Effort::ALL[2].pairs));
        make_room(&mut self.other_errors, self.evidence.errors.capacity());
    }

    /// Judges a fit whose inliers a search chose. `limit` is the most false alarms.
    pub fn judge(
        &mut self,
        matches: &Matches<'_>,
        memory: &mut refinement::Memory,
        fit: &Fit,
        limit: f64,
    ) -> Judgement {
        let (hypothesis, free) = (fit.state.hypothesis(matches), (POSE_UNKNOWNS + fit.intrinsics.len()).div_ceil(2));
        squared_errors(matches, memory, &fit.state, &mut self.evidence.errors);
        let (log10_false_alarms, of_freedom) = self.test(matches, &hypothesis, free, limit.log10());
        let refusal = if fit.inliers <= free {
            Some(Refusal::NoConsensus)
        } else if log10_false_alarms > limit.log10() && of_freedom != Some(f64::INFINITY) {
            Some(Refusal::Chance)
        } else {
            of_freedom
                .is_some_and(|alarms| alarms > limit.log10() || alarms == f64::INFINITY)
                .then_some(Refusal::Degenerate)
        };
        self.describe(matches, fit, log10_false_alarms, refusal)
    }

    /// Judges a fit to matches that are all trusted. Only if none of them sees some motion is it refused.
    pub fn judge_trusted(&mut self, matches: &Matches<'_>, memory: &mut refinement::Memory, fit: &Fit) -> Judgement {
        squared_errors(matches, memory, &fit.state, &mut self.evidence.errors);
        let (typical, zoom) = (fit.noise.typical / matches.threshold, fit.state.hypothesis(matches).zoom);
        let is_free = Effort::ALL.iter().all(|effort| {
            self.evidence.collect(matches, effort.inliers, f32::MAX);
            // Errors that are large beside the whole scene are no noise to hide a motion in.
            let (inliers, typical) = (&self.evidence.inliers, typical.min(self.evidence.spread.sqrt() / 50.0));
            Freedom::find(matches, &fit.state.pose, zoom, inliers, typical, 1.0)
                .is_some_and(|freedom| freedom.blind == inliers.len())
        });
        self.describe(matches, fit, 0.0, is_free.then_some(Refusal::Degenerate))
    }

    /// Whether a hypothesis that was made from `free` matches beats chance as it stands.
    pub fn beats_chance(&mut self, matches: &Matches<'_>, hypothesis: &Hypothesis, free: usize, limit: f64) -> bool {
        matches.squared_errors(hypothesis, &mut self.evidence.errors);
        self.test(matches, hypothesis, free, limit.log10()).0 <= limit.log10()
    }

    /// Whether the matches cannot rule out another significant pose.
    pub fn is_rival(
        &mut self,
        matches: &Matches<'_>,
        memory: &mut refinement::Memory,
        best: &Fit,
        other: &Fit,
    ) -> bool {
        squared_errors(matches, memory, &best.state, &mut self.evidence.errors);
        squared_errors(matches, memory, &other.state, &mut self.other_errors);
        ambiguity::is_rival(matches, (best, &self.evidence.errors), (other, &self.other_errors))
    }

    /// How many matches lie within `radius` thresholds under a hypothesis.
    pub fn count(&mut self, matches: &Matches<'_>, hypothesis: &Hypothesis, radius: f64) -> usize {
        matches.squared_errors(hypothesis, &mut self.other_errors);
        self.other_errors.iter().filter(|&&square| square < (radius * radius) as f32).count()
    }

    /// The sum of all the matches' squared errors under a state, in pixels. +∞ if one is behind the camera.
    pub fn summed_squares(&mut self, matches: &Matches<'_>, memory: &mut refinement::Memory, state: &State) -> f64 {
        squared_errors(matches, memory, state, &mut self.other_errors);
        let errors =
            self.other_errors[..matches.len()].iter().chain(self.other_errors.iter().skip(matches.first_line()));
        f64::from(errors.sum::<f32>()) * matches.threshold.powi(2)
    }

    /// The log10 false alarms of the pose, and of the part of it that most inliers leave free, if there is one.
    fn test(&mut self, matches: &Matches<'_>, hypothesis: &Hypothesis, free: usize, limit: f64) -> (f64, Option<f64>) {
        let (evidence, pose, mut found) = (&mut self.evidence, hypothesis.camera_from_world(), (0.0, None));
        for effort in Effort::ALL {
            evidence.collect(matches, effort.inliers.max(2 * free), 1.0);
            evidence.weigh(matches, hypothesis);
            let typical = evidence.inliers.get(evidence.inliers.len() / 2).map_or(0.0, |inlier| inlier.error);
            // With no wrong match in sight, none is suspected of having seemed to fix the pose.
            let width = if evidence.is_whole_handful(matches) { 1.0 } else { BLIND_WITHIN };
            let freedom = Freedom::find(matches, &pose, hypothesis.zoom, &evidence.inliers, typical, width);
            let (has_all, clear) = (evidence.examined == matches.total(), limit.min(0.0) - CLEAR_BY);
            let by_spread = chance::by_spread(matches, evidence, free).unwrap_or(f64::INFINITY);
            if freedom.is_none() && by_spread <= if has_all { limit.min(0.0) } else { clear } {
                return (by_spread, None);
            }
            let chance = Chance::measure(matches, hypothesis, evidence, effort, &mut self.squares);
            let false_alarms = chance.log10_false_alarms(matches, evidence, free).min(by_spread);
            found = (false_alarms, freedom.map(|freedom| freedom.log10_false_alarms(matches, evidence, &chance)));
            let has_all_pairs = matches.total().pow(2) <= effort.pairs && effort.pairs > Effort::ALL[0].pairs;
            if false_alarms.max(found.1.unwrap_or(f64::NEG_INFINITY)) < clear
                || has_all && (has_all_pairs || false_alarms > limit + HOPELESS_BY)
            {
                break;
            }
        }
        found
    }

    /// Adds what the plans need to know of the inliers that were last collected.
    fn describe(
        &mut self,
        matches: &Matches<'_>,
        fit: &Fit,
        log10_false_alarms: f64,
        refusal: Option<Refusal>,
    ) -> Judgement {
        let (evidence, pose, center) = (&self.evidence, &fit.state.pose, fit.state.pose.center());
        let plane = Plane::nearest(matches, pose, evidence);
        let twin = plane.and_then(|plane| plane.twin_of(pose)).map(|twin| {
            matches.squared_errors(
                &Hypothesis { rows: twin.rows(), ..fit.state.hypothesis(matches) },
                &mut self.other_errors,
            );
            let sum =
                |errors: &[f32]| evidence.inliers.iter().map(|inlier| f64::from(errors[inlier.index])).sum::<f64>();
            (twin, sum(&self.other_errors) / sum(&evidence.errors))
        });
        self.squares.clear();
        let some = evidence.inliers.iter().step_by(evidence.inliers.len() / 8 + 1);
        self.squares.extend(some.map(|inlier| (matches.location(inlier.index) - center).norm_squared().max(0.0)));
        let middle = self.squares.len() / 2;
        let distance = ranked(&mut self.squares, middle).sqrt();
        let inliers = evidence.errors.iter().filter(|&&square| square < 1.0).count();
        Judgement { log10_false_alarms, refusal, inliers, plane, twin, spread: evidence.spread, distance }
    }
}

/// Each match's, in thresholds. The search's own errors know nothing of changed intrinsics, nor of a camera far away.
fn squared_errors(matches: &Matches<'_>, memory: &mut refinement::Memory, state: &State, errors: &mut Vec<f32>) {
    if state.camera.is_none() && state.pose.translation.norm_squared() < FARTHEST_CAMERA.powi(2)
        || matches.problem.has_lines()
    {
        return matches.squared_errors(&Hypothesis::new(state.pose), errors);
    }
    errors.clear();
    memory.for_each_error(matches, state, Rows::Listed(matches.rows()), &mut |_, squares| {
        errors.extend(squares.iter().map(|square| ((square / matches.threshold.powi(2)) as f32).min(f32::INFINITY)));
        true
    });
}
