//! `ransac-pose estimate`

use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;

use anyhow::{Result, ensure};
use ransac_pose::{Camera, Error};

use crate::files::{LineFile, MatchFile, Source, is_match_file, parse_camera};
use crate::hints::Hints;
use crate::output::{Output, prepare_standard_output};
use crate::plot::Plot;
use crate::report;
use crate::settings::Settings;
use crate::terminal::{note, print};

#[derive(clap::Args)]
pub struct Arguments {
    /// A table or an .npy array with the columns u, v, x, y, z and optionally score; - is standard input
    #[arg(required_unless_present = "lines")]
    matches: Option<PathBuf>,
    /// MODEL WIDTH HEIGHT PARAMETERS..., as in COLMAP: "PINHOLE 1536 1024 1380 1382 760 503"
    #[arg(long, value_parser = parse_camera)]
    camera: Camera,
    /// Matched segments, beside the points or alone, with the columns u1, v1, u2, v2, x1, y1, z1, x2, y2, z2
    #[arg(long, value_name = "FILE")]
    lines: Option<PathBuf>,
    /// Find the pose of every rigid object among the matches
    #[arg(long, conflicts_with_all = NOT_WITH_OBJECTS)]
    objects: bool,
    /// The same, for at most so many objects
    #[arg(long, value_name = "N", conflicts_with_all = NOT_WITH_OBJECTS)]
    max_poses: Option<NonZero<usize>>,
    /// Print JSON instead of the report
    #[arg(long)]
    json: bool,
    /// Draw the inliers, outliers and residuals
    #[arg(long, value_name = "SVG")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    hints: Hints,
    #[command(flatten)]
    settings: Settings,
}

const NOT_WITH_OBJECTS: [&str; 7] = [
    "trusted",
    "lines",
    "pose_prior",
    "position_prior",
    "estimate_focal",
    "estimate_intrinsics",
    "refine_principal_point",
];

pub fn run(arguments: &Arguments) -> Result<ExitCode> {
    let Arguments { camera, settings, .. } = arguments;
    let options = settings.options()?;
    let inputs: Vec<_> = arguments.matches.iter().chain(&arguments.lines).map(PathBuf::as_path).collect();
    ensure!(
        inputs != [Path::new("-"); 2],
        "standard input can hold the points or the lines; name a file for the other"
    );
    prepare_standard_output(&inputs)?;
    let plot_file = arguments.plot.as_deref().map(|path| plot_output(path, &inputs)).transpose()?;
    let mut names = Vec::new();
    let matches = read(arguments.matches.as_deref(), MatchFile::read, &mut names)?;
    let lines = read(arguments.lines.as_deref(), LineFile::read, &mut names)?;
    matches.warnings.iter().chain(&lines.warnings).for_each(note);
    settings.warn_of_missing_distortion([camera]);

    let problem =
        arguments.hints.add_to(settings.problem(&matches, camera).lines(&lines.segments2d, &lines.segments3d));
    let (seeks_objects, start) = (arguments.objects || arguments.max_poses.is_some(), Instant::now());
    let result = match seeks_objects {
        true => problem.estimate_poses(arguments.max_poses.map(NonZero::get), &options),
        false => settings.solve(&problem, &options).map(|estimate| vec![estimate]),
    };
    let (found, refused) = match result {
        Ok(found) => (found, None),
        Err(Error::NoPose(refused)) => (Vec::new(), Some(refused)),
        Err(error) => return Err(error.into()),
    };
    let count = matches.points.len() + lines.segments3d.len();
    note(format_args!("{count} matches in {:.2} ms", start.elapsed().as_secs_f64() * 1e3));

    let Some(first) = found.first() else {
        note(refused.as_ref().map_or(report::NO_OBJECTS.to_owned(), ToString::to_string));
        if arguments.json {
            print(refused.as_ref().map_or_else(|| report::objects_json(&[], camera), report::refusal_json))?;
        }
        return Ok(ExitCode::FAILURE);
    };
    if let Some(file) = plot_file {
        let (camera, max_error) =
            (first.camera.as_ref().unwrap_or(camera), (!settings.trusted).then_some(settings.max_error));
        file.write(
            &Plot { matches: &matches, lines: &lines, camera, found: &found, max_error }.svg(&names.join(" and "))?,
        )?;
    }
    match (seeks_objects, arguments.json) {
        (true, true) => print(report::objects_json(&found, camera))?,
        (true, false) => print(report::objects_text(&found))?,
        (false, true) => print(report::json(first, camera))?,
        (false, false) => print(report::text(first))?,
    }
    Ok(ExitCode::SUCCESS)
}

/// A file that was not given is an empty one.
fn read<T: Default>(path: Option<&Path>, reader: fn(Source) -> Result<T>, names: &mut Vec<String>) -> Result<T> {
    let Some(source) = path.map(Source::open).transpose()? else { return Ok(T::default()) };
    names.push(source.name.clone());
    reader(source)
}

fn plot_output(path: &Path, inputs: &[&Path]) -> Result<Output> {
    let output = Output::new(path, inputs.iter().map(PathBuf::from))?;
    let name = path.display();
    ensure!(!output.collides_with_standard_output(), "the plot and standard output both go to {name}; name two files");
    // Behind a pipe, nothing else shows which file the input is.
    let is_table = path.is_file() && path.canonicalize().is_ok_and(|file| is_match_file(&file));
    ensure!(!is_table, "{name} is named like a file of matches, and may be the input; name an .svg file to write");
    Ok(output)
}
