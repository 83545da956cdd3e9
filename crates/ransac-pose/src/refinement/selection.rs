//! The rows that take part in the final refinement, laid out for vectors.

use nalgebra::Point3;

use super::state::State;
use crate::geometry::camera::view::{CHUNK, Column, Residuals, Vectors};
use crate::geometry::math::{make_room, ranked};
use crate::matches::{Chunk, Matches};
use crate::problem::{Problem, Rows};

/// Up to so many rows are all looked at. Of more, a fit takes a sample, and is finished over all of them.
pub const FEW_ROWS: usize = 4096;

/// The sample's inliers are at most one row in so many. Its fit is then near enough for one step to finish it.
pub const THINNEST: usize = 32;

/// A chunk of rows, and their errors.
#[derive(Clone)]
pub struct Part {
    pub chunk: Chunk,
    /// Filled only where matches have weights. (a, b, c) turns an error (u, v) into (a u, b u + c v), whose noise is
    /// the same in every direction and for every match.
    pub whitening: Vectors,
    /// The whitened errors at the last evaluation. NaN for an outlier.
    pub errors: [Column; 2],
    /// The plain squared errors when they were selected, and at the last evaluation.
    pub first_squares: Column,
    pub squares: Column,
}

impl Default for Part {
    fn default() -> Self {
        let zero = [0.0; CHUNK];
        Self {
            chunk: Chunk::default(),
            whitening: Vectors::ZERO,
            errors: [zero; 2],
            first_squares: zero,
            squares: zero,
        }
    }
}

impl Part {
    /// Fills the whitening, and makes outliers of the rows that have no weight.
    pub fn weigh(&mut self, problem: &Problem<'_>, unit: f64) {
        for at in 0..self.chunk.len {
            let row = self.chunk.rows[at] as usize;
            self.whitening.set(at, whitening(problem, row).map(|factor| factor / unit));
            if !problem.weighs(row) {
                self.chunk.observed.0[0][at] = f64::NAN;
            }
        }
    }
}

#[derive(Default)]
pub struct Selection {
    /// Those beyond `used` are spare, and are not cleared.
    parts: Vec<Part>,
    used: usize,
    /// For each camera, the part that is being filled.
    open: Vec<usize>,
    /// Dividing by this keeps whitened errors about the size of pixels, whatever the scale of the weights.
    pub unit: f64,
    pub len: usize,
    /// How many rows there are for each that was looked at.
    pub thinning: f64,
    /// Whether all that were looked at were taken.
    pub is_complete: bool,
}

impl Selection {
    pub fn reserve(&mut self, rows: usize, views: usize) {
        make_room(&mut self.parts, rows.min(FEW_ROWS.max(rows / THINNEST)).div_ceil(CHUNK) + views + 1);
        make_room(&mut self.open, views);
    }

    pub fn parts(&self) -> &[Part] {
        &self.parts[..self.used]
    }

    pub fn parts_mut(&mut self) -> &mut [Part] {
        &mut self.parts[..self.used]
    }

