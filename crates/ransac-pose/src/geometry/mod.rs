//! Poses, cameras and the mathematics under them. Nothing here knows of matches.

pub mod camera;
mod clock;
mod hypothesis;
mod input_error;
pub mod math;
mod pose;

pub use camera::{Camera, CameraModel, Projection};
pub use clock::Deadline;
pub use hypothesis::Hypothesis;
pub use input_error::{InputError, MAX_MATCHES};
pub use pose::Pose;
