"""Stands in for ``cv2``, versions 4 and 5. The pose calls do not need OpenCV, and every other name passes to it."""

# Any other public name here would hide OpenCV's own.
from . import _opencv, _passing
from ._opencv import fisheye as fisheye
from ._opencv import library as _library
from ._opencv import solveP3P as solveP3P
from ._opencv import solvePnP as solvePnP
from ._opencv import solvePnPGeneric as solvePnPGeneric
from ._opencv import solvePnPRansac as solvePnPRansac
from ._opencv import solvePnPRefineLM as solvePnPRefineLM
from ._opencv import solvePnPRefineVVS as solvePnPRefineVVS

_passed, __dir__ = _passing.passing_to("cv2", [*_opencv.__all__, "fisheye"])
__getattr__ = _library.with_own_constants(_passed)
