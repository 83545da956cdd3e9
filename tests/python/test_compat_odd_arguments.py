"""Told not to refuse, a stand-in answers whatever odd arguments give a right pose in the real call."""

import cv2
import numpy as np
import poselib
import pycolmap
import pytest
import ransac_pose as rp
from compat_scenes import K, is_right, nudged, odd_matches, odd_scene, pick
from conftest import PINHOLE

CASES = 400
# The search is refused though every match is right: under a tight threshold, and after a single sample.
RARE_SEEDS = 643, 2493
CAMERA = PINHOLE.todict()


def squares(matrix, scene):
    """With four points, the pose that fits best may be further from the truth than one that fits worse."""
    return np.square(PINHOLE.project(scene.points @ matrix[:, :3].T + matrix[:, 3]) - scene.pixels).sum()


def check(libraries, call_of):
    """`call_of` gives a function from a library to [R | t] or None, and its description."""
    compared = 0
    for seed in [*range(CASES), *RARE_SEEDS]:
        random = np.random.default_rng(seed)
        scene = odd_scene(random, seed)
        pixels, points, forms = odd_matches(random, scene)
        call, settings = call_of(random, pixels, points, scene.truth)
        try:
            theirs = call(libraries[0])
        except (cv2.error, TypeError, ValueError, RuntimeError):
            theirs = None
        is_due, case = is_right(theirs, scene.truth), f"seed {seed}: {forms}, {settings}"
        try:
            with rp.compat.install(refuse=False):
                ours = call(libraries[1])
        except (TypeError, ValueError) as error:
            assert not is_due and (libraries[0] is not cv2 or isinstance(error, cv2.error)), case
            continue
        # Three points have several poses, and the real call had the luck to give the true one.
        assert not is_due or ours is not None, case
        if is_due and len(scene.points) > 3:
            assert is_right(ours, scene.truth) or squares(ours, scene) <= squares(theirs, scene), case
        compared += is_due
    assert compared > CASES / 20


MATRICES = {"doubles": K, "floats": K.astype(np.float32), "integers": K.astype(np.int32), "a list": K.tolist()}
MATRICES |= {"a scaled last row": K * [[1], [1], [2]], "strided": np.asfortranarray(K)}
DISTORTIONS = {"None": None, "0": 0, "()": (), "empty": np.empty(0), "a tuple": (0, 0, 0, 0), "three": np.zeros(3)}
DISTORTIONS |= {"a row": np.zeros((1, 5), np.float32), "a column": np.zeros((8, 1)), "integers": np.zeros(4, np.int32)}
FLAGS = {name: getattr(cv2, name) for name in dir(cv2) if name.startswith("SOLVEPNP_")}


@pytest.mark.filterwarnings("ignore:ransac_pose ignores flags")
@pytest.mark.parametrize("name", ["solvePnP", "solvePnPGeneric", "solvePnPRansac", "USAC", "solvePnPRefineLM"])
def test_opencv(name):
    def call_of(random, pixels, points, truth):
        (first, matrix), (second, distortion) = pick(random, MATRICES), pick(random, DISTORTIONS)
        method, flags = pick(random, FLAGS) if random.random() < 0.5 else ("the default", 0)
        shape, kind = [(3,), (3, 1), (1, 3)][random.integers(3)], random.choice([np.float32, np.float64])
        has_guess, start = random.random() < 0.3, nudged(truth, 0.003)

        def call(library):
            arguments = points, pixels, matrix, distortion
            guess = {"rvec": start.rvec.astype(kind).reshape(shape), "tvec": start.t.astype(kind).reshape(shape)}
            if name == "solvePnPRefineLM":
                ok, vectors = True, library.solvePnPRefineLM(*arguments, **guess)
            elif name == "USAC":
                ok, _, *vectors, _ = library.solvePnPRansac(*arguments, params=cv2.UsacParams())
            else:
                options = guess | {"useExtrinsicGuess": True} if has_guess else {}
                ok, *vectors = getattr(library, name)(*arguments, flags=flags, **options)[:3]
            if ok and name == "solvePnPGeneric":
                vectors = [each[0] for each in vectors]
            return rp.Pose.from_rvec(*vectors).matrix if ok and np.isfinite(vectors).all() else None

        return call, f"K {first}, distortion {second}, {method}, guess {has_guess} {shape} {kind}"

    check((cv2, rp.compat.opencv), call_of)


