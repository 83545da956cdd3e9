"""What the three libraries' options have in common."""

from collections.abc import Mapping
from typing import Any

from .. import _warnings

# The others take a confidence of 0 or 1. We take only what lies between.
_LEAST_DOUBT = 1e-15


class IgnoredOptionWarning(UserWarning):
    """An option of another library has no counterpart in ransac_pose."""


def warn(message: str) -> None:
    """Warns at the line that called the stand-in."""
    _warnings.warn(message, IgnoredOptionWarning)


def ignore(name: str, value: object) -> None:
    warn(f"ransac_pose has no counterpart of {name}={value!r}, and ignores it")


def ignore_unless_default(given: Mapping[str, Any], defaults: Mapping[str, object]) -> None:
    """Warns of each option that is unknown, or is not at its default."""
    for name, value in given.items():
        if name not in defaults or value != defaults[name]:
            ignore(name, value)


def ignore_short_refinement(name: str, iterations: int, default: int) -> None:
    """Our refinement runs until it has converged, which a cap as long as the default allows."""
    if iterations < default:
        ignore(name, iterations)


def confidence_of(confidence: float, repeats: float = 1.0) -> float:
    """The confidence of a search that draws so many times the samples that `confidence` asks for."""
    if not 0 <= confidence <= 1:
        raise ValueError(f"the confidence must be from 0 to 1, not {confidence}")
    return 1 - min(max(float((1 - confidence) ** repeats), _LEAST_DOUBT), 1 - _LEAST_DOUBT)
