//! Rigid motions.

use nalgebra::{Rotation3, SMatrix};
use ransac_pose::Pose;

use crate::pointers::{required, write_numbers};
use crate::status::{Failure, guarded, rp_status};

/// A rigid motion: x goes to rotation x + translation. The translation is not the camera's position.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct rp_pose {
    /// Indexed by row, then column.
    pub rotation: [[f64; 3]; 3],
    pub translation: [f64; 3],
}

/// nalgebra's own conversion takes columns.
pub fn from_rows<const N: usize>(rows: [[f64; N]; N]) -> SMatrix<f64, N, N> {
    SMatrix::<f64, N, N>::from(rows).transpose()
}

impl From<&rp_pose> for Pose {
    fn from(pose: &rp_pose) -> Self {
        Self::new(Rotation3::from_matrix_unchecked(from_rows(pose.rotation)), pose.translation.into())
    }
}

impl From<&Pose> for rp_pose {
    fn from(pose: &Pose) -> Self {
        Self { rotation: pose.rotation.matrix().transpose().into(), translation: pose.translation.into() }
    }
}

/// Writes the 3 coordinates of the camera's position in the world.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rp_pose_center(camera_from_world: Option<&rp_pose>, center: *mut f64) -> rp_status {
    // SAFETY: the caller promises room for three numbers.
    guarded(|| unsafe { write_numbers("center", center, rigid(camera_from_world)?.center().into()) })
}

/// Writes the rotation as the 4 numbers of a unit quaternion, scalar first as in COLMAP.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rp_pose_quaternion(pose: Option<&rp_pose>, wxyz: *mut f64) -> rp_status {
    guarded(|| {
        let quaternion = rigid(pose)?.quaternion();
        // SAFETY: the caller promises room for four numbers.
        unsafe { write_numbers("wxyz", wxyz, [quaternion.w, quaternion.i, quaternion.j, quaternion.k]) }
    })
}

fn rigid(pose: Option<&rp_pose>) -> Result<Pose, Failure> {
    let pose = Some(Pose::from(required("the pose", pose)?)).filter(Pose::is_rigid);
    pose.ok_or_else(|| Failure::invalid("the pose must be a rotation and a finite translation"))
}
