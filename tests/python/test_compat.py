"""The compat calls beside the libraries that they stand in for."""

import cv2
import numpy as np
import poselib
import pycolmap
import pytest
import ransac_pose as rp
from conftest import PINHOLE, is_near, simulate

COLMAP_CALLS = [pycolmap.estimate_and_refine_absolute_pose, rp.compat.pycolmap.estimate_and_refine_absolute_pose]
POSELIB_CALLS = [poselib.estimate_absolute_pose, rp.compat.poselib.estimate_absolute_pose]
OPENCV_CALLS = [cv2.solvePnPRansac, rp.compat.opencv.solvePnPRansac]
K = np.array([[1000.0, 0, 640], [0, 1000, 480], [0, 0, 1]])


def form(values):
    return [(type(value), getattr(value, "shape", None), getattr(value, "dtype", None)) for value in values]


@pytest.mark.parametrize("as_object", [False, True])
@pytest.mark.parametrize("refinement", [{}, {"refine_focal_length": True, "refine_extra_params": True}])
def test_hlocs_call(as_object, refinement):
    scene = simulate(camera=rp.Camera("SIMPLE_RADIAL", 1280, 960, [1000, 640, 480, -0.05]))
    options = {"estimation_options": {"ransac": {"max_error": 4}}, "refinement_options": refinement}
    if as_object:
        kinds = pycolmap.AbsolutePoseEstimationOptions, pycolmap.AbsolutePoseRefinementOptions
        options = {name: kind(value) for (name, value), kind in zip(options.items(), kinds, strict=True)}
    theirs, ours = (
        call(scene.pixels, scene.points, pycolmap.Camera(**scene.camera.todict()), **options, return_covariance=True)
        for call in COLMAP_CALLS
    )
    assert list(ours) == list(theirs) and form(ours.values()) == form(theirs.values())
    assert np.abs(ours["cam_from_world"].matrix() - theirs["cam_from_world"].matrix()).max() < 3e-3
    assert np.array_equal(ours["inlier_mask"], theirs["inlier_mask"]) and ours["num_inliers"] == theirs["num_inliers"]
    assert np.allclose(np.linalg.eigvals(np.linalg.solve(theirs["covariance"], ours["covariance"])), 1, atol=0.05)


@pytest.mark.parametrize(("estimate", "refine", "start"), [(True, False, 1500), (True, True, 600), (False, True, 1004)])
def test_the_focal_length_is_written_into_the_camera(scene, estimate, refine, start):
    for call in COLMAP_CALLS:
        camera = pycolmap.Camera(model="SIMPLE_PINHOLE", width=1280, height=960, params=[start, 640, 480])
        call(scene.pixels, scene.points, camera, {"estimate_focal_length": estimate}, {"refine_focal_length": refine})
        assert abs(camera.focal_length - 1000) < (2 if refine else 20)


def test_a_position_prior_pulls_the_same_way(scene):
    center = scene.truth.center + np.array([0.01, 0, 0])
    prior = {
        "use_position_prior": True,
        "position_prior_in_world": center,
        "position_prior_covariance": 1e-10 * np.eye(3),
    }
    for call in COLMAP_CALLS:
        found = call(scene.pixels, scene.points, pycolmap.Camera(**PINHOLE.todict()), {}, prior)
        assert np.linalg.norm(found["cam_from_world"].inverse().translation - center) < 1e-3


def test_poselibs_call(scene):
    start = poselib.CameraPose()
    start.Rt = scene.truth.matrix
    for camera in [PINHOLE.todict(), poselib.Camera("PINHOLE", PINHOLE.params, 1280, 960)]:
        for options in [
            ({"max_reproj_error": 4.0},),
            ({"progressive_sampling": True, "seed": 3}, {"loss_type": "HUBER"}, start),
            (poselib.RansacOptions(), poselib.BundleOptions()),
        ]:
            (theirs, their_info), (ours, info) = (call(*scene.args[:2], camera, *options) for call in POSELIB_CALLS)
            assert type(ours) is type(theirs) and np.abs(ours.Rt - theirs.Rt).max() < 3e-3
            assert list(info) == list(their_info) and form(info.values()) == form(their_info.values())
            assert (info["inliers"], info["inlier_ratio"]) == (their_info["inliers"], their_info["inlier_ratio"])
            assert info["model_score"] == pytest.approx(their_info["model_score"], rel=0.02)


