//! The camera's unknowns, and which of them the matches can fix.

use crate::geometry::camera::MOST_PARAMETERS;
use crate::geometry::math::normal_equations::NormalEquations;
use crate::geometry::{Camera, CameraModel};
use crate::problem::{Focal, POSE_UNKNOWNS, Unknowns};

pub const MOST_UNKNOWNS: usize = POSE_UNKNOWNS + MOST_PARAMETERS;

/// Real lenses' coefficients differ by about this much, so a larger deviation tells nothing of one: the first two
/// radial ones, the higher ones and a sensor's tilt, and the tangential and prism terms.
const USEFUL_DEVIATIONS: [f64; 3] = [0.1, 0.03, 0.005];

/// Pixels are square unless the image was stretched, so that is a better guess than an aspect so uncertain.
const USEFUL_ASPECT_DEVIATION: f64 = 0.02;

/// In focal lengths. The middle of the image is a better guess of the principal point than one so uncertain.
const USEFUL_PRINCIPAL_DEVIATION: f64 = 0.05;

/// In focal lengths. A plane fits a second principal point exactly, with a quite different pose, and one that is
/// farther than this from the given one is no refinement of it.
const FARTHEST_PRINCIPAL: f64 = 0.5;

/// A term is freed all the same if the matches move it by so many deviations.
const SIGNIFICANT: f64 = 3.0;

/// A term is freed only if so many coordinates are left to check the fit.
const SPARE_COORDINATES: usize = 2;

/// What is known of the matches' noise.
#[derive(Clone, Copy)]
pub enum Scatter {
    Variance(f64),
    /// Only the sum of their squared errors.
    Squares(f64),
}

/// About how much farther out than the normal one Student's distribution has the tail of [`SIGNIFICANT`] deviations.
fn student_over_normal(freedom: f64) -> f64 {
    1.0 + (2.5 + 8.0 / freedom) / freedom
}

/// An unknown of the camera.
#[derive(Clone, Copy, PartialEq)]
pub enum Intrinsic {
    /// The relative change of its focal lengths. It is not a logarithm, so that the valley along which the distance
    /// and a plane's tilt grow with them is straight.
    Zoom,
    /// The relative change of the second alone.
    Aspect,
    /// The parameter of this index.
    Parameter(u8),
    /// The square of the parameter of this index, whose sign the lens ignores.
    Square(u8),
}

impl Intrinsic {
    /// How far the camera is from square pixels and no distortion, in this unknown.
    fn departure(self, camera: &Camera) -> f64 {
        match (self, camera.params()) {
            (Self::Zoom, _) => 0.0,
            (Self::Aspect, params) => 1.0 - params[0] / params[1],
            (Self::Parameter(index), params) => params[usize::from(index)] - neutral(camera.model(), index.into()),
            (Self::Square(index), params) => params[usize::from(index)].powi(2),
        }
    }

    /// Which of the distortion's parameters it is.
    fn term(self, camera: &Camera) -> Option<usize> {
        let (Self::Parameter(index) | Self::Square(index)) = self else { return None };
        usize::from(index).checked_sub(camera.model().focal_count() + 2)
    }

    fn is_principal(self, camera: &Camera) -> bool {
        matches!(self, Self::Parameter(_)) && self.term(camera).is_none()
    }

    fn useful_deviation(self, camera: &Camera) -> f64 {
        let model = camera.model();
        match self.term(camera) {
            None if self == Self::Aspect => USEFUL_ASPECT_DEVIATION,
            None => USEFUL_PRINCIPAL_DEVIATION * camera.focal_length(),
            Some(0 | 1) => USEFUL_DEVIATIONS[0],
            Some(term) => {
                let name = model.parameter_names().nth(model.focal_count() + 2 + term);
                USEFUL_DEVIATIONS[1 + usize::from(name.is_some_and(|name| name.starts_with(['p', 's'])))]
            }
        }
    }

    /// Whether it cannot go below no distortion.
    fn is_one_sided(self, camera: &Camera) -> bool {
        matches!((self, camera.model()), (Self::Square(_), _) | (Self::Parameter(4), CameraModel::Eucm))
    }
}

/// The value of a distortion parameter at which it does nothing.
pub fn neutral(model: CameraModel, index: usize) -> f64 {
    f64::from(model == CameraModel::Eucm && index == 5)
}

#[derive(Clone, Copy)]
pub struct Intrinsics {
    all: [Intrinsic; MOST_PARAMETERS],
    len: usize,
    /// Whether the principal point was asked for, and is not among them since the matches leave it free.
    pub lacks_principal_point: bool,
    /// Whether the camera's values were themselves found from the matches.
    is_blind: bool,
    given_principal: [f64; 2],
}

impl Intrinsics {
    pub const NONE: Self = Self {
        all: [Intrinsic::Zoom; MOST_PARAMETERS],
        len: 0,
        lacks_principal_point: false,
        is_blind: false,
        given_principal: [0.0; 2],
    };

    /// All that are asked for, the most telling first.
    pub fn wanted(camera: &Camera, unknowns: Unknowns) -> Self {
        let (principal, mut wanted) = (
            camera.model().focal_count(),
            Self { is_blind: unknowns.focal == Focal::Each, given_principal: camera.lens.principal, ..Self::NONE },
        );
        let is_wanted =
            |&index: &usize| if index < principal + 2 { unknowns.principal_point } else { unknowns.distortion };
        let parameters =
            (principal..camera.params().len()).filter(is_wanted).map(|index| match (camera.model(), index) {
                (CameraModel::Fov, 4) => Intrinsic::Square(4),
                _ => Intrinsic::Parameter(index as u8),
            });
        let aspect = (unknowns.focal == Focal::Each && principal == 2).then_some(Intrinsic::Aspect);
        unknowns
            .has_focal()
            .then_some(Intrinsic::Zoom)
            .into_iter()
            .chain(aspect)
            .chain(parameters)
            .for_each(|one| wanted.push(one));
        wanted
    }

