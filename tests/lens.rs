//! An unknown lens, and what the matches leave free of it.

use nalgebra::Point3;
use ransac_pose::{Camera, CameraModel, Options, Problem, Projection, Refusal};
use ransac_pose_workbench::lenses::every_model;
use ransac_pose_workbench::outcomes::refusal;
use ransac_pose_workbench::random::Random;
use ransac_pose_workbench::scene::{Layout, Recipe, Scene};

fn options() -> Options {
    Options::new().max_error(4.0).estimate_intrinsics(true)
}

fn focal_count(camera: &Camera) -> usize {
    camera.model().parameter_names().take_while(|name| name.starts_with('f')).count()
}

fn edited(camera: &Camera, edit: impl FnOnce(&mut [f64])) -> Camera {
    let mut params = camera.params().to_vec();
    edit(&mut params);
    Camera::new(camera.model(), camera.width(), camera.height(), &params).unwrap()
}

/// The scene for a caller who knows only the model and the principal point.
fn blind(scene: &Scene) -> Scene {
    let count = focal_count(&scene.camera);
    let camera = edited(&scene.camera, |params| {
        params[..count].fill(1536.0);
        // EUCM's last term cannot be zero.
        params[count + 2..].fill(f64::from(scene.camera.model() == CameraModel::Eucm) * 0.1);
    });
    Scene { camera, ..scene.clone() }
}

fn recipe(camera: &str, matches: usize, right: usize) -> Recipe {
    Recipe { camera: camera.parse().unwrap(), noise: 0.5, ..Recipe::new(matches, right) }
}

const BARREL: &str = "RADIAL 1280 960 1000 640 480 -0.25 0.07";
const ACTION: &str = "SIMPLE_DIVISION 1280 960 600 640 480 -0.4";
const STRETCHED: &str = "PINHOLE 1280 960 800 1200 640 480";
const FISHEYE: &str = "OPENCV_FISHEYE 1280 960 400 402 630 490 -0.02 0.004 0 0";
const FOV: &str = "FOV 1280 960 700 705 630 490 0.9";

#[test]
fn every_models_lens_is_found_from_its_principal_point() {
    for camera in every_model().into_iter().filter(|camera| focal_count(camera) > 0) {
        let scene = Recipe { camera: camera.clone(), noise: 0.5, ..Recipe::new(600, 240) }.scene(1);
        let result = blind(&scene).problem().estimate(&options());
        assert!(scene.error(&result) < 0.15, "{camera}: {}", scene.error(&result));
        // Different terms can give the same lens, so the two are compared by where they show the points.
        let found = result.unwrap().camera.unwrap();
        let miss = |&point: &[f64; 3]| {
            let seen = scene.truth * Point3::from(point);
            found.project(&seen).map_or(f64::INFINITY, |pixel| (pixel - camera.project(&seen).unwrap()).norm())
        };
        assert!(scene.points[..240].iter().map(miss).sum::<f64>() < 240.0, "{camera}: {found}");
    }
}

#[test]
fn a_tilted_wall_or_few_right_matches_are_enough() {
    // The first seed tilts the wall about an axis of the image, which fixes no aspect.
    for (camera, seed) in [BARREL, ACTION, STRETCHED, FISHEYE].into_iter().flat_map(|c| (1..5).map(move |s| (c, s))) {
        for recipe in [Recipe { layout: Layout::Planar(0.7), ..recipe(camera, 300, 200) }, recipe(camera, 600, 90)] {
            let scene = recipe.scene(seed);
            assert!(scene.error(&blind(&scene).problem().estimate(&options())) < 1.0, "{recipe:?} {seed}");
        }
    }
}

#[test]
fn the_given_values_do_not_matter() {
    for camera in [BARREL, STRETCHED, FISHEYE] {
        let scene = recipe(camera, 300, 150).scene(1);
        assert_eq!(
            scene.problem().estimate(&options()).unwrap(),
            blind(&scene).problem().estimate(&options()).unwrap()
        );
    }
}

#[test]
fn refinement_alone_and_a_handful_of_trusted_points_find_the_lens_too() {
    for (camera, seed) in [BARREL, ACTION, STRETCHED, FOV].into_iter().flat_map(|c| (0..5).map(move |s| (c, s))) {
        let (many, few) = (recipe(camera, 200, 150).scene(seed), recipe(camera, 7, 7).scene(seed));
        assert!(many.error(&blind(&many).problem().refine(many.truth, &options())) < 0.2, "{camera} {seed}");
        assert!(few.error(&blind(&few).problem().solve_pnp(&options())) < 1.5, "{camera} {seed}");
        assert!(few.error(&blind(&few).problem().estimate(&options())) < 1.5, "{camera} {seed}");
    }
}

#[test]
fn a_few_wrong_matches_off_a_wall_do_not_hold_the_focal_length() {
    let misled = (0..40).filter(|&seed| {
        let mut scene = Recipe { layout: Layout::Planar(0.3), noise: 0.3, ..recipe(BARREL, 94, 94) }.scene(seed);
        // These four fit a lens that is a tenth longer, from a tenth farther away.
        let (longer, mut random) = (edited(&scene.camera, |params| params[0] *= 1.1), Random::new(seed));
        for row in 0..4 {
            let seen = Point3::from(random.ray(0.25) * 16.0);
            scene.points[row] = (scene.truth.inverse() * seen).into();
            scene.pixels[row] = longer.project(&Point3::new(seen.x, seen.y, seen.z + 0.8)).unwrap().into();
        }
        scene.error(&blind(&scene).problem().estimate(&options())) > 2.0
    });
    let misled = misled.count();
    assert!(misled <= 2, "{misled}");
}

