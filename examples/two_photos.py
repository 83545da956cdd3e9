"""From two photographs to a pose, with OpenCV's features and a picture of the inliers.

    python examples/two_photos.py inliers.png

The first photograph has a depth map, as from an RGB-D camera. The pair is Middlebury's "Motorcycle" (Scharstein and
others, GCPR 2014), which scikit-image ships.
"""

import argparse

import cv2
import numpy as np
import ransac_pose as rp
from skimage.data import stereo_motorcycle

FOCAL, CX, CY, CX_OFFSET, BASELINE_MM = 994.978, 311.193, 254.877, 31.086, 193.001


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", help="where to draw the inliers")
    arguments = parser.parse_args()

    first, second, disparity = stereo_motorcycle()
    depth = np.where(np.isfinite(disparity), FOCAL * BASELINE_MM / (disparity + CX_OFFSET), np.nan)
    first_camera = rp.Camera.from_opencv(np.array([[FOCAL, 0, CX], [0, FOCAL, CY], [0, 0, 1]]))
    second_camera = rp.Camera.from_opencv(np.array([[FOCAL, 0, CX + CX_OFFSET], [0, FOCAL, CY], [0, 0, 1]]))

    sift = cv2.SIFT_create()
    first_keypoints, first_descriptors = sift.detectAndCompute(first, None)
    keypoints, descriptors = sift.detectAndCompute(second, None)
    matches = cv2.BFMatcher().match(descriptors, first_descriptors)
    pixels = np.array([keypoints[match.queryIdx].pt for match in matches])
    first_pixels = np.array([first_keypoints[match.trainIdx].pt for match in matches])

    # Holes in the depth map become NaN, which simply makes those matches outliers.
    column, row = first_pixels.round().astype(int).T
    rays = first_camera.unproject(first_pixels)
    points = rays * (depth[row, column] / rays[:, 2])[:, None]

    found = rp.estimate_absolute_pose(pixels, points, second_camera, max_error=4, scores=[-m.distance for m in matches])
    print(found)
    print(f"the camera is {np.linalg.norm(found.pose.center - [BASELINE_MM, 0, 0]):.2f} mm from where it was measured")

    picture = cv2.cvtColor(second, cv2.COLOR_RGB2BGR) // 2
    for pixel, is_inlier in zip(pixels.round().astype(int).tolist(), found.inliers, strict=True):
        cv2.circle(picture, pixel, 2, (255, 200, 60) if is_inlier else (0, 94, 213), -1 if is_inlier else 1)
    if not cv2.imwrite(arguments.picture, picture):
        raise SystemExit(f"cannot write {arguments.picture}")


if __name__ == "__main__":
    main()
