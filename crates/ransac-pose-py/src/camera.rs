//! Cameras.

use nalgebra::Matrix3;
use numpy::PyArray1;
use pyo3::prelude::*;
use ransac_pose::Projection;

use crate::arrays::{Floats, rows};
use crate::value_error;

#[pyclass(frozen, module = "ransac_pose._native")]
pub struct Camera(pub ransac_pose::Camera);

#[pymethods]
impl Camera {
    #[new]
    fn new(model: &str, width: u32, height: u32, params: Vec<f64>) -> PyResult<Self> {
        ransac_pose::Camera::new(model.parse().map_err(value_error)?, width, height, &params)
            .map(Self)
            .map_err(value_error)
    }

    #[staticmethod]
    fn from_opencv(matrix: [[f64; 3]; 3], distortion: Vec<f64>) -> PyResult<Self> {
        ransac_pose::Camera::from_opencv(&Matrix3::from(matrix).transpose(), &distortion).map(Self).map_err(value_error)
    }

    fn description(&self) -> (&'static str, u32, u32, &[f64]) {
        (self.0.model().name(), self.0.width(), self.0.height(), self.0.params())
    }

    fn focal_length(&self) -> f64 {
        self.0.focal_length()
    }

    /// The pixels' coordinates, flat.
    fn project<'py>(&self, py: Python<'py>, points: Floats<'py>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let points = rows::<3>(&points)?;
        let pixel = |point: &[f64; 3]| self.0.project(&(*point).into()).map_or([f64::NAN; 2], Into::into);
        Ok(PyArray1::from_vec(py, py.detach(|| points.iter().flat_map(pixel).collect())))
    }

    /// The rays' coordinates, flat.
    fn unproject<'py>(&self, py: Python<'py>, pixels: Floats<'py>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let pixels = rows::<2>(&pixels)?;
        let ray =
            |pixel: &[f64; 2]| self.0.unproject(&(*pixel).into()).map_or([f64::NAN; 3], |ray| ray.into_inner().into());
        Ok(PyArray1::from_vec(py, py.detach(|| pixels.iter().flat_map(ray).collect())))
    }
}
