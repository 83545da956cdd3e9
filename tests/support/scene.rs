//! Simulated images of a known pose, with right and wrong matches.

use nalgebra::{Point2, Point3, Rotation3, Vector2, Vector3};
use ransac_pose::{Camera, Error, Estimate, Gravity, Pose, Problem, Projection, RigCamera};

use crate::random::Random;

/// Where the points lie.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Layout {
    /// All over the image, from 4 to 12 away.
    General,
    /// On a plane 8 away, tilted by this angle in radians.
    Planar(f64),
    /// In the middle third of the image, from 100 to 130 away.
    Distant,
    /// In five small groups.
    Clustered,
}

/// Turns a general recipe into one of a kind.
pub type Shape = fn(Recipe) -> Recipe;

/// The benchmarks' kinds of scene. The last has structured outliers: a moved object with half as many matches.
pub const KINDS: [(&str, Shape); 5] = [
    ("general", |recipe| recipe),
    ("planar", |recipe| Recipe { layout: Layout::Planar(0.7), ..recipe }),
    ("distant", |recipe| Recipe { layout: Layout::Distant, ..recipe }),
    ("clustered", |recipe| Recipe { layout: Layout::Clustered, ..recipe }),
    ("decoy", |recipe| Recipe { decoys: (recipe.right / 2).min(recipe.matches - recipe.right), ..recipe }),
];

/// What to simulate.
#[derive(Clone, Debug)]
pub struct Recipe {
    /// How many matches there are in all.
    pub matches: usize,
    /// How many show the true pose.
    pub right: usize,
    /// How many lie on a small rigid object that has moved. They get the best scores.
    pub decoys: usize,
    /// The standard deviation of each pixel coordinate.
    pub noise: f64,
    /// Where the points lie.
    pub layout: Layout,
    /// What sees them.
    pub camera: Camera,
}

impl Recipe {
    /// A general scene in an ordinary camera, with a pixel of noise.
    pub fn new(matches: usize, right: usize) -> Self {
        let camera = "PINHOLE 1280 960 1000 1000 640 480".parse().expect("a valid camera");
        Self { matches, right, decoys: 0, noise: 1.0, layout: Layout::General, camera }
    }

    /// The right matches come first, then the decoys: sorted rows are the harder case.
    pub fn scene(&self, seed: u64) -> Scene {
        let mut random = Random::new(seed);
        let truth = Pose::new(random.rotation(), random.vector() * 5.0);
        self.scene_from(truth, &mut random)
    }

    /// The same for a chosen pose.
    pub fn scene_from(&self, truth: Pose, random: &mut Random) -> Scene {
        let moved = Pose::new(Rotation3::new(random.vector().normalize() * 0.3), random.vector()) * truth;
        let clusters: Vec<_> = (0..5).map(|_| (self.anywhere(random, 0.8), random.uniform(4.0, 12.0))).collect();
        let heading = random.uniform(0.0, std::f64::consts::TAU);
        let place = |random: &mut Random, is_decoy: bool| loop {
            let (pixel, distance) = match self.layout {
                _ if is_decoy => (clusters[0].0 + random.vector().xy() * 40.0, clusters[0].1 + 0.3 * random.normal()),
                Layout::Distant => (self.anywhere(random, 0.33), random.uniform(100.0, 130.0)),
                Layout::Clustered => {
                    let (center, distance) = clusters[random.index(clusters.len())];
                    (center + random.vector().xy() * 30.0, distance + 0.2 * random.normal())
                }
                _ => (self.anywhere(random, 1.0), random.uniform(4.0, 12.0)),
            };
            let Some(ray) = self.camera.unproject(&pixel) else { continue };
            let distance = match self.layout {
                Layout::Planar(tilt) => 8.0 / (ray.z + tilt.tan() * (ray.x * heading.cos() + ray.y * heading.sin())),
                _ => distance,
            };
            if (0.5..200.0).contains(&distance) {
                break (pixel, Point3::from(ray.into_inner() * distance));
            }
        };
        let mut scene = Scene {
            truth,
            camera: self.camera.clone(),
            pixels: Vec::new(),
            points: Vec::new(),
            scores: Vec::new(),
            distance: 8.0,
        };
        for row in 0..self.matches {
            let (is_right, is_decoy) = (row < self.right, (self.right..self.right + self.decoys).contains(&row));
            let (pixel, point) = place(random, is_decoy);
            let pixel = if is_right || is_decoy { pixel } else { place(random, false).0 };
            scene.pixels.push((pixel + random.vector().xy() * self.noise).into());
            scene.points.push((if is_decoy { moved } else { truth }.inverse() * point).into());
            scene.scores.push(random.normal() + 1.5 * f64::from(is_right) + 6.0 * f64::from(is_decoy));
        }
        Scene { distance: if self.layout == Layout::Distant { 115.0 } else { 8.0 }, ..scene }
    }

