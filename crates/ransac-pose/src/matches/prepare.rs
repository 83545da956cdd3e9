//! From a checked problem to its matches.

use nalgebra::Vector3;
use pose_lanes::{Level, dispatch};
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::blocks::error_rows;
use super::repeats::{Tagged, fingerprint, tag_and_merge};
use super::{Blocks, Entry, Frame, Matches, for_each_chunk};
use crate::geometry::Pose;
use crate::geometry::camera::view::{Optics, Residuals, Vectors, View, to_rig};
use crate::geometry::math::random_index;
use crate::problem::{Cameras, Options, Problem};

/// The search's threshold stays within these angles: a hundred roundings of `f32`, and most of any image.
const THRESHOLD_ANGLES: (f64, f64) = (1e-5, 1.0);

impl<'a> Matches<'a> {
    pub(crate) fn new(problem: &Problem<'a>, options: &Options, level: Level) -> Self {
        let (mut rows, has_repeats, all_usable) = distinct_rows(problem);
        // Any stretch of shuffled matches is a fair sample, however the rows were sorted.
        let mut random = Xoshiro256PlusPlus::seed_from_u64(!options.seed);
        (1..rows.len()).for_each(|last| rows.swap(last, random_index(&mut random, last + 1)));

        let frame = Frame::around(rows.iter().map(|tags| problem.points[tags.row as usize]));
        let views = views(problem, &frame, level);
        let origins = views.iter().map(|view| view.camera_from_rig.unwrap_or_default().center()).collect();
        let threshold = views.iter().map(|view| threshold_in(view, options)).fold(0.0, f64::max);
        let threshold_angle =
            views.iter().map(|view| threshold / view.optics.resolution()).fold(THRESHOLD_ANGLES.1, f64::min);
        let (entries, blocks) = (Vec::new(), Blocks::new(0, false));
        let mut matches = Self {
            problem: *problem,
            entries,
            blocks,
            frame,
            views,
            origins,
            has_repeats,
            all_have_rays: all_usable,
            threshold,
            threshold_angle,
            level,
        };
        // Rarely, a pixel turns out to lie beyond the lens.
        while !matches.fill(&rows) {
            let mut entries = matches.entries.iter();
            rows.retain(|_| entries.next().is_some_and(Entry::has_ray));
            matches.all_have_rays = false;
        }
        matches
    }

    /// Makes the entries and blocks of these rows, and says whether each has a ray.
    fn fill(&mut self, rows: &[Tagged]) -> bool {
        let Self { problem, frame, views, origins, threshold, level, entries, blocks, .. } = self;
        entries.clear();
        entries.resize(rows.len(), Entry::default());
        *blocks = Blocks::new(rows.len(), origins.iter().any(|origin| origin.coords != Vector3::zeros()));
        let (mut observed, mut points, mut rays, mut residuals) =
            (Vectors::ZERO, Vectors::ZERO, Vectors::ZERO, Residuals::ZERO);
        let (indices, mut all_have_rays) = ((0..rows.len() as u32).collect(), true);
        for_each_chunk(
            indices,
            views.len(),
            |index| problem.view_of(rows[index].row as usize),
            |number, indices| {
                for (at, &index) in indices.iter().enumerate() {
                    let row = rows[index as usize].row as usize;
                    observed.set(at, problem.observed(row));
                    points.set(at, frame.point(problem.points[row]));
                }
                // The camera as if at the rig's origin, so that a ray is also a point on it.
                let turn = views[number].camera_from_rig.map(|mount| Pose::new(mount.rotation, Vector3::zeros()));
                let view = View { camera_from_rig: turn, ..views[number] };
                view.rays(&observed, indices.len(), &mut rays);
                turn.iter().for_each(|turn| to_rig(*level, turn, &mut rays, indices.len()));
                for (at, &index) in indices.iter().enumerate() {
                    let Tagged { row, keypoint, landmark } = rows[index as usize];
                    let entry = Entry {
                        ray: rays.get(at),
                        point: points.get(at),
                        row,
                        view: number as u32,
                        keypoint,
                        landmark,
                    };
                    (entries[index as usize], all_have_rays) = (entry, all_have_rays & entry.has_ray());
                }
                view.residuals(&Pose::default(), &rays, &rays, indices.len(), &mut residuals);
                let axis =
                    view.is_perspective().then(|| (turn.unwrap_or_default().rotation.inverse() * Vector3::z()).into());
                dispatch!(*level, simd => {
                    error_rows(simd, axis, *threshold, &mut residuals.jacobian, &mut rays);
                    blocks.fill(indices, &points, [&residuals.jacobian[0], &residuals.jacobian[1], &rays], origins[number].into());
                });
            },
        );
        all_have_rays
    }
}

/// The rows that are finite and have some weight, each once. Also whether any share a keypoint or a point, and
/// whether all were usable.
fn distinct_rows(problem: &Problem<'_>) -> (Vec<Tagged>, bool, bool) {
    let weighs = |row: usize| {
        problem.weights.is_none_or(|weights| weights[row].is_normal())
            && problem.pixel_covariances.is_none_or(|all| all[row].as_flattened().iter().sum::<f64>().is_finite())
    };
    let mut all_usable = true;
    let usable = problem.points.iter().enumerate().filter_map(|(row, &point @ [x, y, z])| {
        let (observed @ [u, v, w], view) = (problem.observed(row), problem.view_of(row));
        let is_usable = ((u + v + w) + (x + y + z)).is_finite() && weighs(row);
        all_usable &= is_usable;
        is_usable.then(|| (row as u32, [fingerprint(view, observed), fingerprint(view, point)]))
    });
    let (rows, has_repeats) = tag_and_merge(problem.points.len(), usable);
    (rows, has_repeats, all_usable)
}

fn views<'a>(problem: &Problem<'a>, frame: &Frame, level: Level) -> Vec<View<'a>> {
    let view = |optics, camera_from_rig| View { optics, camera_from_rig, level };
    let scaled = |mount: Pose| Pose::new(mount.renormalized().rotation, mount.translation / frame.scale);
    match problem.cameras {
        Cameras::One(camera) => vec![view(Optics::new(camera), None)],
        Cameras::None => vec![view(Optics::Sphere, None)],
        Cameras::Rig { cameras, .. } => cameras
            .iter()
            .map(|mounted| view(Optics::new(mounted.camera), Some(scaled(mounted.camera_from_rig))))
            .collect(),
    }
}

fn threshold_in(view: &View<'_>, options: &Options) -> f64 {
    let resolution = view.optics.resolution();
    options.max_error.max(THRESHOLD_ANGLES.0 * resolution).min(THRESHOLD_ANGLES.1 * resolution)
}
