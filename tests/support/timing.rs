//! Timing for comparisons within one run.

use std::time::Instant;

/// Ends the program unless `cargo bench` started it. `cargo test --all-targets` would otherwise run for minutes.
pub fn only_as_benchmark() {
    if !std::env::args().any(|argument| argument == "--bench") {
        std::process::exit(0);
    }
}

/// The median seconds of each job over `rounds`. The jobs take turns, so that the machine's drift hits all alike.
/// Each runs once untimed before every turn, to refill the caches that the others emptied.
pub fn race(rounds: usize, jobs: &mut [Box<dyn FnMut() + '_>]) -> Vec<f64> {
    let mut times = vec![Vec::new(); jobs.len()];
    for _ in 0..rounds {
        for (job, times) in jobs.iter_mut().zip(&mut times) {
            job();
            let start = Instant::now();
            job();
            times.push(start.elapsed().as_secs_f64());
        }
    }
    times.into_iter().map(median).collect()
}

/// The upper median, or NaN of nothing.
pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(f64::NAN)
}
