"""`tune`: from a goal and its limits to advice."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from simcache._advice import caveats
from simcache._advice.advice import Advice
from simcache._advice.approximation import LogSearch
from simcache._advice.confirm import confirmed_search
from simcache._advice.design import Eviction, check_evictions
from simcache._advice.goal import Goal
from simcache._advice.log import Log, wrong_share
from simcache._advice.optimism import expected_wrong_share
from simcache._advice.wording import shortfall
from simcache._catalog import Catalog
from simcache._files.opening import FilePath
from simcache._policy.exact import LRU
from simcache._policy.general import Cache
from simcache._policy.similarity import SimLRU
from simcache._reading import warn
from simcache._replay.runs import Run, Sweep
from simcache._verdicts.sheet import read_verdicts
from simcache._work import Progress, reporting
from simcache._workload.requests import Requests


def tune(
    requests: Requests,
    catalog: Catalog | None = None,
    hit_ratio: float | None = None,
    capacity: int | None = None,
    max_wrong: float | None = None,
    max_distance: float | None = None,
    *,
    eviction: Eviction | Sequence[Eviction] = "lru",
    margin: bool = False,
    checks: int | None = None,
    cautious: bool = False,
    verdicts: FilePath | None = None,
    warmup: int = 0,
    search: LogSearch = "auto",
    executor: Any = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Advice:
    """Finds the smallest cache that reaches `hit_ratio`, or the best one of a `capacity`.

    A target that cannot be met draws a warning, and the advice is the closest that was found.
    Without a limit the widest radius would always win, so one is assumed, with a warning: 5% wrong
    hits, or without labels the median distance from a request to the nearest earlier item.

    Args:
        requests: The log, in order of arrival.
        catalog: The items. Without it the cache is exact.
        hit_ratio: The target. Give this or `capacity`.
        capacity: The number of items that the cache may hold.
        max_wrong: The largest share of hits that may be served by an item with another label.
        max_distance: The largest distance at which a request may be served, and so the radius.
        eviction: As in `Cache`, or a list of evictions to choose from, or "best" for all of them.
        margin: Whether to look for a `rules.Margin` too. It needs labels, and is left out of the
            advice if it does not help.
        checks: As in `rules.Margin`, for a cache that must ask whether two answers are the same.
        cautious: Whether the whole 95% intervals, of the hit ratio and of the wrong hits on another
            log, must meet `hit_ratio` and `max_wrong`, and not just the figures of this log.
        verdicts: A file from `simcache review`, filled in. Wrong hits are then estimated from it,
            and any labels are not used.
        warmup: Leading requests that are served but left out of every count.
        search: "exact", "approximate", or "auto", which is approximate for more than 30,000
            distinct vectors. The advice is then replayed exactly, unless that would take long.
        executor: As in `sweep`. The result is the same.
        threads: At most this many threads; by default one per core. The result is the same.
        progress: Whether to draw a progress bar, or a function to call with the replays so far.
    """
    evictions = check_evictions(eviction)
    goal = Goal(hit_ratio, capacity, max_wrong, max_distance, cautious, evictions, margin, checks)
    if goal.is_open:
        raise ValueError("give either hit_ratio or capacity, got neither")
    goal.check(catalog, verdicts is not None)
    judged = None if verdicts is None or catalog is None else read_verdicts(verdicts, catalog)
    log = Log(requests, catalog, warmup, threads, judged, search)
    with reporting("Tuning", progress) as report, log.watched(report), log.running_on(executor):
        for note in goal.complete(log):
            warn(note)
        advice = advise(log, goal)
    if not advice.feasible:
        warn(shortfall(advice, goal))
    for caveat in caveats.of_verdicts(advice):
        warn(caveat)
    return advice


def advise(log: Log, goal: Goal) -> Advice:
    """The advice for a complete goal."""
    search, criterion, run = confirmed_search(log, goal)
    if goal.capacity is None:
        frontier = search.capacity_frontier()
    else:
        frontier = search.radius_frontier(goal.capacity)
    approximate = sorted(
        (each for each in search.runs() if each.search is not None),
        key=lambda each: abs(each.policy._radius - run.policy._radius),
    )
    assert isinstance(run.policy, SimLRU | LRU | Cache)
    spread, share, expected = criterion.spread(run.policy), None, None
    if spread.wrong_share is not None:
        share = expected = wrong_share(run)
    if spread.stretches is not None:
        expected = expected_wrong_share(criterion, run, _latest(log, search.runs(goal.capacity)))
    return Advice(
        policy=run.policy,
        feasible=criterion.passes(run, goal.hit_ratio or 0.0),
        hit_ratio=run.hit_ratio,
        hit_ratio_interval=spread.hit_ratio,
        wrong_share=share,
        wrong_share_interval=spread.wrong_share,
        expected_wrong_share=expected,
        expected_wrong_share_interval=spread.unseen_wrong_share,
        target=goal.hit_ratio,
        max_wrong=goal.max_wrong,
        max_distance=goal.max_distance,
        search="approximate" if approximate else None,
        recall=approximate[0].recall if approximate else None,
        confirmed=run.search is None if approximate else None,
        simulation=run,
        frontier=Sweep(tuple(_latest(log, frontier)), 1),
        _log=log,
    )


def _latest(log: Log, runs: list[Run]) -> list[Run]:
    """The same runs, but exact where one has been confirmed since."""
    return log.runs(run.policy for run in runs)
