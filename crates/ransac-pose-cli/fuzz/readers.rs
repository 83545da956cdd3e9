//! Gives the same bytes to every reader. None may panic or hang.

#![no_main]

// The command is no library, so its readers are compiled in.
#[expect(dead_code, unused_imports, reason = "only the readers are called")]
#[path = "../src/files/mod.rs"]
mod files;

use std::io::Cursor;

use files::{LineFile, MatchFile, Source, parse_camera, parse_numbers, read_poses, read_queries};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let source = || Source::new("input", Cursor::new(bytes.to_vec())).unwrap();
    if let Ok(file) = MatchFile::read(source()) {
        assert_eq!(file.pixels.len(), file.points.len());
        assert!(file.scores.is_none_or(|scores| scores.len() == file.points.len()));
    }
    if let Ok(file) = LineFile::read(source()) {
        assert_eq!(file.segments2d.len(), file.segments3d.len());
    }
    _ = (read_poses(source(), &mut drop), read_queries(source(), &mut drop));
    let text = String::from_utf8_lossy(bytes);
    _ = (parse_camera(&text), parse_numbers::<6>(&text));
});
