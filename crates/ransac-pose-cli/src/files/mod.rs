//! Files as people really save them: bytes to text, text to cells, cells to matches, queries and poses.

mod cells;
mod header;
mod lists;
mod matches;
mod number;
mod output;
#[cfg(test)]
mod tests;
mod text;

pub use lists::{Query, parse_camera, parse_numbers, pose_line, read_poses, read_queries};
pub use matches::MatchFile;
pub use output::Output;
pub use text::Text;