CAMERAS = {
    "a dict": CAMERA,
    "no size": {"model": "PINHOLE", "params": CAMERA["params"]},
    "a size of -1": CAMERA | {"width": -1, "height": -1},
    "a number": CAMERA | {"model": 1},
    "an array": CAMERA | {"params": np.float32(CAMERA["params"])},
    "a tuple": CAMERA | {"model": "SIMPLE_RADIAL", "params": (1000, 640, 480, 0)},
    "pycolmap's": pycolmap.Camera(**CAMERA),
    "PoseLib's": poselib.Camera("PINHOLE", CAMERA["params"], 0, 0),
}
COLMAP_OPTIONS = [
    {},
    {"max_error": np.float32(4)},
    {"max_error": 1e6},
    {"confidence": 1, "max_num_trials": 1000},
    {"min_inlier_ratio": 1},
    {"min_num_trials": 0, "max_num_trials": 1},
    {"random_seed": 7},
]


@pytest.mark.parametrize("name", ["estimate", "estimate_and_refine", "refine", "estimate_generalized"])
def test_pycolmap(name):
    def call_of(random, pixels, points, truth):
        (kind, camera), options = pick(random, CAMERAS), COLMAP_OPTIONS[random.integers(len(COLMAP_OPTIONS))]
        arguments = pixels, points, camera, {"ransac": options}
        if name == "refine":
            arguments = pycolmap.Rigid3d(nudged(truth, 0.003).matrix), pixels, points, [1] * len(points), camera
        if name == "estimate_generalized":
            arguments = pixels, points, [0] * len(points), [pycolmap.Rigid3d()], [camera], options

        def call(library):
            # The real call reads the first camera index even if there is none.
            if library is pycolmap and name == "estimate_generalized" and not len(points):
                return None
            result = getattr(library, f"{name}_absolute_pose")(*arguments)
            return result and next(iter(result.values())).matrix()

        return call, f"camera {kind}, {options}"

    pycolmap.set_random_seed(0)
    check((pycolmap, rp.compat.pycolmap), call_of)


POSELIB_OPTIONS = [
    {},
    {"max_reproj_error": 4},
    {"max_reproj_error": 1e6},
    {"success_prob": 1, "max_iterations": 2000},
    {"max_iterations": 1},
    {"min_iterations": 5000, "max_iterations": 50},
    {"progressive_sampling": True},
]


@pytest.mark.parametrize("name", ["estimate", "refine", "estimate_generalized"])
def test_poselib(name):
    def call_of(random, pixels, points, truth):
        (kind, camera), options = pick(random, CAMERAS), POSELIB_OPTIONS[random.integers(len(POSELIB_OPTIONS))]
        start = poselib.CameraPose()
        start.Rt = nudged(truth, 0.003).matrix
        arguments = {
            "estimate": (pixels, points, camera, options),
            "refine": (pixels, points, start, camera),
            "estimate_generalized": ([pixels], [points], [poselib.CameraPose()], [camera], options),
        }[name]

        def call(library):
            # The real call does not compare the lengths, and reads past the shorter array.
            if library is poselib and len(pixels) != len(points):
                return None
            pose, info = getattr(library, f"{name}_absolute_pose")(*arguments)
            return pose.Rt if info.get("num_inliers", True) else None

        return call, f"camera {kind}, {options}"

    check((poselib, rp.compat.poselib), call_of)
