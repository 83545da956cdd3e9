//! Time and memory against the number of matches.
//!
//!     cargo bench --bench scaling

use ransac_pose::Options;
use ransac_pose_workbench::memory::{Counting, usage_of};
use ransac_pose_workbench::scene::Recipe;
use ransac_pose_workbench::timing::{only_as_benchmark, race};

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn main() {
    only_as_benchmark();
    println!("| matches | right | ms | ns a match | peak bytes a match |\n|--:|--:|--:|--:|--:|");
    for percent in [100, 30] {
        for matches in [100_000, 300_000, 1_000_000] {
            let scene = Recipe::new(matches, matches * percent / 100).scene(1);
            let estimate = || assert!(scene.error(&scene.problem().estimate(&Options::new().max_error(4.0))) < 0.01);
            let (seconds, bytes) = (race(5, &mut [Box::new(estimate)])[0], usage_of(estimate).peak as f64);
            let count = matches as f64;
            println!(
                "| {matches} | {percent}% | {:.1} | {:.0} | {:.0} |",
                seconds * 1e3,
                seconds * 1e9 / count,
                bytes / count
            );
        }
    }
}
