"""OpenCV's calls for matches that are all right."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._native import solve_trusted, solve_vectors, vectors_of
from ..._p3p import p3p
from ..._pose import Pose
from ..._results import NoPoseFound
from .. import _search
from .._matches import Matches
from .._options import ignore_short_refinement
from .arguments import lens_of, matches_of
from .library import method_of, opencv_call, version
from .planes import normal_of, other_pose
from .vectors import delivered, is_buffer, is_reused, pose_of, written

_MINIMAL = ("P3P", "AP3P")
_PLANAR = ("IPPE", "IPPE_SQUARE")
_GENERAL = ("ITERATIVE", "EPNP", "SQPNP")
_EXACTLY_FOUR = ("P3P", "AP3P", "IPPE_SQUARE")

# TermCriteria's bit for a cap on iterations, and the refinements' default cap.
_COUNT = 1
_REFINEMENT_ITERATIONS = 20

_Vectors = tuple[NDArray[Any], ...]


@opencv_call
def solvePnP(
    objectPoints: ArrayLike,
    imagePoints: ArrayLike,
    cameraMatrix: ArrayLike,
    distCoeffs: ArrayLike | None,
    rvec: ArrayLike | None = None,
    tvec: ArrayLike | None = None,
    useExtrinsicGuess: bool = False,
    flags: int = 0,
) -> tuple[bool, Any, Any]:
    """As ``cv2.solvePnP``: ``(ok, rvec, tvec)``, from the world to the camera.

    Every flag gives the least-squares pose, and a guess stays in its own basin. ``ok`` is False for points that leave
    the pose free or fit only a mirror image, and the vectors are then the best guess, if there is one.
    """
    lens = lens_of(cameraMatrix, distCoeffs)
    # The usual call needs none of the checks and copies below, which would take as long as the pose.
    is_usual = rvec is None and tvec is None and not useExtrinsicGuess and lens.signs is None
    if is_usual and method_of(flags) in _GENERAL and (vectors := solve_vectors(imagePoints, objectPoints, lens.camera)):
        return True, vectors[0], vectors[1]
    return solve(matches_of(objectPoints, imagePoints, lens), rvec, tvec, useExtrinsicGuess, flags)


def solve(matches: Matches, rvec: Any, tvec: Any, has_guess: bool, flags: int) -> tuple[bool, Any, Any]:
    """`solvePnP` for any lens."""
    method = _method(flags)
    guess = pose_of(rvec, tvec) if has_guess and method == "ITERATIVE" else None
    _check_count(len(matches.points), method, guess)
    if method in _PLANAR and _search.refuses and normal_of(matches.points) is None:
        return False, rvec, tvec
    is_trusted, vectors = True, None
    if guess is None:
        vectors = solve_vectors(matches.pixels, matches.points, matches.lenses[0].camera)
    if vectors is None:
        is_trusted, pose = _fit(matches, guess)
        if pose is None:
            return False, rvec, tvec
        vectors = vectors_of(pose)
    turn, shift = vectors
    if rvec is None and tvec is None:
        return is_trusted, turn, shift
    return is_trusted, delivered(turn, rvec), delivered(shift, tvec)


@opencv_call
def solvePnPGeneric(
    objectPoints: ArrayLike,
    imagePoints: ArrayLike,
    cameraMatrix: ArrayLike,
    distCoeffs: ArrayLike | None,
    rvecs: Any = None,
    tvecs: Any = None,
    useExtrinsicGuess: bool = False,
    flags: int = 0,
    rvec: ArrayLike | None = None,
    tvec: ArrayLike | None = None,
    reprojectionError: ArrayLike | None = None,
) -> tuple[int, _Vectors, _Vectors, Any]:
    """As ``cv2.solvePnPGeneric``: ``(count, rvecs, tvecs, errors)``, sorted by the RMS error of a coordinate.

    The IPPE flags give a plane's two poses, and the P3P flags every pose of the first three points.
    """
    matches, method = matches_of(objectPoints, imagePoints, lens_of(cameraMatrix, distCoeffs)), _method(flags)
    guess = pose_of(rvec, tvec) if useExtrinsicGuess and method == "ITERATIVE" else None
    if method not in _MINIMAL or len(matches.points) != 3:
        _check_count(len(matches.points), method, guess)
    errors, turns, shifts = _by_error(matches, _every_pose(matches, method, guess))
    if guess is not None and turns:
        turns, shifts = (_in_guess(turns[0], rvec),), (_in_guess(shifts[0], tvec),)
    typed = (objectPoints, imagePoints) if reprojectionError is None else (reprojectionError,)
    kind = np.float32 if all(getattr(value, "dtype", None) == np.float32 for value in typed) else np.float64
    return len(turns), turns, shifts, np.array(errors, kind).reshape(-1, 1) if turns or version() == 5 else None


@opencv_call
def solveP3P(
    objectPoints: ArrayLike,
    imagePoints: ArrayLike,
    cameraMatrix: ArrayLike,
    distCoeffs: ArrayLike | None,
    flags: int,
    rvecs: Any = None,
    tvecs: Any = None,
) -> tuple[int, _Vectors, _Vectors]:
    """As ``cv2.solveP3P``: ``(count, rvecs, tvecs)`` of three points, sorted by the error of any fourth."""
    matches = matches_of(objectPoints, imagePoints, lens_of(cameraMatrix, distCoeffs))
    if _method(flags) not in _MINIMAL:
        raise ValueError(f"flags must be SOLVEPNP_P3P or SOLVEPNP_AP3P, not {flags}")
    if len(matches.points) not in (3, 4):
        raise ValueError(f"solveP3P takes 3 or 4 points, not {len(matches.points)}")
    _, turns, shifts = _by_error(matches, _minimal_poses(matches))
    return len(turns), turns, shifts


@opencv_call
def solvePnPRefineLM(
    objectPoints: ArrayLike,
    imagePoints: ArrayLike,
    cameraMatrix: ArrayLike,
    distCoeffs: ArrayLike | None,
    rvec: ArrayLike,
    tvec: ArrayLike,
    criteria: tuple[int, int, float] | None = None,
) -> tuple[Any, Any]:
    """As ``cv2.solvePnPRefineLM``: least squares in the basin of ``rvec`` and ``tvec``, which are changed in place."""
    matches, guess = matches_of(objectPoints, imagePoints, lens_of(cameraMatrix, distCoeffs)), pose_of(rvec, tvec)
    _check_count(len(matches.points), "ITERATIVE", guess)
    if criteria is not None and criteria[0] & _COUNT:
        ignore_short_refinement("criteria.maxCount", criteria[1], _REFINEMENT_ITERATIONS)
    vectors = zip(vectors_of(_fit(matches, guess)[1] or guess), (rvec, tvec), strict=True)
    turn, shift = (written(vector, np.asarray(given)) if is_buffer(given) else vector for vector, given in vectors)
    return turn, shift


@opencv_call
def solvePnPRefineVVS(
    objectPoints: ArrayLike,
    imagePoints: ArrayLike,
    cameraMatrix: ArrayLike,
    distCoeffs: ArrayLike | None,
    rvec: ArrayLike,
    tvec: ArrayLike,
    criteria: tuple[int, int, float] | None = None,
    VVSlambda: float = 1.0,
) -> tuple[Any, Any]:
    """As ``cv2.solvePnPRefineVVS``. It is `solvePnPRefineLM`, since the two differ only in their method."""
    return solvePnPRefineLM(objectPoints, imagePoints, cameraMatrix, distCoeffs, rvec, tvec, criteria)


def _method(flags: int) -> str:
    if method := method_of(flags):
        return method
    raise ValueError(f"flags must be one of the SOLVEPNP_ constants, not {flags}")


def _check_count(count: int, method: str, guess: Pose | None) -> None:
    if count != 4 and method in _EXACTLY_FOUR:
        raise ValueError(f"SOLVEPNP_{method} takes exactly 4 points, not {count}")
    if count < (4 if guess is None and method != "SQPNP" else 3):
        raise ValueError(f"a pose needs 4 points, or 3 with a guess or SOLVEPNP_SQPNP, not {count}")


def _fit(matches: Matches, guess: Pose | None) -> tuple[bool, Pose | None]:
    """Whether the caller may take the pose, and the pose."""
    try:
        found = solve_trusted(matches.query({} if guess is None else {"initial_pose": guess}))
    except NoPoseFound as refusal:
        best = refusal.best and refusal.best.pose
        if guess is not None and (best is None or refusal.reason == "mirrored"):
            return _fit(matches, None)
        best = best or min(_search.poses_of_triples(matches), key=lambda pose: _rms(matches, pose), default=None)
        # SQPnP answers three points with any one of their poses.
        return best is not None and (len(matches.points) == 3 or not _search.refuses), best
    return True, found.pose


def _every_pose(matches: Matches, method: str, guess: Pose | None) -> list[Pose]:
    if method in _MINIMAL or (len(matches.points) == 3 and guess is None):
        return _minimal_poses(matches)
    is_trusted, pose = _fit(matches, guess)
    if not is_trusted or pose is None:
        return []
    if method not in _PLANAR:
        return [pose]
    if (normal := normal_of(matches.points)) is None:
        return [] if _search.refuses else [pose]
    return [pose, other_pose(matches, pose, normal)]


def _minimal_poses(matches: Matches) -> list[Pose]:
    return p3p(matches.lenses[0].camera.unproject(matches.pixels[:3]), matches.points[:3])


def _rms(matches: Matches, pose: Pose) -> float:
    """OpenCV projects a point behind the camera as it does the opposite one."""
    seen = matches.points @ pose.R.T + pose.t
    offsets = (matches.project(seen * np.sign(seen[:, 2:])) - matches.pixels).ravel()
    square = float(offsets @ offsets)
    return math.inf if math.isnan(square) else math.sqrt(square / len(offsets))


def _by_error(matches: Matches, poses: list[Pose]) -> tuple[list[float], _Vectors, _Vectors]:
    ranked = sorted(((_rms(matches, pose), *vectors_of(pose)) for pose in poses), key=lambda entry: entry[0])
    return [entry[0] for entry in ranked], tuple(entry[1] for entry in ranked), tuple(entry[2] for entry in ranked)


def _in_guess(vector: NDArray[Any], given: Any) -> NDArray[Any]:
    """Here version 5 works in doubles, and so leaves a guess of floats alone."""
    if version() == 4:
        return delivered(vector, given)
    return written(vector, given) if is_reused(given) and given.dtype == np.float64 else vector
