//! What users store, and what they send between threads.

use ransac_pose::{Camera, Error, Estimate, Options, Problem, StopReason};
use ransac_pose_workbench::scene::Recipe;

#[test]
fn an_estimate_survives_json_whole() {
    let mut scene = Recipe::new(30, 20).scene(1);
    scene.points[0][0] = f64::NAN;
    let estimate = scene.problem().estimate(&Options::new().estimate_focal(true)).unwrap();
    assert_eq!(serde_json::from_str::<Estimate>(&serde_json::to_string(&estimate).unwrap()).unwrap(), estimate);
    assert!(serde_json::from_str::<Camera>(r#"{"model":"PINHOLE","width":1,"height":1,"params":[1]}"#).is_err());
}

#[test]
fn the_first_formats_estimate_still_opens() {
    let estimate: Estimate = serde_json::from_str(include_str!("fixtures/estimate-1.json")).unwrap();
    assert!(Recipe::new(30, 20).scene(1).degrees_off(&estimate.camera_from_world) < 1.0);
    assert_eq!(
        (estimate.num_inliers(), estimate.errors[0], estimate.stop_reason),
        (19, f64::INFINITY, StopReason::Confident)
    );
    assert!((estimate.camera.unwrap().focal_length() - 1000.0).abs() < 10.0);
}

const _: fn() = || {
    fn is_shareable<T: Send + Sync + Clone + std::fmt::Debug>() {}
    is_shareable::<(Camera, Error, Estimate, Options, Problem<'_>)>();
};
