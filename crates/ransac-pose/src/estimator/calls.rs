//! The entry points that need no estimator of the caller's.

use pose_lanes::level;

use super::pipeline::Pipeline;
use crate::geometry::{Pose, Projection};
use crate::problem::{Error, Estimate, Options, Problem};
use crate::search::stages::Stages;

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

    /// The same with some stages of the search replaced. [`stages`](crate::stages) has an example.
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
