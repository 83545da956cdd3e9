//! What the final refinement changes, and how a step changes it.

use nalgebra::Vector3;

use crate::geometry::Hypothesis;
use crate::geometry::camera::view::{Optics, View};
use crate::geometry::math::small_turn;
use crate::geometry::{Camera, Pose};
use crate::matches::Matches;
use crate::problem::Options;

/// A turn and a shift. Any free intrinsics follow them among the unknowns.
pub const POSE_UNKNOWNS: usize = 6;

#[derive(Clone)]
pub struct State {
    /// In the matches' frame.
    pub pose: Pose,
    /// Where intrinsics are estimated, the camera that replaces the problem's.
    pub camera: Option<Camera>,
}

impl State {
    pub fn new(matches: &Matches<'_>, options: &Options, hypothesis: &Hypothesis) -> Self {
        let camera = matches.problem.camera().filter(|_| options.changes_intrinsics());
        let camera = camera.map(|camera| camera.zoomed(hypothesis.zoom).unwrap_or_else(|| camera.clone()));
        Self { pose: hypothesis.camera_from_world().renormalized(), camera }
    }

    /// The nearest that a hypothesis can say: the pose and the focal length.
    pub fn hypothesis(&self, matches: &Matches<'_>) -> Hypothesis {
        let cameras = self.camera.as_ref().zip(matches.problem.camera());
        Hypothesis::new(self.pose)
            .with_zoom(cameras.map_or(1.0, |(own, given)| own.focal_length() / given.focal_length()))
    }

    pub fn view<'a>(&self, matches: &Matches<'a>, index: usize) -> View<'a> {
        let view = matches.views[index];
        self.camera.as_ref().map_or(view, |camera| View { optics: Optics::Lens(camera.lens), ..view })
    }

    /// None if the step leaves the valid cameras.
    pub fn stepped(&self, pivot: &Vector3<f64>, intrinsics: &[Intrinsic], step: &[f64]) -> Option<Self> {
        let turn = small_turn(Vector3::from_column_slice(&step[..3]));
        let pose = self.pose.nudged(pivot, &turn, &Vector3::from_column_slice(&step[3..POSE_UNKNOWNS]));
        let camera = match &self.camera {
            Some(camera) => Some(Intrinsic::changed(camera, intrinsics, &step[POSE_UNKNOWNS..])?),
            None => None,
        };
        Some(Self { pose, camera })
    }
}

/// An unknown of the camera.
#[derive(Clone, Copy)]
pub enum Intrinsic {
    /// The relative change of its focal lengths. It is not a logarithm, so that the valley along which the distance
    /// and a plane's tilt grow with them is straight.
    Zoom,
    /// The parameter of this index.
    Parameter(usize),
}

impl Intrinsic {
    pub fn free(state: &State, options: &Options) -> Vec<Self> {
        let Some(camera) = &state.camera else { return Vec::new() };
        let principal = camera.model().focal_count();
        let is_free = |index: &usize| {
            if *index < principal + 2 { options.refine_principal_point } else { options.refine_distortion }
        };
        let parameters = (principal..camera.params().len()).filter(is_free).map(Self::Parameter);
        options.estimate_focal.then_some(Self::Zoom).into_iter().chain(parameters).collect()
    }

    pub fn changed(camera: &Camera, intrinsics: &[Self], changes: &[f64]) -> Option<Camera> {
        camera.edited(|params| {
            for (intrinsic, change) in intrinsics.iter().zip(changes) {
                match *intrinsic {
                    Self::Zoom => {
                        params[..camera.model().focal_count()].iter_mut().for_each(|focal| *focal *= 1.0 + change)
                    }
                    Self::Parameter(index) => params[index] += change,
                }
            }
        })
    }
}
