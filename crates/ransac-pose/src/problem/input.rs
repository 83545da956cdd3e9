//! One image's matches, and all else that is known of it.

use std::fmt;

use nalgebra::{Matrix3, Point3};

use super::{Gravity, PositionPrior};
use crate::geometry::{Pose, Projection};

/// The matches of one image or rig, borrowed, with anything else that is known of them.
///
/// A row with NaN or infinity is an outlier, and keeps its place in the results. Nothing is checked until
/// [`estimate`](Self::estimate) or [`refine`](Self::refine).
#[derive(Clone, Copy)]
#[must_use]
pub struct Problem<'a> {
    pub(crate) observations: Observations<'a>,
    pub(crate) points: &'a [[f64; 3]],
    pub(crate) cameras: Cameras<'a>,
    pub(crate) scores: Option<&'a [f64]>,
    pub(crate) weights: Option<&'a [f64]>,
    pub(crate) pixel_covariances: Option<&'a [[[f64; 2]; 2]]>,
    pub(crate) gravity: Option<Gravity>,
    pub(crate) initial_pose: Option<Pose>,
    pub(crate) position_prior: Option<PositionPrior>,
}

#[derive(Clone, Copy)]
pub enum Observations<'a> {
    Pixels(&'a [[f64; 2]]),
    Bearings(&'a [[f64; 3]]),
}

#[derive(Clone, Copy)]
pub enum Cameras<'a> {
    One(&'a dyn Projection),
    Rig { indices: &'a [usize], cameras: &'a [RigCamera<'a>] },
    None,
}

/// A camera and its known place on a rig.
#[derive(Clone, Copy)]
pub struct RigCamera<'a> {
    pub(crate) camera: &'a dyn Projection,
    pub(crate) camera_from_rig: Pose,
}

impl<'a> RigCamera<'a> {
    /// The pose's translation is in the world's units.
    pub fn new(camera: &'a dyn Projection, camera_from_rig: Pose) -> Self {
        Self { camera, camera_from_rig }
    }
}

impl<'a> Problem<'a> {
    /// Pixels of one camera, and the world points that they may show.
    pub fn new(points2d: &'a [[f64; 2]], points3d: &'a [[f64; 3]], camera: &'a dyn Projection) -> Self {
        Self::plain(Observations::Pixels(points2d), points3d, Cameras::One(camera))
    }

    /// Directions in the camera's frame, of any length. `max_error` and the errors are then angles, in radians.
    pub fn from_bearings(bearings: &'a [[f64; 3]], points3d: &'a [[f64; 3]]) -> Self {
        Self::plain(Observations::Bearings(bearings), points3d, Cameras::None)
    }

    /// Pixels of several cameras that move as one. Row `i` was seen by `cameras[camera_indices[i]]`, and the pose
    /// found is the rig's.
    pub fn rig(
        points2d: &'a [[f64; 2]],
        points3d: &'a [[f64; 3]],
        camera_indices: &'a [usize],
        cameras: &'a [RigCamera<'a>],
    ) -> Self {
        Self::plain(Observations::Pixels(points2d), points3d, Cameras::Rig { indices: camera_indices, cameras })
    }

    /// How likely each match is to be right: higher is better, in any order and on any scale. They speed the search
    /// up, and cannot make a smaller consensus win.
    pub fn scores(self, scores: &'a [f64]) -> Self {
        Self { scores: Some(scores), ..self }
    }

    /// Each match's inverse variance in the final refinement, on any scale. A match of weight 0 takes no part in the
    /// estimate, though it still gets an error and may be an inlier.
    pub fn weights(self, weights: &'a [f64]) -> Self {
        Self { weights: Some(weights), ..self }
    }

    /// Each pixel's covariance in the final refinement. Their common scale is taken from the residuals.
    pub fn pixel_covariances(self, pixel_covariances: &'a [[[f64; 2]; 2]]) -> Self {
        Self { pixel_covariances: Some(pixel_covariances), ..self }
    }

    /// A direction known in both frames.
    pub fn gravity(self, gravity: Gravity) -> Self {
        Self { gravity: Some(gravity), ..self }
    }

    /// A guess, such as the last frame's pose. It is refined and tried first, and does no harm if it is wrong.
    pub fn initial_pose(self, camera_from_world: Pose) -> Self {
        Self { initial_pose: Some(camera_from_world), ..self }
    }

    /// A measurement of the camera's centre in the world, as from GPS, for the final refinement.
    pub fn position_prior(self, center: Point3<f64>, covariance: Matrix3<f64>) -> Self {
        Self { position_prior: Some(PositionPrior { center, covariance }), ..self }
    }

    fn plain(observations: Observations<'a>, points: &'a [[f64; 3]], cameras: Cameras<'a>) -> Self {
        let (scores, weights, pixel_covariances) = (None, None, None);
        Self {
            observations,
            points,
            cameras,
            scores,
            weights,
            pixel_covariances,
            gravity: None,
            initial_pose: None,
            position_prior: None,
        }
    }

    /// A pixel and a zero, or a unit bearing.
    #[inline(always)]
    pub(crate) fn observed(&self, row: usize) -> [f64; 3] {
        match self.observations {
            Observations::Pixels(pixels) => [pixels[row][0], pixels[row][1], 0.0],
            Observations::Bearings(bearings) => {
                let bearing = nalgebra::Vector3::from(bearings[row]);
                (bearing / bearing.amax()).normalize().into()
            }
        }
    }

    /// Which camera saw this row.
    #[inline(always)]
    pub(crate) fn view_of(&self, row: usize) -> usize {
        if let Cameras::Rig { indices, .. } = self.cameras { indices[row] } else { 0 }
    }

    pub(crate) fn fixed_gravity(&self) -> Option<&Gravity> {
        self.gravity.as_ref().filter(|gravity| gravity.fixed)
    }

    /// The camera, if it is a lone built-in one.
    pub(crate) fn camera(&self) -> Option<&'a crate::geometry::Camera> {
        if let Cameras::One(projection) = self.cameras { projection.as_camera() } else { None }
    }
}

impl fmt::Debug for Problem<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Problem")
            .field("matches", &self.points.len())
            .field("camera", &self.camera())
            .finish_non_exhaustive()
    }
}

impl fmt::Debug for RigCamera<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("RigCamera");
        fields.field("camera", &self.camera.as_camera()).field("camera_from_rig", &self.camera_from_rig).finish()
    }
}
