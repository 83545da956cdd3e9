//! Every input row's error under a refined state.

use crate::geometry::camera::view::{Residuals, Vectors};
use crate::matches::{Matches, for_each_chunk};
use crate::refinement::State;

/// In pixels, or radians for bearings. +∞ where the row is not finite, or its pixel or point is beyond the lens.
pub fn row_errors(matches: &Matches<'_>, state: &State) -> Vec<f64> {
    let problem = &matches.problem;
    let mut errors = vec![f64::INFINITY; problem.points.len()];
    let (mut points, mut observed, mut residuals, mut rays) =
        (Vectors::ZERO, Vectors::ZERO, Residuals::ZERO, Vectors::ZERO);
    let every_row_has_a_ray = matches.all_have_rays && state.camera.is_none();
    for_each_chunk(
        (0..errors.len() as u32).collect(),
        matches.views.len(),
        |row| problem.view_of(row),
        |view, rows| {
            for (at, &row) in rows.iter().enumerate() {
                points.set(at, matches.frame.point(problem.points[row as usize]));
                observed.set(at, problem.observed(row as usize));
            }
            let view = state.view(matches, view);
            view.residuals(&state.pose, &points, &observed, rows.len(), &mut residuals);
            if !every_row_has_a_ray {
                view.rays(&observed, rows.len(), &mut rays);
            }
            let [across, down] = &mut residuals.values;
            for ((u, v), ray) in across.iter_mut().zip(down).zip(&rays.0[2]) {
                let error = (*u * *u + *v * *v).sqrt();
                *u = if (error + ray).is_nan() { f64::INFINITY } else { error };
            }
            rows.iter().zip(across).for_each(|(&row, error)| errors[row as usize] = *error);
        },
    );
    errors
}
