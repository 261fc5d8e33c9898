"""The pairs that are worth a verdict.

They are hits of real replays, so they are the pairs that a cache would serve. The radii run from
one that few requests meet to one that most do, and each gives the same number of its hits. Small
distances, which count at every radius, are thus sampled most.
"""

from __future__ import annotations

import itertools

import numpy as np

from simcache._advice import distances
from simcache._advice.log import Log
from simcache._checks import Integers
from simcache._policy.exact import LRU
from simcache._policy.similarity import SimLRU

QUANTILES = (0.08, 0.16, 0.26, 0.38, 0.5, 0.62, 0.76, 0.9)
"""The radii, as quantiles of the distance from a request to the nearest earlier item."""
FEW_MISSES = 0.15
"""The widest radius leaves at most this share of an exact cache's misses."""
WIDENING, MAX_WIDENINGS = 1.25, 8
SMALL_CACHE = 10
"""If no capacity is given, every second replay holds the items divided by this."""


def capacities_to_replay(log: Log, capacity: int | None) -> list[int]:
    """The given capacity, or else a large one and a small one."""
    most = log.distinct_items
    return [most, max(most // SMALL_CACHE, 1)] if capacity is None else [min(capacity, most)]


def served_pairs(log: Log, capacities: list[int], max_distance: float | None) -> list[Integers]:
    """For each radius, the request and the server of every hit on another item."""
    nearest = distances.nearest_earlier(log).distances
    if max_distance is not None:
        nearest = nearest[nearest <= max_distance]
    radii = np.quantile(nearest, QUANTILES).tolist() if len(nearest) else []
    radii = [*radii[:-1], *(radii[-1:] if max_distance is None else [max_distance])]
    plan = list(zip(reversed(radii), itertools.cycle(capacities)))
    if radii and max_distance is None and (widest := _widened(log, min(capacities), radii[-1])):
        plan.insert(0, (widest, min(capacities)))
    found = []
    # The widest goes first, since narrower neighbour lists are cut from wider ones.
    for radius, size in plan:
        servers = log.outcomes(SimLRU(size, radius)).served_by
        assert servers is not None
        pairs = np.column_stack([log.counted.astype(np.int64), servers])
        found.append(pairs[(servers >= 0) & (servers != pairs[:, 0])])
    return found


def _widened(log: Log, capacity: int, radius: float) -> float | None:
    """A wider radius, if a cache of this size needs one to serve most requests."""
    allowed, widest = FEW_MISSES * log.run(LRU(capacity)).misses, radius
    for _ in range(MAX_WIDENINGS):
        if log.run(SimLRU(capacity, widest)).misses <= allowed:
            break
        widest *= WIDENING
    return widest if widest > radius else None


def sample(served: list[Integers], count: int, seed: int) -> Integers:
    """Distinct pairs, drawn by their hits from each radius in turn.

    They come in random order, so that a review which stops early is a fair sample too.
    """
    rng, queues = np.random.default_rng(seed), []
    for pairs in served:
        shuffled = pairs[rng.permutation(len(pairs))]
        firsts = np.unique(shuffled[:, 0] << 32 | shuffled[:, 1], return_index=True)[1]
        queues.append(shuffled[np.sort(firsts)[: 2 * count]].tolist())
    chosen: dict[frozenset[int], list[int]] = {}
    for pair in filter(None, itertools.chain.from_iterable(itertools.zip_longest(*queues))):
        if len(chosen) < count:
            chosen.setdefault(frozenset(pair), pair)
    return rng.permutation(np.array(list(chosen.values()), np.int64).reshape(-1, 2))
