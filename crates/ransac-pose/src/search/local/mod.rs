//! Local optimisation: a quick robust fit of a promising hypothesis to some of its inliers, in `f32`.

mod lever;

use nalgebra::Vector3;
use pose_lanes::{F32, Lanes, Simd, Vec3, dispatch, dispatch_widest};

use crate::geometry::Hypothesis;
use crate::geometry::math::normal_equations::{NormalEquations, Sums, pose_row};
use crate::geometry::math::{Affine, make_room, set_bits, small_turn};
use crate::matches::{BLOCK, Blocks, Matches, Seen, lanes, pivot};
use crate::problem::Unknowns;
use crate::search::scorer::FINEST_NOISE;

/// Improves the hypotheses that stand out during the search.
pub trait Refiner {
    /// A better hypothesis, or None. Its right matches may now be up to `reach` thresholds off. The loop keeps
    /// whichever of the two scores higher.
    fn refine(&mut self, matches: &Matches<'_>, hypothesis: &Hypothesis, reach: f64) -> Option<Hypothesis>;

    /// Another minimum near a refined hypothesis whose inliers have this median error, in thresholds. Each attempt
    /// looks elsewhere.
    #[doc(hidden)]
    fn reconsider(&mut self, _: &Matches<'_>, _: &Hypothesis, _noise: f64, _attempt: usize) -> Option<Hypothesis> {
        None
    }
}

/// So many inliers fix a pose to a third of their noise, which is enough to find all the others.
const MOST_INLIERS: usize = 64;

/// Telling nearby minima apart takes more.
const THOROUGH: usize = 256;

/// Matches are gathered from so many times the reach, since a rough pose leaves right ones just outside it.
const MARGIN: f64 = 2.0;

/// Rounds at the threshold go on while the share of inliers grows by this factor, up to a limit.
const GROWTH: f64 = 1.05;
const MOST_ROUNDS: usize = 8;

/// Gauss-Newton steps on one set of matches, which also let the loss's scale settle.
const STEPS: usize = 2;

/// A hundred roundings of the `f32` sums.
const DAMPING: f64 = 1e-5;

/// Copying a match costs as much as so many matches' steps, so a larger share than one in so many is left in place.
const COPYING: usize = 4;

#[derive(Default)]
pub struct LocalRefiner {
    /// Which matches are within the radius, for the blocks looked at.
    words: Vec<u16>,
    /// Those matches, if they are few among the others.
    gathered: Blocks,
    is_gathered: bool,
    is_thorough: bool,
    /// How many points and lines they are.
    len: usize,
    /// Turning about a point amid the scene keeps rotation and translation apart in the equations.
    pivot: Vector3<f64>,
    frees_zoom: bool,
    /// Whether the vertical focal length is free too, apart from the other.
    pub frees_aspect: bool,
}

impl Refiner for LocalRefiner {
    fn refine(&mut self, matches: &Matches<'_>, hypothesis: &Hypothesis, reach: f64) -> Option<Hypothesis> {
        let (mut current, mut radius, mut scale) = (*hypothesis, MARGIN * reach, reach);
        while radius > MARGIN {
            self.look(matches, &current, radius);
            self.choose(matches, &current, false);
            current = self.fit(matches, current, radius, &mut scale)?;
            radius /= 2.0;
            scale = scale.min(radius / MARGIN);
        }
        let mut last_share = 0.0;
        for _ in 0..MOST_ROUNDS {
            let share = self.look(matches, &current, MARGIN);
            if share <= GROWTH * last_share {
                break;
            }
            self.choose(matches, &current, false);
            (current, last_share) = (self.fit(matches, current, MARGIN, &mut scale)?, share);
        }
        Some(current)
    }

    fn reconsider(
        &mut self,
        matches: &Matches<'_>,
        hypothesis: &Hypothesis,
        noise: f64,
        attempt: usize,
    ) -> Option<Hypothesis> {
        if self.frees_zoom {
            return None;
        }
        let mut scale = noise.max(FINEST_NOISE);
        let start = if attempt == 0 {
            self.without_lever(matches, hypothesis, scale)?
        } else {
            self.of_some(matches, hypothesis, scale, attempt)?
        };
        if attempt > 0 && self.len >= MOST_INLIERS {
            self.is_thorough = true;
            let refined = self.refine(matches, &start, MARGIN);
            self.is_thorough = false;
            refined
        } else {
            self.fit(matches, start, MARGIN, &mut scale)
        }
    }
}

impl LocalRefiner {
    pub fn reserve(&mut self, matches: usize) {
        make_room(&mut self.words, matches.div_ceil(BLOCK));
        self.gathered.reserve(THOROUGH + BLOCK);
    }

