//! A realistic camera of every model.

use ransac_pose::Camera;

/// The Python tests read the same file, and compare each camera with pycolmap or OpenCV.
pub fn every_model() -> Vec<Camera> {
    include_str!("../fixtures/cameras.txt").lines().map(|line| line.parse().expect("a valid camera")).collect()
}
