"""The stand-in for pycolmap beside the real one."""

from contextlib import nullcontext

import numpy as np
import pycolmap
import pytest
import ransac_pose as rp
from compat_scenes import MOUNTS, form, is_right, nudged, rig
from conftest import PINHOLE, simulate
from ransac_pose.compat import IgnoredOptionWarning
from ransac_pose.compat import pycolmap as stand_in

pytestmark = pytest.mark.filterwarnings("error::ransac_pose.compat.IgnoredOptionWarning")

LIBRARIES = pycolmap, stand_in
CAMERA = PINHOLE.todict()
RIGIDS = [pycolmap.Rigid3d(mount.matrix) for mount in MOUNTS]
RADIAL = rp.Camera("SIMPLE_RADIAL", 1280, 960, [1000, 640, 480, -0.05])
FREE = {"refine_focal_length": True, "refine_extra_params": True}


def matrix_of(result):
    return next(iter(result.values())).matrix()


def start_of(scene):
    return pycolmap.Rigid3d(nudged(scene.truth).matrix)


def assert_same(ours, theirs, tolerance):
    assert form(ours) == form(theirs) and np.abs(matrix_of(ours) - matrix_of(theirs)).max() < tolerance
    assert all(np.array_equal(ours[key], theirs[key]) for key in ours.keys() & {"num_inliers", "inlier_mask"})
    if "covariance" in ours:
        assert np.allclose(np.linalg.eigvals(np.linalg.solve(theirs["covariance"], ours["covariance"])), 1, atol=0.1)


def prior_of(scene, deviation, offset=0.02):
    center, covariance = scene.truth.center + offset, np.diag([1, 2, 4]) * deviation**2
    return {"use_position_prior": True, "position_prior_in_world": center, "position_prior_covariance": covariance}


def test_estimation_alone(scene):
    theirs, ours = (library.estimate_absolute_pose(scene.pixels, scene.points, CAMERA) for library in LIBRARIES)
    assert_same(ours, theirs, 0.02)


@pytest.mark.parametrize("options", [{}, {"loss_function_scale": 5.0}, {"refine_extra_params": True}, FREE], ids=str)
def test_refinement_is_cauchys_loss_over_the_mask(options):
    scene, cameras = simulate(100, 80, noise=2, camera=RADIAL), [pycolmap.Camera(**RADIAL.todict()) for _ in "12"]
    # It leaves out some right matches, and keeps some wrong ones.
    mask = np.arange(100) % 3 > 0
    theirs, ours = (
        library.refine_absolute_pose(start_of(scene), scene.pixels, scene.points, mask, camera, options, True)
        for library, camera in zip(LIBRARIES, cameras, strict=True)
    )
    assert_same(ours, theirs, 3e-3)
    assert np.allclose(cameras[0].params, cameras[1].params, rtol=1e-3, atol=2e-3)


def test_an_empty_mask_keeps_the_pose(scene):
    arguments = start_of(scene), scene.pixels, scene.points, np.zeros(300, bool), CAMERA
    theirs, ours = (library.refine_absolute_pose(*arguments) for library in LIBRARIES)
    assert_same(ours, theirs, 1e-12)


@pytest.mark.parametrize("is_nested", [False, True])
def test_a_threshold_at_its_classs_default_counts(is_nested):
    scene, ransac = simulate(100, 100), pycolmap.RANSACOptions(max_error=4)
    scene.pixels[80:, 0] += np.resize([8, -8], 20)
    options = pycolmap.AbsolutePoseEstimationOptions(ransac=ransac) if is_nested else {"ransac": ransac}
    for library in LIBRARIES:
        assert library.estimate_absolute_pose(scene.pixels, scene.points, CAMERA, options)["num_inliers"] == 80
        assert library.estimate_absolute_pose(scene.pixels, scene.points, CAMERA)["num_inliers"] == 100


