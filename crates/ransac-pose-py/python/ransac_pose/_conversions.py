"""Arguments as they come, to the plain forms that the native module reads."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ._arrays import Floats, exactly, floats, rows
from ._camera import as_camera
from ._pose import Pose, as_pose, trusted_pose


def converted(name: str, value: Any) -> object:
    """The native module calls here for whatever it cannot read directly."""
    return _CONVERSIONS[name](value)


def rows_or_map(value: Any, name: str, *shape: int) -> Floats:
    """An (N, *shape) array, or an (H, W, *shape) one where both exceed 1."""
    array = floats(value, name)
    is_map = array.ndim == len(shape) + 2 and array.shape[2:] == shape and min(array.shape[:2]) > 1
    return array if is_map else rows(array, name, *shape)


def _points(value: Any, name: str, width: int) -> object:
    # A memory map or a tensor is read in place too, through a plain view of it.
    if hasattr(value, "__array__") and not isinstance(value, np.ma.MaskedArray):
        view = np.asarray(value)
        is_readable = view.dtype in (np.float32, np.float64) and view.size > 0 and view.flags.aligned
        is_readable = is_readable and not any(stride % view.itemsize for stride in view.strides)
        if is_readable and view.ndim in (2, 3) and view.shape[-1] == width:
            return view
    array = rows_or_map(value, name, width)
    # An axis of length one, or an empty array, may have any stride and still count as C-ordered.
    return array if array.size and not any(stride % array.itemsize for stride in array.strides) else array.copy()


def _pair(value: Any, name: str, meaning: str) -> tuple[Any, Any]:
    if not isinstance(value, tuple | list | np.ndarray) or getattr(value, "ndim", 1) == 0 or len(value) != 2:
        raise ValueError(f"{name} must be a pair: {meaning}")
    return value[0], value[1]


def _vector_and(value: Any, name: str, meaning: str, *second_shape: int) -> tuple[Floats, Floats]:
    vector, second = _pair(value, name, meaning)
    return exactly(vector, f"{name}[0]", 3), exactly(second, f"{name}[1]", *second_shape)


def _pose(value: Any, name: str) -> Pose:
    pose = as_pose(value, name)
    return trusted_pose(exactly(pose.R, f"{name}'s R", 3, 3), exactly(pose.t, f"{name}'s t", 3))


def _pose_prior(value: Any) -> tuple[Pose, Floats]:
    pose, covariance = _pair(value, "pose_prior", "the pose, and its 6x6 covariance")
    return _pose(pose, "pose_prior[0]"), exactly(covariance, "pose_prior[1]", 6, 6)


def _lines(value: Any) -> tuple[Floats, Floats]:
    seen, known = _pair(value, "lines", "the segments in the image, and in the world")
    return rows(seen, "lines[0]", 2, 2), rows(known, "lines[1]", 2, 3)


_CONVERSIONS: dict[str, Callable[[Any], object]] = {
    "points2d": lambda value: _points(value, "points2d", 2),
    "points3d": lambda value: _points(value, "points3d", 3),
    "bearings": lambda value: _points(value, "bearings", 3),
    "lines": _lines,
    "camera": as_camera,
    "scores": lambda value: rows_or_map(value, "scores"),
    "weights": lambda value: rows_or_map(value, "weights"),
    "pixel_covariances": lambda value: rows_or_map(value, "pixel_covariances", 2, 2),
    "pose": lambda value: _pose(value, "pose"),
    "initial_pose": lambda value: _pose(value, "initial_pose"),
    "gravity": lambda value: _vector_and(value, "gravity", "its direction in the camera, and in the world", 3),
    "position_prior": lambda value: _vector_and(value, "position_prior", "the centre, and its covariance", 3, 3),
    "pose_prior": _pose_prior,
}
