"""The calls of pycolmap, PoseLib and OpenCV, with their arguments and results, answered by ransac_pose.

An option that is left out gets this library's default, not the other's. One that cannot be honoured raises
`IgnoredOptionWarning`. Where the other library would return a pose that chance explains, these report its failure.
"""

from . import opencv, poselib, pycolmap
from ._options import IgnoredOptionWarning

__all__ = ["IgnoredOptionWarning", "opencv", "poselib", "pycolmap"]
