"""Every refusal names the argument and the cause."""

import math

import numpy as np

import simcache as sc
from refusals import refusal_test

GRID, ONES, NET = sc.Catalog.grid(2), np.ones(4), sc.Network.chain([1, 2], [1, 5])


def place(demand=ONES, **options):
    return sc.place(NET, demand, GRID, **options)


def price(items):
    return sc.price_placement(NET, ONES, GRID, items)


BAD_VALUES = {
    "cycle: requests at node 0": lambda: sc.Network([1], [0], [1]),
    "cycle: requests at node 1": lambda: sc.Network([1] * 4, [1, 2, 3, 1], [1] * 4),
    r"parents\[0\] is 2, but the nodes are 0 to 1": lambda: sc.Network([1, 1], [2, -1], [1, 1]),
    r"parents\[0\] must be at least -1": lambda: sc.Network([1], [-2], [1]),
    "parents has 1 entries but capacities has 2": lambda: sc.Network([1, 1], [-1], [1, 1]),
    "hop_costs has 1 entries but capacities has 2": lambda: sc.Network.chain([1, 1], [1]),
    r"hop_costs\[1\] must be at least 0, got -1": lambda: sc.Network.chain([1, 1], [1, -1]),
    r"hop_costs\[0\] must be finite, got nan": lambda: sc.Network.chain([1], [math.nan]),
    r"hop_costs\[0\] must be between 0 and 1e100": lambda: sc.Network.chain([1], [1e300]),
    r"capacities\[0\] must be at least 0": lambda: sc.Network.chain([-1], [1]),
    "needs at least one node": lambda: sc.Network.chain([], []),
    "rates for 3 items but the catalog has 4": lambda: place(np.ones(3)),
    r"demand must have shape .* got \(4, 2\)": lambda: place(np.ones((4, 2))),
    "demand must be finite": lambda: place([1, 1, math.nan, 1]),
    "demand must be positive": lambda: place(np.zeros(4)),
    "demand must have at least one request": lambda: place(sc.Trace([])),
    "request 0 arrives at node 2": lambda: place(sc.Trace([0], nodes=[2])),
    "gamma must be positive, got 0": lambda: place(gamma=0),
    "method must be one of": lambda: place(method="swap"),
    "start needs method='local-swap'": lambda: place(start=[[0], [1]]),
    "allowed must have shape": lambda: place(allowed=np.ones((1, 4), bool)),
    r"start\[1\] holds item 2, which is not allowed": lambda: place(
        method="local-swap", start=[[0], [2]], allowed=np.eye(2, 4, dtype=bool)
    ),
    "items must list the items of each of 2 nodes": lambda: price([[0]]),
    r"items\[0\] has 2 items, but the node's capacity is 1": lambda: price([[0, 1], []]),
    r"items\[1\] holds item 3 twice": lambda: price([[], [3, 3]]),
    r"items\[1\] holds item -1, outside": lambda: price([[], [-1]]),
    "beta must be between 0 and 1": lambda: sc.NetDuel(NET, beta=2),
    "delta must be positive": lambda: sc.NetDuel(NET, delta=0),
    "tau must be at least 1": lambda: sc.NetDuel(NET, tau=0),
    "NetDuel needs a catalog": lambda: sc.simulate(sc.NetDuel(NET), [0]),
    "request 1 arrives at node 7": lambda: sc.simulate(
        sc.NetDuel(NET), sc.Trace([0, 0], nodes=[0, 7]), GRID
    ),
    "rates for 1 items": lambda: sc.simulate(sc.LocalSwap(NET, [1]), [0], GRID),
}
BAD_TYPES = {
    "capacities must be a sequence": lambda: sc.Network.chain(5, [1]),
    r"capacities\[0\] must be an integer": lambda: sc.Network.chain([1.5], [1]),
    "network must be a Network": lambda: sc.place([1], ONES, GRID),
    "catalog must be a Catalog": lambda: sc.place(NET, ONES, np.eye(4)),
    "allowed must be an array of booleans": lambda: place(allowed=[[0], [1]]),
    r"items\[0\] must be a sequence of item indices": lambda: price([0, 1]),
}

test_bad_values = refusal_test(ValueError, BAD_VALUES)
test_bad_types = refusal_test(TypeError, BAD_TYPES)
