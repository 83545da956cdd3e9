"""Over 200 scenes, each stand-in's median error is at most 5% above that of the call that it replaces."""

import cv2
import numpy as np
import poselib
import pycolmap
import pytest
import ransac_pose as rp
from compat_scenes import MOUNTS, K, distance, error_ratio, nudged, plane, rig
from conftest import PINHOLE, simulate

MOST = 1.05
DISTORTION = np.array([-0.1, 0.02, 0.001, 0.002])
DISTORTED = rp.Camera.from_opencv(K, DISTORTION, 1280, 960)
FISHEYE = rp.Camera("OPENCV_FISHEYE", 1280, 960, [*PINHOLE.params, *DISTORTION])
SQUARE = np.array([[-1.0, 1, 0], [1, 1, 0], [1, -1, 0], [-1, -1, 0]])
CAMERA = PINHOLE.todict()


def guess(scene):
    start = nudged(scene.truth)
    return start.rvec[:, None], start.t[:, None]


def nearest(scene, rvecs, tvecs):
    pairs = zip(rvecs, tvecs, strict=True)
    return min(pairs, key=lambda pair: distance(rp.Pose.from_rvec(*pair).matrix, scene.truth))


def four_pixel_usac():
    params = cv2.UsacParams()
    params.threshold = 4
    return params


def clean(seed):
    return simulate(20, 20, camera=DISTORTED, seed=seed)


def mixed(seed):
    return simulate(60, 45, camera=DISTORTED, seed=seed)


def arguments(scene):
    return scene.points, scene.pixels[:, None], K, DISTORTION if hasattr(scene, "camera") else None


# Each has its scenes, and gives rvec and tvec.
OPENCV = {
    "solvePnP": (clean, lambda cv, scene: cv.solvePnP(*arguments(scene))[1:]),
    "solvePnP SQPNP": (clean, lambda cv, scene: cv.solvePnP(*arguments(scene), flags=cv.SOLVEPNP_SQPNP)[1:]),
    "solvePnP guess": (clean, lambda cv, scene: cv.solvePnP(*arguments(scene), *guess(scene), True)[1:]),
    "solvePnP IPPE_SQUARE": (
        lambda seed: plane(seed=seed, points=SQUARE),
        lambda cv, scene: cv.solvePnP(*arguments(scene), flags=cv.SOLVEPNP_IPPE_SQUARE)[1:],
    ),
    "solvePnPGeneric IPPE": (
        lambda seed: plane(seed=seed),
        lambda cv, scene: [each[0] for each in cv.solvePnPGeneric(*arguments(scene), flags=cv.SOLVEPNP_IPPE)[1:3]],
    ),
    "solveP3P": (
        lambda seed: simulate(3, 3, noise=0.01, camera=DISTORTED, seed=seed),
        lambda cv, scene: nearest(scene, *cv.solveP3P(*arguments(scene), cv.SOLVEPNP_P3P)[1:]),
    ),
    "solvePnPRefineLM": (clean, lambda cv, scene: cv.solvePnPRefineLM(*arguments(scene), *guess(scene))),
    "solvePnPRefineVVS": (clean, lambda cv, scene: cv.solvePnPRefineVVS(*arguments(scene), *guess(scene))),
    "solvePnPRansac": (mixed, lambda cv, scene: cv.solvePnPRansac(*arguments(scene))[1:3]),
    "solvePnPRansac USAC": (
        mixed,
        lambda cv, scene: cv.solvePnPRansac(*arguments(scene), params=four_pixel_usac())[2:4],
    ),
    "fisheye.solvePnP": (
        lambda seed: simulate(20, 20, camera=FISHEYE, seed=seed),
        lambda cv, scene: cv.fisheye.solvePnP(*arguments(scene))[1:],
    ),
    "fisheye.solvePnPRansac": (
        lambda seed: simulate(60, 45, camera=FISHEYE, seed=seed),
        lambda cv, scene: cv.fisheye.solvePnPRansac(*arguments(scene))[1:3],
    ),
}


