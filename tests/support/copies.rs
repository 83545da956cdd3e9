//! Simulated images of several copies of one part.

use nalgebra::{Point3, Rotation3, Vector3};
use ransac_pose::{Camera, Estimate, Pose, Problem, Projection};

use crate::random::Random;

/// A bin of parts, each about 1 across and 4 away.
#[derive(Clone, Debug)]
pub struct Bin {
    /// From the part to the camera, for each copy.
    pub truths: Vec<Pose>,
    /// An ordinary one.
    pub camera: Camera,
    /// Each copy's rows in turn, and then the wrong ones.
    pub pixels: Vec<[f64; 2]>,
    /// On the part.
    pub points: Vec<[f64; 3]>,
}

impl Bin {
    /// `sizes` are the copies' numbers of matches. A part with a `thickness` of 0 is a plane.
    pub fn new(sizes: &[usize], wrong: usize, thickness: f64, noise: f64, seed: u64) -> Self {
        let (mut random, camera) =
            (Random::new(seed), "SIMPLE_PINHOLE 1280 960 800 640 480".parse().expect("a valid camera"));
        let part: Vec<_> =
            (0..2000).map(|_| [1.0, 1.0, thickness].map(|width| width * random.uniform(-0.5, 0.5))).collect();
        let mut bin = Self { truths: Vec::new(), camera, pixels: Vec::new(), points: Vec::new() };
        for &size in sizes {
            let rotation = Rotation3::new(random.vector().normalize() * 0.6)
                * Rotation3::new(Vector3::z() * random.uniform(0.0, 6.0));
            let truth = Pose::new(rotation, random.ray(0.4) * random.uniform(3.0, 5.0));
            for _ in 0..size {
                let point = part[random.index(part.len())];
                let pixel = bin.camera.project(&(truth * Point3::from(point))).expect("a point in front");
                bin.pixels.push((pixel + random.vector().xy() * noise).into());
                bin.points.push(point);
            }
            bin.truths.push(truth);
        }
        for _ in 0..wrong {
            bin.pixels.push([random.uniform(0.0, 1280.0), random.uniform(0.0, 960.0)]);
            bin.points.push(part[random.index(part.len())]);
        }
        bin
    }

    /// All the matches.
    pub fn problem(&self) -> Problem<'_> {
        Problem::new(&self.pixels, &self.points, &self.camera)
    }

    /// Which copy an estimate is of, if any.
    pub fn copy_of(&self, found: &Estimate) -> Option<usize> {
        let pose = found.camera_from_world;
        self.truths
            .iter()
            .position(|truth| pose.angle_to(truth) < 0.1 && (pose.translation - truth.translation).norm() < 0.1)
    }
}
