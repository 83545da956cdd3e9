//! Matched lines, and the one formula by which both the search and the refinement measure their errors.
//!
//! A line and the camera's centre span a plane with the normal n. Near a seen end, the pixel (u, v) away has the ray
//! r + u g + v h, so the end lies n·r / |(n·g, n·h)| from the line's image: exactly for a pinhole, and to first order
//! in the error for other lenses.

use nalgebra::{Point2, Point3, Vector3};
use pose_lanes::{F32, Lanes, Mask, Simd, Vec3};

use super::Frame;
use super::blocks::{BLOCK, Triple, lanes};
use super::repeats::{Repeats, fingerprint};
use crate::geometry::math::normal_equations::pose_row;
use crate::geometry::math::{Affine, make_room};
use crate::geometry::{Pose, Projection};
use crate::problem::{Cameras, Problem};

/// A line in each lane.
#[derive(Clone, Copy)]
pub struct Line<L> {
    /// The middle of the world's segment, and the step from there to its end.
    pub middle: Vec3<L>,
    pub along: Vec3<L>,
    /// For each seen end: r, and g and h for the unit of the errors.
    pub ends: [[Vec3<L>; 3]; 2],
}

/// A line under a pose.
pub struct SeenLine<L: Lanes> {
    middle: Vec3<L>,
    along: Vec3<L>,
    normal: Vec3<L>,
    /// Of its two seen ends, with their signs.
    pub errors: [L; 2],
    per_slope: [L; 2],
    /// Whether the seen segment's ray meets the line in front of the camera.
    pub in_front: L::Mask,
}

impl<L: Lanes> SeenLine<L> {
    #[inline(always)]
    pub fn square(&self) -> L {
        self.errors[0].mul_add(self.errors[0], self.errors[1] * self.errors[1])
    }
}

impl<L: Lanes> Line<L> {
    #[inline(always)]
    pub fn see(&self, pose: &Affine<L>) -> SeenLine<L> {
        let (middle, along) = (pose.apply(self.middle), pose.turn(self.along));
        let normal = middle.cross(along);
        let (mut errors, mut per_slope) = ([normal.0[0]; 2], [normal.0[0]; 2]);
        for (end, [ray, g, h]) in self.ends.iter().enumerate() {
            let (across, down) = (normal.dot(*g), normal.dot(*h));
            per_slope[end] = across.mul_add(across, down * down).sqrt().recip();
            errors[end] = normal.dot(*ray) * per_slope[end];
        }
        let in_front = along.cross(normal).dot(self.ends[0][0] + self.ends[1][0]).above(0.0);
        SeenLine { middle, along, normal, errors, per_slope, in_front }
    }

    /// The summed squares of what [`see`](Self::see) finds, which need no root, and whether the line is in front.
    #[inline(always)]
    fn square(&self, pose: &Affine<L>) -> (L, L::Mask) {
        let along = pose.turn(self.along);
        let (normal, mut square) = (pose.apply(self.middle).cross(along), along.0[0].constant(0.0));
        for &[ray, g, h] in &self.ends {
            let (off, across, down) = (normal.dot(ray), normal.dot(g), normal.dot(h));
            square = square + off * off / across.mul_add(across, down * down);
        }
        (square, along.cross(normal).dot(self.ends[0][0] + self.ends[1][0]).above(0.0))
    }

    /// The two errors' derivatives by a turn about the pivot and a shift. Zero outside the mask.
    #[inline(always)]
    pub fn rows<const N: usize>(&self, seen: &SeenLine<L>, pivot: Vec3<L>, mask: L::Mask) -> [[L; N]; 2] {
        let mut rows = [[pivot.0[0]; N]; 2];
        for (end, &[ray, g, h]) in self.ends.iter().enumerate() {
            let steepest = g.mul_add(seen.normal.dot(g), h * seen.normal.dot(h));
            let by_normal = steepest.mul_add(-seen.errors[end] * seen.per_slope[end], ray) * seen.per_slope[end];
            let row = &mut rows[end];
            *row = pose_row(seen.middle - pivot, seen.along.cross(by_normal));
            let Vec3([x, y, z]) = seen.along.cross(by_normal.cross(seen.middle));
            [row[0], row[1], row[2]] = [row[0] + x, row[1] + y, row[2] + z];
            for value in row {
                *value = value.only(mask);
            }
        }
        rows
    }
}

