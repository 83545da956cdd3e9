//! The inliers of a hypothesis, as bits.

use pose_lanes::{F32, Lanes, Simd, dispatch};

use super::{BLOCK, Matches};
use crate::geometry::Hypothesis;
use crate::geometry::math::{Affine, set_bits};

#[derive(Clone, Debug)]
pub struct Consensus {
    /// A word for each block.
    pub words: Vec<u16>,
    pub count: usize,
}

impl Consensus {
    pub fn empty(matches: &Matches<'_>) -> Self {
        Self { words: vec![0; matches.blocks.len()], count: 0 }
    }

    /// Becomes the matches within `radius` thresholds under this hypothesis.
    pub fn find(&mut self, matches: &Matches<'_>, hypothesis: &Hypothesis, radius: f64) {
        #[inline(always)]
        fn kernel<S: Simd>(
            simd: S,
            matches: &Matches<'_>,
            hypothesis: &Hypothesis,
            radius: f64,
            words: &mut [u16],
        ) -> usize {
            let (projection, mut count) = (Affine::splat(simd, &hypothesis.projection()), 0);
            for (number, word) in words.iter_mut().enumerate() {
                *word = matches.blocks.within(simd, &projection, F32::splat(simd, radius * radius), number);
                count += word.count_ones() as usize;
            }
            count
        }
        self.count = dispatch!(matches.level, simd => kernel(simd, matches, hypothesis, radius, &mut self.words));
    }

    pub fn contains(&self, index: usize) -> bool {
        self.words.get(index / BLOCK).is_some_and(|word| word >> (index % BLOCK) & 1 == 1)
    }

    pub fn indices(&self) -> impl Iterator<Item = usize> {
        self.words.iter().enumerate().flat_map(|(number, &word)| set_bits(word).map(move |lane| number * BLOCK + lane))
    }

    /// How many inliers the two have in common.
    pub fn shared(&self, other: &Self) -> usize {
        self.words.iter().zip(&other.words).map(|(a, b)| (a & b).count_ones() as usize).sum()
    }

    /// Whether three quarters of these are the other's too, which makes them one consensus.
    pub fn is_mostly_in(&self, other: &Self) -> bool {
        self.count > 0 && 4 * self.shared(other) >= 3 * self.count
    }

    /// How many inliers there are when a keypoint or a point counts once. `used` is scratch, a byte for each row.
    pub fn distinct(&self, matches: &Matches<'_>, used: &mut [u8]) -> usize {
        const KEYPOINT: u8 = 1;
        const LANDMARK: u8 = 2;
        if !matches.has_repeats {
            return self.count;
        }
        used.fill(0);
        self.indices().fold(0, |distinct, index| {
            let (keypoint, landmark) =
                (matches.entries[index].keypoint as usize, matches.entries[index].landmark as usize);
            let is_new = u8::from(used[keypoint] & KEYPOINT | used[landmark] & LANDMARK == 0);
            used[keypoint] |= KEYPOINT * is_new;
            used[landmark] |= LANDMARK * is_new;
            distinct + usize::from(is_new)
        })
    }
}
