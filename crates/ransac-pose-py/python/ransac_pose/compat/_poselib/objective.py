"""PoseLib's objective for points and lines: each kind under its own loss, and no row too far off to count."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..._pose import Pose
from .._matches import Matches
from .._refinement import Loss
from .lines import end_offsets

# Of the forward differences, in radians and in depths.
_DIFFERENCE = 1e-7

_MOST_STEPS = 100
_SETTLED = 1e-9
_FIRST_DAMPING = 1e-6


class Objective(NamedTuple):
    """The matches have lines."""

    matches: Matches
    point_loss: Loss
    line_loss: Loss

    def offsets(self, pose: Pose) -> Floats:
        """Two for each point, and then for each line."""
        with np.errstate(invalid="ignore", over="ignore"):
            of_points = self.matches.project(self.matches.points @ pose.R.T + pose.t) - self.matches.pixels
        return np.concatenate([of_points, end_offsets(self.matches, pose)])

    def errors(self, offsets: Floats) -> tuple[Floats, Floats]:
        """Of the points and of the lines."""
        errors, points = np.fmin(np.hypot(offsets[:, 0], offsets[:, 1]), np.inf), len(self.matches.points)
        return errors[:points], errors[points:]

    def cost(self, offsets: Floats) -> float:
        of_points, of_lines = self.errors(offsets)
        return self.point_loss.cost(of_points) + self.line_loss.cost(of_lines)

    def minimize(self, pose: Pose) -> Pose:
        """Levenberg-Marquardt, for what the library's refinement cannot express."""
        offsets, damping, equations = self.offsets(pose), _FIRST_DAMPING, None
        cost, units = self.cost(offsets), np.repeat([1, self._depth(pose)], 3)
        for _ in range(_MOST_STEPS):
            information, gradient = equations = equations or self._normal_equations(pose, offsets, units)
            diagonal = np.diag(information)
            step = -np.linalg.solve(information + np.diag(damping * diagonal + (diagonal == 0)), gradient)
            if not -(step @ gradient) > _SETTLED * cost:
                break
            moved = _stepped(pose, units * step)
            new_offsets = self.offsets(moved)
            if (new_cost := self.cost(new_offsets)) < cost:
                pose, offsets, cost, equations, damping = moved, new_offsets, new_cost, None, damping / 10
            else:
                damping *= 10
        return pose

    def _depth(self, pose: Pose) -> float:
        ends = self.matches.lines[1].reshape(-1, 3) if self.matches.lines else np.empty((0, 3))
        distances = np.linalg.norm(np.concatenate([self.matches.points, ends]) - pose.center, axis=1)
        distances = distances[np.isfinite(distances)]
        return float(np.median(distances)) if len(distances) else 1.0

    def _normal_equations(self, pose: Pose, offsets: Floats, units: Floats) -> tuple[Floats, Floats]:
        of_points, of_lines = self.errors(offsets)
        weights = np.concatenate([self.point_loss.weights(of_points), self.line_loss.weights(of_lines)]).repeat(2)
        nearby = np.array([self.offsets(_stepped(pose, step)) for step in np.diag(_DIFFERENCE * units)])
        with np.errstate(invalid="ignore"):
            jacobian = np.nan_to_num(nearby - offsets, posinf=0, neginf=0).reshape(6, -1) / _DIFFERENCE
        weighted = jacobian * weights
        return weighted @ jacobian.T, weighted @ np.nan_to_num(offsets, posinf=0, neginf=0).ravel()


def _stepped(pose: Pose, step: Floats) -> Pose:
    """A turn about the camera's centre, and a shift."""
    return Pose.from_rvec(step[:3], step[3:]) @ pose
