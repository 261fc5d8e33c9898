"""What each row of a log cost, from its tokens, and how long it took."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from simcache import _checks
from simcache._chats import columns
from simcache._checks import Floats, Integers
from simcache._files.fields import Fields
from simcache._native import InputError
from simcache._reading import Reading, option, quoted, warn
from simcache._workload.clock import PER_SECOND, unit_of

PRICES = {"input_price": "input_tokens", "output_price": "output_tokens", "token_price": "tokens"}
"""Each price, and the tokens that it is for."""
PRICED_TOKENS = 1_000_000
LONGEST_USUAL_SECONDS = 100
"""A latency of unknown unit whose median is above this is in milliseconds."""


def check_prices(options: dict[str, Any]) -> dict[str, float]:
    """The prices among the options, by the tokens that they are for."""
    given = [name for name in PRICES if options.get(name) is not None]
    if given not in ([], ["token_price"], ["input_price", "output_price"]):
        raise ValueError(
            f"give both {option('input_price')} and {option('output_price')}, or else only "
            f"{option('token_price')}"
        )
    return {PRICES[name]: _checks.real(name, options[name], finite=True) for name in given}


@dataclass(frozen=True)
class Usage:
    """Reads numbers for some `rows` of a log, and notes in `reading` where they came from."""

    fields: Fields
    options: dict[str, Any]
    rows: Integers
    reading: Reading

    def costs(self, prices: dict[str, float]) -> Floats:
        """The cost of each row's tokens."""
        if "tokens" in prices and self._column("tokens") is None:
            prices = dict.fromkeys(("input_tokens", "output_tokens"), prices["tokens"])
        total = np.zeros(len(self.rows))
        for role, price in prices.items():
            if (column := self._column(role)) is None:
                raise InputError(
                    f"{self.fields.name}: a price needs counts of tokens, and no column is known "
                    f"to hold the {role.replace('_', ' ')}; set {option(f'{role}_column')}"
                )
            total += self._numbers(role, column) * price / PRICED_TOKENS
        self.reading.notes.append("costs from tokens at the given prices")
        return total

    def latencies(self) -> Floats | None:
        """The seconds that each row took, if the log says."""
        given, unit = self.options.get("latency_column"), self.options.get("latency_unit")
        if (column := self._column("latency")) is None:
            return None if given is False else self._from_end_times()
        try:
            values = self._numbers("latency", column)
        except InputError as error:
            if given is not None:
                raise
            warn(f"the latencies are not used: {error}")
            return None
        unit = unit or unit_of(self.reading.columns["latency"][0], 0)
        if unit is None:
            typical = np.median(values[values > 0]) if values.any() else 0
            unit = "ms" if typical > LONGEST_USUAL_SECONDS else "s"
            self.reading.notes.append(f"latencies taken as {unit} (see {option('latency_unit')})")
        return values / PER_SECOND[_checks.choice("latency_unit", unit, PER_SECOND)]

    def _from_end_times(self) -> Floats | None:
        start, end = self.reading.columns.get("time"), columns.find_end_time(self.fields)
        if start is None or end is None or self.reading.time_unit is None or [end] == start:
            return None
        try:
            waits = (self.fields.seconds(end) - self.fields.seconds(start))[self.rows]
        except InputError:
            return None
        self.reading.notes.append(f"latencies up to {quoted(end)}")
        # A call that failed may have no end.
        return np.where(waits > 0, waits, 0.0)

    def _column(self, role: str) -> Any:
        return columns.find(self.fields, role, self.options.get(f"{role}_column"))

    def _numbers(self, role: str, column: Any) -> Floats:
        name, values = self.fields.numbers(column, f"{role}_column")
        values = values[self.rows]
        if (invalid := np.isnan(values)).any():
            cause = (
                f"{self.fields.name}: row {self.rows[invalid].min() + 1}, column {quoted(name)}: "
                f"this is no number from 0; {invalid.sum():,} of {len(values):,} rows have none"
            )
            if not self.options.get("skip_invalid"):
                raise InputError(f"{cause}, which {option('skip_invalid')} counts as 0")
            warn(f"{cause}, and count as 0")
        self.reading.columns[role.replace("_", " ")] = [name]
        return np.nan_to_num(values)
