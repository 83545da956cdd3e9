"""Lets a stand-in hand every name that it lacks to the real module, which is imported only then."""

import importlib
from collections.abc import Callable, Iterable
from types import ModuleType
from typing import Any


def real_module(name: str) -> ModuleType | None:
    """None where it is not installed. A name such as ``cv2.fisheye`` is looked up in its package."""
    package, _, part = name.partition(".")
    try:
        module = importlib.import_module(package)
    except ImportError:
        return None
    return getattr(module, part, None) if part else module


def passing_to(name: str, ours: Iterable[str]) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A module's ``__getattr__`` and ``__dir__``."""
    real: ModuleType | None = None

    def names() -> list[str]:
        module = real_module(name)
        return sorted({*ours, *(dir(module) if module else ())})

    def attribute(wanted: str) -> Any:
        nonlocal real
        if wanted == "__all__":
            return [public for public in names() if not public.startswith("_")]
        # The import system and debuggers probe for such as __path__, and should not set off an import.
        if wanted.startswith("__") and "version" not in wanted:
            raise AttributeError(wanted)
        real = real or real_module(name)
        if real is None:
            raise AttributeError(f"ransac_pose leaves {wanted} to {name}, which is not installed")
        return getattr(real, wanted)

    return attribute, names
