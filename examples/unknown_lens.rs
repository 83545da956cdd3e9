//! An action camera with no calibration: its focal length and distortion are found with the pose.
//!
//!     cargo run --release --example unknown_lens

use std::error::Error;

use ransac_pose::{Camera, Options, Problem};
use ransac_pose_workbench::scene::Recipe;

fn main() -> Result<(), Box<dyn Error>> {
    let scene =
        Recipe { camera: "SIMPLE_DIVISION 1280 960 600 640 480 -0.3".parse()?, ..Recipe::new(1000, 300) }.scene(1);
    // Only the model and the principal point matter.
    let blank: Camera = "SIMPLE_DIVISION 1280 960 1 640 480 0".parse()?;
    let options = Options::new().max_error(4.0).estimate_intrinsics(true);
    let estimate = Problem::new(&scene.pixels, &scene.points, &blank).estimate(&options)?;

    let camera = estimate.camera.as_ref().ok_or("no camera")?;
    println!("found {camera:?}\ntruly {:?}", scene.camera);
    println!("pose off by {:.3}°", scene.degrees_off(&estimate.camera_from_world));
    assert!((camera.focal_length() - 600.0).abs() < 3.0 && (camera.params()[3] + 0.3).abs() < 0.01);
    Ok(())
}

#[test]
fn the_lens_is_found() {
    main().unwrap();
}