    /// The same with the principal point kept near this camera's.
    pub fn tied_to(self, given: &Camera) -> Self {
        Self { given_principal: given.lens.principal, ..self }
    }

    pub fn as_slice(&self) -> &[Intrinsic] {
        &self.all[..self.len]
    }

    pub fn has_aspect(&self) -> bool {
        self.as_slice().contains(&Intrinsic::Aspect)
    }

    pub fn len(&self) -> usize {
        self.len
    }

    fn push(&mut self, intrinsic: Intrinsic) {
        self.all[self.len] = intrinsic;
        self.len += 1;
    }

    /// Those that are `free` already or that the matches fix, given the equations in all of these.
    pub fn fixed_by(
        &self,
        equations: &NormalEquations<MOST_UNKNOWNS>,
        scatter: Scatter,
        inliers: usize,
        camera: &Camera,
        free: &Self,
    ) -> Self {
        let (mut kept, mut chosen) = (Self { len: 0, ..*self }, *equations);
        let mut sources: [usize; MOST_UNKNOWNS] = std::array::from_fn(|unknown| unknown);
        let freedom = |unknowns: usize| (2 * inliers).saturating_sub(unknowns).max(1) as f64;
        for (source, &intrinsic) in (POSE_UNKNOWNS..).zip(self.as_slice()) {
            let (term, departure) = (intrinsic.term(camera), intrinsic.departure(camera));
            let (last, is_principal) = (POSE_UNKNOWNS + kept.len, intrinsic.is_principal(camera));
            (sources[last], chosen.gradient[last], chosen.len) = (source, equations.gradient[source], last + 1);
            (0..=last).for_each(|column| chosen.hessian[last][column] = equations.hessian[source][sources[column]]);
            let (deviation, change) = chosen.factor(0.0).map_or((f64::INFINITY, 0.0), |factor| {
                let step = factor.solve(chosen.gradient);
                let variance = match scatter {
                    Scatter::Variance(variance) => variance,
                    Scatter::Squares(sum) if is_principal => sum / freedom(POSE_UNKNOWNS + free.len),
                    // Among a few residuals, a term that is missing is most of what looks like noise.
                    Scatter::Squares(sum) => {
                        let gain: f64 = (0..=last).map(|unknown| step[unknown] * chosen.gradient[unknown]).sum();
                        let is_expected = self.is_blind && term == Some(0);
                        let doubt = if is_expected { 1.0 } else { student_over_normal(freedom(last + 1)).powi(2) };
                        (sum / freedom(POSE_UNKNOWNS + free.len)).min(doubt * (sum - gain).abs() / freedom(last + 1))
                    }
                };
                ((factor.variances[last] * variance).sqrt(), -step[last])
            });
            let evidence = if self.is_blind { change.abs().max((departure + change).abs()) } else { change.abs() };
            let is_stuck = intrinsic.is_one_sided(camera) && departure == 0.0 && change <= 0.0;
            // Large terms above and below a fraction can mimic any focal length, so those below must be well fixed.
            let is_divisor = camera.lens.is_perspective() && matches!(term, Some(5..8));
            let is_significant = !is_principal
                && (!is_divisor || deviation < USEFUL_DEVIATIONS[0])
                && evidence > SIGNIFICANT * deviation;
            let is_fixed = (deviation < intrinsic.useful_deviation(camera) || is_significant) && !is_stuck;
            let is_checked = last + 1 + SPARE_COORDINATES <= 2 * inliers;
            // Far from the minimum, any term seems to help. The higher ones wait until the first has been fitted.
            let is_due = !self.is_blind || free.len > 0 || departure != 0.0 || term.is_none_or(|term| term == 0);
            // A lens that was found to bend is no better known for standing in for the focal length.
            let is_free = free.as_slice().contains(&intrinsic);
            let is_needed = intrinsic == Intrinsic::Zoom || self.is_blind && term == Some(0) && departure != 0.0;
            if is_principal && (kept.lacks_principal_point || !(is_free || is_fixed && is_checked)) {
                // Half of it would trade against the focal length, which would then get the blame.
                kept.len -= usize::from(kept.as_slice().last().is_some_and(|last| last.is_principal(camera)));
                kept.lacks_principal_point = true;
            } else if is_needed || is_free || is_fixed && is_checked && is_due {
                kept.push(intrinsic);
            }
        }
        kept
    }

    pub fn changed(&self, camera: &Camera, changes: &[f64]) -> Option<Camera> {
        let changed = camera.edited(|params| {
            for (intrinsic, change) in self.as_slice().iter().zip(changes) {
                match *intrinsic {
                    Intrinsic::Zoom => {
                        params[..camera.model().focal_count()].iter_mut().for_each(|focal| *focal *= 1.0 + change)
                    }
                    Intrinsic::Aspect => params[1] *= 1.0 + change,
                    Intrinsic::Parameter(index) if intrinsic.is_one_sided(camera) => {
                        params[usize::from(index)] = (params[usize::from(index)] + change).max(0.0)
                    }
                    Intrinsic::Parameter(index) => params[usize::from(index)] += change,
                    Intrinsic::Square(index) => {
                        params[usize::from(index)] = (params[usize::from(index)].powi(2) + change).max(0.0).sqrt()
                    }
                }
            }
        })?;
        let [x, y] = [0, 1].map(|axis| changed.lens.principal[axis] - self.given_principal[axis]);
        let stays = changed.lens.principal == camera.lens.principal;
        (stays || x.hypot(y) <= FARTHEST_PRINCIPAL * changed.focal_length()).then_some(changed)
    }
}
