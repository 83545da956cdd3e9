//! The minima of the squared errors of trusted matches. Each lies near a pose that fits three of them exactly.

use nalgebra::{Matrix3, Rotation3, Vector3};
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::run::Run;
use crate::geometry::math::{random_index, small_turn, turn_between};
use crate::geometry::{Camera, Hypothesis, Pose, Projection};
use crate::matches::Matches;
use crate::refinement::{Fit, Fitting, State};
use crate::search::sampler::kinds::with_crossing;
use crate::search::solver::{P3p, PointsAndLines, generalized_p3p};
use crate::verdict::ambiguity::{are_distinct, is_worth_refining};

/// More minima than this never rival the best.
const KEPT: usize = 3;

/// Four triples have up to so many poses that are worth a look.
const STARTS: usize = 32;

/// A start this close to a minimum that was found leads there too, in radians.
const SAME_BASIN: f64 = 0.25;

/// The best pose of four triples is so much nearer its minimum, in squared error, than a plane's flipped pose may be.
const NEARER_THAN_TWIN: f64 = 10.0;

/// Errors above this share of the matches' width in the image bend the cost enough to hide a minimum from the first
/// four triples. Then so many more rounds of four are tried, and always for rigs and lines.
const NOISY: f64 = 0.06;
const MORE_ROUNDS: usize = 2;

#[derive(Default)]
pub struct Minima {
    /// The best first.
    pub fits: [Option<Fit>; KEPT],
    /// The best start with the world reflected, and its summed squared errors.
    pub reflection: Option<(State, f64)>,
}

impl Minima {
    /// Whether one is much nearer to this pose than the fit is.
    pub fn has_one_near(&self, pose: &Pose, fit: &Fit) -> bool {
        self.fits
            .iter()
            .flatten()
            .any(|other| 3.0 * other.state.pose.rough_angle_to(pose) < fit.state.pose.rough_angle_to(pose))
    }

    fn add(&mut self, fit: Fit) {
        let is_better = |fit: &Fit, other: &Fit| (other.inliers, fit.cost) < (fit.inliers, other.cost);
        let place = self
            .fits
            .iter()
            .position(|other| other.as_ref().is_none_or(|other| !are_distinct(&fit, other)))
            .unwrap_or(KEPT - 1);
        if self.fits[place].as_ref().is_none_or(|other| is_better(&fit, other)) {
            self.fits[place] = Some(fit);
            for place in (1..=place).rev() {
                if let [Some(other), Some(fit)] = &mut self.fits[place - 1..=place]
                    && is_better(fit, other)
                {
                    std::mem::swap(fit, other);
                }
            }
        }
    }
}

impl Run<'_, '_> {
    /// Adds the minimum that a start leads to, if all the matches are in front of the camera there.
    pub fn descend_from(
        &mut self,
        matches: &Matches<'_>,
        fitting: &Fitting,
        start: State,
        minima: &mut Minima,
    ) -> bool {
        let fit = Fit::new(matches, &mut self.scratch.refinement, fitting, start, None);
        fit.filter(|fit| fit.inliers >= matches.total()).map(|fit| minima.add(fit)).is_some()
    }

