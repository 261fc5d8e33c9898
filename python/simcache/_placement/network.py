"""Trees of caches."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from simcache import _checks
from simcache._native import placement as engine

ORIGIN = -1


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
        checked = {
            "capacities": [_checks.integer(*entry) for entry in per_node("capacities", capacities)],
            "parents": [_checks.integer(*entry, ORIGIN) for entry in per_node("parents", parents)],
            "hop_costs": [
                _checks.real(*entry, finite=True) for entry in per_node("hop_costs", hop_costs)
            ],
        }
        for name, values in checked.items():
            object.__setattr__(self, name, tuple(values))  # type: ignore[arg-type]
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


def per_node(name: str, values: object) -> list[tuple[str, Any]]:
    """The entries of an argument that has one per node, each with its name for an error."""
    if isinstance(values, np.ndarray):
        values = values.tolist()
    if not isinstance(values, Iterable) or isinstance(values, str | bytes | Mapping | Set):
        raise _checks.wrong_type(name, "a sequence with one entry per node", values)
    return [(f"{name}[{node}]", value) for node, value in enumerate(values)]
