//! The package's Python side: its classes, and its conversions of unusual input.

use numpy::{PyArray1, PyArrayDyn, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PyList, PyType};
use ransac_pose::{Error, Estimate, Pose};

use crate::arrays::matrix;
use crate::camera::Camera;
use crate::value_error;

macro_rules! class {
    ($py:expr, $name:literal) => {{
        static CLASS: PyOnceLock<Py<PyType>> = PyOnceLock::new();
        CLASS.import($py, "ransac_pose", $name)?
    }};
}

/// An instance with these attributes. Running `__init__` would take longer than a small estimate's search.
macro_rules! instance {
    ($py:expr, $class:literal, $($name:ident: $value:expr),+ $(,)?) => {{
        let class = class!($py, $class);
        let instance = class.call_method1(intern!($py, "__new__"), (class,))?;
        $(instance.setattr(intern!($py, stringify!($name)), $value)?;)+
        instance
    }};
}

/// What the Python side makes of the argument of this name.
pub fn converted<'py>(name: &str, value: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
    static CONVERTED: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    CONVERTED.import(value.py(), "ransac_pose._options", "converted")?.call1((name, value))
}

/// An aligned, C-ordered `float64` array whose rows have this shape.
pub fn rows(name: &str, value: &Bound<'_, PyAny>, shape: &[usize]) -> PyResult<Py<PyArrayDyn<f64>>> {
    let is_ready = |array: &&Bound<'_, PyArrayDyn<f64>>| {
        array.shape().get(1..) == Some(shape) && array.is_c_contiguous() && array.data().is_aligned()
    };
    match value.cast_exact().ok().filter(is_ready) {
        Some(array) => Ok(array.clone().unbind()),
        None => Ok(converted(name, value)?.extract()?),
    }
}

/// The package's `Camera` for a camera of any kind, and the native one inside it.
pub fn camera<'py>(value: &Bound<'py, PyAny>) -> PyResult<(Bound<'py, PyAny>, Py<Camera>)> {
    let py = value.py();
    let camera = match plain_camera(value) {
        Some(camera) => instance!(py, "Camera", _inner: Camera(camera)),
        None if value.is_exact_instance(class!(py, "Camera")) => value.clone(),
        None => converted("camera", value)?,
    };
    let inner = camera.getattr(intern!(py, "_inner"))?.extract()?;
    Ok((camera, inner))
}

/// A valid dict of a name, two integers and a list.
fn plain_camera(value: &Bound<'_, PyAny>) -> Option<ransac_pose::Camera> {
    let (py, dict) = (value.py(), value.cast_exact::<PyDict>().ok()?);
    let [model, width, height, params] =
        [intern!(py, "model"), intern!(py, "width"), intern!(py, "height"), intern!(py, "params")]
            .map(|key| dict.get_item(key).ok().flatten());
    let params: Vec<f64> =
        params?.cast::<PyList>().ok()?.iter().map(|value| value.extract().ok()).collect::<Option<_>>()?;
    ransac_pose::Camera::new(
        model?.extract::<&str>().ok()?.parse().ok()?,
        width?.extract().ok()?,
        height?.extract().ok()?,
        &params,
    )
    .ok()
}

/// The package's `Estimate`, or its exception. `camera` is the one that was given.
pub fn result<'py>(
    py: Python<'py>,
    result: Result<Estimate, Error>,
    camera: Option<&Py<PyAny>>,
) -> PyResult<Bound<'py, PyAny>> {
    match result {
        Ok(found) => estimate(py, found, camera),
        Err(Error::NoPose(refused)) => {
            let (message, reason) = (refused.to_string(), refused.reason.name());
            let best = refused.best.map(|best| estimate(py, *best, camera)).transpose()?;
            Err(PyErr::from_value(class!(py, "NoPoseFound").call1((message, reason, best))?))
        }
        Err(error) => Err(value_error(error)),
    }
}

fn estimate<'py>(py: Python<'py>, found: Estimate, given: Option<&Py<PyAny>>) -> PyResult<Bound<'py, PyAny>> {
    let camera = match found.camera {
        Some(estimated) => Some(instance!(py, "Camera", _inner: Camera(estimated))),
        None => given.map(|camera| camera.bind(py).clone()),
    };
    Ok(instance!(
        py,
        "Estimate",
        pose: pose(py, &found.camera_from_world)?,
        inliers: PyArray1::from_slice(py, &found.inliers),
        errors: PyArray1::from_slice(py, &found.errors),
        covariance: matrix(py, &found.covariance)?,
        alternative: found.alternative.map(|other| pose(py, &other)).transpose()?,
        camera: camera,
        log10_false_alarms: found.log10_false_alarms,
        iterations: found.iterations,
        stop_reason: found.stop_reason.name(),
    ))
}

fn pose<'py>(py: Python<'py>, pose: &Pose) -> PyResult<Bound<'py, PyAny>> {
    Ok(
        instance!(py, "Pose", R: matrix(py, pose.rotation.matrix())?, t: PyArray1::from_slice(py, pose.translation.as_slice())),
    )
}
