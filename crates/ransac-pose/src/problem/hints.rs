//! What other sensors know of the pose.

use std::f64::consts::PI;

use nalgebra::{Matrix3, Point3, Vector3};

use crate::geometry::{InputError, Pose};

/// One direction known in both frames, as from an IMU. It makes two matches a sample, where three are needed without.
///
/// ```
/// use nalgebra::Vector3;
/// use ransac_pose::Gravity;
///
/// // A level camera, whose y points down, in a world whose z points up.
/// let gravity = Gravity::new(Vector3::y(), -Vector3::z()).tolerance(1_f64.to_radians());
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Gravity {
    pub(crate) in_camera: Vector3<f64>,
    pub(crate) in_world: Vector3<f64>,
    pub(crate) tolerance: f64,
    pub(crate) fixed: bool,
}

impl Gravity {
    /// The direction in the camera's (or rig's) frame and in the world's. Their lengths do not matter.
    pub fn new(in_camera: Vector3<f64>, in_world: Vector3<f64>) -> Self {
        let unit = |direction: Vector3<f64>| {
            let unit = (direction / direction.amax()).normalize();
            if unit.sum().is_finite() { unit } else { direction }
        };
        Self { in_camera: unit(in_camera), in_world: unit(in_world), tolerance: 2_f64.to_radians(), fixed: false }
    }

    /// How far off the direction may be, in radians. If no trustworthy pose agrees with it that well, the search is
    /// repeated without it. Default: 2°, a phone's accelerometer in a moving hand.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Whether the pose must agree with the direction exactly. Default: false, and the final pose is refined freely.
    pub fn fixed(self, fixed: bool) -> Self {
        Self { fixed, ..self }
    }

    pub(crate) fn agrees_with(&self, camera_from_world: &Pose) -> bool {
        (camera_from_world.rotation * self.in_world).angle(&self.in_camera) <= self.tolerance
    }

    pub(super) fn check(&self) -> Result<(), InputError> {
        for direction in [self.in_camera, self.in_world] {
            InputError::unless(direction.norm().is_normal(), "gravity", "finite and not zero", direction.as_slice())?;
        }
        InputError::unless((0.0..=PI).contains(&self.tolerance), "gravity's tolerance", "from 0 to π", self.tolerance)
    }
}

/// A measurement of the camera's centre in the world.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PositionPrior {
    pub center: Point3<f64>,
    pub covariance: Matrix3<f64>,
}

impl PositionPrior {
    /// The inverse of the covariance, if it is one.
    pub fn information(&self) -> Option<Matrix3<f64>> {
        let symmetric = (self.covariance - self.covariance.transpose()).amax() <= 1e-6 * self.covariance.amax();
        Some(self.covariance.cholesky()?.inverse()).filter(|inverse| symmetric && inverse.sum().is_finite())
    }

    pub(super) fn check(&self) -> Result<(), InputError> {
        let center = self.center.coords;
        InputError::unless(center.sum().is_finite(), "the position prior", "finite", center.as_slice())?;
        let (name, expected) = ("the position prior's covariance", "symmetric and positive definite");
        InputError::unless(self.information().is_some(), name, expected, self.covariance.as_slice())
    }
}
