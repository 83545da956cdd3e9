//! The camera models and the meaning of their parameters.

use std::f64::consts::PI;
use std::{fmt, str::FromStr};

use crate::geometry::InputError;

macro_rules! models {
    ($($variant:ident $name:literal $parameters:literal,)+) => {
        /// COLMAP's camera models, with its names and order of parameters, and the two of OpenCV's that it lacks.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
        #[non_exhaustive]
        pub enum CameraModel {
            $(
                #[doc = concat!("`", $name, "`: ", $parameters)]
                #[cfg_attr(feature = "serde", serde(rename = $name))]
                $variant,
            )+
        }

        impl CameraModel {
            /// Every model.
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            /// The name in COLMAP's files, such as `SIMPLE_RADIAL`.
            #[must_use]
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)+ }
            }

            /// The names of the parameters, in order.
            pub fn parameter_names(self) -> impl Iterator<Item = &'static str> {
                match self { $(Self::$variant => $parameters,)+ }.split(' ')
            }

            pub(crate) fn parameter_count(self) -> usize {
                match self { $(Self::$variant => const { words($parameters) },)+ }
            }

            /// How many focal lengths the parameters start with. A principal point follows, unless there are none.
            pub(crate) fn focal_count(self) -> usize {
                match self { $(Self::$variant => const { focal_lengths($parameters) },)+ }
            }
        }
    };
}

models! {
    SimplePinhole "SIMPLE_PINHOLE" "f cx cy",
    Pinhole "PINHOLE" "fx fy cx cy",
    SimpleRadial "SIMPLE_RADIAL" "f cx cy k",
    Radial "RADIAL" "f cx cy k1 k2",
    OpenCv "OPENCV" "fx fy cx cy k1 k2 p1 p2",
    OpenCvFisheye "OPENCV_FISHEYE" "fx fy cx cy k1 k2 k3 k4",
    FullOpenCv "FULL_OPENCV" "fx fy cx cy k1 k2 p1 p2 k3 k4 k5 k6",
    Fov "FOV" "fx fy cx cy omega",
    SimpleRadialFisheye "SIMPLE_RADIAL_FISHEYE" "f cx cy k",
    RadialFisheye "RADIAL_FISHEYE" "f cx cy k1 k2",
    ThinPrismFisheye "THIN_PRISM_FISHEYE" "fx fy cx cy k1 k2 p1 p2 k3 k4 sx1 sy1",
    RadTanThinPrismFisheye "RAD_TAN_THIN_PRISM_FISHEYE" "fx fy cx cy k0 k1 k2 k3 k4 k5 p0 p1 s0 s1 s2 s3",
    SimpleDivision "SIMPLE_DIVISION" "f cx cy k",
    Division "DIVISION" "fx fy cx cy k",
    SimpleFisheye "SIMPLE_FISHEYE" "f cx cy",
    Fisheye "FISHEYE" "fx fy cx cy",
    Eucm "EUCM" "fx fy cx cy alpha beta",
    Equirectangular "EQUIRECTANGULAR" "w h",
    OpenCvThinPrism "OPENCV_THIN_PRISM" "fx fy cx cy k1 k2 p1 p2 k3 k4 k5 k6 s1 s2 s3 s4",
    OpenCvTilted "OPENCV_TILTED" "fx fy cx cy k1 k2 p1 p2 k3 k4 k5 k6 s1 s2 s3 s4 tau_x tau_y",
}

/// The most parameters that a model has after its focal lengths and principal point.
pub const MOST_DISTORTION_PARAMETERS: usize = 14;

pub const MOST_PARAMETERS: usize = 4 + MOST_DISTORTION_PARAMETERS;

const fn words(names: &str) -> usize {
    let (mut count, mut at) = (1, 0);
    while at < names.len() {
        count += (names.as_bytes()[at] == b' ') as usize;
        at += 1;
    }
    count
}

const fn focal_lengths(names: &str) -> usize {
    match names.as_bytes() {
        [b'f', b'x', ..] => 2,
        [b'f', ..] => 1,
        _ => 0,
    }
}

impl CameraModel {
    /// The first of these finite parameters that the model does not allow: its name, what it may be, and its value.
    pub(super) fn out_of_range(self, params: &[f64]) -> Option<(&'static str, &'static str, f64)> {
        let positive = |name, values: &[f64]| {
            values.iter().find(|&&value| value <= 0.0).map(|&value| (name, "positive and finite", value))
        };
        positive("the focal length", &params[..self.focal_count()]).or_else(|| match self {
            Self::Equirectangular => positive("the panorama's size", params),
            Self::Fov if params[4].abs() >= PI => Some(("omega", "an angle under π", params[4])),
            Self::Eucm if !(0.0..=1.0).contains(&params[4]) => Some(("alpha", "from 0 to 1", params[4])),
            Self::Eucm => positive("beta", &params[5..]),
            _ => None,
        })
    }
}

impl fmt::Display for CameraModel {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl FromStr for CameraModel {
    type Err = InputError;

    fn from_str(name: &str) -> Result<Self, InputError> {
        Self::ALL.iter().copied().find(|model| model.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
            let names: Vec<_> = Self::ALL.iter().map(|model| model.name()).collect();
            InputError::value("the camera model", format!("one of {}", names.join(", ")), name)
        })
    }
}
