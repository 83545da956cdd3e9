"""PoseLib 2.0's call. It needs that package, for the type of its result."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _estimators
from .._arrays import rows
from .._camera import as_camera
from .._results import NoPoseFound
from ._options import translated

_RANSAC = {
    "max_reproj_error": "max_error",
    "max_iterations": "max_iterations",
    "min_iterations": "min_iterations",
    "success_prob": "confidence",
    "seed": "seed",
    "progressive_sampling": "is_sorted",
}
_IDLE_RANSAC = {
    "dyn_num_trials_mult": 3.0,
    "max_epipolar_error": 1.0,
    "max_prosac_iterations": 100_000,
    "real_focal_check": False,
}
_IDLE_BUNDLE = {
    "max_iterations": 100,
    "gradient_tol": 1e-10,
    "step_tol": 1e-8,
    "initial_lambda": 1e-3,
    "min_lambda": 1e-10,
    "max_lambda": 1e10,
    "verbose": False,
}
_LOSSES = {"TRIVIAL": "squared", "TRUNCATED": "truncated", "HUBER": "huber", "CAUCHY": "cauchy"}


def estimate_absolute_pose(
    points2D: ArrayLike,
    points3D: ArrayLike,
    camera: Any = None,
    ransac_opt: Mapping[str, Any] | None = None,
    bundle_opt: Mapping[str, Any] | None = None,
    initial_pose: Any = None,
    *,
    camera_dict: Mapping[str, Any] | None = None,
) -> tuple[Any, dict[str, Any]]:
    """As ``poselib.estimate_absolute_pose``: a ``CameraPose`` from the world to the camera, and a dict.

    With no pose, they are the identity and ``num_inliers`` 0. ``refinements`` is not counted, and is 0.
    """
    import poselib

    bundle = dict(bundle_opt or {})
    loss = _LOSSES.get(str(bundle.get("loss_type")).upper())
    if loss:
        del bundle["loss_type"]
    options = translated(ransac_opt or {}, _RANSAC, _IDLE_RANSAC)
    options |= translated(bundle, {"loss_scale": "loss_scale"}, _IDLE_BUNDLE)
    pixels, lens = rows(points2D, "points2D", 2), as_camera(camera_dict if camera is None else camera)
    scores = -np.arange(len(pixels)) if options.pop("is_sorted", False) else None
    options |= {"loss": loss, "scores": scores, "initial_pose": initial_pose}

    pose = poselib.CameraPose()
    try:
        found = _estimators.estimate_absolute_pose(pixels, points3D, lens, **options)
    except NoPoseFound as refusal:
        iterations = refusal.best.iterations if refusal.best else 0
        return pose, _statistics(iterations, [False] * len(pixels), sys.float_info.max)
    pose.q, pose.t = found.pose.quaternion_wxyz, found.pose.t
    truncated = np.minimum(found.errors, options.get("max_error", 12.0)) / lens.focal_length
    return pose, _statistics(found.iterations, found.inliers.tolist(), float(truncated @ truncated))


def _statistics(iterations: int, inliers: list[bool], score: float) -> dict[str, Any]:
    count = sum(inliers)
    return {
        "refinements": 0,
        "iterations": iterations,
        "num_inliers": count,
        "inlier_ratio": count / max(len(inliers), 1),
        "model_score": score,
        "inliers": inliers,
    }
