"""A log of requests that is replayed many times."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from simcache import _checks
from simcache._advice.approximation import LogSearch, can_confirm, least_approximate_capacity
from simcache._catalog import Catalog
from simcache._checks import Integers
from simcache._policy.base import Policy
from simcache._policy.exact import LRU
from simcache._replay.runs import Run
from simcache._replay.setup import Search, Setup
from simcache._verdicts.estimate import Estimator
from simcache._verdicts.sheet import Verdicts
from simcache._work import Report
from simcache._workload.requests import Encoder, Requests
from simcache._workload.trace import Trace
from simcache._workload.unsupported import INSTEAD, without

if TYPE_CHECKING:
    from simcache._replay.executors import Workers

Flags: TypeAlias = NDArray[np.bool_]

BLOCK = 1 << 22
"""Requests handed to NumPy at once, which cannot be interrupted."""
SIZE_TOLERANCE = 0.01
"""How closely a capacity or a lifetime is sought by approximate replays."""
KEPT_RECORDS = 12_000_000
"""The requests of which records are kept, for the latest runs that would be slow to make again."""
NO_ITEMS: dict[str, Any] = dict.fromkeys(("items", "hit_probability", "occupancy"))
NO_RECORD: dict[str, Any] = NO_ITEMS | dict.fromkeys(("served_by", "hit"))


class Log:
    """Requests and their catalog, and every run made on them, so that none is made twice.

    With verdicts, the `wrong_hits` of each run are estimated from those, and labels are not used.
    """

    def __init__(
        self,
        requests: Requests,
        catalog: Catalog | None,
        warmup: int = 0,
        threads: int | None = None,
        verdicts: Verdicts | None = None,
        search: LogSearch = "exact",
    ) -> None:
        _checks.choice("search", search, get_args(LogSearch))
        self.estimator: Estimator | None = None
        if verdicts is not None and catalog is not None:
            self.estimator, catalog = Estimator(verdicts, catalog), catalog._without_labels()
        self._setup = Setup(catalog, warmup, False, None, "auto", threads)
        self.catalog, self.warmup, self.threads = catalog, self._setup.warmup, threads
        self.trace: Trace = Encoder(catalog).whole(requests)
        self.gets = without(self.trace, INSTEAD)
        """The requests alone, without sets, deletes and scopes."""
        if not len(self.gets):
            raise ValueError("requests must hold at least one request, got none")
        if self.warmup >= len(self.gets):
            raise ValueError(
                f"warmup must be less than the number of requests ({len(self.gets)}), got {warmup}"
            )
        self._report: Report | None = None
        self._runs: dict[Policy, Run] = {}
        self._replays = 0
        self.samples: dict[tuple[object, ...], Any] = {}
        """The results of the functions in `distances`, by name and arguments."""
        self._workers: Workers | None = None
        self._confirmed: list[Run] = []
        """The recorded exact runs of policies that are otherwise replayed approximately."""
        self._records: deque[Run] = deque(maxlen=KEPT_RECORDS // len(self.trace))

        # Only first requests miss in a cache that holds everything. This also checks every key.
        cold = dataclasses.replace(self._setup, warmup=0)
        [run] = cold.replay([(LRU(len(self.trace)), 0)], self.trace._replace(ops=None), None)
        self.distinct_items = run.misses
        """An item counts once for each scope in which it appears."""

        self.least_approximate = least_approximate_capacity(
            search, catalog, lambda: len(self.first_requests)
        )
        """The least capacity that is replayed by approximate search."""
        self.is_approximate = self.least_approximate < math.inf
        self.search = search

    @contextmanager
    def watched(self, report: Report | None) -> Iterator[None]:
        """Reports the number of runs so far; how many a search will need is not known."""
        self._report = report
        try:
            yield
        finally:
            self._report = None

    @contextmanager
    def running_on(self, executor: Any) -> Iterator[None]:
        """Has an executor, unless it is None, make the replays."""
        if executor is None:
            yield
            return
        from simcache._replay.executors import workers

        try:
            with workers(executor, self.trace, self.catalog) as self._workers:
                yield
        finally:
            self._workers = None

    def runs(self, policies: Iterable[Policy]) -> list[Run]:
        """A run for each policy. The new ones are made in parallel."""
        policies = list(policies)
        new = [policy for policy in dict.fromkeys(policies) if policy not in self._runs]
        for is_approximate in (False, True):
            group = [policy for policy in new if self._approximates(policy) == is_approximate]
            # A slow run keeps its record, for intervals that may be asked for later. Verdicts
            # need a record too, and only so many records are made at once.
            is_slow = is_approximate or all(getattr(it, "accept", None) for it in group)
            keeps = is_slow and len(group) * len(self.trace) <= KEPT_RECORDS
            record = keeps or self.estimator is not None
            at_once = max(BLOCK // len(self.trace) if record else len(group), 1)
            for first in range(0, len(group), at_once):
                runs = self._replay(group[first : first + at_once], record, is_approximate)
                self._runs.update((run.policy, self._summary(run)) for run in runs)
                if keeps:
                    self._records.extend(dataclasses.replace(run, **NO_ITEMS) for run in runs)
        return [self._runs[policy] for policy in policies]

    def run(self, policy: Policy) -> Run:
        """The run of one policy."""
        return self.runs([policy])[0]

    def smallest(
        self, build: Callable[[int], Policy], passes: Callable[[Run], bool], guess: int, most: int
    ) -> int:
        """A size whose run passes when that of one less does not; `most` if none is found.

        With approximate replays, the size that fails is only within `SIZE_TOLERANCE` of it.
        """
        low, high = 0, min(max(guess, 1), most)
        while not passes(self.run(build(high))):
            if high == most:
                return most
            low, high = high, min(2 * high, most)
        while high - low > max(SIZE_TOLERANCE * high if self.is_approximate else 0, 1):
            middle = (low + high) // 2
            low, high = (low, middle) if passes(self.run(build(middle))) else (middle, high)
        return high

    def outcomes(self, policy: Policy) -> Run:
        """A run that records what served each request."""
        kept = (run for run in [*self._confirmed, *self._records] if run.policy == policy)
        return next(kept, None) or self._replay([policy], True, self._approximates(policy))[0]

    def confirm(self, run: Run) -> Run:
        """The exact replay of an approximate run, if it is affordable. It then takes its place."""
        if run.search is None or not can_confirm(run, len(self.trace), self.warmup):
            return run
        self._confirmed += self._replay([run.policy], True, False)
        self._runs[run.policy] = self._summary(self._confirmed[-1])
        return self._runs[run.policy]

    def hits(self, run: Run) -> tuple[Flags, Flags | None]:
        """Whether each request of an `outcomes` run is a hit and, given labels, a wrong one."""
        classes = self.classes
        assert run.hit is not None
        assert run.served_by is not None
        if classes is None:
            return run.hit, None
        return run.hit, run.hit & (classes[self.counted] != classes[run.served_by])

    @functools.cached_property
    def classes(self) -> NDArray[np.uint32] | None:
        """Each item's label as a number, if there are labels."""
        return None if self.catalog is None else self.catalog._classes()

    def beginning(self, rows: int) -> Log:
        """The first rows, as a log whose catalog has no other vectors. The warm-up shrinks too."""
        trace, catalog = self.trace[:rows], self.catalog
        if catalog is not None and catalog.vectors is not None:
            catalog, items = catalog._requested_part(trace.items, self.threads)
            trace = trace._replace(items=items)
        warmup = self.warmup * len(without(trace, INSTEAD)) // len(self.gets)
        return Log(trace, catalog, warmup, self.threads)

    @property
    def is_plain(self) -> bool:
        """Whether the trace has neither ops nor scopes, which models and Belady know nothing of."""
        return self.trace.ops is None and self.trace.scopes is None

    @property
    def counted(self) -> NDArray[Any]:
        """The items requested after the warm-up."""
        return self.gets.items[self.warmup :]

    @functools.cached_property
    def first_requests(self) -> Integers:
        """The position at which each requested item of the catalog first appears, ascending."""
        assert self.catalog is not None
        seen = np.zeros(len(self.catalog), bool)
        positions = []
        for start in range(0, len(self.gets), BLOCK):
            items = self.gets.items[start : start + BLOCK]
            unseen = np.flatnonzero(~seen[items])
            new, first = np.unique(items[unseen], return_index=True)
            seen[new] = True
            positions.append(start + np.sort(unseen[first]))
        return np.concatenate(positions)

    def _approximates(self, policy: Policy) -> bool:
        return self.is_approximate and (policy._capacity or math.inf) >= self.least_approximate

    def _summary(self, run: Run) -> Run:
        """The run without a record. Estimated wrong hits are rounded up, lest a few seem right."""
        if run.served_by is None:
            return run
        wrong = run.wrong_hits
        if self.estimator is not None:
            wrong = math.ceil(self.estimator.wrong_hits(self.counted, run.served_by))
        return dataclasses.replace(run, wrong_hits=wrong, **NO_RECORD)

    def _replay(self, policies: list[Policy], record: bool, is_approximate: bool) -> list[Run]:
        search: Search = "approximate" if is_approximate else "auto"
        setup = dataclasses.replace(self._setup, record=record, search=search)
        jobs, report, done = [(policy, 0) for policy in policies], self._report, self._replays
        tick = None if report is None else lambda *_: report(done, 0)
        if self._workers is None:
            runs = setup.replay(jobs, self.trace, tick)
        else:
            runs = self._workers.replay(setup, jobs, tick)
        self._replays += len(runs)
        if report is not None:
            report(self._replays, 0)
        return runs


def wrong_share(run: Run) -> float:
    """The share of hits that are wrong; 0 without hits or labels."""
    return (run.wrong_hits or 0) / max(run.hits, 1)
