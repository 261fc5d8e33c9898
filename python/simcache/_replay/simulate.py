"""`simulate`, `sweep` and the resumable `Simulator`."""

from __future__ import annotations

import threading
from collections.abc import Iterable
from typing import Any

from numpy.typing import NDArray

from simcache import _checks
from simcache._catalog import Catalog
from simcache._mistakes import warn_of_similarity, warn_of_warmup
from simcache._policy.base import Policy, check_policy
from simcache._policy.needs import warn_of_idle_q
from simcache._replay.runs import Run, Sweep
from simcache._replay.setup import Caches, Job, Search, Setup
from simcache._values import public
from simcache._work import Progress, reporting
from simcache._workload.requests import Requests


def simulate(
    policy: Policy,
    requests: Requests,
    catalog: Catalog | None = None,
    warmup: int = 0,
    seed: int = 0,
    record: bool = False,
    *,
    window: int | None = None,
    search: Search = "auto",
    threads: int | None = None,
    progress: Progress = None,
) -> Run:
    """Replays requests through a cache that starts empty.

    Args:
        policy: The cache.
        requests: An array or a `Trace`, or chunks of either, which are read once.
        catalog: The items. Similarity policies need it.
        warmup: Leading requests that are served but left out of every count.
        seed: Seeds the policy's random choices.
        record: Also keeps what happened to each request and each item.
        window: Also gives the hit ratio in consecutive windows of this many requests.
        search: How the nearest cached item is found. "approximate" is much faster for a large
            cache of vectors, but may miss a neighbour; the run then gives its `recall`. All other
            values give the same result: neighbour "lists", a "scan" of the cache, "shortlists" of
            the nearest few, or with "auto" or "exact" whichever is estimated to be fastest.
        threads: At most this many threads; by default one per core. The result is the same.
        progress: A bar is drawn for long work in a terminal or notebook. False turns it off, True
            forces it, and a function is called with the steps done and expected.
    """
    setup = Setup(catalog, warmup, record, window, search, threads)
    job = _job(policy, seed)
    warn_of_similarity([policy._radius], catalog)
    warn_of_idle_q([policy])
    with reporting("Replaying", progress) as report:
        [run] = setup.replay([job], requests, report)
    warn_of_warmup(warmup, run.requests)
    return run


def sweep(
    policies: Iterable[Policy],
    requests: Requests,
    catalog: Catalog | None = None,
    warmup: int = 0,
    seeds: Iterable[int] = (0,),
    executor: Any = None,
    *,
    record: bool = False,
    window: int | None = None,
    search: Search = "auto",
    threads: int | None = None,
    progress: Progress = None,
) -> Sweep:
    """Replays the same requests through every policy with every seed, in parallel.

    `executor` is a `concurrent.futures.Executor` or a Dask `Client` that does the work instead of
    this process's threads, with the same results. The other arguments are those of `simulate`.
    """
    for name, values in (("policies", policies), ("seeds", seeds)):
        if not isinstance(values, Iterable):
            raise _checks.wrong_type(name, "a sequence", values)
    seeds = list(seeds)
    if not seeds:
        raise ValueError("seeds must hold at least one seed")
    jobs = [_job(policy, seed) for policy in policies for seed in seeds]
    setup = Setup(catalog, warmup, record, window, search, threads)
    warn_of_similarity([policy._radius for policy, _ in jobs], catalog)
    warn_of_idle_q(policy for policy, _ in jobs)
    with reporting("Replaying", progress) as report:
        if executor is None:
            runs = setup.replay(jobs, requests, report)
        else:
            from simcache._replay.executors import workers

            with workers(executor, requests, catalog) as started:
                runs = started.replay(setup, jobs, report)
    warn_of_warmup(warmup, min((run.requests for run in runs), default=1))
    return Sweep(tuple(runs), len(seeds))


@public
class Simulator:
    """A cache that is fed requests at any time. Any chunking gives the result of `simulate`.

    The arguments are those of `simulate`. Policies that look ahead, such as `Belady`, are refused.
    """

    def __init__(
        self,
        policy: Policy,
        catalog: Catalog | None = None,
        seed: int = 0,
        *,
        warmup: int = 0,
        record: bool = False,
        window: int | None = None,
        search: Search = "auto",
        threads: int | None = None,
    ) -> None:
        setup = Setup(catalog, warmup, record, window, search, threads)
        if check_policy(policy)._build().looks_ahead(for_contents=True):
            raise ValueError(
                f"{type(policy).__name__} looks ahead, so what it holds depends on requests still "
                "to come; simulate the whole trace"
            )
        self._caches = Caches(setup, [_job(policy, seed)])
        self._lock = threading.RLock()
        warn_of_similarity([policy._radius], catalog)
        warn_of_idle_q([policy])

    def feed(self, chunk: Requests, *, progress: Progress = None) -> None:
        """Serves the next requests. A chunk that is refused as invalid changes nothing."""
        with self._lock, reporting("Replaying", progress) as report:
            self._caches.feed(chunk, report)

    @property
    def contents(self) -> NDArray[Any]:
        """The cached items. Where the policy keeps them in a list, the last to leave is first."""
        with self._lock:
            return self._caches.contents()

    @property
    def result(self) -> Run:
        """The counts so far."""
        with self._lock:
            return self._caches.runs()[0]

    def __repr__(self) -> str:
        return f"<Simulator: {self._caches.jobs[0][0]}>"


def _job(policy: object, seed: object) -> Job:
    return check_policy(policy), _checks.seed(seed)
