//! What other sensors know of the pose.

use ransac_pose::Gravity;

use crate::pose::rp_pose;

/// One direction known in both frames, as from an IMU. The lengths do not matter.
#[repr(C)]
pub struct rp_gravity {
    /// In the camera's or the rig's frame.
    pub in_camera: [f64; 3],
    pub in_world: [f64; 3],
    /// How far off it may be, in radians, or 0 for the default of 2 degrees.
    pub tolerance: f64,
    /// Whether the pose must agree with it exactly.
    pub fixed: bool,
}

/// A measurement of the camera's centre in the world, as from GPS.
#[repr(C)]
pub struct rp_position_prior {
    pub center: [f64; 3],
    pub covariance: [[f64; 3]; 3],
}

/// A measurement of the whole pose, as from a filter.
#[repr(C)]
pub struct rp_pose_prior {
    pub camera_from_world: rp_pose,
    /// As in rp_estimate, with infinity on the diagonal for what is unknown.
    pub covariance: [[f64; 6]; 6],
}

impl From<&rp_gravity> for Gravity {
    fn from(given: &rp_gravity) -> Self {
        let gravity = Self::new(given.in_camera.into(), given.in_world.into()).fixed(given.fixed);
        if given.tolerance == 0.0 { gravity } else { gravity.tolerance(given.tolerance) }
    }
}
