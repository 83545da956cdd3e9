//! Input as it really comes, and input that is hostile.

use nalgebra::{Matrix3, Point3, Rotation3, Vector3};
use proptest::prelude::*;
use ransac_pose::{
    Camera, Error, Gravity, InputError, Loss, MAX_MATCHES, Options, Pose, Problem, Projection, RigCamera, Sampling,
};
use ransac_pose_workbench::lenses::every_model;
use ransac_pose_workbench::random::{Random, seeded_cases};
use ransac_pose_workbench::scene::Recipe;

#[test]
fn moving_or_scaling_the_scene_changes_nothing() {
    for seed in 0..20 {
        let scene = Recipe::new(300, 120).scene(seed);
        let plain = scene.error(&scene.problem().estimate(&Options::new()));
        for (scale, offset) in [(1.0, 4e6), (1e-6, 0.0), (1e9, 0.0), (1e3, -6.4e9)] {
            let mut moved = scene.clone();
            moved.points.as_flattened_mut().iter_mut().for_each(|value| *value = *value * scale + offset);
            moved.truth.translation = scene.truth.translation * scale - scene.truth.rotation * Vector3::repeat(offset);
            moved.distance *= scale;
            assert!(
                (moved.error(&moved.problem().estimate(&Options::new())) - plain).abs() < 1e-3,
                "{seed} {scale} {offset}"
            );
        }
    }
}

#[test]
fn exact_matches_give_the_exact_pose_at_180_degrees_too() {
    for axis in [Vector3::x_axis(), Vector3::y_axis(), Vector3::z_axis()] {
        for matches in [4, 6, 100] {
            let truth = Pose::new(Rotation3::from_axis_angle(&axis, std::f64::consts::PI), Vector3::new(1.0, 2.0, 3.0));
            let scene = Recipe { noise: 0.0, ..Recipe::new(matches, matches) }.scene_from(truth, &mut Random::new(1));
            assert!(scene.error(&scene.problem().estimate(&Options::new())) < 1e-8);
        }
    }
}

#[test]
fn holes_wild_points_and_points_behind_are_outliers_in_their_places() {
    let mut scene = Recipe::new(200, 150).scene(1);
    (scene.points[0][1], scene.points[1][2], scene.pixels[2][0]) = (f64::NAN, f64::INFINITY, f64::NAN);
    scene.points[3] = (scene.truth.inverse() * -(scene.truth * Point3::from(scene.points[3]))).into();
    scene.points[4..10].iter_mut().flatten().for_each(|value| *value *= 1e12);
    let estimate = scene.problem().estimate(&Options::new()).unwrap();
    assert!(scene.degrees_off(&estimate.camera_from_world) < 0.1);
    assert_eq!(estimate.errors[..4], [f64::INFINITY; 4]);
    assert!(estimate.inliers[..150].iter().enumerate().all(|(row, &inlier)| inlier == (row >= 10)));
}

#[test]
fn right_matches_at_infinity_are_inliers() {
    let mut scene = Recipe::new(100, 80).scene(1);
    for point in &mut scene.points[..20] {
        *point = (scene.truth.inverse() * (scene.truth * Point3::from(*point) * 1e12)).into();
    }
    let result = scene.problem().estimate(&Options::new());
    assert!(scene.error(&result) < 0.1 && result.unwrap().inliers[..80].iter().all(|&inlier| inlier));
}

#[test]
fn bad_input_is_named() {
    let scene = Recipe::new(20, 20).scene(1);
    let message = |problem: Problem<'_>, options: Options| match problem.estimate(&options) {
        Err(Error::InvalidInput(error)) => error.to_string(),
        other => panic!("{other:?}"),
    };
    assert!(
        message(Problem::new(&scene.pixels[1..], &scene.points, &scene.camera), Options::new()).contains("19 rows")
    );
    assert!(message(scene.problem().scores(&[1.0]), Options::new()).starts_with("scores has 1 rows"));
    assert!(message(scene.problem(), Options::new().sampling(Sampling::Prosac)).starts_with("scores must be given"));
    for max_error in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(
            message(scene.problem(), Options::new().max_error(max_error)).starts_with("max_error must be positive")
        );
    }
    let many = vec![[0.0; 3]; MAX_MATCHES + 1];
    assert!(message(Problem::from_bearings(&many, &many), Options::new()).contains("more than the limit"));
}

#[test]
fn a_mix_of_pixels_and_normalized_coordinates_is_named() {
    let mut scene = Recipe::new(50, 40).scene(1);
    scene.pixels.iter_mut().for_each(|[u, v]| (*u, *v) = ((*u - 640.0) / 1000.0, (*v - 480.0) / 1000.0));
    assert_eq!(scene.problem().estimate(&Options::new()), Err(InputError::NormalizedPoints.into()));
    scene.pixels[49] = [-999.0; 2];
    assert_eq!(scene.problem().estimate(&Options::new()), Err(InputError::NormalizedPoints.into()));
    scene.camera = "SIMPLE_PINHOLE 0 0 1 0 0".parse().unwrap();
    assert!(matches!(
        scene.problem().estimate(&Options::new()),
        Err(Error::InvalidInput(InputError::PixelThreshold { .. }))
    ));
    assert!(scene.error(&scene.problem().estimate(&Options::new().max_error(0.004))) < 0.2);
}

