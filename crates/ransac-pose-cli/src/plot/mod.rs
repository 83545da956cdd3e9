//! The matches in the image plane, beside a histogram of the inliers' errors.

mod frame;
mod histogram;

use anyhow::Result;
use nalgebra::{Point2, Point3};
use plotters::coord::Shift;
use plotters::prelude::*;
use ransac_pose::{Camera, Estimate, Projection};

use crate::files::{LineFile, MatchFile};
use crate::report::{inlier_errors, median, num_line_inliers};
use crate::terminal::printable;
use frame::Frame;

/// Of Okabe and Ito's palette, which the colour-blind can tell apart. Objects are numbered too, as they may be more.
const INLIER: RGBColor = RGBColor(0, 114, 178);
const LINE: RGBColor = RGBColor(0, 158, 115);
const OBJECTS: [RGBColor; 5] = [INLIER, LINE, RGBColor(204, 121, 167), RGBColor(230, 159, 0), RGBColor(86, 180, 233)];
const OUTLIER: RGBColor = RGBColor(185, 185, 185);
const RESIDUAL: RGBColor = RGBColor(213, 94, 0);
const FONT: &str = "sans-serif";

const HISTOGRAM_WIDTH: u32 = 380;
const MARGIN: i32 = 20;

/// The legend's first row is this far down, and each of its entries is this wide and high.
const LEGEND_TOP: i32 = 45;
const ENTRY: (i32, i32) = (200, 25);
const ENTRIES_IN_A_ROW: usize = 4;
const MOST_OBJECTS_IN_THE_LEGEND: usize = 10;

/// More marks of one kind than this only hide each other.
const MOST_MARKS: usize = 10_000;

/// Residuals are magnified until the median one is about so long on the page.
const RESIDUAL_LENGTH: f64 = 5.0;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

pub struct Plot<'a> {
    pub matches: &'a MatchFile,
    pub lines: &'a LineFile,
    pub camera: &'a Camera,
    /// One for each object.
    pub found: &'a [Estimate],
    /// None where every match is trusted.
    pub max_error: Option<f64>,
}

