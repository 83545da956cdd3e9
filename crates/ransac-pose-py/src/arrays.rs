//! Between NumPy's arrays and slices of rows.

use nalgebra::{Matrix3, Rotation3, SMatrix};
use numpy::ndarray::ArrayView2;
use numpy::{PyArray2, PyReadonlyArrayDyn, PyUntypedArrayMethods, ToPyArray};
use pyo3::prelude::*;
use ransac_pose::Pose;

use crate::value_error;

pub type Floats<'py> = PyReadonlyArrayDyn<'py, f64>;

/// `[R | t]`, row by row.
pub type PoseRows = [[f64; 4]; 3];

pub fn flat<'a>(array: &'a Floats<'_>) -> PyResult<&'a [f64]> {
    // `as_slice` alone would accept Fortran order, and give the columns.
    array.as_slice().ok().filter(|_| array.is_c_contiguous()).ok_or_else(|| value_error("the array must be in C order"))
}

pub fn rows<'a, const WIDTH: usize>(array: &'a Floats<'_>) -> PyResult<&'a [[f64; WIDTH]]> {
    Ok(flat(array)?.as_chunks().0)
}

pub fn pose(rows: PoseRows) -> Pose {
    let rotation = Rotation3::from_matrix_unchecked(Matrix3::from_fn(|row, column| rows[row][column]));
    Pose::new(rotation, rows.map(|row| row[3]).into())
}

pub fn matrix<'py, const R: usize, const C: usize>(
    py: Python<'py>,
    matrix: &SMatrix<f64, R, C>,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let rows = matrix.transpose();
    Ok(ArrayView2::from_shape((R, C), rows.as_slice()).map_err(value_error)?.to_pyarray(py))
}
