//! A pose's inliers among the first matches, which are a fair sample of all, and which of them are independent.

use nalgebra::Vector3;

use crate::geometry::Hypothesis;
use crate::geometry::math::make_room;
use crate::matches::witnesses::{Witness, independent};
use crate::matches::{BLOCK, Matches};

/// The most inliers of one kind that are ever looked at.
pub const MOST_INLIERS: usize = 2048;

/// The errors up to so many thresholds show how densely wrong matches crowd around the inliers.
pub const SHOULDERS: [f64; 2] = [4.0, 16.0];

#[derive(Default)]
pub struct Evidence {
    /// Each match's squared error, in thresholds.
    pub errors: Vec<f32>,
    /// By ascending error.
    pub inliers: Vec<Witness>,
    /// The same without those that only say again what a better one says.
    pub witnesses: Vec<Witness>,
    /// How many matches they were found among.
    pub examined: usize,
    /// How many of those are points that lie between the threshold and each shoulder.
    pub near_misses: [usize; 2],
    /// The mean squared distance of the inliers' keypoints from their middle, in thresholds.
    pub spread: f64,
}

impl Evidence {
    pub fn reserve(&mut self, matches: usize) {
        make_room(&mut self.errors, matches + 2 * BLOCK);
        make_room(&mut self.inliers, matches.min(2 * MOST_INLIERS));
        make_room(&mut self.witnesses, matches.min(2 * MOST_INLIERS));
    }

    /// Takes the first `most` points and the first `most` lines whose squared errors are within `edge`.
    pub fn collect(&mut self, matches: &Matches<'_>, most: usize, edge: f32) {
        self.inliers.clear();
        (self.examined, self.near_misses) = (0, [0; 2]);
        for indices in [0..matches.len(), matches.first_line()..matches.index_bound()] {
            let (mut taken, of_points) = (0, indices.start == 0 && indices.end == matches.len());
            for index in indices {
                let square = self.errors[index];
                if square <= edge {
                    self.inliers.push(Witness::new(matches, index, f64::from(square.sqrt())));
                    taken += 1;
                }
                for (count, shoulder) in self.near_misses.iter_mut().zip(SHOULDERS) {
                    *count += usize::from(of_points & (square > edge) & (square < (shoulder * shoulder) as f32));
                }
                self.examined += 1;
                if taken == most {
                    break;
                }
            }
        }
        let count = self.inliers.len() as f64;
        let middle = self.inliers.iter().map(|inlier| inlier.position).sum::<Vector3<f64>>() / count;
        self.spread =
            self.inliers.iter().map(|inlier| (inlier.position - middle).norm_squared()).sum::<f64>() / (count - 1.0);
    }

    /// Whether the matches are a handful, and all inliers.
    pub fn is_whole_handful(&self, matches: &Matches<'_>) -> bool {
        self.inliers.len() == matches.total() && matches.total() <= BLOCK
    }

    /// Sorts the inliers, and finds the witnesses among them.
    pub fn weigh(&mut self, matches: &Matches<'_>, hypothesis: &Hypothesis) {
        self.inliers.sort_unstable_by_key(|inlier| inlier.error.to_bits());
        // About the squared distance from a keypoint to its nearest, were they spread evenly. A handful that all fit
        // were picked one by one, and only those at half that distance are echoes.
        let squared_spacing =
            if self.is_whole_handful(matches) { 0.5 } else { 2.0 } * self.spread / matches.total() as f64;
        independent(matches, hypothesis, &self.inliers, squared_spacing, &mut self.witnesses);
    }
}
