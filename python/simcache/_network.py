"""Trees of caches."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Self

from numpy.typing import ArrayLike

from simcache import _checks
from simcache._checks import Floats
from simcache._native import placement as engine
from simcache._values import public

ORIGIN = -1

per_node = functools.partial(_checks.entries, each="node")


@public
@dataclass(frozen=True, init=False)
class Network:
    """A tree or forest of caches, numbered from zero, in front of an origin that has every item.

    A request may be served by any item held between the node where it arrives and the origin. It
    takes the cheapest: distance ** gamma plus the hop costs up to the serving node.

    Args:
        capacities: How many items each node holds.
        parents: The node to which each forwards, or -1 for the origin.
        hop_costs: What it costs each node to forward a request.
    """

    capacities: tuple[int, ...]
    parents: tuple[int, ...]
    hop_costs: tuple[float, ...]

    def __init__(self, capacities: ArrayLike, parents: ArrayLike, hop_costs: ArrayLike) -> None:
        sizes = [_checks.integer(*entry) for entry in per_node("capacities", capacities)]
        above = [_checks.integer(*entry, ORIGIN) for entry in per_node("parents", parents)]
        costs = [_checks.real(*entry, finite=True) for entry in per_node("hop_costs", hop_costs)]
        vars(self).update(capacities=tuple(sizes), parents=tuple(above), hop_costs=tuple(costs))
        self._build()

    @classmethod
    def chain(cls, capacities: ArrayLike, hop_costs: ArrayLike) -> Self:
        """Caches in a line. Node 0 is the leaf, and the last hop reaches the origin."""
        sizes = [capacity for _, capacity in per_node("capacities", capacities)]
        return cls(sizes, [*range(1, len(sizes)), ORIGIN], hop_costs)

    def __len__(self) -> int:
        return len(self.capacities)

    def _build(self) -> engine.Network:
        parents = [None if parent == ORIGIN else parent for parent in self.parents]
        return engine.Network(self.capacities, parents, self.hop_costs)

    def _rates(self, demand: object) -> Floats:
        """A checked demand of shape (items,), which arrives at node 0, or (nodes, items)."""
        rates = _checks.weights("demand", demand, 1, 2)
        if rates.ndim == 2 and len(rates) != len(self):
            raise ValueError(
                f"demand must have shape (items,) or ({len(self)}, items), a row for each node; "
                f"got {rates.shape}"
            )
        return rates
