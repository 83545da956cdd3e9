//! Poses and the minimal solver.

use numpy::PyArray1;
use p3p_core::{Problem, Solutions, solve_batch};
use pyo3::prelude::*;

use crate::arrays::{Floats, PoseRows, pose, rows};

/// Problems solved at a time, so that their copies stay in the cache.
const BATCH: usize = 64;

/// Four poses of twelve numbers.
const STRIDE: usize = 48;

#[pyfunction]
pub fn is_rigid(matrix: PoseRows) -> bool {
    pose(matrix).is_rigid()
}

#[pyfunction]
pub fn quaternion(matrix: PoseRows) -> [f64; 4] {
    let quaternion = pose(matrix).quaternion();
    [quaternion.w, quaternion.i, quaternion.j, quaternion.k]
}

type Flat<'py, T> = Bound<'py, PyArray1<T>>;

/// The poses, flat and with zeros in the unused places, and their counts.
#[pyfunction]
pub fn p3p_batch<'py>(
    py: Python<'py>,
    bearings: Floats<'py>,
    points: Floats<'py>,
) -> PyResult<(Flat<'py, f64>, Flat<'py, i64>)> {
    let (bearings, points) = (rows::<3>(&bearings)?.as_chunks().0, rows::<3>(&points)?.as_chunks().0);
    let (mut matrices, mut counts) = (Vec::with_capacity(STRIDE * points.len()), Vec::with_capacity(points.len()));
    py.detach(|| {
        let (mut problems, mut solutions) = (Vec::with_capacity(BATCH), [Solutions::default(); BATCH]);
        for (bearings, points) in bearings.chunks(BATCH).zip(points.chunks(BATCH)) {
            problems.clear();
            problems.extend(bearings.iter().zip(points).map(|(&bearings, &points)| Problem { bearings, points }));
            solve_batch(&problems, &mut solutions);
            for poses in &solutions[..problems.len()] {
                poses.iter().for_each(|pose| matrices.extend_from_slice(pose.matrix.as_flattened()));
                counts.push(poses.len() as i64);
                matrices.resize(STRIDE * counts.len(), 0.0);
            }
        }
    });
    Ok((PyArray1::from_vec(py, matrices), PyArray1::from_vec(py, counts)))
}
