//! What tests ask of a call's result.

use nalgebra::Vector6;
use ransac_pose::{Error, Estimate, Pose, Refusal};

/// Why there is no pose, if there is none. Panics on any other error.
pub fn refusal(result: Result<Estimate, Error>) -> Option<Refusal> {
    match result {
        Ok(_) => None,
        Err(Error::NoPose(refused)) => Some(refused.reason),
        Err(error) => panic!("{error}"),
    }
}

/// Whether the truth lies in the estimate's 95% region.
pub fn holds(estimate: &Estimate, truth: &Pose) -> bool {
    const CHI_SQUARED_95: f64 = 12.592;
    let pose = estimate.camera_from_world;
    let turn = nalgebra::UnitQuaternion::from(truth.rotation * pose.rotation.inverse()).scaled_axis();
    let offset = Vector6::from_iterator(turn.iter().chain(&(truth.center() - pose.center())).copied());
    estimate.covariance.cholesky().is_some_and(|factor| offset.dot(&factor.solve(&offset)) < CHI_SQUARED_95)
}
