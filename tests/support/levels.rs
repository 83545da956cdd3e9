//! The instruction sets to test.

use p3p_core::lanes::{Level, available_levels};

/// Every instruction set that this processor has, and the portable fallback.
pub fn all_levels() -> Vec<(&'static str, Level)> {
    available_levels().chain([("fallback", Level::fallback())]).collect()
}
