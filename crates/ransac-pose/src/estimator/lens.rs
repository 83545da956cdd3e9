//! The plan for a lens that may bend or stretch the image by an unknown amount.
//!
//! The search asks only in which direction from the principal point a match is seen, which no round lens changes. Some
//! inliers of each consensus then give the bend, the focal lengths and the model's own parameters in turn. All the
//! matches are prepared again under that camera, and judged like any others.

use nalgebra::{Point2, Point3};

use super::bend::{MOST_INLIERS, bend};
use super::focal::{guesses_with, with_lens_of};
use super::run::{Decision, Run};
use crate::geometry::math::ranked;
use crate::geometry::{Camera, CameraModel, Deadline, Hypothesis, Pose, Projection};
use crate::matches::{Matches, Preparation, Store};
use crate::problem::{Cameras, Error, Focal, Options, Problem, Refusal, Rows, Unknowns};
use crate::refinement::{Fit, Fitting, State};
use crate::search::solver::{MinimalSolver, P3p, P4pf, P4pfxfy, Radial, Solver};
use crate::search::{Budget, Contender, Outcome};
use crate::verdict::nothing_found;

/// One division term follows a real lens only roughly, so until the model's own are fitted a right match may be so
/// many thresholds off.
const SLACK: f64 = 2.0;

/// Before a wall, a few wrong matches that lie off it can hold the focal length, and all else then fits only roughly.
/// So unless the errors are within the first share of the threshold, the matches within the second are fitted alone
/// too.
const CLEAN: f64 = 1.0 / 3.0;
const TIGHT: f64 = 0.5;

/// Samples of four among a consensus's inliers: enough to leave a wall that most of them lie on, and to find a right
/// one where half are wrong or behind a fisheye's image plane.
const FOCAL_SAMPLES: (usize, usize) = (16, 256);

/// The EUCM model at this alpha is about the equidistant fisheye, and beyond it sees ever less behind it.
const WIDEST_ALPHA: f64 = 2.0 / 3.0;

/// Some inliers of a consensus, and the pinhole or division camera that straightens their image.
struct Lead {
    rows: Few,
    straightener: Camera,
    distinct: usize,
}

#[derive(Clone, Copy)]
struct Few {
    all: [u32; MOST_INLIERS],
    len: usize,
}

/// A pose in the world with a camera of the problem's model, and about how many of the matches fit them.
struct Sighting {
    pose: Pose,
    camera: Camera,
    support: usize,
    has_aspect: bool,
    /// The root of the mean squared error of the rows that they were fitted to.
    error: f64,
    /// Over all the lead's rows but those that any fit can meet.
    median_error: f64,
}

/// The ways to a lead's focal lengths.
#[derive(Clone, Copy, PartialEq)]
enum Start {
    Stretched,
    Square,
    /// A wall seen head-on fits any pinhole. Only the lens's own shape can fix its focal length then.
    Ordinary,
}

/// In the order in which they are tried, each with the thresholds within which a match takes part.
const STARTS: [(Start, f64); 5] = [
    (Start::Stretched, SLACK),
    (Start::Stretched, TIGHT),
    (Start::Square, SLACK),
    (Start::Square, TIGHT),
    (Start::Ordinary, SLACK),
];

impl Run<'_, '_> {
    /// `blank` is the camera without what is unknown of it.
    pub fn with_unknown_lens(
        &mut self,
        store: &mut Store,
        problem: &Problem<'_>,
        given: &Camera,
        blank: &Camera,
    ) -> Result<Decision, Error> {
        // A stage from outside expects errors in the whole image.
        if self.may_bend(blank) && !self.stages.is_custom() {
            let decision = self.search_for_lens(store, problem, given, blank, true);
            let refusal = match &decision {
                Ok(decision) => decision.refusal,
                Err(Error::NoPose(none)) => Some(none.reason),
                Err(_) => None,
            };
            if !matches!(refusal, Some(Refusal::Chance | Refusal::NoConsensus | Refusal::TooFewMatches))
                || !self.may_go_on()
            {
                return decision;
            }
            // Samples of four reach a smaller consensus, and a small or mildly bent one fits a pinhole.
            let flat = self.attempt(1, |run| run.search_for_lens(store, problem, given, blank, false).map(Some))?;
            return flat.map_or(decision, Ok);
        }
        self.search_for_lens(store, problem, given, blank, false)
    }

