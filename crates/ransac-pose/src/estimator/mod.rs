//! The entry points, and the plans that take a problem to its estimate.

mod calls;
mod pipeline;

pub use calls::*;
