"""pycolmap 4's call, as hloc makes it. It needs that package, for the type of its result."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _estimators
from .._arrays import Floats, rows
from .._camera import Camera, as_camera
from .._results import Estimate, NoPoseFound
from ._options import IgnoredOptionWarning, translated

_ESTIMATION = {"estimate_focal_length": "estimate_focal"}
_RANSAC = {
    "max_error": "max_error",
    "confidence": "confidence",
    "min_num_trials": "min_iterations",
    "max_num_trials": "max_iterations",
    "random_seed": "seed",
}
_IDLE_RANSAC = {"min_inlier_ratio": 0.1, "dyn_num_trials_multiplier": 3.0, "num_threads": 1}
_REFINEMENT = {
    "loss_function_scale": "loss_scale",
    "refine_focal_length": "refine_focal",
    "refine_extra_params": "refine_distortion",
    "use_position_prior": "has_prior",
    "position_prior_in_world": "center",
    "position_prior_covariance": "spread",
}
_IDLE_REFINEMENT = {"gradient_tolerance": 1.0, "max_num_iterations": 100, "print_summary": False}


def estimate_and_refine_absolute_pose(
    points2D: ArrayLike,
    points3D: ArrayLike,
    camera: Any,
    estimation_options: Any = None,
    refinement_options: Any = None,
    return_covariance: bool = False,
) -> dict[str, Any] | None:
    """As ``pycolmap.estimate_and_refine_absolute_pose``: a dict with ``cam_from_world``, or None for no pose.

    Estimated intrinsics are written into a ``pycolmap.Camera`` that is passed. The covariance is COLMAP's, not ours:
    over half the rotation vector and the translation, and for a noise of one pixel whatever the residuals are.
    """
    import pycolmap

    estimation = _chosen(estimation_options, pycolmap.AbsolutePoseEstimationOptions)
    options = translated(_chosen(estimation.pop("ransac", None), None), _RANSAC, _IDLE_RANSAC)
    options |= translated(estimation, _ESTIMATION, {})
    refinement = _chosen(refinement_options, pycolmap.AbsolutePoseRefinementOptions)
    options |= translated(refinement, _REFINEMENT, _IDLE_REFINEMENT)
    prior = options.pop("center", np.zeros(3)), options.pop("spread", np.eye(3))
    options["position_prior"] = prior if options.pop("has_prior", False) else None
    options["seed"], refine_focal = max(options.get("seed", 0), 0), options.pop("refine_focal", False)

    points = rows(points3D, "points3D", 3)
    try:
        found = _estimators.estimate_absolute_pose(points2D, points, camera, **options)
    except NoPoseFound:
        return None
    if refine_focal and not options.get("estimate_focal"):
        try:
            options["estimate_focal"] = True
            found = _estimators.refine_absolute_pose(points2D, points, found.camera, found.pose, **options)
        except NoPoseFound as refusal:
            refine_focal = False
            warnings.warn(f"refine_focal_length is ignored ({refusal})", IgnoredOptionWarning, stacklevel=2)
    lens = as_camera(found.camera)
    if isinstance(camera, pycolmap.Camera):
        camera.params = lens.params
    pose = pycolmap.Rigid3d(pycolmap.Rotation3d(np.roll(found.pose.quaternion_wxyz, -1)), found.pose.t)
    result = {"cam_from_world": pose, "num_inliers": found.num_inliers, "inlier_mask": found.inliers}
    if return_covariance:
        theirs = pycolmap.Camera(**lens.todict())
        free = theirs.focal_length_idxs() * bool(refine_focal)
        free += theirs.extra_params_idxs() * bool(options.get("refine_distortion"))
        result["covariance"] = _covariance(found, points, lens, free, options)
    return result


def _chosen(options: Any, kind: Any) -> dict[str, Any]:
    """A dict as it is. Of pycolmap's object, the fields that are not at their defaults."""
    if options is None or isinstance(options, Mapping):
        return dict(options or {})
    return _changed(options.todict(), (kind or type(options))().todict())


def _changed(given: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    return {
        name: _changed(value, defaults[name]) if isinstance(value, dict) else value
        for name, value in given.items()
        if isinstance(value, dict) or not np.array_equal(value, defaults[name])
    }


def _covariance(found: Estimate, points: Floats, lens: Camera, free: list[int], options: dict[str, Any]) -> Floats:
    """The inverse of JᵀJ under COLMAP's Cauchy loss, with the free parameters of the camera marginalised."""
    step, pose = 1e-6, found.pose
    # Far from the origin a turn is almost a shift. So the work is done about the camera's centre, and moved back last.
    seen = (points[found.inliers] - pose.center) @ pose.R.T
    depth = np.median(np.linalg.norm(seen, axis=1))
    moves = [np.cross(axis, seen) for axis in np.eye(3)] + [axis * depth for axis in np.eye(3)]
    columns = [lens.project(seen + step * move) - lens.project(seen - step * move) for move in moves]
    for change in np.diag(step * np.maximum(abs(lens.params), 1))[free]:
        more, less = (Camera(lens.model, 0, 0, lens.params + sign * change) for sign in (1, -1))
        columns.append(more.project(seen) - less.project(seen))
    roots = np.hypot(1, found.errors[found.inliers] / options.get("loss_scale", 1.0))[:, None]
    jacobian = np.nan_to_num([(column / roots).ravel() for column in columns]) / (2 * step)
    information = jacobian @ jacobian.T
    if options["position_prior"] is not None:
        information[3:6, 3:6] += depth**2 * pose.R @ np.linalg.inv(options["position_prior"][1]) @ pose.R.T
    theirs = np.block([[np.eye(3) / 2, np.zeros((3, 3))], [np.cross(np.eye(3), pose.t).T, depth * np.eye(3)]])
    return np.asarray(theirs @ np.linalg.pinv(information, hermitian=True)[:6, :6] @ theirs.T)
