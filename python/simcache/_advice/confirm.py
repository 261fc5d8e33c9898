"""Holds advice from an approximate search to an exact replay."""

from __future__ import annotations

from dataclasses import replace

from simcache._advice.criterion import Criterion
from simcache._advice.goal import Goal
from simcache._advice.log import Log
from simcache._advice.search import Search
from simcache._replay.runs import Run

ATTEMPTS = 3
"""The most caches that are replayed exactly."""


def confirmed_search(log: Log, goal: Goal) -> tuple[Search, Criterion, Run]:
    """A finished search, the goal's criterion, and the best run, exact if that is affordable.

    The best cache lies at the edge of the goal, so its exact replay can fall just outside. The
    search is then repeated for a goal that is stricter by twice the difference between the replays.
    """
    stricter = goal
    for _ in range(ATTEMPTS):
        search = stricter.search(log)
        target, criterion = stricter.hit_ratio or 0.0, search.criterion
        found = search.smallest(target) if goal.capacity is None else search.best_at(goal.capacity)
        if found.search is None and stricter is goal:
            return search, criterion, found
        was_met = criterion.passes(found, target)
        hit_ratio, wrong_share = criterion.hit_ratio(found), criterion.wrong_share(found)
        exact, judge = log.confirm(found), Criterion(log, goal.max_wrong, goal.cautious)
        if not was_met or judge.passes(exact, goal.hit_ratio or 0.0):
            break
        if goal.hit_ratio is not None:
            lost = max(hit_ratio - judge.hit_ratio(exact), 0)
            stricter = replace(stricter, hit_ratio=min(target + 2 * lost, 1))
        if goal.max_wrong is not None:
            added = max(judge.wrong_share(exact) - wrong_share, 0)
            stricter = replace(stricter, max_wrong=max(criterion.max_wrong - 2 * added, 0))
    return search, judge, exact