    fn search_for_lens(
        &mut self,
        store: &mut Store,
        problem: &Problem<'_>,
        given: &Camera,
        blank: &Camera,
        is_radial: bool,
    ) -> Result<Decision, Error> {
        let (pinhole, frees_aspect) = (straightener(blank, 0.0)?, self.frees_aspect(blank));
        let flat = Problem { cameras: Cameras::One(&pinhole), ..*problem };
        let mut matches = self.prepare_in(store, &flat, None);
        matches.is_radial = is_radial;
        self.start(&mut matches)?;
        let (guesses, mut budget) = (guesses_with(&matches, given, &pinhole), self.budget(&matches, 1));
        // The two searches share the call's limits.
        if is_radial {
            budget.max_iterations =
                budget.max_iterations.div_ceil(2).max(budget.min_iterations).min(budget.max_iterations);
            budget.deadline = budget.deadline.halfway();
        } else if self.options.max_iterations.is_none() && self.may_bend(blank) && !self.stages.is_custom() {
            budget.max_iterations = (budget.max_iterations / 2).max(budget.min_iterations);
        }
        let solver: &mut dyn MinimalSolver = match (is_radial, frees_aspect) {
            (true, _) => &mut Radial { frees_aspect },
            (false, true) => &mut P4pfxfy,
            (false, false) => &mut P4pf,
        };
        self.scratch.local.frees_aspect = frees_aspect;
        let outcome = self.search(&mut matches, Solver::Exact(solver), budget, &guesses);
        self.scratch.local.frees_aspect = false;
        let (outcome, examined) = (outcome?, matches.examined());
        outcome.contenders[0].ok_or_else(|| nothing_found(&matches))?;
        let leads = outcome.contenders.map(|contender| self.lead(&matches, blank, &contender?));
        self.decide_on_leads(store, problem, blank, &leads, (outcome, examined))
    }

    /// Refinement alone, for a lens that bends or stretches and whose given values are too far off to start from.
    pub fn refine_lens(&mut self, store: &mut Store, problem: &Problem<'_>) -> Result<Option<Decision>, Error> {
        let Some(given) = problem.camera().filter(|_| self.unknowns.has_focal()) else { return Ok(None) };
        self.attempt(0, |run| {
            let blank = run.blank(problem, given)?;
            if !run.may_bend(&blank) && !run.frees_aspect(&blank) {
                return Ok(None);
            }
            let pinhole = straightener(&blank, 0.0)?;
            let flat = Problem { cameras: Cameras::One(&pinhole), ..*problem };
            let mut matches = run.prepare_in(store, &flat, None);
            matches.is_radial = true;
            run.start(&mut matches)?;
            run.scratch.local.frees_aspect = run.frees_aspect(&blank);
            let (outcome, examined) = (run.draw_in(&mut matches), matches.examined());
            run.scratch.local.frees_aspect = false;
            let leads = outcome.contenders.map(|contender| run.lead(&matches, &blank, &contender?));
            let decision = run.decide_on_leads(store, problem, &blank, &leads, (outcome, examined))?;
            Ok(decision.refusal.is_none().then_some(decision))
        })
    }

    /// `examined` is how many rows the leads were found among.
    fn decide_on_leads(
        &mut self,
        store: &mut Store,
        problem: &Problem<'_>,
        blank: &Camera,
        leads: &[Option<Lead>],
        (outcome, examined): (Outcome, usize),
    ) -> Result<Decision, Error> {
        let mut sightings = [const { None }; 4];
        for (sighting, lead) in sightings.iter_mut().zip(leads.iter().flatten()) {
            *sighting = self.follow(store, problem, blank, lead)?;
        }
        // Directions alone flatter some wrong poses.
        sightings
            .sort_by_key(|sighting| std::cmp::Reverse(sighting.as_ref().map(|sighting: &Sighting| sighting.support)));
        let camera = &sightings[0].as_ref().ok_or(Refusal::NoConsensus)?.camera;
        let problem = Problem { cameras: Cameras::One(camera), ..*problem };
        let mut matches = self.prepare(store, &problem)?;
        matches.grow_to(examined);
        let contenders = sightings.each_ref().map(|sighting| {
            let Sighting { pose, camera: own, support, .. } = sighting.as_ref()?;
            let hypothesis = with_lens_of(Hypothesis::new(matches.frame.pose_from_world(pose)), own, camera);
            Some(Contender { hypothesis, distinct: *support })
        });
        self.decide(&mut matches, &Outcome { contenders, ..outcome })
    }