def test_opencvs_call():
    dist = np.array([-0.2, 0.05, 0.001, 0.002, 0.0])
    scene = simulate(right=220, camera=rp.Camera.from_opencv(K, dist, 1280, 960))
    points, pixels = scene.points[:, None].astype(np.float32), scene.pixels[:, None].astype(np.float32)
    guess = {"rvec": scene.truth.rvec, "tvec": scene.truth.t.copy(), "useExtrinsicGuess": True}
    for options in [{}, {"reprojectionError": 4, "iterationsCount": 500, "flags": cv2.SOLVEPNP_AP3P}, guess]:
        theirs, ours = (call(points, pixels, K, dist, **options) for call in OPENCV_CALLS)
        assert form(ours[:3]) == form(theirs[:3]) and (ours[3].dtype, ours[3].shape[1]) == (theirs[3].dtype, 1)
        assert is_near(cv2.Rodrigues(ours[1])[0], ours[2], scene.truth)
        # OpenCV's default final solver can end far off.
        assert "flags" not in options or np.abs(ours[2] - theirs[2]).max() < 0.01
        assert set(theirs[3].ravel()) <= set(ours[3].ravel())
    theirs, ours = (call(points, pixels, K.copy(), dist, params=cv2.UsacParams()) for call in OPENCV_CALLS)
    assert form(ours[:4]) == form(theirs[:4]) and np.array_equal(ours[1], K)


def test_each_reports_failure_in_its_own_way():
    pixels, points, _ = simulate(30, 0).args
    assert [call(pixels[:2], points[:2], pycolmap.Camera(**PINHOLE.todict())) for call in COLMAP_CALLS] == [None, None]
    theirs, ours = (call(pixels[:2], points[:2], PINHOLE.todict()) for call in POSELIB_CALLS)
    assert np.array_equal(ours[0].Rt, theirs[0].Rt) and ours[1] == theirs[1]
    theirs, ours = (call(points, pixels, K, None, reprojectionError=1) for call in OPENCV_CALLS)
    assert form(ours) == form(theirs) and (ours[0], ours[3]) == (False, None)


def test_an_option_that_cannot_be_honoured_is_not_dropped_silently(scene):
    pixels, points, camera = scene.args
    ratio = pycolmap.AbsolutePoseEstimationOptions(ransac={"min_inlier_ratio": 0.01})
    for name, call in {
        "min_inlier_ratio": lambda: COLMAP_CALLS[1](pixels, points, camera, ratio),
        "gradient_tolerance": lambda: COLMAP_CALLS[1](pixels, points, camera, {}, {"gradient_tolerance": 1e-6}),
        "max_reprojection": lambda: POSELIB_CALLS[1](pixels, points, camera, {"max_reprojection": 4}),
        "loss_type": lambda: POSELIB_CALLS[1](pixels, points, camera, {}, {"loss_type": "TRUNCATED_LE_ZACH"}),
        "flags": lambda: OPENCV_CALLS[1](points, pixels, K, None, flags=cv2.SOLVEPNP_IPPE),
    }.items():
        with pytest.warns(rp.compat.IgnoredOptionWarning, match=name) as caught:
            call()
        assert caught[0].filename == __file__


def test_opencvs_guess_is_refined_in_place():
    scene = simulate(right=300)
    for call in OPENCV_CALLS:
        rvec, tvec = scene.truth.rvec[:, None] + 0.01, scene.truth.t[:, None].copy()
        result = call(scene.points, scene.pixels, K, None, rvec, tvec, True)
        assert np.array_equal(rvec, result[1]) and np.abs(rvec.ravel() - scene.truth.rvec).max() < 1e-3


def test_a_wall_keeps_its_pose_where_the_focal_length_cannot_be_refined(scene):
    rays = PINHOLE.unproject(scene.pixels)
    wall = 8 * rays / rays[:, 2:] + np.random.default_rng(0).normal(0, 0.004, (300, 3)) * [1, 1, 0]
    camera = pycolmap.Camera(**PINHOLE.todict())
    with pytest.warns(rp.compat.IgnoredOptionWarning, match="focal length free"):
        assert COLMAP_CALLS[1](scene.pixels, wall, camera, {}, {"refine_focal_length": True})["num_inliers"] == 300
    assert camera.focal_length_x == 1000
