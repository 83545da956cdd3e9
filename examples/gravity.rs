//! With an IMU's gravity, 18 right matches in 3,000 are enough. The next frame then starts from this one's pose.
//!
//!     cargo run --release --example gravity

use std::error::Error;

use nalgebra::Vector3;
use ransac_pose::{Gravity, Options, Problem};
use ransac_pose_workbench::random::Random;
use ransac_pose_workbench::scene::Recipe;

fn main() -> Result<(), Box<dyn Error>> {
    let (scene, options) = (Recipe::new(3000, 18).scene(1), Options::new().max_error(4.0));
    let down_in_world = -Vector3::z();
    let down_in_camera = scene.truth.rotation * down_in_world + Vector3::new(0.01, 0.0, 0.0);
    let problem = Problem::new(&scene.pixels, &scene.points, &scene.camera);
    let first = problem.gravity(Gravity::new(down_in_camera, down_in_world)).estimate(&options)?;
    println!(
        "with gravity: {} inliers, off by {:.3}°",
        first.num_inliers(),
        scene.degrees_off(&first.camera_from_world)
    );

    let next = Recipe::new(3000, 18).scene_from(scene.truth, &mut Random::new(2));
    let tracked = next.problem().initial_pose(first.camera_from_world).estimate(&options)?;
    println!(
        "tracked:      {} inliers, off by {:.3}°",
        tracked.num_inliers(),
        next.degrees_off(&tracked.camera_from_world)
    );
    assert!(next.degrees_off(&tracked.camera_from_world) < 0.5);
    Ok(())
}

#[test]
fn both_frames_are_placed() {
    main().unwrap();
}
