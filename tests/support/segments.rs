//! Simulated edges, with right and wrong matches.

use nalgebra::{Point2, Point3, Vector3};
use ransac_pose::{Problem, Projection};

use crate::random::Random;
use crate::scene::{Recipe, Scene};

/// Which way the world's lines run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Directions {
    /// Four in five along an axis, as in a building.
    Building,
    /// All along x, but for so many of the right ones.
    ParallelBut(usize),
    /// All through one point.
    Concurrent,
}

/// One simulated image with points and lines.
#[derive(Clone, Debug)]
pub struct LineScene {
    /// The points, the camera and the pose.
    pub scene: Scene,
    /// Each shows some other stretch of its line than the world's segment.
    pub segments2d: Vec<[[f64; 2]; 2]>,
    /// The right ones come first.
    pub segments3d: Vec<[[f64; 3]; 2]>,
}

impl LineScene {
    /// The recipe's points and so many lines, with its noise. A wrong line is matched to another's image.
    pub fn new(recipe: &Recipe, (count, right): (usize, usize), directions: Directions, seed: u64) -> Self {
        let (scene, mut random) = (recipe.scene(seed), Random::new(!seed));
        let middles =
            Recipe { matches: 4 * count + 1, right: 0, ..recipe.clone() }.scene_from(scene.truth, &mut random).points;
        let (mut segments2d, mut segments3d) = (Vec::new(), Vec::new());
        for middle in middles[1..].iter().copied().map(Point3::from) {
            let along = match directions {
                Directions::Building if random.index(5) > 0 => Vector3::ith(random.index(3), 1.0),
                Directions::ParallelBut(few) if segments3d.len() >= few => Vector3::x(),
                Directions::Concurrent => (middle - Point3::from(middles[0])).normalize(),
                _ => random.vector().normalize(),
            };
            let ends = [-1.0, 1.0].map(|side| {
                let pixel = scene.camera.project(&(scene.truth * (middle + along * (side * random.uniform(0.3, 0.9)))));
                pixel.map(|pixel: Point2<f64>| (pixel + random.vector().xy() * recipe.noise).into())
            });
            if let ([Some(first), Some(second)], true) = (ends, segments3d.len() < count) {
                segments2d.push([first, second]);
                segments3d.push([-0.7, 0.7].map(|step| (middle + along * step).into()));
            }
        }
        segments2d[right..].rotate_left(usize::from(right < count));
        Self { scene, segments2d, segments3d }
    }

    /// The points and the lines.
    pub fn problem(&self) -> Problem<'_> {
        self.scene.problem().lines(&self.segments2d, &self.segments3d)
    }
}
