"""The search for a design, a capacity and a radius. Every point that it visits is a replay.

The models assume independent requests and know nothing of labels, so they are not used here.

Hits and wrong hits both grow with the radius, but only up to noise: a slightly wider radius changes
what is cached, and the share of wrong hits crosses a limit many times. Bisection would stop at any
crossing. So this is a branch and bound: a gap between two radii is split for as long as it could
hold a better run that is within the limit. The run to beat is the best of any design, so a poor
design is dropped after a few replays.
"""

from __future__ import annotations

import bisect
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace

from simcache._advice import distances
from simcache._advice.criterion import Criterion, size
from simcache._advice.design import Design, Eviction
from simcache._advice.log import Log, wrong_share
from simcache._policy.base import Policy
from simcache._replay.runs import Run

FINE = 0.002
"""The difference in hit ratio that is still worth a replay."""
COARSE = 0.01
"""The same, for runs that only compare designs or outline the frontier."""
FEWEST_HITS = 2.5
"""A difference in hits that is worth a replay on a log of any length."""
FRONTIER_STEP = 0.08
"""The widest step in hit ratio that is left in a frontier of radii."""
RADIUS_TOLERANCE = 1e-4
CAPACITY_TOLERANCE = 0.02
FIRST_CAPACITY = 16
CAPACITY_GROWTH = 4
DESIGN_ROUNDS = 3
"""How often a search for a capacity may change its design."""

GapTest = Callable[[Run, Run], bool]
"""Whether a radius should be tried between those of two runs."""


