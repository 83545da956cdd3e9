//! Scores the hypotheses that pass the screen, refines the best, and keeps a few that have different inliers.

use super::local::Refiner;
use super::scorer::{Scorer, level_smallest};
use super::screen::GUIDED_LENIENCY;
use super::solver::{Batch, SLOTS, rigid};
use crate::geometry::Hypothesis;
use crate::geometry::math::make_room;
use crate::matches::{BLOCK, Consensus, Matches, witnesses};

/// An unrefined score is a noisy forecast of the refined one, so the best few are refined and kept, not the best alone.
const KEPT: usize = 4;

/// The bar sinks by this factor a batch, so that a long search goes on refining a hypothesis every few batches.
const BAR_DECAY: f64 = 0.98;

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

/// More inliers than this share every motion among several of them.
const BENDABLE: usize = 64;

/// An attempt to unbend a pose costs about half of so many samples.
const SAMPLES_PER_ATTEMPT: usize = 32;

/// For a small consensus, enough to leave out any three matches. A large one needs only a few jolts.
const MOST_ATTEMPTS: (usize, usize) = (32, 8);

/// A sample of the rows settles which consensus is the larger once they differ by so many deviations.
const DEVIATIONS: f64 = 4.0;

#[derive(Clone, Debug)]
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

impl Finalist {
    fn new() -> Self {
        let (hypothesis, consensus) = (Hypothesis::from_rows([[0.0; 4]; 3]), Consensus::default());
        Self { hypothesis, consensus, distinct: 0, merit: 0.0, is_guess: false, score: 0.0, unrefined_score: 0.0 }
    }
}

/// The finalists and their scratch.
pub struct Memory {
    /// The best first. An empty place has no merit.
    kept: [Finalist; KEPT],
    trial: Finalist,
    /// Scores, with their slots in the low bits.
    ranked: Vec<u64>,
    errors: Vec<f32>,
    used: Vec<u8>,
}

impl Memory {
    pub fn new() -> Self {
        let (kept, ranked) = (std::array::from_fn(|_| Finalist::new()), Vec::with_capacity(SLOTS));
        Self { kept, trial: Finalist::new(), ranked, errors: Vec::new(), used: Vec::new() }
    }

    pub fn reserve(&mut self, matches: usize) {
        self.kept.iter_mut().chain([&mut self.trial]).for_each(|finalist| finalist.consensus.reserve(matches));
        make_room(&mut self.errors, matches + 2 * BLOCK);
        make_room(&mut self.used, matches + BLOCK);
    }
}

/// A finalist that is in contention at the end.
#[derive(Clone, Copy)]
pub struct Contender {
    pub hypothesis: Hypothesis,
    pub distinct: usize,
}

/// The best first.
pub type Contenders = [Option<Contender>; KEPT];

pub struct Finalists<'a> {
    memory: &'a mut Memory,
    scorer: &'a mut dyn Scorer,
    refiner: Option<&'a mut dyn Refiner>,
    sample_size: usize,
    /// The best merits that new consensuses had before refinement, in descending order.
    bar: [f64; KEPT],
}

impl<'a> Finalists<'a> {
    pub fn new(
        memory: &'a mut Memory,
        sample_size: usize,
        scorer: &'a mut dyn Scorer,
        refiner: Option<&'a mut dyn Refiner>,
    ) -> Self {
        for finalist in &mut memory.kept {
            finalist.consensus.clear();
            (finalist.merit, finalist.distinct) = (0.0, 0);
        }
        Self { memory, scorer, refiner, sample_size, bar: [0.0; KEPT] }
    }

    pub fn best(&self) -> Option<&Finalist> {
        self.memory.kept.first().filter(|best| best.merit > 0.0)
    }

    /// The best first.
    pub fn all(&self) -> &[Finalist] {
        &self.memory.kept[..self.memory.kept.partition_point(|finalist| finalist.merit > 0.0)]
    }

    fn contending(&self) -> usize {
        let least = CONTENDING_MERIT * self.memory.kept[0].merit;
        self.memory.kept.iter().take_while(|finalist| finalist.merit > 0.0 && finalist.merit >= least).count()
    }

    /// Whether more of the rows could not change which is the best.
    pub fn has_clear_winner(&mut self, matches: &Matches<'_>) -> bool {
        let [best, second] = [0, 1].map(|place| self.memory.kept[place].distinct as f64);
        // A threshold that cuts into the noise makes many minima, which few inliers cannot tell apart.
        let is_rough = best > 0.0 && best < 1.5 * BENDABLE as f64 && NOISE_RANGE * self.median_error(matches, 0) >= 1.0;
        !is_rough && (self.contending() < 2 || best - second > DEVIATIONS * (best + second).sqrt())
    }

