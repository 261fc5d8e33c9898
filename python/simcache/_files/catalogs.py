"""`read_catalog`."""

from __future__ import annotations

import os
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simcache import _checks
from simcache._catalog import METRICS, Catalog, Metric, Origin, per_item
from simcache._checks import Integers
from simcache._files.annotations import check_labels, describe, refuse_invalid, rows_of_items
from simcache._files.items import Items, read_items
from simcache._files.opening import ARRAYS, ARROW, Column, Columns, File, FilePath, Layout
from simcache._reading import counted, invalid_rows, option, quoted, warn
from simcache._spill import take_rows
from simcache._work import Progress, running, work
from simcache._workload import cells, convert

BLOCK = 1024
"""The vectors that are compared or checked at a time."""


def read_catalog(
    path: FilePath,
    metric: Metric,
    *,
    labels: FilePath | ArrayLike | None = None,
    ids: FilePath | ArrayLike | None = None,
    format: str | None = None,
    vector_column: Columns = None,
    id_column: Column = None,
    label_column: Column = None,
    skip_invalid: bool = False,
    threads: int | None = None,
    progress: Progress = None,
    **layout: Unpack[Layout],
) -> Catalog:
    """Reads vectors, with their ids and labels if the file has them. Nothing is unpickled.

    Rows that repeat an id and its vector, as in a log of queries, are one item. The catalog's
    `reading` says what was read. Vectors of over 256 MiB are mapped from a temporary file, in the
    folder that `TMPDIR` names.

    Args:
        path: The file, which may be compressed, a folder of Parquet files, or "-" for standard
            input.
        metric: "cosine", "euclidean" or "manhattan".
        labels: The labels, or a file of them: in the items' order, or beside each item's row or id.
        ids: The ids, or a file of them, in the items' order.
        format: A name from the manual, such as "npy", "csv", "jsonl", "parquet" or "fvecs".
        vector_column: The column of vectors, or a list of the columns of their coordinates.
        id_column: The column of ids, here or in the file `ids`.
        label_column: The column of labels, here or in the file `labels`.
        skip_invalid: Whether to drop the items whose vector, id or label is invalid. Requests go
            on naming items as the file does, and those for a dropped item are dropped too.
        threads: As in `simulate`.
        progress: As in `simulate`.

    Columns are given, and `header`, `skip_lines`, `delimiter`, `decimal` and `encoding` taken, as
    in `read_trace`. Those five apply to the files of labels and ids if the vectors are not text.
    """
    _checks.choice("metric", metric, METRICS)
    columns = {
        "vector": vector_column,
        "id": id_column if ids is None else None,
        "label": label_column if labels is None else False,
    }
    skip_invalid = _checks.flag("skip_invalid", skip_invalid)
    with running("Reading", threads, progress) as task:
        file = File(path, format, columns, layout, task)
        with file.blamed():
            rows = read_items(file, "vector")
            rows.ids = rows.ids if ids is None else None
            if skip_invalid or rows.fault is not None:
                _mark_unusable(rows, metric)
            if not skip_invalid or rows.invalid.all():
                refuse_invalid(rows)
            draft = _Draft(file, rows)
    if file.format not in (*ARRAYS, *ARROW, "fvecs"):
        layout = {"encoding": layout.get("encoding")}
    if isinstance(ids, str | os.PathLike):
        draft.read_ids(File(ids, None, {"id": id_column}, layout, work()))
    elif ids is not None:
        draft.ids = ids
    if isinstance(labels, str | os.PathLike):
        draft.read_labels(File(labels, None, {"label": label_column}, layout, work()), skip_invalid)
    with file.blamed():
        if labels is not None and not isinstance(labels, str | os.PathLike):
            draft.take_labels(labels, skip_invalid)
        return draft.catalog(metric, threads)


