//! The centred and scaled frame in which all the work is done.

use nalgebra::{Point3, Vector3};

use crate::geometry::Pose;
use crate::geometry::camera::view::Vectors;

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
    pub fn around(points: impl Iterator<Item = [f64; 3]>) -> Self {
        let (mut sample, mut count) = ([[f64::INFINITY; SAMPLE]; 3], 0);
        for [x, y, z] in points.filter(|[x, y, z]| (x + y + z).is_finite()) {
            let [xs, ys, zs] = &mut sample;
            if !(0..count).any(|at| xs[at] == x && ys[at] == y && zs[at] == z) {
                (xs[count], ys[count], zs[count], count) = (x, y, z, count + 1);
            }
            if count == SAMPLE {
                break;
            }
        }
        let center = Vector3::from_fn(|axis, _| middle(&sample[axis][..count]));
        let offset = |at: usize| (0..3).map(|axis| (sample[axis][at] - center[axis]).abs()).sum::<f64>() * 0.5;
        let spread = middle(&std::array::from_fn::<_, SAMPLE, _>(offset)[..count]);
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

/// The upper median, or zero of none. It counts instead of sorting, which for so few needs no branch.
fn middle(values: &[f64]) -> f64 {
    let is_low = |value: f64| values.iter().map(|&other| usize::from(other < value)).sum::<usize>() <= values.len() / 2;
    let lows = values.iter().map(|&value| if is_low(value) { value } else { f64::MIN });
    lows.reduce(|a, b| if a < b { b } else { a }).unwrap_or(0.0)
}
