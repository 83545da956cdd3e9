//! A bin that holds three copies of one part: each gets a pose of its own.
//!
//!     cargo run --release --example objects

use std::error::Error;

use ransac_pose::{Options, Problem};
use ransac_pose_workbench::copies::Bin;

fn main() -> Result<(), Box<dyn Error>> {
    let bin = Bin::new(&[60, 120, 90], 700, 1.0, 0.7, 1);
    // Proving that nothing is left takes most of the time. Saying how small an object may be shortens that.
    let options = Options::new().max_error(4.0).min_inlier_ratio(0.04);
    let objects = Problem::new(&bin.pixels, &bin.points, &bin.camera).estimate_poses(None, &options)?;

    for object in &objects {
        println!("{} matches, {:.2} away", object.num_inliers(), object.camera_from_world.translation.norm());
    }
    assert_eq!(objects.iter().map(|object| bin.copy_of(object)).collect::<Vec<_>>(), [Some(1), Some(2), Some(0)]);
    Ok(())
}

#[test]
fn each_copy_is_found() {
    main().unwrap();
}
