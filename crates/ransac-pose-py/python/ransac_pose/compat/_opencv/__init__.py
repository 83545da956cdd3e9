"""The calls of OpenCV that we answer."""

from .robust import solvePnPRansac
from .trusted import solveP3P, solvePnP, solvePnPGeneric, solvePnPRefineLM, solvePnPRefineVVS

__all__ = ["solveP3P", "solvePnP", "solvePnPGeneric", "solvePnPRansac", "solvePnPRefineLM", "solvePnPRefineVVS"]
