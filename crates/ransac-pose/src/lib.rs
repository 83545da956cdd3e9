//! A camera's pose from noisy 2D-3D matches, most of which may be wrong.
//!
//! ```
//! use ransac_pose::{Camera, Options, estimate_absolute_pose};
//!
//! let camera: Camera = "SIMPLE_PINHOLE 640 480 500 320 240".parse()?;
//! let points = [[0.0, 0.0, 5.0], [1.0, 0.0, 4.0], [0.0, 1.0, 6.0], [-1.0, -1.0, 5.0], [2.0, 1.0, 7.0], [1.0, 1.0, 3.0]];
//! let mut pixels = points.map(|[x, y, z]| [320.0 + 500.0 * x / z, 240.0 + 500.0 * y / z]);
//! pixels[5] = [20.0, 30.0]; // a wrong match
//!
//! let estimate = estimate_absolute_pose(&pixels, &points, &camera, &Options::new().max_error(4.0))?;
//! assert_eq!(estimate.inliers, [true, true, true, true, true, false]);
//! assert!(estimate.camera_from_world.center().coords.norm() < 1e-9);
//! # Ok::<(), ransac_pose::Error>(())
//! ```
//!
//! A pose takes the world to the camera, `x_cam = R x_world + t`, with x right, y down and z forward. Where the
//! matches support no trustworthy pose, the result is [`Error::NoPose`].
//!
//! [`Problem`] takes rigs, bearings, scores, gravity and priors, and [`Options`] the settings. The loop's parts can
//! be replaced through [`stages`].
//!
//! # Features
//! - `rayon` (default): `estimate_batch`, for many queries on all cores.
//! - `serde`: `Serialize` and `Deserialize` for poses, cameras and estimates.

// A match passes through input, matches, search (sampler, solver, scorer, refiner), refinement and verdict.
mod camera;
mod error;
mod estimate;
mod hypothesis;
mod input;
mod input_error;
mod matches;
mod math;
mod pipeline;
mod pose;
mod refinement;
mod refiner;
mod sampler;
mod scorer;
mod search;
mod solver;
pub mod stages;
#[cfg(test)]
mod testing;
mod verdict;

pub use camera::{Camera, CameraModel, Projection};
pub use error::{Error, NoPose, Refusal};
pub use estimate::{Estimate, StopReason};
pub use input::{Gravity, Loss, Options, Problem, RigCamera, Sampling, Scoring};
pub use input_error::{InputError, MAX_MATCHES};
use p3p_core::lanes::level;
use pipeline::Pipeline;
pub use pose::Pose;
use stages::Stages;

/// The minimal solvers for rigs, gravity and an unknown focal length. P3P is the crate `p3p-core`.
pub mod minimal {
    pub use crate::solver::{generalized_p3p, gravity_p2p, p4pf};
}

/// Finds the pose of a camera that sees `points3d` at the pixels `points2d`. The [crate's page](crate) has an example.
///
/// # Errors
/// As [`Problem::estimate`].
pub fn estimate_absolute_pose(
    points2d: &[[f64; 2]],
    points3d: &[[f64; 3]],
    camera: &dyn Projection,
    options: &Options,
) -> Result<Estimate, Error> {
    Problem::new(points2d, points3d, camera).estimate(options)
}

/// Estimates many problems on rayon's current thread pool. Each result is that of [`Problem::estimate`], bit for bit.
///
/// ```
/// # use ransac_pose::{Camera, Options, Problem, estimate_batch};
/// # let camera: Camera = "SIMPLE_PINHOLE 640 480 500 320 240".parse()?;
/// # let points = [[0.0, 0.0, 5.0], [1.0, 0.0, 4.0], [0.0, 1.0, 6.0], [-1.0, -1.0, 5.0], [2.0, 1.0, 7.0]];
/// # let pixels = points.map(|[x, y, z]| [320.0 + 500.0 * x / z, 240.0 + 500.0 * y / z]);
/// let problems = [Problem::new(&pixels, &points, &camera), Problem::new(&[], &[], &camera)];
/// let results = estimate_batch(&problems, &Options::new());
/// assert!(results[0].is_ok() && results[1].is_err());
/// # Ok::<(), ransac_pose::Error>(())
/// ```
#[cfg(feature = "rayon")]
#[must_use]
pub fn estimate_batch(problems: &[Problem<'_>], options: &Options) -> Vec<Result<Estimate, Error>> {
    use rayon::prelude::*;
    // Queries differ a hundredfold in cost, so each is a job of its own.
    problems.par_iter().with_max_len(1).map(|problem| problem.estimate(options)).collect()
}

impl Problem<'_> {
    /// Searches for the pose, refines it and judges it.
    ///
    /// ```
    /// # use ransac_pose::{Camera, Options, Problem};
    /// # let camera: Camera = "SIMPLE_PINHOLE 640 480 500 320 240".parse()?;
    /// # let points = [[0.0, 0.0, 5.0], [1.0, 0.0, 4.0], [0.0, 1.0, 6.0], [-1.0, -1.0, 5.0], [2.0, 1.0, 7.0]];
    /// # let pixels = points.map(|[x, y, z]| [320.0 + 500.0 * x / z, 240.0 + 500.0 * y / z]);
    /// let scores = [0.9, 0.2, 0.7, 0.8, 0.4];
    /// let estimate = Problem::new(&pixels, &points, &camera).scores(&scores).estimate(&Options::new())?;
    /// assert_eq!(estimate.num_inliers(), 5);
    /// # Ok::<(), ransac_pose::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::NoPose`] if the matches support no trustworthy pose, [`Error::InvalidInput`] if the call is wrong,
    /// and [`Error::Cancelled`] if the options cancel it.
    pub fn estimate(&self, options: &Options) -> Result<Estimate, Error> {
        self.estimate_with(options, Stages::new())
    }

    /// The same with some stages of the search replaced. [`stages`] has an example.
    ///
    /// # Errors
    /// As [`estimate`](Self::estimate).
    pub fn estimate_with(&self, options: &Options, stages: Stages<'_>) -> Result<Estimate, Error> {
        Pipeline::new(options, stages, level()).estimate(self)
    }

    /// Refines a pose and judges it, with no search. Wrong matches may be among the right ones.
    ///
    /// ```
    /// # use ransac_pose::{Camera, Options, Pose, Problem};
    /// # let camera: Camera = "SIMPLE_PINHOLE 640 480 500 320 240".parse()?;
    /// # let points = [[0.0, 0.0, 5.0], [1.0, 0.0, 4.0], [0.0, 1.0, 6.0], [-1.0, -1.0, 5.0], [2.0, 1.0, 7.0]];
    /// # let pixels = points.map(|[x, y, z]| [320.0 + 500.0 * x / z, 240.0 + 500.0 * y / z]);
    /// let rough = Pose::from(nalgebra::Isometry3::translation(0.2, 0.0, 0.1));
    /// let estimate = Problem::new(&pixels, &points, &camera).refine(rough, &Options::new())?;
    /// assert!(estimate.camera_from_world.translation.norm() < 1e-9);
    /// # Ok::<(), ransac_pose::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`estimate`](Self::estimate).
    pub fn refine(&self, camera_from_world: Pose, options: &Options) -> Result<Estimate, Error> {
        Pipeline::new(options, Stages::new(), level()).refine(&self.initial_pose(camera_from_world))
    }
}
