"""M. Garetto, E. Leonardi and G. Neglia, "Content placement in networks of similarity caches",
Computer Networks 201, 2021.

The paper gives no capacities for its synthetic tandems, and no cost for the origin. Here the caches
hold 100 items each, as in its experiment on real data, and the origin is farther than any item.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

import simcache as sc
from simcache._checks import Floats, Integers
from simcache._reproduce import barycenter, placement_drawing as draw
from simcache._reproduce.figure import Figure, Setting
from simcache._reproduce.tables import Table, grid_points, stack, tabulate

SIDE, CAPACITY, HOP_COST, ORIGIN_COST = 100, 100, 3, 1000
GAMMAS = (0.5, 1.0, 2.0)


def _tandem(hop_cost: float, capacity: int = CAPACITY) -> sc.Network:
    return sc.Network.chain([capacity, capacity], [hop_cost, ORIGIN_COST - hop_cost])


def _map(case: str, side: int, served_at: ArrayLike, items: Sequence[Integers]) -> Table:
    """For each item, the node that serves it for the leaf (-1: the origin), and who holds it."""
    at_leaf, at_parent = (np.isin(np.arange(side**2), held).astype(int) for held in items)
    return tabulate(
        case=case, **grid_points(side), served_at=served_at, at_leaf=at_leaf, at_parent=at_parent
    )


def _tessellate(radius: int, gamma: float, setting: Setting) -> tuple[sc.Catalog, sc.Placement]:
    """A torus that diamonds tile exactly, with a cache that holds their centres."""
    side = 1 + 2 * radius * (radius + 1)
    torus, x = sc.Catalog.grid(side, "manhattan", wrap=True), np.arange(side)
    centers = x * side + x * (2 * radius + 1) % side
    cache = sc.Network.chain([side], [ORIGIN_COST])
    demand = np.ones(side**2)
    return torus, sc.price_placement(cache, demand, torus, [centers], gamma, **setting.work)


def tessellation(setting: Setting) -> Table:
    """The item that serves each point of the 13 x 13 torus."""
    torus, plan = _tessellate(2, 1, setting)
    distance = torus.distance(np.arange(len(torus)), plan.served_by)
    return tabulate(**grid_points(13), served_by=plan.served_by, distance=distance)


def tessellation_costs(setting: Setting) -> Table:
    """The cost of exact tilings, beside that of the continuous model."""
    rows = []
    for gamma in GAMMAS:
        for radius in range(1, setting.size(11, 4)):
            torus, plan = _tessellate(radius, gamma, setting)
            side = len(plan.items[0])
            cache = sc.Network.chain([side], [ORIGIN_COST])
            limit = sc.continuous_placement(cache, np.ones(len(torus)), gamma, **setting.work)
            rows.append(tabulate(gamma=gamma, side=side, grid=plan.cost, continuous=limit.cost))
    return stack(rows)


def shifted_tessellations(setting: Setting) -> Table:
    """Two tilings of a torus, with the parent's centres on the corners of the leaf's diamonds."""
    radius, side = 30, 120
    torus = sc.Catalog.grid(side, "manhattan", wrap=True)
    x, y = grid_points(side).values()
    corner = (x % radius == radius // 2) & (y % radius == radius // 2)
    items = [np.flatnonzero(corner & ((x // radius + y // radius) % 2 == odd)) for odd in (0, 1)]
    network = _tandem(radius / 3, len(items[0]))
    plan = sc.price_placement(network, np.ones(side**2), torus, items, **setting.work)
    return _map(f"radius {radius}, hop cost {radius // 3}", side, plan.served_at, items)


def _duel_requests(demand: Floats, setting: Setting) -> sc.Trace:
    return sc.generate(demand, setting.size(1_000_000, 100_000), **setting.work)


def tandem_costs(setting: Setting) -> Table:
    """Each method's cost with arrivals at the leaf; NetDuel's over the last quarter of a trace."""
    grid, work = sc.Catalog.grid(SIDE, "manhattan"), setting.work
    hop_costs: Sequence[int] = setting.size((0, 1, 2, 3, 5, 7, 10), (0, 3))
    networks, parts = [_tandem(hop_cost) for hop_cost in hop_costs], []
    for divisor in (8, 2):
        demand = sc.gaussian(grid, SIDE / divisor)
        trace = _duel_requests(demand, setting)
        duels = sc.sweep(map(sc.NetDuel, networks), trace, grid, len(trace) * 3 // 4, **work)
        parts.append(
            tabulate(
                case=f"sigma L/{divisor}",
                hop_cost=hop_costs,
                greedy=[sc.place(n, demand, grid, "greedy", **work).cost for n in networks],
                local_swap=[sc.place(n, demand, grid, "local-swap", **work).cost for n in networks],
                net_duel=np.array([run.mean_cost for run in duels]),
                continuous=[sc.continuous_placement(n, demand, **work).cost for n in networks],
            )
        )
    return stack(parts)


def tandem_allocations(setting: Setting) -> Table:
    """What each method holds with arrivals at the leaf; NetDuel, at the end of a trace."""
    grid, network, work = sc.Catalog.grid(SIDE, "manhattan"), _tandem(HOP_COST), setting.work
    demand = sc.gaussian(grid, SIDE / 8)
    duel = sc.Simulator(sc.NetDuel(network), grid, threads=work["threads"])
    duel.feed(_duel_requests(demand, setting), progress=work["progress"])
    plans = {
        "Greedy": sc.place(network, demand, grid, "greedy", **work),
        "LocalSwap": sc.place(network, demand, grid, "local-swap", **work),
        "NetDuel": sc.price_placement(network, demand, grid, np.split(duel.contents, 2), **work),
    }
    maps = [
        _map(f"{name}, cost {plan.cost:.3f}", SIDE, plan.served_at, plan.items)
        for name, plan in plans.items()
    ]
    limit, nothing = sc.continuous_placement(network, demand, **work), np.empty(0, np.int64)
    served_at = np.where(limit.shares.sum(axis=0) > 0.5, limit.shares.argmax(axis=0), -1)
    return stack(
        [*maps, _map(f"continuous, cost {limit.cost:.3f}", SIDE, served_at, [nothing] * 2)]
    )


def shared_allocations(setting: Setting) -> Table:
    """What LocalSwap holds with arrivals at both nodes, in a catalog of about 100,000 items."""
    side, capacity = setting.size((316, 300), (50, 16))
    grid, network = sc.Catalog.grid(side, "manhattan"), _tandem(HOP_COST, capacity)
    demands = {"Gaussian, sigma L/8": sc.gaussian(grid, side / 8), "uniform": np.ones(side**2)}
    maps = []
    for case, demand in demands.items():
        plan = sc.place(network, np.stack([demand, demand]), grid, "local-swap", **setting.work)
        maps.append(_map(case, side, plan.served_at[0], plan.items))
    return stack(maps)


def shared_costs(setting: Setting) -> Table:
    """LocalSwap beside the shifted tilings, with uniform arrivals at both nodes of a torus."""
    side, capacity = setting.size((SIDE, CAPACITY), (40, 16))
    torus, demand = sc.Catalog.grid(side, "manhattan", wrap=True), np.ones((2, side**2))
    rows = []
    for gamma in GAMMAS:
        # Nothing is forwarded once a hop costs as much as the corner of a diamond.
        corner = (side**2 / capacity / 2) ** (gamma / 2)
        for hop_cost in np.linspace(0, corner, setting.size(6, 2)).tolist():
            network = _tandem(hop_cost, capacity)
            plan = sc.place(network, demand, torus, "local-swap", gamma, **setting.work)
            limit = sc.continuous_placement(network, demand, gamma, **setting.work)
            rows.append(
                tabulate(
                    case=f"gamma {gamma:g}",
                    hop_cost=hop_cost,
                    local_swap=plan.cost,
                    continuous=limit.cost,
                )
            )
    return stack(rows)


FIGURES = {
    "fig3": Figure("An exact tiling of the 13 x 13 torus", tessellation, draw.tessellation),
    "fig4": Figure("Cost of exact tilings", tessellation_costs, draw.tessellation_costs),
    "fig5": Figure("Shifted tilings in a tandem", shifted_tessellations, draw.allocations),
    "fig6": Figure("Cost in a tandem with arrivals at the leaf", tandem_costs, draw.costs),
    "fig8": Figure(
        "Placements with arrivals at the leaf, sigma L/8, hop cost 3",
        tandem_allocations,
        draw.allocations,
    ),
    "fig9": Figure(
        "Placements with arrivals at both nodes, hop cost 3", shared_allocations, draw.allocations
    ),
    "fig10": Figure("Cost with uniform arrivals at both nodes", shared_costs, draw.costs),
    "fig11": Figure(
        "Placements by rank and distance from the barycentre",
        barycenter.allocations,
        draw.ranked_allocations,
        ("requests", "catalog", "hop_cost"),
    ),
    "fig12": Figure(
        "Requests by distance from the barycentre",
        barycenter.shells,
        draw.shells,
        ("requests", "catalog"),
    ),
}
