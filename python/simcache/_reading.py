"""What was read from a file, and the helpers with which messages to the user are worded."""

from __future__ import annotations

import inspect
import json
import os
import warnings
from dataclasses import dataclass, field

PACKAGE = os.path.dirname(__file__) + os.sep  # noqa: PTH120
SHOWN = 6
"""The most names that a list in the description shows."""
QUOTED_LENGTH = 60

SPANS = (("days", 86_400), ("h", 3600), ("min", 60), ("s", 1))


@dataclass
class Reading:
    """How a trace or a catalog was read. Printed, it is one line.

    The chunks of a stream share one reading, which is complete when the stream has ended.

    Attributes:
        source: The file.
        format: Its format, as `format=` names it.
        rows: The number of its rows, valid or not.
        requests: The number of gets that they stand for; None for a catalog.
        items: The number of distinct items; None for a stream that has not counted them.
        items_are_exact: False if `items` is an estimate, which is within about 1%.
        columns: The names of the columns that play each role.
        time_unit: "s", "ms" and so on; None if nothing says, so that times are taken as seconds.
        span: The seconds from the first request to the last; None without times.
        unused: What looks meaningful and was not used, with the reason.
        skipped: The number of invalid rows that were dropped.
        notes: Anything else that was done to the rows.
        is_stream: Whether the file is read in chunks.
        is_complete: Whether the file has been read to its end.
    """

    source: str
    format: str
    rows: int = 0
    requests: int | None = None
    items: int | None = None
    items_are_exact: bool = True
    columns: dict[str, list[str]] = field(default_factory=dict)
    time_unit: str | None = None
    span: float | None = None
    unused: dict[str, str] = field(default_factory=dict)
    skipped: int = 0
    notes: list[str] = field(default_factory=list)
    is_stream: bool = False
    is_complete: bool = False

    def __str__(self) -> str:
        counts = [counted(self.rows, "row")]
        if self.skipped:
            counts.append(f"{self.skipped:,} invalid and dropped")
        if self.requests not in (None, self.rows - self.skipped):
            counts.append(counted(self.requests or 0, "request"))
        if self.items is not None:
            items = counted(self.items, "distinct item")
            counts.append(items if self.items_are_exact else f"about {items}")
        roles = [f"{role} = {_listed(names)}" for role, names in self.columns.items()]
        parts = [", ".join(counts), ", ".join(roles), self._times(), *self.notes]
        if self.unused:
            unused = [f"{quoted(name)} ({why})" for name, why in self.unused.items()]
            if len(unused) > SHOWN:
                unused[SHOWN:] = ["..."]
            parts.append("not used: " + ", ".join(unused))
        return printable(f"{self.source} as {self.format}: {'; '.join(filter(None, parts))}")

    def _times(self) -> str:
        if self.span is None:
            return ""
        name, length = unit_for(self.span)
        unit = "of unknown unit, taken as s," if self.time_unit is None else f"in {self.time_unit}"
        return f"times {unit} over {self.span / length:.4g} {name}"


def counted(number: int, noun: str) -> str:
    """A number with its noun, as in "1,200 rows"."""
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def unit_for(seconds: float) -> tuple[str, int]:
    """The name and the seconds of the largest unit of which a duration has at least two."""
    return next((unit for unit in SPANS if seconds >= 2 * unit[1]), SPANS[-1])


def printable(text: str) -> str:
    """The text with spaces for its control characters, so that it cannot move the cursor."""
    return "".join(each if each.isprintable() else " " for each in text)


def quoted(text: object) -> str:
    """The user's text for a message: short and on one line."""
    whole = str(text)
    shown = json.dumps(whole[:QUOTED_LENGTH], ensure_ascii=False)
    return f"{shown}..." if len(whole) > QUOTED_LENGTH else shown


def _listed(names: list[str]) -> str:
    if len(names) > SHOWN:
        return f"{quoted(names[0])} to {quoted(names[-1])}"
    return " + ".join(map(quoted, names))


def option(name: str) -> str:
    """An option as Python and the command line spell it."""
    return f"{name} (--{name.replace('_', '-')})"


def names_an_option(cause: str) -> bool:
    """Whether the description of a fault says which option would settle it."""
    return "; set " in cause


def invalid_rows(cause: str, invalid: int, rows: int, is_counted: bool = True) -> str:
    """The error for the first of some invalid rows, with their number and the way past them."""
    total = f"{rows:,}" if is_counted else f"the first {rows:,}"
    message = f"{cause}; {invalid:,} of {total} rows {'is' if invalid == 1 else 'are'} invalid"
    # A value with two readings is settled by its own option. Dropping it would bias the result,
    # and so would dropping most of the file.
    if 2 * invalid > rows or names_an_option(cause):
        return message
    return f"{message}, which {option('skip_invalid')} drops"


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warns at the line that called into the package, however deep in a stream this is."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_back and frame.f_code.co_filename.startswith(PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
