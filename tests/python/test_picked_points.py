"""A handful of points that people picked, from public questions. The answers are least squares' from many starts."""

import numpy as np
import pytest
import ransac_pose as rp
from conftest import ROOT, degrees_between

BOARDS = ROOT.parent / "shared/corpus/boards"
BOTH_CALLS = pytest.mark.parametrize("call", [rp.solve_pnp, rp.estimate_absolute_pose], ids=["trusted", "robust"])


def pinhole(focal, cx, cy):
    return rp.Camera("SIMPLE_PINHOLE", 0, 0, [focal, cx, cy])


def rms(found):
    return np.sqrt(np.square(found.errors).mean())


FACE = (
    [(359, 391), (399, 561), (337, 297), (513, 301), (345, 465), (453, 469)],
    [(0, 0, 0), (0, -330, -65), (-225, 170, -135), (225, 170, -135), (-150, -150, -125), (150, -150, -125)],
    pinhole(1024, 512, 288),
)


def test_a_face():
    found = rp.solve_pnp(*FACE)
    assert found.pose.t == pytest.approx([-275.8, 190.1, 1903.9], abs=0.5)
    assert rms(found) == pytest.approx(10.41, abs=0.01) and found.inliers.all()


def test_a_face_under_a_wide_threshold():
    assert degrees_between(rp.estimate_absolute_pose(*FACE, max_error=24).pose, rp.solve_pnp(*FACE).pose) < 3


@BOTH_CALLS
def test_a_corner_clicked_twice(call):
    pixels = [(572.2, 380.7), (1056.0, 374.2), (1059.2, 708.6), (578.7, 724.8), (572.2, 390.4)]
    corners = [
        (2.2615, 0.4741, 0.2837),
        (2.2877, -0.3521, 0.2842),
        (2.319, -0.3573, -0.2881),
        (2.2846, 0.4702, -0.2864),
    ]
    found = call(pixels, [*corners, corners[0]], pinhole(1340, 960, 540))
    assert found.pose.t == pytest.approx([-0.196, -0.119, 0.013], abs=0.005)
    assert rms(found) == pytest.approx(4.7, abs=0.1) and found.inliers.all()


@BOTH_CALLS
def test_a_tennis_court_has_no_alternative(call):
    pixels = [(229, 60), (407, 61), (584, 274), (53, 275)]
    points = [(-5.485, 23.77, 0), (5.485, 23.77, 0), (5.485, 0, 0), (-5.485, 0, 0)]
    found = call(pixels, points, pinhole(640, 320, 180))
    assert found.pose.t == pytest.approx([-0.02, 1.96, 13.28], abs=0.02)
    assert rms(found) == pytest.approx(7.14, abs=0.05) and found.alternative is None


@BOTH_CALLS
@pytest.mark.parametrize("start", [300, 1280, 10_000])
def test_a_badminton_court_gives_its_focal_length(call, start):
    pixels = [(257.4, 694.9), (1016.8, 694.9), (338.1, 505.7), (936.1, 510.7), (393.6, 397.2), (885.6, 402.2)]
    points = [(x, y, 0) for y in (-6.705, 0, 6.705) for x in (-3.05, 3.05)]
    found = call(pixels, points, pinhole(start, 640, 360), estimate_focal=True)
    assert found.camera.focal_length == pytest.approx(2985, rel=0.01)
    assert found.pose.t == pytest.approx([-0.02, 1.56, 30.5], rel=0.01, abs=0.01)
    assert rms(found) == pytest.approx(3.81, abs=0.05)


@BOTH_CALLS
def test_a_volleyball_court_in_a_left_handed_world(call):
    pixels, camera = (
        [(155, 480), (227, 333), (1076, 331), (1139, 479), (183, 155), (1111, 153)],
        pinhole(4004, 640, 360),
    )
    points = np.array([(0, -6, 0), (0, -12, 0), (9, -12, 0), (9, -6, 0), (0, -9, 2.43), (9, -9, 2.43)])
    with pytest.raises(rp.NoPoseFound) as refusal:
        call(pixels, points, camera)
    assert refusal.value.reason == "mirrored"
    assert rms(call(pixels, points * [1, -1, 1], camera)) == pytest.approx(2.0, abs=0.1)


def fields_of(name, file):
    return next(fields[1:] for fields in map(str.split, file.read_text().splitlines()) if fields[0] == name)


@pytest.mark.skipif(not BOARDS.exists(), reason="the detected corners are not part of the repository")
@BOTH_CALLS
@pytest.mark.parametrize("name", ["udacity-16-random12", "fisheye-4-random12", "udacity-19-random12"])
def test_twelve_corners_of_a_board_with_an_unknown_focal_length(call, name):
    table = np.loadtxt(BOARDS / f"{name}.csv", delimiter=",", skiprows=1)
    model, _, _, *params = fields_of(name, BOARDS / "queries.txt")
    truth = np.array(fields_of(name, BOARDS / "truth.txt"), float)
    found = call(table[:, :2], table[:, 2:5], rp.Camera(model, 0, 0, np.array(params, float)), estimate_focal=True)
    assert degrees_between(found.pose, rp.Pose.from_quaternion_wxyz(truth[:4], truth[4:])) < 3
