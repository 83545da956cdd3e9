//! Noise-free P3P problems in families that break published solvers, and the faults to count on them.

use std::array::from_fn;
use std::f64::consts::TAU;

use nalgebra::{Matrix3, Rotation3, Vector3};
use p3p_core::{CameraFromWorld, Problem};

use crate::random::Random;

type Triangle = [Vector3<f64>; 3];

/// A kind of triangle in the camera's frame.
#[derive(Clone, Copy)]
pub struct Family {
    /// Its name in tables.
    pub name: &'static str,
    /// The [`distance`] from the true pose at which that counts as missed.
    pub tolerance: f64,
    draw: fn(&mut Random) -> Triangle,
}

/// The paper's distribution first.
pub const FAMILIES: [Family; 12] = [
    Family { name: "paper", tolerance: 1e-6, draw: |r| from_fn(|_| r.ray(1.0) * r.uniform(0.1, 10.0)) },
    Family {
        name: "all-around",
        tolerance: 1e-6,
        draw: |r| from_fn(|_| r.vector().normalize() * r.uniform(0.1, 10.0)),
    },
    Family { name: "mirror", tolerance: 1e-6, draw: mirror },
    Family { name: "equilateral", tolerance: 1e-6, draw: |r| head_on(r, [0.0, 1.0 / 3.0, 2.0 / 3.0]) },
    Family { name: "marker", tolerance: 1e-6, draw: |r| head_on(r, [0.125, 0.375, 0.625]) },
    Family { name: "right-isosceles", tolerance: 1e-6, draw: right_isosceles },
    Family { name: "telephoto", tolerance: 1e-3, draw: |r| from_fn(|_| r.ray(0.01) * r.uniform(95.0, 105.0)) },
    Family { name: "image-line", tolerance: 1e-3, draw: image_line },
    Family { name: "lattice", tolerance: 1e-3, draw: lattice },
    Family { name: "danger-cylinder", tolerance: 1e-3, draw: danger_cylinder },
    Family { name: "sliver", tolerance: 1e-3, draw: sliver },
    Family { name: "pinpoint", tolerance: 1e-3, draw: |r| from_fn(|_| r.ray(1e-4) * r.uniform(9999.0, 10001.0)) },
];

fn mirror(random: &mut Random) -> Triangle {
    let (w, y, z) = (random.uniform(0.2, 1.0), random.uniform(-0.5, 0.5), random.uniform(2.0, 6.0));
    [[-w, y, z], [w, y, z], [0.0, y + random.uniform(0.2, 1.0), z + random.uniform(-0.8, 0.8)]].map(Vector3::from)
}

fn head_on(random: &mut Random, turns: [f64; 3]) -> Triangle {
    let (radius, z) = (random.uniform(0.2, 1.4), random.uniform(2.0, 6.0));
    turns.map(|turn| Vector3::new(radius * (TAU * turn).cos(), radius * (TAU * turn).sin(), z))
}

fn right_isosceles(random: &mut Random) -> Triangle {
    let (side, tilt) = (random.uniform(0.2, 1.0), Rotation3::new(0.4 * random.vector()));
    let corner = Vector3::new(random.uniform(-1.0, 1.0), random.uniform(-1.0, 1.0), random.uniform(2.0, 6.0));
    [Vector3::zeros(), Vector3::x(), Vector3::y()].map(|leg| corner + tilt * leg * side)
}

fn image_line(random: &mut Random) -> Triangle {
    from_fn(|_| (random.ray(1.0) * random.uniform(1.0, 10.0)).component_mul(&Vector3::new(1.0, 0.0, 1.0)))
}

fn lattice(random: &mut Random) -> Triangle {
    loop {
        let mut whole = |low: f64, count| low + random.index(count) as f64;
        let corners = from_fn(|_| Vector3::new(whole(-3.0, 7), whole(-3.0, 7), whole(3.0, 4)));
        if Matrix3::from_columns(&corners).determinant().abs() > 0.5 {
            return corners;
        }
    }
}

