"""Frees a camera's parameters as COLMAP and PoseLib do: fx and fy apart, where the model has both."""

from __future__ import annotations

from typing import Any, NamedTuple

from .._camera import Camera
from .._results import NoPoseFound
from ._cameras import distortion_indices, focal_indices
from ._matches import Matches
from ._options import warn
from ._search import Answer, search, trusted_search


class Freed(NamedTuple):
    """Which parameters a refinement may change."""

    focal: bool = False
    distortion: bool = False
    principal_point: bool = False

    def indices(self, camera: Camera) -> list[int]:
        focal = focal_indices(camera.model)
        principal = [len(focal), len(focal) + 1] if focal else []
        return focal * self.focal + principal * self.principal_point + distortion_indices(camera) * self.distortion

    def options(self, camera: Camera) -> dict[str, Any]:
        """Our keywords, for those of the parameters that this model has."""
        if not any(self) or not (focal := focal_indices(camera.model)):
            return {}
        return {
            "estimate_focal": self.focal and len(focal) == 1,
            "estimate_intrinsics": self.focal and len(focal) == 2,
            "refine_distortion": self.distortion and bool(distortion_indices(camera)),
            "refine_principal_point": self.principal_point,
        }


def search_with_focal(matches: Matches, options: dict[str, Any]) -> Answer | None:
    """Finds the focal lengths too. The distortion stays as given."""
    given = matches.lenses[0].camera
    if len(focal_indices(given.model)) < 2:
        return search(matches, options | Freed(focal=True).options(given))
    try:
        apart = trusted_search(matches, options | {"estimate_intrinsics": True})
        if apart.camera is None or not distortion_indices(given):
            return apart
        start = Camera(given.model, 0, 0, [*apart.camera.params[:2], *given.params[2:]])
        return trusted_search(matches.seen_by(start), options | Freed(focal=True).options(given), apart.pose)
    except NoPoseFound:
        # One unknown fewer may still be determined, as by a plane that is tilted about one axis of the image.
        together = search(matches, options | {"estimate_focal": True})
        return together and with_freed(matches, options, together, Freed(focal=True))


def with_freed(matches: Matches, options: dict[str, Any], answer: Answer, freed: Freed) -> Answer:
    """Refines a search's answer together with its camera. What the scene does not determine is kept, with a warning."""
    matches = matches.seen_by(answer.camera)
    camera = matches.lenses[0].camera
    if not freed.indices(camera):
        return answer
    try:
        refined = trusted_search(matches, options | freed.options(camera), answer.pose)
    except NoPoseFound as refusal:
        return with_freed(matches, options, answer, without_first(freed, refusal))
    return refined._replace(iterations=answer.iterations)


def without_first(freed: Freed, refusal: NoPoseFound) -> Freed:
    """Gives up the least determined of the parameters, with a warning."""
    field, option = next(
        pair
        for pair in [
            ("principal_point", "refine_principal_point"),
            ("focal", "refine_focal_length"),
            ("distortion", "refine_extra_params"),
        ]
        if getattr(freed, pair[0])
    )
    warn(f"{option} is ignored ({refusal})")
    return freed._replace(**{field: False})
