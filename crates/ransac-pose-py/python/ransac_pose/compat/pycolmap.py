"""Stands in for ``pycolmap``. It needs that package for the type of a pose, and every other name passes to it."""

# Any other public name here would hide pycolmap's own.
from . import _colmap, _passing
from ._colmap import absolute_pose_estimation as absolute_pose_estimation
from ._colmap import estimate_absolute_pose as estimate_absolute_pose
from ._colmap import estimate_and_refine_absolute_pose as estimate_and_refine_absolute_pose
from ._colmap import estimate_and_refine_generalized_absolute_pose as estimate_and_refine_generalized_absolute_pose
from ._colmap import estimate_generalized_absolute_pose as estimate_generalized_absolute_pose
from ._colmap import pose_refinement as pose_refinement
from ._colmap import refine_absolute_pose as refine_absolute_pose
from ._colmap import refine_generalized_absolute_pose as refine_generalized_absolute_pose
from ._colmap import rig_absolute_pose_estimation as rig_absolute_pose_estimation

__getattr__, __dir__ = _passing.passing_to("pycolmap", _colmap.__all__)
