//! A room with hardly any corners: edges give the pose, though most are matched wrongly.
//!
//!     cargo run --release --example lines

use std::error::Error;

use ransac_pose::{Options, Problem};
use ransac_pose_workbench::scene::Recipe;
use ransac_pose_workbench::segments::{Directions, LineScene};

fn main() -> Result<(), Box<dyn Error>> {
    let LineScene { scene, segments2d, segments3d } =
        LineScene::new(&Recipe::new(6, 2), (150, 50), Directions::Building, 1);
    // A seen segment may be any stretch of its line, and there need be no points at all.
    let problem = Problem::new(&scene.pixels, &scene.points, &scene.camera).lines(&segments2d, &segments3d);
    let estimate = problem.estimate(&Options::new().max_error(4.0))?;

    let (lines, off) =
        (estimate.line_inliers.iter().filter(|&&fits| fits).count(), scene.degrees_off(&estimate.camera_from_world));
    println!("{} points and {lines} lines fit, pose off by {off:.3}°", estimate.num_inliers());
    assert!(off < 0.2);
    Ok(())
}

#[test]
fn the_pose_is_found() {
    main().unwrap();
}
