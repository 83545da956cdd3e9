//! Finds the matches that share a keypoint or a point, in linear time.

use std::collections::HashSet;

use super::Entry;

const VACANT: u32 = u32::MAX;

/// A hash table of indices whose keys stay in the entries. The standard one would take five times the memory.
struct FirstSeen {
    slots: Vec<u32>,
}

impl FirstSeen {
    fn new(capacity: usize) -> Self {
        // Mostly empty while that is cheap, since each collision is a mispredicted branch.
        let room = if capacity < 1 << 12 { 4 } else { 2 };
        Self { slots: vec![VACANT; (room * capacity).next_power_of_two()] }
    }

    /// The index of the first of `earlier` with the same key and view as `entry`, or else the next index.
    #[inline(always)]
    fn find_or_add(&mut self, earlier: &[Entry], entry: &Entry, key: impl Fn(&Entry) -> [f64; 3]) -> u32 {
        let mix = |hash: u64, value: f64| {
            // Adding zero makes −0 and 0 the same bits. The factor is 2⁶⁴ over the golden ratio.
            let product = u128::from(hash ^ (value + 0.0).to_bits()) * 0x9E37_79B9_7F4A_7C15;
            product as u64 ^ (product >> 64) as u64
        };
        let mut slot = key(entry).into_iter().fold(u64::from(entry.view), mix) as usize;
        loop {
            slot &= self.slots.len() - 1;
            match earlier.get(self.slots[slot] as usize) {
                Some(seen) if key(seen) == key(entry) && seen.view == entry.view => return self.slots[slot],
                Some(_) => slot += 1,
                None => {
                    self.slots[slot] = earlier.len() as u32;
                    return self.slots[slot];
                }
            }
        }
    }
}

/// Tags each entry's keypoint and landmark, and drops those that repeat both. True if any tag is left shared.
pub fn tag_and_merge(entries: &mut Vec<Entry>) -> bool {
    let (mut keypoints, mut landmarks) = (FirstSeen::new(entries.len()), FirstSeen::new(entries.len()));
    let (mut pairs_of_repeats, mut kept, mut any_shared) = (HashSet::new(), 0, false);
    for index in 0..entries.len() {
        let (earlier, entry) = (&entries[..kept], &entries[index]);
        let keypoint = keypoints.find_or_add(earlier, entry, |entry| entry.ray);
        let landmark = landmarks.find_or_add(earlier, entry, |entry| entry.point);
        let is_copy = match (earlier.get(keypoint as usize), earlier.get(landmark as usize)) {
            (Some(a), Some(b)) => {
                a.landmark == landmark || b.keypoint == keypoint || !pairs_of_repeats.insert((keypoint, landmark))
            }
            _ => false,
        };
        if !is_copy {
            any_shared |= keypoint.min(landmark) != kept as u32;
            entries[kept] = Entry { keypoint, landmark, ..*entry };
            kept += 1;
        }
    }
    entries.truncate(kept);
    any_shared
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tags_agree_with_comparing_every_pair() {
        let entry = |row: u32| {
            let (ray, point) = ([f64::from(row * row % 7), 0.0, 1.0], [f64::from(row * 5 % 11), 0.0, 0.0]);
            Entry { ray, point, row, view: row % 2, keypoint: 0, landmark: 0 }
        };
        let all: Vec<_> = (0..400).map(entry).collect();
        let same = |a: &Entry, b: &Entry| (a.ray, a.point, a.view) == (b.ray, b.point, b.view);
        let firsts = all.iter().filter(|a| !all[..a.row as usize].iter().any(|b| same(a, b)));
        let mut merged = all.clone();
        assert!(tag_and_merge(&mut merged));
        assert!(merged.iter().map(|entry| entry.row).eq(firsts.map(|entry| entry.row)));
        for (a, b) in merged.iter().flat_map(|a| merged.iter().map(move |b| (a, b))) {
            assert_eq!(a.keypoint == b.keypoint, (a.ray, a.view) == (b.ray, b.view));
            assert_eq!(a.landmark == b.landmark, (a.point, a.view) == (b.point, b.view));
        }
    }
}
