"""Our poses as PoseLib's."""

from __future__ import annotations

from functools import cache
from typing import Any

from ..._camera import Camera
from ..._pose import Pose
from .._cameras import Lens


def camera_pose(pose: Pose | None) -> Any:
    """The identity for None."""
    import poselib

    return _filled(poselib.CameraPose(), pose)


def image(pose: Pose | None, lens: Lens, refined: Camera | None, given: Any) -> Any:
    """A ``CameraPose`` that also has the ``pose`` and ``camera`` of the ``Image`` which the nested form returns."""
    import poselib

    result, camera = _filled(_image_class()(), pose), refined or lens.camera
    size = [given.get(side, -1) if hasattr(given, "keys") else getattr(given, side) for side in ("width", "height")]
    result.pose = camera_pose(pose)
    result.camera = poselib.Camera(camera.model, lens.their_params(camera).tolist(), *map(int, size))
    return result


@cache
def _image_class() -> type:
    import poselib

    return type("Image", (poselib.CameraPose,), {})


def _filled(theirs: Any, pose: Pose | None) -> Any:
    if pose is not None:
        theirs.R, theirs.t = pose.R, pose.t
    return theirs
