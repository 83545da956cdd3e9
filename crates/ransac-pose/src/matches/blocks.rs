//! The matches in `f32`, sixteen to a block, and the one formula by which the search measures an error.
//!
//! With p a point in the camera's frame, each match keeps three rows a, b and c such that its error in thresholds is
//! (a·p, b·p) / c·p. The first two are the lens's derivative along the match's ray. So one kernel serves every lens:
//! exactly for a pinhole, and to first order in the error for the others.

use pose_lanes::{F32, F64, Lanes, Mask, Simd, Vec3};

use crate::geometry::camera::view::{CHUNK, Column, Vectors, starts};
use crate::geometry::math::{Affine, make_room};

/// The lanes of the widest vector.
pub const BLOCK: usize = 16;

/// Beyond this a point is a direction to any camera in the scene, and its squares would overflow.
const FARTHEST: f64 = 1e10;

pub type Triple = [[f32; BLOCK]; 3];

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Block {
    point: Triple,
    rows: [Triple; 3],
}

const EMPTY: Triple = [[0.0; BLOCK]; 3];

/// Unused lanes are zero, which is never an inlier.
#[derive(Default)]
pub struct Blocks {
    blocks: Vec<Block>,
    /// Empty unless the rays start from different centres.
    origins: Vec<Triple>,
}

/// One vector of matches under a pose.
pub struct Seen<L> {
    /// In the rig's frame.
    pub point: Vec3<L>,
    pub rows: [Vec3<L>; 3],
    /// Each row times the point as its own camera sees it.
    pub products: [L; 3],
}

impl Blocks {
    pub fn reserve(&mut self, matches: usize) {
        make_room(&mut self.blocks, matches.div_ceil(BLOCK));
        make_room(&mut self.origins, matches.div_ceil(BLOCK));
    }

    /// Keeps the first `kept` blocks, and adds empty ones until there is a lane for each match.
    pub fn resize(&mut self, kept: usize, matches: usize, is_rig: bool) {
        let count = matches.div_ceil(BLOCK);
        self.blocks.truncate(kept);
        self.blocks.reserve_exact(count.saturating_sub(self.blocks.len()));
        self.blocks.resize(count, Block { point: EMPTY, rows: [EMPTY; 3] });
        self.origins.resize(if is_rig { count } else { 0 }, EMPTY);
    }

    /// The number of blocks.
    pub fn len(&self) -> usize {
        self.blocks.len()
    }

    /// Stores `len` matches of a chunk from index `first` on.
    #[inline(always)]
    pub fn fill(&mut self, first: usize, len: usize, points: &Vectors, rows: [&Vectors; 3], origin: [f64; 3]) {
        let is_near = |column: &Column| column[..len].iter().fold(true, |near, value| near & (value.abs() < FARTHEST));
        if first.is_multiple_of(BLOCK) && self.origins.is_empty() && points.0.iter().all(is_near) {
            // The usual case, in a form that compiles to vector conversions.
            for (block, number) in
                self.blocks[first / BLOCK..].iter_mut().zip(0..len.div_ceil(BLOCK).min(CHUNK / BLOCK))
            {
                let ([a, b, c], used) = (&mut block.rows, (len - number * BLOCK) as i32);
                let mask: [u32; BLOCK] = std::array::from_fn(|lane| if (lane as i32) < used { u32::MAX } else { 0 });
                for (triple, source) in [(&mut block.point, points), (a, rows[0]), (b, rows[1]), (c, rows[2])] {
                    for (lanes, column) in triple.iter_mut().zip(&source.0) {
                        let values = &column.as_chunks::<BLOCK>().0[number];
                        let mut rounded = [0.0; BLOCK];
                        for lane in 0..BLOCK {
                            rounded[lane] = f32::from_bits((values[lane] as f32).to_bits() & mask[lane]);
                        }
                        *lanes = rounded;
                    }
                }
            }
        } else {
            self.fill_each(first, len, points, rows, origin);
        }
    }

    fn fill_each(&mut self, first: usize, len: usize, points: &Vectors, rows: [&Vectors; 3], origin: [f64; 3]) {
        for at in 0..len {
            let (number, lane) = ((first + at) / BLOCK, (first + at) % BLOCK);
            let put = |triple: &mut Triple, values: [f64; 3]| {
                (0..3).for_each(|axis| triple[axis][lane] = values[axis] as f32)
            };
            let [x, y, z] = points.get(at);
            let shrink = FARTHEST / x.abs().max(y.abs()).max(z.abs()).max(FARTHEST);
            put(&mut self.blocks[number].point, [x * shrink, y * shrink, z * shrink]);
            (0..3).for_each(|row| put(&mut self.blocks[number].rows[row], rows[row].get(at)));
            if let Some(origins) = self.origins.get_mut(number) {
                put(origins, origin);
            }
        }
    }

