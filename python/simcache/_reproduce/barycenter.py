"""Section 7.3 of the placement paper on the user's data: does the leaf keep the central items?"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

import simcache as sc
from simcache._checks import Floats, Integers
from simcache._reproduce.figure import Setting, given
from simcache._reproduce.tables import Table, grid_points, ratio, stack, tabulate
from simcache._work import work

ITEMS, CAPACITY, SHELLS = 10_000, 100, 30


@dataclass(frozen=True)
class _Popular:
    """The most requested items, in that order, as a catalog of their own.

    Attributes:
        rows: Their rows in the user's catalog.
        distances: From their barycentre, which weighs each by its requests.
    """

    rows: Integers
    catalog: sc.Catalog
    popularity: Floats
    distances: Floats


def _popular(setting: Setting) -> _Popular:
    whole = given(setting.catalog)
    shares = given(setting.requests).popularity(whole)
    count = min(setting.size(ITEMS, 1000), int(np.count_nonzero(shares)))
    rows = np.argsort(-shares, kind="stable")[:count]
    points = whole.vectors
    if points is None:
        points = np.column_stack(list(grid_points(given(whole.side)).values()))
    vectors, popularity = points[rows], shares[rows] / shares[rows].sum()
    catalog = sc.Catalog(vectors, given(whole.metric), threads=setting.work["threads"])
    lengths = np.linalg.norm(vectors, axis=1) if whole.metric == "cosine" else 1
    center = (popularity / lengths) @ vectors
    distances = catalog._engine.distances_to(center.tolist(), work(setting.work["threads"]))
    return _Popular(rows, catalog, popularity, distances)


def allocations(setting: Setting) -> Table:
    """LocalSwap in a tandem: free, and with the leaf kept in the best of some spheres."""
    data, hop_cost = setting.once(_popular), given(setting.hop_cost)
    capacity = min(CAPACITY, max(len(data.rows) // 10, 1))
    # No two items are farther apart than this, even by cosine, so the origin serves nothing.
    network = sc.Network.chain([capacity] * 2, [hop_cost, hop_cost + 4 * data.distances.max()])

    def place(threshold: float | None) -> sc.Placement:
        allowed = None
        if threshold is not None:
            allowed = np.stack([data.distances <= threshold, data.distances > threshold])
        return sc.place(
            network, data.popularity, data.catalog, "local-swap", allowed=allowed, **setting.work
        )

    def held(case: str, plan: sc.Placement, threshold: float) -> Table:
        items = np.concatenate(plan.items)
        return tabulate(
            case=case,
            cost=plan.cost,
            threshold=threshold,
            node=np.repeat([0, 1], [len(each) for each in plan.items]),
            item=data.rows[items],
            rank=items + 1,
            distance=data.distances[items],
        )

    thresholds = np.quantile(data.distances, np.linspace(0.1, 0.9, setting.size(9, 3))).tolist()
    plans = {threshold: place(threshold) for threshold in thresholds}
    best = min(plans, key=lambda threshold: plans[threshold].cost)
    return stack([held("free", place(None), np.nan), held("constrained", plans[best], best)])


def shells(setting: Setting) -> Table:
    """The items and the share of requests in shells of equal thickness around the barycentre."""
    data = setting.once(_popular)
    items, edges = np.histogram(data.distances, SHELLS)
    shares = np.histogram(data.distances, edges, weights=data.popularity)[0]
    return tabulate(
        inner=edges[:-1],
        outer=edges[1:],
        items=items,
        share=shares,
        share_per_item=ratio(shares, items),
    )