    pub fn into_contenders(mut self, matches: &Matches<'_>) -> Contenders {
        let count = self.contending();
        if count > 1 {
            // A threshold far above the noise flatters a pose that fits many matches roughly.
            let finest = (0..count).map(|place| self.median_error(matches, place)).fold(1.0, f64::min);
            let radius = (NOISE_RANGE * finest).clamp(TIGHTEST_RADIUS, 1.0);
            for place in 0..count {
                self.try_out(matches, &self.memory.kept[place].hypothesis.clone(), radius);
                self.memory.kept[place].merit = self.weigh(matches);
            }
            sort(&mut self.memory.kept[..count]);
        }
        let contender = |&Finalist { hypothesis, distinct, .. }: &Finalist| Contender { hypothesis, distinct };
        std::array::from_fn(|place| self.memory.kept[..count].get(place).map(contender))
    }

    /// A pose may be bent by a wrong match or two if its inliers are few, or caught among them if the threshold cuts
    /// into their noise. This looks for a better minimum nearby, the more often the longer the search took.
    pub fn reconsider_best(&mut self, matches: &Matches<'_>, iterations: usize) {
        let distinct = self.memory.kept[0].distinct;
        let (is_small, earned) = (
            distinct < BENDABLE && matches.is_whole(),
            iterations.saturating_sub(SAMPLES_PER_ATTEMPT / 2) / SAMPLES_PER_ATTEMPT,
        );
        let attempts = if is_small { 0..=earned.min(MOST_ATTEMPTS.0) } else { 1..=(3 * earned).min(MOST_ATTEMPTS.1) };
        if attempts.is_empty() || distinct < 3 * self.sample_size || distinct == matches.total() {
            return;
        }
        let noise = self.median_error(matches, 0);
        if !is_small && NOISE_RANGE * noise < 1.0 {
            return;
        }
        for attempt in attempts {
            let Finalist { hypothesis, unrefined_score, is_guess, .. } = self.memory.kept[0];
            if let Some(other) =
                self.refiner.as_mut().and_then(|refiner| refiner.reconsider(matches, &hypothesis, noise, attempt))
            {
                self.try_out(matches, &other, 1.0);
                (self.memory.trial.unrefined_score, self.memory.trial.is_guess) = (unrefined_score, is_guess);
                self.weigh(matches);
                self.keep_trial();
            }
        }
    }

    /// In thresholds, and without the errors that the fit can make vanish.
    fn median_error(&mut self, matches: &Matches<'_>, place: usize) -> f64 {
        let errors = &mut self.memory.errors;
        matches.squared_errors(&self.memory.kept[place].hypothesis, errors);
        errors.retain(|&square| square < 1.0);
        let (middle, bits) = ((errors.len() + self.sample_size) / 2, bytemuck::cast_slice_mut::<f32, u32>(errors));
        if middle < bits.len() { f64::from(f32::from_bits(*bits.select_nth_unstable(middle).1)).sqrt() } else { 1.0 }
    }

    /// Scores those in contention again, and drops the others. Call this when the matches have grown.
    pub fn renew(&mut self, matches: &Matches<'_>, guesses: &[Option<Hypothesis>]) {
        let count = self.contending();
        let starts: [_; KEPT] =
            std::array::from_fn(|place| (self.memory.kept[place].hypothesis, self.memory.kept[place].is_guess));
        for finalist in &mut self.memory.kept {
            finalist.consensus.clear();
            (finalist.merit, finalist.distinct) = (0.0, 0);
        }
        self.bar = [0.0; KEPT];
        for (start, is_guess) in &starts[..count] {
            self.try_out(matches, start, 1.0);
            self.refine_and_keep(matches, 1.0, *is_guess);
        }
        // The smaller sample may have held too few of a guess's inliers.
        if self.memory.kept[0].distinct < FOOTHOLD {
            guesses.iter().flatten().for_each(|guess| self.start_from(matches, guess));
        }
    }

    /// Refines a guess as it stands, and from further off if that gains no foothold.
    pub fn start_from(&mut self, matches: &Matches<'_>, guess: &Hypothesis) {
        self.draw_in(matches, guess, 0.0);
        if self.memory.kept[0].distinct < FOOTHOLD.min(matches.total()) {
            self.draw_in(matches, guess, GUESS_REACH);
        }
    }

    /// Refines a guess that may be off by this angle.
    pub fn draw_in(&mut self, matches: &Matches<'_>, guess: &Hypothesis, angle: f64) {
        let reach = (angle / matches.threshold_angle).max(1.0);
        self.try_out(matches, guess, reach);
        self.refine_and_keep(matches, reach, true);
    }

