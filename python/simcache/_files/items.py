"""Reads what a file of any format says about each item: a vector, a weight, a label or a text."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simcache import _checks
from simcache._catalog import coordinate_type
from simcache._files import arrays
from simcache._files.arrow import ArrowTable
from simcache._files.opening import ARRAYS, ARROW, File
from simcache._native import files
from simcache._reading import quoted, warn
from simcache._spill import Stack
from simcache._workload import cells, convert
from simcache._workload.rows import BITS
from simcache._workload.tables import Table


@dataclass
class Items:
    """The rows of a file about items. An invalid row keeps its place.

    Attributes:
        plan: Which column played which role.
        invalid: Which rows have a fault.
        vectors: Each row's vector, or its weight as a vector of one coordinate.
        values: Each row's label or text.
        ids: Each row's id as a key, and what the keys stand for.
        lacks_id: The rows whose id is invalid, and so means nothing.
        orders: The columns that may be row numbers, with -1 for a cell that is none.
        fault: The position and the description of the first fault.
    """

    plan: files.Plan
    invalid: NDArray[np.bool_]
    vectors: NDArray[Any] | None = None
    values: NDArray[Any] | None = None
    ids: tuple[NDArray[Any], files.Names | None] | None = None
    lacks_id: NDArray[np.bool_] | None = None
    orders: list[NDArray[np.int64]] = field(default_factory=list)
    fault: tuple[int, str] | None = None

    def __len__(self) -> int:
        return len(self.invalid)

    def names(self, role: str) -> list[str]:
        """The names of the columns that play a role."""
        return [name for each, name, _, _ in self.plan.columns if each == role]

    def mark(self, invalid: NDArray[np.bool_], role: str, cause: str) -> None:
        """Adds invalid rows. `cause` describes the first of them."""
        if len(invalid) != len(self):
            raise ValueError(f"it has {len(invalid)} {role}s for {len(self)} rows")
        if invalid.any():
            row, name = int(invalid.argmax()), quoted(self.names(role)[0])
            fault = row, f"row {row}, column {name}: {cause}"
            self.invalid, self.fault = self.invalid | invalid, min(self.fault or fault, fault)


def read_items(file: File, role: str) -> Items:
    """What the file has for a role, with the ids, labels or row numbers beside it."""
    if file.format in ARROW:
        arrow = ArrowTable(file)
        items = _from_table(arrow.whole(), role, file, arrow)
    elif file.format in ARRAYS:
        items = _from_table(arrays.read_table(file, role), role, file)
    else:
        items = _from_engine(file, role)
    if role in ("vector", "weight") and not len(items):
        raise ValueError(f"there are no rows of {role}s")
    for message in items.plan.warnings:
        warn(f"{file.name}: {message}")
    return items


def _from_engine(file: File, role: str) -> Items:
    with Stack() as stack:

        def put(first_row: int, dimensions: int, values: NDArray[Any]) -> None:
            stack.put(first_row, values.reshape(-1, dimensions))

        read = files.read_items(file.source, role, file.options, put, file.work)
        vectors = stack.finish(read["rows"])
    marks = np.zeros(read["rows"], np.uint32) if read["marks"] is None else read["marks"]
    items = Items(read["plan"], marks != 0, orders=read["orders"])
    items.fault = min(((line, cause) for _, line, cause in read["faults"]), default=None)
    if role in ("vector", "weight"):
        items.vectors = vectors
    if read["ids"] is not None:
        items.ids = convert.from_reader(*read["ids"])
        items.lacks_id = marks & (BITS["item"] | BITS["id"]) != 0
    if read["texts"] is not None:
        texts = np.array(read["texts"], dtype=object)
        items.values = texts if role == "text" else _as_integers(texts, items.invalid)
    return items


def _as_integers(labels: NDArray[Any], invalid: NDArray[np.bool_]) -> NDArray[Any]:
    """Labels as integers if they all print as such, as they would come from any other format."""
    texts = np.where(invalid, "0", labels)
    try:
        numbers = texts.astype(np.int64)
    except (ValueError, OverflowError):
        return labels
    return numbers if numbers.astype(str).tolist() == texts.tolist() else labels


def _from_table(table: Table, role: str, file: File, arrow: ArrowTable | None = None) -> Items:
    plan = table.plan(role, file.options)
    if role == "vector" and arrow is not None:
        needed = sorted({at for each, _, at, _ in plan.columns if each == role})
        parts = (part.columns(plan, role) for part in arrow.parts(needed))
        items = _with_vectors(plan, role, *_stacked(parts))
    elif role in ("vector", "weight"):
        items = _with_vectors(plan, role, *_vectors(role, table.columns(plan, role)))
    else:
        items = Items(plan, np.zeros(len(table.columns(plan, role)[0]), bool))
    for column in table.columns(plan, "id"):
        keys, names, items.lacks_id = cells.keys("ids", column, files.Dictionary())
        items.ids = keys, names
        missing = np.zeros(len(keys), bool) if items.lacks_id is None else items.lacks_id
        items.mark(missing, "id", "the id is missing")
    for column in table.columns(plan, "label"):
        items.values = _labels(items, column)
    for column in table.columns(plan, "text"):
        items.values = np.array([cells.text(cell) for cell in cells.listed(column)], dtype=object)
    for column in table.columns(plan, "order"):
        items.orders.append(np.nan_to_num(cells.numbers(column), nan=-1).astype(np.int64))
    return items


def _labels(items: Items, column: Any) -> NDArray[Any]:
    labels = np.array(column, dtype=object) if isinstance(column, list) else np.asarray(column)
    if labels.ndim != 1 or any(map(cells.is_nested, labels[:100])):
        raise ValueError(f"the labels in {quoted(items.names('label')[0])} are lists, not classes")
    missing = np.zeros(len(labels), bool)
    if labels.dtype.kind not in "biu":
        words = set(files.MISSING)
        missing[:] = [cells.is_null(each) or each in words for each in labels.tolist()]
    items.mark(missing, "label", "the label is missing")
    return labels


def _with_vectors(
    plan: files.Plan, role: str, vectors: NDArray[Any], lengths: NDArray[np.int64]
) -> Items:
    """The rows of a matrix, of which those that came with another length are invalid."""
    items = Items(plan, np.zeros(len(vectors), bool), vectors)
    if (odd := (lengths != vectors.shape[1]) | (lengths == 0)).any():
        length = lengths[odd.argmax()]
        cause = f"the vector has {length} coordinates, the first has {vectors.shape[1]}"
        items.mark(odd, role, cause if length else "the vector is missing")
    return items


def _stacked(parts: Iterable[list[Any]]) -> tuple[NDArray[Any], NDArray[np.int64]]:
    """The same as `_vectors`, from the columns of one part of a table after another."""
    with Stack() as stack:
        rows, lengths = 0, [np.empty(0, np.int64)]
        for columns in parts:
            block, found = _vectors("vector", columns, stack.width)
            stack.put(rows, block.astype(coordinate_type(block.dtype), copy=False))
            lengths.append(found)
            rows += len(block)
        return stack.finish(rows), np.concatenate(lengths)


def _vectors(
    role: str, columns: list[Any], width: int = 0
) -> tuple[NDArray[Any], NDArray[np.int64]]:
    """A matrix, and the length with which each of its rows came."""
    if len(columns) > 1 or role == "weight":
        if len({len(column) for column in columns}) > 1:
            raise ValueError("its columns of coordinates differ in length")
        vectors = np.stack([cells.numbers(column) for column in columns], axis=1)
        lengths = np.full(len(vectors), len(columns))
    else:
        vectors, lengths = cells.matrix(columns[0], width)
    vectors = _checks.numeric("vectors", vectors, 2)
    if vectors.shape[1] > files.MAX_DIMENSIONS:
        raise ValueError(
            f"vectors have {vectors.shape[1]} coordinates, over {files.MAX_DIMENSIONS}"
        )
    return vectors, lengths
