"""The calls of pycolmap that we answer."""

from .calls import (
    estimate_absolute_pose,
    estimate_and_refine_absolute_pose,
    estimate_and_refine_generalized_absolute_pose,
    estimate_generalized_absolute_pose,
    refine_absolute_pose,
    refine_generalized_absolute_pose,
)
from .older import absolute_pose_estimation, pose_refinement, rig_absolute_pose_estimation

__all__ = [
    "absolute_pose_estimation",
    "estimate_absolute_pose",
    "estimate_and_refine_absolute_pose",
    "estimate_and_refine_generalized_absolute_pose",
    "estimate_generalized_absolute_pose",
    "pose_refinement",
    "refine_absolute_pose",
    "refine_generalized_absolute_pose",
    "rig_absolute_pose_estimation",
]
