"""Compares ransac_pose with PoseLib, pycolmap and OpenCV, in one run and on one thread.

    python benches/compare.py [FOLDER ...] [--max-error 4] [--seeds 1] [--radial K] [--warm]

A folder is laid out as for `ransac-pose localize`, with the true poses in truth.txt. With none, it takes the simulated
scenes of the Rust benchmarks. A pose's error is the larger of its rotation's and its centre's over the median depth.
Recall is the share under 2°, AUC the area under the recall curve to 0.25°, and wrong the share answered at 2° or more.
The methods take turns on each query, so each meets cold caches, unless --warm is given.
"""

import argparse
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import poselib
import pycolmap
import ransac_pose as rp
from numpy.typing import NDArray

Floats = NDArray[np.float64]
# What a method returns is converted to (R, t) or None only after its time is taken.
Call = tuple[Callable[[], Any], Callable[[Any], Any]]
WARM_ROUNDS = 4


@dataclass
class Query:
    pixels: Floats
    points: Floats
    scores: Floats | None
    camera: rp.Camera
    truth: rp.Pose | None


def ours(query: Query, max_error: float, seed: int, **options: Any) -> Call:
    def call() -> rp.Estimate | None:
        try:
            return rp.estimate_absolute_pose(
                query.pixels, query.points, query.camera, max_error=max_error, seed=seed, **options
            )
        except rp.NoPoseFound:
            return None

    return call, lambda found: found and (found.pose.R, found.pose.t)


def lean_poselib(query: Query, max_error: float, seed: int) -> Call:
    """Without its floor of 1,000 iterations and its threefold margin, which is its fastest at the same confidence."""
    options = {"max_reproj_error": max_error, "seed": seed, "min_iterations": 10, "dyn_num_trials_mult": 1.0}
    camera = query.camera.todict()
    return (
        lambda: poselib.estimate_absolute_pose(query.pixels, query.points, camera, options),
        lambda found: (found[0].R, found[0].t) if found[1]["num_inliers"] > 3 else None,
    )


def colmap(query: Query, max_error: float, seed: int) -> Call:
    camera = pycolmap.Camera(**query.camera.todict())
    options = pycolmap.AbsolutePoseEstimationOptions(ransac={"max_error": max_error, "random_seed": seed})
    return (
        lambda: pycolmap.estimate_and_refine_absolute_pose(query.pixels, query.points, camera, options),
        lambda found: found and (found["cam_from_world"].rotation.matrix(), found["cam_from_world"].translation),
    )


def for_opencv(query: Query) -> tuple[Floats, Floats]:
    """Pixels and a camera matrix. It knows few lenses, so it gets the pixels of a pinhole for free."""
    rays, focal = query.camera.unproject(query.pixels), query.camera.focal_length
    return np.nan_to_num(focal * rays[:, :2] / rays[:, 2:]), np.diag([focal, focal, 1])


def opencv_pose(found: Any) -> tuple[Floats, Floats] | None:
    return (cv2.Rodrigues(found[1])[0], found[2].ravel()) if found and found[0] else None


def opencv(query: Query, max_error: float, seed: int) -> Call:
    """It takes no seed."""
    options = {"iterationsCount": 10_000, "reprojectionError": max_error, "confidence": 0.9999}
    arguments = query.points, *for_opencv(query), None
    return partial(cv2.solvePnPRansac, *arguments, flags=cv2.SOLVEPNP_AP3P, **options), opencv_pose


def opencv_usac(query: Query, max_error: float, seed: int) -> Call:
    (pixels, matrix), params = for_opencv(query), cv2.UsacParams()
    params.threshold, params.confidence, params.maxIterations = max_error, 0.9999, 100_000
    params.randomGeneratorState = seed
    return (
        lambda: cv2.solvePnPRansac(query.points, pixels, matrix, None, params=params),
        lambda found: (cv2.Rodrigues(found[2])[0], found[3].ravel()) if found[0] else None,
    )


METHODS: dict[str, Callable[[Query, float, int], Call]] = {
    "ours": ours,
    "ours+scores": lambda query, max_error, seed: ours(query, max_error, seed, scores=query.scores),
    "ours-proven": partial(ours, confidence=0.9999),
    "poselib-lean": lean_poselib,
    "colmap": colmap,
    "opencv": opencv,
    "opencv-usac": opencv_usac,
}


def listed(file: Path) -> dict[str, list[str]]:
    lines = file.read_text().splitlines() if file.exists() else []
    return {name: rest for name, *rest in (line.split() for line in lines if line.strip() and line[0] != "#")}


def matches(folder: Path, name: str) -> Floats:
    """Widened here, so that no method pays for converting float32."""
    if (text := folder / f"{name}.csv").exists():
        return np.loadtxt(text, delimiter=",", skiprows=1, ndmin=2)
    array: Floats = np.load(folder / f"{name}.npy").astype(np.float64)
    return array.reshape(-1, array.shape[-1])