class Search:
    """Looks for caches that meet a criterion and keep within a distance."""

    def __init__(
        self,
        log: Log,
        criterion: Criterion,
        max_distance: float | None,
        evictions: tuple[Eviction, ...],
        margin: bool,
        checks: int | None,
    ) -> None:
        self._log, self.criterion = log, criterion
        self._max_distance = math.inf if max_distance is None else max_distance
        self._evictions, self._margin = evictions, margin
        self._radii = [0.0] if log.catalog is None else distances.candidate_radii(log)
        self._design = Design(evictions[0], None, checks)
        """The design whose capacity and radius are being sought."""
        self._tried: dict[int, dict[Design, dict[float, Run]]] = defaultdict(dict)
        self._designs: dict[Policy, Design] = {}
        self._last_best: dict[float | None, float] = {}
        """For each outer radius, the radius from which the next search starts."""

    def best_at(self, capacity: int) -> Run:
        """The run with the most hits for this capacity."""
        self._choose_design(capacity)
        best = self._refine(capacity, FINE)
        self._try(capacity, [radius for radius in self._first_radii() if radius < size(best)[1]])
        self._split(capacity, lambda: lambda a, b: b.hit_ratio - a.hit_ratio > FRONTIER_STEP)
        return self._best(capacity)

    def smallest(self, hit_ratio: float) -> Run:
        """The run of the smallest cache that reaches `hit_ratio`, or else comes closest.

        The best design depends on the capacity, so the two are sought in turn.
        """
        found, searched = [self._smallest_of_design(hit_ratio)], {self._design}
        has_choice = self._margin or len(self._evictions) > 1
        for _ in range(DESIGN_ROUNDS if has_choice else 0):
            is_reached = self.criterion.passes(found[-1], hit_ratio)
            self._choose_design(size(found[-1])[0] if is_reached else self._log.distinct_items)
            if self._design in searched:
                break
            searched.add(self._design)
            found.append(self._smallest_of_design(hit_ratio))
        passing = [run for run in found if self.criterion.passes(run, hit_ratio)]
        return min(passing, key=lambda run: size(run)[0], default=self.criterion.best(found))

    def ceiling(self) -> float:
        """About the highest hit ratio that any capacity of this design reaches."""
        best = self._refine(self._log.distinct_items, COARSE)
        return self.criterion.hit_ratio(best) if self.criterion.allows(best) else 0.0

    def runs(self, capacity: int | None = None) -> list[Run]:
        """The runs so far, at one capacity or at all."""
        levels = self._tried.values() if capacity is None else [self._tried[capacity]]
        lines = (line for designs in levels for line in designs.values())
        return list({id(run): run for line in lines for run in line.values()}.values())

    def radius_frontier(self, capacity: int) -> list[Run]:
        """The runs at one capacity that have more hits than any with a lower share of wrong ones.

        Without labels, than any with a narrower radius.
        """

        def price(run: Run) -> tuple[float, ...]:
            radius = size(run)[1]
            return radius if run.wrong_hits is None else wrong_share(run), -run.hits, radius

        return _records(sorted(self.runs(capacity), key=price))

    def capacity_frontier(self) -> list[Run]:
        """The runs within the limits that have more hits than any smaller cache."""
        best = [self._best(capacity) for capacity in sorted(self._tried)]
        return _records(filter(self.criterion.allows, best)) or [self.criterion.best(best)]

    def _choose_design(self, capacity: int) -> None:
        """Varies the outer radius and the eviction in turn, keeping the best design so far."""

        def compare(designs: Iterable[Design]) -> None:
            for self._design in list(designs):
                self._refine(capacity, COARSE)
            self._design = self._designs[self._best(capacity).policy]

        compare([replace(self._design, outer_radius=None)])
        outer_radii = distances.candidate_outer_radii(self._log, capacity) if self._margin else []
        if outer_radii:
            distances.prepare_lists(self._log, outer_radii[-1], capacity)
            # The widest goes first, since narrower lists are cut from wider ones.
            compare(replace(self._design, outer_radius=outer) for outer in outer_radii[::-2])
        compare(replace(self._design, eviction=eviction) for eviction in self._evictions)
        seen = set()
        while self._design.outer_radius is not None and self._design not in seen:
            seen.add(self._design)
            at = bisect.bisect_left(outer_radii, self._design.outer_radius)
            nearby = outer_radii[max(at - 2, 0) : at + 3]
            compare(replace(self._design, outer_radius=outer) for outer in reversed(nearby))

    def _smallest_of_design(self, hit_ratio: float) -> Run:
        most, criterion = self._log.distinct_items, self.criterion
        first = int(self._log.least_approximate) if self._log.is_approximate else 0
        low, high = 0, min(max(first, FIRST_CAPACITY), most)
        while not criterion.passes(self._refine(high, COARSE), hit_ratio) and high < most:
            low, high = high, min(CAPACITY_GROWTH * high, most)
        if not self._reaches(high, hit_ratio):
            self._refine(high, FINE)
            best = criterion.best(self.runs())
            return self._shrink(best, criterion.hit_ratio(best)) if criterion.allows(best) else best

        # A coarse search can miss a radius that a fine one finds, so `low` is checked again.
        while low and self._reaches(low, hit_ratio):
            low, high = low // CAPACITY_GROWTH, low
        while high - low > max(1, CAPACITY_TOLERANCE * high):
            middle = max(round(math.sqrt(low * high)), low + 1) if low else high // 2
            low, high = (low, middle) if self._reaches(middle, hit_ratio) else (middle, high)
        return self._shrink(self._best(high), hit_ratio)

    def _reaches(self, capacity: int, hit_ratio: float) -> bool:
        resolution = min(FINE, CAPACITY_TOLERANCE * hit_ratio)
        return self.criterion.passes(self._refine(capacity, resolution, hit_ratio), hit_ratio)

    def _refine(self, capacity: int, resolution: float, goal: float | None = None) -> Run:
        """The best run to within `resolution`; or with a `goal`, the first that reaches it."""
        criterion = self.criterion
        step = max(resolution * len(self._log.counted), FEWEST_HITS)

        def gap_test() -> GapTest:
            best = self._best(capacity)
            is_allowed = criterion.allows(best)
            is_done = goal is not None and criterion.passes(best, goal)

            def is_promising(low: Run, high: Run) -> bool:
                if goal is None:
                    is_wanted = high.hits > best.hits + step or not is_allowed
                else:
                    is_wanted = goal <= high.hit_ratio and not is_done
                # The only caches within a strict limit may have a handful of hits.
                is_wide = high.hits - low.hits > (step if is_allowed or low.hits else 1)
                # On a long log the share of wrong hits rises smoothly, and replays take seconds.
                most_hits = low.hits if self._log.is_approximate and is_allowed else high.hits
                return is_wanted and is_wide and criterion.may_allow(low, most_hits or high.hits)

            return is_promising

        self._bracket(capacity, goal)
        self._split(capacity, gap_test)
        own = criterion.best(self._tried[capacity][self._design].values())
        self._last_best[self._design.outer_radius] = size(own)[1]
        return self._best(capacity)

    def _bracket(self, capacity: int, goal: float | None) -> None:
        """Tries the first radii upwards while one may be allowed, then down while one may win."""
        criterion, radii = self.criterion, self._first_radii()
        outer_radius = self._design.outer_radius
        first = math.inf if criterion.max_wrong == 1 else 0.6 * (outer_radius or 0)
        start = bisect.bisect_right(radii, self._last_best.get(outer_radius, first)) - 1
        for radius in radii[start:]:
            [run] = self._try(capacity, [radius])
            if goal is not None and criterion.passes(run, goal):
                return
            if (run.hits and not criterion.may_allow(run, run.requests)) or run.misses <= 1:
                break
        for radius in reversed(radii[: start + 1]):
            [run] = self._try(capacity, [radius])
            if criterion.allows(run) or run.hit_ratio < (goal or 0):
                break

    def _first_radii(self) -> list[float]:
        """The first radii to try."""
        radii = self._radii if self._design.outer_radius is None else self._design.first_radii()
        limit = self._max_distance
        if limit == math.inf or limit > (self._design.outer_radius or math.inf):
            return radii
        return [*(radius for radius in radii if radius < limit), limit]

    def _split(self, capacity: int, gap_test: Callable[[], GapTest]) -> None:
        """Tries a radius in every open gap, all at once, until no gap is open."""
        floor = RADIUS_TOLERANCE * min(filter(None, self._first_radii()), default=0)
        while True:
            is_open = gap_test()
            gaps = itertools.pairwise(sorted(self._tried[capacity][self._design].items()))
            radii = [
                self._design.between(low, high)
                for (low, narrow), (high, wide) in gaps
                if high - low > max(RADIUS_TOLERANCE * high, floor) and is_open(narrow, wide)
            ]
            if not radii:
                return
            self._try(capacity, radii)

    def _shrink(self, run: Run, hit_ratio: float) -> Run:
        """Lowers the run's capacity until one item less would fail."""
        (capacity, radius), self._design = size(run), self._designs[run.policy]
        smallest = self._log.smallest(
            lambda trial: self._policy(trial, radius),
            lambda trial: self.criterion.passes(trial, hit_ratio),
            guess=capacity,
            most=capacity,
        )
        return self._try(smallest, [radius])[0]

    def _try(self, capacity: int, radii: list[float]) -> list[Run]:
        policies = [self._policy(capacity, radius) for radius in radii]
        runs = self._log.runs(policies)
        self._tried[capacity].setdefault(self._design, {}).update(zip(radii, runs, strict=True))
        for policy in policies:
            self._designs.setdefault(policy, self._design)
        return runs

    def _policy(self, capacity: int, radius: float) -> Policy:
        return self._design.policy(capacity, None if self._log.catalog is None else radius)

    def _best(self, capacity: int) -> Run:
        return self.criterion.best(self.runs(capacity))


def _records(runs: Iterable[Run]) -> list[Run]:
    """The runs that have more hits than all before them."""
    kept: list[Run] = []
    for run in runs:
        if not kept or run.hits > kept[-1].hits:
            kept.append(run)
    return kept
