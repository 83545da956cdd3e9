//! Finds the rows that share a keypoint or a point, in linear time.

use std::collections::HashSet;

const VACANT: u32 = u32::MAX;

/// A row of the input, with the first rows that have its keypoint and its point.
#[derive(Clone, Copy)]
pub struct Tagged {
    pub row: u32,
    pub keypoint: u32,
    pub landmark: u32,
}

/// Equal for equal coordinates in one view. Others collide once in 10¹⁹ pairs, and then count as a repeat.
#[inline(always)]
pub fn fingerprint(view: usize, [x, y, z]: [f64; 3]) -> u64 {
    // Adding zero makes −0 and 0 the same bits. The constants are the fractions of √2, √3, √5 and the golden ratio.
    let bits = |value: f64, salt: u64| (value + 0.0).to_bits() ^ salt;
    let fold = |a: u64, b: u64| {
        let product = u128::from(a) * u128::from(b);
        product as u64 ^ (product >> 64) as u64
    };
    let pair = fold(bits(x, 0x6A09_E667_F3BC_C908), bits(y, 0xBB67_AE85_84CA_A73B));
    fold(pair.wrapping_add(bits(z, 0x3C6E_F372_FE94_F82B)).wrapping_add(view as u64), 0x9E37_79B9_7F4A_7C15)
}

/// Tags the rows, given in ascending order with the fingerprints of their keypoint and point, and drops those that
/// repeat both. `len` bounds their numbers. Also says whether any tag is left shared.
#[inline(always)]
pub fn tag_and_merge(len: usize, rows: impl Iterator<Item = (u32, [u64; 2])>) -> (Vec<Tagged>, bool) {
    let (mut keypoints, mut landmarks) = (FirstSeen::new(len), FirstSeen::new(len));
    let (mut tagged, mut pairs_of_repeats) = (Vec::with_capacity(len), HashSet::new());
    rows.for_each(|(row, [keypoint, point])| {
        tagged.push(Tagged {
            row,
            keypoint: keypoints.find_or_add(row, keypoint),
            landmark: landmarks.find_or_add(row, point),
        });
    });
    let (mut kept, mut any_shared) = (0, false);
    for index in 0..tagged.len() {
        let tags @ Tagged { row, keypoint, landmark } = tagged[index];
        // Most copies are of the row that is first to have their keypoint or their point.
        let of_first = (landmarks.keys[keypoint as usize] == landmarks.keys[row as usize]) & (keypoint != row)
            | (keypoints.keys[landmark as usize] == keypoints.keys[row as usize]) & (landmark != row);
        let is_copy =
            of_first | (!of_first & (keypoint.max(landmark) != row) && !pairs_of_repeats.insert((keypoint, landmark)));
        tagged[kept] = tags;
        (kept, any_shared) = (kept + usize::from(!is_copy), any_shared | !is_copy & (keypoint.min(landmark) != row));
    }
    tagged.truncate(kept);
    (tagged, any_shared)
}

/// A hash table of rows. The standard one would take several times as long.
struct FirstSeen {
    slots: Vec<u32>,
    keys: Vec<u64>,
}

impl FirstSeen {
    fn new(len: usize) -> Self {
        // Mostly empty while that is cheap, since each collision is a mispredicted branch.
        let room = if len < 1 << 12 { 4 } else { 2 };
        Self { slots: vec![VACANT; (room * len).next_power_of_two()], keys: vec![0; len] }
    }

    /// The first row with this key, which may be this one.
    #[inline(always)]
    fn find_or_add(&mut self, row: u32, key: u64) -> u32 {
        self.keys[row as usize] = key;
        let mut slot = key as usize;
        loop {
            slot &= self.slots.len() - 1;
            let first = self.slots[slot].min(row);
            if self.keys[first as usize] == key {
                self.slots[slot] = first;
                return first;
            }
            slot += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tags_agree_with_comparing_every_pair() {
        let keypoint = |row: u32| (row % 2, [f64::from(row * row % 7), 0.0, 0.0]);
        let point = |row: u32| (row % 2, [1.0, -0.0, f64::from(row * 5 % 11)]);
        let print = |(view, values): (u32, [f64; 3])| fingerprint(view as usize, values);
        let (merged, any_shared) =
            tag_and_merge(400, (0..400).map(|row| (row, [print(keypoint(row)), print(point(row))])));
        let firsts = (0..400).filter(|&a| !(0..a).any(|b| (keypoint(a), point(a)) == (keypoint(b), point(b))));
        assert!(any_shared && merged.iter().map(|tags| tags.row).eq(firsts));
        for (a, b) in merged.iter().flat_map(|a| merged.iter().map(move |b| (a, b))) {
            assert_eq!(a.keypoint == b.keypoint, keypoint(a.row) == keypoint(b.row));
            assert_eq!(a.landmark == b.landmark, point(a.row) == point(b.row));
        }
    }

    #[test]
    fn a_grid_of_round_numbers_has_distinct_fingerprints() {
        let grid = (0..64_000).map(|i| [i % 40 - 20, i / 40 % 40 - 20, i / 1600 - 20].map(f64::from));
        assert_eq!(grid.map(|point| fingerprint(0, point)).collect::<HashSet<_>>().len(), 64_000);
    }
}