fn hostile() -> impl Strategy<Value = f64> {
    let special = [
        0.0,
        -0.0,
        1.0,
        -1.0,
        1e-320,
        1e-200,
        1e-30,
        1e-9,
        1e12,
        1e38,
        -1e155,
        1e300,
        f64::MAX,
        f64::INFINITY,
        f64::NAN,
    ];
    prop_oneof![prop::sample::select(special.to_vec()), -100.0..100.0]
}

/// Usually the sound value, so that most cases get past the checks.
fn seldom_hostile(sound: f64) -> impl Strategy<Value = f64> {
    prop_oneof![5 => Just(sound), 1 => hostile()]
}

proptest! {
    #![proptest_config(seeded_cases(10_000))]

    #[test]
    fn nothing_panics_hangs_or_returns_nan(
        (seed, matches, model, mode) in (any::<u64>(), 0..70_usize, 0..20_usize, any::<u16>()),
        damage in prop::collection::vec((any::<prop::sample::Index>(), 0..7_usize, hostile()), 0..30),
        (scale, pixel_scale, focal, last_parameter) in (seldom_hostile(1.0), seldom_hostile(1.0), seldom_hostile(1.0), seldom_hostile(1.0)),
        (max_error, confidence, loss_scale, hint) in (seldom_hostile(4.0), seldom_hostile(0.99), seldom_hostile(1.0), seldom_hostile(1.0)),
    ) {
        let recipe = Recipe { camera: every_model().swap_remove(model), noise: (seed % 2) as f64, ..Recipe::new(matches, matches * 3 / 4) };
        let (mut scene, mut weights) = (recipe.scene(seed), vec![1.0; matches]);
        scene.points.as_flattened_mut().iter_mut().for_each(|value| *value *= scale);
        scene.pixels.as_flattened_mut().iter_mut().for_each(|value| *value *= pixel_scale);
        for (row, column, value) in damage.into_iter().filter(|_| matches > 0) {
            match (row.index(matches), column) {
                (row, 0..2) => scene.pixels[row][column] = value,
                (row, 2..5) => scene.points[row][column - 2] = value,
                (row, 5) => scene.scores[row] = value,
                (row, _) => weights[row] = value.abs(),
            }
        }
        let mut params = scene.camera.params().to_vec();
        params[0] *= focal;
        *params.last_mut().unwrap() *= last_parameter;
        let Ok(camera) = Camera::new(scene.camera.model(), 0, 0, &params) else { return Ok(()) };

        let has = |bit: u16| mode >> bit & 1 == 1;
        let mounts = [0.0, hint].map(|x| RigCamera::new(&camera as &dyn Projection, Pose::new(Rotation3::identity(), Vector3::x() * x)));
        let indices: Vec<_> = (0..matches).map(|row| row % 2).collect();
        let mut problem = if has(0) && has(1) { Problem::rig(&scene.pixels, &scene.points, &indices, &mounts) } else { Problem::new(&scene.pixels, &scene.points, &camera) };
        let guess = Pose::new(scene.truth.rotation, scene.truth.translation * hint);
        problem = if has(2) { problem.scores(&scene.scores) } else { problem };
        problem = if has(3) { problem.weights(&weights) } else { problem };
        problem = if has(4) { problem.gravity(Gravity::new(scene.truth.rotation * Vector3::z() * hint, Vector3::z()).fixed(has(5))) } else { problem };
        problem = if has(6) && has(5) { problem.position_prior(guess.center(), Matrix3::identity() * loss_scale) } else { problem };
        problem = if has(7) { problem.initial_pose(guess) } else { problem };
        let options = Options::new().max_error(max_error).confidence(confidence).max_iterations(300).seed(seed)
            .estimate_focal(has(8) && !has(0))
            .refine_distortion(has(9) && has(10) && !has(0))
            .sampling(if has(11) { Sampling::Neighbourhood } else { Sampling::Mixed })
            .loss([Loss::Cauchy, Loss::Huber, Loss::Squared, Loss::Truncated][usize::from(mode >> 14)]);
        let options = if has(12) { options.loss_scale(loss_scale) } else { options };

        let estimate = match if has(13) && has(7) { problem.refine(guess, &options) } else { problem.estimate(&options) } {
            Ok(estimate) => Some(estimate),
            Err(Error::NoPose(refused)) => refused.best.map(|best| *best),
            Err(_) => None,
        };
        if let Some(estimate) = estimate {
            prop_assert!(estimate.camera_from_world.is_rigid() && estimate.alternative.is_none_or(|other| other.is_rigid()));
            prop_assert!(estimate.covariance.iter().all(|value| value.is_finite()) && estimate.log10_false_alarms.is_finite());
            prop_assert_eq!(estimate.errors.len(), matches);
            prop_assert!(estimate.errors.iter().zip(&estimate.inliers).all(|(&error, &inlier)| error >= 0.0 && inlier == (error <= max_error)));
        }
    }
}
