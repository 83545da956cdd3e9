//! The matches that take part in the final refinement, laid out for vectors.

use crate::geometry::Pose;
use crate::geometry::camera::view::{CHUNK, Residuals, Vectors, View};
use crate::geometry::math::median;
use crate::matches::{Matches, for_each_chunk};
use crate::problem::Problem;

pub struct Selection {
    pub chunks: Vec<Chunk>,
    /// One for each chunk, or none where all matches weigh alike. (a, b, c) turns an error (u, v) into
    /// (a u, b u + c v), whose noise is the same in every direction and for every match.
    pub whitening: Vec<Vectors>,
}

/// Unused places observe NaN, which makes them outliers.
pub struct Chunk {
    pub points: Vectors,
    pub observed: Vectors,
    pub view: usize,
    pub len: usize,
}

impl Chunk {
    pub fn residuals(&self, view: &View<'_>, rig_from_world: &Pose, out: &mut Residuals) {
        view.residuals(rig_from_world, &self.points, &self.observed, self.len, out);
    }
}

impl Selection {
    pub fn new(matches: &Matches<'_>, indices: Vec<u32>) -> Self {
        let (problem, entries) = (&matches.problem, &matches.entries);
        let unit = typical_whitening(matches);
        let mut selection = Self { chunks: Vec::with_capacity(indices.len().div_ceil(CHUNK)), whitening: Vec::new() };
        for_each_chunk(
            indices,
            matches.views.len(),
            |index| entries[index].view as usize,
            |view, indices| {
                let mut chunk = Chunk {
                    points: Vectors::ZERO,
                    observed: Vectors([[f64::NAN; CHUNK]; 3]),
                    view,
                    len: indices.len(),
                };
                for (at, &index) in indices.iter().enumerate() {
                    chunk.points.set(at, entries[index as usize].point);
                    chunk.observed.set(at, problem.observed(matches.row(index as usize)));
                }
                selection.chunks.push(chunk);
                if let Some(unit) = unit {
                    let mut factors = Vectors::ZERO;
                    for (at, &index) in indices.iter().enumerate() {
                        factors.set(at, whitening(problem, matches.row(index as usize)).map(|factor| factor / unit));
                    }
                    selection.whitening.push(factors);
                }
            },
        );
        selection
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

/// Dividing by this keeps whitened errors about the size of pixels, whatever the scale of the weights.
fn typical_whitening(matches: &Matches<'_>) -> Option<f64> {
    let problem = &matches.problem;
    let size = |index| {
        let [first, _, last] = whitening(problem, matches.row(index));
        first.sqrt() * last.sqrt()
    };
    let is_weighted = problem.weights.is_some() || problem.pixel_covariances.is_some();
    is_weighted.then(|| median(&mut (0..matches.len().min(CHUNK)).map(size).collect::<Vec<_>>()))
}
