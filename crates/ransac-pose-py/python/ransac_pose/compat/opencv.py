"""OpenCV's call. It does not need OpenCV."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _estimators
from .._arrays import exactly, rows
from .._camera import Camera
from .._pose import Pose
from .._results import NoPoseFound
from ._options import translated

# SOLVEPNP_ITERATIVE, SOLVEPNP_P3P and SOLVEPNP_AP3P: between them, what is done here.
_HONOURED_FLAGS = (0, 2, 3)
_PROSAC_SAMPLER = 3
_USAC = {
    "threshold": "max_error",
    "confidence": "confidence",
    "maxIterations": "max_iterations",
    "randomGeneratorState": "seed",
}
_IDLE_USAC = {
    "final_polisher": 3,
    "final_polisher_iterations": 3,
    "isParallel": False,
    "loIterations": 5,
    "loMethod": 1,
    "loSampleSize": 14,
    "neighborsSearch": 1,
    "sampler": 0,
    "score": 1,
}


def solvePnPRansac(
    objectPoints: ArrayLike,
    imagePoints: ArrayLike,
    cameraMatrix: ArrayLike,
    distCoeffs: ArrayLike | None,
    rvec: ArrayLike | None = None,
    tvec: ArrayLike | None = None,
    useExtrinsicGuess: bool = False,
    iterationsCount: int | None = None,
    reprojectionError: float = 8.0,
    confidence: float | None = None,
    inliers: ArrayLike | None = None,
    flags: int = 0,
    params: Any = None,
) -> tuple[Any, ...]:
    """As ``cv2.solvePnPRansac``: ``(ok, rvec, tvec, inliers)``, from the world to the camera.

    With ``params=cv2.UsacParams()`` the camera matrix follows ``ok``. With no pose, ``ok`` is False and ``inliers``
    None. The argument ``inliers`` is OpenCV's buffer for the output, and is not needed.
    """
    options: dict[str, Any] = {"max_error": reprojectionError, "max_iterations": iterationsCount}
    options |= {"confidence": confidence} | translated({} if flags in _HONOURED_FLAGS else {"flags": flags}, {}, {})
    if params is not None:
        usac = {name: getattr(params, name) for name in (*_USAC, *_IDLE_USAC) if hasattr(params, name)}
        if usac["sampler"] == _PROSAC_SAMPLER:
            del usac["sampler"]
            options["scores"] = -np.arange(len(rows(imagePoints, "imagePoints", 2)))
        options |= translated(usac, _USAC, _IDLE_USAC)
        options["seed"] %= 2**32
    if useExtrinsicGuess:
        if rvec is None or tvec is None:
            raise ValueError("useExtrinsicGuess needs rvec and tvec")
        options["initial_pose"] = Pose.from_rvec(rvec, tvec)
    intrinsics, matrix = exactly(cameraMatrix, "cameraMatrix", 3, 3).copy(), () if params is None else (cameraMatrix,)
    # OpenCV ignores the skew too.
    translated({"skew": float(intrinsics[0, 1])}, {}, {"skew": 0})
    intrinsics[0, 1] = 0
    camera = Camera.from_opencv(intrinsics, distCoeffs)
    try:
        found = _estimators.estimate_absolute_pose(imagePoints, objectPoints, camera, **options)
    except NoPoseFound:
        return False, *matrix, *(np.zeros((3, 1)) if given is None else given for given in (rvec, tvec)), None
    indices = np.flatnonzero(found.inliers).astype(np.int32)[:, None]
    vectors = found.pose.rvec[:, None], found.pose.t[:, None]
    for guess, vector in zip((rvec, tvec), vectors, strict=True):
        # OpenCV refines a guess in place, and trackers rely on that.
        if useExtrinsicGuess and isinstance(guess, np.ndarray) and guess.dtype.kind == "f" and guess.flags.writeable:
            guess[...] = vector.reshape(guess.shape)
    return True, *matrix, *vectors, indices
