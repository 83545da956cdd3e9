//! The native part of `ransac_pose`.

mod arrays;
mod camera;
mod geometry;
mod package;
mod query;
mod run;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

fn value_error(error: impl ToString) -> PyErr {
    PyValueError::new_err(error.to_string())
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use crate::camera::Camera;
    #[pymodule_export]
    use crate::geometry::{is_rigid, p3p_batch, quaternion};
    #[pymodule_export]
    use crate::query::Query;
    #[pymodule_export]
    use crate::run::{estimate, estimate_batch};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
