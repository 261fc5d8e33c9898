"""Other rules and evictions, replayed beside the advised cache.

They take some hundreds of replays, so a long log is represented by its beginning.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace

import numpy as np

from simcache import evictions
from simcache._advice import distances
from simcache._advice.advice import Advice
from simcache._advice.criterion import Criterion
from simcache._advice.design import Design
from simcache._advice.goal import Goal
from simcache._advice.log import Log
from simcache._advice.optimism import expected_wrong_share
from simcache._advice.tune import advise
from simcache._policy.general import Cache
from simcache._replay.hindsight import Hindsight, hindsight_within
from simcache._replay.runs import Run
from simcache.rules import Judge, Learned, VCache

MAX_ROWS, MAX_ITEMS = 50_000, 15_000
"""The most requests, and the most distinct items among them, that similarity caches replay."""
MAX_EXACT_ROWS = 1_000_000
HINDSIGHT_EFFORT = 10**8
"""About a second's worth."""
CHECKS = 3
JUDGE_ERRORS = 0.05
"""The assumed share of a judge's verdicts that are mistaken, either way."""
DELTAS = (0.02, 0.1, 0.25, 0.5, 1, 2, 4)
"""vCache's bounds to try, as multiples of the limit on wrong hits."""
RISKS = (0.5, 1, 1.5, 2, 3, 4, 5, 6, 8, 11)
"""The same, for the learned rule."""


@dataclass(frozen=True)
class Alternative:
    """A kind of cache, at its best setting within the limit if it has one."""

    name: str
    best: Run | None
    expected_wrong_share: float | None
    curve: list[Run]
    """Settings with ever more hits and more wrong ones."""


class Alternatives:
    """Every cache here has one capacity, and serves one log."""

    def __init__(self, advice: Advice, goal: Goal) -> None:
        self._advice, self._goal, whole = advice, goal, advice._log
        self.log = _affordable(whole, advice.policy._capacity, advice.policy._radius)
        self.capacity = _scaled(advice.policy._capacity, whole, self.log)
        self.radius = advice.policy._cache.radius
        self.max_wrong = advice.wrong_share if advice.max_wrong is None else advice.max_wrong
        """Without a limit, the others are held to the advised cache's share."""
        if whole.estimator is not None:
            self.max_wrong = None  # Verdicts say nothing of the hits that a rule would choose.

    @functools.cached_property
    def evictions(self) -> dict[str, Run]:
        """Each eviction at the advised radius, the one with the most hits first."""
        policies = [Design(name).policy(self.capacity, self.radius) for name in evictions.NAMES]
        runs = zip(evictions.NAMES, self.log.runs(policies), strict=True)
        return dict(sorted(runs, key=lambda pair: -pair[1].hits))

    @functools.cached_property
    def hindsight(self) -> Hindsight | None:
        """What knowing the future gives at the advised radius, unless it would take too long."""
        log, policy = self.log, Cache(self.capacity, self.radius)
        if self.radius is not None and not distances.lists_fit(log, self.radius):
            return None
        return hindsight_within(
            HINDSIGHT_EFFORT, policy, log.trace, log.catalog, log.warmup, log.threads, False
        )

    @functools.cached_property
    def rules(self) -> list[Alternative]:
        """The radius alone, and then each rule. There are none without labels."""
        if self.max_wrong is None:
            return []
        checks = CHECKS if self._goal.checks is None else self._goal.checks
        found = [
            self._tuned("Radius alone", "lru", False, None),
            self._tuned("Margin", "lru", True, None),
            self._tuned("Margin with checks", "lru", True, checks),
        ]
        if (eviction := next(iter(self.evictions))) != "lru":
            found.append(self._tuned(f"Margin and {eviction}", eviction, True, None))
        return [
            *found,
            self._among("Learned", self._learners()),
            self._among("vCache", self._vcaches()),
            self._among("Judge", self._judges()),
        ]

    def _tuned(self, name: str, eviction: str, margin: bool, checks: int | None) -> Alternative:
        goal = replace(self._goal, hit_ratio=None, capacity=self.capacity, max_wrong=self.max_wrong)
        advice = advise(
            self.log, replace(goal, evictions=(eviction,), margin=margin, checks=checks)
        )
        best = advice.simulation if advice.feasible else None
        return Alternative(name, best, advice.expected_wrong_share, list(advice.frontier))

    def _among(self, name: str, policies: list[Cache]) -> Alternative:
        criterion = Criterion(self.log, self.max_wrong, self._goal.cautious)
        runs = self.log.runs(policies)
        if not runs or not criterion.allows(best := criterion.best(runs)):
            return Alternative(name, None, None, runs)
        return Alternative(name, best, expected_wrong_share(criterion, best, runs), runs)

    def _learners(self) -> list[Cache]:
        """The model sees as far as the widest margin does, whose neighbour lists are at hand."""
        widest = np.inf if self._goal.max_distance is None else self._goal.max_distance
        outer_radii = distances.candidate_outer_radii(self.log, self.capacity)
        radius = min(max(outer_radii, default=0), widest)
        risks = {min(float(f"{times * (self.max_wrong or 0):.2g}"), 1) for times in RISKS}
        return [Cache(self.capacity, radius, accept=Learned(it)) for it in sorted(risks) if radius]

    def _vcaches(self) -> list[Cache]:
        deltas = {min(float(f"{times * (self.max_wrong or 0):.2g}"), 1) for times in DELTAS}
        radius = self._goal.max_distance
        return [Cache(self.capacity, radius, accept=VCache(delta)) for delta in sorted(deltas)]

    def _judges(self) -> list[Cache]:
        """The judge is trusted with the outer half of the advised radius, and with more beyond."""
        judge = Judge(distances.round_up((self.radius or 0) / 2), JUDGE_ERRORS, JUDGE_ERRORS)
        widest = np.inf if self._goal.max_distance is None else self._goal.max_distance
        outer_radii = distances.candidate_outer_radii(self.log, self.capacity)[::-2]
        radii = {min(radius, widest) for radius in [self.radius or 0, *outer_radii]}
        return [Cache(self.capacity, it, accept=judge) for it in sorted(radii) if it > judge.sure]


def _affordable(whole: Log, capacity: int, radius: float) -> Log:
    """The log, or as much of its beginning as has neighbour lists that are quick to build."""
    rows = min(len(whole.trace), MAX_EXACT_ROWS if whole.catalog is None else MAX_ROWS)
    if whole.catalog is not None:
        first = np.sort(np.unique(whole.trace.items[:rows], return_index=True)[1])
        rows = int(first[MAX_ITEMS]) if len(first) > MAX_ITEMS else rows
    # A log may open with nothing but sets, and a request is needed.
    fewest = 1 if whole.trace.ops is None else int((whole.trace.ops == 0).argmax()) + 1
    while True:
        is_whole = rows == len(whole.trace) and len(whole.catalog or ()) <= MAX_ITEMS
        log = whole if is_whole else whole.beginning(max(rows, fewest))
        if rows <= fewest or log.catalog is None or log.catalog.vectors is None:
            return log
        size = _scaled(capacity, whole, log)
        outer_radii = [] if log.classes is None else distances.candidate_outer_radii(log, size)
        if distances.lists_fit(log, max([radius, *outer_radii])):
            return log
        rows = rows * 2 // 3


def _scaled(capacity: int, whole: Log, part: Log) -> int:
    """The capacity that holds the same share of the part's items."""
    return max(round(capacity * part.distinct_items / whole.distinct_items), 1)
