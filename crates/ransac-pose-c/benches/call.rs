//! The time of a call from Rust. call.cpp makes the same calls from C++, which may take at most 1 µs longer.
//!
//!     cargo bench -p ransac-pose-c --bench call

use std::hint::black_box;
use std::time::Instant;

use ransac_pose::{Camera, Estimator, Options, Problem};

fn main() {
    let camera: Camera = "SIMPLE_PINHOLE 640 480 500 320 240".parse().unwrap();
    let mut estimator = Estimator::new(Options::new());
    for count in [0, 8, 100, 1000] {
        let spread = |row: usize, step: usize| (row * row * step % 101) as f64 / 50.0 - 1.0;
        let points: Vec<_> =
            (0..count).map(|row| [spread(row, 7), spread(row + 9, 31), 4.0 + row as f64 / count as f64]).collect();
        let pixel = |(row, [x, y, z]): (usize, &[f64; 3])| {
            [320.0 + 500.0 * x / z + spread(row, 53), 240.0 + 500.0 * y / z + spread(row + 5, 17)]
        };
        let pixels: Vec<_> = points.iter().enumerate().map(pixel).collect();
        let robust = fastest(|| estimator.estimate(&Problem::new(&pixels, &points, &camera)).is_ok());
        let trusted = fastest(|| estimator.solve_pnp(&Problem::new(&pixels, &points, &camera)).is_ok());
        println!("{count:5} matches: estimate {robust:8.3} us, solve_pnp {trusted:8.3} us");
    }
}

/// The least time is the one that other work disturbed least.
fn fastest(mut call: impl FnMut() -> bool) -> f64 {
    let time = |_| {
        let start = Instant::now();
        for _ in 0..4 {
            black_box(call());
        }
        start.elapsed().as_secs_f64() * 1e6 / 4.0
    };
    (0..2000).map(time).fold(f64::INFINITY, f64::min)
}
