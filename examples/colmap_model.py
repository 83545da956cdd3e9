"""Localizes images in a COLMAP reconstruction. It is written against pycolmap, and one line switches it to ransac_pose.

    python examples/colmap_model.py [MODEL_FOLDER]

Without a folder it simulates a model. Each image's observations stand in for a matcher's output, with half of them
sent to wrong points.
"""

import argparse

import numpy as np
import pycolmap
import ransac_pose


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", nargs="?", help="a folder with cameras, images and points3D")
    folder = parser.parse_args().model
    pycolmap.set_random_seed(0)
    simulated = pycolmap.SyntheticDatasetOptions(num_points3D=500)
    model = pycolmap.Reconstruction(folder) if folder else pycolmap.synthesize_dataset(simulated)

    random = np.random.default_rng(0)
    for image in [image for image in model.images.values() if image.has_pose][:5]:
        observed = [point for point in image.points2D if point.has_point3D()]
        pixels = np.array([point.xy for point in observed]) + random.normal(0, 0.5, (len(observed), 2))
        points = np.array([model.points3D[point.point3D_id].xyz for point in observed])
        points[::2] = random.permutation(points[::2])
        found = pycolmap.estimate_and_refine_absolute_pose(pixels, points, image.camera, {"ransac": {"max_error": 4}})
        if found is None:
            print(f"{image.name}: no pose")
            continue
        error = np.linalg.norm(found["cam_from_world"].inverse().translation - image.projection_center())
        print(f"{image.name}: {found['num_inliers']} inliers of {len(pixels)}, centre off by {error:.4f}")


if __name__ == "__main__":
    ransac_pose.compat.install()
    main()
