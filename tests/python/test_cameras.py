"""Each model against pycolmap or OpenCV."""

import cv2
import numpy as np
import pycolmap
import pytest
import ransac_pose as rp
from conftest import ROOT

LINES = [line.split() for line in (ROOT / "tests/fixtures/cameras.txt").read_text().splitlines()]
CAMERAS = {model: rp.Camera(model, int(w), int(h), np.array(params, float)) for model, w, h, *params in LINES}
COLMAP_MODELS = [name for name in pycolmap.CameraModelId.__members__ if name != "INVALID"]


def grid(width, height):
    return np.stack(np.meshgrid(np.linspace(0.5, width - 0.5, 21), np.linspace(0.5, height - 0.5, 21)), -1).reshape(
        -1, 2
    )


@pytest.mark.parametrize("model", COLMAP_MODELS)
def test_agrees_with_pycolmap_into_the_corners(model):
    ours = CAMERAS[model]
    theirs, pixels = pycolmap.Camera(**ours.todict()), grid(ours.width, ours.height)
    rays = ours.unproject(pixels)
    assert np.abs(ours.project(3 * rays) - pixels).max() < 1e-6
    # pycolmap's fisheyes stop at 90° from the axis.
    known = rays[:, 2] > (-2 if model == "EQUIRECTANGULAR" else 0.01)
    assert np.abs(theirs.img_from_cam(3 * rays[known]) - pixels[known]).max() < 1e-6
    ahead = rays[:, 2] > 0.01
    planar = np.column_stack([theirs.cam_from_img(pixels[ahead]), np.ones(ahead.sum())])
    assert np.abs(planar / np.linalg.norm(planar, axis=1, keepdims=True) - rays[ahead]).max() < 1e-8


@pytest.mark.parametrize("count", [0, 4, 5, 8, 12, 14])
def test_agrees_with_opencv(count):
    K = np.array([[900.0, 0, 630], [0, 910, 490], [0, 0, 1]])
    dist = CAMERAS["OPENCV_TILTED"].params[4 : 4 + count] if count else None
    camera, pixels = rp.Camera.from_opencv(K, dist), grid(1280, 960)
    rays = camera.unproject(pixels)
    assert np.abs(cv2.projectPoints(rays, np.zeros(3), np.zeros(3), K, dist)[0][:, 0] - pixels).max() < 1e-6
    assert np.abs(camera.project(rays) - pixels).max() < 1e-6


def test_opencvs_fisheye_is_the_model_of_that_name():
    camera = CAMERAS["OPENCV_FISHEYE"]
    (fx, fy, cx, cy, *dist), rays = camera.params, camera.unproject(grid(1280, 960))
    K, ahead = np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]]), rays[rays[:, 2] > 0.01]
    theirs = cv2.fisheye.projectPoints(ahead[:, None], np.zeros(3), np.zeros(3), K, np.array(dist))[0][:, 0]
    assert np.abs(theirs - camera.project(ahead)).max() < 1e-6
    assert (rays[:, 2] < -0.1).any()


@pytest.mark.parametrize("K", [np.zeros((3, 3)), np.eye(4), [[500, 0, 0], [0, 500, 0], [320, 240, 1]], -np.eye(3)])
def test_a_matrix_that_is_no_camera_is_an_error(K):
    with pytest.raises(ValueError, match="K must"):
        rp.Camera.from_opencv(K)
