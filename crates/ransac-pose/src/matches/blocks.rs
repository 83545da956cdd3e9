//! The matches in `f32`, sixteen to a block, and the one formula by which the search measures an error.
//!
//! With p a point in the camera's frame, each match keeps three rows a, b and c such that its error in thresholds is
//! (a·p, b·p) / c·p. The first two are the lens's derivative along the match's ray. So one kernel serves every lens:
//! exactly for a pinhole, and to first order in the error for the others.

use pose_lanes::{F32, F64, Lanes, Mask, Simd, Vec3};

use crate::geometry::Hypothesis;
use crate::geometry::camera::view::{CHUNK, Vectors};
use crate::geometry::math::Affine;

/// The lanes of the widest vector.
pub const BLOCK: usize = 16;

/// Beyond this a point is a direction to any camera in the scene, and its squares would overflow.
const FARTHEST: f64 = 1e10;

type Triple = [[f32; BLOCK]; 3];

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Block {
    point: Triple,
    rows: [Triple; 3],
}

/// An even number of blocks. Unused lanes are zero, which is never an inlier.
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
    pub fn new(matches: usize, is_rig: bool) -> Self {
        let (count, zero) = (matches.div_ceil(BLOCK).next_multiple_of(2), [[0.0; BLOCK]; 3]);
        Self {
            blocks: vec![Block { point: zero, rows: [zero; 3] }; count],
            origins: vec![zero; if is_rig { count } else { 0 }],
        }
    }

    /// The number of blocks.
    pub fn len(&self) -> usize {
        self.blocks.len()
    }

    pub fn is_rig(&self) -> bool {
        !self.origins.is_empty()
    }

    /// Stores a chunk of matches at these ascending indices.
    #[inline(always)]
    pub fn fill(&mut self, indices: &[u32], points: &Vectors, rows: [&Vectors; 3], origin: [f64; 3]) {
        let first = indices[0] as usize;
        let is_near = points.0.as_flattened().iter().fold(true, |near, value| near & (value.abs() < FARTHEST));
        let is_aligned_run = first.is_multiple_of(BLOCK)
            && indices.get(CHUNK - 1).is_some_and(|&last| last as usize == first + CHUNK - 1);
        if is_near && is_aligned_run && !self.is_rig() {
            // The usual case, in a form that compiles to vector conversions.
            for (block, at) in self.blocks[first / BLOCK..].iter_mut().zip((0..CHUNK).step_by(BLOCK)) {
                let [a, b, c] = &mut block.rows;
                for (triple, source) in [(&mut block.point, points), (a, rows[0]), (b, rows[1]), (c, rows[2])] {
                    for (lanes, column) in triple.iter_mut().zip(&source.0) {
                        lanes.iter_mut().zip(&column[at..at + BLOCK]).for_each(|(lane, &value)| *lane = value as f32);
                    }
                }
            }
            return;
        }
        for (at, &index) in indices.iter().enumerate() {
            let (number, lane) = (index as usize / BLOCK, index as usize % BLOCK);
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

    /// Clears the rest of the block that the first `len` matches end in.
    pub fn pad(&mut self, len: usize) {
        if let Some(block) = self.blocks.get_mut(len / BLOCK) {
            block.rows[2].iter_mut().for_each(|lanes| lanes[len % BLOCK..].fill(0.0));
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
        for at in (0..BLOCK).step_by(F32::<S>::WIDTH) {
            let [u, v, depth] = self.see(simd, projection, number, at).products;
            bits |= u.mul_add(u, v * v).lt(depth * squared_radius * depth.abs()).bits() << at;
        }
        bits as u16
    }

    /// Fills `errors`, which has a place for every lane, in units of `radius`.
    #[inline(always)]
    pub fn squared_errors<S: Simd>(&self, simd: S, hypothesis: &Hypothesis, radius: f64, errors: &mut [f32]) {
        let projection = Affine::splat(simd, &hypothesis.projection());
        for (number, errors) in errors.chunks_exact_mut(BLOCK).enumerate() {
            for at in (0..BLOCK).step_by(F32::<S>::WIDTH) {
                let [u, v, depth] = self.see(simd, &projection, number, at).products;
                let (error, none) =
                    (u.mul_add(u, v * v) / (depth * depth * (radius * radius)), u.constant(f64::INFINITY));
                F32::select(depth.above(0.0) & error.lt(none), error, none).store(errors, at);
            }
        }
    }

    /// The squared error that match `index` would have if its point were `relative` to its camera. +∞ behind it.
    pub fn squared_error_of(&self, index: usize, relative: [f64; 3]) -> f64 {
        let product = |row: usize| {
            let [x, y, z] = &self.blocks[index / BLOCK].rows[row];
            Vec3([x[index % BLOCK].into(), y[index % BLOCK].into(), z[index % BLOCK].into()]).dot(Vec3::<f64>(relative))
        };
        let (u, v, depth) = (product(0), product(1), product(2));
        if depth > 0.0 { ((u * u + v * v) / (depth * depth)).min(f64::INFINITY) } else { f64::INFINITY }
    }
}

/// Turns the lens's derivative along unit rays into the rows a and b, and the rays into c. `axis` is a pinhole's.
#[inline(always)]
pub fn error_rows<S: Simd>(
    simd: S,
    axis: Option<[f64; 3]>,
    threshold: f64,
    jacobian: &mut [Vectors; 2],
    rays: &mut Vectors,
) {
    for at in (0..CHUNK).step_by(F64::<S>::WIDTH) {
        if let Some(axis) = axis {
            let axis = Vec3::<F64<S>>::splat(simd, axis);
            (axis * Vec3::load(simd, &rays.0, at).dot(axis).recip()).store(&mut rays.0, at);
        }
        for row in jacobian.iter_mut() {
            (Vec3::load(simd, &row.0, at) * F64::splat(simd, threshold.recip())).store(&mut row.0, at);
        }
    }
}
