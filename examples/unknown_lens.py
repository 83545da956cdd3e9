"""Finds the pose, both focal lengths and the distortion from one image's matches, of which 40% are wrong.

python examples/unknown_lens.py
"""

import numpy as np
import ransac_pose as rp


def main() -> None:
    random = np.random.default_rng(0)
    lens = rp.Camera("OPENCV", 1280, 960, [820, 840, 640, 480, -0.18, 0.04, 0, 0])
    truth = rp.Pose.from_rvec([0.2, -0.4, 0.1], [0.5, -0.2, 1])
    pixels = random.uniform(0, [1280, 960], (800, 2))
    points = (lens.unproject(pixels) * random.uniform(3, 10, (800, 1)) - truth.t) @ truth.R
    pixels += random.normal(0, 0.5, pixels.shape)
    pixels[:320] = random.uniform(0, [1280, 960], (320, 2))

    # Only the model and the principal point are taken from this camera.
    blank = rp.Camera("OPENCV", 1280, 960, [1, 1, 640, 480, 0, 0, 0, 0])
    found = rp.estimate_absolute_pose(pixels, points, blank, max_error=4, estimate_intrinsics=True)
    assert found.camera is not None
    for name, camera in [("found", found.camera), ("truth", lens)]:
        fx, fy, _, _, k1, k2, _, _ = camera.params
        print(f"{name}: fx {fx:.1f}, fy {fy:.1f}, k1 {k1:.3f}, k2 {k2:.3f}")
    print(f"{found.num_inliers} inliers, centre off by {np.linalg.norm(found.pose.center - truth.center):.4f} m")


if __name__ == "__main__":
    main()
