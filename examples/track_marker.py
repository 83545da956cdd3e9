"""Follows a printed marker through a simulated sequence, and draws its tilt with and without a prior.

    python examples/track_marker.py tilt.png

From afar a square fits two poses about equally well, and noise picks the wrong one in many frames. The last estimate,
with the marker's motion added to its covariance, says which is right.
"""

import argparse

import numpy as np
import ransac_pose as rp
from matplotlib.figure import Figure
from numpy.typing import NDArray

Floats = NDArray[np.float64]

CAMERA = rp.Camera("SIMPLE_PINHOLE", 1280, 720, [900, 640, 360])
CORNERS = 0.04 * np.array([[-1, 1, 0], [1, 1, 0], [1, -1, 0], [-1, -1, 0]])  # In metres.
FRAMES, PIXEL_NOISE = 150, 0.4

# How far the marker may turn and shift in a frame, as standard deviations in radians and metres.
TURN, SHIFT = np.radians(1.5), 0.02


def true_pose(frame: int) -> rp.Pose:
    """The marker rocks while it is carried from half a metre away to three."""
    tilt, share = np.radians(32 + 12 * np.sin(frame / 12)), frame / FRAMES
    return rp.Pose.from_rvec([0, tilt, 0], [0.05 * np.sin(frame / 30), 0.02, 0.5 + 2.5 * share])


def prediction(last: rp.Estimate) -> tuple[rp.Pose, Floats]:
    """The covariance is over a turn and the camera's centre, which swings about the marker as that turns."""
    R, t = last.pose.R, last.pose.t
    by_turn = np.vstack([np.eye(3), R.T @ np.cross(np.eye(3), t).T])
    motion = TURN**2 * by_turn @ by_turn.T + SHIFT**2 * np.diag([0, 0, 0, 1, 1, 1])
    return last.pose, last.covariance + motion


def track(frames: list[Floats]) -> list[rp.Pose]:
    poses, prior = [], None
    for pixels in frames:
        try:
            found = rp.solve_pnp(pixels, CORNERS, CAMERA, pixel_noise=PIXEL_NOISE, pose_prior=prior)
        except rp.NoPoseFound:  # The marker jumped, so the track starts again.
            found = rp.solve_pnp(pixels, CORNERS, CAMERA, pixel_noise=PIXEL_NOISE)
        poses.append(found.pose)
        prior = prediction(found)
    return poses


def tilts(poses: list[rp.Pose]) -> Floats:
    return np.array([np.degrees(np.arctan2(pose.R[0, 2], pose.R[2, 2])) for pose in poses])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", help="where to draw the tilt over time")
    picture = parser.parse_args().picture

    random, truths = np.random.default_rng(0), [true_pose(frame) for frame in range(FRAMES)]
    frames = [CAMERA.project(CORNERS @ pose.R.T + pose.t) + random.normal(0, PIXEL_NOISE, (4, 2)) for pose in truths]
    truth, tracked = tilts(truths), tilts(track(frames))
    alone = tilts([rp.solve_pnp(pixels, CORNERS, CAMERA).pose for pixels in frames])
    for name, found in [("each frame alone", alone), ("with the prior", tracked)]:
        print(f"{name}: {np.sum(found * truth < 0)} flips, median error {np.median(abs(found - truth)):.2f}°")

    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.add_subplot(xlabel="frame", ylabel="tilt (°)", title="An 8 cm marker, carried from 0.5 m to 3 m")
    axes.plot(truth, color="0.75", linewidth=5, label="truth")
    axes.plot(alone, ".", color="#d55e00", label="each frame alone")
    axes.plot(tracked, color="#0072b2", label="with the last estimate as pose_prior")
    axes.legend(loc="lower left")
    figure.savefig(picture, dpi=120)


if __name__ == "__main__":
    main()
