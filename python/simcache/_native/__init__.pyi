from collections.abc import Callable, Sequence
from typing import Any, Self, TypeAlias, TypedDict, final, type_check_only

import numpy as np
from numpy.typing import NDArray

from . import files as files, lists as lists, models as models, placement as placement

__all__ = [
    "Catalog",
    "InputError",
    "Options",
    "Policy",
    "Simulator",
    "Work",
    "__version__",
    "belady",
    "cache",
    "files",
    "generate",
    "hindsight",
    "lists",
    "models",
    "placement",
    "sweep",
]
__version__: str

_F64: TypeAlias = NDArray[np.float64]
_I64: TypeAlias = NDArray[np.int64]
_U32: TypeAlias = NDArray[np.uint32]
_U64: TypeAlias = NDArray[np.uint64]
_Q: TypeAlias = float | Callable[[_F64], _F64] | None
_Eviction: TypeAlias = tuple[str, dict[str, float]] | Callable[[int], dict[str, Any]]
_Chunk: TypeAlias = tuple[
    _U64,
    _F64 | None,
    _U64 | None,
    _U32 | None,
    _U32 | None,
    NDArray[np.uint8] | None,
    _U64 | None,
    _F64 | None,
]

@type_check_only
class _Counts(TypedDict):
    requests: int
    hits: int
    exact_hits: int
    wrong_hits: int | None
    total_distance: float
    total_cost: float | None
    recall: float | None
    bytes: tuple[int, int] | None
    costs: tuple[float, float] | None
    turnover: tuple[int, int, int] | None
    levels: _U64
    window_hits: _U64
    record: tuple[_U64, NDArray[np.bool_], _U64, _F64, _F64] | None

class InputError(ValueError): ...

@final
class Work:
    def __new__(cls, threads: int, progress: Callable[[int, int], object] | None) -> Self: ...

@final
class Catalog:
    @staticmethod
    def vectors(
        matrix: NDArray[np.uint16] | NDArray[np.float32] | _F64,
        metric: str,
        labels: _U32 | None,
        work: Work,
    ) -> Catalog: ...
    @staticmethod
    def grid(side: int, metric: str, wrap: bool, labels: _U32 | None) -> Catalog: ...
    @staticmethod
    def dense(matrix: _F64, labels: _U32 | None, work: Work) -> Catalog: ...
    @staticmethod
    def sparse(
        indptr: NDArray[np.uintp], columns: _U32, values: _F64, labels: _U32 | None, work: Work
    ) -> Catalog: ...
    def select(self, items: _U32) -> Catalog: ...
    def inherit_neighbors(self, whole: Catalog, items: _U32, radius: float, work: Work) -> None: ...
    def originals(self, work: Work) -> _U32: ...
    def __len__(self) -> int: ...
    def neighbors(self, radius: float, work: Work) -> tuple[_I64, _I64, _F64]: ...
    def distances(self, requests: _U64, items: _U64, work: Work) -> _F64: ...
    def distances_to(self, point: Sequence[float], work: Work) -> _F64: ...

@final
class Policy:
    def looks_ahead(self, for_contents: bool) -> bool: ...
    def unsupported_columns(self) -> list[str]: ...

def belady(capacity: int, in_bytes: bool) -> Policy: ...
def cache(
    name: str,
    capacity: tuple[int, bool] | None,
    eviction: _Eviction,
    extra_victims: int,
    similarity: tuple[float, _Q, object] | None,
    lifetime: tuple[float, bool] | None,
) -> Policy: ...

@final
class Options:
    def __new__(
        cls, catalog: Catalog | None, warmup: int, record: bool, window: int | None, search: str
    ) -> Self: ...

@final
class Simulator:
    def __new__(cls, jobs: Sequence[tuple[Policy, int]], options: Options, work: Work) -> Self: ...
    def feed(self, chunk: _Chunk, work: Work) -> None: ...
    def runs(self) -> list[_Counts]: ...
    def contents(self) -> list[_U64]: ...

def sweep(
    jobs: Sequence[tuple[Policy, int]], chunk: _Chunk, options: Options, work: Work
) -> list[_Counts]: ...
def hindsight(
    cache: tuple[int | None, float | None],
    chunk: _Chunk,
    catalog: Catalog | None,
    warmup: int,
    effort: int,
    work: Work,
) -> tuple[int, int, int]: ...
def generate(popularity: _F64, seed: int, keys: _U64, work: Work) -> None: ...
