"""Online policies for networks. A request arrives at its node in the trace, or at node 0."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simcache import _checks, _native
from simcache._native import placement as engine
from simcache._placement.arguments import positive, rates
from simcache._placement.network import Network
from simcache._policies import Policy
from simcache._values import brief, read_only, same


@dataclass(frozen=True)
class NetDuel(Policy):
    """Requested items challenge cached ones, and the one that saves more keeps the slot.

    It needs no knowledge of the demand, and follows a demand that moves.

    Args:
        network: The caches.
        gamma: An approximation costs its distance to this power.
        beta: The chance that an item challenges the nearest cached item, not a random one.
        delta: The lead in saved cost that ends a duel. By default, 2.5 standard deviations of
            that duel's lead.
        tau: The requests through its node after which a challenger is dropped. By default, 100
            times the node's capacity.
    """

    network: Network
    gamma: float = 1.0
    beta: float = 0.75
    delta: float | None = None
    tau: int | None = None

    _name = "net-duel"
    _levels = "node_hits"

    def __post_init__(self) -> None:
        _checks.instance("network", self.network, Network)
        self._set(
            gamma=positive("gamma", self.gamma),
            beta=_checks.real("beta", self.beta, 0, 1),
            delta=None if self.delta is None else positive("delta", self.delta),
            tau=None if self.tau is None else _checks.integer("tau", self.tau, 1),
        )

    def _build(self) -> _native.Policy:
        return engine.net_duel(self.network._build(), self.gamma, self.beta, self.delta, self.tau)


@dataclass(frozen=True, eq=False, repr=False)
class LocalSwap(Policy):
    """A requested item takes the slot on its path that most lowers the expected cost, if any does.

    Args:
        network: The caches.
        demand: The rates that the policy takes as true, of shape (items,) for arrivals at node 0
            or (nodes, items).
        gamma: An approximation costs its distance to this power.
    """

    network: Network
    demand: ArrayLike
    gamma: float = 1.0

    _name = "local-swap"
    _levels = "node_hits"

    def __post_init__(self) -> None:
        _checks.instance("network", self.network, Network)
        self._set(
            demand=read_only(rates(self.demand, self.network).copy()),
            gamma=positive("gamma", self.gamma),
        )

    def _build(self) -> _native.Policy:
        table = np.atleast_2d(np.asarray(self.demand, np.float64))
        return engine.local_swap(self.network._build(), table, self.gamma)

    def _row(self) -> dict[str, Any]:
        return super()._row() | {"demand": brief(self.demand)}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, LocalSwap):
            return NotImplemented
        return same(*([each.network, each.demand, each.gamma] for each in (self, other)))

    def __hash__(self) -> int:
        return hash((self.network, self.gamma))

    def __repr__(self) -> str:
        return f"LocalSwap(network={self.network}, demand={brief(self.demand)}, gamma={self.gamma})"
