//! A module for each subcommand.

pub mod estimate;
pub mod evaluate;
pub mod localize;
