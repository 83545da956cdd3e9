"""Dense input: maps and `float32` are read where they lie."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import ransac_pose as rp
from conftest import PINHOLE, is_at, simulate

HEIGHT, WIDTH = 120, 160

LAYOUTS = {
    "packed": lambda array: array,
    "channels first": lambda array: np.moveaxis(np.moveaxis(array, 2, 0).copy(), 0, 2),
    "some channels": lambda array: np.dstack([array, array])[..., : array.shape[2]],
    "cropped": lambda array: np.pad(array, [(1, 1), (2, 2), (0, 0)])[1:-1, 2:-2],
    "upside down": lambda array: array[::-1].copy()[::-1],
    "read-only": lambda array: np.broadcast_to(array, array.shape),
}


@pytest.fixture(scope="module")
def dense():
    scene = simulate(HEIGHT * WIDTH, HEIGHT * WIDTH * 2 // 3)
    scene.points[5] = np.nan
    scene.maps = scene.pixels.reshape(HEIGHT, WIDTH, 2), scene.points.reshape(HEIGHT, WIDTH, 3)
    return scene


def with_peak_of_numpy(job):
    """NumPy reports its allocations to tracemalloc, and the native module does not."""
    tracemalloc.start()
    try:
        return job(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("kind", [np.float32, np.float64])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_map_is_not_copied_and_gives_the_bits_of_its_rows(dense, layout, kind):
    pixels, points = (LAYOUTS[layout](array.astype(kind)) for array in dense.maps)
    plain = rp.estimate_absolute_pose(pixels.reshape(-1, 2).astype(float), points.reshape(-1, 3).astype(float), PINHOLE)
    found, peak = with_peak_of_numpy(lambda: rp.estimate_absolute_pose(pixels, points, PINHOLE))
    assert peak < HEIGHT * WIDTH and found.pose == plain.pose and is_at(found, dense.truth)
    assert found.inliers.shape == found.errors.shape == (HEIGHT, WIDTH) and found.errors[0, 5] == np.inf
    assert np.array_equal(found.errors.ravel(), plain.errors) and np.array_equal(found.inliers.ravel(), plain.inliers)


def test_integers_are_copied_which_the_measure_sees(dense):
    pixels = dense.maps[0].round().astype(np.int32)
    found, peak = with_peak_of_numpy(lambda: rp.estimate_absolute_pose(pixels, dense.maps[1], PINHOLE))
    assert peak > 16 * HEIGHT * WIDTH and found.inliers.shape == (HEIGHT, WIDTH)


@pytest.mark.skipif(sys.platform != "linux", reason="it reads the peak of memory from /proc")
def test_the_native_side_makes_no_copy_either():
    program = """
import re, numpy as np, ransac_pose as rp
peak = lambda: 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
pixels, points = np.empty((1000, 1000, 2), np.float32), np.empty((1000, 1000, 3), np.float32)
random = np.random.default_rng(0)
for seen, known in zip(pixels, points):
    known[:] = random.uniform([-2, -2, 4], [2, 2, 9], (1000, 3))
    seen[:] = 500 * known[:, :2] / known[:, 2:] + random.normal(size=(1000, 2))
before = peak()
found = rp.estimate_absolute_pose(pixels, points, rp.Camera("SIMPLE_PINHOLE", 0, 0, [500, 0, 0]))
print((peak() - before - found.errors.nbytes - found.inliers.nbytes) / (pixels.nbytes + points.nbytes))
"""
    assert float(subprocess.check_output([sys.executable, "-c", program])) < 1


def test_every_call_gives_maps_back(dense):
    right = [array[: HEIGHT // 2] for array in dense.maps]
    ones = np.ones((HEIGHT // 2, WIDTH), np.float32)
    results = [
        rp.solve_pnp(*right, PINHOLE, weights=ones),
        rp.estimate_absolute_pose(*right, PINHOLE, scores=ones, pixel_covariances=ones[..., None, None] * np.eye(2)),
        rp.refine_absolute_pose(*right, PINHOLE, dense.truth),
        rp.estimate_pose_from_bearings(PINHOLE.unproject(right[0]), right[1], max_error=0.01),
        rp.estimate_rig_pose(*right, 0 * ones, [np.eye(4)], [PINHOLE]),
        *rp.estimate_poses(*right, PINHOLE),
        *rp.estimate_batch([(*right, PINHOLE)]),
    ]
    assert [(found.inliers.shape, found.errors.shape) for found in results] == [(ones.shape, ones.shape)] * 7
    assert all(is_at(found, dense.truth) for found in results)


@pytest.mark.parametrize("axis", [0, 1])
def test_a_map_of_one_row_or_column_is_a_list(scene, axis):
    found = rp.estimate_absolute_pose(np.expand_dims(scene.pixels, axis), np.expand_dims(scene.points, axis), PINHOLE)
    assert found.inliers.shape == found.errors.shape == (300,)


def test_a_transposed_map_is_named(dense):
    pixels, points = dense.maps
    with pytest.raises(ValueError, match="points2d is a map of 160 by 120"):
        rp.estimate_absolute_pose(pixels.swapaxes(0, 1), points, PINHOLE)
    with pytest.raises(ValueError, match="weights is a map of 160 by 120"):
        rp.estimate_absolute_pose(pixels, points, PINHOLE, weights=np.ones((WIDTH, HEIGHT)))
