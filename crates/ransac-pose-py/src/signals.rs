//! Listens for Ctrl-C while the interpreter is released. A short call pays for no clock and no lock.

use std::cell::Cell;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use ransac_pose::Options;

/// Soon enough to feel immediate, and seldom enough that waiting for the interpreter costs nothing.
pub const SIGNAL_PERIOD: Duration = Duration::from_millis(100);

/// An easy search asks no more often than this whether to stop.
const UNTIMED_POLLS: u32 = 4;

#[derive(Clone, Copy)]
enum Watch {
    Polled(u32),
    CheckedAt(Instant),
    Interrupted,
}

thread_local! {
    static WATCH: Cell<Watch> = const { Cell::new(Watch::Polled(0)) };
    static RAISED: Cell<Option<PyErr>> = const { Cell::new(None) };
}

/// The default options, which a signal cancels when they are used under [`detach`].
pub fn listening_options() -> Options {
    static OPTIONS: LazyLock<Options> = LazyLock::new(|| Options::new().cancel_when(is_interrupted));
    OPTIONS.clone()
}

/// Runs a job with the interpreter released, and raises what a signal's handler raised meanwhile.
pub fn detach<T: Send>(py: Python<'_>, job: impl FnOnce() -> T + Send) -> PyResult<T> {
    WATCH.set(Watch::Polled(0));
    let result = py.detach(job);
    match WATCH.get() {
        Watch::Interrupted => RAISED.take().map_or(Ok(result), Err),
        _ => Ok(result),
    }
}

fn is_interrupted() -> bool {
    let next = match WATCH.get() {
        Watch::Polled(count) if count < UNTIMED_POLLS => Watch::Polled(count + 1),
        Watch::Polled(_) => Watch::CheckedAt(Instant::now()),
        Watch::CheckedAt(then) if then.elapsed() > SIGNAL_PERIOD => match Python::attach(|py| py.check_signals()) {
            Ok(()) => Watch::CheckedAt(Instant::now()),
            Err(raised) => {
                RAISED.set(Some(raised));
                Watch::Interrupted
            }
        },
        unchanged => unchanged,
    };
    WATCH.set(next);
    matches!(next, Watch::Interrupted)
}
