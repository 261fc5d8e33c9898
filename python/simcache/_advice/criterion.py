"""How a search judges a run. Nothing else in the search knows what a wrong hit is."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable

from simcache._advice.log import Log, wrong_share
from simcache._advice.uncertainty import ANOTHER_LOG, spread_of, wilson
from simcache._policy.general import as_cache
from simcache._replay.runs import Run

NOISE = 1.5
"""How far the count of wrong hits may fall as the radius grows, in Poisson standard deviations."""


class Criterion:
    """A limit on the share of wrong hits. A cache that has no hits never meets it.

    A cautious criterion judges a run by the low end of its hit ratio's interval, and by the highest
    share of wrong hits that another log of the same length is likely to show.
    """

    def __init__(self, log: Log, max_wrong: float | None, cautious: bool) -> None:
        self.max_wrong = 1.0 if max_wrong is None else max_wrong
        self.spread = functools.cache(functools.partial(spread_of, log))
        self._cautious = cautious

    def allows(self, run: Run) -> bool:
        """Whether the run has hits and keeps within the limit."""
        return run.hits > 0 and self.wrong_share(run) <= self.max_wrong

    def passes(self, run: Run, hit_ratio: float) -> bool:
        """Whether it also reaches `hit_ratio`."""
        return run.hit_ratio >= hit_ratio and self.allows(run) and self.hit_ratio(run) >= hit_ratio

    def may_allow(self, run: Run, hits: int) -> bool:
        """Whether a wider radius than the run's, with at most `hits` hits, could be allowed."""
        wrong = wrong_share(run) * run.hits
        fewest = max(wrong - NOISE * math.sqrt(wrong), 0)
        return hits > 0 and self._bound(min(fewest / hits, 1), hits) <= self.max_wrong

    def best(self, runs: Iterable[Run]) -> Run:
        """The allowed run with the most hits, or else the one that exceeds the limit least.

        Ties go to a cache without a rule, then to the smaller capacity, then to the smaller radius.
        """

        def rank(run: Run) -> tuple[float, ...]:
            excess = max(self.wrong_share(run), self.max_wrong) if run.hits else math.inf
            cache = as_cache(run.policy)
            return excess, -run.hits, cache is not None and cache.accept is not None, *size(run)

        return min(runs, key=rank)

    def hit_ratio(self, run: Run) -> float:
        """The hit ratio to compare with a target."""
        return self.spread(run.policy).hit_ratio[0] if self._cautious else run.hit_ratio

    def wrong_share(self, run: Run) -> float:
        """The share of wrong hits to compare with the limit."""
        least = self._bound(wrong_share(run), run.hits)
        # The interval takes another replay, so it is computed only where it can change the result.
        if self._cautious and least <= self.max_wrong < 1:
            interval = self.spread(run.policy).unseen_wrong_share
            assert interval is not None
            return interval[1]
        return least

    def _bound(self, share: float, hits: int) -> float:
        """A lower bound on `wrong_share` for a run with this share and these hits. It needs no
        replay."""
        return wilson(share, hits / ANOTHER_LOG)[1] if self._cautious else share


def size(run: Run) -> tuple[int, float]:
    """The capacity and the radius."""
    return run.policy._capacity or 0, run.policy._radius
