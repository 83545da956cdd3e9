//! The memory of a problem's matches, and how rows of the input are taken into it.

use nalgebra::{Point3, Vector3};
use pose_lanes::dispatch;

use super::blocks::error_rows;
use super::radial::radial_rows;
use super::repeats::{Repeats, fingerprint};
use super::{BLOCK, Blocks, Chunk, Lines, Matches, Reader};
use crate::geometry::Pose;
use crate::geometry::camera::view::{CHUNK, Residuals, Vectors, View, to_rig};
use crate::geometry::math::make_room;
use crate::problem::Rows;

/// One match, in `f64`.
#[derive(Clone, Copy, Default)]
pub struct Entry {
    /// A unit vector in the rig's frame.
    pub ray: [f64; 3],
    pub point: [f64; 3],
}

/// What [`Matches`] holds. It outlives them, so that the next problem allocates nothing.
#[derive(Default)]
pub struct Store {
    /// The rows drawn so far, in their random order. The first `examined` were offered to the matches.
    pub(super) drawn: Vec<u32>,
    pub(super) examined: usize,
    /// How many of those were left out as exact copies.
    pub(super) copies: usize,
    /// Each match's row.
    pub(super) rows: Vec<u32>,
    pub(super) entries: Vec<Entry>,
    pub(super) repeats: Repeats,
    pub(super) blocks: Blocks,
    pub(super) lines: Lines,
    /// Each camera's pose on a rig and its centre there, in the frame's units. Empty for a lone camera.
    pub(super) mounts: Vec<Pose>,
    pub(super) origins: Vec<Point3<f64>>,
    chunk: Chunk,
    rays: Vectors,
    residuals: Residuals,
}

impl Store {
    pub fn reserve(&mut self, matches: usize, lines: usize) {
        make_room(&mut self.drawn, matches.max(lines));
        make_room(&mut self.rows, matches);
        make_room(&mut self.entries, matches);
        self.repeats.reserve(matches);
        self.blocks.reserve(matches);
        self.lines.reserve(lines);
    }

    /// The most rows that it has had to hold.
    pub fn capacity(&self) -> usize {
        self.drawn.capacity()
    }

    pub(super) fn clear(&mut self) {
        (self.examined, self.copies) = (0, 0);
        self.rows.clear();
        self.entries.clear();
        self.repeats.clear();
        self.blocks.resize(0, 0, false);
    }
}

impl Matches<'_> {
    /// Takes in further rows, until `len` have been examined or none is left. Earlier matches keep their indices.
    pub(crate) fn grow_to(&mut self, len: usize) {
        let (len, start) = (len.min(self.problem.rows.len()), self.len());
        if len <= self.store.examined {
            return;
        }
        self.order.extend(self.problem.rows, &mut self.store.drawn, len);
        if !self.store.mounts.is_empty() {
            // Matches are made a run of one camera at a time, and this makes the runs longer.
            let new = self.store.examined..len;
            self.store.drawn[new]
                .chunks_mut(BLOCK)
                .for_each(|rows| rows.sort_unstable_by_key(|&row| self.problem.view_of(row as usize)));
        }
        self.tag(len, None);
        if !self.fill(start) {
            // Rarely, a pixel turns out to lie beyond the lens.
            let (problem, frame, mounts) = (self.problem, self.frame, std::mem::take(&mut self.store.mounts));
            let reader = Reader { problem, frame: &frame, mounts: &mounts, level: self.level };
            self.store.clear();
            self.tag(len, Some(&|row| reader.view(problem.view_of(row)).has_ray(problem.observed(row))));
            self.store.mounts = mounts;
            self.fill(0);
        }
    }

    /// Lists the rows that are finite and have some weight, each once.
    fn tag(&mut self, len: usize, has_ray: Option<&dyn Fn(usize) -> bool>) {
        let (problem, Store { drawn, examined, copies, rows, repeats, chunk, .. }) = (self.problem, &mut *self.store);
        repeats.expect(len);
        rows.reserve_exact(len - rows.len());
        let is_plain = !problem.is_weighted();
        for some in drawn[*examined..len].chunks(CHUNK) {
            // Read first, so that the rows' misses of the cache overlap.
            problem.points.gather(some, false, &mut chunk.points.0);
            (0..some.len()).for_each(|at| chunk.observed.set(at, problem.observed(some[at] as usize)));
            for (at, &row) in (0..CHUNK).zip(some) {
                let (point @ [x, y, z], observed @ [u, v, w]) = (chunk.points.get(at), chunk.observed.get(at));
                let is_usable = ((u + v + w) + (x + y + z)).is_finite() && (is_plain || problem.weighs(row as usize));
                if is_usable && has_ray.is_none_or(|has_ray| has_ray(row as usize)) {
                    let keypoint = fingerprint(problem.view_of(row as usize), observed);
                    if repeats.add(keypoint, fingerprint(0, point), self.keeps_copies) {
                        rows.push(row);
                    } else {
                        *copies += 1;
                    }
                }
            }
        }
        *examined = len;
    }

    /// Makes the entries and blocks of the listed rows from `start` on, and says whether each has a ray.
    fn fill(&mut self, start: usize) -> bool {
        let (problem, level, threshold, is_rig) = (self.problem, self.level, self.threshold, self.is_rig);
        let Store { rows, entries, blocks, mounts, origins, chunk, rays, residuals, .. } = &mut *self.store;
        let reader = Reader { problem, frame: &self.frame, mounts, level };
        entries.truncate(start / BLOCK * BLOCK);
        entries.reserve_exact(rows.len() - entries.len());
        blocks.resize(start / BLOCK, rows.len(), is_rig);
        let mut all_have_rays = true;
        for run in rows[entries.len()..].chunk_by(|&a, &b| problem.view_of(a as usize) == problem.view_of(b as usize)) {
            let mut cursor = reader.cursor(Rows::Listed(run));
            while cursor.next(chunk) {
                // The camera as if at the rig's origin, so that a ray is also a point on it.
                let turn = mounts.get(chunk.view).map(|mount| Pose::new(mount.rotation, Vector3::zeros()));
                let (view, first, len) =
                    (View { camera_from_rig: turn.as_ref(), ..reader.view(chunk.view) }, entries.len(), chunk.len);
                view.rays(&chunk.observed, len, rays);
                turn.iter().for_each(|turn| to_rig(level, turn, rays, len));
                entries.extend((0..len).map(|at| Entry { ray: rays.get(at), point: chunk.points.get(at) }));
                all_have_rays &= rays.0[2][..len].iter().fold(true, |all, z| all & !z.is_nan());
                view.residuals(&Pose::default(), rays, rays, len, residuals);
                let axis =
                    view.is_perspective().then(|| (turn.unwrap_or_default().rotation.inverse() * Vector3::z()).into());
                let origin = origins.get(chunk.view).map_or([0.0; 3], |&origin| origin.into());
                dispatch!(level, simd => {
                    if self.is_radial {
                        radial_rows(simd, self.threshold_angle, &mut residuals.jacobian, rays, len);
                    } else {
                        error_rows(simd, axis, threshold, &mut residuals.jacobian, rays, len);
                    }
                    blocks.fill(first, len, &chunk.points, [&residuals.jacobian[0], &residuals.jacobian[1], rays], origin);
                });
            }
        }
        all_have_rays
    }
}
