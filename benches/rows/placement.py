"""Placement on grids, beside k-medoids and facility location, and on the paper's tandem."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

import simcache as sc
from harness import Contest, row


def grid(size: float, side: int = 100) -> sc.Catalog:
    return sc.Catalog.grid(round(side * size**0.5), "manhattan")


def distance_matrix(side: int, dtype: DTypeLike) -> NDArray[Any]:
    """What the peers need, built in the quickest way that the grid allows."""
    steps = np.arange(side, dtype=dtype)
    gaps = np.abs(steps[:, None] - steps)
    return (gaps[:, None, :, None] + gaps[None, :, None, :]).reshape(side**2, side**2)


def one_cache(catalog: sc.Catalog, method: str) -> Callable[[int], float]:
    network, demand = sc.Network.chain([100], [1000]), np.ones(len(catalog))
    return lambda threads: sc.place(network, demand, catalog, method, threads=threads).cost


def tandem(catalog: sc.Catalog) -> tuple[sc.Network, NDArray[Any], sc.Catalog]:
    return sc.Network.chain([100, 100], [3, 997]), sc.gaussian(catalog, catalog.side / 8), catalog


@row("Local swap to a cost of 4.80, 100 of 10k items", "kmedoids `fasterpam`")
def placement_local_swap(size: float) -> Contest:
    import kmedoids

    catalog = grid(size)

    def peer(threads: int) -> float:
        matrix = distance_matrix(catalog.side, np.float32)
        return kmedoids.fasterpam(matrix, 100, random_state=0, n_cpu=threads).loss / len(catalog)

    ours = one_cache(catalog, "local-swap")
    return Contest(ours, peer, lambda *costs: max(costs) <= 4.80)


@row("Greedy placement, 100 of 10k items", "apricot, lazy")
def placement_greedy(size: float) -> Contest:
    import apricot
    import numba

    catalog = grid(size)

    def peer(threads: int) -> float:
        numba.set_num_threads(threads)
        similarity = distance_matrix(catalog.side, np.float64)
        np.subtract(2 * catalog.side, similarity, out=similarity)
        selection = apricot.FacilityLocationSelection(100, metric="precomputed", optimizer="lazy")
        return 2 * catalog.side - selection.fit(similarity).gains.sum() / len(catalog)

    # Equal gains abound on a lattice, and the two break ties differently.
    ours = one_cache(catalog, "greedy")
    return Contest(ours, peer, lambda a, b: abs(a / b - 1) < 0.005)


@row("Greedy, the paper's tandem of 10k items")
def placement_tandem_greedy(size: float) -> Contest:
    case = tandem(grid(size))
    return Contest(lambda threads: sc.place(*case, "greedy", threads=threads))


@row("Local swap, the same tandem")
def placement_tandem_local_swap(size: float) -> Contest:
    case = tandem(grid(size))
    return Contest(lambda threads: sc.place(*case, "local-swap", threads=threads))


@row("NetDuel, the same tandem, 10M requests")
def placement_net_duel(size: float) -> Contest:
    network, demand, catalog = tandem(grid(1))
    policy, trace = sc.NetDuel(network), sc.generate(demand, round(10_000_000 * size))
    return Contest(lambda threads: sc.simulate(policy, trace, catalog, threads=threads))


@row("Greedy, local swap and the lower bound, a tandem of 100k items")
def placement_large(size: float) -> Contest:
    case = tandem(grid(size, side=317))
    return Contest(lambda threads: sc.place(*case, threads=threads).lower_bound)
