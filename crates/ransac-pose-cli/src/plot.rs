//! The matches in the image plane, beside a histogram of the inliers' errors.

use anyhow::Result;
use nalgebra::Point3;
use plotters::coord::Shift;
use plotters::prelude::*;
use ransac_pose::{Camera, Estimate, Projection};

use crate::files::MatchFile;
use crate::report::{inlier_errors, median};
use crate::terminal::printable;

const INLIER: RGBColor = RGBColor(0, 114, 178);
const OUTLIER: RGBColor = RGBColor(185, 185, 185);
const RESIDUAL: RGBColor = RGBColor(213, 94, 0);
const FONT: &str = "sans-serif";

/// The size of the image plane's frame, at most, and the width of the histogram.
const FRAME: (f64, f64) = (820.0, 620.0);
const HISTOGRAM_WIDTH: u32 = 380;
const MARGIN: i32 = 20;
const HEADER: i32 = 70;

/// More marks than this only hide each other.
const MOST_MARKS: usize = 10_000;
const BINS: usize = 30;

/// Residuals are magnified until the median one is about so long on the page.
const RESIDUAL_LENGTH: f64 = 5.0;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

pub fn svg(title: &str, matches: &MatchFile, camera: &Camera, estimate: &Estimate, max_error: f64) -> Result<String> {
    let camera = estimate.camera.as_ref().unwrap_or(camera);
    let [(left, right), (top, bottom)] = extent(matches, camera, estimate);
    let scale = (FRAME.0 / (right - left)).min(FRAME.1 / (bottom - top));
    let on_page = |[u, v]: [f64; 2]| {
        let place = |offset: f64| (offset * scale).round().clamp(-1e5, 1e5) as i32;
        (MARGIN + place(u - left), HEADER + place(v - top))
    };
    let (corner, typical) = (on_page([right, bottom]), median(inlier_errors(estimate)));
    let magnification = (RESIDUAL_LENGTH / (typical * scale)).clamp(1.0, 1000.0).round();
    let (plane_width, height) = ((corner.0 + MARGIN).max(640) as u32, (corner.1 + MARGIN).max(400) as u32);

    let mut svg = String::new();
    let root = SVGBackend::with_string(&mut svg, (plane_width + HISTOGRAM_WIDTH, height)).into_drawing_area();
    root.fill(&WHITE)?;
    root.draw(&Text::new(printable(title), (MARGIN, 12), (FONT, 22)))?;
    let (inliers, all) = (estimate.num_inliers(), estimate.inliers.len());
    let legend = [
        (INLIER, format!("{inliers} inliers")),
        (OUTLIER, format!("{} outliers", all - inliers)),
        (RESIDUAL, format!("residuals, {magnification} times their length, long ones cut")),
    ];
    for ((colour, label), x) in legend.into_iter().zip((MARGIN..).step_by(150)) {
        root.draw(&Circle::new((x + 5, 51), 5, colour.filled()))?;
        root.draw(&Text::new(label, (x + 16, 45), (FONT, 17)))?;
    }
    root.draw(&Rectangle::new([(MARGIN, HEADER), corner], BLACK))?;

    let shown = |is_inlier: bool, count: usize| {
        (0..all).filter(move |&row| estimate.inliers[row] == is_inlier).step_by(count / MOST_MARKS + 1)
    };
    let in_frame = |&row: &usize| {
        (left..=right).contains(&matches.pixels[row][0]) && (top..=bottom).contains(&matches.pixels[row][1])
    };
    for row in shown(false, all - inliers).filter(in_frame) {
        root.draw(&Circle::new(on_page(matches.pixels[row]), 2, OUTLIER.filled()))?;
    }
    for row in shown(true, inliers) {
        let pixel = matches.pixels[row];
        if let Some(seen) = camera.project(&(estimate.camera_from_world * Point3::from(matches.points[row]))) {
            // The true length, since a panorama's seam may lie between the two.
            let stretch = (seen - nalgebra::Point2::from(pixel)).try_normalize(0.0).unwrap_or_default()
                * estimate.errors[row]
                * magnification;
            let stretch = stretch.cap_magnitude(12.0 * RESIDUAL_LENGTH / scale);
            root.draw(&PathElement::new(
                [on_page(pixel), on_page([pixel[0] + stretch.x, pixel[1] + stretch.y])],
                RESIDUAL,
            ))?;
        }
        root.draw(&Circle::new(on_page(pixel), 2, INLIER.filled()))?;
    }
    histogram(&root.split_horizontally(plane_width).1, estimate, typical, max_error)?;
    root.present()?;
    drop(root);
    Ok(svg)
}

/// The image, or where its size is unknown the box around the inliers.
fn extent(matches: &MatchFile, camera: &Camera, estimate: &Estimate) -> [(f64, f64); 2] {
    [(0, camera.width()), (1, camera.height())].map(|(axis, size)| {
        let inliers = matches.pixels.iter().zip(&estimate.inliers).filter(|(_, inlier)| **inlier);
        let image = if size > 0 { (0.0, f64::from(size)) } else { (f64::MAX, f64::MIN) };
        inliers.fold(image, |(low, high), (pixel, _)| (low.min(pixel[axis]), high.max(pixel[axis])))
    })
}

fn histogram(area: &Area<'_>, estimate: &Estimate, typical: f64, max_error: f64) -> Result<()> {
    // Under a loose threshold, the last bin takes the long tail.
    let end = (10.0 * typical).clamp(1e-3 * max_error, max_error).clamp(1e-9, 1e9);
    let (width, mut counts) = (end / BINS as f64, [0_u32; BINS]);
    inlier_errors(estimate).for_each(|error| counts[((error / width) as usize).min(BINS - 1)] += 1);
    let mut chart = ChartBuilder::on(area)
        .caption(format!("median error {typical:.2} px"), (FONT, 17))
        .margin(MARGIN)
        .margin_top(HEADER - 30)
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
