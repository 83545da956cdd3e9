//! `ransac-pose estimate`

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;

use anyhow::{Result, anyhow, ensure};
use nalgebra::Vector3;
use ransac_pose::{Camera, Error, Gravity};

use crate::files::{MatchFile, Source, is_match_file, parse_camera, parse_numbers};
use crate::output::{Output, prepare_standard_output};
use crate::settings::Settings;
use crate::terminal::{note, print};
use crate::{plot, report};

#[derive(clap::Args)]
pub struct Arguments {
    /// A table or an .npy array with the columns u, v, x, y, z and optionally score; - is standard input
    matches: PathBuf,
    /// MODEL WIDTH HEIGHT PARAMETERS..., as in COLMAP: "PINHOLE 1536 1024 1380 1382 760 503"
    #[arg(long, value_parser = parse_camera)]
    camera: Camera,
    /// Print JSON instead of the report
    #[arg(long)]
    json: bool,
    /// Draw the inliers, outliers and residuals
    #[arg(long, value_name = "SVG")]
    plot: Option<PathBuf>,
    /// One direction in the camera's frame and then in the world's: "0 1 0  0 0 -1"
    #[arg(long, value_name = "SIX NUMBERS", value_parser = parse_gravity, allow_hyphen_values = true)]
    gravity: Option<Gravity>,
    /// How far off gravity may be before it is ignored [default: 2]
    #[arg(long, value_name = "DEGREES", requires = "gravity")]
    gravity_tolerance: Option<f64>,
    /// Make the pose agree with gravity exactly
    #[arg(long, requires = "gravity")]
    fix_gravity: bool,
    #[command(flatten)]
    settings: Settings,
}

fn parse_gravity(text: &str) -> Result<Gravity> {
    let [a, b, c, x, y, z] = parse_numbers(text)
        .ok_or_else(|| anyhow!("give six numbers in one argument: three for the camera, three for the world"))?;
    Ok(Gravity::new(Vector3::new(a, b, c), Vector3::new(x, y, z)))
}

fn plot_output(path: &Path, matches: &Path) -> Result<Output> {
    let output = Output::new(path, [matches.to_owned()])?;
    let name = path.display();
    ensure!(!output.collides_with_standard_output(), "the plot and standard output both go to {name}; name two files");
    // Behind a pipe, nothing else shows which file the input is.
    let is_table = path.is_file() && path.canonicalize().is_ok_and(|file| is_match_file(&file));
    ensure!(!is_table, "{name} is named like a file of matches, and may be the input; name an .svg file to write");
    Ok(output)
}

pub fn run(arguments: &Arguments) -> Result<ExitCode> {
    let Arguments { camera, settings, .. } = arguments;
    let options = settings.options()?;
    prepare_standard_output(&[&arguments.matches])?;
    let plot_file = arguments.plot.as_deref().map(|path| plot_output(path, &arguments.matches)).transpose()?;
    let source = Source::open(&arguments.matches)?;
    let (name, matches) = (source.name.clone(), MatchFile::read(source)?);
    matches.warnings.iter().for_each(note);

    let mut problem = settings.problem(&matches, camera);
    if let Some(gravity) = arguments.gravity {
        let gravity = arguments.gravity_tolerance.map_or(gravity, |degrees| gravity.tolerance(degrees.to_radians()));
        problem = problem.gravity(gravity.fixed(arguments.fix_gravity));
    }
    let start = Instant::now();
    let result = match problem.estimate(&options) {
        Ok(estimate) => Ok(estimate),
        Err(Error::NoPose(refused)) => Err(refused),
        Err(error) => return Err(error.into()),
    };
    note(format_args!("{} matches in {:.2} ms", matches.points.len(), start.elapsed().as_secs_f64() * 1e3));

    match &result {
        Ok(estimate) => {
            if let Some(file) = plot_file {
                file.write(&plot::svg(&name, &matches, camera, estimate, settings.max_error)?)?;
            }
            if arguments.json { print(report::json(estimate, camera))? } else { print(report::text(estimate))? }
        }
        Err(refused) => {
            note(refused);
            if arguments.json {
                print(report::refusal_json(refused))?;
            }
        }
    }
    Ok(if result.is_ok() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
