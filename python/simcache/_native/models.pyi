from typing import Any, Self, final

import numpy as np
from numpy.typing import NDArray

from simcache._native import _F64, _Q, Catalog, Work

__all__ = ["Jacobian", "Problem", "lru"]

def lru(name: str, popularity: _F64, capacity: int, work: Work) -> dict[str, Any]: ...

@final
class Problem:
    def __new__(
        cls,
        popularity: _F64,
        catalog: Catalog,
        radius: float,
        q: _Q,
        fresh: NDArray[np.bool_] | None,
        work: Work,
    ) -> Self: ...
    def solve(
        self,
        name: str,
        limit: float | tuple[float, bool],
        iterations: int | None,
        damping: float,
        work: Work,
    ) -> dict[str, Any]: ...
    def exact(self, capacity: int, evict_batch: int, work: Work) -> dict[str, Any]: ...
    def jacobian(
        self, capacity: float, occupancy: _F64, damping: float, work: Work
    ) -> Jacobian: ...
    def coverage_bounds(self, capacity: int, work: Work) -> list[int]: ...

@final
class Jacobian:
    def apply(self, vector: _F64, transposed: bool, work: Work) -> _F64: ...
    def norms(self, work: Work) -> tuple[float, float]: ...
