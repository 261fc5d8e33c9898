"""Hands policies and requests to the engine's replay driver, whole or in chunks."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

from numpy.typing import NDArray

from simcache import _checks, _native
from simcache._catalog import Catalog
from simcache._policy.base import Policy
from simcache._policy.needs import needed_roles
from simcache._replay.runs import Run, make_run
from simcache._work import Report, work
from simcache._workload.requests import Encoder, Requests, engine_columns, is_chunked
from simcache._workload.trace import Trace
from simcache._workload.unsupported import refuse_or_warn, without

Search: TypeAlias = Literal["auto", "exact", "approximate", "lists", "scan", "shortlists"]
Job: TypeAlias = tuple[Policy, int]
"""A policy and its seed."""
Groups: TypeAlias = dict[tuple[str, ...], dict[int, Job]]
"""Jobs with their positions, grouped by the columns of the trace that they must do without."""


@dataclass
class Setup:
    """What the caches of one replay have in common."""

    catalog: Catalog | None
    warmup: int
    record: bool
    window: int | None
    search: Search
    threads: int | None

    def __post_init__(self) -> None:
        if self.catalog is not None:
            _checks.instance("catalog", self.catalog, Catalog)
        self.warmup = _checks.integer("warmup", self.warmup)
        self.record = _checks.flag("record", self.record)
        if self.window is not None:
            self.window = _checks.integer("window", self.window, 1)
        _checks.choice("search", self.search, get_args(Search))

    def options(self) -> _native.Options:
        """The setup as the engine takes it."""
        catalog = None if self.catalog is None else self.catalog._engine
        search = "auto" if self.search == "exact" else self.search
        return _native.Options(catalog, self.warmup, self.record, self.window, search)

    def replay(self, jobs: Sequence[Job], requests: Requests, report: Report | None) -> list[Run]:
        """Runs the jobs in this process. Chunks are streamed unless the whole trace is needed.

        A policy that looks ahead needs it. Shortlists are found twice as fast if it is known.
        """
        looks_ahead = any(policy.looks_ahead(self.record) for policy, _ in _build(jobs))
        has_shortlists = self.catalog is not None and self.search in ("approximate", "shortlists")
        if is_chunked(requests) and not looks_ahead and not has_shortlists:
            caches = Caches(self, jobs)
            caches.feed(requests, report)
            return caches.runs()
        encoder = Encoder(self.catalog)
        check_columns(jobs, trace := encoder.whole(requests))
        counts = self.count(jobs, trace, work(self.threads, report))
        return self.runs(jobs, counts, encoder)

    def count(self, jobs: Sequence[Job], trace: Trace, task: _native.Work) -> list[_native._Counts]:
        """The engine's counts for the jobs on a whole, encoded trace."""
        groups, counts = _groups(jobs, trace), []
        for dropped, group in groups.items():
            columns = engine_columns(without(trace, dropped))
            counts += _native.sweep(_build(group.values()), columns, self.options(), task)
        return _ungrouped(groups, counts)

    def runs(
        self, jobs: Sequence[Job], counts: Sequence[_native._Counts], encoder: Encoder
    ) -> list[Run]:
        """The engine's counts for the jobs, as runs."""
        pairs = zip(jobs, counts, strict=True)
        return [make_run(*job, count, encoder, self.window) for job, count in pairs]


class Caches:
    """Running caches that are fed together."""

    def __init__(self, setup: Setup, jobs: Sequence[Job]) -> None:
        self.setup, self.jobs = setup, jobs
        self.encoder = Encoder(setup.catalog)
        self._has_served = False
        self._start({(): dict(enumerate(jobs))})

    def _start(self, groups: Groups) -> None:
        options, task = self.setup.options(), work(self.setup.threads)
        self._groups = groups
        self._engines = {
            dropped: _native.Simulator(_build(group.values()), options, task)
            for dropped, group in groups.items()
        }

    def feed(self, requests: Requests, report: Report | None) -> None:
        """Serves one chunk, or a series of them."""
        # The length of a series of chunks is unknown, so its progress is a count of requests.
        chunked, served = is_chunked(requests), 0
        task = work(self.setup.threads, None if chunked else report)
        for trace in self.encoder.chunks(requests):
            _check_faults(self.jobs, trace)
            if len(trace) and not self._has_served:
                check_columns(self.jobs, trace)
                if (groups := _groups(self.jobs, trace)).keys() != self._groups.keys():
                    self._start(groups)
            for dropped, engine in self._engines.items():
                engine.feed(engine_columns(without(trace, dropped)), task)
            self._has_served |= len(trace) > 0
            served += len(trace)
            if chunked and report is not None:
                report(served, 0)

    def runs(self) -> list[Run]:
        """Each cache's counts so far."""
        counts = [each for engine in self._engines.values() for each in engine.runs()]
        return self.setup.runs(self.jobs, _ungrouped(self._groups, counts), self.encoder)

    def contents(self) -> NDArray[Any]:
        """The items in the only cache."""
        [engine] = self._engines.values()
        return self.encoder.decode(engine.contents()[0])


def check_columns(jobs: Sequence[Job], trace: Trace) -> None:
    """Refuses the columns that a policy cannot honour, or warns that it does without them."""
    _check_faults(jobs, trace)
    for dropped, group in _groups(jobs, trace).items():
        for name in dict.fromkeys(type(policy).__name__ for policy, _ in group.values()):
            refuse_or_warn(trace, dropped, name)


def _check_faults(jobs: Sequence[Job], trace: Trace) -> None:
    """Refuses a column that a reader gave up, if a policy needs it."""
    if trace._faults:
        trace._require(*(f"{role}s" for policy, _ in jobs for role in needed_roles(policy)))


def _groups(jobs: Sequence[Job], trace: Trace) -> Groups:
    if trace.ops is None and trace.scopes is None:
        return {(): dict(enumerate(jobs))}
    groups: Groups = {}
    for index, job in enumerate(jobs):
        unsupported = job[0]._build().unsupported_columns()
        dropped = tuple(name for name in unsupported if getattr(trace, name) is not None)
        groups.setdefault(dropped, {})[index] = job
    return groups


def _ungrouped(groups: Groups, counts: list[_native._Counts]) -> list[_native._Counts]:
    """Counts that come group by group, in the order of the jobs."""
    positions = (position for group in groups.values() for position in group)
    by_position = dict(zip(positions, counts, strict=True))
    return [by_position[position] for position in sorted(by_position)]


def _build(jobs: Iterable[Job]) -> list[tuple[_native.Policy, int]]:
    return [(policy._build(), seed) for policy, seed in jobs]