    /// Copies match `from` of `source` to place `to`.
    #[inline(always)]
    pub fn copy(&mut self, to: usize, source: &Self, from: usize) {
        let copy = |target: &mut Triple, triple: &Triple| {
            (0..3).for_each(|axis| target[axis][to % BLOCK] = triple[axis][from % BLOCK])
        };
        let (target, block) = (&mut self.blocks[to / BLOCK], &source.blocks[from / BLOCK]);
        copy(&mut target.point, &block.point);
        (0..3).for_each(|row| copy(&mut target.rows[row], &block.rows[row]));
        if let Some(origins) = source.origins.get(from / BLOCK) {
            copy(&mut self.origins[to / BLOCK], origins);
        }
    }

    /// The lanes of a block from `at` on.
    #[inline(always)]
    pub fn see<S: Simd>(&self, simd: S, projection: &Affine<F32<S>>, number: usize, at: usize) -> Seen<F32<S>> {
        let Block { point, rows: [a, b, c] } = &self.blocks[number];
        let point = projection.apply(Vec3::load(simd, point, at));
        let relative = match self.origins.get(number) {
            Some(origins) => point - Vec3::load(simd, origins, at),
            None => point,
        };
        let (a, b, c) = (Vec3::load(simd, a, at), Vec3::load(simd, b, at), Vec3::load(simd, c, at));
        Seen { point, rows: [a, b, c], products: [a.dot(relative), b.dot(relative), c.dot(relative)] }
    }

    /// Which matches of a block lie in front and within the radius, with no division.
    #[inline(always)]
    pub fn within<S: Simd>(&self, simd: S, projection: &Affine<F32<S>>, squared_radius: F32<S>, number: usize) -> u16 {
        let mut bits = 0;
        for at in lanes::<S>() {
            let [u, v, depth] = self.see(simd, projection, number, at).products;
            bits |= u.mul_add(u, v * v).lt(depth * squared_radius * depth.abs()).bits() << at;
        }
        bits as u16
    }

    /// A block's squared errors in units of a radius, and which are under 1.
    #[inline(always)]
    pub fn squared_errors<S: Simd>(
        &self,
        simd: S,
        projection: &Affine<F32<S>>,
        squared_radius: F32<S>,
        number: usize,
        errors: &mut [f32; BLOCK],
    ) -> u16 {
        let mut bits = 0;
        for at in lanes::<S>() {
            let [u, v, depth] = self.see(simd, projection, number, at).products;
            let (error, none) = (u.mul_add(u, v * v) / (depth * depth * squared_radius), u.constant(f64::INFINITY));
            let error = F32::select(depth.above(0.0) & error.lt(none), error, none);
            error.store(errors, at);
            bits |= error.below(1.0).bits() << at;
        }
        bits as u16
    }

    /// The squared error that match `index` would have if its point were `relative` to its camera. +∞ behind it.
    #[inline(always)]
    pub fn squared_error_of(&self, index: usize, relative: [f64; 3]) -> f64 {
        let [u, v, depth] = self.products(index, relative);
        if depth > 0.0 { ((u * u + v * v) / (depth * depth)).min(f64::INFINITY) } else { f64::INFINITY }
    }

    /// One match's three rows, each times this point.
    #[inline(always)]
    pub fn products(&self, index: usize, relative: [f64; 3]) -> [f64; 3] {
        let product = |row: usize| {
            let [x, y, z] = &self.blocks[index / BLOCK].rows[row];
            Vec3([x[index % BLOCK].into(), y[index % BLOCK].into(), z[index % BLOCK].into()]).dot(Vec3::<f64>(relative))
        };
        [product(0), product(1), product(2)]
    }
}

/// Where each vector of a block starts.
#[inline(always)]
pub fn lanes<S: Simd>() -> impl Iterator<Item = usize> {
    (0..BLOCK / F32::<S>::WIDTH).map(|vector| vector * F32::<S>::WIDTH)
}

/// Turns the lens's derivative along unit rays into the rows a and b, and the rays into c. `axis` is a pinhole's.
#[inline(always)]
pub fn error_rows<S: Simd>(
    simd: S,
    axis: Option<[f64; 3]>,
    threshold: f64,
    jacobian: &mut [Vectors; 2],
    rays: &mut Vectors,
    len: usize,
) {
    for at in starts::<F64<S>>(len) {
        if let Some(axis) = axis {
            let axis = Vec3::<F64<S>>::splat(simd, axis);
            (axis * Vec3::load(simd, &rays.0, at).dot(axis).recip()).store(&mut rays.0, at);
        }
        for row in jacobian.iter_mut() {
            (Vec3::load(simd, &row.0, at) * F64::splat(simd, threshold.recip())).store(&mut row.0, at);
        }
    }
}
