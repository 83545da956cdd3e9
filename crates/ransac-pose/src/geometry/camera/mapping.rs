//! Ideal lenses: from a direction to a point of the image plane, before distortion.

use std::f64::consts::{FRAC_PI_2, PI};

use pose_lanes::{Lanes, Vec3};

use crate::geometry::math::functions::{atan2, sin_cos};

/// Added to a squared radius so that the axis needs no case of its own. Far below rounding for any other direction.
const OFF_AXIS: f64 = 1e-60;

/// With ρ the distance from the axis:
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mapping {
    /// The radius is ρ / z.
    Perspective,
    /// The radius is atan2(stretch ρ, z) / omega: the equidistant fisheye where both are 1, else the FOV model.
    Angular { stretch: f64, omega: f64 },
    /// The radius is ρ / (α √(β ρ² + z²) + (1 − α) z). The division model is the case α = 1/2, β = −4 k.
    Unified { alpha: f64, beta: f64 },
    /// Longitude and latitude.
    Spherical,
}

/// A point of the image, with its derivative by the point in space.
pub struct Image<L: Lanes> {
    pub point: [L; 2],
    pub jacobian: [Vec3<L>; 2],
    /// Where the lens is one-to-one.
    pub valid: L::Mask,
}

impl Mapping {
    #[inline(always)]
    pub fn project<L: Lanes>(self, point: Vec3<L>) -> Image<L> {
        let Vec3([x, y, z]) = point;
        let rho_squared = x.mul_add(x, y * y) + z * z * OFF_AXIS;
        match self {
            Self::Perspective => {
                let (scale, zero) = (z.recip(), z.constant(0.0));
                let (u, v) = (x * scale, y * scale);
                let jacobian = [Vec3([scale, zero, -u * scale]), Vec3([zero, scale, -v * scale])];
                Image { point: [u, v], jacobian, valid: z.above(0.0) }
            }
            Self::Angular { stretch, omega } => {
                let rho = rho_squared.sqrt();
                let per_rho = rho.recip();
                let scale = atan2(rho * stretch, z) * per_rho * (1.0 / omega);
                let rate = z.constant(stretch / omega) / z.mul_add(z, rho_squared * (stretch * stretch));
                let by_rho = rate.mul_add(z, -scale) * per_rho * per_rho;
                // Straight behind is a whole circle of the image.
                symmetric(point, scale, by_rho, -rate, z.above(0.0) | (x.abs() + y.abs()).above(0.0))
            }
            Self::Unified { alpha, beta } => {
                let distance = z.mul_add(z, rho_squared * beta).sqrt();
                let scale = (distance * alpha + z * (1.0 - alpha)).recip();
                let (rate, growing) = (-(scale * scale) / distance, z * alpha + distance * (1.0 - alpha));
                symmetric(point, scale, rate * (alpha * beta), rate * growing, scale.above(0.0) & growing.above(0.0))
            }
            Self::Spherical => {
                let level_squared = x.mul_add(x, z * z) + y * y * OFF_AXIS;
                let level = level_squared.sqrt();
                let rate = (level * y.mul_add(y, level_squared)).recip();
                let by_longitude = Vec3([z, z.constant(0.0), -x]) * level_squared.recip();
                let by_latitude = Vec3([-x * y, level_squared, -z * y]) * rate;
                let point = [atan2(x, z), atan2(y, level)];
                Image { point, jacobian: [by_longitude, by_latitude], valid: level.above(0.0) }
            }
        }
    }

    /// A direction of any length, and where there is one.
    #[inline(always)]
    pub fn unproject<L: Lanes>(self, [u, v]: [L; 2]) -> (Vec3<L>, L::Mask) {
        let radius_squared = u.mul_add(u, v * v) + OFF_AXIS;
        let finite = radius_squared.below(f64::INFINITY);
        match self {
            Self::Perspective => (Vec3([u, v, u.constant(1.0)]), finite),
            Self::Angular { stretch, omega } => {
                let radius = radius_squared.sqrt();
                let (sin, cos) = sin_cos(radius * omega);
                let scale = sin / (radius * stretch);
                (Vec3([u * scale, v * scale, cos]), (radius * omega).below(PI))
            }
            Self::Unified { alpha, beta } => {
                let root = (radius_squared * (beta * (1.0 - 2.0 * alpha)) + 1.0).sqrt();
                let z = (radius_squared * (-beta * alpha * alpha) + 1.0) / (root * alpha + (1.0 - alpha));
                // Beyond the rim the formula gives a ray that belongs to another pixel.
                (Vec3([u, v, z]), finite & (z * (1.0 - alpha)).le(z.constant(1.0)))
            }
            Self::Spherical => {
                let ((sin_longitude, cos_longitude), (sin_latitude, cos_latitude)) = (sin_cos(u), sin_cos(v));
                let ray = Vec3([cos_latitude * sin_longitude, sin_latitude, cos_latitude * cos_longitude]);
                // A keypoint may be reported slightly over the seam.
                (ray, u.abs().below(1.01 * PI) & v.abs().below(FRAC_PI_2 + 1e-12))
            }
        }
    }
}

/// The image `scale (x, y)`, given the derivatives of the scale by ρ²/2 and by z.
#[inline(always)]
fn symmetric<L: Lanes>(Vec3([x, y, _]): Vec3<L>, scale: L, by_rho: L, by_z: L, valid: L::Mask) -> Image<L> {
    let (gradient, zero) = (Vec3([x * by_rho, y * by_rho, by_z]), x.constant(0.0));
    let jacobian = [gradient.mul_add(x, Vec3([scale, zero, zero])), gradient.mul_add(y, Vec3([zero, scale, zero]))];
    Image { point: [x * scale, y * scale], jacobian, valid }
}
