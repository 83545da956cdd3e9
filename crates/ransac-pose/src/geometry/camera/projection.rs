//! The trait for cameras.

use nalgebra::{Matrix2x3, Point2, Point3, Unit, Vector3};

use super::Camera;

/// A central camera: all its rays pass through the origin of its frame.
///
/// [`Camera`] is one. Implement this for a lens that it does not cover. The search then still runs on vectors, and
/// only the preparation and the final refinement call these methods, one point at a time.
pub trait Projection: Sync {
    /// The pixel of a point in the camera's frame. None where it is not seen, or the lens is not one-to-one.
    fn project(&self, point: &Point3<f64>) -> Option<Point2<f64>>;

    /// The ray of a pixel. None where it has none.
    fn unproject(&self, pixel: &Point2<f64>) -> Option<Unit<Vector3<f64>>>;

    /// The derivative of [`project`](Self::project) by the point. The default takes central differences.
    fn jacobian(&self, point: &Point3<f64>) -> Option<Matrix2x3<f64>> {
        // The cube root of the machine's precision balances rounding against curvature.
        let step = 6e-6 * point.coords.norm();
        let column = |axis| {
            let offset = Vector3::ith(axis, step);
            Some((self.project(&(point + offset))? - self.project(&(point - offset))?) / (2.0 * step))
        };
        Some(Matrix2x3::from_columns(&[column(0)?, column(1)?, column(2)?]))
    }

    /// The built-in camera that this is, if any. That one runs on vectors throughout.
    fn as_camera(&self) -> Option<&Camera> {
        None
    }
}