impl Plot<'_> {
    pub fn svg(&self, title: &str) -> Result<String> {
        let mut legend = self.legend();
        let has_points = self.found.iter().any(|found| found.num_inliers() > 0);
        let header = LEGEND_TOP + ENTRY.1 * (legend.len() + usize::from(has_points)).div_ceil(ENTRIES_IN_A_ROW) as i32;
        let frame = Frame::new(self.camera, self.inlier_pixels(), (MARGIN, header));
        let (corner, typical) = (frame.far_corner(), median(self.errors()));
        let magnification = (RESIDUAL_LENGTH / (typical * frame.scale)).clamp(1.0, 1000.0).round();
        if has_points {
            legend.push((RESIDUAL, format!("residuals, {magnification} times their length, long ones cut")));
        }
        let (plane_width, height) = ((corner.0 + MARGIN).max(640) as u32, (corner.1 + MARGIN).max(header + 330) as u32);

        let mut svg = String::new();
        let root = SVGBackend::with_string(&mut svg, (plane_width + HISTOGRAM_WIDTH, height)).into_drawing_area();
        root.fill(&WHITE)?;
        root.draw(&Text::new(printable(title), (MARGIN, 12), (FONT, 22)))?;
        for (place, (colour, label)) in legend.into_iter().enumerate() {
            let (column, row) = ((place % ENTRIES_IN_A_ROW) as i32, (place / ENTRIES_IN_A_ROW) as i32);
            let (x, y) = (MARGIN + column * ENTRY.0, LEGEND_TOP + row * ENTRY.1);
            root.draw(&Circle::new((x + 5, y + 6), 5, colour.filled()))?;
            root.draw(&Text::new(label, (x + 16, y), (FONT, 17)))?;
        }
        root.draw(&Rectangle::new([(MARGIN, header), corner], BLACK))?;
        for &pixel in thinned(self.outliers()).filter(|&&pixel| frame.holds(pixel)) {
            root.draw(&Circle::new(frame.on_page(pixel), 2, OUTLIER.filled()))?;
        }
        self.draw_lines(&root, &frame)?;
        for (found, colour) in self.found.iter().zip(OBJECTS.into_iter().cycle()) {
            self.draw_inliers(&root, &frame, found, colour, magnification)?;
        }
        if self.found.len() > 1 {
            self.draw_numbers(&root, &frame)?;
        }
        let beside = root.split_horizontally(plane_width).1.split_vertically(header).1;
        let max_error = self.max_error.unwrap_or_else(|| self.errors().fold(0.0, f64::max));
        histogram::draw(&beside, self.errors(), typical, max_error)?;
        root.present()?;
        drop((root, beside));
        Ok(svg)
    }

    fn legend(&self) -> Vec<(RGBColor, String)> {
        let mut legend = Vec::new();
        if !self.matches.pixels.is_empty() {
            let colours = OBJECTS.into_iter().cycle().take(MOST_OBJECTS_IN_THE_LEGEND);
            for (number, (found, colour)) in (1..).zip(self.found.iter().zip(colours)) {
                let object = if self.found.len() > 1 { format!("object {number}: ") } else { String::new() };
                legend.push((colour, format!("{object}{} inliers", found.num_inliers())));
            }
            if self.found.len() > MOST_OBJECTS_IN_THE_LEGEND {
                legend.push((WHITE, format!("{} objects in all", self.found.len())));
            }
            legend.push((OUTLIER, format!("{} outliers", self.outliers().count())));
        }
        for found in self.found.iter().filter(|found| !found.line_inliers.is_empty()) {
            let inliers = num_line_inliers(found);
            legend.push((LINE, format!("{inliers} inlier lines")));
            legend.push((OUTLIER, format!("{} outlier lines", found.line_inliers.len() - inliers)));
        }
        legend
    }

    fn draw_lines(&self, root: &Area<'_>, frame: &Frame) -> Result<()> {
        for (are_inliers, style) in [(false, OUTLIER.stroke_width(1)), (true, LINE.stroke_width(2))] {
            for ends in thinned(self.segments(are_inliers)).filter_map(|&ends| frame.clipped(ends)) {
                root.draw(&PathElement::new(ends.map(|end| frame.on_page(end)), style))?;
            }
        }
        Ok(())
    }

    fn draw_inliers(
        &self,
        root: &Area<'_>,
        frame: &Frame,
        found: &Estimate,
        colour: RGBColor,
        magnification: f64,
    ) -> Result<()> {
        for row in thinned((0..found.inliers.len()).filter(|&row| found.inliers[row])) {
            let (pixel, point) = (self.matches.pixels[row], Point3::from(self.matches.points[row]));
            if let Some(seen) = self.camera.project(&(found.camera_from_world * point)) {
                // The true length, since a panorama's seam may lie between the two.
                let stretch = (seen - Point2::from(pixel)).try_normalize(0.0).unwrap_or_default()
                    * found.errors[row]
                    * magnification;
                let tip = Point2::from(pixel) + stretch.cap_magnitude(12.0 * RESIDUAL_LENGTH / frame.scale);
                root.draw(&PathElement::new([frame.on_page(pixel), frame.on_page(tip.into())], RESIDUAL))?;
            }
            root.draw(&Circle::new(frame.on_page(pixel), 2, colour.filled()))?;
        }
        Ok(())
    }

    fn draw_numbers(&self, root: &Area<'_>, frame: &Frame) -> Result<()> {
        for (number, found) in (1..).zip(self.found).filter(|(_, found)| found.num_inliers() > 0) {
            let (x, y) = frame.on_page([0, 1].map(|axis| median(self.pixels_of(found).map(|pixel| pixel[axis]))));
            let label = format!("{number}");
            root.draw(&Circle::new((x, y), 13, WHITE.mix(0.85).filled()))?;
            root.draw(&Text::new(label.as_str(), (x - 5 * label.len() as i32, y - 7), (FONT, 22)))?;
        }
        Ok(())
    }

    fn pixels_of(&self, found: &Estimate) -> impl Iterator<Item = [f64; 2]> {
        self.matches.pixels.iter().zip(&found.inliers).filter(|(_, inlier)| **inlier).map(|(pixel, _)| *pixel)
    }

    fn inlier_pixels(&self) -> impl Iterator<Item = [f64; 2]> {
        self.found.iter().flat_map(|found| self.pixels_of(found)).chain(self.segments(true).flatten().copied())
    }

    fn outliers(&self) -> impl Iterator<Item = &[f64; 2]> + Clone {
        let is_outlier = |row: usize| self.found.iter().all(|found| !found.inliers[row]);
        self.matches.pixels.iter().enumerate().filter(move |(row, _)| is_outlier(*row)).map(|(_, pixel)| pixel)
    }

    fn segments(&self, are_inliers: bool) -> impl Iterator<Item = &[[f64; 2]; 2]> + Clone {
        let flagged = self.found.iter().flat_map(|found| self.lines.segments2d.iter().zip(&found.line_inliers));
        flagged.filter(move |(_, inlier)| **inlier == are_inliers).map(|(ends, _)| ends)
    }

    /// Of the inliers, points and lines alike.
    fn errors(&self) -> impl Iterator<Item = f64> {
        self.found.iter().flat_map(|found| {
            inlier_errors(&found.errors, &found.inliers).chain(inlier_errors(&found.line_errors, &found.line_inliers))
        })
    }
}

fn thinned<T>(marks: impl Iterator<Item = T> + Clone) -> impl Iterator<Item = T> {
    let step = marks.clone().count() / MOST_MARKS + 1;
    marks.step_by(step)
}
