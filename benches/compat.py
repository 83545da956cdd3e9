"""Times each stand-in beside the call that it replaces, with the same arguments, at 8 matches and at 1,000.

python benches/compat.py

A quarter of the matches of a robust call are wrong. Options are the library's defaults, unless the row names one.
"""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import cv2
import numpy as np
import poselib
import pycolmap
import ransac_pose as rp
from package import CAMERA, simulated

SIZES = (8, 1000)
SCENES = 20
ROUNDS = 9
K = np.array([[1000.0, 0, 640], [0, 1000, 480], [0, 0, 1]])
DISTORTION = np.array([-0.05, 0.01, 0.001, 0.001, 0.0])
MODULES = {
    "cv2": (cv2, rp.compat.opencv),
    "cv2.fisheye": (cv2.fisheye, rp.compat.opencv.fisheye),
    "pycolmap": (pycolmap, rp.compat.pycolmap),
    "poselib": (poselib, rp.compat.poselib),
}

# A call's name, what sets this row apart, and its arguments.
Call = tuple[str, str, tuple[Any, ...]]


def through(lens: rp.Camera, pixels: Any) -> Any:
    """The pixels at which another lens shows the same rays."""
    return lens.project(CAMERA.unproject(pixels))


def opencv_calls(random: np.random.Generator, truth: rp.Pose, matches: int) -> Iterator[Call]:
    fisheye = rp.Camera("OPENCV_FISHEYE", 0, 0, [*CAMERA.params, *DISTORTION[:4]])
    pixels, points = simulated(random, truth, matches, matches)
    yield "cv2.solvePnP", "", (points, pixels, K, None)
    yield "cv2.solvePnP", "distorted", (points, through(rp.Camera.from_opencv(K, DISTORTION), pixels), K, DISTORTION)
    yield "cv2.solvePnP", "a guess", (points, pixels, K, None, tuple(truth.rvec + 0.01), tuple(truth.t), True)
    for method in ("EPNP", "SQPNP"):
        yield "cv2.solvePnP", method, (points, pixels, K, None, None, None, False, getattr(cv2, f"SOLVEPNP_{method}"))
    board = random.uniform(-2, 2, (matches, 3)) * [1, 1, 0]
    seen = CAMERA.project(board @ rp.Pose.from_rvec(random.normal(0, 0.3, 3), [0, 0, 0]).R.T + [0, 0, 8])
    seen += random.normal(size=seen.shape)
    yield "cv2.solvePnP", "a plane", (board, seen, K, None)
    yield "cv2.solvePnP", "IPPE", (board, seen, K, None, None, None, False, cv2.SOLVEPNP_IPPE)
    yield "cv2.fisheye.solvePnP", "", (points, through(fisheye, pixels)[None], K, DISTORTION[:4])

    pixels, points = simulated(random, truth, matches, matches * 3 // 4)
    yield "cv2.solvePnPRansac", "", (points, pixels, K, None)
    yield "cv2.solvePnPRansac", "AP3P", (points, pixels, K, None, *[None] * 7, cv2.SOLVEPNP_AP3P)
    usac = cv2.UsacParams()
    usac.threshold = 4
    yield "cv2.solvePnPRansac", "USAC, 4 px", (points, pixels, K, None, None, None, None, usac)
    yield "cv2.fisheye.solvePnPRansac", "", (points, through(fisheye, pixels)[None], K, DISTORTION[:4])


def camera_calls(random: np.random.Generator, truth: rp.Pose, matches: int) -> Iterator[Call]:
    pixels, points = simulated(random, truth, matches, matches * 3 // 4)
    camera = CAMERA.todict()
    yield "pycolmap.estimate_absolute_pose", "", (pixels, points, pycolmap.Camera(**camera))
    yield "pycolmap.estimate_and_refine_absolute_pose", "", (pixels, points, pycolmap.Camera(**camera))
    yield "poselib.estimate_absolute_pose", "", (pixels, points, camera)
    ends, in_world = simulated(random, truth, matches, matches * 3 // 4)
    lines = ends[::2], ends[1::2], in_world[::2], in_world[1::2]
    yield "poselib.estimate_absolute_pose_pnpl", "half are lines", (pixels[::2], points[::2], *lines, camera)


def rig_calls(random: np.random.Generator, truth: rp.Pose, matches: int) -> Iterator[Call]:
    mounts = [rp.Pose.from_rvec([0, turn, 0], [turn, 0, 0]) for turn in (-0.5, 0.5)]
    each = [simulated(random, mount @ truth, matches // 2, matches * 3 // 8) for mount in mounts]
    pixels, points = zip(*each, strict=True)
    indices, rigids = [0] * (matches // 2) + [1] * (matches // 2), [pycolmap.Rigid3d(mount.matrix) for mount in mounts]
    cameras = [pycolmap.Camera(**CAMERA.todict())] * 2
    arguments = np.vstack(pixels), np.vstack(points), indices, rigids, cameras, pycolmap.RANSACOptions()
    yield "pycolmap.estimate_generalized_absolute_pose", "", arguments
    yield "pycolmap.estimate_and_refine_generalized_absolute_pose", "", arguments
    poses = [poselib.CameraPose() for _ in mounts]
    for pose, mount in zip(poses, mounts, strict=True):
        pose.Rt = mount.matrix
    yield "poselib.estimate_generalized_absolute_pose", "", (pixels, points, poses, [CAMERA.todict()] * 2)


def cpu_seconds(*jobs: Callable[[], object]) -> list[float]:
    """The median of each job. On a busy machine the wall clock would count most against the longer one."""
    times = np.zeros((ROUNDS, len(jobs)))
    for turn, job in np.ndindex(times.shape):
        start = time.process_time()
        jobs[job]()
        times[turn, job] = time.process_time() - start
    return list(np.median(times, axis=0))


def main() -> None:
    cv2.setNumThreads(1)
    random = np.random.default_rng(0)
    times: dict[str, dict[int, list[list[float]]]] = {}
    for matches in SIZES * SCENES:
        truth = rp.Pose.from_quaternion_wxyz(random.normal(size=4), random.normal(size=3))
        for calls in (opencv_calls, camera_calls, rig_calls):
            for name, variant, arguments in calls(random, truth, matches):
                module, _, function = name.rpartition(".")
                jobs = (partial(getattr(library, function), *arguments) for library in MODULES[module])
                row = times.setdefault(f"`{name}`{variant and ', '}{variant}", {})
                row.setdefault(matches, []).append(cpu_seconds(*jobs))
    print(f"OpenCV {cv2.__version__}, pycolmap {pycolmap.__version__}, PoseLib {poselib.__version__}")
    print("Median µs of CPU time\n")
    print("| call |" + "".join(f" theirs, {matches} | ours | times faster |" for matches in SIZES))
    print("|---|" + "---:|" * 3 * len(SIZES))
    for label, row in times.items():
        medians = (1e6 * np.median(row[matches], axis=0) for matches in SIZES)
        print(
            f"| {label} |" + "".join(f" {theirs:.0f} | {ours:.0f} | {theirs / ours:.1f} |" for theirs, ours in medians)
        )


if __name__ == "__main__":
    main()
