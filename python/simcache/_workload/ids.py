"""Finds the catalog's row for each request, which may give the row or the item's id."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simcache._catalog import Catalog
from simcache._native import files
from simcache._work import work
from simcache._workload import convert


def translate(
    translator: files.Translator, keys: NDArray[Any], names: files.Names | None, first: int
) -> NDArray[np.int64]:
    """`keys` in the translator's numbering. `first` is their position in the trace."""
    source = files.Names([], keys.dtype == np.int64) if names is None else names
    return translator.translate(keys.view(np.uint64), source, first, work()).view(np.int64)


class ItemFinder:
    """Finds a catalog's items for requests that name them as the catalog's file did."""

    def __init__(self, catalog: Catalog) -> None:
        self._origin = catalog._origin
        self.rows = len(catalog) if self._origin is None else len(self._origin.rows)
        """The number of rows that the catalog's file had."""
        self.by_id = RowFinder(catalog.ids if self._origin is None else self._origin.ids)

    def items(
        self, keys: NDArray[Any], names: files.Names | None, first: int, are_file_rows: bool
    ) -> tuple[NDArray[Any], NDArray[np.bool_] | None]:
        """The item for each key and, if any was dropped as invalid, which of them were kept."""
        found = keys if are_file_rows else self.by_id.rows(keys, names, first)
        if self._origin is None:
            return found, None
        known = self._origin.rows if are_file_rows else self._origin.items
        if (outside := found.view(np.uint64) >= len(known)).any():
            raise ValueError(
                f"request {first + outside.argmax()} is for item {found[outside][0]}, outside the "
                f"catalog of {len(known)} items"
            )
        found = known[found.view(np.int64)]
        return found, None if found.min(initial=0) >= 0 else found >= 0


class RowFinder:
    """Strings are ids. Integers are ids if some id is a number, and rows otherwise."""

    def __init__(self, ids: NDArray[Any] | None) -> None:
        self._ids = ids

    def are_ids(self, names: files.Names | None) -> bool:
        """Whether keys with these names, or with none, have to be looked up."""
        return self._ids is not None and (names is not None or self._integers_are_ids)

    def rows(self, keys: NDArray[Any], names: files.Names | None, first: int = 0) -> NDArray[Any]:
        """The rows that `keys` ask for. Those given as rows are left for the engine to check."""
        if self.are_ids(names):
            return translate(self._translator, keys, names, first)
        if names is None:
            return keys
        distinct, positions, inverse = np.unique(keys, return_index=True, return_inverse=True)
        texts = convert.as_written(distinct, names)
        for text, position in zip(texts, positions, strict=True):
            # Rows may have been written as text, or padded with zeros.
            if not (text.isdecimal() and len(text) < 19):
                raise ValueError(
                    f"request {first + position} is for {text!r}, but the catalog has no ids; "
                    "give it some with ids (--ids), or ask for items by row number"
                )
        rows: NDArray[np.int64] = texts.astype(np.int64)[inverse]
        return rows

    @functools.cached_property
    def _integers_are_ids(self) -> bool:
        ids = np.asarray(self._ids)
        if ids.dtype.kind in "iuf":
            return not np.array_equal(ids, np.arange(len(ids)))
        return any(str(each).removeprefix("-").isdecimal() for each in ids.tolist())

    @functools.cached_property
    def _translator(self) -> files.Translator:
        ids = np.asarray(self._ids)
        if ids.dtype.kind == "f" and (ids == np.floor(ids)).all():
            ids = ids.astype(np.int64)
        _, names = convert.keys("ids", ids)
        if names is None:
            names = files.Names(list(map(str, ids.tolist())), None)
        if len(names) < len(ids):
            raise ValueError("ids must be distinct as text too: 7 and '7' are one id")
        return files.Translator(names, closed=True)