impl Line<f64> {
    /// With its errors in pixels. None unless both segments are finite and have a length, and the pixels have rays.
    fn new(camera: &dyn Projection, frame: &Frame, seen: &[[f64; 2]; 2], world: &[[f64; 3]; 2]) -> Option<Self> {
        let [first, second] = [Vec3(frame.point(world[0]).into()), Vec3(frame.point(world[1]).into())];
        let (middle, along): (Vec3<f64>, _) = ((first + second) * 0.5, (second - first) * 0.5);
        let is_sound = seen[0] != seen[1] && along.norm_squared().is_normal() && middle.norm_squared().is_finite();
        let ends = [seen_end(camera, seen[0])?, seen_end(camera, seen[1])?];
        is_sound.then_some(Self { middle, along, ends })
    }

    /// In pixels squared, or +∞.
    #[inline]
    pub fn squared_error(&self, pose: &Pose) -> f64 {
        let ([[a, d, g], [b, e, h], [c, f, i]], [[x, y, z]]) = (pose.rotation.matrix().data.0, pose.translation.data.0);
        let (square, in_front) = self.square(&Affine::splat((), &[[a, b, c, x], [d, e, f, y], [g, h, i, z]]));
        if in_front { square.min(f64::INFINITY) } else { f64::INFINITY }
    }

    /// Whether the seen segment's ray meets the line in front of the camera.
    #[inline]
    pub fn is_in_front(&self, rows: &[[f64; 4]; 3]) -> bool {
        self.square(&Affine::splat((), rows)).1
    }

    /// The unit normal of the plane through the camera's centre and the seen segment.
    #[inline]
    pub fn seen_normal(&self) -> Vector3<f64> {
        Vec3::normalized(self.ends[0][0].cross(self.ends[1][0])).0.into()
    }

    #[inline]
    pub fn world_ends(&self) -> [Point3<f64>; 2] {
        [(self.middle - self.along).0.into(), (self.middle + self.along).0.into()]
    }
}

/// A pixel's unit ray r, and g and h for one pixel.
#[inline]
fn seen_end(camera: &dyn Projection, [u, v]: [f64; 2]) -> Option<[Vec3<f64>; 3]> {
    let lens = camera.as_camera().map(|camera| &camera.lens);
    let (ray, [across, down]) = if let Some(lens) = lens {
        let (ray, has_ray) = lens.unproject([u, v]);
        has_ray.then(|| (ray, lens.project(ray).jacobian))?
    } else {
        let ray = camera.unproject(&Point2::new(u, v))?.into_inner();
        (Vec3(ray.into()), camera.jacobian(&ray.into())?.transpose().data.0.map(Vec3))
    };
    // The steps stay in the image plane where there is one, which makes them exact for a pinhole.
    let axis = if lens.is_some_and(|lens| lens.is_perspective()) { Vec3([0.0, 0.0, 1.0]) } else { ray };
    let per_volume = across.dot(down.cross(axis)).recip();
    let (g, h) = (down.cross(axis) * per_volume, axis.cross(across) * per_volume);
    (ray + g + h).norm_squared().is_finite().then_some([ray, g, h])
}

/// The usable lines of a problem.
#[derive(Default)]
pub struct Lines {
    /// With their errors in pixels.
    pub all: Vec<Line<f64>>,
    pub rows: Vec<u32>,
    pub repeats: Repeats,
    /// With their errors in thresholds. Unused lanes are zero, which is never in front.
    blocks: Vec<[Triple; 8]>,
}

impl Lines {
    pub fn clear(&mut self) {
        self.all.clear();
        self.rows.clear();
        self.blocks.clear();
        self.repeats.clear();
    }

    pub fn reserve(&mut self, lines: usize) {
        make_room(&mut self.all, lines);
        make_room(&mut self.rows, lines);
        make_room(&mut self.blocks, lines.div_ceil(BLOCK));
        self.repeats.reserve(lines);
    }

    /// Takes the lines of these rows, in their order.
    pub fn fill(&mut self, problem: &Problem<'_>, rows: &[u32], frame: &Frame, threshold: f64) {
        let Cameras::One(camera) = problem.cameras else { return };
        self.repeats.expect(rows.len());
        self.blocks.resize(rows.len().div_ceil(BLOCK), [[[0.0; BLOCK]; 3]; 8]);
        for &row in rows {
            let (seen @ &[[a, b], [c, d]], world) =
                (&problem.segments2d[row as usize], &problem.segments3d[row as usize]);
            let Some(line) = Line::new(camera, frame, seen, world) else { continue };
            // Sums, so that the order of the ends does not matter.
            let keypoint = fingerprint(0, [a, b, 0.0]).wrapping_add(fingerprint(0, [c, d, 0.0]));
            self.repeats.add(keypoint, fingerprint(0, world[0]).wrapping_add(fingerprint(0, world[1])), true);
            let (index, [[r, g, h], [s, i, j]]) = (self.all.len(), line.ends);
            let vectors = [line.middle, line.along, r, g * threshold, h * threshold, s, i * threshold, j * threshold];
            for (triple, Vec3([x, y, z])) in self.blocks[index / BLOCK].iter_mut().zip(vectors) {
                let lane = index % BLOCK;
                (triple[0][lane], triple[1][lane], triple[2][lane]) = (x as f32, y as f32, z as f32);
            }
            self.all.push(line);
            self.rows.push(row);
        }
        self.blocks.truncate(self.all.len().div_ceil(BLOCK));
    }