    pub fn set_unknowns(&mut self, unknowns: Unknowns) {
        self.frees_zoom = unknowns.has_focal();
    }

    /// Finds the first points within the radius and all such lines, and returns about their share of all.
    fn look(&mut self, matches: &Matches<'_>, hypothesis: &Hypothesis, radius: f64) -> f64 {
        let (blocks, lines, words) = (matches.blocks(), matches.lines(), &mut self.words);
        let (mut points, mut of_lines, most) = (0, 0, if self.is_thorough { THOROUGH } else { MOST_INLIERS });
        words.clear();
        dispatch!(matches.level, simd => {
            let (projection, squared_radius) = (Affine::splat(simd, &hypothesis.projection()), F32::splat(simd, radius * radius));
            while points < most && words.len() < blocks.len() {
                let word = blocks.within(simd, &projection, squared_radius, words.len());
                points += word.count_ones() as usize;
                words.push(word);
            }
            for number in 0..lines.block_count() {
                of_lines += lines.squared_errors(simd, &projection, squared_radius, number, &mut [0.0; BLOCK]).count_ones() as usize;
            }
        });
        self.len = points + of_lines;
        (points * blocks.len()) as f64 / words.len().max(1) as f64 + of_lines as f64
    }

    /// Gets ready to fit the matches that were last looked at.
    fn choose(&mut self, matches: &Matches<'_>, hypothesis: &Hypothesis, must_gather: bool) {
        let indices = || {
            self.words
                .iter()
                .enumerate()
                .flat_map(|(number, &word)| set_bits(word).map(move |lane| number * BLOCK + lane))
        };
        let middles = matches.lines().all.iter().map(|line| line.middle.0.into());
        self.pivot =
            pivot(&hypothesis.camera_from_world(), indices().map(|index| matches.point(index)).chain(middles).take(4));
        self.is_gathered = must_gather || self.words.len() > 2 && COPYING * self.len < self.words.len() * BLOCK;
        if self.is_gathered {
            self.gathered.resize(0, indices().count(), matches.is_rig);
            indices().enumerate().for_each(|(to, from)| self.gathered.copy(to, matches.blocks(), from));
        }
    }

    /// The blocks that hold those matches, and how many of them do.
    #[inline(always)]
    fn chosen<'a>(&'a self, matches: &'a Matches<'_>) -> (&'a Blocks, usize) {
        if self.is_gathered { (&self.gathered, self.gathered.len()) } else { (matches.blocks(), self.words.len()) }
    }

    /// A few steps under a Cauchy loss whose scale follows the weighted errors down.
    fn fit(
        &self,
        matches: &Matches<'_>,
        mut hypothesis: Hypothesis,
        radius: f64,
        scale: &mut f64,
    ) -> Option<Hypothesis> {
        for _ in 0..STEPS {
            let (step, mean_square) = if self.frees_zoom {
                let (mut equations, mean_square) = dispatch!(matches.level, simd => self.equations::<_, 8>(simd, matches, &hypothesis, radius, *scale));
                // Directions from the principal point fix neither the shift along the axis nor the zoom.
                let held = [(5, matches.is_radial), (6, matches.is_radial), (7, !self.frees_aspect)];
                held.into_iter().filter(|held| held.1).for_each(|(unknown, _)| equations.hold(unknown));
                (equations.step(DAMPING)?, mean_square)
            } else {
                let (equations, mean_square) = self.pose_equations(matches, &hypothesis, radius, *scale);
                let [a, b, c, x, y, z] = equations.step(DAMPING)?;
                ([a, b, c, x, y, z, 0.0, 0.0], mean_square)
            };
            let [a, b, c, x, y, z, zoom, aspect] = step;
            let pose = hypothesis.camera_from_world().nudged(
                &self.pivot,
                &small_turn(Vector3::new(a, b, c)),
                &Vector3::new(x, y, z),
            );
            let [zoom, aspect] = [zoom, aspect].map(|change| 1.0 + change.clamp(-0.5, 1.0));
            hypothesis =
                Hypothesis { rows: pose.rows(), zoom: hypothesis.zoom * zoom, aspect: hypothesis.aspect * aspect };
            // A fit to few matches can make any three exact, so their errors say little of the noise.
            let floor = FINEST_NOISE.max((4.0 / matches.total() as f64).powi(3));
            *scale = (mean_square * (1.0 + 12.0 / self.len as f64)).sqrt().max(floor);
        }
        Some(hypothesis)
    }