@pytest.mark.parametrize(("model", "extra"), [("PINHOLE", []), ("OPENCV", [-0.02, 0, 0, 0])])
@pytest.mark.parametrize(("finds", "start"), [(True, [700, 700]), (False, [955, 1045])])
def test_fx_and_fy_are_estimated_apart(model, extra, finds, start):
    scene = simulate(right=220, camera=rp.Camera(model, 1280, 960, [950, 1050, 640, 480, *extra]))
    for library in LIBRARIES:
        camera = pycolmap.Camera(model=model, width=1280, height=960, params=[*start, 640, 480, *extra])
        options = {"estimate_focal_length": finds}, {"refine_focal_length": True}
        found = library.estimate_and_refine_absolute_pose(scene.pixels, scene.points, camera, *options)
        assert np.allclose(camera.params[:2], [950, 1050], atol=2) and list(camera.params[2:]) == [640, 480, *extra]
        assert is_right(matrix_of(found), scene.truth)


@pytest.mark.parametrize("noise", [0.2, 2])
@pytest.mark.parametrize("deviation", [1e-3, 3e-3, 1e-2])
def test_the_position_prior_weighs_as_in_colmap(deviation, noise):
    scene = simulate(60, 60, noise=noise)
    arguments = scene.pixels, scene.points, CAMERA, {}, prior_of(scene, deviation), True
    theirs, ours = (library.estimate_and_refine_absolute_pose(*arguments) for library in LIBRARIES)
    assert_same(ours, theirs, 3e-4)


@pytest.mark.parametrize("ratio", [0, 0.01, 0.5, 1])
def test_min_inlier_ratio_never_causes_a_refusal(ratio):
    scene, options = simulate(300, 30), {"ransac": {"min_inlier_ratio": ratio, "num_threads": 2}}
    # A lower ratio asks for more trials than the default cap allows, there as here.
    with pytest.warns(IgnoredOptionWarning, match="max_num_trials") if ratio < 0.1 else nullcontext():
        found = stand_in.estimate_and_refine_absolute_pose(scene.pixels, scene.points, CAMERA, options)
    assert is_right(matrix_of(found), scene.truth)


def test_min_inlier_ratio_caps_the_trials(scene, monkeypatch):
    drawn, estimate = [], rp._native.estimate
    monkeypatch.setattr(rp._native, "estimate", lambda query: drawn.append(found := estimate(query)) or found)
    scene = simulate(300, 45)
    for ransac in ({"confidence": 0.9999999}, {"confidence": 0.9999999, "min_inlier_ratio": 0.3}):
        stand_in.estimate_absolute_pose(scene.pixels, scene.points, CAMERA, {"ransac": ransac})
    assert drawn[1].iterations <= np.ceil(3 * np.log(1e-7) / np.log(1 - 0.3**3)) < drawn[0].iterations


@pytest.mark.parametrize(
    "camera",
    [
        {"model": "PINHOLE", "params": CAMERA["params"]},
        CAMERA | {"model": 1},
        CAMERA | {"model": pycolmap.CameraModelId.PINHOLE},
        CAMERA | {"params": [1000, -1000, 640, -480]},
    ],
    ids=["no size", "a number", "an enum", "a negative fy"],
)
def test_a_cameras_dict(scene, camera):
    pixels = scene.pixels * np.sign(camera["params"][:2])
    theirs, ours = (library.estimate_and_refine_absolute_pose(pixels, scene.points, camera) for library in LIBRARIES)
    assert_same(ours, theirs, 3e-3)


@pytest.mark.parametrize("model", [name for name in pycolmap.CameraModelId.__members__ if name != "INVALID"])
def test_every_model_by_its_number_with_its_free_parameters(model):
    number = pycolmap.CameraModelId(model)
    camera = pycolmap.Camera.create_from_model_id(1, number, 1000, 1280, 960)
    lens = rp.compat._cameras.lens_of({"model": int(number), "params": camera.params}).camera
    assert lens.model == model
    assert rp.compat._cameras.focal_indices(model) == camera.focal_length_idxs()
    assert rp.compat._cameras.distortion_indices(lens) == camera.extra_params_idxs()


def test_a_negative_focal_length_keeps_its_sign(scene):
    for library in LIBRARIES:
        camera = pycolmap.Camera(model="SIMPLE_PINHOLE", width=1280, height=960, params=[-1004, -640, -480])
        library.estimate_and_refine_absolute_pose(-scene.pixels, scene.points, camera, {}, FREE)
        assert np.allclose(camera.params, [-1000, -640, -480], atol=2)