    fn lead(&self, matches: &Matches<'_>, blank: &Camera, contender: &Contender) -> Option<Lead> {
        let (inliers, reach) = (Few::inliers(matches, &contender.hypothesis), SLACK * matches.threshold_angle);
        let bend = if self.may_bend(blank) {
            bend(matches, &contender.hypothesis, inliers.as_slice(), reach, self.options.seed)
        } else {
            0.0
        };
        Some(Lead {
            rows: inliers.rows(matches),
            straightener: straightener(blank, bend).ok()?,
            distinct: contender.distinct,
        })
    }

    /// The pose and camera that a lead's rows give. Their pixels are square unless they show otherwise.
    fn follow(
        &mut self,
        store: &mut Store,
        problem: &Problem<'_>,
        blank: &Camera,
        lead: &Lead,
    ) -> Result<Option<Sighting>, Error> {
        // This is a consensus's local optimisation, and no part of the search that the caller shaped and limited.
        let (stages, iterations, mut best) = (std::mem::take(&mut self.stages), self.iterations, None::<Sighting>);
        let (max_error, mut least_error) = (self.options.max_error, f64::INFINITY);
        for &(start, reach) in &STARTS[if self.frees_aspect(blank) { 0 } else { 2 }..] {
            if least_error <= max_error * if start == Start::Ordinary { 1.0 } else { CLEAN } {
                break;
            }
            let found = match self.fit_lens(store, problem, blank, lead, (start, reach)) {
                Err(Error::NoPose(_)) => None,
                result => result?.filter(|found| start != Start::Stretched || found.has_aspect),
            };
            let of_most = found.iter().filter(|_| reach == SLACK);
            least_error = of_most.fold(least_error, |least, found| least.min(found.error));
            best = best.into_iter().chain(found).min_by(|a, b| a.median_error.total_cmp(&b.median_error));
        }
        (self.stages, self.iterations) = (stages, iterations);
        Ok(best)
    }

    fn fit_lens(
        &mut self,
        store: &mut Store,
        problem: &Problem<'_>,
        blank: &Camera,
        lead: &Lead,
        (start, reach): (Start, f64),
    ) -> Result<Option<Sighting>, Error> {
        let (rows, cameras) = (Rows::Listed(lead.rows.as_slice()), Cameras::One(&lead.straightener));
        let straightened = Problem { rows, cameras, scores: None, ..*problem };
        let mut matches = self.prepare_all(store, &straightened, Some(reach * self.options.max_error));
        let Some(found) = self.find_focal(&mut matches, start)? else { return Ok(None) };
        let (pose, inliers) =
            (matches.frame.pose_to_world(&found.camera_from_world()), Few::inliers(&matches, &found).rows(&matches));

        let right = Problem { rows: Rows::Listed(inliers.as_slice()), ..straightened };
        let matches = self.prepare_all(store, &right, None);
        let Some(camera) = self.in_model(blank, &lead.straightener, &found) else { return Ok(None) };
        let start = State { pose: matches.frame.pose_from_world(&pose), camera: Some(camera) };
        let fitting =
            Fitting::trusted(self.options).with_unknowns(Unknowns { principal_point: false, ..self.unknowns });
        Ok(Fit::new(&matches, &mut self.scratch.refinement, &fitting, start, None).and_then(|fit| {
            let (pose, camera) = (matches.frame.pose_to_world(&fit.state.pose), fit.state.camera?);
            let mut errors = lead.rows.errors(problem, &pose, &camera);
            let (errors, free) = (&mut errors[..lead.rows.len], self.unknowns.free_matches());
            let fitting = errors.iter().filter(|&&error| error <= SLACK * self.options.max_error).count();
            Some(Sighting {
                pose,
                camera,
                support: lead.distinct * fitting / lead.rows.len,
                median_error: ranked(errors, ((errors.len() + free) / 2).min(errors.len().checked_sub(1)?)),
                has_aspect: fit.intrinsics.has_aspect(),
                error: if fit.inliers < matches.len() { f64::MAX } else { fit.noise.typical },
            })
        }))
    }

