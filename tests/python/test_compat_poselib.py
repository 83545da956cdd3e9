"""The stand-in for PoseLib beside the real one."""

import numpy as np
import poselib
import pytest
import ransac_pose as rp
from compat_scenes import MOUNTS, form, is_right, nudged, rig
from conftest import PINHOLE, simulate
from ransac_pose.compat import poselib as stand_in

pytestmark = pytest.mark.filterwarnings("error::ransac_pose.compat.IgnoredOptionWarning")

LIBRARIES = poselib, stand_in
CAMERA = PINHOLE.todict()


def camera_pose(pose):
    theirs = poselib.CameraPose()
    theirs.Rt = pose.matrix
    return theirs


def lines_of(scene, count=30, right=24, noise=0.1):
    ends = simulate(2 * count, 2 * right, noise, seed=1, truth=scene.truth)
    return ends.pixels[::2], ends.pixels[1::2], ends.points[::2], ends.points[1::2]


def assert_same(name, *arguments, tolerance=3e-3, **keywords):
    theirs, ours = (getattr(library, name)(*arguments, **keywords) for library in LIBRARIES)
    assert form(ours) == form(theirs) and np.abs(ours[0].Rt - theirs[0].Rt).max() < tolerance
    for key in ours[1].keys() & {"inliers", "inliers_lines", "num_inliers", "inlier_ratio"}:
        assert ours[1][key] == theirs[1][key], key
    for key, share in {"model_score": 0.05, "initial_cost": 1e-6, "cost": 0.01}.items():
        assert key not in theirs[1] or ours[1][key] == pytest.approx(theirs[1][key], rel=share), key