    pub fn block_count(&self) -> usize {
        self.blocks.len()
    }

    /// The lanes of a block from `at` on.
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S, number: usize, at: usize) -> Line<F32<S>> {
        let [middle, along, r, g, h, s, i, j] = &self.blocks[number];
        let first = [Vec3::load(simd, r, at), Vec3::load(simd, g, at), Vec3::load(simd, h, at)];
        let second = [Vec3::load(simd, s, at), Vec3::load(simd, i, at), Vec3::load(simd, j, at)];
        Line { middle: Vec3::load(simd, middle, at), along: Vec3::load(simd, along, at), ends: [first, second] }
    }

    /// Which lines of a block lie within the radius, in front of the camera or not.
    #[inline(always)]
    pub fn within<S: Simd>(&self, simd: S, pose: &Affine<F32<S>>, squared_radius: F32<S>, number: usize) -> u16 {
        let mut bits = 0;
        for at in lanes::<S>() {
            bits |= self.load(simd, number, at).square(pose).0.lt(squared_radius).bits() << at;
        }
        bits as u16
    }

    /// A block's squared errors in units of a radius, and which are under 1.
    #[inline(always)]
    pub fn squared_errors<S: Simd>(
        &self,
        simd: S,
        pose: &Affine<F32<S>>,
        squared_radius: F32<S>,
        number: usize,
        errors: &mut [f32; BLOCK],
    ) -> u16 {
        let mut bits = 0;
        for at in lanes::<S>() {
            let (square, in_front) = self.load(simd, number, at).square(pose);
            let (error, none) = (square * squared_radius.recip(), squared_radius.constant(f64::INFINITY));
            let error = F32::select(in_front & error.lt(none), error, none);
            error.store(errors, at);
            bits |= error.below(1.0).bits() << at;
        }
        bits as u16
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{Isometry3, Vector6};

    use super::*;
    use crate::geometry::Camera;
    use crate::geometry::math::small_turn;

    #[test]
    fn errors_are_distances_in_the_image_and_rows_their_derivatives() {
        let camera: Camera = "PINHOLE 640 480 500 550 320 240".parse().unwrap();
        let (seen, world) = ([[100.0, 120.0], [410.0, 300.0]], [[-2.0, -1.0, 5.0], [1.0, 0.7, 6.0]]);
        let frame = Frame::around(pose_lanes::level(), world.into_iter());
        let in_world = Pose::from(Isometry3::new(Vector3::new(0.1, 0.0, 0.2), Vector3::new(0.02, -0.01, 0.03)));
        let (line, pose) = (Line::new(&camera, &frame, &seen, &world).unwrap(), frame.pose_from_world(&in_world));

        let [a, b] = world.map(|point| camera.project(&(in_world * Point3::from(point))).unwrap());
        let expected: f64 = seen.iter().map(|&end| (b - a).normalize().perp(&(Point2::from(end) - a)).powi(2)).sum();
        assert!((line.squared_error(&pose) / expected - 1.0).abs() < 1e-10);

        let (pivot, see) = (Vector3::new(0.3, 0.1, 2.0), |pose: Pose| line.see(&Affine::splat((), &pose.rows())));
        let rows = line.rows::<6>(&see(pose), Vec3(pivot.into()), true);
        for (end, unknown) in (0..2).flat_map(|end| (0..6).map(move |unknown| (end, unknown))) {
            let error = |step: Vector6<f64>| {
                see(pose.nudged(&pivot, &small_turn(step.xyz()), &step.fixed_rows::<3>(3).into())).errors[end]
            };
            let slope = (error(Vector6::ith(unknown, 1e-6)) - error(Vector6::ith(unknown, -1e-6))) / 2e-6;
            assert!((slope - rows[end][unknown]).abs() < 1e-4, "{slope} against {}", rows[end][unknown]);
        }
    }
}
