//! Every input row's error under a refined state.

use nalgebra::Point3;
use pose_lanes::dispatch;

use super::Memory;
use super::state::State;
use crate::geometry::camera::view::{CHUNK, Optics};
use crate::matches::{Chunk, Matches};
use crate::problem::Rows;

/// A ball about the camera, in the matches' frame.
#[derive(Clone, Copy)]
pub struct Near {
    pub center: Point3<f64>,
    pub radius: f64,
    /// How far the camera may be from where it is thought to be.
    pub shift: f64,
}

impl Memory {
    /// Visits some rows a chunk at a time, with their squared errors or NaN, for as long as `visit` says.
    pub fn for_each_error(
        &mut self,
        matches: &Matches<'_>,
        state: &State,
        rows: Rows<'_>,
        visit: &mut dyn FnMut(&Chunk, &mut [f64]) -> bool,
    ) {
        let (mut cursor, chunk) = (matches.reader().cursor(rows), &mut self.streamed.chunk);
        while cursor.next(chunk)
            && visit(chunk, chunk.squared_errors(&state.view(matches, chunk.view), &state.pose, &mut self.residuals))
        {
        }
    }

    /// Replaces `errors` by those of all rows, in pixels or radians: +∞ where the row is not finite, or its pixel or
    /// point is beyond the lens. Returns how many are near, and over `max_error` by no more than a shift of the camera
    /// explains.
    pub fn row_errors(
        &mut self,
        matches: &Matches<'_>,
        state: &State,
        max_error: f64,
        near: Near,
        errors: &mut Vec<f64>,
    ) -> usize {
        let (len, is_of_rig, mut near_outliers) = (matches.problem.points.len(), matches.lone_view().is_none(), 0);
        errors.clear();
        errors.reserve_exact(len);
        errors.resize(if is_of_rig { len } else { 0 }, f64::INFINITY);
        let (mut rays, resolution) = (None, matches.threshold / matches.threshold_angle);
        self.for_each_error(matches, state, Rows::First(len), &mut |chunk, squares| {
            // A pixel near a point's image has a ray too, so only outliers need be asked.
            let view = state.view(matches, chunk.view);
            let is_plain = matches!(view.optics, Optics::Lens(lens) if lens.is_pinhole());
            if !is_plain && squares.iter().any(|&square| square > max_error * max_error) {
                let rays = rays.get_or_insert_with(Default::default);
                view.rays(&chunk.observed, chunk.len, rays);
                squares.iter_mut().zip(&rays.0[2]).for_each(|(square, z)| *square += 0.0 * z);
            }
            near_outliers += dispatch!(matches.level, _simd => {
                let ([xs, ys, zs], Near { center, radius, shift }, mut count) = (&chunk.points.0, near, 0);
                for (at, square) in (0..CHUNK).zip(squares.iter_mut()) {
                    let (x, y, z) = (xs[at] - center.x, ys[at] - center.y, zs[at] - center.z);
                    *square = if *square >= 0.0 { square.sqrt() } else { f64::INFINITY };
                    let (distance, miss) = (x * x + y * y + z * z, if *square < resolution { *square } else { resolution });
                    let is_explained = distance * miss * miss < (shift * resolution).powi(2);
                    count += usize::from((distance < radius * radius) & is_explained & (*square > max_error));
                }
                count
            });
            if is_of_rig {
                chunk.rows().iter().zip(squares).for_each(|(&row, error)| errors[row as usize] = *error);
            } else {
                errors.extend_from_slice(squares);
            }
            true
        });
        near_outliers
    }
}
