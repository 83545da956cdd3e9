//! One call's arguments, held so that they can be solved with the interpreter released.

use std::time::Duration;

use nalgebra::Matrix3;
use numpy::{PyArrayDyn, PyArrayMethods};
use pyo3::exceptions::{PyOverflowError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};
use ransac_pose::{Error, Estimate, Gravity, Options, Pose, Problem, RigCamera};

use crate::arrays::{Floats, PoseRows, flat, pose};
use crate::camera::Camera;
use crate::package::{self, converted, rows};
use crate::value_error;

type Array = Py<PyArrayDyn<f64>>;

#[pyclass(frozen, module = "ransac_pose._native")]
pub struct Query {
    /// Observations, points, scores, weights and pixel covariances.
    arrays: [Option<Array>; 5],
    /// Empty for bearings.
    cameras: Vec<Py<Camera>>,
    /// A lone camera, as the package's class.
    pub camera: Option<Py<PyAny>>,
    hints: Hints,
    pub options: Options,
}

#[derive(Default)]
struct Hints {
    /// Each match's camera, and each camera's pose on the rig.
    rig: Option<(Vec<usize>, Vec<PoseRows>)>,
    gravity: Option<([f64; 3], [f64; 3])>,
    gravity_tolerance: Option<f64>,
    fix_gravity: bool,
    position_prior: Option<([f64; 3], [[f64; 3]; 3])>,
    initial_pose: Option<Pose>,
    refined_pose: Option<Pose>,
}

#[pymethods]
impl Query {
    #[new]
    #[pyo3(signature = (observations, points, cameras, keywords, rig=None, refined_pose=None))]
    fn new(
        observations: &Bound<'_, PyAny>,
        points: &Bound<'_, PyAny>,
        cameras: &Bound<'_, PyTuple>,
        keywords: &Bound<'_, PyDict>,
        rig: Option<(Vec<usize>, Vec<PoseRows>)>,
        refined_pose: Option<PoseRows>,
    ) -> PyResult<Self> {
        let (name, width) = if cameras.is_empty() && rig.is_none() { ("bearings", 3) } else { ("points2d", 2) };
        let arrays =
            [Some(rows(name, observations, &[width])?), Some(rows("points3d", points, &[3])?), None, None, None];
        let hints = Hints { rig, refined_pose: refined_pose.map(pose), ..Hints::default() };
        let mut query = Self { arrays, cameras: Vec::new(), camera: None, hints, options: Options::new() };
        for camera in cameras {
            let (camera, inner) = package::camera(&camera)?;
            query.cameras.push(inner);
            query.camera = query.hints.rig.is_none().then(|| camera.unbind());
        }
        for (key, value) in keywords.iter().filter(|(_, value)| !value.is_none()) {
            let name: &str = key.extract()?;
            query.set(name, &value).map_err(|error| named(name, &value, error))?;
        }
        if query.hints.fix_gravity && query.hints.gravity.is_none() {
            return Err(value_error("fix_gravity needs gravity"));
        }
        Ok(query)
    }
}

/// Python's own conversion errors do not say which argument is meant.
fn named(name: &str, value: &Bound<'_, PyAny>, error: PyErr) -> PyErr {
    let py = value.py();
    if error.is_instance_of::<PyOverflowError>(py) {
        value_error(format!("{name} must be from 0 to 2**64 - 1, not {value}"))
    } else if error.is_instance_of::<PyTypeError>(py) && !error.value(py).to_string().contains(name) {
        PyTypeError::new_err(format!("{name}: {}", error.value(py)))
    } else {
        error
    }
}

impl Query {
    fn set(&mut self, name: &str, value: &Bound<'_, PyAny>) -> PyResult<()> {
        match name {
            "scores" => self.arrays[2] = Some(rows(name, value, &[])?),
            "weights" => self.arrays[3] = Some(rows(name, value, &[])?),
            "pixel_covariances" => self.arrays[4] = Some(rows(name, value, &[2, 2])?),
            "gravity" => self.hints.gravity = Some(converted(name, value)?.extract()?),
            "gravity_tolerance_deg" => self.hints.gravity_tolerance = Some(value.extract::<f64>()?.to_radians()),
            "fix_gravity" => self.hints.fix_gravity = value.is_truthy()?,
            "position_prior" => self.hints.position_prior = Some(converted(name, value)?.extract()?),
            "initial_pose" => self.hints.initial_pose = Some(pose(converted(name, value)?.extract()?)),
            _ => self.options = with_option(std::mem::take(&mut self.options), name, value)?,
        }
        Ok(())
    }

