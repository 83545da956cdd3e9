//! `ransac-pose evaluate`

use std::path::PathBuf;

use anyhow::{Result, ensure};
use serde_json::json;

use crate::files::{Text, read_poses};
use crate::report::median;
use crate::terminal::{note, print};

/// In the world's units, taken as metres, and degrees: the indoor benchmarks' and visuallocalization.net's.
const THRESHOLDS: [(f64, f64); 6] = [(0.01, 1.0), (0.02, 2.0), (0.05, 5.0), (0.25, 2.0), (0.5, 5.0), (5.0, 10.0)];

#[derive(clap::Args)]
pub struct Arguments {
    /// Lines of NAME qw qx qy qz tx ty tz, from the world to the camera
    poses: PathBuf,
    /// The same for the true poses. A query that is here and not in POSES counts as a failure
    truth: PathBuf,
    /// Print JSON instead of the report
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let (poses, truths) =
        (read_poses(&Text::read_names(&arguments.poses)?)?, read_poses(&Text::read_names(&arguments.truth)?)?);
    ensure!(!truths.is_empty(), "{} holds no poses", arguments.truth.display());
    let unknown: Vec<_> = poses.keys().filter(|name| !truths.contains_key(*name)).collect();
    if let Some(name) = unknown.first() {
        note(format_args!("warning: {} poses have no truth and are left out, such as {name}", unknown.len()));
    }
    let error = |(name, truth): (_, &ransac_pose::Pose)| {
        poses.get(name).map_or((f64::INFINITY, f64::INFINITY), |pose| {
            ((pose.center() - truth.center()).norm(), pose.angle_to(truth).to_degrees())
        })
    };
    let errors: Vec<_> = truths.iter().map(error).collect();
    let (position, rotation) = (median(errors.iter().map(|error| error.0)), median(errors.iter().map(|error| error.1)));
    let recalls = THRESHOLDS.map(|(distance, angle)| {
        let within = errors.iter().filter(|error| error.0 <= distance && error.1 <= angle).count();
        (distance, angle, 100.0 * within as f64 / errors.len() as f64)
    });
    let (queries, missing) = (truths.len(), truths.len() + unknown.len() - poses.len());
    if arguments.json {
        let recalls = recalls
            .map(|(position, degrees, percent)| json!({"position": position, "degrees": degrees, "percent": percent}));
        return print(
            json!({"queries": queries, "missing": missing, "median_position": position, "median_degrees": rotation, "recall": recalls}),
        );
    }
    print(format_args!(
        "queries        {queries}, of which {missing} missing\nmedian errors  {position:.4} m, {rotation:.4}°\nrecall"
    ))?;
    recalls.into_iter().try_for_each(|(distance, angle, percent)| {
        print(format_args!("  {distance:>4} m, {angle:>2}°  {percent:5.1}%"))
    })
}