    fn anywhere(&self, random: &mut Random, share: f64) -> Point2<f64> {
        let half = Vector2::new(f64::from(self.camera.width()), f64::from(self.camera.height())) / 2.0;
        half.map(|half| half * (1.0 + random.uniform(-share, share))).into()
    }
}

/// One simulated image.
#[derive(Clone, Debug)]
pub struct Scene {
    /// From the world to the camera.
    pub truth: Pose,
    /// What saw it.
    pub camera: Camera,
    /// A row for each match.
    pub pixels: Vec<[f64; 2]>,
    /// A row for each match.
    pub points: Vec<[f64; 3]>,
    /// Somewhat higher for the right matches, and far higher for the decoys.
    pub scores: Vec<f64>,
    /// From the camera to a typical point.
    pub distance: f64,
}

impl Scene {
    /// The matches, without their scores.
    pub fn problem(&self) -> Problem<'_> {
        Problem::new(&self.pixels, &self.points, &self.camera)
    }

    /// The larger of the rotation's error and the centre's over the distance, in degrees.
    pub fn degrees_off(&self, pose: &Pose) -> f64 {
        pose.angle_to(&self.truth).max((pose.center() - self.truth.center()).norm() / self.distance).to_degrees()
    }

    /// The same of a result, and infinite for a refusal.
    pub fn error(&self, result: &Result<Estimate, Error>) -> f64 {
        result.as_ref().map_or(f64::INFINITY, |estimate| self.degrees_off(&estimate.camera_from_world))
    }

    /// The world's z as the camera sees it, off by this many degrees.
    pub fn gravity(&self, degrees_off: f64) -> Gravity {
        let seen = self.truth.rotation * Vector3::z();
        Gravity::new(
            Rotation3::new(seen.cross(&Vector3::new(0.3, 0.5, 0.8)).normalize() * degrees_off.to_radians()) * seen,
            Vector3::z(),
        )
    }
}

/// Several simulated cameras on one rig.
pub struct RigScene {
    /// All the matches, and the rig's pose.
    pub all: Scene,
    /// Each row's camera.
    pub indices: Vec<usize>,
    /// Each camera, and its pose from the rig.
    pub cameras: Vec<(Camera, Pose)>,
}

impl RigScene {
    /// A camera for each recipe, facing anywhere, about `spread` from the rig's origin.
    pub fn new(recipes: &[Recipe], spread: f64, seed: u64) -> Self {
        let mut random = Random::new(seed);
        let mut rig = Self { all: Recipe::new(0, 0).scene(!seed), indices: Vec::new(), cameras: Vec::new() };
        for (index, recipe) in recipes.iter().enumerate() {
            let mount = Pose::new(random.rotation(), random.vector() * spread);
            let scene = recipe.scene_from(mount * rig.all.truth, &mut random);
            rig.all.pixels.extend(scene.pixels);
            rig.all.points.extend(scene.points);
            rig.indices.resize(rig.all.points.len(), index);
            rig.cameras.push((scene.camera, mount));
        }
        rig
    }

    /// Solves the rig's problem in any way.
    pub fn with_problem<T>(&self, solve: impl FnOnce(Problem<'_>) -> T) -> T {
        let cameras: Vec<_> = self.cameras.iter().map(|(camera, mount)| RigCamera::new(camera, *mount)).collect();
        solve(Problem::rig(&self.all.pixels, &self.all.points, &self.indices, &cameras))
    }
}
