"""`forecast`: the hit ratio that a longer log of the same traffic would give."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from simcache import _checks
from simcache._advice.log import Log, wrong_share
from simcache._advice.uncertainty import Interval
from simcache._advice.wording import percent
from simcache._catalog import Catalog
from simcache._forecast.outlook import Estimate, Outlook
from simcache._forecast.shuffles import BLOCKS, Shuffler
from simcache._mistakes import warn_of_similarity
from simcache._policy.base import Policy, check_policy
from simcache._policy.general import Cache, as_cache
from simcache._reading import counted, warn
from simcache._replay.runs import Run
from simcache._replay.setup import Setup
from simcache._values import Result, public
from simcache._work import Progress, Report, reporting
from simcache._workload.requests import Encoder, Requests
from simcache._workload.unsupported import refuse_or_warn, without
from simcache.rules import Margin, VCache

ORDERS = 256
"""The most orders in which the log is replayed."""
FEWEST_REQUESTS = 300
FEWEST_HITS = 30
FARTHEST = 100
"""A log is too short if it has fewer than `FEWEST_REQUESTS` requests or `FEWEST_HITS` hits, or if
the forecast is for more than `FARTHEST` times its length."""
NOTABLE_DRIFT = 0.02
"""A smaller change in the hit ratio within a log is not worth a warning."""
UNKNOWN = 1.0
"""A margin that leaves a share anywhere between 0 and 1."""


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Forecast(Result):
    """What a cache that starts empty would do over `length` requests, the log's being the first.

    Attributes:
        policy: The cache.
        length: The number of requests.
        hit_ratio: The hit ratio over all of them but the warm-up.
        hit_ratio_interval: Its 95% interval, if the traffic stays as it is in the log.
        wrong_share: The share of hits served by an item with another label; None without labels.
        wrong_share_interval: Its 95% interval.
        drifts: Whether the traffic changed within the log, and so may change again.
        too_short: Whether the log holds too little for a forecast of this length.
        simulation: The replay of the log itself.
    """

    policy: Policy
    length: int
    hit_ratio: float
    hit_ratio_interval: Interval
    wrong_share: float | None
    wrong_share_interval: Interval | None
    drifts: bool
    too_short: bool
    simulation: Run

    def _doubts(self) -> list[str]:
        """The reasons to distrust it, in words."""
        run, doubts = self.simulation, []
        if self.too_short:
            doubts.append(
                f"the log is too short for a forecast of {counted(self.length, 'request')}: it has "
                f"{counted(run.requests, 'request')} and {counted(run.hits, 'hit')}, and should "
                f"have at least {max(FEWEST_REQUESTS, math.ceil(self.length / FARTHEST)):,} and "
                f"{FEWEST_HITS}"
            )
            if _has_margin(self.policy):
                doubts[-1] += "; a cache with a margin must also fill in its first quarter"
        if self.drifts:
            doubts.append(
                "the log drifts: its two halves differ in hit ratio by more than chance and the "
                f"cold start explain, so the forecast of {percent(self.hit_ratio)} and even its "
                "interval may be far off"
            )
        return doubts


def forecast(
    policy: Policy,
    requests: Requests,
    catalog: Catalog | None = None,
    *,
    length: int,
    warmup: int = 0,
    threads: int | None = None,
    progress: Progress = None,
) -> Forecast:
    """Predicts the replay of a longer log from its beginning.

    A short log understates a large cache, since most of its requests are the first of their kind.
    There is a warning if the log drifts, or is too short for a forecast.

    Args:
        policy: A `Cache`, or a special case such as `SimLRU`, `RTTL` or `LRU`.
        requests: An array, a `Trace` or chunks of either, all of which are held in memory. Scopes
            are honoured, but sets and deletes are not.
        catalog: The items. A policy with a radius needs it.
        length: The requests of the longer log, these included. They are taken to go on arriving at
            the same rate. A length within the log needs no forecast, and gets its replay.
        warmup: Leading requests of the log that are served but left out of every count.
        threads: At most this many threads; by default one per core. The result is the same.
        progress: As for `simulate`.
    """
    check_forecastable(policy)
    warmup = _checks.integer("warmup", warmup)
    length = _checks.integer("length", length, warmup + 1)
    if catalog is not None:
        _checks.instance("catalog", catalog, Catalog)
    warn_of_similarity([policy._radius], catalog)
    trace = Encoder(catalog).whole(requests)
    if trace.ops is not None and trace.ops.any():
        refuse_or_warn(trace, ["ops"], "forecast")
    log = Log(without(trace, ["ops"])[:length], catalog, warmup, threads)
    with reporting("Forecasting", progress) as report:
        [found] = forecasts(policy, log, [length], ORDERS, report)
    for doubt in found._doubts():
        warn(doubt)
    return found


def is_forecastable(policy: Policy) -> bool:
    """Whether `forecast` can take the policy."""
    return (cache := as_cache(policy)) is not None and not isinstance(cache.accept, VCache)


def check_forecastable(policy: Policy) -> Cache:
    """`policy` in general terms, if `forecast` can take it."""
    if (cache := as_cache(check_policy(policy))) is None:
        name = type(policy).__name__
        raise ValueError(f"forecast takes a Cache or a special case such as SimLRU, not {name}")
    if isinstance(cache.accept, VCache):
        raise ValueError("forecast cannot take VCache, whose hits grow as it learns thresholds")
    return cache


def forecasts(
    policy: Policy, log: Log, lengths: Sequence[int], orders: int, report: Report | None = None
) -> list[Forecast]:
    """A forecast for each length, from one set of replays. None may be less than the log's."""
    cache, requests = check_forecastable(policy), len(log.trace)
    run, outlook = log.run(policy), None
    if log.classes is None:  # Verdicts judge the log's own hits, and not those of other orders.
        run = replace(run, wrong_hits=None)
    if max(lengths) > requests >= BLOCKS:
        log = _requested_part(log)
        setup = Setup(log.catalog, 0, True, None, "auto", log.threads)
        [recorded] = setup.replay([(cache, 0)], log.trace, None)
        shuffler = Shuffler(log, cache, orders, report)
        outlook = Outlook(cache, log, recorded, max(lengths) / requests, shuffler)
    return [_extend(run, outlook, requests, length) for length in lengths]