    /// Takes up the hypotheses that stand out. Right matches may be `slack` thresholds off under them.
    pub fn consider(&mut self, matches: &Matches<'_>, batch: &Batch, slack: f64) {
        self.bar.iter_mut().for_each(|bar| *bar *= BAR_DECAY);
        self.memory.ranked.clear();
        for &slot in &batch.live[..batch.len] {
            self.try_out(matches, &batch.hypothesis(slot), slack);
            self.memory.ranked.push(self.memory.trial.score.to_bits() & !0xFFFF | u64::from(slot));
        }
        // With the best first, the others of its consensus need no refinement.
        self.memory.ranked.sort_unstable();
        while let Some(key) = self.memory.ranked.pop() {
            let (hypothesis, score) = (batch.hypothesis(key as u16), f64::from_bits(key & !0xFFFF));
            if self.best().is_some_and(|best| best.consensus.count == matches.total() && score <= best.unrefined_score)
            {
                break;
            }
            let Memory { trial, errors, .. } = &mut *self.memory;
            trial.consensus.find(matches, &hypothesis, slack, errors);
            (trial.hypothesis, trial.score) = (hypothesis, score);
            if self.stands_out(matches) {
                self.memory.trial.hypothesis = rigid(&hypothesis);
                self.refine_and_keep(matches, slack, false);
            }
        }
    }

    /// Makes a hypothesis the trial, with its consensus and score within `radius` thresholds.
    fn try_out(&mut self, matches: &Matches<'_>, hypothesis: &Hypothesis, radius: f64) {
        let Memory { trial, errors, .. } = &mut *self.memory;
        trial.consensus.find(matches, hypothesis, radius, errors);
        level_smallest(matches.level, errors, self.sample_size);
        (trial.hypothesis, trial.score) =
            (*hypothesis, self.scorer.score(matches, hypothesis, &errors[..matches.index_bound()]).max(0.0));
    }

    /// Whether the trial is the best start yet that adds to a finalist's consensus, or one of the best of any other.
    fn stands_out(&mut self, matches: &Matches<'_>) -> bool {
        let Memory { trial, kept, .. } = &mut *self.memory;
        if let Some(twin) = kept.iter_mut().find(|kept| trial.consensus.is_mostly_in(&kept.consensus)) {
            let is_subset = trial.consensus.shared(&twin.consensus) == trial.consensus.count;
            let is_better = (!is_subset || trial.score > twin.score) && trial.score > twin.unrefined_score;
            twin.unrefined_score = if is_better { trial.score } else { twin.unrefined_score };
            return is_better;
        }
        // The screen knew nothing of a best pose from the same batch.
        let beyond_sample = |count: usize| count.saturating_sub(self.sample_size) as f64;
        if beyond_sample(trial.consensus.count) < GUIDED_LENIENCY / 2.0 * beyond_sample(kept[0].distinct) {
            return false;
        }
        let merit = self.weigh(matches);
        let Some(place) = self.bar.iter().position(|&bar| merit > bar) else { return false };
        self.bar[place..].rotate_right(1);
        self.bar[place] = merit;
        true
    }

    /// The merit of the trial's consensus.
    fn weigh(&mut self, matches: &Matches<'_>) -> f64 {
        let Memory { trial, used, .. } = &mut *self.memory;
        trial.distinct = witnesses::distinct(matches, &trial.consensus, used);
        trial.merit =
            trial.score * trial.distinct.saturating_sub(self.sample_size) as f64 / trial.consensus.count.max(1) as f64;
        trial.merit
    }

    /// Refines the trial, which was scored within `reach` thresholds, and keeps the better of it and the result.
    fn refine_and_keep(&mut self, matches: &Matches<'_>, reach: f64, is_guess: bool) {
        let (start, unrefined_score) = (self.memory.trial.hypothesis, self.memory.trial.score);
        if reach != 1.0 {
            self.try_out(matches, &start, 1.0);
        }
        // A pose that fits every match has no more to find.
        let (score, fits_all) = (self.memory.trial.score, self.memory.trial.consensus.count == matches.total());
        if let Some(refined) =
            self.refiner.as_mut().filter(|_| !fits_all).and_then(|refiner| refiner.refine(matches, &start, reach))
        {
            self.try_out(matches, &refined, 1.0);
            if self.memory.trial.score < score {
                self.try_out(matches, &start, 1.0);
            }
        }
        (self.memory.trial.unrefined_score, self.memory.trial.is_guess) = (unrefined_score, is_guess);
        self.weigh(matches);
        self.keep_trial();
    }

    /// The trial competes with the finalist that has the same inliers, or else with the last.
    fn keep_trial(&mut self) {
        let Memory { trial, kept, .. } = &mut *self.memory;
        let is_twin = |kept: &Finalist| {
            trial.consensus.is_mostly_in(&kept.consensus) || kept.consensus.is_mostly_in(&trial.consensus)
        };
        let twin = kept.iter().position(is_twin);
        let rival = &mut kept[twin.unwrap_or(KEPT - 1)];
        if trial.merit > rival.merit {
            std::mem::swap(trial, rival);
        }
        if twin.is_some() {
            rival.is_guess |= trial.is_guess && rival.consensus.is_mostly_in(&trial.consensus);
            rival.unrefined_score = rival.unrefined_score.max(trial.unrefined_score);
        }
        sort(kept);
    }
}

/// By descending merit.
fn sort(finalists: &mut [Finalist]) {
    for place in (1..finalists.len()).flat_map(|end| (1..=end).rev()) {
        if finalists[place].merit > finalists[place - 1].merit {
            finalists.swap(place, place - 1);
        }
    }
}
