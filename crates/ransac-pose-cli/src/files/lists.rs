//! Lists with a line for each query: its camera, or its pose.

use std::collections::{BTreeMap, HashSet};
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use nalgebra::{Quaternion, UnitQuaternion, Vector3};
use ransac_pose::{Camera, CameraModel, Pose};

use super::cells::{best_delimiter, is_comment, split};
use super::number::{Numbers, is_number};
use super::text::{Line, Text};
use crate::report::wxyz;

/// Two printed decimals leave a unit quaternion's length this close to 1. One further off is in the wrong columns.
const LENGTH_TOLERANCE: f64 = 0.02;

const POSE_COLUMNS: [&str; 7] = ["qw", "qx", "qy", "qz", "tx", "ty", "tz"];

pub struct Query {
    pub name: String,
    pub camera: Camera,
}

impl Query {
    /// `NAME.csv`, or failing that the name with `.csv` in place of its own extension.
    pub fn file_in(&self, folder: &Path) -> PathBuf {
        let (added, replaced) =
            (folder.join(format!("{}.csv", self.name)), folder.join(&self.name).with_extension("csv"));
        let is_image = [".jpg", ".jpeg", ".png", ".tif", ".tiff"]
            .iter()
            .any(|extension| self.name.to_lowercase().ends_with(extension));
        if is_image && !added.exists() && replaced.exists() { replaced } else { added }
    }
}

/// Each line's query, or what is wrong with it.
pub fn read_queries(text: &Text) -> Result<Vec<Result<Query>>> {
    let mut names = HashSet::new();
    let mut query = |cells: &[String]| {
        let model = (1..cells.len()).find(|&cell| cells[cell].parse::<CameraModel>().is_ok()).unwrap_or(1);
        let name = cells[..model].join(" ");
        let stays_inside = |name: &str| {
            Path::new(name).components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir))
        };
        ensure!(
            stays_inside(&name) && stays_inside(&name.replace('\\', "/")),
            "the name {name} leads outside the folder"
        );
        ensure!(!name.is_empty() && !name.contains(char::is_control), "a name must be printable, not {name:?}");
        let camera = camera_from(&cells[model..]).with_context(|| name.clone())?;
        ensure!(names.insert(name.clone()), "{name} is listed twice; the first is used");
        Ok(Query { name, camera })
    };
    let queries: Vec<_> = records(text)
        .map(|(line, cells)| query(&cells).with_context(|| format!("{}: line {}", text.name, line.number)))
        .collect();
    ensure!(
        !queries.is_empty(),
        "{} lists no query; give a line NAME MODEL WIDTH HEIGHT PARAMETERS... for each",
        text.name
    );
    Ok(queries)
}

pub fn read_poses(text: &Text) -> Result<BTreeMap<String, Pose>> {
    let (mut poses, mut numbers, order) = (BTreeMap::new(), Numbers::default(), pose_order(text));
    for (line, cells) in records(text) {
        let mut add = || {
            let found = cells.iter().skip(1).rev().take_while(|cell| is_number(cell)).count();
            // A name may hold spaces, and so be several cells.
            ensure!(cells.len() == 8 || found >= 7, "there are {} cells; give NAME qw qx qy qz tx ty tz", cells.len());
            let (first, mut values) = (cells.len() - 7, [0.0; 7]);
            for (value, column) in values.iter_mut().zip(order.map(|place| first + place)) {
                let finite = numbers
                    .parse(&cells[column])
                    .and_then(|value| value.is_finite().then_some(value).ok_or("is not finite"));
                *value = finite.map_err(|fault| anyhow!("column {}: \"{:.40}\" {fault}", column + 1, cells[column]))?;
            }
            let [w, i, j, k, x, y, z] = values;
            let (quaternion, name) = (Quaternion::new(w, i, j, k), cells[..first].join(" "));
            ensure!(
                (quaternion.norm() - 1.0).abs() < LENGTH_TOLERANCE,
                "the quaternion's length is {:.3}, not 1; give NAME qw qx qy qz tx ty tz",
                quaternion.norm()
            );
            let pose = Pose::new(UnitQuaternion::from_quaternion(quaternion).into(), Vector3::new(x, y, z));
            ensure!(
                poses.insert(name.clone(), pose).is_none_or(|earlier| earlier == pose),
                "{name} has two different poses; keep one"
            );
            Ok(())
        };
        add().with_context(|| format!("{}: line {}", text.name, line.number))?;
    }
    if poses.is_empty() && text.lines().filter(|line| !is_comment(line.text)).count() > 1 {
        bail!("{} holds text but no poses; give a line NAME qw qx qy qz tx ty tz for each", text.name);
    }
    Ok(poses)
}

