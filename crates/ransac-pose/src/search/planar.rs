//! A lighter copy of the matches for the screen, where the image is a plane: half the memory and two thirds of the
//! arithmetic. It accepts every inlier, and a few more matches: the circle around each ellipse, and points behind.

use p3p_core::lanes::{F32, Lanes, Mask, Simd, Vec3};

use crate::matches::{BLOCK, Blocks};
use crate::math::Affine;

#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct PlanarBlock {
    point: [[f32; BLOCK]; 3],
    /// The keypoint on the plane z = 1, and the radius there. NaN in unused lanes.
    disc: [[f32; BLOCK]; 3],
}

impl PlanarBlock {
    #[inline(always)]
    pub fn all<S: Simd>(simd: S, blocks: &Blocks, radius: f64) -> Vec<Self> {
        let identity = Affine::splat(simd, &[[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0]]);
        let mut all = Vec::with_capacity(blocks.len());
        for number in 0..blocks.len() {
            let mut block = Self { point: [[0.0; BLOCK]; 3], disc: [[0.0; BLOCK]; 3] };
            for at in (0..BLOCK).step_by(F32::<S>::WIDTH) {
                let seen = blocks.see(simd, &identity, number, at);
                let [a, b, c] = seen.rows;
                let ([ax, ay, _], [bx, by, _], Vec3([x, y, z])) = (a.0, b.0, a.cross(b));
                // The smaller singular value of the lens's derivative.
                let (alike, unlike) = (
                    ((ax + by) * (ax + by) + (ay - bx) * (ay - bx)).sqrt(),
                    ((ax - by) * (ax - by) + (ay + bx) * (ay + bx)).sqrt(),
                );
                Vec3([x / z, y / z, c.0[2] * (2.0 * radius) / (alike - unlike).abs()]).store(&mut block.disc, at);
                seen.point.store(&mut block.point, at);
            }
            all.push(block);
        }
        all
    }

    #[inline(always)]
    pub fn within<S: Simd>(&self, simd: S, projection: &Affine<F32<S>>) -> u16 {
        let mut bits = 0;
        for at in (0..BLOCK).step_by(F32::<S>::WIDTH) {
            let (Vec3([x, y, z]), Vec3([u, v, radius])) =
                (projection.apply(Vec3::load(simd, &self.point, at)), Vec3::<F32<S>>::load(simd, &self.disc, at));
            let (across, down, reach) = (u.mul_add(z, -x), v.mul_add(z, -y), radius * z);
            bits |= across.mul_add(across, down * down).lt(reach * reach).bits() << at;
        }
        bits as u16
    }
}
