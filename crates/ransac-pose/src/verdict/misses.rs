//! How near wrong matches come, measured by pairing what was seen with other matches' points and lines.

use pose_lanes::{F32, Lanes, dispatch};

use super::chance::Effort;
use crate::geometry::Hypothesis;
use crate::geometry::math::{Affine, ranked, set_bits};
use crate::matches::{BLOCK, Matches};

/// A squared error in thresholds that is beyond any image, and that `f32` still holds.
const FARTHEST_MISS: f64 = 1e12;

/// With a larger share of all pairs within the threshold, the whole scene is hardly wider than that.
const SATURATED: f64 = 0.1;

/// Among pairs of the first matches, a small share and the squared error that it lies within.
pub fn nearest_misses(
    len: usize,
    effort: Effort,
    squares: &mut Vec<f64>,
    square: impl Fn(usize, usize) -> Option<f64>,
) -> Option<(f64, f64)> {
    let count = len.min(effort.pairs.isqrt() * 4).min(effort.pairs / 2);
    squares.clear();
    for offset in 1..count.min(1 + effort.pairs / count.max(1)) {
        squares
            .extend((0..count).zip((offset..count).chain(0..offset)).filter_map(|(index, other)| square(index, other)));
    }
    let (pairs, within) = (squares.len(), squares.iter().filter(|&&square| square < 1.0).count());
    share_and_square(squares, pairs, within, effort)
}

/// The same for points, of which each is put beside whole blocks of keypoints.
pub fn nearest_misses_of_points(
    matches: &Matches<'_>,
    hypothesis: &Hypothesis,
    effort: Effort,
    squares: &mut Vec<f64>,
) -> Option<(f64, f64)> {
    let (blocks, view) = (matches.blocks(), |index: usize| matches.problem.view_of(matches.row(index)));
    let beside = (effort.pairs.isqrt() / (2 * BLOCK))
        .max(effort.pairs / (BLOCK * matches.len().max(1)))
        .max(1)
        .min(blocks.len());
    let (mut pairs, mut bound, mut errors, mut number, mut close) = (0, f64::INFINITY, [0.0; BLOCK], 0, 0);
    squares.clear();
    for other in 0..matches.len().min(effort.pairs / (BLOCK * beside.max(1))) {
        let ([x, y, z], origin) = (matches.relative(hypothesis, other), matches.origin(other));
        let onto_point = [[0.0, 0.0, 0.0, x + origin.x], [0.0, 0.0, 0.0, y + origin.y], [0.0, 0.0, 0.0, z + origin.z]];
        for _ in 0..beside {
            number = if number + 1 < blocks.len() { number + 1 } else { 0 };
            let indices = number * BLOCK..matches.len().min((number + 1) * BLOCK);
            let of_view = if matches.lone_view().is_some() {
                indices.len()
            } else {
                indices.clone().filter(|&index| view(index) == view(other)).count()
            };
            pairs += of_view - usize::from(indices.contains(&other));
            let radius = bound.clamp(1.0, FARTHEST_MISS);
            let within = dispatch!(matches.level, simd => blocks.squared_errors(simd, &Affine::splat(simd, &onto_point), F32::splat(simd, radius), number, &mut errors));
            let is_pair =
                |index: usize| view(index) == view(other) && !matches.tags(index).repeats(matches.tags(other));
            let before = squares.len();
            squares.extend(
                set_bits(within)
                    .filter(|lane| is_pair(indices.start + lane))
                    .map(|lane| f64::from(errors[lane]) * radius),
            );
            close += squares[before..].iter().filter(|&&square| square < 1.0).count();
            if squares.len() > 2 * effort.misses {
                bound = ranked(squares, effort.misses - 1);
                squares.retain(|&square| square <= bound);
                squares.truncate(2 * effort.misses);
            }
        }
    }
    share_and_square(squares, pairs, close, effort)
}

/// The share of the pairs that the nearest misses are, and their largest square. `within` pairs are within the
/// threshold.
fn share_and_square(squares: &mut [f64], pairs: usize, within: usize, effort: Effort) -> Option<(f64, f64)> {
    let rank = effort.misses.min(pairs / 2);
    // Where wrong matches are right ones shuffled, the very nearest are true mates, and say nothing of the density.
    if (rank.max(1)..(SATURATED * pairs as f64) as usize).contains(&within) {
        return Some((within as f64 / pairs as f64, 1.0));
    }
    let nearest = (1..=squares.len()).contains(&rank).then(|| (rank as f64 / pairs as f64, ranked(squares, rank - 1)));
    nearest.filter(|(_, square)| square.is_finite())
}
