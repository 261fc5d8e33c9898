"""Decides whether an invalid cell stops the reading, drops its row or drops its column.

A fault in a column that the work needs is an error, or drops the row under `skip_invalid`. A fault
in any other column drops that column. It is remembered, and raised if later work needs the column.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from simcache._native import InputError, files
from simcache._reading import Reading, counted, invalid_rows, names_an_option, option, quoted, warn
from simcache._workload import convert
from simcache._workload.rows import Rows, Rules

ESSENTIAL = ("item", "offset", "op", "count", "scope")
"""The roles that decide which requests there are."""
OPTIONAL = ("time", "size", "version", "node", "cost", "vector")
COUNTED_ROWS = 20_000_000
"""After the first invalid row, reading goes on for this many in order to count the others."""


class RowValidator:
    """Passes on the valid rows of one trace."""

    def __init__(self, plan: files.Plan, rules: Rules, reading: Reading) -> None:
        self._rules, self._reading = rules, reading
        needed = rules.asked | rules.needs | ({"size"} if rules.block_size else set())
        self._needed = {*ESSENTIAL, *(role for role in OPTIONAL if role in needed)}
        self._blanks: dict[str, int] = {}
        self._first_cause: str | None = None
        self._absent: set[str] = set()
        self.faults: dict[str, str] = {}
        """Why each column that was given up cannot be used, by its role."""
        for role, cause in plan.unsettled:
            if role in self._needed:
                raise InputError(cause)
            self._give_up(role, cause)

    def valid(self, batches: Iterable[Rows], are_rows: bool) -> Iterator[Rows]:
        """The valid rows of each batch. With `are_rows`, each keeps its number as its "row"."""
        reading, batches = self._reading, iter(batches)
        for rows in batches:
            is_first, first = not reading.rows, reading.rows
            reading.rows += rows.count()
            for name, why in rows.unused:
                # What JSON leaves out is a field that came too late to be given its role.
                if name not in reading.unused and reading.format.startswith("json"):
                    warn(f"{reading.source}: the field {quoted(name)} is not used: {why}")
                reading.unused[name] = why
            if are_rows:
                rows.columns["row"] = np.arange(first, reading.rows)
            if is_first and self._rules.skip_invalid:
                wanted = self._rules.wants.intersection(OPTIONAL) - self.faults.keys()
                self._needed |= {r for r in wanted if 2 * rows.marked(r).sum() <= len(rows)}
            if rows.marks is not None:
                rows = self._without_invalid(rows, is_first, batches)
            if not are_rows and rows.names is not None and (blanks := rows.names.blanks()):
                rows = self._without_blanks(rows, blanks)
            rows.columns = {r: c for r, c in rows.columns.items() if r not in self._absent}
            yield rows
        self._finish()

    def _without_invalid(self, rows: Rows, is_first: bool, later: Iterator[Rows]) -> Rows:
        rules, present = self._rules, [role for role, _, _ in rows.faults]
        invalid = rows.marked(*self._needed)
        for role in set(present) & set(OPTIONAL) - self._needed - {"vector", *self.faults}:
            if (faulty := rows.marked(role) & ~invalid).any():
                self._give_up(role, rows.cause(role)[1], rows.count(faulty))
                if is_first:
                    self._absent.add(role)
        if not invalid.any():
            return rows
        role, cause = rows.cause(*self._needed)
        if not rules.skip_invalid:
            raise InputError(self._refusal(role, cause, rows.count(invalid), later))
        self._first_cause = self._first_cause or cause
        self._reading.skipped += rows.count(invalid)
        return rows[~invalid]

    def _refusal(self, role: str, cause: str, invalid: int, later: Iterator[Rows]) -> str:
        total, is_counted = self._reading.rows, False
        try:
            for rows in later:
                total, invalid = (
                    total + rows.count(),
                    invalid + rows.count(rows.marked(*self._needed)),
                )
                if total > self._reading.rows + COUNTED_ROWS:
                    break
            else:
                is_counted = True
        except InputError:
            pass  # The earlier fault is the one to report.
        message = invalid_rows(cause, invalid, total, is_counted)
        if role in ("op", "count") and role not in self._rules.asked:
            message += (
                f"; to count every row as one request, set {option(f'{role}_column')} to false"
            )
        return message

    def _give_up(self, role: str, cause: str, rows: int = 0) -> None:
        reading = self._reading
        self.faults[role] = f"{reading.source}: {cause}"
        if 0 < rows < reading.rows and not names_an_option(cause):
            self.faults[role] += f"; to drop such rows, set {option('skip_invalid')}"
        for name in reading.columns.pop(role, [role]):
            reading.unused[name] = "it has invalid values" if rows else "several columns fit"
        warn(f"the {role}s are not used: {reading.source}: {cause}")

    def _without_blanks(self, rows: Rows, blanks: list[int]) -> Rows:
        """A key such as NULL may be what somebody searched for, so it only draws a warning."""
        keys = rows.columns["item"].view(np.uint64)
        if (are_blank := np.isin(keys, np.array(blanks, np.uint64))).any():
            [name] = convert.as_written(keys[are_blank][:1], rows.names)
            self._blanks[name] = self._blanks.get(name, 0) + rows.count(are_blank)
            if self._rules.skip_invalid:
                self._first_cause = self._first_cause or f"{quoted(name)} stands for a missing key"
                self._reading.skipped += rows.count(are_blank)
                return rows[~are_blank]
        return rows

    def _finish(self) -> None:
        reading = self._reading
        if reading.skipped and reading.skipped == reading.rows:
            raise InputError(invalid_rows(str(self._first_cause), reading.rows, reading.rows))
        if reading.skipped:
            warn(
                f"{reading.source}: dropped {reading.skipped:,} of {counted(reading.rows, 'row')} "
                f"as invalid; the first: {self._first_cause}"
            )
        elif sum(self._blanks.values()) > 1:
            warn(
                f"{reading.source}: {sum(self._blanks.values()):,} rows have a key such as "
                f"{quoted(next(iter(self._blanks)))}, which usually stands for a missing value; "
                f"they count as repeats of one item unless {option('skip_invalid')} drops them"
            )
