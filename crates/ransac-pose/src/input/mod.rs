//! What the caller gives, and its checks.

mod check;
mod hints;
mod options;
mod problem;

pub use hints::{Gravity, PositionPrior};
pub use options::{Loss, Options, Sampling, Scoring};
pub use problem::{Cameras, Observations, Problem, RigCamera};
