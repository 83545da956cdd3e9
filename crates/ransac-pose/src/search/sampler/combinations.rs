//! Every sample, once each.

use super::{LARGEST_SAMPLE, Samples};

pub struct Combinations {
    next: Option<[usize; LARGEST_SAMPLE]>,
}

impl Combinations {
    pub fn new() -> Self {
        Self { next: Some(std::array::from_fn(|place| place)) }
    }

    /// Goes on in dictionary order, until the batch is full or no sample is left.
    pub fn fill(&mut self, matches: usize, samples: &mut Samples) {
        let size = samples.sample_size();
        while let Some(mut sample) = self.next.filter(|_| !samples.is_full()) {
            samples.push(&sample[..size]);
            self.next = (0..size).rfind(|&place| sample[place] + size - place < matches).map(|place| {
                let first = sample[place] + 1;
                sample[place..size].iter_mut().zip(first..).for_each(|(index, value)| *index = value);
                sample
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn every_triple_comes_once() {
        let (mut combinations, mut samples, mut seen) = (Combinations::new(), Samples::new(3), BTreeSet::new());
        for _ in 0..10 {
            samples.reset(usize::MAX);
            combinations.fill(9, &mut samples);
            assert!(samples.iter().all(|s| s[0] < s[1] && s[1] < s[2] && s[2] < 9 && seen.insert(s.to_vec())));
        }
        assert_eq!(seen.len(), 84);
    }
}
