"""`read_catalog`, and the files that give a label, an id, a text or a weight for each item."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simcache import _checks
from simcache._catalog import METRICS, Catalog, Metric
from simcache._checks import Floats
from simcache._files import arrays
from simcache._files.opening import COLUMNAR, Column, File, FilePath, Layout
from simcache._files.parquet import ParquetFile
from simcache._native import files
from simcache._work import Progress, running, work
from simcache._workload import convert
from simcache._workload.ids import RowFinder
from simcache._workload.tables import Table, vector_columns, whole_numbers


@dataclass(frozen=True)
class _Ids:
    """The ids in the rows of a file."""

    keys: NDArray[Any]
    names: files.Names | None

    def as_written(self) -> NDArray[Any]:
        return convert.as_written(self.keys, self.names)


def read_catalog(
    path: FilePath,
    metric: Metric,
    *,
    labels: FilePath | ArrayLike | None = None,
    ids: FilePath | ArrayLike | None = None,
    format: str | None = None,
    vector_column: Column | Sequence[str | int] = None,
    id_column: Column = None,
    label_column: Column = None,
    threads: int | None = None,
    progress: Progress = None,
    **layout: Unpack[Layout],
) -> Catalog:
    """Reads vectors, with their ids and labels if the file has them. Nothing is unpickled.

    Rows that repeat an id and its vector, as in a log of queries, are one item.

    Args:
        path: The file, which may be compressed, or "-" for standard input.
        metric: "cosine", "euclidean" or "manhattan".
        labels: The labels, or a file of them: in the items' order, or beside each item's row or id.
        ids: The ids, or a file of them, in the items' order.
        format: "npy", "npz", "fvecs", "csv", "tsv", "txt", "jsonl" or "parquet".
        vector_column: The column of vectors, or a list of the columns of their coordinates.
        id_column: The column of ids, here or in the file `ids`.
        label_column: The column of labels, here or in the file `labels`.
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
    with running("Reading", threads, progress) as task:
        file = File(path, format, columns, layout, task)
        with file.blamed():
            vectors, own_ids, own_labels = _read_items(file, "vector")
            if ids is None and own_ids is not None:
                rows = _first_rows(vectors, own_ids, own_labels)
                vectors, ids = vectors[rows], own_ids.as_written()[rows]
                own_labels = None if own_labels is None else own_labels[rows]
    if file.source.format not in (*COLUMNAR, "fvecs"):
        layout = {"encoding": layout.get("encoding")}
    if isinstance(ids, str | os.PathLike):
        ids = read_per_item(ids, "id", len(vectors), None, id_column, **layout)
    known = None if ids is None else np.asarray(ids)
    if isinstance(labels, str | os.PathLike):
        labels = read_per_item(labels, "label", len(vectors), known, label_column, **layout)
    with file.blamed():
        return Catalog(vectors, metric, own_labels if labels is None else labels, ids)


def read_per_item(
    path: FilePath,
    role: str,
    items: int,
    ids: NDArray[Any] | None,
    column: Column = None,
    **layout: Unpack[Layout],
) -> NDArray[Any]:
    """The "label", "text" or "id" of each of a catalog's `items`, which may have `ids`.

    If the file also has a column of rows or ids, its lines may come in any order.
    """
    file = File(path, None, {role: column}, layout, work())
    with file.blamed():
        row_ids, values = _read_annotations(file, role)
        return _in_order(values, role, row_ids, items, ids)


def read_popularity(
    path: FilePath, catalog: Catalog | None, column: Column, **layout: Unpack[Layout]
) -> Floats:
    """A weight for each item, in the items' order or beside each item's row or id.

    The file is read as a catalog with one coordinate.
    """
    file = File(path, None, {"vector": column, "label": False}, layout, work())
    with file.blamed():
        try:
            rows, row_ids, _ = _read_items(file, "popularity")
        except ValueError as error:
            raise type(error)(
                re.sub(r"\bvector(?=s;|s$|[_-]column)", "weight", str(error))
            ) from None
        if rows.shape[1] != 1:
            raise ValueError(
                f"it has {rows.shape[1]} numbers for each item; set weight_column (--weight-column)"
            )
        weights = _checks.weights("popularity", rows[:, 0], 1)
        if catalog is None:
            return weights
        return _in_order(weights, "weight", row_ids, len(catalog), catalog.ids)


def _in_order(
    values: NDArray[Any], role: str, row_ids: _Ids | None, items: int, ids: NDArray[Any] | None
) -> NDArray[Any]:
    """A file's values in the order of the items, of which each must have one."""
    if row_ids is None:
        if len(values) != items:
            hint = "; if the first is a header, set header (--header) to true"
            raise ValueError(
                f"it has {len(values)} {role}s for {items} items"
                + hint * (len(values) == items + 1)
            )
        return values
    try:
        rows = RowFinder(ids).rows(row_ids.keys, row_ids.names)
    except ValueError as error:
        raise ValueError(str(error).replace("request", "row", 1)) from None
    if (outside := rows.view(np.uint64) >= items).any():
        raise ValueError(f"item {rows[outside][0]} is outside the catalog of {items} items")
    counts = np.bincount(rows.view(np.int64), minlength=items)
    if (faulty := counts != 1).any():
        row = int(faulty.argmax())
        item = row if ids is None else ids.item(row)
        raise ValueError(f"item {item!r} has {counts[row]} {role}s, not one")
    return values[np.argsort(rows)]


