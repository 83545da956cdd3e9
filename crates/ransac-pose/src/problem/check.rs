//! Everything that can be wrong with a call, found before any work is done.

use super::{Cameras, Observations, Options, Problem, Sampling, Unknowns};
use crate::geometry::{InputError, MAX_MATCHES, Pose};

/// Normalized coordinates up to this size reach 76° off the axis. No image's keypoints fit in so few pixels.
const NORMALIZED_RANGE: f64 = 4.0;

/// Even a thumbnail or a thermal sensor has a longer focal length, in pixels.
const SHORTEST_FOCAL_LENGTH: f64 = 20.0;

/// In radians. A larger threshold would accept much of the image, so it was meant as pixels.
const WIDEST_THRESHOLD: f64 = 0.45;

/// About so many rows, evenly spaced, show the units of all.
const UNITS_SAMPLE: usize = 256;

impl Problem<'_> {
    pub(crate) fn check(&self, options: &Options) -> Result<(), InputError> {
        options.check()?;
        self.check_lengths()?;
        self.check_cameras(options)?;
        self.check_hints()?;
        self.check_lines(options)?;
        let has_scores = self.scores.is_some() || options.sampling != Sampling::Prosac;
        InputError::unless(has_scores, "scores", "given for the prosac sampler", format_args!("missing"))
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
        if Unknowns::of(options).has_intrinsics()
            && self.camera().is_none_or(|camera| camera.model().focal_count() == 0)
        {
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

    fn check_lines(&self, options: &Options) -> Result<(), InputError> {
        let (seen, count) = (self.segments2d.len(), self.segments3d.len());
        if seen != count {
            return Err(InputError::value(
                "the number of 2D segments",
                format!("that of the 3D segments, {count}"),
                seen,
            ));
        }
        if count == 0 {
            return Ok(());
        }
        // A line takes the memory of two points.
        if self.points.len() + 2 * count > MAX_MATCHES {
            return Err(InputError::TooManyMatches { found: self.points.len() + 2 * count });
        }
        let others = [
            (matches!(self.cameras, Cameras::Rig { .. }), "a rig"),
            (matches!(self.cameras, Cameras::None), "bearings"),
            (Unknowns::of(options).has_intrinsics(), "unknown intrinsics"),
        ];
        InputError::excludes("lines", &others)
    }

    fn check_hints(&self) -> Result<(), InputError> {
        self.gravity.iter().try_for_each(super::Gravity::check)?;
        if let Some(prior) = &self.position_prior {
            prior.check(["the position prior", "the position prior's covariance"])?;
        }
        if let Some(prior) = &self.pose_prior {
            check_pose("the pose prior", &prior.pose())?;
            prior.check(["the pose prior", "the pose prior's covariance"])?;
        }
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
    /// `max_error` is zero where there is no threshold.
    pub(crate) fn check_units(&self, max_error: f64) -> Result<(), InputError> {
        let Observations::Pixels(pixels) = self.observations else {
            return if max_error > WIDEST_THRESHOLD { Err(InputError::PixelThreshold { max_error }) } else { Ok(()) };
        };
        // A few rows may hold a sentinel for "unknown", and many may be padding.
        let is_large = |[u, v]: &[f64; 2]| (u + v).is_finite() && u.abs().max(v.abs()) > NORMALIZED_RANGE;
        let step = (pixels.len() / UNITS_SAMPLE) | 1;
        let (sample, count) =
            (|| (0..pixels.len()).step_by(step).map(|row| (row, pixels.get(row))), pixels.len().div_ceil(step));
        let small = || sample().filter(|(_, pixel)| (pixel[0] + pixel[1]).is_finite() && !is_large(pixel));
        // Ordinary pixels get no further than the first quarter.
        let large = sample().filter(|(_, pixel)| is_large(pixel)).take(count / 4 + 1).count();
        let Some((row, _)) = (large <= count / 4).then(|| small().next()).flatten() else { return Ok(()) };
        let varied = small().zip(small().skip(1)).filter(|((_, pixel), (_, next))| pixel != next).count();
        if varied <= 2 * large {
            return Ok(());
        }
        let camera = match self.cameras {
            Cameras::Rig { indices, cameras } => cameras[indices[row]].camera.as_camera(),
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
