//! A pose from real matches, most of them wrong, against the measured truth.
//!
//!     cargo run --release --example motorcycle

use std::error::Error;
use std::time::Instant;

use nalgebra::Isometry3;
use ransac_pose::{Camera, Options, Pose, estimate_absolute_pose};

fn main() -> Result<(), Box<dyn Error>> {
    let (mut pixels, mut points) = (Vec::new(), Vec::new());
    for line in include_str!("data/motorcycle.csv").lines().filter(|line| !line.starts_with('#')).skip(1) {
        let row = line.split(',').map(str::parse).collect::<Result<Vec<f64>, _>>()?;
        pixels.push([row[0], row[1]]);
        points.push([row[2], row[3], row[4]]);
    }
    let camera: Camera = "SIMPLE_PINHOLE 741 500 994.978 342.279 254.877".parse()?;

    let start = Instant::now();
    let estimate = estimate_absolute_pose(&pixels, &points, &camera, &Options::new())?;
    let elapsed = start.elapsed();

    let (pose, truth) = (estimate.camera_from_world, Pose::from(Isometry3::translation(-193.001, 0.0, 0.0)));
    let (millimetres, degrees) = ((pose.center() - truth.center()).norm(), pose.angle_to(&truth).to_degrees());
    println!("R ={:.5}t = {:.2?} mm", pose.rotation.matrix(), pose.translation.as_slice());
    println!("error:   {millimetres:.2} mm, {degrees:.4}°");
    println!("inliers: {} of {}", estimate.num_inliers(), points.len());
    println!("time:    {elapsed:.2?}");
    assert!(millimetres < 3.0 && degrees < 0.05);
    Ok(())
}

#[test]
fn the_pose_is_near_the_truth() {
    main().unwrap();
}
