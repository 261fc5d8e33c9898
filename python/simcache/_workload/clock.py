"""The unit of a trace's times, and their order."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator

import numpy as np

from simcache._checks import Floats
from simcache._native import InputError
from simcache._reading import Reading, counted, option, warn
from simcache._workload.rows import Rows, join

PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "100ns": 1e7, "ns": 1e9, "min": 1 / 60, "h": 1 / 3600}
"""How many of each unit make a second."""
SUFFIXES = {
    "ms": "ms|msec|millis|milliseconds",
    "us": "us|µs|usec|micros|microseconds",
    "ns": "ns|nsec|nanos|nanoseconds",
    "s": "s|sec|secs|seconds",
    "min": "min|minutes",
    "h": "hours",
}
UNIX_TIMES = (6e8, 4.2e9)
"""The seconds from 1970 to 1989 and to 2103. The ranges in different units do not overlap."""
WINDOWS_TIMES = (1.2e17, 1.6e17)
"""The same years in Windows' steps of 100 ns from 1601, which traces of disks use."""

HEAD = 4096
"""The rows by which a stream is judged to run forwards or backwards."""
MAX_REVERSED = 5_000_000
"""The most rows that a stream holds in order to reverse them."""


def unit_of(name: str, first: float) -> str | None:
    """The unit that a column's name states, or else the one in which `first` is a recent date."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    for unit, suffixes in SUFFIXES.items():
        # A bare "s" after the name is a plural.
        joint = r"[\W_]" if unit == "s" else r"(?:[\W_]|time|stamp|ts)"
        if re.search(rf"(?:^|{joint})(?:{suffixes})\W*$", words):
            return unit
    for unit in ("s", "ms", "us", "ns"):
        if UNIX_TIMES[0] <= first / PER_SECOND[unit] <= UNIX_TIMES[1]:
            return unit
    return "100ns" if WINDOWS_TIMES[0] <= first <= WINDOWS_TIMES[1] else None


def _steps(times: Floats) -> tuple[int, int]:
    """How often the times fall, and how often they rise."""
    return int((times[1:] < times[:-1]).sum()), int((times[1:] > times[:-1]).sum())


def _is_backwards(falls: int, rises: int) -> bool:
    return falls > 1 and falls >= 3 * rises


class Clock:
    """Puts a log that has its newest row first in order, and measures what disorder is left."""

    def __init__(self, reading: Reading, faults: dict[str, str]) -> None:
        self._reading, self._faults = reading, faults
        self.earliest, self.latest = np.inf, -np.inf
        self._last: Floats = np.empty(0)
        self._rows = self._late = self._far = self._falls = self._rises = 0

    @property
    def has_late_rows(self) -> bool:
        """Whether some rows are late, and few or near enough to be served at the latest time."""
        return self._late > 0 and not self._is_shuffled

    @property
    def _is_shuffled(self) -> bool:
        return self._far > max(3, self._rows // 10)

    def ordered(self, batches: Iterable[Rows], is_stream: bool) -> Iterator[Rows]:
        """The batches in the order of their times, as far as reversing them achieves that."""
        batches, head, held = iter(batches), list[Rows](), 0
        for rows in batches:
            head.append(rows)
            if (held := held + len(rows)) >= HEAD or not self._has_times(rows):
                break
        if head and self._has_times(head[-1]) and head[-1].runs_back:
            times = [rows.columns["time"] for rows in head if len(rows)]
            # The two ends settle most traces without a pass over all their times.
            ends_earlier = bool(times) and times[0][0] > times[-1][-1]
            if ends_earlier and _is_backwards(*_steps(np.concatenate(times))):
                head = self._reversed(head, batches, is_stream)
        for rows in itertools.chain(_drained(head), batches):
            if self._has_times(rows) and len(rows):
                self._measure(rows)
            yield rows
        self._finish()

    def _has_times(self, rows: Rows) -> bool:
        return "time" in rows.columns and "time" not in self._faults

    def _reversed(self, head: list[Rows], later: Iterator[Rows], is_stream: bool) -> list[Rows]:
        held = sum(map(len, head))
        for rows in later:
            head.append(rows)
            if (held := held + len(rows)) > MAX_REVERSED and is_stream:
                raise self._irreversible()
        self._reading.notes.append("reversed, since its newest row is first")
        # The blocks of one row may lie in two batches.
        joined = join(head) if any(rows.marks is not None for rows in head) else None
        return [joined.reversed()] if joined else [rows.reversed() for rows in head[::-1]]

    def _irreversible(self) -> InputError:
        return InputError(
            "its newest row is first, and a stream this long cannot be reversed; sort the file by "
            "time, or read it whole with read_trace"
        )

    def _measure(self, rows: Rows) -> None:
        times = rows.columns["time"]
        self._rows += len(times)
        if not rows.runs_back or (times[0] >= self.latest and (times[1:] >= times[:-1]).all()):
            self.earliest, self.latest = min(self.earliest, times[0]), times[-1]
            if times[-1] > times[0]:
                self._rises += len(times)
        else:
            falls, rises = _steps(np.concatenate([self._last, times]))
            self._falls, self._rises = self._falls + falls, self._rises + rises
            clock = np.maximum(np.maximum.accumulate(times), self.latest)
            self.earliest, self.latest = min(self.earliest, times.min()), clock[-1]
            delays = clock - times
            self._late += int((delays > 0).sum())
            self._far += int((delays > (self.latest - self.earliest) / 10).sum())
            if _is_backwards(self._falls, self._rises) and self._rows > HEAD:
                raise self._irreversible()
        self._last = times[-1:].copy()

    def _finish(self) -> None:
        if not self._late or "time" in self._faults:
            return
        late = f"{self._reading.source}: {counted(self._late, 'row')} of {self._rows:,}"
        if self._is_shuffled:
            warn(
                f"{late} are out of order in time, too far to be mended. They are replayed in the "
                "order of the file, and no ttl can be; sort the file by time, or set "
                f"{option('time_column')} to false"
            )
        else:
            warn(
                f"{late} came after a later time. Such a row keeps its place, and is served at the "
                "latest time so far"
            )


def _drained(batches: list[Rows]) -> Iterator[Rows]:
    """Yields the batches and empties the list, so that each one's memory is freed after its use."""
    batches.reverse()
    while batches:
        yield batches.pop()
