//! Scores the hypotheses that pass the screen, refines the best, and keeps a few that have different inliers.

use super::POSES_PER_SAMPLE;
use crate::geometry::Hypothesis;
use crate::matches::{BLOCK, Consensus, Matches};
use crate::problem::Options;
use crate::search::local::Refiner;
use crate::search::sampler::BATCH;
use crate::search::scorer::{Scorer, level_smallest};

/// An unrefined score is a noisy forecast of the refined one, so the best few are refined and kept, not the best alone.
const KEPT: usize = 4;

/// The bar sinks by this factor a batch, so that a long search goes on refining a hypothesis every few batches.
const BAR_DECAY: f64 = 0.99;

/// A finalist with less than this share of the best one's merit is no rival.
const CONTENDING_MERIT: f64 = 0.5;

/// Rivals are compared within so many of the more precise one's median errors, which hold all of a Gaussian noise.
/// The radius stays above a third of the threshold, so that precision alone never beats a far larger consensus.
const NOISE_RANGE: f64 = 4.0;
const TIGHTEST_RADIUS: f64 = 1.0 / 3.0;

/// How far off a guess may be and still be drawn in, in radians: a brisk turn of the head between two frames.
const GUESS_REACH: f64 = 0.1;

/// From so many inliers, local optimisation finds the rest by itself.
const FOOTHOLD: usize = 32;

#[derive(Clone)]
pub struct Finalist {
    pub hypothesis: Hypothesis,
    pub consensus: Consensus,
    /// Its inliers, with each keypoint and point counted once.
    pub distinct: usize,
    /// Its score, less the share that repeats and a sample's own matches earn.
    pub merit: f64,
    /// Whether the initial pose led to it.
    pub is_guess: bool,
    score: f64,
    /// The best score that it, or a hypothesis with the same inliers, had before refinement.
    unrefined_score: f64,
}

pub struct Finalists<'a> {
    matches: &'a Matches<'a>,
    scorer: &'a mut dyn Scorer,
    refiner: Option<&'a mut dyn Refiner>,
    sample_size: usize,
    /// The best first. An empty place has no merit.
    kept: Vec<Finalist>,
    trial: Finalist,
    /// The best merits that new consensuses had before refinement, in descending order.
    bar: [f64; KEPT],
    ranked: Vec<(f64, usize)>,
    errors: Vec<f32>,
    used: Vec<u8>,
}

impl<'a> Finalists<'a> {
    pub fn new(
        matches: &'a Matches<'a>,
        options: &Options,
        sample_size: usize,
        scorer: &'a mut dyn Scorer,
        refiner: &'a mut dyn Refiner,
    ) -> Self {
        let (hypothesis, consensus) = (Hypothesis::from_rows([[0.0; 4]; 3]), Consensus::empty(matches));
        let trial = Finalist {
            hypothesis,
            consensus,
            distinct: 0,
            merit: 0.0,
            is_guess: false,
            score: 0.0,
            unrefined_score: 0.0,
        };
        Self {
            matches,
            scorer,
            refiner: options.local_optimization.then_some(refiner),
            sample_size,
            kept: vec![trial.clone(); KEPT],
            trial,
            bar: [0.0; KEPT],
            ranked: Vec::with_capacity(BATCH * POSES_PER_SAMPLE),
            errors: Vec::with_capacity(matches.blocks.len() * BLOCK),
            used: vec![0; if matches.has_repeats { matches.problem.points.len() } else { 0 }],
        }
    }

    pub fn best(&self) -> Option<&Finalist> {
        self.kept.first().filter(|best| best.merit > 0.0)
    }

    /// Those that are in contention, the best first.
    pub fn into_vec(mut self) -> Vec<Finalist> {
        let (least, mut kept) = (CONTENDING_MERIT * self.kept[0].merit, std::mem::take(&mut self.kept));
        kept.retain(|finalist| finalist.merit > 0.0 && finalist.merit >= least);
        if kept.len() > 1 {
            // A threshold far above the noise flatters a pose that fits many matches roughly.
            let finest = kept.iter().map(|finalist| self.median_error(finalist)).fold(1.0, f64::min);
            let radius = (NOISE_RANGE * finest).clamp(TIGHTEST_RADIUS, 1.0);
            for finalist in &mut kept {
                self.trial.consensus.find(self.matches, &finalist.hypothesis, radius);
                let score = self.score(&finalist.hypothesis, radius);
                finalist.merit = self.weigh(score);
            }
            kept.sort_unstable_by(|a, b| b.merit.total_cmp(&a.merit));
        }
        kept
    }

    /// In thresholds, and without the errors that the fit can make vanish.
    fn median_error(&mut self, finalist: &Finalist) -> f64 {
        self.matches.squared_errors(&finalist.hypothesis, &mut self.errors);
        self.errors.retain(|&square| square < 1.0);
        let middle = (self.errors.len() + self.sample_size) / 2;
        if middle < self.errors.len() {
            f64::from(*self.errors.select_nth_unstable_by(middle, f32::total_cmp).1).sqrt()
        } else {
            1.0
        }
    }

