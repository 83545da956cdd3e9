//! Line charts as SVG, for the benchmarks.

use std::error::Error;
use std::path::{Path, PathBuf};

use plotters::prelude::*;

/// Okabe and Ito's colours, which stay distinct with any kind of colour blindness.
const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
    RGBColor(150, 150, 150),
];
const PANEL_SIZE: (u32, u32) = (380, 290);
const LEGEND_HEIGHT: u32 = 30;

/// One chart of a figure.
#[derive(Default)]
pub struct Panel {
    /// Above the chart.
    pub title: String,
    /// Under the horizontal axis.
    pub x_label: String,
    /// If not empty, the names of x = 0, 1, 2 and so on.
    pub x_ticks: Vec<String>,
    /// Whether the vertical axis is logarithmic.
    pub log_y: bool,
    /// The points of each line, in the order of the legend. Those that are not finite are left out.
    pub lines: Vec<Vec<(f64, f64)>>,
}

/// Where a benchmark writes `name`: under docs/figures with `--docs` on the command line, else under target/.
pub fn output_path(name: &str) -> std::io::Result<PathBuf> {
    let folder = if std::env::args().any(|argument| argument == "--docs") { "docs/figures" } else { "target/figures" };
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name(folder);
    std::fs::create_dir_all(&folder)?;
    Ok(folder.join(name))
}

/// Draws the panels in rows of `columns`, under one legend.
pub fn figure(path: &Path, legend: &[&str], columns: usize, panels: &[Panel]) -> Result<(), Box<dyn Error>> {
    let rows = panels.len().div_ceil(columns);
    let size = (PANEL_SIZE.0 * columns as u32, PANEL_SIZE.1 * rows as u32 + LEGEND_HEIGHT);
    let root = SVGBackend::new(path, size).into_drawing_area();
    root.fill(&WHITE)?;
    let (top, body) = root.split_vertically(LEGEND_HEIGHT);
    let mut left = 20;
    for (name, colour) in legend.iter().zip(COLOURS) {
        top.draw(&PathElement::new([(left, 15), (left + 18, 15)], colour.stroke_width(3)))?;
        top.draw(&Text::new(*name, (left + 23, 9), ("sans-serif", 15)))?;
        left += 38 + 7 * name.len() as i32;
    }
    for (area, panel) in body.split_evenly((rows, columns)).iter().zip(panels) {
        draw_panel(area, panel)?;
    }
    Ok(root.present()?)
}

fn draw_panel(area: &DrawingArea<SVGBackend<'_>, plotters::coord::Shift>, panel: &Panel) -> Result<(), Box<dyn Error>> {
    let scaled =
        |&(x, y): &(f64, f64)| Some((x, if panel.log_y { y.log10() } else { y })).filter(|(_, y)| y.is_finite());
    let lines: Vec<Vec<_>> = panel.lines.iter().map(|line| line.iter().filter_map(scaled).collect()).collect();
    let extent = |value: fn(&(f64, f64)) -> f64| {
        lines.iter().flatten().map(value).fold((f64::MAX, f64::MIN), |(low, high), v| (low.min(v), high.max(v)))
    };
    let ((left, right), (low, high)) = (extent(|point| point.0), extent(|point| point.1));
    let heights = if panel.log_y { low.floor()..high.ceil() } else { 0.0..high * 1.04 };
    let decades = (heights.end - heights.start) as usize;
    let mut chart = ChartBuilder::on(area)
        .caption(&panel.title, ("sans-serif", 17))
        .margin(12)
        .margin_right(22)
        .x_label_area_size(40)
        .y_label_area_size(46)
        .build_cartesian_2d(left..right, heights)?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(RGBColor(225, 225, 225))
        .label_style(("sans-serif", 14))
        .x_desc(&panel.x_label)
        .x_labels(if panel.x_ticks.is_empty() { 10 } else { panel.x_ticks.len() })
        .x_label_formatter(&|x| panel.x_ticks.get(*x as usize).cloned().unwrap_or_else(|| format!("{x}")))
        .y_labels(if panel.log_y { decades + 1 } else { 6 })
        .y_label_formatter(&|y| format!("{}", if panel.log_y { 10_f64.powf(*y) } else { *y } as f32))
        .draw()?;
    // The first line is drawn last, so that it shows where several coincide.
    for (line, colour) in lines.into_iter().zip(COLOURS).rev() {
        chart.draw_series(LineSeries::new(line, colour.stroke_width(2)))?;
    }
    Ok(())
}
