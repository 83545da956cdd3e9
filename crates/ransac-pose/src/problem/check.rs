//! Everything that can be wrong with a call, found before any work is done.

use super::{Cameras, Observations, Options, Problem, Sampling};
use crate::geometry::{InputError, MAX_MATCHES, Pose};

/// Normalized coordinates up to this size reach 76° off the axis. No image's keypoints fit in so few pixels.
const NORMALIZED_RANGE: f64 = 4.0;

/// Even a thumbnail or a thermal sensor has a longer focal length, in pixels.
const SHORTEST_FOCAL_LENGTH: f64 = 20.0;

/// In radians. A larger threshold would accept much of the image, so it was meant as pixels.
const WIDEST_THRESHOLD: f64 = 0.45;

impl Problem<'_> {
    pub(crate) fn check(&self, options: &Options) -> Result<(), InputError> {
        options.check()?;
        self.check_lengths()?;
        self.check_cameras(options)?;
        self.check_hints()?;
        let has_scores = self.scores.is_some() || options.sampling != Sampling::Prosac;
        InputError::unless(has_scores, "scores", "given for the prosac sampler", format_args!("missing"))?;
        self.check_units(options)
    }

    fn check_lengths(&self) -> Result<(), InputError> {
        let expected = self.points.len();
        if expected > MAX_MATCHES {
            return Err(InputError::TooManyMatches { found: expected });
        }
        let lengths = [
            match self.observations {
                Observations::Pixels(pixels) => ("points2d", Some(pixels.len())),
                Observations::Bearings(bearings) => ("bearings", Some(bearings.len())),
            },
            (
                "camera_indices",
                if let Cameras::Rig { indices, .. } = self.cameras { Some(indices.len()) } else { None },
            ),
            ("scores", self.scores.map(<[_]>::len)),
            ("weights", self.weights.map(<[_]>::len)),
            ("pixel_covariances", self.pixel_covariances.map(<[_]>::len)),
        ];
        lengths.into_iter().try_for_each(|(name, length)| match length {
            Some(found) if found != expected => Err(InputError::LengthMismatch { name, found, expected }),
            _ => Ok(()),
        })
    }

    fn check_cameras(&self, options: &Options) -> Result<(), InputError> {
        if options.changes_intrinsics() && self.camera().is_none_or(|camera| camera.model().focal_count() == 0) {
            return Err(InputError::FixedIntrinsics);
        }
        if let Cameras::Rig { indices, cameras } = self.cameras {
            if let Some(index) = indices.iter().find(|&&index| index >= cameras.len()) {
                return Err(InputError::value(
                    "a camera index",
                    format!("under the number of cameras, {}", cameras.len()),
                    index,
                ));
            }
            cameras
                .iter()
                .try_for_each(|mounted| check_pose("a camera's pose on the rig", &mounted.camera_from_rig))?;
        }
        Ok(())
    }

    fn check_hints(&self) -> Result<(), InputError> {
        self.gravity.iter().try_for_each(super::Gravity::check)?;
        self.position_prior.iter().try_for_each(super::PositionPrior::check)?;
        self.initial_pose.iter().try_for_each(|pose| check_pose("the initial pose", pose))?;
        // A weight or covariance that is not finite makes its row an outlier, as a coordinate does.
        for &weight in self.weights.unwrap_or_default().iter().filter(|weight| weight.is_finite()) {
            InputError::unless(weight >= 0.0, "a weight", "zero or more", weight)?;
        }
        for covariance @ &[[a, b], [c, d]] in self.pixel_covariances.unwrap_or_default() {
            let valid = a > 0.0 && a * d > b * b && (b - c).abs() <= 1e-6 * a.max(d);
            let (name, expected) = ("a pixel's covariance", "symmetric and positive definite");
            InputError::unless(valid || !(a + b + c + d).is_finite(), name, expected, covariance)?;
        }
        let of_bearings = self.pixel_covariances.is_some() && matches!(self.observations, Observations::Bearings(_));
        InputError::unless(
            !of_bearings,
            "pixel_covariances",
            "used with pixels",
            format_args!("with bearings; give weights"),
        )
    }

    /// Catches a mix of pixels and normalized coordinates, which would otherwise give a wrong pose or none.
    fn check_units(&self, options: &Options) -> Result<(), InputError> {
        let max_error = options.max_error;
        let Observations::Pixels(pixels) = self.observations else {
            return if max_error > WIDEST_THRESHOLD { Err(InputError::PixelThreshold { max_error }) } else { Ok(()) };
        };
        // A few rows may hold a sentinel for "unknown", and many may be padding.
        let is_large = |[u, v]: &&[f64; 2]| (u + v).is_finite() && u.abs().max(v.abs()) > NORMALIZED_RANGE;
        let small = || pixels.iter().filter(|pixel| (pixel[0] + pixel[1]).is_finite() && !is_large(pixel));
        // Ordinary pixels get no further than the first quarter.
        let large = pixels.iter().filter(is_large).take(pixels.len() / 4 + 1).count();
        let Some(first) = (large <= pixels.len() / 4).then(|| small().next()).flatten() else { return Ok(()) };
        let varied = small().zip(small().skip(1)).filter(|(pixel, next)| pixel != next).count();
        if varied <= 2 * large {
            return Ok(());
        }
        let camera = match self.cameras {
            Cameras::Rig { indices, cameras } => {
                let row = pixels.iter().position(|pixel| pixel == first).unwrap_or(0);
                cameras[indices[row]].camera.as_camera()
            }
            _ => self.camera(),
        };
        match camera.map(crate::geometry::Camera::focal_length) {
            Some(focal) if focal >= SHORTEST_FOCAL_LENGTH => Err(InputError::NormalizedPoints),
            Some(focal) if max_error > WIDEST_THRESHOLD * focal => Err(InputError::PixelThreshold { max_error }),
            _ => Ok(()),
        }
    }
}

fn check_pose(name: &'static str, pose: &Pose) -> Result<(), InputError> {
    InputError::unless(pose.is_rigid(), name, "a rotation and a finite translation", pose.rows())
}
