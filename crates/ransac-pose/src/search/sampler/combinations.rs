//! Every sample, once each.

use super::{LARGEST_SAMPLE, Samples};

pub struct Combinations {
    matches: usize,
    next: Option<[usize; LARGEST_SAMPLE]>,
}

impl Combinations {
    pub fn new(matches: usize) -> Self {
        Self { matches, next: Some(std::array::from_fn(|place| place)) }
    }

    /// Goes on until the batch is full or no sample is left. The first places turn over the fastest, so that the
    /// first few samples have no match in common to all.
    pub fn fill(&mut self, samples: &mut Samples) {
        let size = samples.sample_size();
        while let Some(sample) = self.next.as_mut().filter(|_| !samples.is_full()) {
            samples.push(&sample[..size]);
            let bound = |place: usize| if place + 1 < size { sample[place + 1] } else { self.matches };
            match (0..size).find(|&place| sample[place] + 1 < bound(place)) {
                Some(place) => {
                    sample[place] += 1;
                    sample[..place].iter_mut().zip(0..).for_each(|(index, value)| *index = value);
                }
                None => self.next = None,
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn every_triple_comes_once() {
        let (mut combinations, mut samples, mut seen) = (Combinations::new(9), Samples::new(), BTreeSet::new());
        for _ in 0..10 {
            samples.reset(3, usize::MAX);
            combinations.fill(&mut samples);
            assert!(samples.iter().all(|s| s[0] < s[1] && s[1] < s[2] && s[2] < 9 && seen.insert(s.to_vec())));
        }
        assert_eq!(seen.len(), 84);
    }
}