@pytest.mark.parametrize("points", [0, 2, 40])
@pytest.mark.parametrize("options", [{}, {"max_reproj_error": 2.0, "max_epipolar_error": 6.0}], ids=str)
def test_points_and_lines(points, options):
    scene = simulate(points, points - points // 4, noise=0.1)
    lines = lines_of(scene)
    # They are inliers or not by the lines' own threshold.
    lines[0][:3] += 3
    assert_same("estimate_absolute_pose_pnpl", scene.pixels, scene.points, *lines, CAMERA, options, tolerance=0.02)


def test_points_and_no_lines(scene):
    assert_same("estimate_absolute_pose_pnpl", scene.pixels, scene.points, *lines_of(scene, 0, 0), camera_dict=CAMERA)


def test_a_rig_with_a_camera_that_sees_nothing():
    scene, mounts = rig(), list(map(camera_pose, MOUNTS))
    scene.pixels[1], scene.points[1] = np.empty((0, 2)), np.empty((0, 3))
    assert_same("estimate_generalized_absolute_pose", scene.pixels, scene.points, mounts, camera_dicts=[CAMERA] * 3)


@pytest.mark.parametrize("loss", ["TRIVIAL", "CAUCHY", "HUBER", "truncated", None])
def test_each_refinement_minimizes_poselibs_loss(loss):
    options = {"loss_type": loss, "loss_scale": 4.0} if loss else {}
    right = 40 if loss == "TRIVIAL" else 36
    scene, views = simulate(40, right, noise=1), rig(40, right)
    start, mounts = camera_pose(nudged(scene.truth, 0.001)), list(map(camera_pose, MOUNTS))
    assert_same("refine_absolute_pose", scene.pixels, scene.points, start, CAMERA, options, tolerance=3e-4)
    of_rig = views.pixels, views.points, start, mounts, [CAMERA] * 3, options
    assert_same("refine_generalized_absolute_pose", *of_rig, tolerance=3e-4)
    lines = lines_of(scene, 40, right, noise=1)
    assert_same("refine_absolute_pose_pnpl", scene.pixels, scene.points, *lines, start, CAMERA, options)


@pytest.mark.parametrize(("of_points", "of_lines"), [("CAUCHY", "HUBER"), ("HUBER", "TRUNCATED"), ("CAUCHY", "CAUCHY")])
def test_lines_with_a_loss_of_their_own(of_points, of_lines):
    scene = simulate(40, 36, noise=1)
    scene.points[0] = 2 * scene.truth.center - scene.points[0]  # Behind the camera.
    losses = {"loss_type": of_points, "loss_scale": 2.0}, {"loss_type": of_lines, "loss_scale": 5.0}
    matches, start = (scene.pixels, scene.points, *lines_of(scene, noise=1)), camera_pose(nudged(scene.truth, 0.001))
    assert_same("refine_absolute_pose_pnpl", *matches, start, CAMERA, *losses, tolerance=3e-4)


def test_p3p_gives_poselibs_poses():
    for seed in range(20):
        scene = simulate(3, 3, seed=seed)
        theirs, ours = (library.p3p(PINHOLE.unproject(scene.pixels), scene.points) for library in LIBRARIES)
        assert form(ours) == form(theirs)
        assert all(any(np.allclose(mine.Rt, real.Rt, atol=1e-6) for mine in ours) for real in theirs)


@pytest.mark.parametrize(
    "camera",
    [{"model": "PINHOLE", "params": CAMERA["params"]}, CAMERA | {"width": -1, "height": -1}],
    ids=["no size", "a size of -1"],
)
def test_a_cameras_dict(scene, camera):
    assert_same("estimate_absolute_pose", scene.pixels, scene.points, camera)


def test_settings_that_only_choose_a_method(scene):
    ransac = {"dyn_num_trials_mult": 1.0, "max_prosac_iterations": 50, "min_iterations": 10, "max_epipolar_error": 2.0}
    bundle = {"initial_lambda": 0.1, "max_iterations": 500}
    assert_same("estimate_absolute_pose", scene.pixels, scene.points, CAMERA, ransac, bundle)


def test_nested_options_mean_what_the_released_ones_do():
    scene, ransac, bundle = simulate(noise=2), {"seed": 3, "min_iterations": 700}, {"loss_type": "HUBER"}
    matches, start = (scene.pixels, scene.points, CAMERA), camera_pose(nudged(scene.truth))
    nested = {"ransac": ransac, "bundle": bundle, "max_error": 3.0}
    pose, info = stand_in.estimate_absolute_pose(*matches, ransac | {"max_reproj_error": 3.0}, bundle, start)
    assert info["iterations"] >= 700 and info["num_inliers"] < 130
    for image, nested_info in [
        stand_in.estimate_absolute_pose(*matches, nested, start),
        stand_in.estimate_absolute_pose(*matches, opt=nested, initial_pose=start),
    ]:
        assert isinstance(image, poselib.CameraPose) and nested_info == info
        assert np.array_equal(image.Rt, pose.Rt) and np.array_equal(image.pose.Rt, pose.Rt)
        assert (image.camera.params, image.camera.width) == (CAMERA["params"], 1280)


def test_nested_options_for_lines_and_a_rig(scene):
    lines, views = lines_of(scene), rig()
    lines[0][:3] += 3
    for name, arguments in [
        ("estimate_absolute_pose_pnpl", (scene.pixels, scene.points, *lines, CAMERA)),
        ("estimate_generalized_absolute_pose", (views.pixels, views.points, MOUNTS, [CAMERA] * 3)),
    ]:
        released, nested = (
            getattr(stand_in, name)(*arguments, options)[1]
            for options in ({"max_reproj_error": 1.0, "max_epipolar_error": 6.0}, {"max_errors": [1.0, 6.0]})
        )
        assert nested == released


def test_nested_options_can_ask_for_the_focal_length(scene):
    camera = rp.Camera("SIMPLE_PINHOLE", 1280, 960, [600, 640, 480]).todict()
    image, _ = stand_in.estimate_absolute_pose(scene.pixels, scene.points, camera, {"estimate_focal_length": True})
    assert abs(image.camera.focal() - 1000) < 2 and is_right(image.pose.Rt, scene.truth)
