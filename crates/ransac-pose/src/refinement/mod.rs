//! The final refinement: robust Levenberg-Marquardt on the errors in real pixels, in `f64`, and the covariance.

mod covariance;
mod errors;
mod fit;
mod hints;
mod intrinsics;
mod levenberg;
mod noise;
mod objective;
mod residuals;
mod selection;
mod state;
mod terms;

use crate::geometry::camera::view::Residuals;
use crate::geometry::math::make_room;
use crate::matches::Matches;
use crate::problem::{Loss, Options, Unknowns};
pub use errors::Near;
pub use fit::Fit;
pub use intrinsics::neutral;
pub use noise::Noise;
use selection::{FEW_ROWS, Part, Selection, THINNEST};
pub use state::State;

/// What to fit, and how.
#[derive(Clone, Copy)]
pub struct Fitting {
    pub unknowns: Unknowns,
    threshold: f64,
    loss: Loss,
    loss_scale: Option<f64>,
    pixel_noise: Option<f64>,
}

/// A threshold that no error reaches, and whose square can still be added up.
const NO_THRESHOLD: f64 = 1e140;

impl Fitting {
    /// The inliers, under the loss that the options ask for.
    pub fn robust(matches: &Matches<'_>, options: &Options) -> Self {
        let Options { loss, loss_scale, pixel_noise, .. } = *options;
        Self { unknowns: Unknowns::of(options), threshold: matches.threshold, loss, loss_scale, pixel_noise }
    }

    /// Every match, by least squares.
    pub fn trusted(options: &Options) -> Self {
        let (unknowns, pixel_noise) = (Unknowns::of(options), options.pixel_noise);
        Self { unknowns, threshold: NO_THRESHOLD, loss: Loss::Squared, loss_scale: None, pixel_noise }
    }

    pub fn with_unknowns(self, unknowns: Unknowns) -> Self {
        Self { unknowns, ..self }
    }

    pub fn is_trusted(&self) -> bool {
        self.threshold == NO_THRESHOLD
    }
}

/// Draws the sample that a fit to many rows starts on. It has several times the rows that the search had.
pub fn draw_sample(matches: &mut Matches<'_>) {
    let rows = matches.problem.rows.len();
    if rows > FEW_ROWS {
        matches.draw((rows / (2 * THINNEST)).max(4 * matches.examined()));
    }
}

/// The refinement's working memory.
#[derive(Default)]
pub struct Memory {
    selection: Selection,
    /// For rows that are read and not kept.
    streamed: Part,
    residuals: Residuals,
    squares: Vec<f64>,
}

impl Memory {
    pub fn reserve(&mut self, rows: usize, views: usize) {
        self.selection.reserve(rows, views);
        make_room(&mut self.squares, 3 * noise::SAMPLE + views);
    }

    fn select(&mut self, matches: &Matches<'_>, state: &State, radius: f64) {
        self.selection.select(matches, state, radius, &mut self.streamed.chunk, &mut self.residuals);
    }
}