def load(folder: Path, radial: float | None) -> Iterator[Query]:
    truths = {name: np.array(values, float) for name, values in listed(folder / "truth.txt").items()}
    for name, (model, width, height, *params) in listed(folder / "queries.txt").items():
        table = matches(folder, name)
        pixels, camera = table[:, :2].copy(), rp.Camera(model, int(width), int(height), np.array(params, float))
        if radial is not None:
            rays, size = camera.unproject(pixels), (camera.width, camera.height)
            camera = rp.Camera("SIMPLE_RADIAL", *size, [camera.focal_length, size[0] / 2, size[1] / 2, radial])
            pixels = camera.project(rays)
        truth = rp.Pose.from_quaternion_wxyz(truths[name][:4], truths[name][4:]) if name in truths else None
        yield Query(pixels, table[:, 2:5].copy(), table[:, 5].copy() if table.shape[1] > 5 else None, camera, truth)


def degrees_off(found: tuple[Floats, Floats] | None, query: Query) -> float:
    if found is None or query.truth is None or not np.isfinite(np.column_stack(found)).all():
        return np.inf
    pose, seen = rp.Pose(*found), query.points @ query.truth.R.T + query.truth.t
    right = np.linalg.norm(query.camera.project(seen) - query.pixels, axis=1) < 4
    shift = np.linalg.norm(pose.center - query.truth.center) / np.median(np.abs(seen[right, 2]))
    return float(np.degrees(max(np.linalg.norm((pose @ query.truth.inverse()).rvec), shift)))


def at_a_stretch(calls: list[Call]) -> tuple[list[float], list[Any]]:
    """The milliseconds and the converted result of each call."""
    ms, results = [], []
    for call, _ in calls:
        start = time.perf_counter()
        result = call()
        ms.append(1e3 * (time.perf_counter() - start))
        results.append(result)
    return ms, [convert(result) for (_, convert), result in zip(calls, results, strict=True)]


def compare(folder: Path, arguments: argparse.Namespace) -> None:
    jobs = [(query, seed) for query in load(folder, arguments.radial) for seed in range(arguments.seeds)]
    if not jobs:
        raise SystemExit(f"{folder / 'queries.txt'} is missing or empty")
    times: dict[str, list[float]] = {name: [] for name in arguments.methods.split(",")}
    poses: dict[str, list[Any]] = {name: [] for name in times}
    rounds, stretches = (WARM_ROUNDS, [jobs]) if arguments.warm else (1, [[job] for job in jobs])
    for stretch in stretches * rounds:
        for name in times:
            ms, found = at_a_stretch([METHODS[name](query, arguments.max_error, seed) for query, seed in stretch])
            times[name] += ms
            poses[name] += found

    speeds = {}
    for name in times:
        best, found = np.reshape(times[name], (rounds, -1)).min(axis=0), poses[name][: len(jobs)]
        error = np.array([degrees_off(pose, query) for pose, (query, _) in zip(found, jobs, strict=True)])
        answered = np.array([pose is not None for pose in found])
        shares = [error < 2, np.clip(1 - error / 0.25, 0, 1), answered * (error >= 2)]
        speeds[name] = best.mean(), np.median(best)
        cells = [*(f"{speed:.3f}" for speed in speeds[name]), *(f"{100 * share.mean():.1f}" for share in shares)]
        print(f"| {folder.name} | {name} | {' | '.join(cells)} |", flush=True)
    peers = [speed for name, speed in speeds.items() if not name.startswith("ours")]
    if peers and "ours" in speeds:
        mean, median = np.min(peers, axis=0) / speeds["ours"]
        print(f"| {folder.name} | ours, times faster than the fastest peer | {mean:.1f} | {median:.1f} | | | |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument("--max-error", type=float, default=4.0)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--methods", default=",".join(METHODS))
    parser.add_argument("--radial", type=float, metavar="K", help="see the same rays through SIMPLE_RADIAL distortion")
    parser.add_argument("--warm", action="store_true", help="run each method through all queries; the best of four")
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    with tempfile.TemporaryDirectory() as scratch:
        if not arguments.folders:
            simulate = ["cargo", "run", "--quiet", "--release", "--example", "simulate", "--", scratch]
            written = subprocess.check_output(simulate, cwd=Path(__file__).parent, text=True)
            arguments.folders = list(map(Path, written.splitlines()))
        print("| folder | method | mean ms | median ms | recall % | AUC % | wrong % |\n|---|---|--:|--:|--:|--:|--:|")
        for folder in arguments.folders:
            compare(folder, arguments)


if __name__ == "__main__":
    main()
