//! The C header is what cbindgen makes of the sources.

use std::path::Path;
use std::{env, fs};

#[test]
fn the_header_is_current() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"));
    let config = cbindgen::Config::from_file(folder.join("cbindgen.toml")).unwrap();
    let mut generated = Vec::new();
    let bindings = cbindgen::Builder::new().with_config(config).with_src(folder.join("src/lib.rs")).generate();
    bindings.unwrap().write(&mut generated);

    let header = folder.join("include/ransac_pose.h");
    if env::var_os("RANSAC_POSE_WRITE_HEADER").is_some() {
        fs::write(&header, &generated).unwrap();
    }
    let is_current = fs::read(&header).unwrap() == generated;
    assert!(is_current, "{} is out of date; run this test with RANSAC_POSE_WRITE_HEADER=1", header.display());
}
