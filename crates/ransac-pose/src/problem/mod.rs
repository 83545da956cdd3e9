//! What goes in and what comes out.

mod check;
mod error;
mod estimate;
mod hints;
mod input;
mod options;

pub use error::{Error, NoPose, Refusal};
pub use estimate::{Estimate, StopReason};
pub use hints::{Gravity, PositionPrior};
pub use input::{Cameras, Observations, Problem, RigCamera};
pub use options::{Loss, Options, Sampling, Scoring};
