"""OpenCV's points, camera matrix and distortion, as it reads them."""

from __future__ import annotations

from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._arrays import exactly, floats, rows
from ..._camera import Camera
from .._cameras import Lens, lens_with
from .._matches import Matches
from .._options import ignore


def matches_of(objectPoints: ArrayLike, imagePoints: ArrayLike, lens: Lens) -> Matches:
    points, pixels = rows(objectPoints, "objectPoints", 3), rows(imagePoints, "imagePoints", 2)
    if len(points) != len(pixels):
        raise ValueError(f"there are {len(points)} objectPoints but {len(pixels)} imagePoints; give as many of each")
    return Matches(lens.upright(pixels), points, (lens,))


def lens_of(cameraMatrix: Any, distCoeffs: Any, is_fisheye: bool = False) -> Lens:
    """OpenCV reads fx, fy, cx and cy, whatever else the matrix holds."""
    if type(cameraMatrix) is not np.ndarray or cameraMatrix.shape != (3, 3) or cameraMatrix.dtype.char != "d":
        cameraMatrix = exactly(cameraMatrix, "cameraMatrix", 3, 3)
    lens, skew = _lens(cameraMatrix.tobytes(), b"" if distCoeffs is None else _distortion(distCoeffs), is_fisheye)
    if skew:
        ignore("skew", skew)
    return lens


def _distortion(distCoeffs: Any) -> bytes:
    # A number is a cv::Scalar: the first of four coefficients.
    is_number = type(distCoeffs) is not np.ndarray and isinstance(distCoeffs, Real)
    return floats([distCoeffs, 0, 0, 0] if is_number else distCoeffs, "distCoeffs").tobytes()


@lru_cache(maxsize=256)
def _lens(matrix: bytes, coefficients: bytes, is_fisheye: bool) -> tuple[Lens, float]:
    """The lens and the skew. Bytes are the quickest key that an array gives."""
    fx, skew, cx, _, fy, cy, *last_row = np.frombuffer(matrix).tolist()
    distortion = np.frombuffer(coefficients).tolist()
    if cx == cy == 0 and any(last_row[:2]):
        raise ValueError("cameraMatrix must be [[fx, 0, cx], [0, fy, cy], [0, 0, 1]], and not transposed")
    if is_fisheye:
        if len(distortion) not in (0, 4):
            raise ValueError(f"a fisheye has 4 distortion coefficients, not {len(distortion)}")
        return lens_with("OPENCV_FISHEYE", (fx, fy, cx, cy, *(distortion or [0.0] * 4))), skew
    model = Camera.from_opencv(np.eye(3), distortion)
    if not any(distortion):
        return lens_with("PINHOLE", (fx, fy, cx, cy)), skew
    return lens_with(model.model, (fx, fy, cx, cy, *model.params[4:].tolist())), skew
