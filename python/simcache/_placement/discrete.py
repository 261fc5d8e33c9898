"""Fills a network of caches with items, and prices the result."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simcache import _checks
from simcache._catalog import Catalog
from simcache._checks import Floats, Integers
from simcache._native import placement as engine
from simcache._network import Network, per_node
from simcache._values import Result, public, read_only
from simcache._work import Progress, running
from simcache._workload.demand import as_trace, count_by
from simcache._workload.trace import Trace

Method: TypeAlias = Literal["greedy+local-swap", "greedy", "local-swap"]
METHODS: tuple[Method, ...] = get_args(Method)


class _Problem:
    """The checked arguments of a call. Arrays are copied, since the bound reads them later."""

    def __init__(
        self,
        network: Network,
        demand: ArrayLike | Trace,
        catalog: Catalog,
        gamma: float,
        allowed: ArrayLike | None,
        threads: int | None,
    ) -> None:
        self.network = _checks.instance("network", network, Network)
        self.catalog = _checks.instance("catalog", catalog, Catalog)
        trace = as_trace(demand, catalog)
        self.demand = self._count(trace) if trace is not None else network._rates(demand).copy()
        self.gamma = _checks.positive("gamma", gamma)
        self.allowed = None if allowed is None else self._flags(allowed)
        self.threads = threads

    @property
    def arguments(self) -> tuple[Any, ...]:
        """What makes this problem again. Unlike the problem, they may go into a pickle."""
        return self.network, self.demand, self.catalog, self.gamma, self.allowed, self.threads

    def _count(self, trace: Trace) -> Floats:
        """The requests for each item; at each node, if the trace has nodes."""
        nodes = len(self.network)
        if trace.nodes is None:
            return count_by(trace, self.catalog, None, 1).ravel()
        if (outside := trace.nodes >= nodes).any():
            raise ValueError(
                f"request {outside.argmax()} arrives at node {trace.nodes[outside.argmax()]}, but "
                f"the network's nodes are 0 to {nodes - 1}"
            )
        return count_by(trace, self.catalog, trace.nodes, nodes).T.copy()

    def _flags(self, allowed: ArrayLike) -> NDArray[np.bool_]:
        flags = _checks.numeric("allowed", allowed, 2)
        shape = len(self.network), len(self.catalog)
        if flags.dtype != np.bool_:
            raise _checks.wrong_type("allowed", "an array of booleans", allowed)
        if flags.shape != shape:
            raise ValueError(f"allowed must have shape (nodes, items), {shape}; got {flags.shape}")
        return flags.copy()

    def build(self) -> engine.Problem:
        table = np.atleast_2d(self.demand)
        return engine.Problem(
            self.network._build(), table, self.catalog._engine, self.gamma, self.allowed
        )

    def contents(self, name: str, items: object) -> list[list[int]]:
        """The items of each node, as the engine takes them."""
        lists = []
        for entry, held in per_node(name, items):
            array = np.asarray(sorted(held) if isinstance(held, set | frozenset) else held)
            if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
                raise _checks.wrong_type(entry, "a sequence of item indices", held)
            if (outside := (array < 0) | (array >= len(self.catalog))).any():
                raise ValueError(
                    f"{entry} holds item {array[outside][0]}, outside the catalog of "
                    f"{len(self.catalog)} items"
                )
            lists.append(array.tolist())
        return lists

    def placement(self, priced: engine._Priced, searched: bool) -> Placement:
        items, cost, node_shares, nodes, servers = priced
        return Placement(
            items=tuple(read_only(np.array(held, np.int64)) for held in items),
            cost=cost,
            hit_ratio=min(float(node_shares.sum()), 1.0),
            node_shares=node_shares,
            served_at=nodes.reshape(self.demand.shape),
            served_by=servers.reshape(self.demand.shape),
            _arguments=self.arguments,
            _searched=searched,
        )


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Placement(Result):
    """The contents of a network, and how they serve the demand.

    Attributes:
        items: Each node's items, ascending.
        cost: The mean cost of a request.
        hit_ratio: The share of requests that some cache serves.
        node_shares: The share of requests that each node serves.
        served_at: In the shape of the demand, the node that serves each request; -1 is the origin.
        served_by: Likewise, the item that serves it.
    """

    items: tuple[Integers, ...]
    cost: float
    hit_ratio: float
    node_shares: Floats
    served_at: Integers
    served_by: Integers
    _arguments: tuple[Any, ...]
    _searched: bool

    @functools.cached_property
    def lower_bound(self) -> float:
        """No placement for this problem costs less.

        It can take longer than the placement did, so it is computed when first read.
        """
        hint = [held.tolist() for held in self.items] if self._searched else None
        problem = _Problem(*self._arguments)
        with running("Bounding the cost", problem.threads, None) as task:
            return min(problem.build().lower_bound(hint, task), self.cost)


def place(
    network: Network,
    demand: ArrayLike | Trace,
    catalog: Catalog,
    method: Method = "greedy+local-swap",
    gamma: float = 1,
    seed: int = 0,
    *,
    start: Iterable[ArrayLike] | None = None,
    allowed: ArrayLike | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Placement:
    """Chooses each node's items to lower the mean cost of a request.

    Args:
        network: The caches. A node that no request passes stays empty.
        demand: Rates at any scale, of shape (items,) for arrivals at node 0 or (nodes, items); or
            a `Trace`, whose requests are counted.
        catalog: The items.
        method: "greedy" saves at least half of what the best placement saves. "local-swap" ends
            where no single replacement helps. The default runs one after the other.
        gamma: An approximation costs its distance to this power.
        seed: Decides LocalSwap's random start and its order of search.
        start: For "local-swap", each node's items to start from.
        allowed: Booleans of shape (nodes, items): which items each node may hold.
    """
    problem = _Problem(network, demand, catalog, gamma, allowed, threads)
    _checks.choice("method", method, METHODS)
    if start is not None and method != "local-swap":
        raise ValueError(f"start needs method='local-swap', got {method!r}")
    first = None if start is None else problem.contents("start", start)
    with running("Placing items", threads, progress) as task:
        priced = problem.build().place(method, first, _checks.seed(seed), task)
    return problem.placement(priced, searched=True)


def price_placement(
    network: Network,
    demand: ArrayLike | Trace,
    catalog: Catalog,
    items: Iterable[ArrayLike],
    gamma: float = 1,
    *,
    threads: int | None = None,
    progress: Progress = None,
) -> Placement:
    """What `items`, a list for each node, cost, and which of them serves each request.

    The other arguments are those of `place`.
    """
    problem = _Problem(network, demand, catalog, gamma, None, threads)
    with running("Pricing the placement", threads, progress) as task:
        priced = problem.build().price(problem.contents("items", items), task)
    return problem.placement(priced, searched=False)
