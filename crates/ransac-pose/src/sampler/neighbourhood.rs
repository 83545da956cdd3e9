//! A score that needs no descriptors. Right matches that are neighbours in the image are neighbours in space too,
//! and wrong ones seldom are.

use std::num::NonZero;

use kiddo::{ImmutableKdTree, SquaredEuclidean};

use crate::matches::{Entry, Matches};

/// The first matches are a fair sample of all, and so many bound the trees' cost.
const MOST_MATCHES: usize = 16_384;

/// Enough that a right match has another among them where one in forty is right.
const MOST_NEIGHBOURS: usize = 40;

/// For each of the first matches, how many of its neighbours in the image are also its neighbours in space.
pub fn shared_neighbours(matches: &Matches<'_>) -> Vec<f64> {
    let entries = &matches.entries[..matches.len().min(MOST_MATCHES)];
    // Two random sets of √n have one match in common.
    let count = NonZero::<usize>::MIN.saturating_add(entries.len().isqrt().min(MOST_NEIGHBOURS));
    let (Some(image), Some(space)) = (Tree::new(entries, |entry| entry.ray), Tree::new(entries, |entry| entry.point))
    else {
        return vec![0.0; entries.len()];
    };
    let mut near_in_image_to = vec![usize::MAX; entries.len()];
    let shared = |(index, entry): (usize, &Entry)| {
        image.nearest(index, count).for_each(|other| near_in_image_to[other] = index);
        space
            .nearest(index, count)
            .filter(|&other| near_in_image_to[other] == index && !entries[other].repeats(entry))
            .count() as f64
    };
    entries.iter().enumerate().map(shared).collect()
}

struct Tree {
    positions: Vec<[f32; 3]>,
    tree: ImmutableKdTree<f32, 3>,
}

impl Tree {
    fn new(entries: &[Entry], position: impl Fn(&Entry) -> [f64; 3]) -> Option<Self> {
        // Squared distances must stay finite in f32.
        let positions: Vec<_> =
            entries.iter().map(|entry| position(entry).map(|value| value.clamp(-1e15, 1e15) as f32)).collect();
        Some(Self { tree: ImmutableKdTree::new_from_slice(&positions).ok()?, positions })
    }

    fn nearest(&self, index: usize, count: NonZero<usize>) -> impl Iterator<Item = usize> {
        let found = self.tree.query(&self.positions[index]).nearest_n::<SquaredEuclidean<f32>>(count).execute();
        found.into_iter().map(|neighbour| neighbour.item as usize)
    }
}
