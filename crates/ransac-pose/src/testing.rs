//! What the unit tests share.

use p3p_core::lanes::{Level, available_levels};

/// Around each boundary of lanes, blocks, chunks and runs.
pub const LENGTHS: [usize; 20] = [4, 5, 7, 8, 9, 15, 16, 17, 31, 32, 33, 63, 64, 65, 127, 128, 129, 255, 256, 257];

/// Every instruction set that this processor has, and the portable fallback.
pub fn all_levels() -> Vec<Level> {
    available_levels().map(|(_, level)| level).chain([Level::fallback()]).collect()
}