    /// Guards the arrays against writers in other native code.
    pub fn borrow<'py>(&self, py: Python<'py>) -> PyResult<[Option<Floats<'py>>; 5]> {
        let mut guards = [const { None }; 5];
        for (guard, array) in guards.iter_mut().zip(&self.arrays) {
            *guard = array.as_ref().map(|array| array.bind(py).try_readonly()).transpose()?;
        }
        Ok(guards)
    }

    /// Needs no interpreter. `arrays` are the [`slices`] of what [`borrow`](Self::borrow) gave.
    pub fn solve(
        &self,
        [observations, points, scores, weights, covariances]: Slices<'_>,
        options: &Options,
    ) -> Result<Estimate, Error> {
        let (observations, points, hints) =
            (observations.unwrap_or_default(), points.unwrap_or_default().as_chunks().0, &self.hints);
        let mounts = hints.rig.iter().flat_map(|(_, mounts)| mounts);
        let rig: Vec<_> = self
            .cameras
            .iter()
            .zip(mounts)
            .map(|(camera, &mount)| RigCamera::new(&camera.get().0, pose(mount)))
            .collect();
        let mut problem = match (&hints.rig, self.cameras.first()) {
            (Some((indices, _)), _) => Problem::rig(observations.as_chunks().0, points, indices, &rig),
            (None, Some(camera)) => Problem::new(observations.as_chunks().0, points, &camera.get().0),
            (None, None) => Problem::from_bearings(observations.as_chunks().0, points),
        };
        problem = scores.map_or(problem, |scores| problem.scores(scores));
        problem = weights.map_or(problem, |weights| problem.weights(weights));
        problem = covariances.map_or(problem, |all| problem.pixel_covariances(all.as_chunks().0.as_chunks().0));
        problem = hints.initial_pose.map_or(problem, |guess| problem.initial_pose(guess));
        if let Some((in_camera, in_world)) = hints.gravity {
            let gravity = Gravity::new(in_camera.into(), in_world.into()).fixed(hints.fix_gravity);
            problem =
                problem.gravity(hints.gravity_tolerance.map_or(gravity, |tolerance| gravity.tolerance(tolerance)));
        }
        if let Some((center, covariance)) = hints.position_prior {
            problem = problem.position_prior(center.into(), Matrix3::from(covariance).transpose());
        }
        match hints.refined_pose {
            Some(start) => problem.refine(start, options),
            None => problem.estimate(options),
        }
    }
}

pub type Slices<'a> = [Option<&'a [f64]>; 5];

pub fn slices<'a>(guards: &'a [Option<Floats<'_>>; 5]) -> PyResult<Slices<'a>> {
    let mut slices = [None; 5];
    for (slice, guard) in slices.iter_mut().zip(guards) {
        *slice = guard.as_ref().map(flat).transpose()?;
    }
    Ok(slices)
}

fn with_option(options: Options, name: &str, value: &Bound<'_, PyAny>) -> PyResult<Options> {
    Ok(match name {
        "max_error" => options.max_error(value.extract()?),
        "seed" => options.seed(value.extract()?),
        "estimate_focal" => options.estimate_focal(value.is_truthy()?),
        "refine_principal_point" => options.refine_principal_point(value.is_truthy()?),
        "refine_distortion" => options.refine_distortion(value.is_truthy()?),
        "confidence" => options.confidence(value.extract()?),
        "min_iterations" => options.min_iterations(value.extract()?),
        "max_iterations" => options.max_iterations(value.extract()?),
        "time_limit" => match value.extract::<f64>()? {
            seconds if seconds >= 0.0 => {
                options.time_limit(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
            }
            seconds => return Err(value_error(format!("time_limit must be zero or more seconds, not {seconds}"))),
        },
        "sampler" => options.sampling(value.extract::<&str>()?.parse().map_err(value_error)?),
        "scorer" => options.scoring(value.extract::<&str>()?.parse().map_err(value_error)?),
        "early_rejection" => options.early_rejection(value.is_truthy()?),
        "local_optimization" => options.local_optimization(value.is_truthy()?),
        "loss" => options.loss(value.extract::<&str>()?.parse().map_err(value_error)?),
        "loss_scale" => options.loss_scale(value.extract()?),
        "max_false_alarms" => options.max_false_alarms(value.extract()?),
        _ => return Err(PyTypeError::new_err("there is no such option; ransac_pose.Options lists them")),
    })
}
