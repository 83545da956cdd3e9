//! What goes in and what comes out.

mod check;
mod error;
mod estimate;
mod hints;
mod input;
mod options;
mod points;
mod unknowns;

pub use error::{Error, NoPose, Refusal};
pub use estimate::{Estimate, StopReason};
pub use hints::{Gravity, Prior};
pub use input::{Cameras, Observations, Problem, RigCamera, Rows};
pub use options::{Loss, Options, Sampling, Scoring};
pub use points::{Coordinates, Field, PointSource, Points, field};
pub use unknowns::{Focal, POSE_UNKNOWNS, Unknowns};