#[test]
fn a_wall_seen_head_on_fixes_no_focal_length() {
    for camera in [BARREL, ACTION, STRETCHED, FOV] {
        let walls = (0..20).map(|seed| Recipe { layout: Layout::Planar(0.0), ..recipe(camera, 200, 200) }.scene(seed));
        let reasons: Vec<_> = walls.map(|wall| refusal(blind(&wall).problem().estimate(&options()))).collect();
        let named = reasons.iter().filter(|&&reason| reason == Some(Refusal::FocalLengthFree)).count();
        assert!(reasons.iter().all(Option::is_some) && named >= 18, "{camera}: {reasons:?}");
    }
}

#[test]
fn wrong_matches_get_no_lens_within_the_calls_cap() {
    for (camera, count) in [BARREL, STRETCHED, FISHEYE].into_iter().flat_map(|c| [8, 30, 300].map(|n| (c, n))) {
        let result = blind(&recipe(camera, count, 0).scene(1)).problem().estimate(&options().max_iterations(3000));
        let Err(ransac_pose::Error::NoPose(refused)) = result else { panic!("{camera} {count}: {result:?}") };
        assert!(refused.best.is_none_or(|best| best.iterations <= 3000));
    }
}

#[test]
fn a_fisheyes_focal_length_takes_about_as_many_samples_as_a_pinholes() {
    let samples = |camera: &str| {
        let (scene, options) = (recipe(camera, 1000, 400).scene(1), Options::new().max_error(4.0).estimate_focal(true));
        let found = blind(&scene).problem().estimate(&options).unwrap();
        assert!(scene.degrees_off(&found.camera_from_world) < 0.1);
        found.iterations
    };
    assert!(samples("SIMPLE_FISHEYE 1280 960 350 640 480") <= 3 * samples("SIMPLE_PINHOLE 1280 960 1000 640 480"));
}

#[test]
fn five_points_on_a_plane_give_the_focal_length_and_four_if_they_are_trusted() {
    let options = Options::new().estimate_focal(true);
    for camera in ["SIMPLE_PINHOLE 1280 960 1000 640 480", "SIMPLE_FISHEYE 1280 960 500 640 480"] {
        let board = |count, seed| {
            Recipe { layout: Layout::Planar(0.7), noise: 0.1, ..recipe(camera, count, count) }.scene(seed)
        };
        let of_five = (0..50)
            .map(|seed| board(5, seed))
            .filter(|scene| scene.error(&blind(scene).problem().estimate(&options)) < 2.0);
        let of_four = (0..50)
            .map(|seed| board(4, seed))
            .filter(|scene| scene.error(&blind(scene).problem().solve_pnp(&options)) < 2.0);
        let counts = (of_five.count(), of_four.count());
        assert!(counts.0 >= 48 && counts.1 >= 42, "{camera}: {counts:?}");
    }
}

/// Corners that a person clicked. The answer is from least squares with many starts.
#[test]
fn a_badminton_court_gives_its_focal_length() {
    let pixels = [[257.4, 694.9], [1016.8, 694.9], [338.1, 505.7], [936.1, 510.7], [393.6, 397.2], [885.6, 402.2]];
    let points = [-6.705, 0.0, 6.705].map(|y| [[-3.05, y, 0.0], [3.05, y, 0.0]]);
    let camera: Camera = "SIMPLE_PINHOLE 1280 720 1000 640 360".parse().unwrap();
    let (problem, options) =
        (Problem::new(&pixels, points.as_flattened(), &camera), Options::new().estimate_focal(true));
    for found in [problem.estimate(&options).unwrap(), problem.solve_pnp(&options).unwrap()] {
        assert!((found.camera.unwrap().focal_length() - 2985.0).abs() < 10.0);
        assert!((found.camera_from_world.translation.z - 30.5).abs() < 0.1);
    }
}

#[test]
fn a_principal_point_that_trades_against_the_pose_is_named() {
    let known = Options::new().refine_principal_point(true);
    for seed in 0..20 {
        let wall = |tilt| Recipe { layout: Layout::Planar(tilt), ..Recipe::new(100, 100) }.scene(seed);
        for (scene, options) in [(wall(0.0), known.clone()), (wall(0.6), known.clone().estimate_focal(true))] {
            assert_eq!(refusal(scene.problem().estimate(&options)), Some(Refusal::PrincipalPointFree), "{seed}");
            assert_eq!(refusal(scene.problem().solve_pnp(&options)), Some(Refusal::PrincipalPointFree), "{seed}");
        }
        assert!(wall(0.6).error(&wall(0.6).problem().estimate(&known)) < 0.5, "{seed}");
    }
}

#[test]
fn terms_that_the_matches_cannot_fix_keep_their_values_or_stay_at_none() {
    for seed in 0..10 {
        // Within 60 pixels of the middle, this lens moves no point by a tenth of a pixel.
        let mut scene = Recipe { noise: 0.5, ..recipe("RADIAL 120 90 1000 60 45 -0.1 0.05", 60, 60) }.scene(seed);
        let refined = scene.problem().estimate(&Options::new().refine_distortion(true)).unwrap();
        assert_eq!(refined.camera.as_ref(), Some(&scene.camera), "{seed}");
        scene.camera = edited(&scene.camera, |params| params[3] = 0.2);
        assert_eq!(scene.problem().estimate(&options()).unwrap().camera.unwrap().params()[3..], [0.0, 0.0], "{seed}");
    }
}
