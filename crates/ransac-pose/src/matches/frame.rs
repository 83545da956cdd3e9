//! The centred and scaled frame in which all the work is done.

use nalgebra::Vector3;

use crate::geometry::Pose;
use crate::geometry::math::median;

/// The frame need only be roughly right, and a median of so many is, whatever a minority of wild points does.
const SAMPLE: usize = 31;

#[derive(Clone, Copy, Debug)]
pub struct Frame {
    pub center: Vector3<f64>,
    /// World units in one of the frame's. A power of two, so that scaling rounds nothing.
    pub scale: f64,
    per_scale: f64,
}

impl Frame {
    /// A frame about the bulk of the points, which come in a random order.
    pub fn around(points: impl Iterator<Item = [f64; 3]>) -> Self {
        let (mut sample, mut count) = ([[0.0; 3]; SAMPLE], 0);
        for point in points {
            if !sample[..count].contains(&point) {
                sample[count] = point;
                count += 1;
            }
            if count == SAMPLE {
                break;
            }
        }
        let middle = |value: &dyn Fn([f64; 3]) -> f64| median(&mut sample.map(value)[..count.max(1)]);
        let center = Vector3::from_fn(|axis, _| middle(&|point| point[axis]));
        let spread = middle(&|point| (Vector3::from(point) - center).amax());
        const EXPONENT_BITS: u64 = f64::INFINITY.to_bits();
        let scale = if spread.is_normal() { f64::from_bits(spread.to_bits() & EXPONENT_BITS) } else { 1.0 };
        Self { center, scale, per_scale: scale.recip() }
    }

    #[inline(always)]
    pub fn point(&self, [x, y, z]: [f64; 3]) -> [f64; 3] {
        [
            (x - self.center.x) * self.per_scale,
            (y - self.center.y) * self.per_scale,
            (z - self.center.z) * self.per_scale,
        ]
    }

    pub fn pose_from_world(&self, pose: &Pose) -> Pose {
        // The centre is kept, not the translation: far from the origin, a rounded rotation moves it a long way.
        let (rotation, center) = (
            pose.renormalized().rotation,
            pose.rotation.matrix().try_inverse().unwrap_or_default() * -pose.translation,
        );
        Pose::new(rotation, -(rotation * Vector3::from(self.point(center.into()))))
    }

    pub fn pose_to_world(&self, pose: &Pose) -> Pose {
        Pose::new(pose.rotation, pose.translation * self.scale - pose.rotation * self.center)
    }
}
