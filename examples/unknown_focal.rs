//! A photograph with no calibration: the focal length is found with the pose.
//!
//!     cargo run --release --example unknown_focal

use std::error::Error;

use ransac_pose::{Camera, Options, Problem};
use ransac_pose_workbench::scene::Recipe;

fn main() -> Result<(), Box<dyn Error>> {
    let scene = Recipe::new(1000, 300).scene(1);
    // Only the principal point matters. The focal length is a blind guess.
    let guess: Camera = "SIMPLE_PINHOLE 1280 960 4000 640 480".parse()?;
    let options = Options::new().max_error(4.0).estimate_focal(true);
    let estimate = Problem::new(&scene.pixels, &scene.points, &guess).estimate(&options)?;

    let focal = estimate.camera.as_ref().map_or(f64::NAN, Camera::focal_length);
    println!(
        "focal length {focal:.1} (truly {}), pose off by {:.3}°",
        scene.camera.focal_length(),
        scene.degrees_off(&estimate.camera_from_world)
    );
    assert!((focal / scene.camera.focal_length() - 1.0).abs() < 0.01);
    Ok(())
}

#[test]
fn the_focal_length_is_found() {
    main().unwrap();
}
