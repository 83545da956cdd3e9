//! Success, error and time against the share of outliers, the noise, the number of matches and the threshold.
//!
//!     cargo bench --bench robustness [-- --docs]
//!
//! It prints every combination of stages on a hard problem, and writes the sweeps as plots and as one table.

mod plot;

use std::error::Error;
use std::fmt::Write;
use std::time::Instant;

use plot::{Panel, figure, output_path};
use ransac_pose::{Options, Sampling, Scoring};
use ransac_pose_workbench::scene::{KINDS, Recipe, Scene};
use ransac_pose_workbench::timing::{median, only_as_benchmark};

const TRIALS: u64 = 20;

/// A success is closer than this to the truth, in degrees.
const SUCCESS: f64 = 2.0;

/// Its name, its label, its values, and the recipe and threshold at one of them.
type Sweep = (&'static str, &'static str, &'static [f64], fn(f64) -> (Recipe, f64));

const SWEEPS: [Sweep; 4] = [
    ("outliers", "% outliers among 2,000", &[20.0, 50.0, 80.0, 90.0, 95.0, 97.0, 98.0, 99.0], |percent| {
        (Recipe::new(2000, (20.0 * (100.0 - percent)) as usize), 4.0)
    }),
    ("noise", "noise in px, threshold 12", &[0.1, 0.5, 1.0, 2.0, 4.0, 8.0], |noise| {
        (Recipe { noise, ..Recipe::new(1000, 200) }, 12.0)
    }),
    ("matches", "matches, 30% right", &[20.0, 30.0, 100.0, 1000.0, 10_000.0], |count| {
        (Recipe::new(count as usize, (0.3 * count) as usize), 4.0)
    }),
    ("threshold", "threshold in px, noise 1", &[1.0, 2.0, 4.0, 12.0, 32.0, 64.0], |threshold| {
        (Recipe::new(1000, 200), threshold)
    }),
];

struct Method {
    name: &'static str,
    options: Options,
    has_scores: bool,
}

fn methods() -> [Method; 8] {
    let method = |name, options, has_scores| Method { name, options, has_scores };
    [
        method("default", Options::new(), false),
        method("default with scores", Options::new(), true),
        method("uniform", Options::new().sampling(Sampling::Uniform), false),
        method("prosac", Options::new().sampling(Sampling::Prosac), true),
        method("neighbourhood", Options::new().sampling(Sampling::Neighbourhood), false),
        method("msac", Options::new().scoring(Scoring::Msac), false),
        method("count", Options::new().scoring(Scoring::Count), false),
        method("no local optimisation", Options::new().local_optimization(false), false),
    ]
}

/// Percent of successes, their median error in degrees, the median milliseconds, and percent of wrong answers.
fn measure(scenes: &[Scene], method: &Method, max_error: f64) -> [f64; 4] {
    let (options, mut errors, mut times) = (method.options.clone().max_error(max_error), Vec::new(), Vec::new());
    for (scene, seed) in scenes.iter().zip(0..) {
        let (problem, start) =
            (if method.has_scores { scene.problem().scores(&scene.scores) } else { scene.problem() }, Instant::now());
        let result = problem.estimate(&options.clone().seed(seed));
        times.push(start.elapsed().as_secs_f64() * 1e3);
        errors.extend(result.is_ok().then(|| scene.error(&result)));
    }
    let (successes, wrong): (Vec<_>, Vec<_>) = errors.into_iter().partition(|&error| error < SUCCESS);
    let percent = |count: usize| 100.0 * count as f64 / scenes.len() as f64;
    [percent(successes.len()), median(successes), median(times), percent(wrong.len())]
}

fn scenes(recipe: &Recipe) -> Vec<Scene> {
    (0..TRIALS).map(|seed| recipe.scene(seed)).collect()
}

fn main() -> Result<(), Box<dyn Error>> {
    only_as_benchmark();
    combinations();
    let mut table = "sweep,scene,value,method,success_percent,median_degrees,median_ms,wrong_percent\n".to_owned();
    for (sweep, label, values, at) in SWEEPS {
        let mut panels = Vec::new();
        for (kind, shape) in KINDS {
            let mut row = ["% success", "median error in degrees", "median ms"].map(|figure| Panel {
                title: format!("{kind}: {figure}"),
                x_label: label.to_owned(),
                x_ticks: values.iter().map(f64::to_string).collect(),
                log_y: figure != "% success",
                lines: vec![Vec::new(); methods().len()],
            });
            for (step, &value) in values.iter().enumerate() {
                let (recipe, max_error) = at(value);
                let scenes = scenes(&shape(recipe));
                for (line, method) in methods().iter().enumerate() {
                    let figures @ [success, error, time, wrong] = measure(&scenes, method, max_error);
                    row.iter_mut()
                        .zip(figures)
                        .for_each(|(panel, figure)| panel.lines[line].push((step as f64, figure)));
                    writeln!(
                        table,
                        "{sweep},{kind},{value},{},{success:.0},{error:.4},{time:.3},{wrong:.0}",
                        method.name
                    )?;
                }
            }
            panels.extend(row);
        }
        figure(&output_path(&format!("robustness-{sweep}.svg"))?, &methods().map(|method| method.name), 3, &panels)?;
        if sweep == "outliers" {
            panels.iter_mut().for_each(|panel| panel.lines.truncate(3));
            figure(&output_path("robustness.svg")?, &methods().map(|method| method.name)[..3], 3, &panels[..3])?;
        }
    }
    let path = output_path("robustness.csv")?;
    std::fs::write(&path, table)?;
    println!("\nThe sweeps are in {}, and their plots beside it.", path.display());
    Ok(())
}

fn combinations() {
    println!("% success / median error in degrees / median ms, for 80 right matches in 2,000:\n");
    println!(
        "| sampler | scorer | local optimisation | {} |\n|---|---|---|{}",
        KINDS.map(|(kind, _)| kind).join(" | "),
        "--:|".repeat(KINDS.len())
    );
    let all = KINDS.map(|(_, shape)| scenes(&shape(Recipe::new(2000, 80))));
    for sampling in [Sampling::Mixed, Sampling::Uniform, Sampling::Prosac, Sampling::Neighbourhood] {
        for (scoring, is_local) in [Scoring::Marginal, Scoring::Msac, Scoring::Count]
            .into_iter()
            .flat_map(|scoring| [(scoring, true), (scoring, false)])
        {
            let options = Options::new().sampling(sampling).scoring(scoring).local_optimization(is_local);
            let method = Method { name: "", options, has_scores: sampling == Sampling::Prosac };
            let cells = all
                .each_ref()
                .map(|scenes| measure(scenes, &method, 4.0))
                .map(|[success, error, time, _]| format!("{success:.0} / {error:.3} / {time:.0}"));
            println!("| {sampling} | {scoring} | {} | {} |", if is_local { "yes" } else { "no" }, cells.join(" | "));
        }
    }
}
