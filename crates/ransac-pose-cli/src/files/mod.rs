//! Files as people really save them: bytes to lines, lines to cells, cells to matches, lines, queries and poses.
//!
//! The fuzz target includes this folder by its path, so nothing here refers to the rest of the crate.

mod arguments;
mod cells;
mod encoding;
mod header;
mod layout;
mod lines;
mod list;
mod matches;
mod npy;
mod number;
mod poses;
mod queries;
mod rows;
mod source;
mod table;
mod tally;
#[cfg(test)]
mod tests;
mod text;

pub use arguments::{parse_camera, parse_numbers};
pub use lines::LineFile;
pub use matches::{MatchFile, is_match_file};
pub use poses::{pose_from, read_poses};
pub use queries::{Query, last_part, match_files, read_queries};
pub use source::Source;
