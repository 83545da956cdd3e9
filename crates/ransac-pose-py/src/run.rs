//! Solves queries with the interpreter released, and listens for Ctrl-C meanwhile.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use numpy::PyArray1;
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use ransac_pose::{Error, Estimate, Pose};
use rayon::prelude::*;

use crate::arrays::matrix;
use crate::camera::Camera;
use crate::query::{Query, slices};
use crate::value_error;

/// Soon enough to feel immediate, and seldom enough that waiting for the interpreter costs nothing.
const SIGNAL_PERIOD: Duration = Duration::from_millis(100);

/// Returns (the refusal's name and message or None, the estimate's fields or None).
#[pyfunction]
pub fn estimate<'py>(py: Python<'py>, query: &Query) -> PyResult<Bound<'py, PyAny>> {
    let guards = query.borrow(py)?;
    let (arrays, watch) = (slices(&guards)?, Arc::new(Mutex::new((Instant::now(), Ok(())))));
    let watcher = Arc::clone(&watch);
    let options = query.options.clone().cancel_when(move || {
        watcher.lock().is_ok_and(|mut state| {
            if state.0.elapsed() > SIGNAL_PERIOD {
                *state = (Instant::now(), Python::attach(|py| py.check_signals()));
            }
            state.1.is_err()
        })
    });
    let result = py.detach(|| query.solve(arrays, &options));
    if let Ok(mut state) = watch.lock() {
        std::mem::replace(&mut state.1, Ok(()))?;
    }
    outcome(py, result)
}

/// For each query, what `estimate` returns, or the ValueError that it raises.
#[pyfunction]
pub fn estimate_batch<'py>(
    py: Python<'py>,
    queries: Vec<Bound<'py, Query>>,
    threads: usize,
) -> PyResult<Vec<Bound<'py, PyAny>>> {
    let guards = queries.iter().map(|query| query.get().borrow(py)).collect::<PyResult<Vec<_>>>()?;
    let jobs = queries
        .iter()
        .zip(&guards)
        .map(|(query, guards)| Ok((query.get(), slices(guards)?)))
        .collect::<PyResult<Vec<_>>>()?;
    // A pool of its own, since rayon's global one would hang in a process that was forked.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.min(jobs.len().max(1))).build();
    let pool = pool.map_err(|error| PyRuntimeError::new_err(error.to_string()))?;
    let (interrupted, mut signal, mut results) = (Arc::new(AtomicBool::new(false)), Ok(()), Vec::new());
    let solve = |&(query, arrays): &(&Query, _)| {
        let flag = Arc::clone(&interrupted);
        let options = query.options.clone().cancel_when(move || flag.load(Ordering::Relaxed));
        if interrupted.load(Ordering::Relaxed) { Err(Error::Cancelled) } else { query.solve(arrays, &options) }
    };
    py.detach(|| {
        pool.in_place_scope(|scope| {
            let ((running, done), jobs, results) = (channel::<()>(), &jobs, &mut results);
            scope.spawn(move |_| {
                *results = jobs.par_iter().with_max_len(1).map(solve).collect();
                drop(running);
            });
            while signal.is_ok() && done.recv_timeout(SIGNAL_PERIOD) == Err(RecvTimeoutError::Timeout) {
                signal = Python::attach(|py| py.check_signals());
                interrupted.store(signal.is_err(), Ordering::Relaxed);
            }
        });
    });
    signal?;
    Ok(results
        .into_iter()
        .map(|result| outcome(py, result).unwrap_or_else(|error| error.into_value(py).into_bound(py).into_any()))
        .collect())
}

fn outcome(py: Python<'_>, result: Result<Estimate, Error>) -> PyResult<Bound<'_, PyAny>> {
    let (refusal, estimate) = match result {
        Ok(estimate) => (None, Some(estimate)),
        Err(Error::NoPose(refused)) => {
            (Some((refused.reason.name(), refused.to_string())), refused.best.map(|best| *best))
        }
        Err(error) => return Err(value_error(error)),
    };
    let parts =
        |pose: Pose| (matrix(py, pose.rotation.matrix()), PyArray1::from_slice(py, pose.translation.as_slice()));
    let fields = estimate.map(|found| {
        (
            parts(found.camera_from_world),
            PyArray1::from_vec(py, found.inliers),
            PyArray1::from_vec(py, found.errors),
            matrix(py, &found.covariance),
            found.alternative.map(parts),
            found.camera.map(Camera),
            found.log10_false_alarms,
            found.iterations,
            found.stop_reason.name(),
        )
    });
    (refusal, fields).into_bound_py_any(py)
}
