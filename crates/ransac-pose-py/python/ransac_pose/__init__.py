"""A camera's pose from noisy 2D-3D matches, most of which may be wrong.

A pose takes the world to the camera, ``x_cam = R @ x_world + t``, with x right, y down and z forward.
Start with `estimate_absolute_pose`, or with `solve_pnp` where every match is right. `compat` has the same under the
calls of pycolmap, PoseLib and OpenCV.
"""

from . import compat
from ._camera import Camera
from ._estimators import (
    estimate_absolute_pose,
    estimate_batch,
    estimate_pose_from_bearings,
    estimate_poses,
    estimate_rig_pose,
    refine_absolute_pose,
    solve_pnp,
)
from ._native import VERSION as __version__
from ._options import Options
from ._p3p import p3p, p3p_batch
from ._pose import Pose
from ._results import Estimate, NoPoseFound

__all__ = [
    "Camera",
    "Estimate",
    "NoPoseFound",
    "Options",
    "Pose",
    "__version__",
    "compat",
    "estimate_absolute_pose",
    "estimate_batch",
    "estimate_pose_from_bearings",
    "estimate_poses",
    "estimate_rig_pose",
    "p3p",
    "p3p_batch",
    "refine_absolute_pose",
    "solve_pnp",
]

# Pickles and tracebacks then use the public names, which outlast the private modules.
for _class in (Camera, Estimate, NoPoseFound, Pose):
    _class.__module__ = __name__
