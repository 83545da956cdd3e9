//! The histogram of the inliers' errors.

use anyhow::Result;
use plotters::prelude::*;

use super::{Area, FONT, INLIER, MARGIN};

const BINS: usize = 30;

/// `errors` are the inliers', `typical` is their median, and none is over `max_error`.
pub fn draw(area: &Area<'_>, errors: impl Iterator<Item = f64>, typical: f64, max_error: f64) -> Result<()> {
    // Under a loose threshold, the last bin takes the long tail.
    let end = (10.0 * typical).clamp(1e-3 * max_error, max_error).clamp(1e-9, 1e9);
    let (width, mut counts) = (end / BINS as f64, [0_u32; BINS]);
    errors.for_each(|error| counts[((error / width) as usize).min(BINS - 1)] += 1);
    let mut chart = ChartBuilder::on(area)
        .caption(format!("median error {typical:.2} px"), (FONT, 17))
        .margin(MARGIN)
        .margin_top(0)
        .x_label_area_size(40)
        .y_label_area_size(55)
        .build_cartesian_2d(0.0..end, 0..counts.into_iter().max().unwrap_or(0) + 1)?;
    let label = if end < max_error { "error in pixels (the last bar: all larger)" } else { "error in pixels" };
    chart
        .configure_mesh()
        .disable_mesh()
        .label_style((FONT, 15))
        .x_labels(6)
        .y_labels(6)
        .x_desc(label)
        .y_desc("inliers")
        .draw()?;
    let bar = |(bin, count): (u32, u32)| {
        Rectangle::new([(f64::from(bin) * width, 0), (f64::from(bin + 1) * width, count)], INLIER.filled())
    };
    chart.draw_series((0..).zip(counts).map(bar))?;
    Ok(())
}
