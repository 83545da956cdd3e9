//! Reads any rows of the input, a chunk at a time, in `f64` and in the matches' frame.

use pose_lanes::{Level, dispatch};

use super::Frame;
use crate::geometry::Pose;
use crate::geometry::camera::view::{CHUNK, Optics, Residuals, Vectors, View};
use crate::problem::{Cameras, Observations, Problem, Rows};

/// Rows that one camera saw. The rest of the last vector observes NaN, which makes outliers.
#[derive(Clone)]
pub struct Chunk {
    pub points: Vectors,
    pub observed: Vectors,
    pub rows: [u32; CHUNK],
    pub view: usize,
    pub len: usize,
}

impl Default for Chunk {
    fn default() -> Self {
        Self { points: Vectors::ZERO, observed: Vectors::ZERO, rows: [0; CHUNK], view: 0, len: 0 }
    }
}

impl Chunk {
    pub fn rows(&self) -> &[u32] {
        &self.rows[..self.len]
    }

    pub fn residuals(&self, view: &View<'_>, rig_from_world: &Pose, out: &mut Residuals) {
        view.residuals(rig_from_world, &self.points, &self.observed, self.len, out);
    }

    /// NaN where there is no projection.
    pub fn squared_errors<'r>(&self, view: &View<'_>, rig_from_world: &Pose, out: &'r mut Residuals) -> &'r mut [f64] {
        view.squared_errors(rig_from_world, &self.points, &self.observed, self.len, out)
    }

    #[inline(always)]
    pub fn pad(&mut self) {
        for at in self.len..self.len.next_multiple_of(4).min(CHUNK) {
            self.observed.0[0][at] = f64::NAN;
        }
    }
}

#[derive(Clone, Copy)]
pub struct Reader<'a> {
    pub problem: &'a Problem<'a>,
    pub frame: &'a Frame,
    /// Each camera's pose on a rig, in the frame's units.
    pub mounts: &'a [Pose],
    pub level: Level,
}

impl<'a> Reader<'a> {
    pub fn view(&self, number: usize) -> View<'a> {
        let optics = match self.problem.cameras {
            Cameras::One(camera) => Optics::new(camera),
            Cameras::Rig { cameras, .. } => Optics::new(cameras[number].camera),
            Cameras::None => Optics::Sphere,
        };
        View { optics, camera_from_rig: self.mounts.get(number), level: self.level }
    }

    pub fn cursor<'r>(self, rows: Rows<'r>) -> Cursor<'a, 'r> {
        Cursor { reader: self, rows, start: 0, taken: 0 }
    }

    fn read(&self, view: usize, is_run: bool, chunk: &mut Chunk) {
        let Chunk { points, observed, rows, len, .. } = chunk;
        let rows = &rows[..*len];
        dispatch!(self.level, _simd => {
            self.problem.points.gather(rows, is_run, &mut points.0);
            self.frame.move_in(points, rows.len());
            if let Observations::Pixels(pixels) = &self.problem.observations {
                pixels.gather(rows, is_run, &mut observed.0);
            }
        });
        if matches!(self.problem.observations, Observations::Bearings(_)) {
            rows.iter().enumerate().for_each(|(at, &row)| observed.set(at, self.problem.observed(row as usize)));
        }
        chunk.view = view;
        chunk.pad();
    }
}

/// Goes through rows in order, but for a rig's, which come camera by camera within each stretch of a chunk's length.
pub struct Cursor<'a, 'r> {
    reader: Reader<'a>,
    rows: Rows<'r>,
    start: usize,
    /// A bit for each row of the present stretch that has been read.
    taken: u64,
}

impl Cursor<'_, '_> {
    /// Reads the next chunk, unless no row is left.
    pub fn next(&mut self, chunk: &mut Chunk) -> bool {
        let (start, len) = (self.start, CHUNK.min(self.rows.len() - self.start));
        if len == 0 {
            return false;
        }
        match self.rows {
            Rows::First(_) => chunk.rows.iter_mut().zip(start as u32..).for_each(|(row, number)| *row = number),
            Rows::Listed(listed) => chunk.rows[..len].copy_from_slice(&listed[start..start + len]),
        }
        let Cameras::Rig { indices, .. } = self.reader.problem.cameras else {
            (chunk.len, self.start) = (len, start + len);
            self.reader.read(0, matches!(self.rows, Rows::First(_)), chunk);
            return true;
        };
        let view = indices[chunk.rows[self.taken.trailing_ones() as usize] as usize];
        chunk.len = 0;
        for at in 0..len {
            let (row, is_seen) = (chunk.rows[at], indices[chunk.rows[at] as usize] == view);
            chunk.rows[chunk.len] = row;
            (chunk.len, self.taken) = (chunk.len + usize::from(is_seen), self.taken | u64::from(is_seen) << at);
        }
        if self.taken.count_ones() as usize == len {
            (self.start, self.taken) = (start + len, 0);
        }
        self.reader.read(view, false, chunk);
        true
    }
}