@pytest.mark.parametrize("name", OPENCV)
def test_opencv(name):
    scene_of, call = OPENCV[name]

    def solve(library, seed):
        scene = scene_of(seed)
        return rp.Pose.from_rvec(*call(library, scene)).matrix, scene.truth

    assert error_ratio((cv2, rp.compat.opencv), solve) <= MOST


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("estimate_absolute_pose", ()),
        ("estimate_absolute_pose", ({"estimate_focal_length": True},)),
        ("estimate_and_refine_absolute_pose", ()),
        ("estimate_and_refine_absolute_pose", ({}, {"refine_focal_length": True})),
        ("estimate_and_refine_absolute_pose", ({"estimate_focal_length": True}, {"refine_focal_length": True})),
        ("refine_absolute_pose", ()),
        ("refine_absolute_pose", ({"refine_focal_length": True},)),
    ],
    ids=str,
)
def test_pycolmap_camera(name, options):
    def solve(library, seed):
        scene = simulate(60, 45, seed=seed)
        matches = scene.pixels, scene.points
        if name.startswith("refine"):
            matches = pycolmap.Rigid3d(nudged(scene.truth).matrix), *matches, np.arange(60) < 45
        return getattr(library, name)(*matches, CAMERA, *options)["cam_from_world"].matrix(), scene.truth

    pycolmap.set_random_seed(0)
    assert error_ratio((pycolmap, rp.compat.pycolmap), solve) <= MOST


@pytest.mark.parametrize("name", ["estimate", "estimate_and_refine", "refine"])
def test_pycolmap_rig(name):
    def solve(library, seed):
        scene, mounts = rig(seed=seed), [pycolmap.Rigid3d(mount.matrix) for mount in MOUNTS]
        matches = np.vstack(scene.pixels), np.vstack(scene.points)
        if name == "refine":
            matches = pycolmap.Rigid3d(nudged(scene.truth).matrix), *matches, scene.mask
        call = getattr(library, f"{name}_generalized_absolute_pose")
        return call(*matches, scene.indices, mounts, [CAMERA] * 3, {})["rig_from_world"].matrix(), scene.truth

    pycolmap.set_random_seed(0)
    assert error_ratio((pycolmap, rp.compat.pycolmap), solve) <= MOST


def camera_pose(pose):
    theirs = poselib.CameraPose()
    theirs.Rt = pose.matrix
    return theirs


@pytest.mark.parametrize("step", ["estimate", "refine"])
@pytest.mark.parametrize("name", ["absolute_pose", "absolute_pose_pnpl", "generalized_absolute_pose"])
def test_poselib(step, name):
    def solve(library, seed):
        scene = rig(seed=seed) if "generalized" in name else simulate(60, 45, seed=seed)
        matches, cameras = (scene.pixels, scene.points), (CAMERA,)
        if "generalized" in name:
            cameras = list(map(camera_pose, MOUNTS)), [CAMERA] * 3
        if "pnpl" in name:
            ends = simulate(60, 46, seed=[seed, 1], truth=scene.truth)
            matches += ends.pixels[::2], ends.pixels[1::2], ends.points[::2], ends.points[1::2]
        start = [camera_pose(nudged(scene.truth, 0.002))] * (step == "refine")
        return getattr(library, f"{step}_{name}")(*matches, *start, *cameras)[0].Rt, scene.truth

    assert error_ratio((poselib, rp.compat.poselib), solve) <= MOST


def test_poselibs_p3p():
    def solve(library, seed):
        scene = simulate(3, 3, noise=0.01, seed=seed)
        poses = [pose.Rt for pose in library.p3p(PINHOLE.unproject(scene.pixels), scene.points)]
        return min(poses, key=lambda pose: distance(pose, scene.truth)), scene.truth

    assert error_ratio((poselib, rp.compat.poselib), solve) <= MOST