    pub fn find_minima(&mut self, matches: &Matches<'_>, fitting: &Fitting, zooms: &[f64], minima: &mut Minima) {
        let (is_plain, mut random) = (!matches.problem.has_lines() && !matches.is_rig, None);
        let (corners, width) = if is_plain { corners(matches) } else { ([0; 4], 0.0) };
        for round in 0..if is_plain { 1 + MORE_ROUNDS } else { 3 * MORE_ROUNDS } {
            let [a, b, c, d] = if round == 0 && is_plain {
                corners
            } else {
                any_four(matches, random.get_or_insert_with(|| Xoshiro256PlusPlus::seed_from_u64(self.options.seed)))
            };
            let [a, b, c, d] = if round % 2 == 1 { with_crossing(matches, [a, b, c, d]) } else { [a, b, c, d] };
            for &zoom in zooms {
                let blank = State::new(matches, self.unknowns, &Hypothesis::new(Pose::default()).with_zoom(zoom));
                self.try_triples(matches, fitting, &blank, [[a, b, c], [a, b, d], [a, c, d], [b, c, d]], minima);
            }
            let is_noisy =
                |best: &Fit| best.noise.typical / matches.threshold * matches.threshold_angle > NOISY * width;
            if matches.total() == 4 || minima.fits[0].as_ref().is_some_and(|best| !is_noisy(best)) {
                break;
            }
        }
        if minima.fits[0].is_none() && !matches.entries().is_empty() {
            self.try_from_afar(matches, fitting, minima);
        }
    }

    /// `blank` holds the camera to start with.
    fn try_triples(
        &mut self,
        matches: &Matches<'_>,
        fitting: &Fitting,
        blank: &State,
        triples: [[usize; 3]; 4],
        minima: &mut Minima,
    ) {
        let mut found = std::mem::take(&mut self.scratch.search.batch.exact);
        let ends = solve(matches, blank.camera.as_ref(), triples, &mut found);
        let (mut squares, mut state) = ([f64::INFINITY; STARTS], blank.clone());
        for (number, (hypothesis, squares)) in found.iter().zip(&mut squares).enumerate() {
            state.pose = hypothesis.camera_from_world();
            *squares = self.scratch.judge.summed_squares(matches, &mut self.scratch.refinement, &state);
            let triple = triples[ends.iter().filter(|&&end| end <= number).count()];
            if triple[2] < matches.len() {
                state.pose = reflected(matches, &state.pose, triple);
                let of_reflection = self.scratch.judge.summed_squares(matches, &mut self.scratch.refinement, &state);
                if of_reflection < minima.reflection.as_ref().map_or(f64::INFINITY, |(_, least)| *least) {
                    minima.reflection = Some((state.clone(), of_reflection));
                }
            }
        }
        let (squares, is_free) = (&mut squares[..found.len().min(STARTS)], fitting.unknowns.has_intrinsics());
        for tried in 0..if is_free { 2 } else { KEPT + 1 } {
            let is_new = |number: &usize| {
                let is_near =
                    |fit: &Fit| fit.state.pose.rough_angle_to(&found[*number].camera_from_world()) < SAME_BASIN;
                squares[*number].is_finite() && (is_free && tried == 0 || !minima.fits.iter().flatten().any(is_near))
            };
            let Some(number) = (0..squares.len()).filter(is_new).min_by(|&a, &b| squares[a].total_cmp(&squares[b]))
            else {
                break;
            };
            let ratio = |best: &Fit| squares[number] / matches.total() as f64 / (best.cost / best.inliers as f64);
            if !is_free
                && minima.fits[0]
                    .as_ref()
                    .is_some_and(|best| !is_worth_refining(best, NEARER_THAN_TWIN * ratio(best), 0.0))
            {
                break;
            }
            let pose = found[number].camera_from_world();
            self.descend_from(matches, fitting, blank.with_pose(pose), minima);
            for (other, squares) in found.iter().zip(squares.iter_mut()) {
                *squares +=
                    if other.camera_from_world().rough_angle_to(&pose) < SAME_BASIN { f64::INFINITY } else { 0.0 };
            }
        }
        self.scratch.search.batch.exact = found;
    }

