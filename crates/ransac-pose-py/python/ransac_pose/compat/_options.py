"""From another library's options to ours."""

import warnings
from collections.abc import Mapping
from typing import Any


class IgnoredOptionWarning(UserWarning):
    """An option of another library has no counterpart in ransac_pose."""


def translated(given: Mapping[str, Any], ours: Mapping[str, str], idle: Mapping[str, object]) -> dict[str, Any]:
    """Renames the options in `ours`, and warns of any other that does not have the value in `idle`."""
    for name, value in given.items():
        if name not in ours and (name not in idle or value != idle[name]):
            message = f"ransac_pose has no counterpart of {name}={value!r}, and ignores it"
            warnings.warn(message, IgnoredOptionWarning, stacklevel=3)
    return {ours[name]: value for name, value in given.items() if name in ours}
