"""The keyword arguments that all the estimators share."""

from collections.abc import Callable
from typing import Any, Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import exactly, rows
from ._camera import as_camera
from ._pose import as_pose


class Options(TypedDict, total=False):
    """The less usual keyword arguments of the estimators. None means the default.

    Attributes:
        confidence: The search stops once it would have found a larger consensus with this probability. 0.9999.
        min_iterations: Samples to draw before confidence may stop the search. 0.
        max_iterations: The most samples to draw. 100,000, and with gravity first 300,000 of two matches.
        time_limit: Seconds after which the search ends and the best pose so far is refined. No limit.
        sampler: "mixed" (the default), "uniform", "prosac" or "neighbourhood".
        scorer: "marginal" (the default), "msac" or "count".
        early_rejection: Whether a sequential test drops bad hypotheses after a few matches. True.
        local_optimization: Whether promising hypotheses are refined during the search. True.
        loss: Of the final refinement: "cauchy" (the default), "huber", "squared" or "truncated".
        loss_scale: In the units of ``max_error``. Chosen from the residuals.
        max_false_alarms: A pose is refused if chance would give more than so many as good. 0.01; inf is no test.
        refine_principal_point: Whether the final refinement may move it. False.
        refine_distortion: Whether the final refinement may change the model's distortion parameters. False.
        weights: (N,) each match's inverse variance, on any scale. A match of weight 0 takes no part.
        pixel_covariances: (N, 2, 2) each pixel's covariance, on any common scale.
        position_prior: (the camera's centre in the world, its 3x3 covariance), as from GPS.
        gravity_tolerance_deg: How far off gravity may be before it is ignored. 2.
        fix_gravity: Whether the pose must agree with gravity exactly. False.
    """

    confidence: float | None
    min_iterations: int | None
    max_iterations: int | None
    time_limit: float | None
    sampler: Literal["mixed", "uniform", "prosac", "neighbourhood"] | None
    scorer: Literal["marginal", "msac", "count"] | None
    early_rejection: bool | None
    local_optimization: bool | None
    loss: Literal["cauchy", "huber", "squared", "truncated"] | None
    loss_scale: float | None
    max_false_alarms: float | None
    refine_principal_point: bool | None
    refine_distortion: bool | None
    weights: ArrayLike | None
    pixel_covariances: ArrayLike | None
    position_prior: tuple[ArrayLike, ArrayLike] | None
    gravity_tolerance_deg: float | None
    fix_gravity: bool | None


def converted(name: str, value: Any) -> object:
    """An argument in the form that the native module takes. That calls here for whatever it cannot read directly."""
    return _CONVERSIONS[name](value)


def _pair(value: Any, name: str, meaning: str, *second_shape: int) -> tuple[object, object]:
    if not isinstance(value, tuple | list | np.ndarray) or getattr(value, "ndim", 1) == 0 or len(value) != 2:
        raise ValueError(f"{name} must be a pair: {meaning}")
    return exactly(value[0], f"{name}[0]", 3).tolist(), exactly(value[1], f"{name}[1]", *second_shape).tolist()


_CONVERSIONS: dict[str, Callable[[Any], object]] = {
    "points2d": lambda value: rows(value, "points2d", 2),
    "points3d": lambda value: rows(value, "points3d", 3),
    "bearings": lambda value: rows(value, "bearings", 3),
    "camera": as_camera,
    "scores": lambda value: rows(value, "scores"),
    "weights": lambda value: rows(value, "weights"),
    "pixel_covariances": lambda value: rows(value, "pixel_covariances", 2, 2),
    "initial_pose": lambda value: as_pose(value, "initial_pose").matrix.tolist(),
    "gravity": lambda value: _pair(value, "gravity", "its direction in the camera, and in the world", 3),
    "position_prior": lambda value: _pair(value, "position_prior", "the centre, and its covariance", 3, 3),
}
