//! Guidance that needs no descriptors. Right matches that are neighbours in the image are neighbours in space too,
//! and wrong ones seldom are.

use std::collections::HashMap;
use std::iter::successors;
use std::num::NonZero;

use kiddo::{ImmutableKdTree, SquaredEuclidean};
use rand::seq::IndexedRandom;
use rand::{Rng, RngExt};

use crate::matches::{Entry, Matches};

/// The first matches are a fair sample of all, and so many bound the trees' cost.
const MOST_MATCHES: usize = 16_384;

/// Right matches come in patches, where the map and the image share a view. So many keypoints span a patch, and a
/// wrong match is then a neighbour twice about once in a hundred.
const MOST_NEIGHBOURS: usize = 20;

/// More matches of one keypoint than this are not followed. Nearly all of them are wrong.
const MOST_PER_KEYPOINT: usize = 8;

/// A sample within one patch is the likeliest to be right, and one that leaves it gives a better pose.
const STAY_IN_PATCH: f64 = 0.75;

/// For each of the first matches, the others that are its neighbours in both.
pub struct Neighbourhoods {
    links: Vec<u32>,
    /// Where each match's links start, and where the last one's end.
    starts: Vec<usize>,
}

impl Neighbourhoods {
    /// Also returns each match's merit: its links, with a match weighing less the more it repeats.
    pub fn new(matches: &Matches<'_>) -> (Self, Vec<f64>) {
        let entries = &matches.entries[..matches.len().min(MOST_MATCHES)];
        let image = Places::new(entries, |entry| (entry.keypoint, entry.ray));
        let space = Places::new(entries, |entry| (entry.landmark, entry.point));
        let (mut links, mut starts, mut near_in_space_to) = (Vec::new(), vec![0], vec![usize::MAX; entries.len()]);
        for index in 0..entries.len() {
            space.near(space.names[index]).iter().for_each(|&landmark| near_in_space_to[landmark as usize] = index);
            for &keypoint in image.near(image.names[index]) {
                let is_link = |&other: &u32| near_in_space_to[space.names[other as usize] as usize] == index;
                links.extend(image.matches_at(keypoint).take(MOST_PER_KEYPOINT).filter(is_link));
            }
            starts.push(links.len());
        }
        let repeats =
            |index: usize| image.counts[image.names[index] as usize] * space.counts[space.names[index] as usize];
        let weights: Vec<_> = (0..entries.len()).map(|index| f64::from(repeats(index)).sqrt().recip()).collect();
        let all = Self { links, starts };
        let merit =
            |index: usize| weights[index] * all.of(index).iter().map(|&other| weights[other as usize]).sum::<f64>();
        let merits = (0..entries.len()).map(merit).collect();
        (all, merits)
    }

    /// Keeps the sample's first match, and replaces most of the others by neighbours of an earlier one.
    pub fn draw_together(&self, random: &mut impl Rng, sample: &mut [usize]) {
        for place in 1..sample.len() {
            let near = self.of(sample[random.random_range(0..place)]).choose(random).map(|&index| index as usize);
            if let Some(near) = near.filter(|near| !sample.contains(near) && random.random_bool(STAY_IN_PATCH)) {
                sample[place] = near;
            }
        }
    }

    fn of(&self, index: usize) -> &[u32] {
        &self.links[self.starts[index]..self.starts[index + 1]]
    }
}

/// The distinct keypoints, or the distinct points. Each goes by the index of its first match.
struct Places {
    /// Each match's place.
    names: Vec<u32>,
    /// A row for each match, filled for those that are first at their place.
    nearest: Vec<[u32; MOST_NEIGHBOURS]>,
    neighbours: usize,
    /// The next match at the same place, or 0.
    next: Vec<u32>,
    counts: Vec<u32>,
}

impl Places {
    fn new(entries: &[Entry], place: impl Fn(&Entry) -> (u32, [f64; 3])) -> Self {
        let (mut next, mut counts) = (vec![0; entries.len()], vec![0; entries.len()]);
        let (mut names, mut firsts, mut positions, mut by_tag) = (Vec::new(), Vec::new(), Vec::new(), HashMap::new());
        for (index, (tag, position)) in (0..).zip(entries.iter().map(place)) {
            let name: u32 = *by_tag.entry(tag).or_insert(index);
            names.push(name);
            counts[name as usize] += 1;
            if name == index {
                firsts.push(name);
                // Squared distances must stay finite in f32.
                positions.push(position.map(|value| value.clamp(-1e15, 1e15) as f32));
            } else {
                next[index as usize] = std::mem::replace(&mut next[name as usize], index);
            }
        }
        // Two random sets of √n have one member in common.
        let (mut nearest, mut neighbours) = (vec![[0; MOST_NEIGHBOURS]; entries.len()], 0);
        if let Ok(tree) = ImmutableKdTree::<f32, 3>::new_from_slice(&positions) {
            neighbours = (firsts.len() - 1).isqrt().min(MOST_NEIGHBOURS);
            for (&name, position) in firsts.iter().zip(&positions) {
                let found = tree
                    .query(position)
                    .nearest_n::<SquaredEuclidean<f32>>(NonZero::<usize>::MIN.saturating_add(neighbours))
                    .execute();
                let others =
                    found.iter().map(|neighbour| firsts[neighbour.item as usize]).filter(|&other| other != name);
                nearest[name as usize].iter_mut().zip(others).for_each(|(slot, other)| *slot = other);
            }
        }
        Self { names, nearest, neighbours, next, counts }
    }

    fn near(&self, name: u32) -> &[u32] {
        &self.nearest[name as usize][..self.neighbours]
    }

    fn matches_at(&self, name: u32) -> impl Iterator<Item = u32> {
        successors(Some(name), |&index| Some(self.next[index as usize]).filter(|&next| next != 0))
    }
}
