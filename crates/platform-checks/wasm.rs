//! The motorcycle example as a WebAssembly module, for wasm.mjs.

use std::time::Duration;

use ransac_pose::{Camera, Options, Problem};

#[cfg(all(target_arch = "wasm32", not(target_feature = "simd128")))]
compile_error!("this checks the vector path: build with -C target-feature=+simd128");

/// The rotation's columns and then the camera's centre, or null for no pose. A negative time limit is none.
#[allow(unsafe_code)]
// SAFETY: nothing else in the module has this name.
#[unsafe(no_mangle)]
pub extern "C" fn motorcycle_pose(time_limit: f64) -> Option<Box<[[f64; 3]; 4]>> {
    let lines = include_str!("../../examples/data/motorcycle.csv").lines();
    let rows = lines.filter_map(|line| line.split(',').map(|cell| cell.parse().ok()).collect::<Option<_>>());
    let (pixels, points): (Vec<_>, Vec<_>) = rows.map(|r: Vec<f64>| ([r[0], r[1]], [r[2], r[3], r[4]])).unzip();
    let camera: Camera = "SIMPLE_PINHOLE 741 500 994.978 342.279 254.877".parse().ok()?;
    let options =
        Duration::try_from_secs_f64(time_limit).map_or(Options::new(), |limit| Options::new().time_limit(limit));

    let pose = Problem::new(&pixels, &points, &camera).estimate(&options).ok()?.camera_from_world;
    let [x, y, z] = (*pose.rotation.matrix()).into();
    Some(Box::new([x, y, z, pose.center().into()]))
}
