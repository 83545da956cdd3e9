//! The package's Python side: its classes, and its conversions of unusual input.

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PyList, PyTuple};
use ransac_pose::CameraModel;

use crate::camera::Camera;
use crate::value_error;

macro_rules! class {
    ($py:expr, $name:literal) => {{
        static CLASS: pyo3::sync::PyOnceLock<Py<pyo3::types::PyType>> = pyo3::sync::PyOnceLock::new();
        CLASS.import($py, "ransac_pose", $name)
    }};
}

/// An instance with these attributes. Running `__init__` would take longer than a small estimate's search.
macro_rules! instance {
    ($py:expr, $class:literal, $($name:ident: $value:expr),+ $(,)?) => {{
        static BLANK: $crate::package::Blank = $crate::package::Blank::of($class);
        let instance = BLANK.make($py)?;
        $(instance.setattr(pyo3::intern!($py, stringify!($name)), $value)?;)+
        instance
    }};
}

pub(crate) use {class, instance};

/// `object.__new__` and its arguments for one of the package's classes, which are made once.
pub struct Blank(&'static str, PyOnceLock<(Py<PyAny>, Py<PyTuple>)>);

impl Blank {
    pub const fn of(class: &'static str) -> Self {
        Self(class, PyOnceLock::new())
    }

    pub fn make<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let (new, arguments) = self.1.get_or_try_init(py, || {
            let arguments = PyTuple::new(py, [py.import("ransac_pose")?.getattr(self.0)?])?;
            PyResult::Ok((py.get_type::<PyAny>().getattr("__new__")?.unbind(), arguments.unbind()))
        })?;
        new.bind(py).call1(arguments.bind(py))
    }
}

/// What the Python side makes of the argument of this name.
pub fn converted<'py>(name: &str, value: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
    static CONVERTED: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    CONVERTED.import(value.py(), "ransac_pose._conversions", "converted")?.call1((name, value))
}

/// Reads an argument in its plain form, to which the Python side first brings any other.
pub fn read<T>(name: &str, value: &Bound<'_, PyAny>, plain: impl Fn(&Bound<'_, PyAny>) -> Option<T>) -> PyResult<T> {
    match plain(value) {
        Some(ready) => Ok(ready),
        None => plain(&converted(name, value)?)
            .ok_or_else(|| value_error(format!("{name} cannot be read; give plain arrays of float64"))),
    }
}

/// For a caller who asked to refine the distortion.
pub fn warn_unless_distorted(py: Python<'_>, model: CameraModel) -> PyResult<()> {
    if model.parameter_names().all(|name| matches!(name, "f" | "fx" | "fy" | "cx" | "cy")) {
        let message = format!(
            "refine_distortion does nothing, since the model {model} has no distortion; use one that has, such as \
             SIMPLE_RADIAL or OPENCV"
        );
        py.import("ransac_pose._warnings")?.call_method1("warn", (message,))?;
    }
    Ok(())
}

/// The package's `Camera` for a camera of any kind, and the native one inside it.
pub fn camera<'py>(value: &Bound<'py, PyAny>) -> PyResult<(Bound<'py, PyAny>, Py<Camera>)> {
    let py = value.py();
    let camera = match plain_camera(value) {
        Some(camera) => instance!(py, "Camera", _inner: Camera(camera)),
        None if value.is_exact_instance(class!(py, "Camera")?) => value.clone(),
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
