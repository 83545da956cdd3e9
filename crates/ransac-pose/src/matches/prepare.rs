//! From a checked problem to its matches.

use nalgebra::{Point3, Vector3};
use p3p_core::lanes::{Level, dispatch};
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::blocks::error_rows;
use super::{Blocks, Entry, Frame, Matches, for_each_chunk, repeats};
use crate::Pose;
use crate::camera::view::{Optics, Residuals, Vectors, View, to_rig};
use crate::input::{Cameras, Options, Problem};

/// The search's threshold stays within these angles: a hundred roundings of `f32`, and most of any image.
const THRESHOLD_ANGLES: (f64, f64) = (1e-5, 1.0);

impl<'a> Matches<'a> {
    pub(crate) fn new(problem: &Problem<'a>, options: &Options, level: Level) -> Self {
        let mut views = views(problem, level);
        let mut random = Xoshiro256PlusPlus::seed_from_u64(!options.seed);
        // Any stretch of shuffled matches is a fair sample, however the rows were sorted.
        let mut rows: Vec<u32> = (0..problem.points.len() as u32).collect();
        rows.shuffle(&mut random);
        let mut entries = entries(problem, &views, rows);
        let all_have_rays = entries.len() == problem.points.len();
        if views.len() > 1 {
            entries.shuffle(&mut random);
        }
        let has_repeats = repeats::tag_and_merge(&mut entries);

        let frame = Frame::around(entries.iter().map(|entry| entry.point));
        entries.iter_mut().for_each(|entry| entry.point = frame.point(entry.point));
        views.iter_mut().flat_map(|view| &mut view.camera_from_rig).for_each(|mount| mount.translation /= frame.scale);
        let origins: Vec<_> = views.iter().map(|view| view.camera_from_rig.unwrap_or_default().center()).collect();

        let angle = |view: &View<'_>| {
            (options.max_error / view.optics.resolution()).clamp(THRESHOLD_ANGLES.0, THRESHOLD_ANGLES.1)
        };
        let angles: Vec<_> = views.iter().map(angle).collect();
        let blocks = blocks(&entries, &views, &origins, &angles);
        let threshold_angle = angles.iter().copied().fold(THRESHOLD_ANGLES.1, f64::min);
        let threshold =
            views.iter().zip(&angles).map(|(view, angle)| angle * view.optics.resolution()).fold(0.0, f64::max);
        Self {
            problem: *problem,
            entries,
            blocks,
            frame,
            views,
            origins,
            has_repeats,
            all_have_rays,
            threshold,
            threshold_angle,
            level,
        }
    }
}

fn views<'a>(problem: &Problem<'a>, level: Level) -> Vec<View<'a>> {
    let view = |optics, camera_from_rig| View { optics, camera_from_rig, level };
    match problem.cameras {
        Cameras::One(camera) => vec![view(Optics::new(camera), None)],
        Cameras::None => vec![view(Optics::Sphere, None)],
        Cameras::Rig { cameras, .. } => cameras
            .iter()
            .map(|mounted| view(Optics::new(mounted.camera), Some(mounted.camera_from_rig.renormalized())))
            .collect(),
    }
}

/// The rows that have a ray, a finite point and some weight.
fn entries(problem: &Problem<'_>, views: &[View<'_>], rows: Vec<u32>) -> Vec<Entry> {
    let weighs = |row: usize| {
        problem.weights.is_none_or(|weights| weights[row].is_normal())
            && problem.pixel_covariances.is_none_or(|all| all[row].as_flattened().iter().sum::<f64>().is_finite())
    };
    let (mut entries, mut observed, mut rays) = (Vec::with_capacity(rows.len()), Vectors::ZERO, Vectors::ZERO);
    for_each_chunk(
        rows,
        views.len(),
        |row| problem.view_of(row),
        |index, rows| {
            let view = &views[index];
            rows.iter().enumerate().for_each(|(at, &row)| observed.set(at, problem.observed(row as usize)));
            view.rays(&observed, rows.len(), &mut rays);
            if let Some(mount) = &view.camera_from_rig {
                to_rig(view.level, mount, &mut rays, rows.len());
            }
            for (at, &row) in rows.iter().enumerate() {
                let (ray, point) = (rays.get(at), problem.points[row as usize]);
                if (ray[0] + ray[1] + ray[2] + point[0] + point[1] + point[2]).is_finite() && weighs(row as usize) {
                    entries.push(Entry { ray, point, row, view: index as u32, keypoint: 0, landmark: 0 });
                }
            }
        },
    );
    entries
}

fn blocks(entries: &[Entry], views: &[View<'_>], origins: &[Point3<f64>], threshold_angles: &[f64]) -> Blocks {
    let is_rig = origins.iter().any(|origin| *origin != Point3::origin());
    let mut blocks = Blocks::new(entries.len(), is_rig);
    let (mut rays, mut points, mut residuals, mut depth) =
        (Vectors::ZERO, Vectors::ZERO, Residuals::ZERO, Vectors::ZERO);
    let indices = (0..entries.len() as u32).collect();
    for_each_chunk(
        indices,
        views.len(),
        |index| entries[index].view as usize,
        |index, indices| {
            for (at, &index) in indices.iter().enumerate() {
                rays.set(at, entries[index as usize].ray);
                points.set(at, entries[index as usize].point);
            }
            // The lens's derivative along each ray, seen from the camera's own centre.
            let turned = views[index].camera_from_rig.map(|mount| Pose::new(mount.rotation, Vector3::zeros()));
            let view = View { camera_from_rig: turned, ..views[index] };
            view.residuals(&Pose::default(), &rays, &rays, indices.len(), &mut residuals);
            let axis =
                view.is_perspective().then(|| (turned.unwrap_or_default().rotation.inverse() * Vector3::z()).into());
            let threshold = threshold_angles[index] * view.optics.resolution();
            dispatch!(view.level, simd => error_rows(simd, &rays, axis, threshold, &mut residuals.jacobian, &mut depth));
            let rows = [&residuals.jacobian[0], &residuals.jacobian[1], &depth];
            dispatch!(view.level, _simd => blocks.fill(indices, &points, rows, origins[index].into()));
        },
    );
    blocks
}
