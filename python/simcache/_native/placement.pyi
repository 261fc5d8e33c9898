from collections.abc import Sequence
from typing import TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from simcache._native import Catalog, Policy, Work

__all__ = ["Network", "Problem", "continuous", "local_swap", "max_coverage", "net_duel"]

_Floats: TypeAlias = NDArray[np.float64]
_Items: TypeAlias = Sequence[Sequence[int]]
_Priced: TypeAlias = tuple[list[list[int]], float, _Floats, NDArray[np.int64], NDArray[np.int64]]

@final
class Network:
    def __new__(
        cls, capacities: Sequence[int], parents: Sequence[int | None], hop_costs: Sequence[float]
    ) -> Network: ...

@final
class Problem:
    def __new__(
        cls,
        network: Network,
        rates: _Floats,
        catalog: Catalog,
        gamma: float,
        allowed: NDArray[np.bool_] | None,
    ) -> Problem: ...
    def place(self, method: str, start: _Items | None, seed: int, work: Work) -> _Priced: ...
    def price(self, items: _Items, work: Work) -> _Priced: ...
    def lower_bound(self, hint: _Items | None, work: Work) -> float: ...

def max_coverage(
    catalog: Catalog, popularity: _Floats, capacity: int, radius: float, work: Work
) -> tuple[NDArray[np.uint32], float, float]: ...
def continuous(
    network: Network, rates: _Floats, gamma: float, shifted: bool, work: Work
) -> tuple[float, _Floats, _Floats]: ...
def net_duel(
    network: Network, gamma: float, beta: float, delta: float | None, tau: int | None
) -> Policy: ...
def local_swap(network: Network, rates: _Floats, gamma: float) -> Policy: ...
