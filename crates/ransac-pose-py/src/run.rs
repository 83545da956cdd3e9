//! Solves queries with the interpreter released, and listens for Ctrl-C meanwhile.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use ransac_pose::Error;
use rayon::prelude::*;

use crate::package;
use crate::query::{Query, slices};

/// Soon enough to feel immediate, and seldom enough that waiting for the interpreter costs nothing.
const SIGNAL_PERIOD: Duration = Duration::from_millis(100);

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
    package::result(py, result, query.camera.as_ref())
}

/// For each query, what `estimate` returns, or the exception that it raises.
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
    let object = |(result, query): (_, &Bound<'py, Query>)| {
        package::result(py, result, query.get().camera.as_ref())
            .unwrap_or_else(|error| error.into_value(py).into_bound(py).into_any())
    };
    Ok(results.into_iter().zip(&queries).map(object).collect())
}
