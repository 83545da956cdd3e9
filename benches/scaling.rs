//! Time and memory against the number of matches, beside the time that merely reading them takes.
//!
//!     cargo bench --bench scaling

use std::hint::black_box;
use std::thread;

use ransac_pose::Options;
use ransac_pose_workbench::memory::{Counting, usage_of};
use ransac_pose_workbench::scene::Recipe;
use ransac_pose_workbench::timing::{only_as_benchmark, race};

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The result has an error and an inlier flag for each match.
const RESULT_BYTES: usize = size_of::<f64>() + size_of::<bool>();

/// Many running sums, so that the pass waits for memory and not for the last addition.
fn sum(values: &[f64]) -> f64 {
    let (chunks, rest) = values.as_chunks::<16>();
    let mut sums = [0.0; 16];
    for chunk in chunks {
        sums.iter_mut().zip(chunk).for_each(|(sum, value)| *sum += value);
    }
    sums.iter().chain(rest).sum()
}

/// Prints a row, and returns the seconds of an estimate.
fn measure(matches: usize, right: usize) -> f64 {
    let (scene, count) = (Recipe::new(matches, right).scene(1), matches as f64);
    let (most_degrees, rounds) = if matches < 100_000 { (0.2, 501) } else { (0.01, 9) };
    let estimate = || assert!(scene.error(&scene.problem().estimate(&Options::new().max_error(4.0))) < most_degrees);
    let read = || {
        black_box(sum(black_box(scene.pixels.as_flattened())) + sum(black_box(scene.points.as_flattened())));
    };
    // A thread keeps its working memory between calls, so only a new one shows all of it.
    let usage = thread::scope(|scope| scope.spawn(|| usage_of(estimate)).join());
    let peak = usage.expect("the pose is right").peak as f64;
    let times = race(rounds, &mut [Box::new(estimate), Box::new(read)]);
    let (seconds, floor) = (times[0], times[1]);
    println!(
        "| {matches} | {:.0}% | {:.3} | {:.1} | {:.4} | {:.1} | {:.1} |",
        100.0 * right as f64 / count,
        seconds * 1e3,
        seconds * 1e9 / count,
        floor * 1e3,
        seconds / floor,
        peak / count - RESULT_BYTES as f64
    );
    seconds
}

fn main() {
    only_as_benchmark();
    println!(
        "| matches | right | ms | ns a match | ms to read the input | times that | peak bytes a match beyond the result |"
    );
    println!("|--:|--:|--:|--:|--:|--:|--:|");
    let [all, third] = [1, 3].map(|one_in| {
        let [.., tenth, _, million] =
            [1_000, 3_000, 100_000, 300_000, 1_000_000].map(|matches| measure(matches, matches / one_in));
        million / tenth
    });
    println!("\nA million take {all:.1} times as long as 100,000 with all right, and {third:.1} times with a third.");
}
