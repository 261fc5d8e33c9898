"""The CSV file in which pairs go out for review, and come back with verdicts."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simcache._catalog import Catalog
from simcache._checks import Floats, Integers
from simcache._files.fields import Fields, is_about_empty_column
from simcache._native import InputError
from simcache._reading import counted, printable, quoted

VERSION = 1
HEADER = (
    "pair verdict request cached distance request_item cached_item capacity model judge version"
)
QUESTION = "Would a good answer to the cached prompt also be a good answer to the request?"
WORDS = dict.fromkeys(("yes", "y", "true", "1"), True) | dict.fromkeys(
    ("no", "n", "false", "0"), False
)
LONGEST_TEXT = 8000
FORMULA = re.compile(r"""(^|;)(?=[\s"]*[-=+@\uff0d\uff1d\uff0b\uff20])""")
"""Where a spreadsheet could start a formula. In some countries it starts a cell at a semicolon."""
ROUNDING = 0.006
"""A spreadsheet may save a distance with only two decimals."""


@dataclass(frozen=True)
class Verdicts:
    """Judged pairs of a request and a cached item.

    Attributes:
        distances: The distance of each pair.
        wrong: Whether its verdict was no.
        pairs: The two items of each, if the file's numbers are those of the catalog in use.
        judges: The models that gave any of the verdicts.
        capacity: That of the smallest cache from which the pairs were drawn, if it is known.
    """

    distances: Floats
    wrong: NDArray[np.bool_]
    pairs: Integers | None = None
    judges: tuple[str, ...] = ()
    capacity: int | None = None

    def __str__(self) -> str:
        if not self.judges:
            return counted(len(self.wrong), "verdict")
        return f"{counted(len(self.wrong), 'model-labelled verdict')} ({', '.join(self.judges)})"


def as_csv(
    pairs: Integers,
    catalog: Catalog,
    texts: Sequence[str],
    capacity: int,
    verdicts: Sequence[bool | None] | None = None,
    judge: str = "",
) -> bytes:
    """The file for some pairs, with the verdicts of a judge if there is one."""
    sheet = io.StringIO()
    writer = csv.writer(sheet)
    writer.writerow(HEADER.split())
    distances = catalog.distance(pairs[:, 0], pairs[:, 1]).tolist()
    for at, (request, cached) in enumerate(pairs.tolist()):
        verdict = None if verdicts is None else verdicts[at]
        word, by = ("", "") if verdict is None else ("yes" if verdict else "no", judge)
        pair = _as_text(texts[request]), _as_text(texts[cached]), f"{distances[at]:.6g}"
        origin = request, cached, capacity, _as_text(catalog._model or ""), _as_text(by), VERSION
        writer.writerow([at + 1, word, *pair, *origin])
    # Without the byte-order mark, Excel takes the file for a legacy code page.
    return sheet.getvalue().encode("utf-8-sig", errors="replace")


def _as_text(text: str) -> str:
    """A cell on one line, which a spreadsheet shows as it is."""
    shown = " ".join(printable(text[:LONGEST_TEXT]).split())
    escaped = FORMULA.sub(r"\1'", shown)
    return f"{escaped}…" if len(text) > LONGEST_TEXT else escaped


def read_verdicts(source: Any, catalog: Catalog) -> Verdicts:
    """The verdicts in a file that was made for this catalog, or for another from its model."""
    sheet = _Sheet(source)
    if (sheet.numbers("version") > VERSION).any():
        raise InputError(f"{sheet.name}: it was written by a later version of simcache")
    distances = sheet.numbers("distance")
    pairs: Integers | None = None
    sides = [sheet.numbers("request_item"), sheet.numbers("cached_item")]
    items = np.column_stack(sides) if all(map(len, sides)) else np.empty((0, 2))
    if len(items) and items.max() < len(catalog):
        pairs = items.astype(np.int64)
        actual = catalog.distance(pairs[:, 0], pairs[:, 1])
        if np.allclose(actual, distances, rtol=1e-4, atol=ROUNDING):
            distances = actual
        else:
            pairs = None
    models = set(sheet.cells("model")) - {""}
    is_same_model = models == {_as_text(catalog._model or "")}
    if pairs is None and not is_same_model and (len(items) or (models and catalog._model)):
        made = f", by {quoted(min(models))}" if models else ""
        raise InputError(
            f"{sheet.name}: its pairs were made from other vectors{made}, and a distance means "
            "something else under each model; run simcache review on this log"
        )
    judges = tuple(sorted(set(map(_as_text, sheet.cells("judge"))) - {""}))
    capacity = min(map(int, sheet.numbers("capacity")), default=None)
    return Verdicts(distances, sheet.wrong, pairs, judges, capacity)


def has_verdicts(source: Any) -> bool:
    """Whether overwriting a file could lose anything. Only an unfilled sheet is safe."""
    try:
        sheet = _Sheet(source)
    except ValueError:
        return True
    return len(sheet.rows) > 0 or not {"request_item", "cached_item"} <= sheet.names.keys()


class _Sheet:
    """The rows that have a verdict."""

    def __init__(self, source: Any) -> None:
        self._fields = Fields(source, None, {})
        self.name = self._fields.name
        self.names = {name.strip().lower(): name for name in self._fields.columns}
        if "distance" not in self.names:
            raise InputError(f'{self.name}: it has no column "distance", as simcache review writes')
        words = np.array([cell.lower() for cell in self._column("verdict")], dtype=object)
        self.rows = np.flatnonzero(words != "")
        for row in self.rows.tolist():
            if words[row] not in WORDS:
                raise self._fault(row, "verdict", f"{quoted(words[row])} is neither yes nor no")
        self.wrong = np.array([not WORDS[word] for word in words[self.rows]], bool)

    def cells(self, name: str) -> list[str]:
        """The cells of a column in the judged rows; none if the column is absent or empty."""
        cells = self._column(name)
        return [cells[row] for row in self.rows.tolist()] if cells else []

    def numbers(self, name: str) -> Floats:
        """The same as numbers from 0, which may have decimal commas."""
        values = []
        for row, cell in zip(self.rows.tolist(), self.cells(name), strict=False):
            try:
                values.append(float(cell.replace(",", ".")))
            except ValueError:
                values.append(np.nan)
            if not 0 <= values[-1] < np.inf:
                raise self._fault(row, name, f"{quoted(cell)} is no number from 0")
        return np.array(values, np.float64)

    def _column(self, name: str) -> list[str]:
        if name not in self.names:
            return []
        try:
            column = self._fields.texts(self.names[name], name)
        except InputError as error:
            if is_about_empty_column(error):
                return []
            raise
        if (broken := column.codes == len(column.distinct) - 1).any():
            raise InputError(f"{self.name}: row {broken.argmax() + 1} does not fit the header")
        return [column.distinct[code].strip() for code in column.codes.tolist()]

    def _fault(self, row: int, name: str, cause: str) -> InputError:
        return InputError(f'{self.name}: row {row + 1}, column "{name}": {cause}')
