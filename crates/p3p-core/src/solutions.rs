//! What the solver returns.

use core::{fmt, ops::Deref, slice};

/// A rigid motion from the world to the camera: `x_camera = R x_world + t`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CameraFromWorld {
    /// `[R | t]`, row by row.
    pub matrix: [[f64; 4]; 3],
}

impl CameraFromWorld {
    /// R, a proper rotation, row by row.
    #[inline]
    #[must_use]
    pub fn rotation(&self) -> [[f64; 3]; 3] {
        self.matrix.map(|[x, y, z, _]| [x, y, z])
    }

    /// t, the world's origin in the camera's frame.
    #[inline]
    #[must_use]
    pub fn translation(&self) -> [f64; 3] {
        self.matrix.map(|[.., t]| t)
    }
}

/// Up to four poses, in no particular order. Dereferences to a slice.
#[derive(Clone, Copy)]
#[repr(align(32))] // A row of a matrix is one aligned store.
pub struct Solutions {
    pub(crate) poses: [CameraFromWorld; Self::CAPACITY],
    pub(crate) len: usize,
}

impl Solutions {
    /// Two conics meet in at most four points.
    pub(crate) const CAPACITY: usize = 4;

    #[inline(always)]
    pub(crate) fn push(&mut self, pose: CameraFromWorld) {
        if let Some(slot) = self.poses.get_mut(self.len) {
            *slot = pose;
            self.len += 1;
        }
    }
}

impl Default for Solutions {
    #[inline]
    fn default() -> Self {
        Self { poses: [CameraFromWorld { matrix: [[0.0; 4]; 3] }; Self::CAPACITY], len: 0 }
    }
}

impl Deref for Solutions {
    type Target = [CameraFromWorld];

    #[inline]
    fn deref(&self) -> &[CameraFromWorld] {
        &self.poses[..self.len.min(Self::CAPACITY)]
    }
}

impl<'a> IntoIterator for &'a Solutions {
    type Item = &'a CameraFromWorld;
    type IntoIter = slice::Iter<'a, CameraFromWorld>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl PartialEq for Solutions {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl fmt::Debug for Solutions {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_list().entries(self).finish()
    }
}