    fn pose_equations(
        &self,
        matches: &Matches<'_>,
        hypothesis: &Hypothesis,
        radius: f64,
        scale: f64,
    ) -> (NormalEquations<6>, f64) {
        dispatch_widest!(matches.level, simd => self.equations(simd, matches, hypothesis, radius, scale))
    }

    /// The equations in the pose and, if N is 8, the logs of zoom and aspect. Also the weighted mean of the squared
    /// errors.
    #[inline(always)]
    fn equations<S: Simd, const N: usize>(
        &self,
        simd: S,
        matches: &Matches<'_>,
        hypothesis: &Hypothesis,
        radius: f64,
        scale: f64,
    ) -> (NormalEquations<N>, f64) {
        let (projection, pivot) = (Affine::splat(simd, &hypothesis.projection()), Vec3::splat(simd, self.pivot.into()));
        let (mut tally, (blocks, count)) = (Tally::<F32<S>, N>::new(simd, scale), self.chosen(matches));
        for number in 0..count {
            for at in lanes::<S>() {
                let (rows, errors, is_near) =
                    linearized(blocks.see(simd, &projection, number, at), hypothesis, pivot, radius);
                tally.add(&rows, errors, is_near);
            }
        }
        for number in 0..if N == 6 { matches.lines().block_count() } else { 0 } {
            for at in lanes::<S>() {
                let line = matches.lines().load(simd, number, at);
                let seen = line.see(&projection);
                let is_near = seen.in_front & seen.square().below(radius * radius);
                tally.add(
                    &line.rows(&seen, pivot, is_near),
                    [seen.errors[0].only(is_near), seen.errors[1].only(is_near)],
                    is_near,
                );
            }
        }
        (tally.sums.total(), tally.squares.sum() / tally.weights.sum())
    }
}

/// The derivatives of some points' errors, those errors, and which are within the radius. The others' are zero.
#[inline(always)]
fn linearized<L: Lanes, const N: usize>(
    seen: Seen<L>,
    hypothesis: &Hypothesis,
    pivot: Vec3<L>,
    radius: f64,
) -> ([[L; N]; 2], [L; 2], L::Mask) {
    let Seen { point: Vec3([x, y, z]), rows, products: [u, v, depth] } = seen;
    let (across, down) = (hypothesis.zoom, hypothesis.zoom * hypothesis.aspect);
    let is_near = u.mul_add(u, v * v).lt(depth * depth.abs() * (radius * radius));
    let per_depth = depth.recip().only(is_near);
    let errors = [u * per_depth, v * per_depth];
    let lever = if N > 6 { Vec3([x * across.recip(), y * down.recip(), z]) } else { Vec3([x, y, z]) } - pivot;
    let mut pair = [[u; N]; 2];
    for axis in 0..2 {
        let gradient @ Vec3([by_x, by_y, by_z]) = rows[2].mul_add(-errors[axis], rows[axis]) * per_depth;
        pair[axis] = pose_row(lever, if N > 6 { Vec3([by_x * across, by_y * down, by_z]) } else { gradient });
        if N > 6 {
            (pair[axis][N - 2], pair[axis][N - 1]) = (by_x.mul_add(x, by_y * y), by_y * y);
        }
    }
    (pair, errors, is_near)
}

/// The weighted sums so far.
struct Tally<L, const N: usize> {
    sums: Sums<L, N>,
    weights: L,
    squares: L,
    per_squared_scale: L,
}

impl<L: Lanes, const N: usize> Tally<L, N> {
    #[inline(always)]
    fn new(token: L::Token, scale: f64) -> Self {
        let zero = L::splat(token, 0.0);
        Self {
            sums: Sums::new(token),
            weights: zero,
            squares: zero,
            per_squared_scale: L::splat(token, scale.powi(-2)),
        }
    }

    #[inline(always)]
    fn add(&mut self, rows: &[[L; N]; 2], [u, v]: [L; 2], is_near: L::Mask) {
        let square = u.mul_add(u, v * v);
        let weight = (square * self.per_squared_scale + 1.0).recip().only(is_near);
        (self.weights, self.squares) = (self.weights + weight, square.mul_add(weight, self.squares));
        self.sums.add(rows, weight, [weight * u, weight * v]);
    }
}
