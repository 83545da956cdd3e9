//! Three matches, of which the last may be lines.

use super::{MinimalSolver, P3p, p1p2l, p2p1l, p3l};
use crate::geometry::Hypothesis;
use crate::matches::Matches;
use crate::search::sampler::{BATCH, Samples};

/// A short segment's direction is noisy, so a pose made from it leaves other right matches so many thresholds off.
const SLACK: f64 = 2.0;

pub struct PointsAndLines;

impl PointsAndLines {
    pub fn solve_one(matches: &Matches<'_>, [a, b, c]: [usize; 3], found: &mut Vec<Hypothesis>) {
        let (bearing, point) = (|index| matches.bearing(index), |index| matches.point(index));
        match [a, b, c].map(|index| matches.line(index).map(|line| (line.seen_normal(), line.world_ends()))) {
            [Some(a), Some(b), Some(c)] => p3l(&[a.0, b.0, c.0], &[a.1, b.1, c.1], found),
            [None, Some(b), Some(c)] => p1p2l(&bearing(a), &point(a), &[b.0, c.0], &[b.1, c.1], found),
            [None, None, Some(c)] => p2p1l(&[a, b].map(bearing), &[a, b].map(point), &c.0, &c.1, found),
            _ => P3p::solve_few(matches, [[a, b, c]].into_iter(), |_, poses| {
                found.extend(poses.iter().map(|pose| Hypothesis::from_rows(pose.matrix)));
            }),
        }
    }
}

impl MinimalSolver for PointsAndLines {
    fn sample_size(&self) -> usize {
        3
    }

    fn solve(&mut self, matches: &Matches<'_>, samples: &Samples, hypotheses: &mut Vec<Hypothesis>) {
        // Triples of points are put by, since their solver takes four for the price of one.
        let (mut of_points, mut count) = ([[0; 3]; BATCH], 0);
        for &[a, b, c, ..] in samples.padded() {
            if c < matches.len() {
                (of_points[count], count) = ([a, b, c], count + 1);
                continue;
            }
            let (first, mut kept) = (hypotheses.len(), hypotheses.len());
            Self::solve_one(matches, [a, b, c], hypotheses);
            // A plane has no front, so most poses have a line of their own sample behind the camera.
            for number in first..hypotheses.len() {
                let found = hypotheses[number];
                let mut lines = [a, b, c].into_iter().filter_map(|index| matches.line(index));
                hypotheses[kept] = found;
                kept += usize::from(lines.all(|line| line.is_in_front(&found.rows)));
            }
            hypotheses.truncate(kept);
        }
        for few in of_points[..count].chunks(4) {
            P3p::solve_few(matches, few.iter().copied(), |_, poses| {
                hypotheses.extend(poses.iter().map(|pose| Hypothesis::from_rows(pose.matrix)));
            });
        }
    }

    fn slack(&self) -> f64 {
        SLACK
    }
}