    fn prepare_all<'m>(&self, store: &'m mut Store, problem: &'m Problem<'m>, max_error: Option<f64>) -> Matches<'m> {
        let how = Preparation { max_error, seed: self.options.seed, frame: None, level: self.level };
        let mut matches = Matches::new(problem, store, how);
        matches.grow_to(usize::MAX);
        matches
    }

    /// The pose and zoom that most of a lead's straightened matches fit.
    fn find_focal(&mut self, matches: &mut Matches<'_>, start: Start) -> Result<Option<Hypothesis>, Error> {
        let options = Options { cancel: self.options.cancel.clone(), ..Options::new().seed(self.options.seed) };
        let ((min_iterations, max_iterations), deadline) = (FOCAL_SAMPLES, Deadline::after(None));
        let budget = Budget { min_iterations, max_iterations, deadline, least_share: 0.0 };
        let solver: &mut dyn MinimalSolver = match start {
            Start::Stretched => &mut P4pfxfy,
            Start::Square => &mut P4pf,
            Start::Ordinary => &mut P3p,
        };
        self.scratch.local.frees_aspect = start == Start::Stretched;
        let outcome = self.search_with(&options, matches, Solver::Exact(solver), budget, &[]);
        self.scratch.local.frees_aspect = false;
        Ok(outcome?.contenders[0].map(|best| best.hypothesis))
    }

    /// A camera of the problem's model that is near the straightener under this zoom and aspect.
    fn in_model(&self, blank: &Camera, straightener: &Camera, found: &Hypothesis) -> Option<Camera> {
        let (model, [across, down]) = (blank.model(), straightener.lens.focal.map(|focal| focal * found.zoom));
        let is_blind = self.unknowns.focal == Focal::Each && self.unknowns.distortion;
        let bend = straightener.params().get(4).filter(|_| is_blind).map_or(0.0, |bend| bend * found.zoom * found.zoom);
        let (count, barrel) = (model.focal_count(), (-bend).max(0.0));
        let shaped = blank.edited(|params| match model {
            // A polynomial starts from zero, since with this much in its first term it may turn back within the image.
            _ if bend == 0.0 => {}
            CameraModel::SimpleDivision | CameraModel::Division => params[count + 2] = bend,
            // These two agree with the division model to third order.
            CameraModel::Fov => params[4] = 2.0 * (0.75 * barrel).sqrt().atan(),
            CameraModel::Eucm => params[4] = (2.0 * barrel).min(WIDEST_ALPHA),
            _ => {}
        })?;
        // The FOV model's focal lengths are not its scale at the principal point.
        let gain = shaped.jacobian(&[0.0, 0.0, 1.0].into())?.m11 / shaped.lens.focal[0];
        shaped.edited(|params| (params[count - 1], params[0]) = (down * found.aspect / gain, across / gain))
    }
}

/// A division camera with this one's focal lengths and principal point, or a pinhole if there is no bend.
fn straightener(camera: &Camera, bend: f64) -> Result<Camera, Refusal> {
    let ([fx, fy], [cx, cy]) = (camera.lens.focal, camera.lens.principal);
    let (model, count) = if bend == 0.0 { (CameraModel::Pinhole, 4) } else { (CameraModel::Division, 5) };
    Camera::new(model, 0, 0, &[fx, fy, cx, cy, bend][..count]).map_err(|_| Refusal::NoConsensus)
}

impl Few {
    /// The indices of the first inliers.
    fn inliers(matches: &Matches<'_>, hypothesis: &Hypothesis) -> Self {
        let mut all = [0; MOST_INLIERS];
        let inliers = (0..matches.len()).filter(|&index| matches.squared_error(hypothesis, index) < 1.0);
        let len = all.iter_mut().zip(inliers).map(|(place, index)| *place = index as u32).count();
        Self { all, len }
    }

    /// The rows of these indices.
    fn rows(mut self, matches: &Matches<'_>) -> Self {
        self.all[..self.len].iter_mut().for_each(|index| *index = matches.rows()[*index as usize]);
        self
    }

    /// Of these rows, in pixels.
    fn errors(&self, problem: &Problem<'_>, pose: &Pose, camera: &Camera) -> [f64; MOST_INLIERS] {
        let mut errors = [f64::INFINITY; MOST_INLIERS];
        for (error, &row) in errors.iter_mut().zip(self.as_slice()) {
            let ([u, v, _], point) = (problem.observed(row as usize), Point3::from(problem.points.get(row as usize)));
            *error =
                camera.project(&(*pose * point)).map_or(*error, |pixel| (pixel - Point2::new(u, v)).norm().min(*error));
        }
        errors
    }

    fn as_slice(&self) -> &[u32] {
        &self.all[..self.len]
    }
}
