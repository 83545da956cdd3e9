from collections.abc import Mapping, Sequence
from typing import TypeAlias, final

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Rows: TypeAlias = Sequence[Sequence[float]]
_Pose: TypeAlias = tuple[_Floats, _Floats]
_Fields: TypeAlias = tuple[_Pose, NDArray[np.bool_], _Floats, _Floats, _Pose | None, Camera | None, float, int, str]
_Outcome: TypeAlias = tuple[None, _Fields] | tuple[tuple[str, str], _Fields | None]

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
        observations: _Floats,
        points: _Floats,
        cameras: Sequence[Camera],
        keywords: Mapping[str, object],
        rig: tuple[Sequence[int], Sequence[_Rows]] | None = None,
        refined_pose: _Rows | None = None,
    ) -> Query: ...

def estimate(query: Query) -> _Outcome: ...
def estimate_batch(queries: Sequence[Query], threads: int) -> list[_Outcome | ValueError]: ...
def is_rigid(matrix: _Rows) -> bool: ...
def quaternion(matrix: _Rows) -> list[float]: ...
def p3p_batch(bearings: _Floats, points: _Floats) -> tuple[_Floats, NDArray[np.int64]]: ...
