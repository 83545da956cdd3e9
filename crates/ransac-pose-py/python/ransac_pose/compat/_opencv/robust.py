"""OpenCV's robust call, in its classic form and in USAC's."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._arrays import Floats, exactly, floats, rows
from ..._camera import Camera
from ..._native import vectors_of
from .._cameras import lens_with
from .._matches import Matches
from .._options import confidence_of, warn
from .._search import Answer, search
from .arguments import lens_of, matches_of
from .library import USAC_FLAGS, is_umat, method_of, opencv_call
from .planes import normal_of
from .vectors import is_buffer, is_reused, pose_of, written

_THRESHOLD = 8.0
_USAC_THRESHOLD = 1.5
_USAC_PROSAC = 37
_PROSAC_SAMPLER = 3


@opencv_call
def solvePnPRansac(
    objectPoints: ArrayLike,
    imagePoints: ArrayLike,
    cameraMatrix: ArrayLike | None,
    distCoeffs: ArrayLike | None,
    rvec: ArrayLike | None = None,
    tvec: ArrayLike | None = None,
    useExtrinsicGuess: Any = False,
    iterationsCount: Any = None,
    reprojectionError: float = _THRESHOLD,
    confidence: float | None = None,
    inliers: ArrayLike | None = None,
    flags: int = 0,
    params: Any = None,
) -> tuple[Any, ...]:
    """As ``cv2.solvePnPRansac``: ``(ok, rvec, tvec, inliers)``, from the world to the camera.

    With a ``cv2.UsacParams``, as ``params`` or in eighth place, the camera matrix follows ``ok``, and is estimated if
    it is None. With no pose, ``ok`` is False and ``inliers`` None. The argument ``inliers`` is OpenCV's buffer for the
    output, and is not needed.
    """
    # By position, USAC's form has its inliers and its params where the classic one has these two.
    if hasattr(iterationsCount, "maxIterations"):
        params, useExtrinsicGuess = iterationsCount, False
    if params is not None or getattr(useExtrinsicGuess, "ndim", 0) > 0:
        guess = _guess(rvec, tvec) if params is not None and useExtrinsicGuess else {}
        return _usac(objectPoints, imagePoints, cameraMatrix, distCoeffs, rvec, tvec, params, guess)
    if flags in USAC_FLAGS:
        matches = _usac_matches(objectPoints, imagePoints, cameraMatrix, distCoeffs)
    else:
        matches = matches_of(objectPoints, imagePoints, lens_of(cameraMatrix, distCoeffs))
    return solve(matches, rvec, tvec, useExtrinsicGuess, iterationsCount, reprojectionError, confidence, flags)


def solve(
    matches: Matches,
    rvec: Any,
    tvec: Any,
    has_guess: bool,
    iterations: int | None,
    threshold: float | None,
    confidence: float | None,
    flags: int,
) -> tuple[bool, Any, Any, Any]:
    """The classic form, for any lens."""
    options = _options(_THRESHOLD if threshold is None else threshold, iterations, confidence)
    if flags:
        options |= _flag_options(matches, flags)
    if has_guess:
        options |= _guess(rvec, tvec)
    answer = search(matches, options) if len(matches.points) >= 4 and options["max_error"] else None
    return _result(answer, rvec, tvec, bool(has_guess), False)


def _options(threshold: float, iterations: int | None, confidence: float | None) -> dict[str, Any]:
    # OpenCV squares the threshold, and draws a sample even if it is allowed none.
    options: dict[str, Any] = {"max_error": abs(threshold)}
    if iterations is not None and iterations > 0:
        options["max_iterations"] = iterations
    if confidence is not None:
        options["confidence"] = confidence_of(confidence)
    return options


def _flag_options(matches: Matches, flags: int) -> dict[str, Any]:
    method = "USAC" if flags in USAC_FLAGS else method_of(flags)
    if method is None:
        warn(f"ransac_pose ignores flags={flags}, which names no method")
    elif method.startswith("IPPE") and normal_of(matches.points) is None:
        warn(f"ransac_pose ignores flags=SOLVEPNP_{method}, since the points lie in no plane")
    return {"scores": -np.arange(len(matches.points))} if flags == _USAC_PROSAC else {}


def _guess(rvec: Any, tvec: Any) -> dict[str, Any]:
    """OpenCV does without a guess that is missing, or that is left from a failure."""
    if rvec is None or tvec is None or not np.isfinite(floats(rvec, "rvec").sum() + floats(tvec, "tvec").sum()):
        return {}
    return {"initial_pose": pose_of(rvec, tvec)}


def _result(answer: Answer | None, rvec: Any, tvec: Any, has_guess: bool, is_usac: bool) -> tuple[bool, Any, Any, Any]:
    if is_umat(rvec) or is_umat(tvec):
        raise TypeError("a UMat is no array")
    if answer is None:
        return False, _unchanged(rvec, has_guess), _unchanged(tvec, has_guess), None
    turn, shift = vectors_of(answer.pose)
    if has_guess or is_usac:
        turn, shift = _in_place(turn, rvec, has_guess), _in_place(shift, tvec, has_guess)
    return True, turn, shift, answer.inliers.nonzero()[0].astype(np.int32).reshape(-1, 1)


def _unchanged(given: Any, is_guess: bool) -> Any:
    if given is None:
        return np.zeros((3, 1))
    return given if is_guess or np.size(given) != 3 else np.array(given, np.float64).reshape(3, 1)


def _in_place(vector: Floats, given: Any, is_guess: bool) -> NDArray[Any]:
    if is_reused(given) and given.dtype == np.float64:
        return written(vector, given)
    # Trackers rely on a guess being refined in place, whatever its shape.
    if is_guess and is_buffer(given):
        written(vector, given)
    return vector


def _usac(
    objectPoints: Any, imagePoints: Any, K: Any, distortion: Any, rvec: Any, tvec: Any, params: Any, guess: Any
) -> tuple[Any, ...]:
    """The other fields of `params` only choose methods."""
    matches = _usac_matches(objectPoints, imagePoints, np.eye(3) if K is None else K, None if K is None else distortion)
    options = {"max_error": _USAC_THRESHOLD} | guess
    if params is not None:
        options |= _options(params.threshold, params.maxIterations, params.confidence)
        options["seed"] = params.randomGeneratorState % 2**32
        if params.sampler == _PROSAC_SAMPLER:
            options["scores"] = -np.arange(len(matches.points))
    if K is None:
        answer = _search_uncalibrated(matches, options)
        K = answer and answer.camera and _matrix(answer.camera)
    else:
        answer = search(matches, options)
    ok, *rest = _result(answer, rvec, tvec, bool(guess), True)
    return ok, K, *rest


def _usac_matches(objectPoints: Any, imagePoints: Any, K: Any, distortion: Any) -> Matches:
    """USAC also takes a point in each column, and heeds the skew."""
    points, pixels = _as_rows(objectPoints, "objectPoints", 3), _as_rows(imagePoints, "imagePoints", 2)
    matrix = exactly(K, "cameraMatrix", 3, 3)
    if skew := matrix[0, 1]:
        shear = np.array([[1, -skew / matrix[1, 1], skew * matrix[1, 2] / matrix[1, 1]], [0, 1, 0], [0, 0, 1]])
        pixels, matrix = pixels @ shear[:2, :2].T + shear[:2, 2], matrix * [[1, 0, 1], [1, 1, 1], [1, 1, 1]]
    return matches_of(points, pixels, lens_of(matrix, distortion))


def _as_rows(value: Any, name: str, width: int) -> Floats:
    array = floats(value, name)
    return rows(array.T if array.ndim == 2 and array.shape[0] == width != array.shape[1] else array, name, width)


def _search_uncalibrated(matches: Matches, options: dict[str, Any]) -> Answer | None:
    finite = matches.pixels[np.isfinite(matches.pixels).all(axis=1)]
    if not len(finite):
        return None
    low, high = np.quantile(finite, [0.05, 0.95], axis=0)
    focal = max(float((high - low).max()), 1.0)
    start = lens_with("PINHOLE", (focal, focal, *((low + high) / 2).tolist()))
    unknown = {"estimate_intrinsics": True, "refine_principal_point": True}
    return search(matches._replace(lenses=(start,)), options | unknown)


def _matrix(camera: Camera) -> Floats:
    fx, fy, cx, cy = camera.params
    return np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]])
