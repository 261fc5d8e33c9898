"""Items and how alike they are."""

from __future__ import annotations

import sys
from dataclasses import asdict, dataclass
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simcache import _checks, _native
from simcache._checks import Floats, Integers
from simcache._reading import Reading
from simcache._spill import take_rows
from simcache._values import Result, public, read_only
from simcache._work import Progress, running, work

Metric: TypeAlias = Literal["cosine", "euclidean", "manhattan"]
METRICS = ("cosine", "euclidean", "manhattan")


@public
@dataclass(frozen=True, eq=False, repr=False)
class Neighbors(Result):
    """Every item's neighbours, in compressed sparse rows.

    Item `i`'s are `indices[indptr[i]:indptr[i + 1]]`: itself first, then the nearest first.
    """

    radius: float
    indptr: Integers
    indices: Integers
    distances: Floats


@dataclass(frozen=True)
class Origin:
    """How a catalog's items relate to its file, if rows were merged or dropped.

    Requests and labels go on naming the items as the file had them.

    Attributes:
        ids: The ids of the file's items, dropped or not, if it had any.
        items: The catalog's index of each of the file's items, or -1 if it was dropped.
        rows: The same for each of the file's rows, of which several may be one item.
    """

    ids: NDArray[Any] | None
    items: Integers
    rows: Integers


@dataclass(frozen=True)
class Points:
    """A catalog's distinct vectors, in order of first appearance.

    Attributes:
        engine: The points as a catalog, which reads the matrix of the items in place.
        first_items: Each point's first item.
        of_item: Each item's point.
    """

    engine: _native.Catalog
    first_items: NDArray[np.uint32]
    of_item: Integers

    def total(self, values: Floats) -> Floats:
        """For each point, the sum of its items' values."""
        return np.asarray(np.bincount(self.of_item, values), np.float64)


