"""Runs a sweep on a `concurrent.futures.Executor` or a Dask cluster.

Workers return the engine's raw counts, so a result does not depend on where it was computed.
"""

from __future__ import annotations

import concurrent.futures
import sys
from collections.abc import Generator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any, TypeAlias

from simcache import _checks, _native
from simcache._replay.runs import Run
from simcache._replay.setup import Job, Setup, check_columns
from simcache._work import Report, work
from simcache._workload.requests import Encoder, Requests
from simcache._workload.trace import Trace

Finished: TypeAlias = Generator[tuple[int, list["_native._Counts"]], None, None]
"""Each task's number and counts, in the order in which tasks finish."""

MAX_TASKS = 32
"""A plain executor is sent the trace with every task, so jobs are grouped into this many."""
MAX_DELIVERIES = 3
"""Times that a Dask cluster is sent the trace before its loss counts as a failure."""


@dataclass(frozen=True)
class _Shared:
    """What every task needs."""

    setup: Setup
    trace: Trace


def replay_on(
    executor: Any, setup: Setup, jobs: Sequence[Job], requests: Requests, report: Report | None
) -> list[Run]:
    """The jobs' runs, computed by `executor`."""
    distributed = sys.modules.get("distributed")
    if distributed is not None and isinstance(executor, distributed.Client):
        size, run = 1, _on_dask
    elif isinstance(executor, concurrent.futures.Executor):
        size, run = max(-(-len(jobs) // MAX_TASKS), 1), _on_executor
    else:
        raise _checks.wrong_type("executor", "an Executor or a Dask Client", executor)

    encoder = Encoder(setup.catalog)
    tasks = [jobs[first : first + size] for first in range(0, len(jobs), size)]
    counts: dict[int, list[_native._Counts]] = {}
    check_columns(jobs, trace := encoder.whole(requests))
    with closing(run(executor, _Shared(setup, trace), tasks)) as finished:
        for index, result in finished:
            counts[index] = result
            if report is not None:
                report(len(counts), len(tasks))
    return setup.runs(jobs, [each for index in sorted(counts) for each in counts[index]], encoder)


def _replay(shared: _Shared, jobs: Sequence[Job]) -> list[_native._Counts]:
    # The executor decides how many tasks share a machine, so each takes one thread unless told.
    return shared.setup.count(jobs, shared.trace, work(shared.setup.threads or 1))


def _on_executor(executor: Any, shared: _Shared, tasks: Sequence[Sequence[Job]], /) -> Finished:
    futures = {executor.submit(_replay, shared, task): index for index, task in enumerate(tasks)}
    try:
        for future in concurrent.futures.as_completed(futures):
            yield futures[future], future.result()
    finally:
        for future in futures:
            future.cancel()


def _on_dask(client: Any, shared: _Shared, tasks: Sequence[Sequence[Job]], /) -> Finished:
    """Dask reruns the tasks of a lost worker, but cancels them if it held the only trace."""
    from distributed import as_completed

    waiting = set(range(len(tasks)))
    for _ in range(MAX_DELIVERIES):
        [remote] = client.scatter([shared], broadcast=True, hash=False)
        futures = {client.submit(_replay, remote, tasks[i], pure=False): i for i in sorted(waiting)}
        try:
            for future in as_completed(futures, loop=client.loop):
                with suppress(concurrent.futures.CancelledError):
                    yield futures[future], future.result()
                    waiting.remove(futures[future])
        finally:
            client.cancel([*futures, remote])
        if not waiting:
            return
    raise RuntimeError(f"the cluster lost the trace {MAX_DELIVERIES} times")
