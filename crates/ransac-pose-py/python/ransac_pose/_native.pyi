from collections.abc import Mapping, Sequence
from typing import TypeAlias, final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._pose import Pose
from ._results import Estimate, NoPoseFound

_Floats: TypeAlias = NDArray[np.float64]
_Rows: TypeAlias = Sequence[Sequence[float]]

VERSION: str

@final
class Camera:
    def __new__(cls, model: str, width: int, height: int, params: Sequence[float]) -> Camera: ...
    @staticmethod
    def from_opencv(matrix: _Rows, distortion: Sequence[float]) -> Camera: ...
    def description(self) -> tuple[str, int, int, list[float]]: ...
    def focal_length(self) -> float: ...
    def project(self, points: _Floats) -> _Floats: ...
    def unproject(self, pixels: _Floats) -> _Floats: ...

@final
class Query:
    def __new__(
        cls,
        observations: ArrayLike,
        points: ArrayLike,
        cameras: tuple[object, ...],
        keywords: Mapping[str, object],
        rig: tuple[Sequence[int], Sequence[_Rows]] | None = None,
        refined_pose: object = None,
    ) -> Query: ...
    @staticmethod
    def check_keywords(keywords: Mapping[str, object]) -> None: ...

def estimate(query: Query) -> Estimate: ...
def solve_trusted(query: Query) -> Estimate: ...
def estimate_poses(query: Query, max_poses: int | None) -> list[Estimate]: ...
def estimate_absolute_pose(
    points2d: ArrayLike,
    points3d: ArrayLike,
    camera: object,
    max_error: float,
    scores: ArrayLike | None,
    seed: int,
    estimate_focal: bool,
    gravity: object,
    initial_pose: object,
    options: Mapping[str, object],
    /,
) -> Estimate: ...
def solve_pnp(
    points2d: ArrayLike,
    points3d: ArrayLike,
    camera: object,
    initial_pose: object,
    estimate_focal: bool,
    gravity: object,
    options: Mapping[str, object],
    /,
) -> Estimate: ...
def estimate_batch(queries: Sequence[Query], threads: int) -> list[Estimate | NoPoseFound | ValueError]: ...
def solve_vectors(points2d: ArrayLike, points3d: ArrayLike, camera: object, /) -> tuple[_Floats, _Floats] | None: ...
def vectors_of(pose: Pose) -> tuple[_Floats, _Floats]: ...
def is_rigid(matrix: _Rows) -> bool: ...
def quaternion(matrix: _Rows) -> list[float]: ...
def p3p_batch(bearings: _Floats, points: _Floats) -> tuple[_Floats, NDArray[np.int64]]: ...
