"""Files that give a label, a text or a weight for each item of a catalog, in any order."""

from __future__ import annotations

import unicodedata
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from simcache import _checks
from simcache._catalog import Catalog
from simcache._checks import Floats
from simcache._files.items import Items, read_items
from simcache._files.opening import Column, File, FilePath, Layout
from simcache._reading import Reading, invalid_rows, option, quoted, warn
from simcache._work import work
from simcache._workload.ids import RowFinder

INDEX_NAMES = ("", "index", "level_0", "unnamed: 0", "unnamed: 0.1", "__index_level_0__")
"""What pandas calls an index that has no name."""
MANY_ITEMS = 20
"""With at least this many items, a label of its own for each is probably a mistake."""


def read_texts(
    path: FilePath, catalog: Catalog, column: Column, **layout: Unpack[Layout]
) -> NDArray[Any]:
    """A text for each item of a catalog."""
    file = File(path, None, {"text": column}, layout, work())
    with file.blamed():
        items = read_items(file, "text")
        assert items.values is not None
        return _for_catalog(file, items, items.values, "text", catalog)


def read_popularity(
    path: FilePath, catalog: Catalog | None, column: Column, **layout: Unpack[Layout]
) -> tuple[Floats, Reading]:
    """A weight for each item, in the items' order or beside each item's row or id."""
    file = File(path, None, {"weight": column}, layout, work())
    with file.blamed():
        items = read_items(file, "weight")
        refuse_invalid(items, can_skip=False)
        assert items.vectors is not None
        weights = _checks.weights("popularity", items.vectors[:, 0], 1)
        if catalog is not None:
            weights = _for_catalog(file, items, weights, "weight", catalog)
    return weights, describe(file, items, len(weights))


def describe(file: File, items: Items, count: int) -> Reading:
    """What was read from a file about `count` items."""
    plan = items.plan
    columns = {role: items.names(role) for role in dict.fromkeys(c[0] for c in plan.columns)}
    reading = Reading(file.name, plan.format or file.format, len(items), None, count)
    reading.columns, reading.unused, reading.is_complete = columns, dict(plan.unused), True
    return reading


def refuse_invalid(items: Items, can_skip: bool = True) -> None:
    """Refuses a file that has an invalid row."""
    if items.fault is not None:
        message = invalid_rows(items.fault[1], int(items.invalid.sum()), len(items))
        raise ValueError(message if can_skip else message.partition(", which skip_invalid")[0])


def _for_catalog(
    file: File, items: Items, values: NDArray[Any], role: str, catalog: Catalog
) -> NDArray[Any]:
    """The file's values in the order of the catalog's items.

    The file describes every item that the catalog's file had, including any that were dropped.
    """
    refuse_invalid(items, can_skip=False)
    if (origin := catalog._origin) is None:
        return values[rows_of_items(file, items, role, len(catalog), catalog.ids)[0]]
    rows, _ = rows_of_items(file, items, role, len(origin.items), origin.ids)
    return values[rows[origin.items >= 0]]


def rows_of_items(
    file: File,
    items: Items,
    role: str,
    count: int,
    ids: NDArray[Any] | None,
    allow_gaps: bool = False,
) -> tuple[NDArray[np.int64], str | None]:
    """The file's row for each of `count` items, or -1, and the column that gave that order."""
    if items.ids is None:
        if len(items) != count:
            message = f"it has {len(items)} {role}s for {count} items"
            if len(items) == count + 1 and items.names(role) == ["0"]:
                message += f"; if the first is a header, set {option('header')} to true"
            raise ValueError(message)
        return _by_row_numbers(file, items, ids)
    (keys, names), known = items.ids, np.arange(len(items))
    known = known if items.lacks_id is None else known[~items.lacks_id]
    try:
        named = RowFinder(ids).rows(keys[known], names)
    except ValueError as error:
        raise ValueError(str(error).replace("request", "row", 1)) from None
    if (outside := named.view(np.uint64) >= count).any():
        raise ValueError(f"item {named[outside][0]} is outside the catalog of {count} items")
    counts = np.bincount(named.view(np.int64), minlength=count)
    if (faulty := counts > 1 if allow_gaps else counts != 1).any():
        row = int(faulty.argmax())
        item = row if ids is None else ids.item(row)
        raise ValueError(
            f"item {item!r} has {counts[row]} {role}s, not one; the file has {len(items)} for "
            f"{count} items"
        )
    rows = np.full(count, -1)
    rows[named] = known
    return rows, items.names("id")[0]


def _by_row_numbers(
    file: File, items: Items, ids: NDArray[Any] | None
) -> tuple[NDArray[np.int64], str | None]:
    """A column of row numbers from 0 or from 1, or of the catalog's ids, orders the rows."""
    count, found = len(items), {}
    known = np.flatnonzero(~items.invalid)
    for name, numbers in zip(items.names("order"), items.orders, strict=True):
        given, is_index = numbers[known], name.lower() in INDEX_NAMES
        if ids is not None and ids.dtype.kind in "iu" and np.isin(given, ids).all():
            given = RowFinder(ids).rows(given, None)
        if given.max(initial=0) == count:  # The rows are numbered from 1.
            given = given - 1
        if ((given >= 0) & (given < count)).all() and len(np.unique(given)) == len(given):
            rows = np.full(count, -1)
            rows[given] = known
            # A named column is preferred to a data frame's index, since sorting a frame leaves its
            # index shuffled whether or not the vectors were sorted with it.
            found[name] = (is_index, bool((given == known).all())), rows
        elif is_index and (np.diff(given) < 0).any():
            warn(f"{file.name}: its index is shuffled but has gaps, so its rows keep their order")
    if not found:
        return np.arange(count), None
    name = min(found, key=lambda each: found[each][0])
    (is_index, is_in_order), rows = found[name]
    for other, (rank, other_rows) in found.items():
        if rank == found[name][0] and not np.array_equal(rows, other_rows):
            raise ValueError(
                f"the columns {quoted(name)} and {quoted(other)} could each number its rows; "
                'name the right one "item"'
            )
    if is_index and not is_in_order:
        warn(
            f"{file.name}: its rows are put in the order of their index; if the vectors were saved "
            "in the shuffled order too, save this table without the index"
        )
    return rows, None if is_in_order else name


def check_labels(labels: NDArray[Any], source: str) -> None:
    """Warns of labels under which the count of wrong hits would mislead."""
    distinct = list(dict.fromkeys(labels.tolist()))
    if len(distinct) == 1 and len(labels) > 2:
        warn(f"{source}: every item has the label {quoted(distinct[0])}, so no hit can be wrong")
    elif len(distinct) == len(labels) >= MANY_ITEMS:
        warn(f"{source}: no two items share a label, so every hit on another item is wrong")
    spellings: dict[str, str] = {}
    alike = []
    for label in (each for each in distinct if isinstance(each, str)):
        folded = "".join(unicodedata.normalize("NFKC", label).casefold().split())
        if (first := spellings.setdefault(folded, label)) != label:
            alike.append((first, label))
    if alike:
        warn(
            f"{source}: {len(alike)} of the labels differ from another only in case, spacing or "
            f"Unicode form, such as {quoted(alike[0][0])} and {quoted(alike[0][1])}; they count as "
            "different labels"
        )