/// Where each of the seven numbers is among them, which a header may change.
fn pose_order(text: &Text) -> [usize; 7] {
    let in_header = |line: Line<'_>| {
        let lower = line.text.to_lowercase();
        let names: Vec<_> =
            lower.split(|c: char| !c.is_alphanumeric()).filter(|word| POSE_COLUMNS.contains(word)).collect();
        let places =
            POSE_COLUMNS.iter().map(|name| names.iter().position(|found| found == name)).collect::<Option<Vec<_>>>()?;
        places.try_into().ok().filter(|_| names.len() == POSE_COLUMNS.len())
    };
    text.lines().take_while(|line| !is_record(line)).find_map(in_header).unwrap_or([0, 1, 2, 3, 4, 5, 6])
}

/// With every digit, so that it reads back as the same bits.
pub fn pose_line(name: &str, pose: &Pose) -> String {
    let ([w, i, j, k], [x, y, z]) = (wxyz(pose), pose.translation.into());
    format!("{name} {w} {i} {j} {k} {x} {y} {z}\n")
}

pub fn parse_camera(text: &str) -> Result<Camera> {
    let mut cells = loose_cells(text);
    // A line of COLMAP's cameras.txt starts with an id.
    if cells.first().is_some_and(|first| is_number(first)) && cells.get(1).is_some_and(|second| !is_number(second)) {
        cells.remove(0);
    }
    camera_from(&cells)
}

pub fn parse_numbers<const N: usize>(text: &str) -> Option<[f64; N]> {
    let mut numbers = Numbers::default();
    loose_cells(text).iter().map(|cell| numbers.parse(cell).ok()).collect::<Option<Vec<_>>>()?.try_into().ok()
}

/// Typed by hand, or pasted from a program: blanks, commas and brackets all separate.
fn loose_cells(text: &str) -> Vec<String> {
    text.split(|c: char| c.is_whitespace() || ",;[]()".contains(c))
        .filter(|cell| !cell.is_empty())
        .map(str::to_owned)
        .collect()
}

fn camera_from(cells: &[String]) -> Result<Camera> {
    let (mut numbers, mut words) = (Numbers::default(), cells.to_vec());
    for word in words.iter_mut().skip(1) {
        *word = numbers
            .parse(word)
            .map_err(|fault| anyhow!("\"{word:.40}\" {fault}; give MODEL WIDTH HEIGHT PARAMETERS..."))?
            .to_string();
    }
    Ok(words.join(" ").parse()?)
}

fn is_record(line: &Line<'_>) -> bool {
    !is_comment(line.text) && best_delimiter(line.text).1 >= 4
}

/// The cells of each line, after any title or header.
fn records(text: &Text) -> impl Iterator<Item = (Line<'_>, Vec<String>)> {
    let is_title = |line: &Line<'_>| {
        !is_record(line) && !line.text.split_whitespace().skip(1).any(|word| word.parse::<CameraModel>().is_ok())
    };
    let lines = text.lines().filter(|line| !is_comment(line.text)).skip_while(is_title);
    lines.map(|line| (line, split(line.text, best_delimiter(line.text).0))).filter(|(_, cells)| !cells.is_empty())
}
