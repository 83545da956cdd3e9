import json
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import ransac_pose as rp

ROOT = Path(__file__).parents[2]
PINHOLE = rp.Camera("PINHOLE", 1280, 960, [1000, 1000, 640, 480])


def simulate(matches=300, right=150, noise=0.5, camera=PINHOLE, seed=0, truth=None):
    random = np.random.default_rng(seed)
    truth = truth or rp.Pose.from_quaternion_wxyz(random.normal(size=4), random.normal(size=3))
    pixels = random.uniform(0, [camera.width, camera.height], (matches, 2))
    points = (camera.unproject(pixels) * random.uniform(4, 12, (matches, 1)) - truth.t) @ truth.R
    pixels[right:] = random.uniform(0, [camera.width, camera.height], (matches - right, 2))
    pixels += noise * random.normal(size=pixels.shape)
    return SimpleNamespace(pixels=pixels, points=points, camera=camera, truth=truth, args=(pixels, points, camera))


def is_near(R, t, truth, tolerance=0.01):
    return np.abs(np.column_stack([R, t]) - truth.matrix).max() < tolerance


def is_at(found, truth, tolerance=0.01):
    return is_near(found.pose.R, found.pose.t, truth, tolerance)


def degrees_between(pose, other):
    return np.degrees(np.linalg.norm((pose @ other.inverse()).rvec))


def surprise(found, truth):
    """The squared distance of the truth, in the estimate's own deviations."""
    offset = np.concatenate([(truth @ found.pose.inverse()).rvec, truth.center - found.pose.center])
    return offset @ np.linalg.solve(found.covariance, offset)


def gravity_of(pose):
    return pose.R[:, 2], [0, 0, 1]


@pytest.fixture
def scene():
    return simulate()


def built(name):
    """The path of a program of this workspace, built as for `cargo test`."""
    build = ["cargo", "build", "--quiet", "--message-format=json", "--bins", "--examples"]
    messages = map(json.loads, subprocess.check_output(build, cwd=ROOT, text=True).splitlines())
    return next(Path(m["executable"]) for m in messages if m.get("executable") and m["target"]["name"] == name)


@pytest.fixture(scope="session")
def command():
    return built("ransac-pose")


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scenes")
    subprocess.run([built("simulate"), folder], check=True, capture_output=True)
    return folder
