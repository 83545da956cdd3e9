//! Cameras of every kind. The Python tests compare the same ones with pycolmap and OpenCV.

use nalgebra::{Matrix3, Point2, Point3, Unit, Vector3};
use ransac_pose::{Camera, CameraModel, Options, Problem, Projection};
use ransac_pose_workbench::lenses::every_model;
use ransac_pose_workbench::random::Random;
use ransac_pose_workbench::scene::Recipe;

/// Hides that a camera is built in, so that the defaults of the trait run.
struct Custom(Camera);

impl Projection for Custom {
    fn project(&self, point: &Point3<f64>) -> Option<Point2<f64>> {
        self.0.project(point)
    }

    fn unproject(&self, pixel: &Point2<f64>) -> Option<Unit<Vector3<f64>>> {
        self.0.unproject(pixel)
    }
}

#[test]
fn projection_undoes_unprojection_and_jacobians_match_differences() {
    assert!(every_model().iter().map(Camera::model).eq(CameraModel::ALL.iter().copied()));
    for camera in every_model() {
        let shares = [0.001, 0.2, 0.5, 0.77, 0.999];
        for (across, down) in shares.into_iter().flat_map(|across| shares.map(|down| (across, down))) {
            let pixel = Point2::new(across * f64::from(camera.width()), down * f64::from(camera.height()));
            let point =
                Point3::from(camera.unproject(&pixel).unwrap_or_else(|| panic!("{camera} {pixel}")).into_inner() * 3.0);
            assert!((camera.project(&point).unwrap() - pixel).norm() < 1e-8, "{camera} {pixel}");
            let (analytic, numeric) =
                (camera.jacobian(&point).unwrap(), Custom(camera.clone()).jacobian(&point).unwrap());
            assert!((analytic - numeric).norm() < 1e-5 * analytic.norm(), "{camera} {pixel}");
        }
        assert_eq!(camera.to_string().parse(), Ok(camera));
    }
}

#[test]
fn every_model_gives_a_pose_among_60_percent_outliers_with_all_its_right_matches() {
    for (camera, seed) in every_model().into_iter().flat_map(|camera| (0..5).map(move |seed| (camera.clone(), seed))) {
        let scene = Recipe { camera, noise: 0.5, ..Recipe::new(500, 200) }.scene(seed);
        let result = scene.problem().estimate(&Options::new().max_error(4.0));
        assert!(scene.error(&result) < 0.05, "{}", scene.camera);
        // At a panorama's pole, a tiny angle is many pixels.
        let is_at_pole = |row: usize| {
            scene.camera.model() == CameraModel::Equirectangular && (scene.pixels[row][1] - 1000.0).abs() > 980.0
        };
        assert!((0..200).all(|row| result.as_ref().unwrap().inliers[row] || is_at_pole(row)), "{}", scene.camera);
    }
}

#[test]
fn a_custom_projection_gives_the_same_pose() {
    for camera in every_model() {
        let scene = Recipe { camera, ..Recipe::new(200, 100) }.scene(1);
        let custom = Problem::new(&scene.pixels, &scene.points, &Custom(scene.camera.clone()))
            .estimate(&Options::new())
            .unwrap();
        let built_in = scene.problem().estimate(&Options::new()).unwrap();
        assert!(custom.camera_from_world.angle_to(&built_in.camera_from_world) < 1e-4, "{}", scene.camera);
    }
}

#[test]
fn bearings_all_around_give_a_pose_and_errors_in_radians() {
    let (mut random, mut scene) = (Random::new(1), Recipe::new(0, 0).scene(1));
    let seen: Vec<_> = (0..300).map(|_| random.vector() * 5.0).collect();
    scene.points = seen.iter().map(|&point| (scene.truth.inverse() * Point3::from(point)).into()).collect();
    let bearing = |(row, point): (usize, &Vector3<f64>)| {
        (point.normalize() + random.vector() * if row < 100 { 1e-3 } else { 9.0 }).into()
    };
    let bearings: Vec<[f64; 3]> = seen.iter().enumerate().map(bearing).collect();
    let estimate = Problem::from_bearings(&bearings, &scene.points).estimate(&Options::new().max_error(0.005)).unwrap();
    assert!(scene.degrees_off(&estimate.camera_from_world) < 0.05);
    for ((bearing, point), error) in bearings.iter().zip(&scene.points).zip(estimate.errors) {
        assert!(
            ((estimate.camera_from_world * Point3::from(*point)).coords.angle(&Vector3::from(*bearing)) - error).abs()
                < 1e-9
        );
    }
}

#[test]
fn a_point_that_distortion_folds_into_the_image_is_no_inlier() {
    let camera: Camera = "SIMPLE_RADIAL 1280 960 1000 640 480 -0.12".parse().unwrap();
    let mut scene = Recipe { camera, ..Recipe::new(100, 100) }.scene(1);
    let far_out = 2.7;
    scene.points[0] = (scene.truth.inverse() * Point3::new(far_out, 0.0, 1.0)).into();
    scene.pixels[0] = [640.0 + 1000.0 * far_out * (1.0 - 0.12 * far_out * far_out), 480.0];
    scene.pixels[1] = [5000.0, 480.0];
    let estimate = scene.problem().estimate(&Options::new()).unwrap();
    assert_eq!((&estimate.errors[..2], estimate.num_inliers()), (&[f64::INFINITY; 2][..], 98));
}

#[test]
fn bad_cameras_are_refused_by_name() {
    let message = |line: &str| line.parse::<Camera>().unwrap_err().to_string();
    assert!(message("PINHOLE 640 480 0 500 320 240").contains("focal length must be positive"));
    assert!(message("PINHOLE 640 480 500 320 240").contains("fx fy cx cy"));
    assert!(message("PINHOL 640 480 500 500 320 240").contains("one of SIMPLE_PINHOLE"));
    let matrix = Matrix3::new(500.0, 0.0, 320.0, 0.0, 500.0, 240.0, 0.0, 0.0, 1.0);
    assert!(Camera::from_opencv(&matrix.transpose(), &[]).unwrap_err().to_string().contains("not transposed"));
    assert!(Camera::from_opencv(&matrix, &[0.0; 3]).unwrap_err().to_string().contains("4, 5, 8, 12 or 14"));
}
