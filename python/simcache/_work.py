"""The `threads=` and `progress=` arguments of every long call."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeAlias

from simcache import _checks, _native

if TYPE_CHECKING:
    import rich.progress

Report: TypeAlias = Callable[[int, int], object]
Progress: TypeAlias = bool | Report | None
"""None draws a bar for long work in a terminal or notebook, True anywhere and at once, and False
never. A function is called with the steps done and expected; zero expected means unknown."""

MAX_THREADS = 1024
BAR_DELAY = 1.0
"""Seconds of work before a bar appears unasked."""


@contextmanager
def running(task: str, threads: int | None, progress: Progress) -> Iterator[_native.Work]:
    """What the engine needs to run the calls of one task."""
    with reporting(task, progress) as report:
        yield work(threads, report)


def work(threads: int | None = None, report: Report | None = None) -> _native.Work:
    """The engine's settings for threads, for a caller that draws its own progress or none."""
    count = 0 if threads is None else _checks.integer("threads", threads, 1, MAX_THREADS)
    return _native.Work(count, report)


@contextmanager
def reporting(task: str, progress: Progress) -> Iterator[Report | None]:
    """The function to tell of the task's progress, if anybody is watching."""
    if callable(progress):
        yield progress
    elif progress is not None and not isinstance(progress, bool):
        raise _checks.wrong_type("progress", "True, False, None or a function", progress)
    elif progress or (progress is None and _is_watched()):
        bar = _Bar(task, delay=0.0 if progress else BAR_DELAY)
        try:
            yield bar
        finally:
            bar.close()
    else:
        yield None


def _is_watched() -> bool:
    return _in_notebook() or (sys.stderr is not None and sys.stderr.isatty())


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class _Bar:
    """A progress bar that costs nothing, not even an import, until it is due."""

    def __init__(self, task: str, delay: float) -> None:
        self._task = task
        self._due = time.monotonic() + delay
        self._display: rich.progress.Progress | None = None

    def __call__(self, done: int, total: int) -> None:
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + 0.1
        if self._display is None:
            self._display = self._open()
        display = self._display
        display.update(display.task_ids[0], completed=done, total=total or None, refresh=True)

    def _open(self) -> rich.progress.Progress:
        from rich.console import Console
        from rich.progress import Progress as Display

        # A notebook redraws a line of text as a terminal does, and so needs no widgets.
        notebook = _in_notebook()
        console = Console(stderr=not notebook, force_jupyter=False, force_terminal=notebook or None)
        display = Display(
            console=console,
            auto_refresh=False,
            transient=console.is_terminal and not notebook,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        display.add_task(self._task, total=None)
        display.start()
        return display

    def close(self) -> None:
        if self._display is not None:
            self._display.stop()
