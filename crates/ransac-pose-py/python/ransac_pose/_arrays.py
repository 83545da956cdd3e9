"""Arrays as they come, to C-ordered float64 of a known shape."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]


def floats(value: ArrayLike, name: str) -> Floats:
    """Copies only what is not C-ordered float64 already. Masked elements become NaN."""
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must have rows of one length") from error
    if array.dtype.kind not in "fiub":
        raise TypeError(f"{name} must hold real numbers, not {type(value).__name__} of {array.dtype}")
    if array is not value and isinstance(value, np.ma.MaskedArray):
        array = np.where(value.mask, np.nan, array)
    return np.asarray(array, np.float64, order="C") if array.flags.aligned else np.array(array, np.float64, order="C")


def rows(value: ArrayLike, name: str, *shape: int) -> Floats:
    """An (N, *shape) array. OpenCV's extra axes of length one are dropped, and an empty list has no rows."""
    array = floats(value, name)
    if array.shape[1:] == shape and array.ndim > 0:
        return array
    if array.shape == (0,):
        return array.reshape(0, *shape)
    leading = array.shape[: array.ndim - len(shape)]
    if array.shape[len(leading) :] == shape and len(leading) == 2 and 1 in leading:
        return array.reshape(-1, *shape)
    if array.ndim == len(shape) + 2 and array.shape[1:] == (*shape, 1):
        return array[..., 0]
    expected = ", ".join(["N", *map(str, shape)]) if shape else "N,"
    advice = "; transpose it" if shape and array.ndim == 2 and array.shape[:1] == shape else ""
    raise ValueError(f"{name} must have the shape ({expected}), not {array.shape}{advice}")


def exactly(value: ArrayLike, name: str, *shape: int) -> Floats:
    """An array of this shape, give or take axes of length one."""
    array = floats(value, name)
    if array.squeeze().shape != shape:
        raise ValueError(f"{name} must have the shape {shape}, not {array.shape}")
    return array.reshape(shape)
