"""Between a pose and OpenCV's rvec and tvec. NumPy would take longer over nine numbers than the solver does."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._arrays import Floats, floats
from ..._pose import Pose, trusted_pose
from .library import is_umat, version


def pose_of(rvec: Any, tvec: Any) -> Pose:
    if rvec is None or tvec is None:
        raise ValueError("a guess needs both rvec and tvec")
    turn, shift = floats(rvec, "rvec").ravel().tolist(), floats(tvec, "tvec").ravel().tolist()
    if len(turn) != 3 or len(shift) != 3 or not math.isfinite(sum(turn) + sum(shift)):
        raise ValueError(f"rvec and tvec must each be three finite numbers, not {turn} and {shift}")
    angle = math.hypot(*turn)
    x, y, z = (part / angle for part in turn) if angle else turn
    cos, sin = math.cos(angle), math.sin(angle)
    rest = 1 - cos
    rotation = [
        [cos + x * x * rest, x * y * rest - z * sin, x * z * rest + y * sin],
        [x * y * rest + z * sin, cos + y * y * rest, y * z * rest - x * sin],
        [x * z * rest - y * sin, y * z * rest + x * sin, cos + z * z * rest],
    ]
    return trusted_pose(np.array(rotation), np.array(shift))


def is_buffer(given: Any) -> bool:
    """Whether a vector can be written into it."""
    if is_umat(given):
        raise TypeError("a UMat is no array")
    return isinstance(given, np.ndarray) and given.dtype.kind == "f" and given.size == 3 and given.flags.writeable


def is_reused(given: Any) -> bool:
    """Whether OpenCV returns this very array. Only version 4 takes a flat one for a column."""
    return is_buffer(given) and (given.shape == (3, 1) or (given.ndim == 1 and version() == 4))


def written(vector: Floats, buffer: NDArray[Any]) -> NDArray[Any]:
    buffer[...] = vector.reshape(buffer.shape)
    return buffer


def delivered(vector: Floats, given: Any) -> NDArray[Any]:
    """As ``solvePnP`` returns it: in the array given if that is a column, and else in a new one of its type."""
    if is_reused(given):
        return written(vector, given)
    return vector.astype(np.float32) if getattr(given, "dtype", None) == np.float32 else vector
