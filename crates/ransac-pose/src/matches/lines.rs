//! Matched lines, and the one formula by which both the search and the refinement measure their errors.
//!
//! A line and the camera's centre span a plane with the normal n. Near a seen end, the pixel (u, v) away has the ray
//! r + u g + v h, so the end lies n·r / |(n·g, n·h)| from the line's image: exactly for a pinhole, and to first order
//! in the error for other lenses.

use nalgebra::{Matrix3, Point2, Point3, Vector3};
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
        let is_plane = camera.as_camera().is_some_and(|camera| camera.lens.is_perspective());
        let end = |pixel: [f64; 2]| {
            let ray = camera.unproject(&Point2::from(pixel))?.into_inner();
            let (jacobian, axis) = (camera.jacobian(&ray.into())?, if is_plane { Vector3::z() } else { ray });
            let steps = Matrix3::from_rows(&[jacobian.row(0).into(), jacobian.row(1).into(), axis.transpose()])
                .try_inverse()?;
            steps
                .sum()
                .is_finite()
                .then(|| [ray, steps.column(0).into(), steps.column(1).into()].map(|vector| Vec3(vector.into())))
        };
        let [first, second] = world.map(|point| frame.point(point).coords);
        let (middle, along) = ((first + second) / 2.0, (second - first) / 2.0);
        let is_sound = seen[0] != seen[1] && along.norm_squared().is_normal() && middle.norm_squared().is_finite();
        let ends = [end(seen[0])?, end(seen[1])?];
        is_sound.then_some(Self { middle: Vec3(middle.into()), along: Vec3(along.into()), ends })
    }

    /// In pixels squared, or +∞.
    pub fn squared_error(&self, pose: &Pose) -> f64 {
        let seen = self.see(&Affine::splat((), &pose.rows()));
        if seen.in_front { seen.square().min(f64::INFINITY) } else { f64::INFINITY }
    }

    /// The unit normal of the plane through the camera's centre and the seen segment.
    pub fn seen_normal(&self) -> Vector3<f64> {
        Vec3::normalized(self.ends[0][0].cross(self.ends[1][0])).0.into()
    }

    pub fn world_ends(&self) -> [Point3<f64>; 2] {
        [(self.middle - self.along).0.into(), (self.middle + self.along).0.into()]
    }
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
        for &row in rows {
            let (seen @ &[[a, b], [c, d]], world) =
                (&problem.segments2d[row as usize], &problem.segments3d[row as usize]);
            let Some(line) = Line::new(camera, frame, seen, world) else { continue };
            // Sums, so that the order of the ends does not matter.
            let keypoint = fingerprint(0, [a, b, 0.0]).wrapping_add(fingerprint(0, [c, d, 0.0]));
            self.repeats.add(keypoint, fingerprint(0, world[0]).wrapping_add(fingerprint(0, world[1])), true);
            let (index, [[r, g, h], [s, i, j]]) = (self.all.len(), line.ends);
            self.blocks.resize(index / BLOCK + 1, [[[0.0; BLOCK]; 3]; 8]);
            let vectors = [line.middle, line.along, r, g * threshold, h * threshold, s, i * threshold, j * threshold];
            for (triple, Vec3(vector)) in self.blocks[index / BLOCK].iter_mut().zip(vectors) {
                (0..3).for_each(|axis| triple[axis][index % BLOCK] = vector[axis] as f32);
            }
            self.all.push(line);
            self.rows.push(row);
        }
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
            let seen = self.load(simd, number, at).see(pose);
            let (error, none) = (seen.square() * squared_radius.recip(), squared_radius.constant(f64::INFINITY));
            let error = F32::select(seen.in_front & error.lt(none), error, none);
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
        let frame = Frame::around(world.into_iter());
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
