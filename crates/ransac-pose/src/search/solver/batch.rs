//! The hypotheses of one batch of samples, as the screen reads them.

use pose_lanes::{F32, Simd};

use crate::geometry::Hypothesis;
use crate::geometry::math::Affine;
use crate::search::sampler::BATCH;

/// Three quadrics meet in eight points, and no minimal solver of a pose has many more.
pub const POSES_PER_SAMPLE: usize = 8;

pub const SLOTS: usize = BATCH * POSES_PER_SAMPLE;

pub struct Batch {
    /// Each of the twelve numbers of a projection, for every slot. A solver stores whole vectors here, and the screen
    /// broadcasts each number as it loads it.
    pub numbers: [[f32; SLOTS + 16]; 12],
    /// The slots that hold a hypothesis.
    pub live: [u16; SLOTS + 1],
    pub len: usize,
    /// For each slot, a bit for the block of each match that it was made from. Filled only if `knows_own`.
    pub own: [u64; SLOTS + 16],
    pub knows_own: bool,
    /// The same hypotheses, if a solver made them in `f64`. A solver from outside may make more than there are slots.
    pub exact: Vec<Hypothesis>,
    /// The one of those that is in the first slot.
    first: usize,
}

impl Batch {
    pub fn new() -> Self {
        Self {
            numbers: [[0.0; SLOTS + 16]; 12],
            live: [0; SLOTS + 1],
            len: 0,
            own: [0; SLOTS + 16],
            knows_own: false,
            exact: Vec::with_capacity(SLOTS),
            first: 0,
        }
    }

    pub fn clear(&mut self) {
        (self.len, self.first, self.knows_own) = (0, 0, false);
        self.exact.clear();
    }

    /// Fills the slots with the exact hypotheses from `first` on.
    pub fn load_exact(&mut self, first: usize) {
        (self.first, self.len) = (first, (self.exact.len() - first).min(SLOTS));
        for (slot, hypothesis) in self.exact[first..first + self.len].iter().enumerate() {
            self.live[slot] = slot as u16;
            self.numbers
                .iter_mut()
                .zip(hypothesis.projection().as_flattened())
                .for_each(|(all, &number)| all[slot] = number as f32);
        }
    }

    #[inline(always)]
    fn rows(&self, slot: u16) -> [[f64; 4]; 3] {
        let mut rows = [[0.0; 4]; 3];
        for (number, all) in rows.as_flattened_mut().iter_mut().zip(&self.numbers) {
            *number = all[usize::from(slot) % SLOTS].into();
        }
        rows
    }

    #[inline(always)]
    pub fn projection<S: Simd>(&self, simd: S, slot: u16) -> Affine<F32<S>> {
        Affine::splat(simd, &self.rows(slot))
    }

    /// A rough hypothesis is rigid only to a few digits, until [`rigid`] has had it.
    pub fn hypothesis(&self, slot: u16) -> Hypothesis {
        self.exact
            .get(self.first + usize::from(slot))
            .copied()
            .unwrap_or_else(|| Hypothesis::from_rows(self.rows(slot)))
    }
}

/// The same with a true rotation.
pub fn rigid(hypothesis: &Hypothesis) -> Hypothesis {
    Hypothesis { rows: hypothesis.camera_from_world().renormalized().rows(), ..*hypothesis }
}
