"""Makes a trace of rows, whichever reader they come from.

The rows are screened, put in order of time, and expanded where one stands for several requests.
Each step passes a batch on untouched unless it has work to do, so a plain trace pays for none.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simcache._native import InputError, files
from simcache._reading import Reading, option, warn
from simcache._workload.clock import PER_SECOND, Clock, unit_of
from simcache._workload.rows import Rows, Rules, join
from simcache._workload.trace import COLUMNS, Trace, assemble
from simcache._workload.validity import RowValidator

SECTOR = 512
BLOCK_BITS = 44
"""A block's key has the block's number in this many bits, and that of its volume above them."""


class Assembly:
    """Turns the rows of one file or table into its trace."""

    def __init__(self, plan: files.Plan, rules: Rules, source: str, format: str) -> None:
        self.reading = Reading(source, plan.format or format, requests=0, unused=dict(plan.unused))
        roles = self.reading.columns
        for role, name, _, _ in plan.columns:
            roles.setdefault(role, []).append(name)
        roles.pop("vector", None)
        self._has_prompts = "prompt" in roles
        self._are_rows = not roles.keys() & {"item", "blocks", "offset"}
        if self._are_rows and not self._has_prompts:
            self.reading.notes.append("each row is an item")
        if rules.block_size and "size" not in roles:
            raise InputError(f"{option('block_size')} needs sizes; set {option('size_column')}")
        self._rules, self._are_dates = rules, plan.are_dates
        self._validator = RowValidator(plan, rules, self.reading)
        self._clock = Clock(self.reading, self._validator.faults)
        self._first_rows: NDArray[np.int64] = np.empty(0, np.int64)
        """The first row that has each prompt, or -1."""
        self._offset_unit: int | None = None
        for message in plan.warnings:
            warn(f"{source}: {message}")

    def whole(self, batches: Iterable[Rows], expected: int | None = None) -> Trace:
        """All the requests, of about `expected` rows."""
        joined = join(map(self._keyed, self._validator.valid(batches, self._are_rows)), expected)
        trace = assemble(items=np.empty(0, np.int64), _reading=self.reading)
        for rows in self._clock.ordered([joined] if joined else [], is_stream=False):
            [trace] = map(self._trace, self._expanded(rows, None))
        self._finish()
        return trace._tidied()

    def stream(self, batches: Iterable[Rows], size: int | None) -> Iterator[Trace]:
        """The requests, at most `size` at a time, or else as they come."""
        self.reading.is_stream = True
        distinct = files.Distinct() if self._rules.counts_items else None
        valid = map(self._keyed, self._validator.valid(batches, self._are_rows))
        for batch in self._clock.ordered(valid, is_stream=True):
            for rows in filter(len, self._expanded(batch, size)):
                if distinct is not None:
                    distinct.add(rows.columns["item"].view(np.uint64))
                yield self._trace(rows)
        if distinct is not None:
            self.reading.items, self.reading.items_are_exact = distinct.count()
        self._finish()

    def _keyed(self, rows: Rows) -> Rows:
        """In a log of vectors, a request is for its own row, or for the first with its prompt."""
        if not self._are_rows:
            return rows
        numbers = rows.columns.pop("row")
        if self._has_prompts and rows.names is not None:
            prompts, firsts = rows.columns["item"].view(np.int64), self._first_rows
            if (lacking := len(rows.names) - len(firsts)) > 0:
                firsts = np.concatenate([firsts, np.full(max(lacking, len(firsts)), -1)])
            known = ~rows.marked("prompt") & ~np.isin(prompts, rows.names.blanks())
            new, at = np.unique(prompts[known], return_index=True)
            firsts[new] = np.where(firsts[new] < 0, numbers[known][at], firsts[new])
            numbers[known], self._first_rows = firsts[prompts[known]], firsts
        return replace(rows, columns=rows.columns | {"item": numbers}, names=None)

    def _expanded(self, rows: Rows, size: int | None) -> Iterator[Rows]:
        """A request for each block of a range and each unit of a count, `size` at a time."""
        counts, blocks = rows.columns.pop("count", None), None
        if self._rules.block_size and len(rows):
            rows, blocks = self._first_blocks(rows, self._rules.block_size)
        if counts is None and blocks is None:
            if size is None or len(rows) <= size:
                yield rows
            else:
                yield from (rows[first : first + size] for first in range(0, len(rows), size))
            return
        lengths = np.ones(len(rows), np.int64) if blocks is None else blocks
        lengths = lengths if counts is None else lengths * counts
        ends = np.cumsum(lengths)
        starts, total = ends - lengths, int(lengths.sum())
        for first in range(0, max(total, 1), size or max(total, 1)):
            last = min(first + (size or total), total)
            # The rows that the requests from `first` to `last` come from.
            first_row, last_row = np.searchsorted(ends, [first, last])
            among = np.arange(first_row, min(last_row + 1, len(ends)))
            each = np.repeat(
                among, np.minimum(ends[among], last) - np.maximum(starts[among], first)
            )
            part = rows[each]
            if blocks is not None:
                part.columns["item"] += (np.arange(first, last) - starts[each]) % blocks[each]
            yield part

    def _first_blocks(self, rows: Rows, block_size: int) -> tuple[Rows, NDArray[np.int64]]:
        """The rows as requests for their first blocks, and the number of blocks in each."""
        columns = dict(rows.columns)
        offsets, sizes = columns.pop("offset").astype(np.int64), columns["size"]
        if self._offset_unit is None:
            self._offset_unit = self._unit_of_offsets(offsets[:1000], sizes[:1000])
        if sizes.max() // block_size >= files.MAX_COUNT:
            raise InputError(f"a range of {sizes.max()} bytes has over {files.MAX_COUNT} blocks")
        volumes = columns["item"].astype(np.int64)
        last_block = (int(offsets.max()) * self._offset_unit + int(sizes.max())) // block_size
        if (
            last_block >> BLOCK_BITS
            or last_block * block_size >> 62
            or volumes.max() >> (63 - BLOCK_BITS)
        ):
            raise InputError(f"its blocks or volumes are too many; check {option('item_column')}")
        offsets *= self._offset_unit
        first = offsets // block_size
        blocks = (offsets + np.maximum(sizes.astype(np.int64), 1) - 1) // block_size - first + 1
        columns["item"] = volumes << BLOCK_BITS | first
        columns["size"] = np.full(len(rows), block_size, np.uint64)
        if "cost" in columns:
            columns["cost"] = columns["cost"] / blocks
        return replace(rows, columns=columns, names=None), blocks

    def _unit_of_offsets(self, offsets: NDArray[Any], sizes: NDArray[Any]) -> int:
        """The bytes in one unit of the offsets: a sector, or 1.

        A disk transfers whole sectors. So if the sizes are multiples of a sector and the offsets
        are not, the offsets count sectors.
        """
        name = self.reading.columns["offset"][0].lower()
        is_unaligned = (offsets % SECTOR != 0).mean() > 0.5 and not (sizes % SECTOR).any()
        in_sectors = any(word in name for word in ("lba", "lbn", "sector")) or (
            is_unaligned and "offset" not in name
        )
        unit = "sectors of 512 bytes" if in_sectors else "bytes"
        self.reading.notes.append(f"blocks of {self._rules.block_size} bytes, offsets in {unit}")
        return SECTOR if in_sectors else 1

    def _trace(self, rows: Rows) -> Trace:
        reading, columns = self.reading, {f"{role}s": c for role, c in rows.columns.items()}
        ops = columns.get("ops")
        gets = len(rows) if ops is None else len(rows) - int(np.count_nonzero(ops))
        reading.requests = (reading.requests or 0) + gets
        if "times" in columns and "time" not in self._validator.faults and len(rows):
            if reading.span is None:
                reading.time_unit = self._time_unit()
            span = float(self._clock.latest - self._clock.earliest)
            reading.span = span / PER_SECOND[reading.time_unit or "s"]
        return assemble(
            **{name: columns.get(name) for name in COLUMNS},
            _names=rows.names,
            _scope_names=rows.scope_names if "scopes" in columns else None,
            _are_rows=self._are_rows,
            _are_file_rows=self._are_rows,
            _detected=frozenset(
                f"{role}s" for role in ("op", "scope", "cost") if role not in self._rules.asked
            ).intersection(columns),
            _faults={f"{role}s": cause for role, cause in self._validator.faults.items()},
            _has_late_rows=self._clock.has_late_rows,
            _per_second=PER_SECOND[reading.time_unit or "s"],
            _reading=reading,
        )

    def _time_unit(self) -> str | None:
        given, roles = self._rules.time_unit, self.reading.columns
        if self._are_dates:
            if given not in (None, "s"):
                raise InputError(f"its times are dates, so {option('time_unit')} does not apply")
            return "s"
        # Mooncake's traces count milliseconds from their start, and libCacheSim's count seconds.
        usual = "ms" if roles.get("blocks") == ["hash_ids"] else None
        usual = "s" if self.reading.format in ("oracleGeneral", "twemcache") else usual
        return given or unit_of(roles["time"][0], self._clock.earliest) or usual

    def _finish(self) -> None:
        self.reading.is_complete = True
        if "time" in self._validator.faults:
            self.reading.span = None
        if self.reading.rows and not self.reading.requests:
            warn(f"{self.reading.source}: none of its rows is a request")