@public
class Catalog:
    """Items, numbered from zero, and the distances between them.

    Args:
        vectors: One row per item. A row-major float16, float32 or float64 array, memory-mapped or
            not, is read in place and must not change afterwards. Anything else is converted
            exactly.
        metric: "cosine" (1 - cos), "euclidean" or "manhattan".
        labels: A class per item. A hit served by an item of another class is a wrong hit.
        ids: A distinct name per item, by which requests may then refer to it.
        threads: At most this many threads check the vectors; by default one per core.
    """

    _origin: Origin | None = None
    _reading: Reading | None = None
    _model: str | None = None
    """The name of the model that made the vectors, if simcache ran it."""
    _points: Points | None = None

    def __init__(
        self,
        vectors: ArrayLike,
        metric: Metric,
        labels: ArrayLike | None = None,
        ids: ArrayLike | None = None,
        *,
        threads: int | None = None,
    ) -> None:
        _checks.choice("metric", metric, METRICS)
        given = _checks.numeric("vectors", vectors, 2)
        matrix = read_only(_checks.contiguous(given, coordinate_type(given.dtype)))
        self._describe({"vectors": matrix, "metric": metric}, len(matrix), labels, ids)
        bits = matrix.view(np.uint16) if matrix.dtype == np.float16 else matrix
        self._engine = _native.Catalog.vectors(bits, metric, self._classes(), work(threads))

    @classmethod
    def grid(
        cls,
        side: int,
        metric: Metric = "euclidean",
        wrap: bool = False,
        labels: ArrayLike | None = None,
    ) -> Self:
        """A square lattice on which item `x * side + y` lies at (x, y); with `wrap`, a torus."""
        side, wrap = _checks.integer("side", side, 1), _checks.flag("wrap", wrap)
        _checks.choice("metric", metric, METRICS[1:])
        catalog = cls.__new__(cls)
        catalog._describe({"side": side, "metric": metric, "wrap": wrap}, side**2, labels, None)
        catalog._engine = _native.Catalog.grid(side, metric, wrap, catalog._classes())
        return catalog

    @classmethod
    def from_distances(
        cls, matrix: Any, labels: ArrayLike | None = None, ids: ArrayLike | None = None
    ) -> Self:
        """Items for which `matrix[r, m]` is the distance at which item m serves request r.

        The matrix is dense or SciPy sparse, and need not be symmetric. An infinite entry, or one
        that a sparse matrix does not store, is beyond every radius; a stored zero is a distance.
        """
        scipy_sparse = sys.modules.get("scipy.sparse")
        sparse = scipy_sparse is not None and scipy_sparse.issparse(matrix)
        if sparse:
            matrix = matrix.tocsr(copy=True)
            matrix.sum_duplicates()
        else:
            matrix = _checks.contiguous(_checks.numeric("matrix", matrix, 2), np.float64)
        if matrix.shape != (matrix.shape[0],) * 2:
            raise ValueError(f"matrix must be square, got shape {matrix.shape}")

        catalog = cls.__new__(cls)
        catalog._describe({"matrix": matrix}, matrix.shape[0], labels, ids)
        if sparse:
            catalog._engine = _native.Catalog.sparse(
                matrix.indptr.astype(np.uintp),
                matrix.indices.astype(np.uint32),
                _checks.contiguous(_checks.numeric("matrix", matrix.data, 1), np.float64),
                catalog._classes(),
                work(),
            )
        else:
            catalog._engine = _native.Catalog.dense(matrix, catalog._classes(), work())
        return catalog

    def _describe(
        self, source: dict[str, Any], items: int, labels: ArrayLike | None, ids: ArrayLike | None
    ) -> None:
        self._source = source
        self._labels = per_item("labels", labels, items)
        self._ids = per_item("ids", ids, items)
        self._last_neighbors: Neighbors | None = None
        self._may_have_copies = "vectors" in source
        if self._ids is not None:
            codes = _codes(self._ids)
            if repeats := np.flatnonzero(codes != np.arange(items))[:1].tolist():
                row = repeats[0]
                raise ValueError(
                    f"ids must be distinct, but items {codes[row]} and {row} are both "
                    f"{self._ids.item(row)!r}"
                )

    def _classes(self) -> NDArray[np.uint32] | None:
        return None if self._labels is None else _codes(self._labels)

    def _requested_part(
        self, items: NDArray[Any], threads: int | None
    ) -> tuple[Catalog, NDArray[Any]]:
        """A catalog of the vectors of `items` alone, with numbers for labels, and `items` in it."""
        assert self.vectors is not None
        assert self.metric is not None
        is_requested, classes = np.zeros(len(self), bool), self._classes()
        is_requested[items] = True
        kept = np.flatnonzero(is_requested)
        labels = None if classes is None else classes[kept]
        part = Catalog(take_rows(self.vectors, kept), self.metric, labels, threads=threads)
        return part, (np.cumsum(is_requested) - 1).astype(items.dtype)[items]

    def _without_labels(self) -> Self:
        """The same items, which share this catalog's engine and so its neighbour lists."""
        bare = type(self).__new__(type(self))
        vars(bare).update(vars(self), _labels=None)
        return bare

    def _merged(self, radius: float, task: _native.Work) -> Points | None:
        """The distinct vectors, if some are identical, for work on neighbours within `radius`."""
        if self._may_have_copies and self._points is None:
            originals = self._engine.originals(task)
            is_first = originals == np.arange(len(self))
            if is_first.all():
                self._may_have_copies = False
            else:
                firsts, numbers = originals[is_first], np.cumsum(is_first) - 1
                self._points = Points(self._engine.select(firsts), firsts, numbers[originals])
        if (points := self._points) is not None:
            points.engine.inherit_neighbors(self._engine, points.first_items, radius, task)
        return points

    @property
    def metric(self) -> Metric | None:
        """The metric; None if the distances were given."""
        return self._source.get("metric")

    @property
    def vectors(self) -> NDArray[np.floating[Any]] | None:
        """The vectors, read-only; None for a grid or given distances."""
        return self._source.get("vectors")

    @property
    def side(self) -> int | None:
        """A grid's side; None for any other catalog."""
        return self._source.get("side")

    @property
    def labels(self) -> NDArray[Any] | None:
        """Each item's label, if there are any."""
        return self._labels

    @property
    def ids(self) -> NDArray[Any] | None:
        """Each item's name, if there are any."""
        return self._ids

    @property
    def reading(self) -> Reading | None:
        """What `read_catalog` read, to print or to inspect; None for any other catalog."""
        return self._reading

    def neighbors(
        self, radius: float, *, threads: int | None = None, progress: Progress = None
    ) -> Neighbors:
        """Every item's neighbours within `radius`, inclusive.

        The search is exact. Its result is kept, and serves any smaller radius too. Ties go to the
        lower index, and on a grid counter-clockwise from +x.
        """
        radius = _checks.real("radius", radius)
        lists = self._last_neighbors
        if lists is None or lists.radius != radius:
            with running("Finding neighbours", threads, progress) as task:
                indptr, indices, distances = self._engine.neighbors(radius, task)
            lists = Neighbors(radius, read_only(indptr), read_only(indices), read_only(distances))
            self._last_neighbors = lists
        return lists

    def distance(self, requests: ArrayLike, items: ArrayLike) -> Floats:
        """The distance at which each of `items` serves each of `requests`; indices broadcast."""
        pairs = np.broadcast_arrays(np.asarray(requests), np.asarray(items))
        for name, indices in zip(("requests", "items"), pairs, strict=True):
            if indices.size and indices.dtype.kind not in "iu":
                raise _checks.wrong_type(name, "item indices", indices)
        first, second = (indices.astype(np.uint64).ravel() for indices in pairs)
        return self._engine.distances(first, second, work()).reshape(pairs[0].shape)[()]

    def __len__(self) -> int:
        return len(self._engine)

    def __repr__(self) -> str:
        labelled = "" if self.labels is None else ", labelled"
        if self.side is not None:
            shape = f"{self.side} x {self.side} {'torus' if self._source['wrap'] else 'grid'}"
            return f"<Catalog: {shape}, {self.metric}{labelled}>"
        if self.vectors is None:
            return f"<Catalog: {len(self)} items, given distances{labelled}>"
        shape = f"{len(self)} vectors of {self.vectors.shape[1]} dimensions"
        return f"<Catalog: {shape}, {self.metric}{labelled}>"

    def __reduce__(self) -> tuple[Any, ...]:
        # A pickle holds a call to a public constructor, so later releases can always open it.
        cls, source = type(self), self._source.values()
        if self.side is not None:
            return cls.grid, (*source, self.labels)
        make = cls.from_distances if self.vectors is None else cls
        read = {"origin": self._origin, "reading": self._reading}
        state = {name: asdict(value) for name, value in read.items() if value is not None}
        if self._model is not None:
            state["model"] = {"name": self._model}
        return make, (*source, self.labels, self.ids), {"version": 1, **state} if state else None

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > 1:
            raise ValueError("this catalog was pickled by a later version of simcache")
        self._origin = Origin(**state["origin"]) if "origin" in state else None
        self._reading = Reading(**state["reading"]) if "reading" in state else None
        self._model = state["model"]["name"] if "model" in state else None


