//! The frame of a sample's first three points. In it a projection is fixed by where it takes the three corners and the
//! normal, and each further point is a linear equation on those. A planar sample is no special case.

use nalgebra::{Matrix3, Point3, Vector3};

use super::generalized::axes;

/// The first corner is at 0, the second at (1, 0, 0), and the third in the plane z = 0.
pub struct Triangle {
    origin: Point3<f64>,
    /// Of the world: the unit of this frame.
    pub size: f64,
    pub to_world: Matrix3<f64>,
    third_x: f64,
    per_height: f64,
}

impl Triangle {
    pub fn new(corners: &[Point3<f64>; 3]) -> Self {
        let (to_world, size) = (axes(corners), (corners[1] - corners[0]).norm());
        let third = to_world.tr_mul(&(corners[2] - corners[0]));
        Self { origin: corners[0], size, to_world, third_x: third.x / size, per_height: size / third.y }
    }

    /// The weights that make a point out of the three corners and the normal.
    pub fn shares(&self, point: &Point3<f64>) -> [f64; 4] {
        let local = self.to_world.tr_mul(&(point - self.origin)) * self.size.recip();
        let of_third = local.y * self.per_height;
        let of_second = local.x - of_third * self.third_x;
        [1.0 - of_second - of_third, of_second, of_third, local.z]
    }

    /// The gradient of the affine function that has these values at the corners, and this slope along the normal.
    pub fn gradient(&self, [first, second, third]: [f64; 3], slope: f64) -> Vector3<f64> {
        let along = second - first;
        Vector3::new(along, (third - first - along * self.third_x) * self.per_height, slope)
    }
}
