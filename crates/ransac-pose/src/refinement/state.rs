//! What the final refinement changes, and how a step changes it.

use nalgebra::Vector3;

use super::intrinsics::Intrinsics;
use crate::geometry::camera::view::{Optics, View};
use crate::geometry::math::small_turn;
use crate::geometry::{Camera, Hypothesis, Pose};
use crate::matches::Matches;
use crate::problem::{POSE_UNKNOWNS, Unknowns};

#[derive(Clone)]
pub struct State {
    /// In the matches' frame.
    pub pose: Pose,
    /// Where intrinsics are estimated, the camera that replaces the problem's.
    pub camera: Option<Camera>,
}

impl State {
    pub fn new(matches: &Matches<'_>, unknowns: Unknowns, hypothesis: &Hypothesis) -> Self {
        let camera = if unknowns.has_intrinsics() { matches.problem.camera() } else { None };
        let camera = camera.map(|camera| camera.zoomed(hypothesis.zoom).unwrap_or_else(|| camera.clone()));
        Self { pose: hypothesis.camera_from_world().renormalized(), camera }
    }

    pub fn with_pose(&self, pose: Pose) -> Self {
        Self { pose, camera: self.camera.clone() }
    }

    /// The nearest that a hypothesis can say: the pose and the focal length.
    pub fn hypothesis(&self, matches: &Matches<'_>) -> Hypothesis {
        let zoom = |own: &Camera| Some(own.focal_length() / matches.problem.camera()?.focal_length());
        Hypothesis::new(self.pose).with_zoom(self.camera.as_ref().and_then(zoom).unwrap_or(1.0))
    }

    pub fn view<'a>(&'a self, matches: &'a Matches<'a>, number: usize) -> View<'a> {
        let view = matches.reader().view(number);
        self.camera.as_ref().map_or(view, |camera| View { optics: Optics::Lens(&camera.lens), ..view })
    }

    /// None if the step leaves the valid cameras.
    pub fn stepped(&self, pivot: &Vector3<f64>, intrinsics: &Intrinsics, step: &[f64]) -> Option<Self> {
        let (turn, shift) = (Vector3::new(step[0], step[1], step[2]), Vector3::new(step[3], step[4], step[5]));
        let camera = match &self.camera {
            Some(camera) => Some(intrinsics.changed(camera, &step[POSE_UNKNOWNS..])?),
            None => None,
        };
        Some(Self { pose: self.pose.nudged(pivot, &small_turn(turn), &shift), camera })
    }
}