    /// Where no triple has a pose with every point in front: starts that show all the points from a distance.
    fn try_from_afar(&mut self, matches: &Matches<'_>, fitting: &Fitting, minima: &mut Minima) {
        let sight = (0..matches.len()).map(|index| matches.bearing(index)).sum::<Vector3<f64>>().normalize();
        let distance = 4.0 * (0..matches.len()).map(|index| matches.point(index).coords.norm()).fold(1.0, f64::max);
        for axis in (0..6).map(|side| Vector3::ith(side % 3, if side < 3 { 1.0 } else { -1.0 })) {
            // A little askew, since a plane seen exactly head-on is a saddle.
            let rotation = turn_between(&axis, &sight) * small_turn(Vector3::new(0.3, 0.2, 0.1));
            let start = State::new(matches, self.unknowns, &Hypothesis::new(Pose::new(rotation, sight * distance)));
            self.descend_from(matches, fitting, start, minima);
        }
    }
}

/// Replaces `found` by the poses of the triples, and says where those of each end.
fn solve(
    matches: &Matches<'_>,
    camera: Option<&Camera>,
    triples: [[usize; 3]; 4],
    found: &mut Vec<Hypothesis>,
) -> [usize; 4] {
    found.clear();
    let mut ends = [0; 4];
    if camera.is_none() && !matches.is_rig && !matches.problem.has_lines() {
        P3p::solve_few(matches, triples.into_iter(), |number, poses| {
            found.extend(poses.iter().map(|pose| Hypothesis::from_rows(pose.matrix)));
            ends[number] = found.len();
        });
        return ends;
    }
    let bearing = |index: usize| {
        let [u, v, _] = matches.problem.observed(matches.row(index));
        camera.map_or(matches.bearing(index), |camera| {
            camera.unproject(&[u, v].into()).map_or(Vector3::zeros(), |ray| ray.into_inner())
        })
    };
    triples.map(|triple| {
        if matches.problem.has_lines() {
            PointsAndLines::solve_one(matches, triple, found);
        } else {
            generalized_p3p(
                &triple.map(|index| matches.origin(index)),
                &triple.map(bearing),
                &triple.map(|index| matches.point(index)),
                found,
            );
        }
        found.len()
    })
}

/// The same pose of a world that is reflected in the triple's plane.
fn reflected(matches: &Matches<'_>, pose: &Pose, triple: [usize; 3]) -> Pose {
    let [a, b, c] = triple.map(|index| matches.point(index));
    let normal = (b - a).cross(&(c - a));
    let twice: Matrix3<f64> = (pose.rotation * normal) * normal.transpose() * (2.0 / normal.norm_squared());
    Pose::new(Rotation3::from_matrix_unchecked(pose.rotation.matrix() - twice), pose.translation + twice * a.coords)
}

/// Four matches that lie far apart in the image, and the angle between the first two.
fn corners(matches: &Matches<'_>) -> ([usize; 4], f64) {
    let farthest = |distance: &dyn Fn(Vector3<f64>) -> f64| {
        (0..matches.len().min(16))
            .map(|index| (index, distance(matches.bearing(index))))
            .fold((0, -1.0), |best, next| if next.1 > best.1 { next } else { best })
            .0
    };
    let first = farthest(&|ray| (ray - matches.bearing(0)).norm_squared());
    let a = matches.bearing(first);
    let second = farthest(&|ray| (ray - a).norm_squared());
    let b = matches.bearing(second);
    let third = farthest(&|ray| ray.dot(&a.cross(&b)).abs());
    let c = matches.bearing(third);
    let fourth = farthest(&|ray| [a, b, c].iter().map(|corner| (ray - corner).norm_squared()).product());
    ([first, second, third, fourth], (a - b).norm())
}

/// Four different matches in ascending order, so that points come before lines. With only three, one comes twice.
fn any_four(matches: &Matches<'_>, random: &mut Xoshiro256PlusPlus) -> [usize; 4] {
    let mut four = [usize::MAX; 4];
    for place in 0..4 {
        while four[place] == usize::MAX || place < matches.total() && four[..place].contains(&four[place]) {
            four[place] = random_index(random, matches.total());
        }
    }
    four.sort_unstable();
    four.map(|number| if number < matches.len() { number } else { matches.first_line() + number - matches.len() })
}
