//! The centred and scaled frame in which all the work is done.

use nalgebra::{Point3, Vector3};
use pose_lanes::Level;

use crate::geometry::Pose;
use crate::geometry::camera::view::Vectors;
use crate::geometry::math::ranked_among_few;

/// The frame need only be roughly right, and a median of so many is, whatever a minority of wild points does.
const SAMPLE: usize = 16;

#[derive(Clone, Copy, Debug)]
pub struct Frame {
    pub center: Vector3<f64>,
    /// World units in one of the frame's. A power of two, so that scaling rounds nothing.
    pub scale: f64,
    per_scale: f64,
}

impl Frame {
    /// A frame about the bulk of the finite points, which come in a random order.
    pub fn around(level: Level, points: impl Iterator<Item = [f64; 3]>) -> Self {
        let (mut sample, mut sums, mut count) = ([[f64::INFINITY; SAMPLE]; 3], [f64::NAN; SAMPLE], 0);
        for [x, y, z] in points.filter(|[x, y, z]| (x + y + z).is_finite()) {
            let [xs, ys, zs] = &mut sample;
            let sum = x + y * std::f64::consts::E + z * std::f64::consts::PI;
            let may_repeat = sums.iter().fold(false, |any, &other| any | (other == sum));
            if !may_repeat || !(0..count).any(|at| xs[at] == x && ys[at] == y && zs[at] == z) {
                sums[count] = sum;
                (xs[count], ys[count], zs[count], count) = (x, y, z, count + 1);
            }
            if count == SAMPLE {
                break;
            }
        }
        let middle =
            |values: &[f64]| if count == 0 { 0.0 } else { ranked_among_few(level, &values[..count], count / 2) };
        let center = Vector3::from_fn(|axis, _| middle(&sample[axis]));
        let offset = |at: usize| (0..3).map(|axis| (sample[axis][at] - center[axis]).abs()).sum::<f64>() * 0.5;
        let spread = middle(&std::array::from_fn::<_, SAMPLE, _>(offset));
        const EXPONENT_BITS: u64 = f64::INFINITY.to_bits();
        let scale = if spread.is_normal() { f64::from_bits(spread.to_bits() & EXPONENT_BITS) } else { 1.0 };
        Self { center, scale, per_scale: scale.recip() }
    }

    #[inline(always)]
    pub fn point(&self, point: [f64; 3]) -> Point3<f64> {
        ((Vector3::from(point) - self.center) * self.per_scale).into()
    }

    /// Takes the first `len` points from the world into the frame.
    #[inline(always)]
    pub fn move_in(&self, points: &mut Vectors, len: usize) {
        for (column, center) in points.0.iter_mut().zip(<[f64; 3]>::from(self.center)) {
            for four in column.as_chunks_mut::<4>().0.iter_mut().take(len.div_ceil(4)) {
                *four = four.map(|value| (value - center) * self.per_scale);
            }
        }
    }

    pub fn pose_from_world(&self, pose: &Pose) -> Pose {
        // The centre is kept, not the translation: far from the origin, a rounded rotation moves it a long way.
        let center = pose.rotation.matrix().try_inverse().unwrap_or_default() * -pose.translation;
        let rotation = pose.renormalized().rotation;
        Pose::new(rotation, -(rotation * self.point(center.into()).coords))
    }

    pub fn pose_to_world(&self, pose: &Pose) -> Pose {
        Pose::new(pose.rotation, pose.translation * self.scale - pose.rotation * self.center)
    }
}
