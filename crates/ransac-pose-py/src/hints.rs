//! What a caller knows beyond the matches: gravity, priors and a first guess.

use nalgebra::{Matrix3, Matrix6, Rotation3, SMatrix, Vector3};
use numpy::{PyArrayDyn, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use ransac_pose::{Gravity, Pose, Problem};

use crate::package::{class, read};
use crate::value_error;

#[derive(Default)]
pub struct Hints {
    gravity: Option<(Vector3<f64>, Vector3<f64>)>,
    gravity_tolerance: Option<f64>,
    fix_gravity: bool,
    position_prior: Option<(Vector3<f64>, Matrix3<f64>)>,
    /// Boxed, since every query is moved and few have one.
    pose_prior: Option<Box<(Pose, Matrix6<f64>)>>,
    initial_pose: Option<Pose>,
}

impl Hints {
    /// False if the keyword is not a hint.
    pub fn set(&mut self, name: &str, value: &Bound<'_, PyAny>) -> PyResult<bool> {
        match name {
            "gravity" => self.gravity = Some(read(name, value, |both| pair(both, numbers, numbers))?),
            "gravity_tolerance_deg" => self.gravity_tolerance = Some(value.extract::<f64>()?.to_radians()),
            "fix_gravity" => self.fix_gravity = value.is_truthy()?,
            "position_prior" => self.position_prior = Some(read(name, value, |both| pair(both, numbers, numbers))?),
            "pose_prior" => self.pose_prior = Some(Box::new(read(name, value, |both| pair(both, pose, numbers))?)),
            "initial_pose" => self.initial_pose = Some(read(name, value, pose)?),
            _ => return Ok(false),
        }
        Ok(true)
    }

    pub fn check(&self) -> PyResult<()> {
        if self.fix_gravity && self.gravity.is_none() { Err(value_error("fix_gravity needs gravity")) } else { Ok(()) }
    }

    pub fn add_to(&self, problem: &mut Problem<'_>) {
        if let Some(guess) = self.initial_pose {
            *problem = problem.initial_pose(guess);
        }
        if let Some((in_camera, in_world)) = self.gravity {
            let gravity = Gravity::new(in_camera, in_world).fixed(self.fix_gravity);
            *problem = problem.gravity(self.gravity_tolerance.map_or(gravity, |angle| gravity.tolerance(angle)));
        }
        if let Some((center, covariance)) = self.position_prior {
            *problem = problem.position_prior(center.into(), covariance);
        }
        if let Some(&(pose, covariance)) = self.pose_prior.as_deref() {
            *problem = problem.pose_prior(pose, covariance);
        }
    }
}

fn pair<A, B>(
    value: &Bound<'_, PyAny>,
    first: fn(&Bound<'_, PyAny>) -> Option<A>,
    second: fn(&Bound<'_, PyAny>) -> Option<B>,
) -> Option<(A, B)> {
    let both = value.cast_exact::<PyTuple>().ok().filter(|both| both.len() == 2)?;
    Some((first(&both.get_item(0).ok()?)?, second(&both.get_item(1).ok()?)?))
}

/// The package's `Pose`.
pub fn pose(value: &Bound<'_, PyAny>) -> Option<Pose> {
    let py = value.py();
    value.is_exact_instance(class!(py, "Pose").ok()?).then_some(())?;
    let rotation = numbers(&value.getattr(intern!(py, "R")).ok()?)?;
    Some(Pose::new(Rotation3::from_matrix_unchecked(rotation), numbers(&value.getattr(intern!(py, "t")).ok()?)?))
}

/// A C-ordered `float64` matrix, or a vector where there is one column.
fn numbers<const R: usize, const C: usize>(value: &Bound<'_, PyAny>) -> Option<SMatrix<f64, R, C>> {
    let array = value.cast_exact::<PyArrayDyn<f64>>().ok()?;
    let fits = array.shape() == [R, C] || (C == 1 && array.shape() == [R]);
    (fits && array.is_c_contiguous() && array.data().is_aligned()).then_some(())?;
    Some(SMatrix::from_row_slice(&array.to_vec().ok()?))
}