def coordinate_type(given: np.dtype[Any]) -> type[np.floating[Any]]:
    """The type in which the engine reads numbers of a given type, with no change in value."""
    if given.type is np.float16:
        return np.float16
    return np.float32 if np.can_cast(given, np.float32) else np.float64


def per_item(name: str, values: ArrayLike | None, items: int) -> NDArray[Any] | None:
    """A read-only copy of a column that must have a value for each item."""
    if values is None:
        return None
    array = np.array(_checks.plain(values))
    if isinstance(values, list | tuple) and array.dtype.kind in "fU" and array.tolist() != values:
        # NumPy would round large integers, or turn numbers among strings into strings.
        array = np.array(values, dtype=object)
    if array.shape != (items,):
        raise ValueError(f"{name} must have one entry per item ({items}), got shape {array.shape}")
    if array.dtype.kind in "fO":
        for row, value in enumerate(array.tolist()):
            if value is None or (value == value) is not True:
                raise ValueError(f"{name} has no value for item {row}")
    return read_only(array)


def _codes(values: NDArray[Any]) -> NDArray[np.uint32]:
    """Numbers the distinct values in order of first appearance."""
    seen: dict[object, int] = {}
    return np.array([seen.setdefault(value, len(seen)) for value in values.tolist()], np.uint32)
