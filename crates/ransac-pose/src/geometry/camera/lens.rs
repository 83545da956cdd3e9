//! Every model as the same three steps: an ideal mapping, a distortion, and the scale and shift to pixels.

use std::array::from_fn;
use std::f64::consts::{PI, TAU};

use pose_lanes::{Lanes, Vec3};

use super::distortion::{Distortion, Terms};
use super::mapping::{Image, Mapping};
use super::model::{CameraModel, MOST_DISTORTION_PARAMETERS};

pub const EQUIDISTANT: Mapping = Mapping::Angular { stretch: 1.0, omega: 1.0 };

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lens {
    pub mapping: Mapping,
    pub distortion: Option<Distortion>,
    pub focal: [f64; 2],
    pub principal: [f64; 2],
}

impl Lens {
    /// `params` must have the model's length.
    pub fn new(model: CameraModel, params: &[f64]) -> Self {
        use CameraModel as M;
        let focal_count = model.focal_count();
        if focal_count == 0 {
            let (focal, principal) = ([params[0] / TAU, params[1] / PI], [params[0] / 2.0, params[1] / 2.0]);
            return Self { mapping: Mapping::Spherical, distortion: None, focal, principal };
        }
        let k: [f64; MOST_DISTORTION_PARAMETERS] =
            from_fn(|index| *params.get(focal_count + 2 + index).unwrap_or(&0.0));
        let none = Terms::default();
        let (mapping, terms) = match model {
            M::SimplePinhole
            | M::Pinhole
            | M::SimpleRadial
            | M::Radial
            | M::OpenCv
            | M::FullOpenCv
            | M::OpenCvThinPrism
            | M::OpenCvTilted => {
                let [k1, k2, p1, p2, k3, k4, k5, k6, s1, s2, s3, s4, tau_x, tau_y] = k;
                let (radial, rational, prism) = ([k1, k2, k3, 0.0, 0.0, 0.0], [k4, k5, k6], [s1, s2, s3, s4]);
                (
                    Mapping::Perspective,
                    Terms { radial, rational, tangential: [p1, p2], prism, tilt: [tau_x, tau_y], ..none },
                )
            }
            M::SimpleFisheye | M::Fisheye | M::SimpleRadialFisheye | M::RadialFisheye | M::OpenCvFisheye => {
                (EQUIDISTANT, Terms { radial: from_fn(|index| k[index]), ..none })
            }
            M::ThinPrismFisheye => {
                let [k1, k2, p1, p2, k3, k4, sx, sy, ..] = k;
                let (radial, prism) = ([k1, k2, k3, k4, 0.0, 0.0], [sx, 0.0, sy, 0.0]);
                (EQUIDISTANT, Terms { radial, tangential: [p1, p2], prism, ..none })
            }
            M::RadTanThinPrismFisheye => {
                let (radial, prism) = (from_fn(|index| k[index]), from_fn(|index| k[8 + index]));
                (EQUIDISTANT, Terms { radial, tangential: [k[7], k[6]], prism, radial_first: true, ..none })
            }
            // The model differs from the pinhole by ω², which here is rounding.
            M::Fov if k[0].abs() < 1e-8 => (Mapping::Perspective, none),
            M::Fov => (Mapping::Angular { stretch: 2.0 * (k[0].abs() / 2.0).tan(), omega: k[0].abs() }, none),
            M::SimpleDivision | M::Division => (Mapping::Unified { alpha: 0.5, beta: -4.0 * k[0] }, none),
            M::Eucm => (Mapping::Unified { alpha: k[0], beta: k[1] }, none),
            M::Equirectangular => (Mapping::Spherical, none),
        };
        let (focal, principal) = ([params[0], params[focal_count - 1]], [params[focal_count], params[focal_count + 1]]);
        Self { mapping, distortion: Distortion::new(terms), focal, principal }
    }

    pub fn mean_focal(&self) -> f64 {
        f64::midpoint(self.focal[0], self.focal[1])
    }

    pub fn is_perspective(&self) -> bool {
        self.mapping == Mapping::Perspective
    }

    pub fn is_pinhole(&self) -> bool {
        self.is_perspective() && self.distortion.is_none()
    }

    /// Its focal lengths and principal point alone. A kernel that inlines this loses every branch on the lens.
    #[inline(always)]
    pub fn as_pinhole(&self) -> Self {
        Self { mapping: Mapping::Perspective, distortion: None, focal: self.focal, principal: self.principal }
    }

    #[inline(always)]
    pub fn project<L: Lanes>(&self, point: Vec3<L>) -> Image<L> {
        let Image { point: mut plane, jacobian: [mut by_u, mut by_v], mut valid } = self.mapping.project(point);
        if let Some(distortion) = &self.distortion {
            let (warped, one_to_one) = distortion.apply(plane);
            let [[a, b], [c, d]] = warped.jacobian;
            (by_u, by_v) = (by_u.mul_add(a, by_v * b), by_u.mul_add(c, by_v * d));
            (plane, valid) = (warped.point, valid & one_to_one);
        }
        let (fx, fy) = (plane[0].constant(self.focal[0]), plane[0].constant(self.focal[1]));
        let point = [plane[0] * fx + self.principal[0], plane[1] * fy + self.principal[1]];
        Image { point, jacobian: [by_u * fx, by_v * fy], valid }
    }

    /// A unit ray, and where there is one.
    #[inline(always)]
    pub fn unproject<L: Lanes>(&self, [u, v]: [L; 2]) -> (Vec3<L>, L::Mask) {
        let plane = [(u - self.principal[0]) * (1.0 / self.focal[0]), (v - self.principal[1]) * (1.0 / self.focal[1])];
        let (plane, inverted) = match &self.distortion {
            Some(distortion) => distortion.invert(plane),
            None => (plane, plane[0].le(plane[0])),
        };
        let (ray, valid) = self.mapping.unproject(plane);
        (ray.normalized(), valid & inverted)
    }
}