def _has_margin(policy: Policy) -> bool:
    return isinstance(getattr(policy, "accept", None), Margin)


def _requested_part(log: Log) -> Log:
    """The log without the vectors that it never asks for, if those are most of the catalog."""
    is_mostly_used = log.catalog is None or 2 * len(log.first_requests) > len(log.catalog)
    return log if is_mostly_used else log.beginning(len(log.trace))


def _extend(run: Run, outlook: Outlook | None, requests: int, length: int) -> Forecast:
    """The counts of the log's `run`, and those expected of the requests after its end."""
    ahead, end = length - requests, length / requests
    misses, wrong = Estimate(1 - run.hit_ratio, UNKNOWN), Estimate(wrong_share(run), UNKNOWN)
    is_short = requests < FEWEST_REQUESTS or run.hits < FEWEST_HITS or end > FARTHEST
    if outlook is not None and ahead:
        misses, wrong = outlook.miss_ratio(end), outlook.wrong_share(end)
        if _has_margin(run.policy) and not outlook.settles_early:
            # More entries give a margin more reasons to refuse, so hits may rise or fall.
            misses, is_short = Estimate(misses.value, UNKNOWN), True
    hits = Estimate(1 - misses.value, misses.margin)
    if run.hits < FEWEST_HITS and outlook is not None:
        # No curve can be fitted to so few hits. For the upper limit, the chance of a hit is taken
        # to grow in proportion to the number of earlier requests.
        most = (run.hits + 2 * math.sqrt(run.hits) + 3) / run.requests
        most *= 1 if outlook.settles_early else 1 + end
        hits = Estimate(hits.value, max(hits.margin, most - hits.value))

    hit_ratio, hit_ratio_interval = _joined(run.hits, run.requests, hits, ahead)
    share, share_interval = None, None
    if run.wrong_hits is not None:
        share, share_interval = _joined(run.wrong_hits, run.hits, wrong, hits.value * ahead)
    return Forecast(
        policy=run.policy,
        length=length,
        hit_ratio=hit_ratio,
        hit_ratio_interval=hit_ratio_interval,
        wrong_share=share,
        wrong_share_interval=share_interval,
        drifts=outlook is not None and ahead > 0 and outlook.drift > NOTABLE_DRIFT,
        too_short=ahead > 0 and is_short,
        simulation=run,
    )


def _joined(counted: int, trials: int, share: Estimate, ahead: float) -> tuple[float, Interval]:
    """A share and its interval, over trials that were counted and others that lie ahead."""
    if not trials + ahead:
        return 0.0, (0.0, 1.0)
    low, value, high = (
        (counted + ahead * min(max(share.value + side * share.margin, 0), 1)) / (trials + ahead)
        for side in (-1, 0, 1)
    )
    return value, (low, high)
