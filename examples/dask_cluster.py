"""Spreads queries over a Dask cluster, and checks that the poses are those of a plain loop.

    python examples/dask_cluster.py [--scheduler tcp://HOST:8786]

Without an address it starts a cluster on this machine. The workers need ransac_pose installed. A worker makes its own
query from a seed here; yours would read its matches from shared storage, so that only poses cross the network.
"""

import argparse

import numpy as np
import ransac_pose as rp
from distributed import Client, LocalCluster


def localize(query: int) -> rp.Pose | None:
    random = np.random.default_rng(query)
    camera = rp.Camera("SIMPLE_RADIAL", 1280, 960, [1000, 640, 480, -0.05])
    pixels = random.uniform(0, [1280, 960], (1000, 2))
    points = camera.unproject(pixels) * random.uniform(4, 12, (1000, 1)) + random.normal(size=3)
    right = 0 if query % 10 == 9 else 200
    pixels[right:] = random.uniform(0, [1280, 960], (1000 - right, 2))
    try:
        return rp.estimate_absolute_pose(pixels + random.normal(size=(1000, 2)), points, camera, max_error=4).pose
    except rp.NoPoseFound:
        return None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scheduler", help="the address of a running scheduler")
    parser.add_argument("--queries", type=int, default=40)
    arguments = parser.parse_args()
    queries = range(arguments.queries)

    cluster = arguments.scheduler or LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address=None)
    with Client(cluster) as client:
        poses = client.gather(client.map(localize, queries))
    if not arguments.scheduler:
        cluster.close()

    # Workers with another instruction set may differ in the last bits.
    same = poses == [localize(query) for query in queries]
    print(f"placed {sum(pose is not None for pose in poses)} of {len(poses)} queries; same as a plain loop: {same}")


if __name__ == "__main__":
    main()
