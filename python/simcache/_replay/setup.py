"""Hands policies and requests to the engine's replay driver, whole or in chunks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from simcache import _checks, _native
from simcache._catalog import Catalog
from simcache._policy.base import Policy
from simcache._replay.runs import Run, make_run
from simcache._work import Report, work
from simcache._workload.requests import Encoder, Requests, engine_columns, is_chunked
from simcache._workload.trace import Trace

Search: TypeAlias = Literal["auto", "lists", "scan"]
Job: TypeAlias = tuple[Policy, int]
"""A policy and its seed."""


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
        _checks.choice("search", self.search, ("auto", "lists", "scan"))

    def options(self) -> _native.Options:
        """The setup as the engine takes it."""
        catalog = None if self.catalog is None else self.catalog._engine
        return _native.Options(catalog, self.warmup, self.record, self.window, self.search)

    def replay(self, jobs: Sequence[Job], requests: Requests, report: Report | None) -> list[Run]:
        """Runs the jobs in this process. Chunks are streamed unless a policy looks ahead."""
        looks_ahead = any(policy.looks_ahead(self.record) for policy, _ in _build(jobs))
        if is_chunked(requests) and not looks_ahead:
            caches = Caches(self, jobs)
            caches.feed(requests, report)
            return caches.runs()
        encoder = Encoder(self.catalog)
        counts = self.count(jobs, encoder.whole(requests), work(self.threads, report))
        return self.runs(jobs, counts, encoder)

    def count(self, jobs: Sequence[Job], trace: Trace, task: _native.Work) -> list[_native._Counts]:
        """The engine's counts for the jobs on a whole, encoded trace."""
        return _native.sweep(_build(jobs), engine_columns(trace), self.options(), task)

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
        self.engine = _native.Simulator(_build(jobs), setup.options(), work(setup.threads))

    def feed(self, requests: Requests, report: Report | None) -> None:
        """Serves one chunk, or a series of them."""
        # The length of a series of chunks is unknown, so its progress is a count of requests.
        chunked, served = is_chunked(requests), 0
        task = work(self.setup.threads, None if chunked else report)
        for trace in self.encoder.chunks(requests):
            self.engine.feed(engine_columns(trace), task)
            served += len(trace)
            if chunked and report is not None:
                report(served, 0)

    def runs(self) -> list[Run]:
        """Each cache's counts so far."""
        return self.setup.runs(self.jobs, self.engine.runs(), self.encoder)


def _build(jobs: Sequence[Job]) -> list[tuple[_native.Policy, int]]:
    return [(policy._build(), seed) for policy, seed in jobs]
