"""Online policies for networks. A request arrives at its node in the trace, or at node 0."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from simcache import _checks, _native
from simcache._native import placement as engine
from simcache._network import Network
from simcache._policy.base import ArrayPolicy, Policy
from simcache._values import public, read_only


@public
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
            gamma=_checks.positive("gamma", self.gamma),
            beta=_checks.real("beta", self.beta, 0, 1),
            delta=None if self.delta is None else _checks.positive("delta", self.delta),
            tau=None if self.tau is None else _checks.integer("tau", self.tau, 1),
        )

    def _build(self) -> _native.Policy:
        return engine.net_duel(self.network._build(), self.gamma, self.beta, self.delta, self.tau)


@public
@dataclass(frozen=True, eq=False, repr=False)
class LocalSwap(ArrayPolicy):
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
            demand=read_only(self.network._rates(self.demand).copy()),
            gamma=_checks.positive("gamma", self.gamma),
        )

    def _build(self) -> _native.Policy:
        table = np.atleast_2d(np.asarray(self.demand, np.float64))
        return engine.local_swap(self.network._build(), table, self.gamma)
