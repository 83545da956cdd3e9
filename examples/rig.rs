//! Six cameras on one rig. None has enough right matches for a pose of its own.
//!
//!     cargo run --release --example rig

use std::error::Error;

use ransac_pose::{Options, Problem, RigCamera};
use ransac_pose_workbench::scene::{Recipe, RigScene};

fn main() -> Result<(), Box<dyn Error>> {
    let RigScene { all, indices, cameras } = RigScene::new(&vec![Recipe::new(4, 2); 6], 0.5, 1);
    let rig: Vec<_> =
        cameras.iter().map(|(camera, camera_from_rig)| RigCamera::new(camera, *camera_from_rig)).collect();
    let estimate = Problem::rig(&all.pixels, &all.points, &indices, &rig).estimate(&Options::new().max_error(4.0))?;

    let error = all.degrees_off(&estimate.camera_from_world);
    println!("{} inliers of {}, rig off by {error:.3}°", estimate.num_inliers(), indices.len());
    assert!(error < 0.5);
    Ok(())
}

#[test]
fn the_rig_is_placed() {
    main().unwrap();
}