def _read_items(file: File, role: str) -> tuple[NDArray[Any], _Ids | None, NDArray[Any] | None]:
    """The vector, id and label in each row. A plain array is the column for `role`."""
    if file.source.format not in COLUMNAR:
        values, dimensions, (ids, texts) = files.read_items(file.source, file.options, file.work)
        if not dimensions:
            raise ValueError("there are no rows of vectors")
        labels = None if texts is None else _labels(texts)
        return values.reshape(-1, dimensions), ids and _Ids(*convert.from_reader(*ids)), labels
    table = _table(file, role)
    header = files.Header(table.names, file.options)
    columns = vector_columns(table, header) or [
        at for at in header.spare() if np.asarray(table.column(at)[:1]).dtype.kind in "iuf"
    ]
    if not columns:
        raise ValueError("no column is known to hold vectors; set vector_column (--vector-column)")
    if len(columns) > 1 or role != "vector":
        coordinates = [_checks.numeric(table.names[at], table.column(at), 1) for at in columns]
        vectors = np.stack(coordinates, axis=1)
    else:
        vectors = _matrix(table.column(columns[0]))
    if vectors.shape[1] > files.MAX_DIMENSIONS:
        raise ValueError(
            f"vectors have {vectors.shape[1]} coordinates, over {files.MAX_DIMENSIONS}"
        )
    label = header.find("label")
    labels = None if label is None else np.asarray(table.column(label))
    return vectors, _table_ids(table, header.find("id")), labels


def _read_annotations(file: File, role: str) -> tuple[_Ids | None, NDArray[Any]]:
    """The item that each row is about, if the file says, and the row's value."""
    if file.source.format in COLUMNAR:
        table = _table(file, role)
        header = files.Header(table.names, file.options)
        column, named = header.require(role), header.find("id")
        row_ids = _table_ids(table, None if named == column else named)
        return row_ids, np.asarray(table.column(column))
    ids, texts = files.read_annotations(file.source, role, file.options, file.work)
    row_ids = ids and _Ids(*convert.from_reader(*ids))
    if texts is None and row_ids is not None:
        return None, row_ids.as_written()
    return row_ids, _labels(texts or []) if role == "label" else np.array(texts, dtype=object)


def _table(file: File, role: str) -> Table:
    is_parquet = file.source.format == "parquet"
    return ParquetFile(file).whole() if is_parquet else arrays.read_table(file, role)


def _table_ids(table: Table, at: int | None) -> _Ids | None:
    return None if at is None else _Ids(*convert.keys("ids", whole_numbers(table.column(at))))


def _labels(texts: list[str]) -> NDArray[Any]:
    """Labels as integers if they all print as such, as they would come from any other format."""
    labels = np.array(texts, dtype=object)
    try:
        numbers = labels.astype(np.int64)
    except (ValueError, OverflowError):
        return labels
    return numbers if numbers.astype(str).tolist() == texts else labels


def _matrix(column: Any) -> NDArray[Any]:
    """The vectors in a NumPy matrix, or in an Arrow column of lists."""
    if isinstance(column, np.ndarray) or not hasattr(column.type, "value_type"):
        return _checks.numeric("vectors", column, 2)
    import pyarrow.compute

    lengths = np.asarray(pyarrow.compute.list_value_length(column).fill_null(0))
    if not len(lengths):
        raise ValueError("there are no rows of vectors")
    if (odd := lengths != lengths[0]).any():
        row = odd.argmax()
        raise ValueError(f"row {row} has {lengths[row]} coordinates, the first has {lengths[0]}")
    values = np.asarray(pyarrow.compute.list_flatten(column))
    return _checks.numeric("vectors", values, 1).reshape(len(lengths), int(lengths[0]))


def _first_rows(
    vectors: NDArray[Any], ids: _Ids, labels: NDArray[Any] | None
) -> slice | NDArray[np.intp]:
    """The rows at which each id first appears. The others must say the same as those."""
    for name, column in (("ids", ids.keys), ("labels", labels)):
        if column is not None and len(column) != len(vectors):
            raise ValueError(f"it has {len(column)} {name} for {len(vectors)} vectors")
    _, firsts, inverse = np.unique(ids.keys, return_index=True, return_inverse=True)
    if len(firsts) == len(vectors):
        return slice(None)
    for start in range(0, len(vectors), 4096):
        block = slice(start, start + 4096)
        originals = firsts[inverse[block]]
        differs = (vectors[block] != vectors[originals]).any(axis=1)
        if labels is not None:
            differs |= labels[block] != labels[originals]
        # NaN differs from itself, and is for the catalog to refuse.
        differs &= originals != np.arange(start, start + len(originals))
        if differs.any():
            row, original = start + differs.argmax(), originals[differs.argmax()]
            raise ValueError(
                f"rows {original} and {row} differ but have the same id, "
                f"{ids.as_written().item(row)!r}; for each row to be an item, set "
                "id_column (--id-column) to false, and the trace's item_column (--item-column) too"
            )
    return np.sort(firsts)
