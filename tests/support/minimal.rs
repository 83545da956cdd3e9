//! Noise-free problems for the solvers of rigs, gravity and an unknown focal length.

use std::array::from_fn;

use nalgebra::{Point2, Point3, Vector3};
use ransac_pose::minimal::{generalized_p3p, gravity_p2p, p4pf};
use ransac_pose::stages::Hypothesis;
use ransac_pose::{Gravity, Pose};

use crate::random::Random;

/// Solves one problem, and pushes the hypotheses.
pub type Solve = Box<dyn Fn(&mut Vec<Hypothesis>)>;

/// Makes a problem whose true pose is the one given, and returns it with its true focal length.
pub type Make = fn(&mut Random, Pose) -> (Solve, f64);

/// Each solver, on general input and on what is special for it.
pub const KINDS: [(&str, Make); 7] = [
    ("generalized P3P", |random, truth| rig(random, truth, [0, 1, 2])),
    ("generalized P3P, two share a centre", |random, truth| rig(random, truth, [0, 1, 0])),
    ("generalized P3P, all share a centre", |random, truth| rig(random, truth, [1, 1, 1])),
    ("gravity P2P", |random, truth| gravity(random, truth, 0.0)),
    ("gravity P2P, rig", |random, truth| gravity(random, truth, 0.5)),
    ("P4Pf", |random, truth| focal(random, truth, false)),
    ("P4Pf, planar", |random, truth| focal(random, truth, true)),
];

/// The share of `count` problems whose true solution is found to 1e-6.
pub fn share_solved(make: Make, count: usize) -> f64 {
    let (mut random, mut found) = (Random::new(1), Vec::new());
    let mut solves = || {
        let truth = Pose::new(random.rotation(), random.vector());
        let (solve, focal) = make(&mut random, truth);
        found.clear();
        solve(&mut found);
        found.iter().any(|hypothesis| {
            let pose = hypothesis.camera_from_world();
            pose.angle_to(&truth)
                .max((pose.translation - truth.translation).norm())
                .max((hypothesis.zoom() / focal - 1.0).abs())
                < 1e-6
        })
    };
    (0..count).filter(|_| solves()).count() as f64 / count as f64
}

fn rig(random: &mut Random, truth: Pose, cameras: [usize; 3]) -> (Solve, f64) {
    let centres: [Point3<f64>; 3] = from_fn(|_| (random.vector() * 0.5).into());
    let (origins, bearings) = (cameras.map(|camera| centres[camera]), from_fn(|_| random.vector().normalize()));
    let points = from_fn(|i| truth.inverse() * (origins[i] + bearings[i] * random.uniform(1.0, 10.0)));
    (Box::new(move |found| generalized_p3p(&origins, &bearings, &points, found)), 1.0)
}

fn gravity(random: &mut Random, truth: Pose, spread: f64) -> (Solve, f64) {
    let (origins, bearings): ([Point3<f64>; 2], _) =
        (from_fn(|_| (random.vector() * spread).into()), from_fn(|_| random.ray(1.0)));
    let points = from_fn(|i| truth.inverse() * (origins[i] + bearings[i] * random.uniform(1.0, 10.0)));
    let gravity = Gravity::new(truth.rotation * Vector3::z(), Vector3::z());
    (Box::new(move |found| gravity_p2p(&origins, &bearings, &points, &gravity, found)), 1.0)
}

fn focal(random: &mut Random, truth: Pose, is_planar: bool) -> (Solve, f64) {
    let (focal, normal) = (random.uniform(200.0, 5000.0), random.ray(0.8));
    let rays: [_; 4] = from_fn(|_| random.ray(0.5));
    let image = rays.map(|ray| Point2::from(ray.xy() * (focal / ray.z)));
    let points = rays.map(|ray| {
        truth.inverse() * Point3::from(ray * if is_planar { 5.0 / ray.dot(&normal) } else { random.uniform(1.0, 10.0) })
    });
    (Box::new(move |found| p4pf(&image, &points, found)), focal)
}
