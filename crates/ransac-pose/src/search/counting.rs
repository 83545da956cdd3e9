//! The matches as the screen counts them, a block at a time.

use pose_lanes::{F32, Lanes, Mask, Simd, Vec3};

use crate::geometry::math::Affine;
use crate::matches::{BLOCK, Blocks, Matches, lanes};

pub trait Counted: Copy {
    /// A bit for each match of this block, set for every inlier.
    fn within<S: Simd>(self, simd: S, projection: &Affine<F32<S>>, number: usize) -> u16;

    /// The same, with its length made known to the compiler.
    #[inline(always)]
    fn first(self, _blocks: usize) -> Self {
        self
    }
}

/// For any lens or rig, and lines.
#[derive(Clone, Copy)]
pub struct General<'a> {
    pub matches: &'a Matches<'a>,
    pub radius: f64,
}

impl Counted for General<'_> {
    #[inline(always)]
    fn within<S: Simd>(self, simd: S, projection: &Affine<F32<S>>, number: usize) -> u16 {
        let (blocks, squared_radius) = (self.matches.blocks(), F32::splat(simd, self.radius * self.radius));
        match number.checked_sub(blocks.len()) {
            None => blocks.within(simd, projection, squared_radius, number),
            Some(number) => self.matches.lines().within(simd, projection, squared_radius, number),
        }
    }
}

/// A lighter copy where the image is a plane: half the memory and two thirds of the arithmetic. It accepts a few
/// more matches than the inliers: the circle around each ellipse, and points behind the camera.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Planar {
    point: [[f32; BLOCK]; 3],
    /// The keypoint on the plane z = 1, and the radius there. NaN in unused lanes.
    disc: [[f32; BLOCK]; 3],
}

impl Planar {
    #[inline(always)]
    pub fn fill<S: Simd>(simd: S, all: &mut Vec<Self>, blocks: &Blocks, radius: f64) {
        let identity = Affine::splat(simd, &[[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0]]);
        all.resize(blocks.len(), Self { point: [[0.0; BLOCK]; 3], disc: [[0.0; BLOCK]; 3] });
        for (number, block) in all.iter_mut().enumerate() {
            for at in lanes::<S>() {
                let seen = blocks.see(simd, &identity, number, at);
                let [a, b, c] = seen.rows;
                let ([ax, ay, _], [bx, by, _], Vec3([x, y, z])) = (a.0, b.0, a.cross(b));
                // Half the difference of these is the smaller singular value of the lens's derivative.
                let (turn, mirror) = (length(ax + by, ay - bx), length(ax - by, ay + bx));
                Vec3([x / z, y / z, c.0[2] * (2.0 * radius) / (turn - mirror).abs()]).store(&mut block.disc, at);
                seen.point.store(&mut block.point, at);
            }
        }
    }
}

#[inline(always)]
fn length<L: Lanes>(x: L, y: L) -> L {
    x.mul_add(x, y * y).sqrt()
}

impl Counted for &[Planar] {
    #[inline(always)]
    fn first(self, blocks: usize) -> Self {
        &self[..blocks]
    }

    #[inline(always)]
    fn within<S: Simd>(self, simd: S, projection: &Affine<F32<S>>, number: usize) -> u16 {
        let (Planar { point, disc }, mut bits) = (&self[number], 0);
        for at in lanes::<S>() {
            let (Vec3([x, y, z]), Vec3([u, v, radius])) =
                (projection.apply(Vec3::load(simd, point, at)), Vec3::<F32<S>>::load(simd, disc, at));
            let (across, down, reach) = (u.mul_add(z, -x), v.mul_add(z, -y), radius * z);
            bits |= across.mul_add(across, down * down).lt(reach * reach).bits() << at;
        }
        bits as u16
    }
}

#[cfg(test)]
mod tests {
    use pose_lanes::dispatch_widest;

    use super::*;
    use crate::testing::for_each_case;

    #[test]
    fn every_level_finds_the_inliers_that_a_plain_projection_does() {
        for_each_case(|case, matches| {
            let (hypothesis, mut planar) = (case.hypothesis(matches), Vec::new());
            dispatch_widest!(matches.level, simd => Planar::fill(simd, &mut planar, matches.blocks(), 2.0));
            for index in 0..matches.blocks().len() * BLOCK {
                let (general, light) = dispatch_widest!(matches.level, simd => {
                    let (projection, general) = (Affine::splat(simd, &hypothesis.projection()), General { matches, radius: 2.0 });
                    (general.within(simd, &projection, index / BLOCK), planar.as_slice().within(simd, &projection, index / BLOCK))
                });
                let [general, light] = [general, light].map(|bits| bits >> (index % BLOCK) & 1 == 1);
                let is_match = index < matches.len();
                let error = if is_match { case.error(matches.row(index)) / matches.threshold } else { f64::INFINITY };
                assert!(general == (error < 2.0) || (error - 2.0).abs() < 0.05, "{error}");
                let agrees = (light || error > 1.95) && (!light || error < 3.0 || error.is_infinite() && is_match);
                assert!(agrees || !case.camera.lens.is_perspective(), "{error}");
            }
        });
    }
}