    /// Becomes the rows within `radius` under this state.
    pub fn select(
        &mut self,
        matches: &Matches<'_>,
        state: &State,
        radius: f64,
        chunk: &mut Chunk,
        residuals: &mut Residuals,
    ) {
        let problem = matches.problem;
        let (all, most) = (problem.rows.len(), FEW_ROWS.max(problem.rows.len() / THINNEST));
        (self.used, self.len) = (0, 0);
        self.open.clear();
        let mut take = |selection: &mut Self, rows: Rows<'_>| {
            let mut cursor = matches.reader().cursor(rows);
            while cursor.next(chunk) {
                let squares = chunk.squared_errors(&state.view(matches, chunk.view), &state.pose, residuals);
                if problem.is_weighted() {
                    squares
                        .iter_mut()
                        .zip(chunk.rows())
                        .filter(|(_, row)| !problem.weighs(**row as usize))
                        .for_each(|(square, _)| *square = f64::NAN);
                }
                selection.add(chunk, squares, radius * radius);
            }
        };
        let (mut looked_at, mut among) = (0, all);
        if matches.is_whole() || all > FEW_ROWS {
            let rows = if matches.is_whole() { matches.rows() } else { matches.drawn() };
            among = if matches.is_whole() { rows.len() } else { all };
            for rows in rows.chunks(CHUNK) {
                if self.len < most {
                    take(self, Rows::Listed(rows));
                    looked_at += rows.len();
                }
            }
        } else {
            take(self, problem.rows);
            looked_at = all;
        }
        (self.thinning, self.is_complete) = (among.max(1) as f64 / looked_at.max(1) as f64, self.len == looked_at);
        self.parts_mut().iter_mut().for_each(|part| part.chunk.pad());
        if problem.is_weighted() {
            let unit = self.typical_whitening(problem);
            self.parts_mut().iter_mut().for_each(|part| part.weigh(problem, unit));
            self.unit = unit;
        }
    }

    fn add(&mut self, chunk: &Chunk, squares: &[f64], limit: f64) {
        let (mut chosen, mut count) = ([0; CHUNK], 0);
        for (at, &square) in (0_u8..).zip(squares) {
            chosen[count % CHUNK] = at;
            count += usize::from(square <= limit);
        }
        self.len += count;
        let mut chosen = &chosen[..count];
        while !chosen.is_empty() {
            let Part { chunk: target, first_squares, .. } = self.part_with_room(chunk.view);
            let (now, later) = chosen.split_at(chosen.len().min(CHUNK - target.len));
            if now.len() == CHUNK {
                target.clone_from(chunk);
                return first_squares.copy_from_slice(squares);
            }
            for (to, from) in (target.len..CHUNK).zip(now.iter().map(|&from| usize::from(from) % CHUNK)) {
                target.points.set(to, chunk.points.get(from));
                target.observed.set(to, chunk.observed.get(from));
                (target.rows[to], first_squares[to]) = (chunk.rows[from], squares[from]);
            }
            (target.len, chosen) = (target.len + now.len(), later);
        }
    }

    fn part_with_room(&mut self, view: usize) -> &mut Part {
        self.open.resize(self.open.len().max(view + 1), usize::MAX);
        if self.parts().get(self.open[view]).is_none_or(|part| part.chunk.len == CHUNK) {
            (self.open[view], self.used) = (self.used, self.used + 1);
            self.parts.resize_with(self.parts.len().max(self.used), Part::default);
            let chunk = &mut self.parts[self.used - 1].chunk;
            (chunk.view, chunk.len) = (view, 0);
        }
        &mut self.parts[self.open[view]]
    }

    /// About so many of the rows, evenly spaced, as their part and their place in it.
    pub fn spaced(&self, count: usize) -> impl Iterator<Item = (&Part, usize)> {
        let step = self.len.div_ceil(count).max(1);
        self.parts().iter().enumerate().flat_map(move |(number, part)| {
            let first = if step == 1 { 0 } else { (step - number * CHUNK % step) % step };
            (first..part.chunk.len).step_by(step).map(move |at| (part, at))
        })
    }

    pub fn some_points(&self, count: usize) -> impl Iterator<Item = Point3<f64>> {
        self.spaced(count).map(|(part, at)| part.chunk.points.get(at).into())
    }

    /// Whether an error has changed by about so much between its selection and the last evaluation.
    pub fn has_moved_by(&self, distance: f64) -> bool {
        // |√a − √b| > d is (a − b)² > d² (√a + √b)², and that last square is at most 2 (a + b).
        let has_moved = |(&a, &b): (&f64, &f64)| (a - b) * (a - b) > distance * distance * 2.0 * (a + b);
        self.parts().iter().any(|part| {
            part.first_squares
                .iter()
                .zip(&part.squares[..part.chunk.len])
                .fold(false, |any, pair| any | has_moved(pair))
        })
    }

    /// That of the selected rows, so that the weights of wrong matches do not matter.
    fn typical_whitening(&self, problem: &Problem<'_>) -> f64 {
        let (mut sizes, mut count) = ([1.0; CHUNK], 0);
        for (size, (part, at)) in sizes.iter_mut().zip(self.spaced(CHUNK)) {
            let [first, _, last] = whitening(problem, part.chunk.rows[at] as usize);
            (*size, count) = ((first.sqrt() * last.sqrt()).max(0.0), count + 1);
        }
        ranked(&mut sizes[..count.max(1)], count / 2)
    }
}

/// The inverse of the Cholesky factor of a row's covariance.
fn whitening(problem: &Problem<'_>, row: usize) -> [f64; 3] {
    let root = problem.weights.map_or(1.0, |weights| weights[row].sqrt());
    let [[uu, uv], [_, vv]] =
        problem.pixel_covariances.map_or([[1.0, 0.0], [0.0, 1.0]], |covariances| covariances[row]);
    let last = root / (vv - uv * uv / uu).sqrt();
    [root / uu.sqrt(), -last * uv / uu, last]
}
