//! A batch of samples.

use rand::Rng;

use crate::geometry::math::random_index;

/// Samples in a batch: enough to hide what the loop spends on each, and few enough for the first-level cache.
pub const BATCH: usize = 64;

/// The most matches in a sample.
pub const LARGEST_SAMPLE: usize = 8;

/// A batch of samples, each a few distinct indices of matches.
#[derive(Clone, Debug)]
pub struct Samples {
    indices: [[usize; LARGEST_SAMPLE]; BATCH],
    sample_size: usize,
    len: usize,
    capacity: usize,
}

impl Samples {
    pub(crate) fn new() -> Self {
        Self { indices: [[0; LARGEST_SAMPLE]; BATCH], sample_size: 0, len: 0, capacity: BATCH }
    }

    /// The number of matches in each sample.
    #[must_use]
    pub fn sample_size(&self) -> usize {
        self.sample_size
    }

    /// The number of samples.
    #[must_use]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are none.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Whether the batch has no room for another.
    #[must_use]
    pub fn is_full(&self) -> bool {
        self.len == self.capacity
    }

    /// Adds a sample, unless the batch is full.
    ///
    /// # Panics
    /// If its length is not [`sample_size`](Self::sample_size).
    pub fn push(&mut self, sample: &[usize]) {
        if !self.is_full() {
            assert_eq!(sample.len(), self.sample_size, "a sample must have sample_size matches");
            self.indices[self.len].iter_mut().zip(sample).for_each(|(place, &index)| *place = index);
            self.len += 1;
        }
    }

    /// The samples, in order.
    pub fn iter(&self) -> impl Iterator<Item = &[usize]> {
        self.indices[..self.len].iter().map(|sample| &sample[..self.sample_size])
    }

    /// Empties the batch, and lets it take at most `allowed` samples.
    pub(crate) fn reset(&mut self, sample_size: usize, allowed: usize) {
        (self.sample_size, self.len, self.capacity) = (sample_size, 0, allowed.min(BATCH));
    }

    pub(crate) fn clear(&mut self) {
        self.len = 0;
    }

    /// Fills the batch. Each sample is drawn evenly from the first `pool()` indices, of which there must be enough.
    #[inline(always)]
    pub(crate) fn fill_at_random(&mut self, random: &mut impl Rng, mut pool: impl FnMut() -> usize) {
        #[inline(always)]
        fn draw(random: &mut impl Rng, pool: usize, sample: &mut [usize]) {
            for place in 0..sample.len() {
                sample[place] = loop {
                    let index = random_index(random, pool);
                    if sample[..place].iter().all(|&taken| taken != index) {
                        break index;
                    }
                };
            }
        }
        for sample in &mut self.indices[self.len..self.capacity] {
            // The usual size gets a copy of the loops that is unrolled.
            match self.sample_size {
                3 => draw(random, pool(), &mut sample[..3]),
                size => draw(random, pool(), &mut sample[..size]),
            }
        }
        self.len = self.capacity;
    }

    /// The samples, each followed by indices that mean nothing.
    pub(crate) fn padded(&self) -> &[[usize; LARGEST_SAMPLE]] {
        &self.indices[..self.len]
    }

    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = &mut [usize]> {
        self.indices[..self.len].iter_mut().map(|sample| &mut sample[..self.sample_size])
    }
}
