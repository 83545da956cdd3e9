//! Writes the benchmarks' simulated scenes as folders that `ransac-pose localize` and benches/compare.py read.
//!
//!     cargo run --release --example simulate -- FOLDER

use std::error::Error;
use std::fmt::Write;
use std::fs;
use std::path::PathBuf;

use ransac_pose_workbench::scene::{KINDS, Recipe};

const QUERIES: u64 = 20;

fn main() -> Result<(), Box<dyn Error>> {
    let root = PathBuf::from(std::env::args_os().nth(1).ok_or("name a folder to write to")?);
    for (kind, shape) in KINDS {
        let (folder, mut queries, mut truths) = (root.join(kind), String::new(), String::new());
        fs::create_dir_all(&folder)?;
        for seed in 0..QUERIES {
            // From 60% of right matches down to 7%.
            let scene = shape(Recipe::new(1000, (600.0 * 0.89_f64.powi(seed as i32)) as usize)).scene(seed);
            let mut table = "u,v,x,y,z,score\n".to_owned();
            for (([u, v], [x, y, z]), score) in scene.pixels.iter().zip(&scene.points).zip(&scene.scores) {
                writeln!(table, "{u:.3},{v:.3},{x:.6},{y:.6},{z:.6},{score:.3}")?;
            }
            fs::write(folder.join(format!("{seed:02}.csv")), table)?;
            let (q, t) = (scene.truth.quaternion(), scene.truth.translation);
            writeln!(queries, "{seed:02} {}", scene.camera)?;
            writeln!(truths, "{seed:02} {} {} {} {} {} {} {}", q.w, q.i, q.j, q.k, t.x, t.y, t.z)?;
        }
        fs::write(folder.join("queries.txt"), queries)?;
        fs::write(folder.join("truth.txt"), truths)?;
        println!("{}", folder.display());
    }
    Ok(())
}
