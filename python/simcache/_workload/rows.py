"""Rows of requests as a file or a table has them, and the rules for making a trace of them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from simcache._native import files

BITS = {role: 1 << number for number, role in enumerate(files.ROLES)}
"""The mark of a row whose cell for each role is invalid."""

Fault: TypeAlias = tuple[str, int, str]
"""A role, and the line and the description of its first invalid cell."""


@dataclass(frozen=True)
class Rules:
    """What the user and the work say about a trace, beyond where its columns are.

    Attributes:
        asked: The roles whose columns the user has named.
        skip_invalid: Whether invalid rows are dropped rather than refused.
        block_size: The bytes in a block, if each row is a range of them.
        time_unit: The unit of the times, if the user has given it.
        needs: The roles that the work cannot do without.
        wants: The roles that it may use. `skip_invalid` drops rows for these too, unless most rows
            are invalid. That is every role if the work is not known.
        counts_items: Whether a stream counts its distinct items, which takes a little time.
    """

    asked: frozenset[str] = frozenset()
    skip_invalid: bool = False
    block_size: int | None = None
    time_unit: str | None = None
    needs: frozenset[str] = frozenset()
    wants: frozenset[str] = frozenset(files.ROLES)
    counts_items: bool = False


@dataclass
class Rows:
    """Consecutive rows. A row with a list of blocks has an entry for each.

    Attributes:
        columns: The values for each role. There is always an "item".
        marks: The `BITS` of each entry's invalid cells, and `SAME_ROW`; None if none is set.
        faults: The first fault of each role, here or in earlier rows.
        names: What the items stand for, unless they are integers.
        scope_names: What the scopes stand for.
        runs_back: False if no time so far is known to be earlier than the one before it.
        unused: What has been left out so far, with the reason.
    """

    columns: dict[str, NDArray[Any]]
    marks: NDArray[np.uint32] | None = None
    faults: list[Fault] = field(default_factory=list)
    names: files.Names | None = None
    scope_names: files.Names | None = None
    runs_back: bool = True
    unused: list[tuple[str, str]] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.columns["item"])

    def __getitem__(self, index: slice | NDArray[Any]) -> Rows:
        columns = {role: np.ascontiguousarray(c[index]) for role, c in self.columns.items()}
        return replace(
            self, columns=columns, marks=None if self.marks is None else self.marks[index]
        )

    def marked(self, *roles: str) -> NDArray[np.bool_]:
        """Which entries have an invalid cell for any of the roles."""
        if self.marks is None:
            return np.zeros(len(self), bool)
        return (self.marks & sum(BITS[role] for role in set(roles))).astype(bool)

    def count(self, where: NDArray[np.bool_] | None = None) -> int:
        """The number of the file's rows among the entries, or among some of them."""
        if self.marks is None:
            return len(self) if where is None else int(where.sum())
        return int(((self.marks if where is None else self.marks[where]) < files.SAME_ROW).sum())

    def cause(self, *roles: str) -> tuple[str, str]:
        """The role and the description of the first fault among the roles."""
        role, _, message = min((f for f in self.faults if f[0] in roles), key=lambda f: f[1])
        return role, message

    def reversed(self) -> Rows:
        """The rows from last to first. The blocks within a row keep their order."""
        if self.marks is None:
            return self[::-1]
        return self[
            np.argsort(-(self.marks < files.SAME_ROW).astype(np.int64).cumsum(), kind="stable")
        ]


def join(parts: Iterable[Rows], expected: int | None = None) -> Rows | None:
    """The parts of a file as one, if any has rows. `expected` is a guess at their number.

    Each part is copied as it arrives, so that its memory serves again for the next.
    """
    parts = filter(len, parts)
    if (last := next(parts, None)) is None:
        return None
    joined, length, marks = dict(last.columns), len(last), [(0, last.marks)]
    is_unsigned = joined["item"].dtype == np.uint64
    for last in parts:
        end = length + len(last)
        is_unsigned |= last.columns["item"].dtype == np.uint64
        for role, column in last.columns.items():
            if end > len(joined[role]):
                grown = np.empty(
                    expected if expected and expected >= end else 3 * end, column.dtype
                )
                grown[:length] = joined[role][:length].view(column.dtype)
                joined[role] = grown
            joined[role][length:end] = column.view(joined[role].dtype)
        marks.append((length, last.marks))
        length = end
    # The room left over was never written to, and so takes no memory.
    whole = replace(last, columns={role: column[:length] for role, column in joined.items()})
    whole.columns["item"] = whole.columns["item"].view(np.uint64 if is_unsigned else np.int64)
    if len(marks) > 1 and any(each is not None for _, each in marks):
        whole.marks = np.zeros(length, np.uint32)
        for first, each in marks:
            if each is not None:
                whole.marks[first : first + len(each)] = each
    return whole
