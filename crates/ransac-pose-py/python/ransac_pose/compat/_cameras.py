"""Cameras as the other libraries allow them: with no size, a numbered model or a negative focal length."""

from __future__ import annotations

from functools import lru_cache
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats, floats
from .._camera import Camera, as_camera

# In the order of COLMAP's numbers.
_MODELS = (
    *("SIMPLE_PINHOLE", "PINHOLE", "SIMPLE_RADIAL", "RADIAL", "OPENCV", "OPENCV_FISHEYE", "FULL_OPENCV", "FOV"),
    *("SIMPLE_RADIAL_FISHEYE", "RADIAL_FISHEYE", "THIN_PRISM_FISHEYE", "RAD_TAN_THIN_PRISM_FISHEYE"),
    *("SIMPLE_DIVISION", "DIVISION", "SIMPLE_FISHEYE", "FISHEYE", "EUCM", "EQUIRECTANGULAR"),
)


class Lens(NamedTuple):
    """A camera of ours. An axis whose focal length was negative is reversed, in the camera and in its pixels alike."""

    camera: Camera
    focal_length: float
    signs: tuple[float, float] | None

    def upright(self, pixels: Floats) -> Floats:
        return pixels if self.signs is None else pixels * self.signs

    def their_params(self, refined: Camera) -> Floats:
        """The parameters of a camera that was made from this one, on the axes that were given."""
        return refined.params if self.signs is None else _reversed(refined.model, refined.params, self.signs)


def focal_indices(model: str) -> list[int]:
    if model == "EQUIRECTANGULAR":
        return []
    return [0] if model.startswith(("SIMPLE_", "RADIAL")) else [0, 1]


def distortion_indices(camera: Camera) -> list[int]:
    return list(range(len(focal_indices(camera.model)) + 2, len(camera.params)))


def _reversed(model: str, params: Floats, signs: tuple[float, float]) -> Floats:
    count = len(focal_indices(model))
    return np.concatenate([params[: count + 2] * (signs[:count] + signs), params[count + 2 :]])


@lru_cache(maxsize=256)
def lens_with(model: str, params: tuple[float, ...]) -> Lens:
    """Cached, since a camera takes as long to build as a small pose does to find."""
    focal = params[: len(focal_indices(model))]
    if min(focal, default=0) < 0 and len(params) >= len(focal) + 2:
        signs = float(np.sign(focal[0])), float(np.sign(focal[-1]))
        camera = Camera(model, 0, 0, _reversed(model, np.array(params), signs))
        return Lens(camera, camera.focal_length, signs)
    camera = Camera(model, 0, 0, params)
    return Lens(camera, camera.focal_length, None)


def lens_of(value: Any) -> Lens:
    """Of a dict, or of a camera of pycolmap, PoseLib or ours. The image's size plays no part in a pose."""
    if hasattr(value, "keys"):
        try:
            model, params = value["model"], value["params"]
        except KeyError as missing:
            raise ValueError(f"a camera's dict needs model and params, and lacks {missing}") from None
    elif (model := getattr(value, "model_name", None)) is not None:
        model, params = model() if callable(model) else model, value.params
    else:
        camera = as_camera(value)
        return Lens(camera, camera.focal_length, None)
    return lens_with(_model_name(model), tuple(floats(params, "the camera's parameters").ravel().tolist()))


def _model_name(model: Any) -> str:
    name = getattr(model, "name", model)
    if isinstance(name, str):
        return name
    if not isinstance(name, Integral):
        raise TypeError(f"the camera model must be a name such as 'PINHOLE', or COLMAP's number, not {model!r}")
    if not 0 <= int(name) < len(_MODELS):
        raise ValueError(f"there is no camera model with the number {model}")
    return _MODELS[int(name)]