    /// Refines a guess as it stands, and from further off if that gains no foothold.
    pub fn start_from(&mut self, guess: &Hypothesis) {
        self.draw_in(guess, 0.0);
        if self.kept[0].distinct < FOOTHOLD {
            self.draw_in(guess, GUESS_REACH);
        }
    }

    /// Refines a guess that may be off by this angle.
    pub fn draw_in(&mut self, guess: &Hypothesis, angle: f64) {
        let score = self.score(guess, 1.0);
        self.refine_and_keep(guess, (angle / self.matches.threshold_angle).max(1.0), score, true);
    }

    /// Takes up the hypotheses that stand out. Right matches may be `slack` thresholds off under them.
    pub fn consider(&mut self, hypotheses: &[Hypothesis], slack: f64) {
        self.bar.iter_mut().for_each(|bar| *bar *= BAR_DECAY);
        self.ranked.clear();
        for (index, hypothesis) in hypotheses.iter().enumerate() {
            let score = self.score(hypothesis, slack);
            self.ranked.push((score, index));
        }
        // With the best first, the others of its consensus need no refinement.
        self.ranked.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        for rank in 0..self.ranked.len() {
            let (score, index) = self.ranked[rank];
            if self.stands_out(&hypotheses[index], slack, score) {
                self.refine_and_keep(&hypotheses[index], slack, score, false);
            }
        }
    }

    fn score(&mut self, hypothesis: &Hypothesis, radius: f64) -> f64 {
        self.matches.squared_errors_in(radius, hypothesis, &mut self.errors);
        level_smallest(&mut self.errors, self.sample_size);
        self.scorer.score(self.matches, hypothesis, &self.errors).max(0.0)
    }

    /// Whether it is the best start yet that adds to a finalist's consensus, or one of the best of any other.
    fn stands_out(&mut self, hypothesis: &Hypothesis, slack: f64, score: f64) -> bool {
        self.trial.consensus.find(self.matches, hypothesis, slack);
        if let Some(twin) = self.kept.iter_mut().find(|kept| self.trial.consensus.is_mostly_in(&kept.consensus)) {
            let is_subset = self.trial.consensus.shared(&twin.consensus) == self.trial.consensus.count;
            let has_news = !is_subset || score > twin.score;
            let is_better = has_news && score > twin.unrefined_score;
            twin.unrefined_score = if is_better { score } else { twin.unrefined_score };
            return is_better;
        }
        let merit = self.weigh(score);
        let Some(place) = self.bar.iter().position(|&bar| merit > bar) else { return false };
        self.bar[place..].rotate_right(1);
        self.bar[place] = merit;
        true
    }

    /// The merit of the trial's consensus.
    fn weigh(&mut self, score: f64) -> f64 {
        let trial = &mut self.trial;
        trial.score = score;
        trial.distinct = trial.consensus.distinct(self.matches, &mut self.used);
        trial.merit =
            score * trial.distinct.saturating_sub(self.sample_size) as f64 / trial.consensus.count.max(1) as f64;
        trial.merit
    }

    fn refine_and_keep(&mut self, start: &Hypothesis, reach: f64, unrefined_score: f64, is_guess: bool) {
        let mut best = (*start, if reach == 1.0 { unrefined_score } else { self.score(start, 1.0) });
        if let Some(refined) = self.refiner.as_mut().and_then(|refiner| refiner.refine(self.matches, start, reach)) {
            let score = self.score(&refined, 1.0);
            best = if score >= best.1 { (refined, score) } else { best };
        }
        (self.trial.hypothesis, self.trial.unrefined_score, self.trial.is_guess) = (best.0, unrefined_score, is_guess);
        self.trial.consensus.find(self.matches, &best.0, 1.0);
        self.weigh(best.1);
        self.keep_trial();
    }

    /// The trial competes with the finalist that has the same inliers, or else with the last.
    fn keep_trial(&mut self) {
        let trial = &mut self.trial;
        let is_twin = |kept: &Finalist| {
            trial.consensus.is_mostly_in(&kept.consensus) || kept.consensus.is_mostly_in(&trial.consensus)
        };
        let twin = self.kept.iter().position(is_twin);
        let rival = &mut self.kept[twin.unwrap_or(KEPT - 1)];
        if trial.merit > rival.merit {
            std::mem::swap(trial, rival);
        }
        if twin.is_some() {
            rival.is_guess |= trial.is_guess && rival.consensus.is_mostly_in(&trial.consensus);
            rival.unrefined_score = rival.unrefined_score.max(trial.unrefined_score);
        }
        self.kept.sort_unstable_by(|a, b| b.merit.total_cmp(&a.merit));
    }
}
