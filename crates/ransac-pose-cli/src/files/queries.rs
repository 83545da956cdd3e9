//! A list of queries with their cameras, and the files that their names lead to.

use std::collections::HashSet;
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result, ensure};
use ransac_pose::{Camera, CameraModel};

use super::arguments::camera_from;
use super::list::{Header, NAME, Record, read_list};
use super::matches::EXTENSIONS;
use super::source::Source;

const IMAGE_EXTENSIONS: [&str; 5] = [".jpg", ".jpeg", ".png", ".tif", ".tiff"];

pub struct Query {
    pub name: String,
    /// Or what is wrong with the query's line.
    pub camera: Result<Camera, String>,
}

pub fn read_queries(source: Source, warn: &mut dyn FnMut(String)) -> Result<Vec<Query>> {
    let (file, mut queries, mut names) = (source.name.clone(), Vec::new(), HashSet::new());
    let mut header = None;
    read_list(source, warn, |record, above| {
        let header = header.get_or_insert_with(|| Header::among(above, record, &["model", "width", "height"]));
        let (name, camera) =
            header.as_ref().and_then(|header| by_name(header, record)).unwrap_or_else(|| by_place(&record.cells));
        let camera = check_name(&name).and_then(|()| {
            let camera = camera_from(&camera).with_context(|| format!("{name:.200}"))?;
            ensure!(names.insert(name.clone()), "{name:.200} is listed twice; the first is used");
            Ok(camera)
        });
        queries
            .push(Query { name, camera: camera.map_err(|error| format!("{file}: line {}: {error:#}", record.line)) });
        Ok(())
    })?;
    ensure!(!queries.is_empty(), "{file} lists no query; give a line NAME MODEL WIDTH HEIGHT PARAMETERS... for each");
    Ok(queries)
}

/// The name and the camera's cells, if the header names each of the model's parameters.
fn by_name(header: &Header, record: &Record) -> Option<(String, Vec<String>)> {
    let cell = |names: &[&str]| Some(record.cells[header.column_in(record, names)?].clone());
    let model: CameraModel = cell(&["model"])?.parse().ok()?;
    let camera = ["model", "width", "height"].into_iter().chain(model.parameter_names()).map(|name| cell(&[name]));
    Some((cell(NAME)?, camera.collect::<Option<_>>()?))
}

/// A name may hold spaces, and so be several cells.
fn by_place(cells: &[String]) -> (String, Vec<String>) {
    let model = (1..cells.len()).find(|&cell| cells[cell].parse::<CameraModel>().is_ok());
    let (name, camera) = cells.split_at(model.unwrap_or(cells.len().min(1)));
    (name.join(" "), camera.to_vec())
}

fn check_name(name: &str) -> Result<()> {
    let stays_inside =
        |name: &str| Path::new(name).components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir));
    ensure!(
        stays_inside(name) && stays_inside(&name.replace('\\', "/")),
        "the name {name:.200} leads outside the folder"
    );
    ensure!(!name.is_empty() && !name.contains(char::is_control), "a name must be printable, not \"{name:.200}\"");
    Ok(())
}

/// Where a query's matches may be, best first: the extension is added, or takes the place of an image's own.
pub fn match_files(folder: &Path, name: &str) -> Vec<PathBuf> {
    let is_image = IMAGE_EXTENSIONS.iter().any(|extension| name.to_lowercase().ends_with(extension));
    let with = |extension| {
        [
            Some(folder.join(format!("{name}.{extension}"))),
            is_image.then(|| folder.join(name).with_extension(extension)),
        ]
    };
    EXTENSIONS.into_iter().flat_map(with).flatten().collect()
}

/// A name without its folders.
pub fn last_part(name: &str) -> &str {
    name.rsplit(['/', '\\']).next().unwrap_or(name)
}
