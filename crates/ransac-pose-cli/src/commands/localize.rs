//! `ransac-pose localize`

use std::num::NonZero;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context, Result, anyhow, ensure};
use indicatif::{ProgressBar, ProgressStyle};
use ransac_pose::{Error, Options, Pose};
use rayon::prelude::*;

use crate::files::{MatchFile, Output, Query, Text, pose_line, read_queries};
use crate::settings::Settings;
use crate::terminal::note;

#[derive(clap::Args)]
pub struct Arguments {
    /// Holds queries.txt (NAME MODEL WIDTH HEIGHT PARAMETERS...) and the matches of each query in NAME.csv
    dir: PathBuf,
    /// Gets a line NAME qw qx qy qz tx ty tz for each query that has a pose
    #[arg(long, short, value_name = "POSES")]
    output: PathBuf,
    /// [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<NonZero<usize>>,
    #[command(flatten)]
    settings: Settings,
}

enum Outcome {
    Placed(String),
    Refused,
    Bad,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let (options, start) = (arguments.settings.options()?, Instant::now());
    let list = arguments.dir.join("queries.txt");
    let queries = read_queries(&Text::read_names(&list)?)?;
    let match_files = queries.iter().flatten().map(|query| query.file_in(&arguments.dir));
    let output = Output::new(&arguments.output, match_files.chain([list, arguments.dir.join("truth.txt")]))?;

    let progress = ProgressBar::new(queries.len() as u64)
        .with_style(ProgressStyle::with_template("{wide_bar} {pos}/{len} {eta}")?);
    let outcome = |query: &Result<Query>| {
        let placed = query.as_ref().map_err(|error| anyhow!("{error:#}")).and_then(|query| {
            let pose = localize(query, arguments, &options, &progress).with_context(|| query.name.clone())?;
            Ok(pose_line(&query.name, &pose))
        });
        progress.inc(1);
        placed.map(Outcome::Placed).unwrap_or_else(|error| {
            progress.suspend(|| note(format_args!("{error:#}")));
            if matches!(error.downcast_ref(), Some(Error::NoPose(_))) { Outcome::Refused } else { Outcome::Bad }
        })
    };
    let threads = arguments.threads.map_or(0, |threads| threads.get().min(queries.len()));
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .context("cannot start the threads; lower --threads")?;
    // Queries differ a hundredfold in cost, so each is a job of its own.
    let outcomes: Vec<_> = pool.install(|| queries.par_iter().with_max_len(1).map(outcome).collect());
    progress.finish_and_clear();

    let lines: Vec<_> = outcomes
        .iter()
        .filter_map(|outcome| if let Outcome::Placed(line) = outcome { Some(line.as_str()) } else { None })
        .collect();
    let bad = outcomes.iter().filter(|outcome| matches!(outcome, Outcome::Bad)).count();
    ensure!(bad < queries.len(), "no query could be read, so {} is left as it was", arguments.output.display());
    output.write(&lines.concat())?;
    let (placed, all, seconds) = (lines.len(), queries.len(), start.elapsed().as_secs_f64());
    note(format_args!(
        "placed {placed} of {all} queries in {seconds:.2} s; {} had no pose, {bad} had bad input",
        all - placed - bad
    ));
    Ok(())
}

fn localize(query: &Query, arguments: &Arguments, options: &Options, progress: &ProgressBar) -> Result<Pose> {
    let path = query.file_in(&arguments.dir);
    // A pipe would wait for ever.
    ensure!(path.is_file(), "there is no file {}", path.display());
    let matches = MatchFile::parse(&Text::read(&path)?)?;
    matches.warning.iter().for_each(|warning| progress.suspend(|| note(warning)));
    Ok(arguments.settings.problem(&matches, &query.camera).estimate(options)?.camera_from_world)
}