@pytest.mark.parametrize("case", ["plain", "free intrinsics", "a prior"])
def test_a_rig(case):
    scene = rig(60, 45, camera=RADIAL)
    options = {"plain": {}, "free intrinsics": FREE, "a prior": prior_of(scene, 3e-3)}[case]
    camera = RADIAL.todict() | ({"params": [1002, 640, 480, -0.05]} if options is FREE else {})
    matches, cameras = (np.vstack(scene.pixels), np.vstack(scene.points)), (scene.indices, RIGIDS, [camera] * 3)
    for name, arguments, tolerance in [
        ("estimate", (*matches, *cameras, {}), 0.05),
        ("estimate_and_refine", (*matches, *cameras, {}, options, True), 3e-3),
        ("refine", (start_of(scene), *matches, scene.mask, *cameras, options, True), 3e-4),
    ]:
        theirs, ours = (getattr(library, f"{name}_generalized_absolute_pose")(*arguments) for library in LIBRARIES)
        assert_same(ours, theirs, tolerance)


def test_a_rigs_num_inliers_counts_distinct_points():
    scene = simulate(30, 30)
    seen = scene.points @ scene.truth.R.T + scene.truth.t
    mounts = [rp.Pose(np.eye(3), [shift, 0, 0]) for shift in (0, 0.5)]
    pixels = np.vstack([PINHOLE.project(seen + mount.t) for mount in mounts])
    cameras = np.repeat([0, 1], 30), [pycolmap.Rigid3d(mount.matrix) for mount in mounts], [CAMERA] * 2
    for library in LIBRARIES:
        found = library.estimate_generalized_absolute_pose(pixels, np.tile(scene.points, (2, 1)), *cameras, {})
        assert (found["num_inliers"], found["inlier_mask"].sum()) == (30, 60)


def test_the_older_names_are_the_present_calls_with_inliers_for_a_key(scene):
    matches, views = (scene.pixels, scene.points), rig()
    of_rig = np.vstack(views.pixels), np.vstack(views.points), views.indices, RIGIDS, [CAMERA] * 3, {}
    to_refine = start_of(scene), *matches, np.arange(300) < 150, CAMERA
    for older, present, arguments in [
        (stand_in.absolute_pose_estimation, pycolmap.estimate_and_refine_absolute_pose, (*matches, CAMERA)),
        (stand_in.rig_absolute_pose_estimation, pycolmap.estimate_and_refine_generalized_absolute_pose, of_rig),
        (stand_in.pose_refinement, pycolmap.refine_absolute_pose, to_refine),
    ]:
        ours = older(*arguments)
        assert "inlier_mask" not in ours
        assert_same(
            {"inlier_mask" if key == "inliers" else key: value for key, value in ours.items()},
            present(*arguments),
            3e-3,
        )
    assert stand_in.absolute_pose_estimation(scene.pixels[:2], scene.points[:2], CAMERA) is None


def test_the_oldest_forms_give_success_qvec_and_tvec(scene):
    matches, views, start = (scene.pixels, scene.points), rig(), nudged(scene.truth)
    mounts = [mount.quaternion_wxyz for mount in MOUNTS], [mount.t for mount in MOUNTS]
    for found, truth, inliers in [
        (stand_in.absolute_pose_estimation(*matches, CAMERA, 4.0), scene.truth, 150),
        (stand_in.absolute_pose_estimation(*matches, camera_dict=CAMERA, max_error_px=4), scene.truth, 150),
        (stand_in.rig_absolute_pose_estimation(views.pixels, views.points, [CAMERA] * 3, *mounts, 4), views.truth, 45),
        (stand_in.pose_refinement(start.t, start.quaternion_wxyz, *matches, [True] * 300, CAMERA), scene.truth, 0),
    ]:
        assert found["success"] and is_right(rp.Pose.from_quaternion_wxyz(found["qvec"], found["tvec"]).matrix, truth)
        assert found.get("num_inliers", 0) == found.get("inliers", []).count(True) == inliers
    assert stand_in.absolute_pose_estimation(scene.pixels[:2], scene.points[:2], CAMERA, 4) == {"success": False}
