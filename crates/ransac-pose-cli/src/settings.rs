//! The estimator's options, as flags.

use std::time::Duration;

use anyhow::{Context, Result};
use ransac_pose::{Camera, Loss, Options, Problem, Sampling, Scoring};

use crate::files::MatchFile;

#[derive(clap::Args)]
#[command(next_help_heading = "Estimator")]
pub struct Settings {
    /// The largest error of an inlier, in pixels
    #[arg(long, value_name = "PX", default_value_t = 12.0, allow_negative_numbers = true)]
    pub max_error: f64,
    /// The same input and seed give the same pose
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Find the focal length too, however wrong the camera's own is
    #[arg(long)]
    estimate_focal: bool,
    /// Refine the principal point
    #[arg(long)]
    refine_principal_point: bool,
    /// Refine the camera model's distortion parameters
    #[arg(long)]
    refine_distortion: bool,
    /// Leave the score column unused
    #[arg(long)]
    ignore_scores: bool,
    /// mixed, uniform, prosac or neighbourhood
    #[arg(long, default_value_t)]
    sampler: Sampling,
    /// marginal, msac or count
    #[arg(long, default_value_t)]
    scorer: Scoring,
    /// Of the final refinement: cauchy, huber, squared or truncated
    #[arg(long, default_value_t)]
    loss: Loss,
    /// Stop once a larger consensus would have been found with this probability [default: 0.9999]
    #[arg(long, value_name = "P")]
    confidence: Option<f64>,
    /// The most samples to draw [default: 100000, and with gravity first 300000 pairs]
    #[arg(long, value_name = "N")]
    max_iterations: Option<usize>,
    /// End each search after this long, and refine the best pose so far
    #[arg(long, value_name = "SECONDS")]
    time_limit: Option<f64>,
    /// Refuse a pose if chance would give more than so many as good; inf is no test [default: 0.01]
    #[arg(long, value_name = "N")]
    max_false_alarms: Option<f64>,
}

impl Settings {
    pub fn options(&self) -> Result<Options> {
        let mut options = Options::new()
            .max_error(self.max_error)
            .seed(self.seed)
            .estimate_focal(self.estimate_focal)
            .refine_principal_point(self.refine_principal_point)
            .refine_distortion(self.refine_distortion)
            .sampling(self.sampler)
            .scoring(self.scorer)
            .loss(self.loss);
        options = self.confidence.into_iter().fold(options, Options::confidence);
        options = self.max_iterations.into_iter().fold(options, Options::max_iterations);
        options = self.max_false_alarms.into_iter().fold(options, Options::max_false_alarms);
        if let Some(seconds) = self.time_limit {
            options = options
                .time_limit(Duration::try_from_secs_f64(seconds).context("--time-limit must be zero or more seconds")?);
        }
        options.check()?;
        Ok(options)
    }

    pub fn problem<'a>(&self, matches: &'a MatchFile, camera: &'a Camera) -> Problem<'a> {
        let problem = Problem::new(&matches.pixels, &matches.points, camera);
        matches.scores.as_deref().filter(|_| !self.ignore_scores).map_or(problem, |scores| problem.scores(scores))
    }
}
