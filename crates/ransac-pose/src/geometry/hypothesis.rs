//! A pose on trial.

use nalgebra::{Matrix3, Rotation3, Vector3};

use crate::geometry::Pose;

/// A candidate pose, from the frame of [`Matches::point`](crate::stages::Matches::point) to the camera or rig.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hypothesis {
    pub(crate) rows: [[f64; 4]; 3],
    pub(crate) zoom: f64,
    pub(crate) aspect: f64,
}

impl Hypothesis {
    /// A pose of the camera as it was given.
    #[must_use]
    pub fn new(camera_from_world: Pose) -> Self {
        Self::from_rows(camera_from_world.rows())
    }

    /// The same pose, with the camera's focal length multiplied by `zoom`.
    #[must_use]
    pub fn with_zoom(self, zoom: f64) -> Self {
        Self { zoom, ..self }
    }

    /// The same pose, with the camera's vertical focal length multiplied by `aspect` on top of the zoom.
    #[must_use]
    pub fn with_aspect(self, aspect: f64) -> Self {
        Self { aspect, ..self }
    }

    /// The pose.
    #[must_use]
    pub fn camera_from_world(&self) -> Pose {
        let rotation = Rotation3::from_matrix_unchecked(Matrix3::from_fn(|row, column| self.rows[row][column]));
        Pose::new(rotation, Vector3::from_fn(|row, _| self.rows[row][3]))
    }

    /// The factor on the focal length. 1 unless that is estimated.
    #[must_use]
    pub fn zoom(&self) -> f64 {
        self.zoom
    }

    /// The further factor on the vertical focal length. 1 unless the two are estimated apart.
    #[must_use]
    pub fn aspect(&self) -> f64 {
        self.aspect
    }

    #[inline(always)]
    pub(crate) fn from_rows(rows: [[f64; 4]; 3]) -> Self {
        Self { rows, zoom: 1.0, aspect: 1.0 }
    }

    /// `diag(zoom, zoom * aspect, 1) [R | t]`, which takes a point to its ray in the camera as given.
    #[inline(always)]
    pub(crate) fn projection(&self) -> [[f64; 4]; 3] {
        let ([[a, b, c, d], [e, f, g, h], third], x, y) = (self.rows, self.zoom, self.zoom * self.aspect);
        [[a * x, b * x, c * x, d * x], [e * y, f * y, g * y, h * y], third]
    }
}
