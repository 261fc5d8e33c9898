"""Placement in the limit of a large catalog on a plane."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from simcache import _checks
from simcache._checks import Floats
from simcache._native import placement as engine
from simcache._network import Network
from simcache._values import Result, public
from simcache._work import Progress, running


@public
@dataclass(frozen=True, eq=False, repr=False)
class ContinuousPlacement(Result):
    """The optimum of the continuous model. Arrays have shape (nodes, regions).

    Attributes:
        cost: The mean cost of a request. It approximates the discrete optimum, and is no bound.
        shares: The part of each region that a node serves, of the requests from a leaf below it.
            The origin serves the rest; a region without demand has no shares.
        slots: How many items a node holds in each region, as a fraction.
    """

    cost: float
    shares: Floats
    slots: Floats


def continuous_placement(
    network: Network,
    demand: ArrayLike,
    gamma: float = 1,
    *,
    shifted: bool = True,
    threads: int | None = None,
    progress: Progress = None,
) -> ContinuousPlacement:
    """Solves placement for items that fill a plane under the Manhattan distance.

    The theory covers chains, and trees whose leaves have proportional demands and the same
    capacities and hop costs above them; also a tandem with proportional demands at both nodes.
    Any other network is a ValueError.

    Args:
        network: The caches.
        demand: The rate in each region of unit area, such as the cells of a grid: shape
            (regions,) for arrivals at node 0, or (nodes, regions).
        gamma: An approximation costs its distance to this power.
        shifted: For two equal caches with uniform demand at both, prices the shifted
            tessellation. False takes the general tandem model there too.
    """
    table = np.atleast_2d(_checks.instance("network", network, Network)._rates(demand))
    gamma, shifted = _checks.positive("gamma", gamma), _checks.flag("shifted", shifted)
    with running("Solving the continuous model", threads, progress) as task:
        cost, shares, slots = engine.continuous(network._build(), table, gamma, shifted, task)
    return ContinuousPlacement(
        cost, shares.reshape(len(network), -1), slots.reshape(len(network), -1)
    )
