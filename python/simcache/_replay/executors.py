"""Runs replays on a `concurrent.futures.Executor` or a Dask cluster.

Workers return the engine's raw counts, so a result does not depend on where it was computed. A
worker keeps the trace and the catalog from one task to the next, and so searches only once.
"""

from __future__ import annotations

import concurrent.futures
import functools
import math
import pickle
import sys
import uuid
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from simcache import _checks, _native
from simcache._catalog import Catalog
from simcache._reading import warn
from simcache._replay.runs import Run
from simcache._replay.setup import Job, Setup, check_columns
from simcache._work import Report, work
from simcache._workload.requests import Encoder, Requests
from simcache._workload.trace import Trace

Counts: TypeAlias = list["_native._Counts"]
Finished: TypeAlias = Generator[tuple[int, Counts], None, None]
"""Each task's number and counts, in the order in which tasks finish."""

MAX_TASKS = 32
"""A plain executor is sent the trace with every task, so jobs are grouped into this many."""
MAX_DELIVERIES = 3
"""Times that a Dask cluster is sent the trace before its loss counts as a failure."""
WORKER_WAIT_SECONDS = 60
"""Seconds after which the user is told that the cluster still has no worker."""


@dataclass(frozen=True)
class _Inputs:
    """What every task needs."""

    trace: Trace
    catalog: Catalog | None


class _PickledInputs(_Inputs):
    """Inputs that are pickled once, and that a worker process unpickles once."""

    @functools.cached_property
    def _contents(self) -> tuple[str, bytes]:
        return uuid.uuid4().hex, pickle.dumps(_Inputs(self.trace, self.catalog))

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpack, self._contents


_unpacked: dict[str, _Inputs] = {}
"""In a worker process, the latest inputs under their parcel's name."""


def _unpack(name: str, contents: bytes) -> _Inputs:
    if (inputs := _unpacked.get(name)) is None:
        _unpacked.clear()
        inputs = _unpacked[name] = pickle.loads(contents)
    return inputs


def _count(inputs: _Inputs, setup: Setup, jobs: Sequence[Job]) -> Counts:
    # The executor decides how many tasks share a machine, so each takes one thread unless told.
    setup = replace(setup, catalog=inputs.catalog)
    return setup.count(jobs, inputs.trace, work(setup.threads or 1))


class Workers:
    """An executor that replays one trace, as often as it is asked to."""

    def __init__(self, executor: Any, requests: Requests, catalog: Catalog | None) -> None:
        distributed = sys.modules.get("distributed")
        self._is_dask = distributed is not None and isinstance(executor, distributed.Client)
        if not self._is_dask and not isinstance(executor, concurrent.futures.Executor):
            raise _checks.wrong_type("executor", "an Executor or a Dask Client", executor)
        self._executor, self._encoder = executor, Encoder(catalog)
        kind = _Inputs if self._is_dask else _PickledInputs
        self._inputs = kind(self._encoder.whole(requests), catalog)
        self._remote: Any = None
        """The Dask future of the inputs, while the cluster holds them."""

    def replay(self, setup: Setup, jobs: Sequence[Job], report: Report | None) -> list[Run]:
        """The jobs' runs. `setup` has the catalog that the workers were given."""
        check_columns(jobs, self._inputs.trace)
        size = 1 if self._is_dask else max(math.ceil(len(jobs) / MAX_TASKS), 1)
        tasks = [jobs[first : first + size] for first in range(0, len(jobs), size)]
        run, counts = self._on_dask if self._is_dask else self._on_executor, {}
        with closing(run(replace(setup, catalog=None), tasks)) as finished:
            for index, result in finished:
                counts[index] = result
                if report is not None:
                    report(len(counts), len(tasks))
        ordered = [each for index in sorted(counts) for each in counts[index]]
        return setup.runs(jobs, ordered, self._encoder)

    def release(self) -> None:
        """Lets a cluster drop the inputs."""
        if self._remote is not None:
            remote, self._remote = self._remote, None
            self._executor.cancel([remote])

    def _on_executor(self, setup: Setup, tasks: Sequence[Sequence[Job]]) -> Finished:
        submit = functools.partial(self._executor.submit, _count, self._inputs, setup)
        futures = {submit(task): index for index, task in enumerate(tasks)}
        try:
            for future in concurrent.futures.as_completed(futures):
                yield futures[future], future.result()
        finally:
            for future in futures:
                future.cancel()

    def _on_dask(self, setup: Setup, tasks: Sequence[Sequence[Job]]) -> Finished:
        """Runs the tasks, and sends the trace again if the cluster loses it.

        Dask reruns the tasks of a lost worker, but cancels them if it held the only copy of the
        trace.
        """
        from distributed import as_completed

        client, waiting = self._executor, set(range(len(tasks)))
        for _ in range(MAX_DELIVERIES):
            if self._remote is None or self._remote.status != "finished":
                self._deliver()
            submit = functools.partial(client.submit, _count, self._remote, setup, pure=False)
            futures = {submit(tasks[index]): index for index in sorted(waiting)}
            try:
                for future in as_completed(futures, loop=client.loop):
                    with suppress(concurrent.futures.CancelledError):
                        yield futures[future], future.result()
                        waiting.remove(futures[future])
            finally:
                client.cancel(list(futures))
            if not waiting:
                return
            self.release()
        raise RuntimeError(f"the cluster lost the trace {MAX_DELIVERIES} times")

    def _deliver(self) -> None:
        """Sends the inputs to the workers of a Dask cluster.

        That needs a worker, and an adaptive cluster starts one only for a task, so a trivial task
        is submitted first. Its result is held meanwhile, so that the worker is not retired as idle.
        """
        placeholder = self._executor.submit(int, pure=False)
        try:
            placeholder.result(WORKER_WAIT_SECONDS)
        except TimeoutError:
            warn("still waiting for the Dask cluster to have a free worker")
            placeholder.result()
        [self._remote] = self._executor.scatter([self._inputs], broadcast=True, hash=False)


@contextmanager
def workers(executor: Any, requests: Requests, catalog: Catalog | None) -> Iterator[Workers]:
    """Workers that hold the inputs until the block ends."""
    started = Workers(executor, requests, catalog)
    try:
        yield started
    finally:
        started.release()