class _Draft:
    """The items of a file, dropped or not, while their ids and labels are gathered."""

    def __init__(self, file: File, rows: Items) -> None:
        self._rows, self._labels_source = rows, file.name
        self._item_of_row, self._row_of_item = _merge(rows)
        self._dropped = rows.invalid[self._row_of_item]
        self._cause = None if rows.fault is None else f"{file.name}: {rows.fault[1]}"
        self._reading = describe(file, rows, 0)
        self.ids: Any = None if rows.ids is None else _as_written(rows)[self._row_of_item]
        self._labels: Any = None if rows.values is None else rows.values[self._row_of_item]

    def read_ids(self, file: File) -> None:
        """Takes the ids from a file that has one for each item, in their order."""
        with file.blamed():
            found = read_items(file, "id")
            refuse_invalid(found, can_skip=False)
            self.ids, found.ids = _as_written(found), None
            rows_of_items(file, found, "id", len(self._dropped), None)
        self._reading.notes.append(f"id = {quoted(found.names('id')[0])} of {file.name}")

    def read_labels(self, file: File, skip_invalid: bool) -> None:
        """Takes the labels from a file."""
        ids = None if self.ids is None else np.asarray(self.ids)
        with file.blamed():
            found = read_items(file, "label")
            if not skip_invalid or (len(found) and found.invalid.all()):
                refuse_invalid(found)
            rows, order = rows_of_items(file, found, "label", len(self._dropped), ids, skip_invalid)
            if found.values is None or not len(found):
                raise ValueError("it has no labels")
        self._labels, self._labels_source = found.values[rows], file.name
        cause = found.fault[1] if found.fault else "it has no label for some items"
        self._drop((rows < 0) | found.invalid[rows], f"{file.name}: {cause}")
        ordered = "" if order is None else f", matched by {quoted(order)}"
        self._reading.notes.append(
            f"label = {quoted(found.names('label')[0])} of {file.name}{ordered}"
        )

    def take_labels(self, labels: ArrayLike, skip_invalid: bool) -> None:
        """Takes labels that are in memory."""
        self._labels, self._labels_source = labels, "labels"
        if skip_invalid and len(listed := cells.listed(labels)) == len(self._dropped):
            self._labels = np.array(listed, dtype=object)
            self._drop(np.array(list(map(cells.is_null, listed))), "a label is missing")

    def _drop(self, items: NDArray[np.bool_], cause: str) -> None:
        if items.any():
            self._dropped, self._cause = self._dropped | items, self._cause or cause

    def catalog(self, metric: Metric, threads: int | None) -> Catalog:
        """The catalog of the items that are left."""
        rows, reading, count = self._rows, self._reading, len(self._dropped)
        assert rows.vectors is not None
        vectors, labels, ids, origin = rows.vectors, self._labels, self.ids, None
        if count < len(rows) or self._dropped.any():
            kept = np.flatnonzero(~self._dropped)
            items = np.where(self._dropped, -1, np.cumsum(~self._dropped) - 1)
            origin = Origin(per_item("ids", ids, count), items, items[self._item_of_row])
            origin.rows[rows.invalid] = -1
            vectors = take_rows(vectors, self._row_of_item[kept])
            ids = None if origin.ids is None else origin.ids[kept]
            if labels is not None and len(kept) < count:
                if not isinstance(labels, np.ndarray) or len(labels) != count:
                    labels = per_item("labels", labels, count)
                labels = np.asarray(labels)[kept]
            reading.skipped = int((origin.rows < 0).sum())
        try:
            catalog = Catalog(vectors, metric, labels, ids, threads=threads)
        except ValueError as error:
            _mark_unusable(rows, metric)
            if rows.fault is None or reading.skipped:
                raise
            raise ValueError(invalid_rows(str(error), int(rows.invalid.sum()), len(rows))) from None
        if reading.skipped:
            warn(
                f"dropped {reading.skipped:,} of {counted(len(rows), 'row')} of the catalog as "
                f"invalid; the first: {self._cause}"
            )
        if catalog.labels is not None:
            check_labels(catalog.labels, self._labels_source)
        reading.items = len(catalog)
        reading.notes.insert(0, counted(vectors.shape[1], "dimension"))
        catalog._origin, catalog._reading = origin, reading
        return catalog


def _mark_unusable(rows: Items, metric: Metric) -> None:
    """Marks the vectors that have no distance: those with NaN and, for cosines, those of zeros."""
    assert rows.vectors is not None
    usable = np.ones(len(rows), bool)
    for start in range(0, len(rows), BLOCK):
        block = rows.vectors[start : start + BLOCK]
        usable[start : start + BLOCK] = np.isfinite(block).all(axis=1) & (
            block.any(axis=1) | (metric != "cosine")
        )
    if (new := ~usable & ~rows.invalid).any():
        rows.invalid = rows.invalid | new
        rows.fault = rows.fault or (0, f"row {new.argmax()}: the vector is zero or not finite")


def _as_written(rows: Items) -> NDArray[Any]:
    """Each row's id. A row without one gets a name that no request can have."""
    assert rows.ids is not None
    keys, names = rows.ids
    if rows.lacks_id is None or not rows.lacks_id.any():
        return convert.as_written(keys, names)
    ids = np.array([f"\0{row}" for row in range(len(rows))], dtype=object)
    ids[~rows.lacks_id] = convert.as_written(keys[~rows.lacks_id], names)
    return ids


def _merge(rows: Items) -> tuple[Integers, Integers]:
    """Each row's item, and each item's first valid row. Rows with the same id are one item."""
    numbers = np.arange(len(rows))
    if rows.ids is None:
        return numbers, numbers
    groups = np.unique(rows.ids[0], return_inverse=True)[1]
    if rows.lacks_id is not None:
        groups = np.where(rows.lacks_id, len(rows) + numbers, groups)
    _, firsts, groups = np.unique(groups, return_index=True, return_inverse=True)
    if len(firsts) == len(rows):
        return numbers, numbers
    item_of_row, row_of_item = np.argsort(np.argsort(firsts))[groups], np.sort(firsts)
    valid = numbers[~rows.invalid]
    items, at = np.unique(item_of_row[valid], return_index=True)
    row_of_item[items] = valid[at]
    _check_repeats(rows, valid, row_of_item[item_of_row[valid]])
    return item_of_row, row_of_item


def _check_repeats(rows: Items, repeats: Integers, originals: Integers) -> None:
    """Refuses rows that have another's id but not its vector and label."""
    assert rows.vectors is not None
    # NaN differs from itself, and is for the catalog to refuse.
    repeats, originals = repeats[repeats != originals], originals[repeats != originals]
    for start in range(0, len(repeats), BLOCK):
        later, first = repeats[start : start + BLOCK], originals[start : start + BLOCK]
        differs = (rows.vectors[later] != rows.vectors[first]).any(axis=1)
        if rows.values is not None:
            differs |= rows.values[later] != rows.values[first]
        if differs.any():
            row, original = int(later[differs.argmax()]), first[differs.argmax()]
            raise ValueError(
                f"rows {original} and {row} differ but have the same id, "
                f"{_as_written(rows).item(row)!r}; for each row to be an item, set "
                f"{option('id_column')} to false, and the trace's {option('item_column')} too"
            )
