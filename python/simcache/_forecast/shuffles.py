"""Replays of a log whose blocks are put in other orders.

One replay shows the chance of a miss at each point of the log only through heavy noise. The mean
over many orders is a smooth curve. Whole blocks are moved, and not single requests, so that bursts
of related requests stay together and the gaps between their times are kept.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from simcache._advice import distances
from simcache._advice.log import Log
from simcache._checks import Floats, Integers
from simcache._policy.general import Cache
from simcache._replay.setup import Setup
from simcache._work import Report
from simcache._workload.trace import Trace
from simcache.rules import Margin

BLOCKS = 32
STRIDE = 13
"""Coprime to `BLOCKS`, so that rotations by it bring every block to every position once."""
FEWEST_ORDERS = 4
BUDGET = 4_000_000
"""The requests to replay in all the orders of one cache together."""
NEIGHBORS_PER_REQUEST = 50
"""Going through this many neighbours takes about as long as the rest of a request."""
CHANCE_DEVIATIONS = 3
"""A difference of more standard deviations than this is not put down to chance."""


@dataclass(frozen=True)
class Shuffles:
    """The replays of one cache. Each array has a row per order and a column per position.

    Attributes:
        blocks: The block at the position.
        misses: The share of its requests that missed.
        wrong: The share of its requests that were wrong hits.
        real: `misses` for the real order, which is not among the rows.
        size: The requests in a block.
    """

    blocks: Integers
    misses: Floats
    wrong: Floats
    real: Floats
    size: int

    def mean(self, shares: Floats, weights: Floats) -> Floats:
        """The mean of `misses` or `wrong` at each position, for each row of weights of blocks."""
        weighted = weights[:, self.blocks]
        means: Floats = (weighted * shares).sum(axis=1) / weighted.sum(axis=1)
        return means

    @property
    def order_effect(self) -> float:
        """The misses in real order per miss in the others; 1 if chance explains the difference."""
        totals = self.misses.mean(axis=1)
        gap = _beyond_chance(float(self.real.mean()), totals)
        return 1 + gap / float(totals.mean())

    @property
    def drift(self) -> float:
        """How far the miss ratio of the log's second half is from that of any other half."""
        others = self.misses[:, BLOCKS // 2 :].mean(axis=1) * self.order_effect
        return abs(_beyond_chance(float(self.real[BLOCKS // 2 :].mean()), others))

    @property
    def unevenness(self) -> float:
        """The standard deviation of the blocks' miss ratios, as far as it is beyond chance."""
        residuals = self.misses - self.misses.mean(axis=0)
        effects = np.bincount(self.blocks.ravel(), residuals.ravel()) / len(residuals)
        rate = float(self.misses.mean())
        return math.sqrt(max(float(effects.var()) - 2 * rate * (1 - rate) / self.size, 0.0))


def _beyond_chance(real: float, others: Floats) -> float:
    gap = real - float(others.mean())
    return gap if abs(gap) > CHANCE_DEVIATIONS * float(others.std(ddof=1)) else 0.0


class Shuffler:
    """Replays a log of at least `BLOCKS` requests, in up to `orders` orders, as time allows."""

    def __init__(self, log: Log, cache: Cache, orders: int, report: Report | None) -> None:
        self._log, self._report, self._done = log, report, 0
        self._setup = Setup(log.catalog, 0, True, None, "auto", log.threads)
        self._replays = min(_affordable_replays(log, cache), orders)
        # The first few requests are left out, so that the blocks are equally long.
        self._trace = log.trace[len(log.trace) % BLOCKS :]

    def __call__(self, cache: Cache) -> Shuffles:
        """The replays of `cache`, or of a variant of it with other limits."""
        orders = np.array([np.arange(BLOCKS), *self._orders()])
        shares = np.array([self._replay(cache, *each) for each in enumerate(orders)])
        size = len(self._trace) // BLOCKS
        return Shuffles(orders[1:], shares[1:, 0], shares[1:, 1], shares[0, 0], size)

    def _orders(self) -> Iterator[Integers]:
        rng = np.random.default_rng(0)
        for index in range(self._replays):
            if index % BLOCKS == 0:
                order = rng.permutation(BLOCKS)
            yield np.roll(order, STRIDE * index)

    def _replay(self, cache: Cache, seed: int, order: Integers) -> list[Floats]:
        """The shares of misses and of wrong hits at each position."""
        trace = self._reordered(order, cache._expires)
        [run] = self._setup.replay([(cache, seed)], trace, None)
        assert run.hit is not None
        assert run.served_by is not None
        wrong = np.zeros_like(run.hit)
        if (classes := self._log.classes) is not None:
            wrong = run.hit & (classes[trace.items] != classes[run.served_by])
        self._done += 1
        if self._report is not None:
            self._report(self._done, 0)
        return [flags.reshape(BLOCKS, -1).mean(axis=1) for flags in (~run.hit, wrong)]

    def _reordered(self, order: Integers, is_timed: bool) -> Trace:
        rows = np.arange(len(self._trace)).reshape(BLOCKS, -1)[order].ravel()
        trace, times = self._trace._replace(times=None)[rows], self._trace.times
        if times is None or not is_timed:
            return trace
        return trace._replace(times=np.cumsum(np.diff(times, prepend=times[0])[rows]))


def _affordable_replays(log: Log, cache: Cache) -> int:
    """The number of orders within the budget. Builds the neighbour lists that they will share."""
    cost = float(len(log.trace))
    if log.catalog is not None and cache.radius is not None:
        margin = cache.accept.margin if isinstance(cache.accept, Margin) else 0
        outer_radius = cache.radius + margin
        if not distances.lists_fit(log, outer_radius):
            return FEWEST_ORDERS
        lists = log.catalog.neighbors(outer_radius, threads=log.threads, progress=False)
        cost *= 1 + len(lists.indices) / len(log.catalog) / NEIGHBORS_PER_REQUEST
    count = max(int(BUDGET / cost), FEWEST_ORDERS)
    return count if count < BLOCKS else count - count % BLOCKS
