"""Finds the pose in a bare room from its edges and two points. A quarter of the edges are matched wrongly.

python examples/lines.py
"""

import numpy as np
import ransac_pose as rp
from numpy.typing import NDArray


def main() -> None:
    random = np.random.default_rng(0)
    camera = rp.Camera("SIMPLE_PINHOLE", 1280, 960, [800, 640, 480])
    truth = rp.Pose.from_rvec([0.1, 0.25, 0], [-1, 0.3, 1])

    def seen(points: NDArray[np.float64]) -> NDArray[np.float64]:
        pixels = camera.project(points @ truth.R.T + truth.t)
        return pixels + random.normal(0, 0.5, pixels.shape)

    starts, directions = random.uniform([-2, -2, 3], [2, 1, 6], (24, 1, 3)), np.tile(np.eye(3), (8, 1))[:, None]
    edges = starts + np.array([[0], [1.5]]) * directions
    # A detector finds some part of each edge, so the ends do not correspond.
    segments = seen(starts + random.uniform([[0], [1]], [[0.5], [1.5]], (24, 2, 1)) * directions)
    segments[:6] = np.roll(segments[:6], 1, axis=0)
    points = np.array([[0.5, 0.5, 4], [-1, -1, 5]])

    found = rp.estimate_absolute_pose(seen(points), points, camera, lines=(segments, edges), max_error=4)
    print(f"wrong edges: {np.flatnonzero(~found.line_inliers).tolist()}")
    print(f"{found.num_inliers} points fit, centre off by {np.linalg.norm(found.pose.center - truth.center):.4f} m")


if __name__ == "__main__":
    main()
