//! Which column is which.

use anyhow::{Result, anyhow, bail};

pub const ADVICE: &str = "name the columns u, v, x, y, z and optionally score";

/// Names in lower case, without units and punctuation. A bare x or y is settled separately.
const NAMES: [&[&str]; 6] = [
    &["u", "upx", "x2d", "xpx", "px", "pixelx", "imagex", "imgx", "ximg", "ximage", "pixelu", "col", "column"],
    &["v", "vpx", "y2d", "ypx", "py", "pixely", "imagey", "imgy", "yimg", "yimage", "pixelv", "row"],
    &["x3d", "worldx", "xworld", "wx", "xw", "xm", "pointx"],
    &["y3d", "worldy", "yworld", "wy", "yw", "ym", "pointy"],
    &["z", "z3d", "worldz", "zworld", "wz", "zw", "zm", "pointz"],
    &["score", "scores", "matchscore", "confidence", "conf", "similarity"],
];

pub struct Columns {
    /// Of u, v, x, y and z.
    pub coordinates: [usize; 5],
    pub score: Option<usize>,
    /// The header's cells, or none.
    pub names: Vec<String>,
    pub width: usize,
}

impl Columns {
    pub fn without_header(width: usize) -> Result<Self> {
        match width {
            5 | 6 => {
                Ok(Self { coordinates: [0, 1, 2, 3, 4], score: (width == 6).then_some(5), names: Vec::new(), width })
            }
            _ => {
                bail!("there are {width} columns and no header; give 5 or 6 (u v x y z score), or a header to {ADVICE}")
            }
        }
    }

    /// None if these cells are no header at all.
    pub fn from_header(names: Vec<String>) -> Option<Result<Self>> {
        let bare: Vec<_> = names.iter().map(|name| without_unit(name)).collect();
        let known = bare.iter().filter(|name| {
            name.eq_ignore_ascii_case("x")
                || name.eq_ignore_ascii_case("y")
                || NAMES.iter().any(|all| all.contains(&name.to_lowercase().as_str()))
        });
        (known.count() >= 4).then(|| {
            Self::assign(&bare).map(|(coordinates, score)| Self { coordinates, score, width: names.len(), names })
        })
    }

    fn assign(names: &[String]) -> Result<([usize; 5], Option<usize>)> {
        let called = |name: &str| -> Vec<_> {
            (0..names.len()).filter(|&column| names[column].eq_ignore_ascii_case(name)).collect()
        };
        // The first of a role's names wins, so that `row` beside `v` is only an extra column.
        let mut found = NAMES
            .map(|all| all.iter().map(|name| called(name)).find(|columns| !columns.is_empty()).unwrap_or_default());
        for (axis, letter) in ["x", "y"].into_iter().enumerate() {
            let (bare, has_usual_name) = (called(letter), !called(NAMES[axis][0]).is_empty());
            match (bare.as_slice(), found[4].as_slice()) {
                (&[first, second], &[z]) if !has_usual_name => {
                    let world = world_column(names, [first, second], z, axis)
                        .ok_or_else(|| anyhow!("it is unclear which {letter} is the image's; {ADVICE}"))?;
                    (found[axis], found[2 + axis]) = (vec![first + second - world], vec![world]);
                }
                _ if found[2 + axis].is_empty() => found[2 + axis] = bare,
                _ if found[axis].is_empty() => found[axis] = bare,
                _ => {}
            }
        }
        for (columns, role) in found.iter().zip(["u", "v", "x", "y", "z", "score"]) {
            match columns.len() {
                0 if role != "score" => bail!("the header has no column for {role}; {ADVICE}"),
                2.. => bail!("the header has more than one column for {role}; {ADVICE}"),
                _ => {}
            }
        }
        Ok(([0, 1, 2, 3, 4].map(|role| found[role][0]), found[5].first().copied()))
    }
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

/// `u [px]` gives `u`, and `World_X` gives `WorldX`.
fn without_unit(name: &str) -> String {
    name.chars().take_while(|c| !matches!(c, '(' | '[' | '/')).filter(|c| c.is_alphanumeric()).collect()
}