/// The camera is straight above the triangle's circumcircle, so the true pose is a double root.
fn danger_cylinder(random: &mut Random) -> Triangle {
    let turns = from_fn(|corner| (corner as f64 + random.uniform(0.1, 0.9)) / 3.0);
    let corners = head_on(random, turns);
    corners.map(|corner| corner + Vector3::x() * corners[0].xy().norm())
}

fn sliver(random: &mut Random) -> Triangle {
    let [a, b] = from_fn(|_| random.ray(1.0) * random.uniform(2.0, 10.0));
    [a, b, a.lerp(&b, random.uniform(0.0, 1.0)) + random.vector() * 10_f64.powf(random.uniform(-5.0, -2.0))]
}

impl Family {
    /// A problem and its true pose. Each corner is moved off the family by about `jitter`.
    pub fn problem(&self, random: &mut Random, jitter: f64) -> (Problem, CameraFromWorld) {
        let mut seen = (self.draw)(random).map(|corner| corner + random.vector() * jitter);
        seen.swap(2, random.index(3));
        seen.swap(1, random.index(2));
        // Whole numbers stay exact, which is the point of that family.
        let exact = self.name == "lattice";
        let (rotation, translation) =
            if exact { (Rotation3::identity(), Vector3::zeros()) } else { (random.rotation(), random.vector()) };
        let problem = Problem {
            bearings: seen.map(|corner| corner.normalize().into()),
            points: seen.map(|corner| (rotation.inverse() * (corner - translation)).into()),
        };
        (problem, from_parts(rotation.matrix(), &translation))
    }
}

/// `[R | t]`
pub fn from_parts(rotation: &Matrix3<f64>, translation: &Vector3<f64>) -> CameraFromWorld {
    CameraFromWorld {
        matrix: from_fn(|row| [rotation[(row, 0)], rotation[(row, 1)], rotation[(row, 2)], translation[row]]),
    }
}

/// The paper's error: the L1 norms of the differences in rotation and in translation, added.
pub fn distance(a: &CameraFromWorld, b: &CameraFromWorld) -> f64 {
    a.matrix.as_flattened().iter().zip(b.matrix.as_flattened()).map(|(a, b)| (a - b).abs()).sum()
}

/// The distance from `truth` to the nearest of `poses`.
pub fn nearest(poses: &[CameraFromWorld], truth: &CameraFromWorld) -> f64 {
    poses.iter().map(|pose| distance(pose, truth)).fold(f64::INFINITY, f64::min)
}

/// Whether the pose is a proper rotation that puts each point on its ray, by the paper's thresholds.
pub fn is_valid(pose: &CameraFromWorld, problem: &Problem) -> bool {
    let rotation = Matrix3::from(pose.rotation()).transpose();
    let misfit = |corner: usize| {
        let seen = rotation * Vector3::from(problem.points[corner]) + Vector3::from(pose.translation());
        (seen.normalize() - Vector3::from(problem.bearings[corner]).normalize()).abs().sum()
    };
    (rotation * rotation.transpose() - Matrix3::identity()).abs().sum() < 1e-6
        && rotation.determinant() > 0.0
        && (0..3).map(misfit).sum::<f64>() < 1e-4
}

/// How many of the poses lie within `tolerance` of an earlier one.
pub fn repeats(poses: &[CameraFromWorld], tolerance: f64) -> usize {
    (0..poses.len()).filter(|&index| nearest(&poses[..index], &poses[index]) < tolerance).count()
}

/// What went wrong over many problems.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Faults {
    /// Problems whose true pose was not returned.
    pub missed: usize,
    /// Poses that are no solution.
    pub invalid: usize,
    /// Poses returned twice, within 1e-7.
    pub repeated: usize,
}

impl Faults {
    /// Counts the faults of one answer.
    pub fn add(&mut self, poses: &[CameraFromWorld], problem: &Problem, truth: &CameraFromWorld, tolerance: f64) {
        self.missed += usize::from(nearest(poses, truth) >= tolerance);
        self.invalid += poses.iter().filter(|pose| !is_valid(pose, problem)).count();
        self.repeated += repeats(poses, 1e-7);
    }
}
