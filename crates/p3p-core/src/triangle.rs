//! The three points and their rays: the equations that the depths must meet, and the pose that they give.
//!
//! The paper polishes the depths on the three side lengths. Those equations become dependent as the triangle
//! flattens, so we use an equivalent set: the base keeps its length, the height keeps its length, and the two stay
//! perpendicular. The same two vectors then give the rotation with no matrix to invert.

use pose_lanes::{Lanes, Vec3};

/// A ray of unit length and the point on it.
#[derive(Clone, Copy)]
pub struct Corner<L> {
    pub ray: Vec3<L>,
    pub point: Vec3<L>,
}

impl<L: Lanes> Corner<L> {
    #[inline(always)]
    fn select(mask: L::Mask, a: Self, b: Self) -> Self {
        Self { ray: Vec3::select(mask, a.ray, b.ray), point: Vec3::select(mask, a.point, b.point) }
    }
}

/// Turns the corners so that X2–X3 is the longest side.
#[inline(always)]
pub fn longest_side_last<L: Lanes>([a, b, c]: [Corner<L>; 3]) -> [Corner<L>; 3] {
    let facing_a = (b.point - c.point).norm_squared();
    let facing_b = (a.point - c.point).norm_squared();
    let facing_c = (a.point - b.point).norm_squared();
    let b_first = facing_a.lt(facing_b) & facing_c.le(facing_b);
    let c_first = facing_a.larger(facing_b).lt(facing_c);
    [
        Corner::select(b_first, b, Corner::select(c_first, c, a)),
        Corner::select(b_first, a, b),
        Corner::select(c_first, a, c),
    ]
}

/// The base X2 − X3 and the height of X1 above it, in one frame.
#[derive(Clone, Copy)]
pub struct Shape<L> {
    pub base: Vec3<L>,
    pub height: Vec3<L>,
}

/// A problem, with all that does not depend on the depths.
pub struct Triangle<L> {
    pub corners: [Corner<L>; 3],
    pub base_squared: L,
    pub height_squared: L,
    /// Where the height meets the base: 0 at X3, 1 at X2.
    foot: L,
    /// The world's base, height and normal, each over its squared length: the rows of the paper's X⁻¹.
    inverse_frame: [Vec3<L>; 3],
}

impl<L: Lanes> Triangle<L> {
    #[inline(always)]
    pub fn new(corners: [Corner<L>; 3]) -> Self {
        let (base, side) = (corners[1].point - corners[2].point, corners[0].point - corners[2].point);
        let base_squared = base.norm_squared();
        let inverse_base = base * base_squared.recip();
        let foot = side.dot(inverse_base);
        let height = base.mul_add(-foot, side);
        let height_squared = height.norm_squared();
        let inverse_height = height * height_squared.recip();
        let inverse_frame = [inverse_base, inverse_height, inverse_base.cross(inverse_height)];
        Self { corners, base_squared, height_squared, foot, inverse_frame }
    }

    /// The shape in the camera's frame, were the points at these depths.
    #[inline(always)]
    pub fn shape(&self, Vec3([d1, d2, d3]): Vec3<L>) -> Shape<L> {
        let from_third = self.corners[2].ray * -d3;
        let base = self.corners[1].ray.mul_add(d2, from_third);
        Shape { base, height: base.mul_add(-self.foot, self.corners[0].ray.mul_add(d1, from_third)) }
    }

    /// Zero where the shape is the world's.
    #[inline(always)]
    pub fn residual(&self, Shape { base, height }: Shape<L>) -> Vec3<L> {
        Vec3([
            base.dot_add(base, -self.base_squared) * 0.5,
            base.dot(height),
            height.dot_add(height, -self.height_squared) * 0.5,
        ])
    }

    /// Whether the shape is the world's, within a relative tolerance.
    #[inline(always)]
    pub fn fits(&self, shape: Shape<L>, tolerance: f64) -> L::Mask {
        let Vec3([base, angle, height]) = self.residual(shape);
        let (by_base, by_height) = (self.base_squared * tolerance, self.height_squared * tolerance);
        base.abs().lt(by_base) & height.abs().lt(by_height) & (angle * angle).lt(by_base * by_height)
    }

    /// The derivative of the residual with respect to the depths, row by row.
    #[inline(always)]
    pub fn jacobian(&self, Shape { base, height }: Shape<L>) -> [Vec3<L>; 3] {
        let [m1, m2, m3] = [self.corners[0].ray, self.corners[1].ray, self.corners[2].ray];
        let (b2, b3, h2, h3) = (base.dot(m2), base.dot(m3), height.dot(m2), height.dot(m3));
        let (by_second, by_third) = (-self.foot, self.foot - 1.0);
        [
            Vec3([b2.constant(0.0), b2, -b3]),
            Vec3([base.dot(m1), by_second.mul_add(b2, h2), by_third.mul_add(b3, -h3)]),
            Vec3([height.dot(m1), by_second * h2, by_third * h3]),
        ]
    }

    /// What Newton's method subtracts from the depths.
    #[inline(always)]
    pub fn newton_step(&self, depths: Vec3<L>) -> Vec3<L> {
        let shape = self.shape(depths);
        solve_linear(self.jacobian(shape), self.residual(shape))
    }

    /// `[R | t]`, where R takes the world's shape to this one, and t puts the anchor at its depth.
    #[inline(always)]
    pub fn pose(&self, Shape { base, height }: Shape<L>, anchor: Corner<L>, depth: L) -> [[L; 4]; 3] {
        let normal = base.cross(height);
        let [along, across, out] = self.inverse_frame;
        let mut matrix = [[depth; 4]; 3];
        for (axis, row) in matrix.iter_mut().enumerate() {
            let rotation = along.mul_add(base.0[axis], across.mul_add(height.0[axis], out * normal.0[axis]));
            let Vec3([x, y, z]) = rotation;
            *row = [x, y, z, anchor.ray.0[axis].mul_add(depth, -rotation.dot(anchor.point))];
        }
        matrix
    }
}

/// Cramer's rule.
#[inline(always)]
pub fn solve_linear<L: Lanes>([a, b, c]: [Vec3<L>; 3], Vec3([x, y, z]): Vec3<L>) -> Vec3<L> {
    let first = b.cross(c);
    first.mul_add(x, a.cross(b.mul_add(z, c * -y))) * a.dot(first).recip()
}
