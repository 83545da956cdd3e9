//! The minimal solvers on degenerate and senseless samples.

use std::array::from_fn;

use nalgebra::{Point2, Point3, Vector3};
use ransac_pose::minimal::{p1p2l, p2p1l, p3l, p4pfxfy, p5pfr, radial_p5p, radial_p6p};
use ransac_pose::stages::Hypothesis;
use ransac_pose_workbench::random::Random;

/// A corner of a small lattice, so that samples are often parallel, concurrent, coplanar or repeated.
fn corner(random: &mut Random) -> Point3<f64> {
    Point3::from(Vector3::from_fn(|_, _| random.index(3) as f64))
}

fn assert_sound(found: &mut Vec<Hypothesis>) {
    assert!(found.len() <= 8);
    for hypothesis in found.drain(..) {
        assert!(hypothesis.camera_from_world().is_rigid(), "{hypothesis:?}");
        assert!(hypothesis.zoom().is_normal() && hypothesis.aspect().is_normal(), "{hypothesis:?}");
    }
}

#[test]
fn degenerate_lines_give_rigid_poses_or_none() {
    let (mut random, mut found) = (Random::new(1), Vec::new());
    for trial in 0..100_000 {
        let (rotation, shift) = (random.rotation(), random.vector() * f64::from(trial % 2));
        let seen = |point: Point3<f64>| rotation * point.coords + shift;
        let mut points: [_; 2] = from_fn(|_| corner(&mut random));
        let lines: [[_; 2]; 3] = from_fn(|_| from_fn(|_| corner(&mut random)));
        let bearings = points.map(|point| seen(point).normalize());
        let normals = lines.map(|[start, end]| seen(start).cross(&seen(end)).normalize());
        points[0].x *= [1.0, 1.0, 1.0, 1e300, 1e-300, f64::INFINITY, f64::NAN][random.index(7)];
        p2p1l(&bearings, &points, &normals[0], &lines[0], &mut found);
        assert_sound(&mut found);
        p1p2l(&bearings[0], &points[0], &[normals[0], normals[1]], &[lines[0], lines[1]], &mut found);
        assert_sound(&mut found);
        p3l(&normals, &lines, &mut found);
        assert_sound(&mut found);
    }
}

#[test]
fn degenerate_points_give_finite_lenses_or_none() {
    let (mut random, mut found, mut lenses) = (Random::new(1), Vec::new(), Vec::new());
    for trial in 0..100_000 {
        let (tilt, mut points): (_, [_; 6]) = (random.rotation(), from_fn(|_| corner(&mut random)));
        let image = points.map(|point| {
            let seen = if trial % 2 == 0 { point } else { tilt * point } + Vector3::new(-1.0, -1.0, 5.0);
            Point2::from(seen.coords.xy() * (800.0 / seen.z))
        });
        points[0].x *= [1.0, 1.0, 1.0, 1e300, 1e-300, f64::INFINITY, f64::NAN][random.index(7)];
        p4pfxfy(&from_fn(|i| image[i]), &from_fn(|i| points[i]), &mut found);
        assert_sound(&mut found);
        radial_p6p(&image, &points, &mut found);
        assert_sound(&mut found);
        let (image, points) = (from_fn(|i| image[i]), from_fn(|i| points[i]));
        radial_p5p(&image, &points, &mut found);
        assert_sound(&mut found);
        p5pfr(&image, &points, &mut lenses);
        assert!(lenses.iter().all(|(_, k)| k.is_finite()));
        found.extend(lenses.drain(..).map(|(hypothesis, _)| hypothesis));
        assert_sound(&mut found);
    }
}
