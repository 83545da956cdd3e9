"""PoseLib's lines: four arrays of ends, and its measure of their error."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._arrays import Floats
from ..._pose import Pose
from .._matches import Matches, coordinates


def with_lines(matches: Matches, lines2D_1: Any, lines2D_2: Any, lines3D_1: Any, lines3D_2: Any) -> Matches:
    in_image = coordinates(lines2D_1, "lines2D_1", 2), coordinates(lines2D_2, "lines2D_2", 2)
    in_world = coordinates(lines3D_1, "lines3D_1", 3), coordinates(lines3D_2, "lines3D_2", 3)
    counts = [len(ends) for ends in (*in_image, *in_world)]
    if len(set(counts)) > 1:
        raise ValueError(f"the four arrays of the lines' ends must be of one length, not {counts}")
    if not counts[0]:
        return matches
    segments = matches.lenses[0].upright(np.hstack(in_image).reshape(-1, 2, 2))
    return matches._replace(lines=(segments, np.hstack(in_world).reshape(-1, 2, 3)))


def end_distances(matches: Matches, pose: Pose) -> Floats:
    """(N, 2) from each segment's ends to the image of its line, in undistorted pixels. Infinite where there is none."""
    return np.asarray(np.fmin(abs(end_offsets(matches, pose)), np.inf))


def end_offsets(matches: Matches, pose: Pose) -> Floats:
    """The same with their signs, and NaN for infinity."""
    if matches.lines is None:
        return np.empty((0, 2))
    lens, (segments, in_world) = matches.lenses[0], matches.lines
    rays = lens.camera.unproject(segments)
    with np.errstate(all="ignore"):
        (x, y, z), (u, v, w) = (in_world.reshape(-1, 3) @ pose.R.T + pose.t).reshape(-1, 2, 3).transpose(1, 2, 0)
        a, b, c = (y * w - z * v)[:, None], (z * u - x * w)[:, None], (x * v - y * u)[:, None]
        offsets = (a * rays[..., 0] + b * rays[..., 1]) / rays[..., 2] + c
        return np.asarray(offsets * (lens.focal_length / np.hypot(a, b)))
