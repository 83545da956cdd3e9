//! The errors of a hypothesis in `f32`, and its inliers as bits.

use pose_lanes::{F32, Lanes, Simd, dispatch_widest};

use super::{BLOCK, Matches};
use crate::geometry::Hypothesis;
use crate::geometry::math::{Affine, make_room, set_bits};

#[derive(Clone, Debug, Default)]
pub struct Consensus {
    /// A word for each block, of points and then of lines.
    pub words: Vec<u16>,
    pub count: usize,
}

impl Consensus {
    pub fn reserve(&mut self, matches: usize) {
        make_room(&mut self.words, matches / BLOCK + 2);
    }

    pub fn clear(&mut self) {
        self.words.clear();
        self.count = 0;
    }

    /// Becomes the matches within `radius` thresholds under this hypothesis. `errors` gets a squared error for each
    /// index, in units of that radius, and +∞ in the rest of a block.
    pub fn find(&mut self, matches: &Matches<'_>, hypothesis: &Hypothesis, radius: f64, errors: &mut Vec<f32>) {
        self.words.resize(matches.block_count(), 0);
        errors.resize(matches.block_count() * BLOCK, 0.0);
        self.count = measure(matches, hypothesis, radius, errors, &mut self.words);
    }

    pub fn contains(&self, index: usize) -> bool {
        self.words.get(index / BLOCK).is_some_and(|word| word >> (index % BLOCK) & 1 == 1)
    }

    pub fn indices(&self) -> impl Iterator<Item = usize> {
        self.words.iter().enumerate().flat_map(|(number, &word)| set_bits(word).map(move |lane| number * BLOCK + lane))
    }

    /// How many of the inliers are lines.
    pub fn lines(&self, matches: &Matches<'_>) -> usize {
        self.words.iter().skip(matches.blocks().len()).map(|word| word.count_ones() as usize).sum()
    }

    /// How many inliers the two have in common.
    pub fn shared(&self, other: &Self) -> usize {
        self.words.iter().zip(&other.words).map(|(a, b)| (a & b).count_ones() as usize).sum()
    }

    /// Whether three quarters of these are the other's too, which makes them one consensus.
    pub fn is_mostly_in(&self, other: &Self) -> bool {
        self.count > 0 && 4 * other.count >= 3 * self.count && 4 * self.shared(other) >= 3 * self.count
    }
}

/// Fills the errors of every block and the words that there is room for, and counts the inliers.
pub fn measure(
    matches: &Matches<'_>,
    hypothesis: &Hypothesis,
    radius: f64,
    errors: &mut [f32],
    words: &mut [u16],
) -> usize {
    #[inline(always)]
    fn kernel<S: Simd>(
        simd: S,
        matches: &Matches<'_>,
        rows: &[[f64; 4]; 3],
        radius: f64,
        errors: &mut [f32],
        words: &mut [u16],
    ) -> usize {
        let (projection, squared_radius) = (Affine::splat(simd, rows), F32::splat(simd, radius * radius));
        let (blocks, mut count) = (matches.blocks(), 0);
        for (number, errors) in errors.as_chunks_mut().0.iter_mut().enumerate() {
            let bits = match number.checked_sub(blocks.len()) {
                None => blocks.squared_errors(simd, &projection, squared_radius, number, errors),
                Some(number) => matches.lines().squared_errors(simd, &projection, squared_radius, number, errors),
            };
            count += bits.count_ones() as usize;
            if let Some(word) = words.get_mut(number) {
                *word = bits;
            }
        }
        count
    }
    dispatch_widest!(matches.level, simd => kernel(simd, matches, &hypothesis.projection(), radius, errors, words))
}
