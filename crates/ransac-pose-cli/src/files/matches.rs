//! A table of matches between pixels and points.

use std::path::Path;

use anyhow::{Context, Result, anyhow};
use ransac_pose::MAX_MATCHES;

use super::header::{Candidates, Schema, columns_called};
use super::rows::Row;
use super::source::Source;
use super::table::{make_room, read_table};

/// In the order in which they are looked for.
pub const EXTENSIONS: [&str; 2] = ["csv", "npy"];

pub const POINT_MATCHES: Schema = Schema {
    coordinates: &[
        &["u", "upx", "x2d", "xpx", "px", "pixelx", "imagex", "imgx", "ximg", "ximage", "pixelu", "col", "column"],
        &["v", "vpx", "y2d", "ypx", "py", "pixely", "imagey", "imgy", "yimg", "yimage", "pixelv", "row"],
        &["x", "x3d", "worldx", "xworld", "wx", "xw", "xm", "pointx"],
        &["y", "y3d", "worldy", "yworld", "wy", "yw", "ym", "pointy"],
        &["z", "z3d", "worldz", "zworld", "wz", "zw", "zm", "pointz"],
    ],
    settle: settle_x_and_y,
    most_rows: MAX_MATCHES,
};

#[derive(Debug, Default)]
pub struct MatchFile {
    pub pixels: Vec<[f64; 2]>,
    pub points: Vec<[f64; 3]>,
    pub scores: Option<Vec<f64>>,
    pub warnings: Vec<String>,
}

impl MatchFile {
    pub fn read(source: Source) -> Result<Self> {
        let mut file = Self::default();
        file.warnings = read_table(source, &POINT_MATCHES, &mut |row| file.push(row))?;
        Ok(file)
    }

    fn push(&mut self, Row { coordinates, score }: Row<'_>) -> Result<()> {
        let [u, v, x, y, z] = coordinates.try_into().context("a match has five coordinates")?;
        make_room(&mut self.pixels, 1, MAX_MATCHES)?.push([u, v]);
        make_room(&mut self.points, 1, MAX_MATCHES)?.push([x, y, z]);
        if let Some(score) = score {
            make_room(self.scores.get_or_insert_default(), 1, MAX_MATCHES)?.push(score);
        }
        Ok(())
    }
}

/// By its name alone.
pub fn is_match_file(path: &Path) -> bool {
    path.extension().is_some_and(|extension| EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known)))
}

/// A bare x or y is the world's, unless another column is that.
fn settle_x_and_y(names: &[String], found: &mut Candidates) -> Result<()> {
    for axis in 0..2 {
        let (image, world) = (POINT_MATCHES.coordinates[axis], POINT_MATCHES.coordinates[2 + axis]);
        let (bare, has_usual_name) =
            (columns_called(names, &world[..1]), !columns_called(names, &image[..1]).is_empty());
        found[2 + axis] = columns_called(names, &world[1..]);
        match (bare.as_slice(), found[4].as_slice()) {
            (&[first, second], &[z]) if !has_usual_name => {
                let column = world_column(names, [first, second], z, axis).ok_or_else(|| {
                    anyhow!("it is unclear which {} is the image's; {}", world[0], POINT_MATCHES.advice())
                })?;
                (found[axis], found[2 + axis]) = (vec![first + second - column], vec![column]);
            }
            _ if found[2 + axis].is_empty() => found[2 + axis] = bare,
            _ if found[axis].is_empty() => found[axis] = bare,
            _ => {}
        }
    }
    Ok(())
}

/// Of two columns with the same letter, the world's: the capital beside a capital Z, or the one in a run up to z.
fn world_column(names: &[String], pair: [usize; 2], z: usize, axis: usize) -> Option<usize> {
    let is_capital = |column: usize| names[column].chars().any(char::is_uppercase);
    let in_run = pair.into_iter().find(|column| column + 2 - axis == z);
    let like_z = pair.into_iter().find(|&column| is_capital(column) == is_capital(z));
    match is_capital(pair[0]) == is_capital(pair[1]) {
        true => in_run,
        false if is_capital(z) => like_z,
        false => like_z.filter(|_| in_run.is_none() || in_run == like_z),
    }
}
