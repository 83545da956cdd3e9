"""Finds every copy of a part in one image, from matches against the one model. A third of them are wrong.

python examples/objects.py
"""

import numpy as np
import ransac_pose as rp


def main() -> None:
    random = np.random.default_rng(0)
    camera = rp.Camera("SIMPLE_PINHOLE", 1280, 960, [1000, 640, 480])
    model = random.uniform(-0.08, 0.08, (300, 3))
    copies = [rp.Pose.from_rvec(random.normal(size=3), [x, 0.1 * x, 0.9]) for x in (-0.3, 0, 0.3)]
    shown = [random.permutation(model)[:count] for count in (90, 70, 40)]
    views = [camera.project(own @ pose.R.T + pose.t) for own, pose in zip(shown, copies, strict=True)]
    pixels = np.vstack([*views, random.uniform(0, [1280, 960], (100, 2))]) + random.normal(0, 0.5, (300, 2))
    points = np.vstack([*shown, model[:100]])

    for found in rp.estimate_poses(pixels, points, camera, max_error=3):
        error = min(np.linalg.norm(found.pose.t - pose.t) for pose in copies)
        print(f"a part at {found.pose.t.round(2)} m, with {found.num_inliers} inliers, off by {error:.4f} m")


if __name__ == "__main__":
    main()
