//! The entry points, and one short plan for each kind of problem.

mod bend;
mod calls;
mod decide;
mod edges;
mod focal;
mod lens;
mod memory;
mod minima;
mod near;
mod objects;
mod robust;
mod run;
mod trusted;

use std::fmt;

use crate::geometry::Pose;
use crate::problem::{Error, Estimate, Options, Problem};
pub use calls::*;
use memory::Memory;
use run::Job;

/// Options and working memory, for callers that estimate at every frame.
///
/// Once it has seen a problem as large, a call that returns a pose allocates nothing, but for a hard search among more
/// than 8,192 matches. It keeps its memory until it is dropped. Each result has the bits of the same call on
/// [`Problem`], whatever came before.
///
/// ```
/// use ransac_pose::{Camera, Estimator, Options, Problem};
///
/// let camera: Camera = "SIMPLE_PINHOLE 640 480 500 320 240".parse()?;
/// let points = [[0.0, 0.0, 5.0], [1.0, 0.0, 4.0], [0.0, 1.0, 6.0], [-1.0, -1.0, 5.0], [2.0, 1.0, 7.0]];
/// let mut estimator = Estimator::new(Options::new().max_error(4.0));
/// for shift in [0.0, 0.1, 0.2] {
///     let pixels = points.map(|[x, y, z]| [320.0 + 500.0 * (x - shift) / z, 240.0 + 500.0 * y / z]);
///     let found = estimator.estimate(&Problem::new(&pixels, &points, &camera))?;
///     assert!((found.camera_from_world.center().x - shift).abs() < 1e-9);
/// }
/// # Ok::<(), ransac_pose::Error>(())
/// ```
pub struct Estimator {
    options: Options,
    memory: Box<Memory>,
}

impl Estimator {
    /// An estimator that has seen no problem yet.
    #[must_use]
    pub fn new(options: Options) -> Self {
        Self { options, memory: Box::default() }
    }

    /// The options.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// Changes the options, and keeps the memory.
    pub fn set_options(&mut self, options: Options) {
        self.options = options;
    }

    /// As [`Problem::estimate`].
    ///
    /// # Errors
    /// As there.
    pub fn estimate(&mut self, problem: &Problem<'_>) -> Result<&Estimate, Error> {
        self.run(problem, Job::Estimate(Default::default()))
    }

    /// As [`Problem::solve_pnp`].
    ///
    /// # Errors
    /// As there.
    pub fn solve_pnp(&mut self, problem: &Problem<'_>) -> Result<&Estimate, Error> {
        self.run(problem, Job::Trust)
    }

    /// As [`Problem::refine`].
    ///
    /// # Errors
    /// As there.
    pub fn refine(&mut self, problem: &Problem<'_>, camera_from_world: Pose) -> Result<&Estimate, Error> {
        self.run(&problem.initial_pose(camera_from_world), Job::Refine)
    }

    /// As [`Problem::estimate_poses`].
    ///
    /// # Errors
    /// As there.
    pub fn estimate_poses(&mut self, problem: &Problem<'_>, max_poses: Option<usize>) -> Result<&[Estimate], Error> {
        let count = self.memory.find_objects(problem, &self.options, max_poses)?;
        Ok(&self.memory.objects[..count])
    }

    fn run(&mut self, problem: &Problem<'_>, job: Job<'_>) -> Result<&Estimate, Error> {
        self.memory.reserve_results(problem);
        self.memory.run(problem, &self.options, job, pose_lanes::level()).map(|()| &self.memory.estimate)
    }
}

impl Default for Estimator {
    fn default() -> Self {
        Self::new(Options::new())
    }
}

impl fmt::Debug for Estimator {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Estimator").field("options", &self.options).finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::for_each_case;

    #[test]
    fn every_level_finds_the_pose_and_reports_its_plain_errors() {
        let mut memory = Box::<Memory>::default();
        for_each_case(|case, matches| {
            let options = Options::new().max_error(matches.threshold);
            let result = memory.run(matches.problem, &options, Job::Estimate(Default::default()), matches.level);
            if matches.len() >= 15 {
                result.unwrap();
                assert!(memory.estimate.camera_from_world.angle_to(&case.truth) < 0.02);
                for (row, &error) in memory.estimate.errors.iter().enumerate() {
                    let expected = case.error_under(&memory.estimate.camera_from_world, row);
                    assert!(error == expected || (error - expected).abs() < 1e-8, "{error} against {expected}");
                }
            }
        });
    }
}
