"""Figures, drawn with matplotlib. Each function takes `ax=` and returns the axes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from simcache import _checks, _drawing
from simcache._catalog import Catalog
from simcache._checks import Floats
from simcache._model.prediction import Prediction
from simcache._placement.coverage import Coverage
from simcache._placement.discrete import Placement
from simcache._replay.runs import Run, Sweep

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["convergence", "occupancy", "placement", "sweep"]

_MARKERS = "osD^vPX"
_PROJECTION_SAMPLE = 2000


def sweep(
    runs: Sweep | Iterable[Run],
    ax: Axes | None = None,
    *,
    x: str | None = None,
    confidence: float = 0.95,
    **style: Any,
) -> Axes:
    """Hit ratio against one parameter, with a line for each setting of the others.

    Args:
        runs: A sweep. With several seeds a line is their mean, in the band of `Sweep.summary`.
        ax: Where to draw; by default in a new figure.
        x: The parameter along the x axis; by default the numeric one with the most values.
        confidence: The confidence level of the band.
        style: Passed to `Axes.plot`.
    """
    if not isinstance(runs, Sweep):
        runs = Sweep(tuple(_several("runs", runs, Run)), 1)
    return runs.plot(ax, x=x, confidence=confidence, **style)


def occupancy(
    result: Run | Prediction | ArrayLike, catalog: Catalog, ax: Axes | None = None, **style: Any
) -> Axes:
    """A map of the share of time for which each item is cached.

    Args:
        result: A prediction, a run made with `record=True`, or any array with a value per item.
        catalog: A grid is drawn as an image. Vectors are drawn as points, along their first two
            principal components if they have more than two dimensions.
        ax: Where to draw; by default in a new figure.
        style: Passed to `Axes.imshow` or `Axes.scatter`.
    """
    is_result = isinstance(result, Run | Prediction)
    given = result.occupancy if isinstance(result, Run | Prediction) else result
    if given is None and is_result:
        raise ValueError("result has no occupancy; simulate with record=True")
    values, points = _per_item("result", given, catalog), _positions(catalog)
    ax = _drawing.axes(ax)
    image: Any
    if catalog.side is not None:
        look: dict[str, Any] = {"origin": "lower"}
        image = ax.imshow(values.reshape(catalog.side, -1).T, **look | style)
    else:
        order = np.argsort(values, kind="stable")
        look = {"c": values[order], "s": 8, "linewidths": 0}
        image = ax.scatter(points[order, 0], points[order, 1], **look | style)
    ax.figure.colorbar(image, ax=ax, label="occupancy" if is_result else "")
    return _name_axes(ax, catalog)


def convergence(
    predictions: Prediction | Iterable[Prediction],
    ax: Axes | None = None,
    *,
    reference: Run | float | None = None,
    **style: Any,
) -> Axes:
    """The hit ratio after each iteration of one or more models.

    Args:
        predictions: Results of `predict`.
        ax: Where to draw; by default in a new figure.
        reference: A run, or a hit ratio, to draw as a level.
        style: Passed to `Axes.plot`.
    """
    predictions = _several("predictions", predictions, Prediction)
    if isinstance(reference, Run):
        reference = reference.hit_ratio
    level = None if reference is None else _checks.real("reference", reference, most=1)
    ax = _drawing.axes(ax)
    several = len({prediction.policy for prediction in predictions}) > 1
    for prediction in predictions:
        history = prediction.history if len(prediction.history) else [prediction.hit_ratio]
        label = f"{prediction.model}, {prediction.policy}" if several else prediction.model
        steps = np.arange(1, len(history) + 1)
        look: dict[str, Any] = {"label": label, "marker": "." if len(steps) < 50 else ""}
        ax.plot(steps, history, **look | style)
    if level is not None:
        ax.axhline(level, color="0.3", linestyle="--", label="replay")
    ax.set(xlabel="iteration", ylabel="hit ratio")
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    ax.legend()
    return ax


def placement(
    plan: Placement | Coverage,
    catalog: Catalog,
    ax: Axes | None = None,
    *,
    demand: ArrayLike | None = None,
    **style: Any,
) -> Axes:
    """Where the items that each node holds lie in the catalog.

    Args:
        plan: The result of `place` or `max_coverage`.
        catalog: A grid or vectors, drawn as in `occupancy`.
        ax: Where to draw; by default in a new figure.
        demand: A popularity to shade underneath; with shape (nodes, items), its sum.
        style: Passed to `Axes.scatter`.
    """
    if not isinstance(plan, Placement | Coverage):
        raise _checks.wrong_type("plan", "the result of place or max_coverage", plan)
    points = _positions(catalog)
    held = plan.items if isinstance(plan, Placement) else (plan.items,)
    if (last := max(items.max(initial=0) for items in held)) >= len(points):
        raise ValueError(f"plan holds item {last}, outside the catalog of {len(points)} items")
    shades = np.zeros(len(points))
    if demand is not None:
        total = np.atleast_2d(_checks.weights("demand", demand, 1, 2)).sum(axis=0)
        shades = np.sqrt(_checks.shares(_per_item("demand", total, catalog)))

    ax = _drawing.axes(ax)
    # The demand keeps to the light part of the greys, so that markers stand out on it.
    greys: dict[str, Any] = {"cmap": "Greys", "vmin": 0, "vmax": 2 * shades.max() or 1}
    if catalog.side is not None:
        ax.imshow(shades.reshape(catalog.side, -1).T, origin="lower", **greys)
    else:
        greys["vmin"] = -greys["vmax"] / 4
        ax.scatter(points[:, 0], points[:, 1], c=shades, s=6, linewidths=0, **greys)
    for node, items in enumerate(held):
        label = f"node {node}" if isinstance(plan, Placement) else "cached"
        look: dict[str, Any] = {"label": label, "marker": _MARKERS[node % len(_MARKERS)], "s": 16}
        ax.scatter(points[items, 0], points[items, 1], **look | style)
    ax.legend()
    return _name_axes(ax, catalog)


def _several(name: str, values: object, kind: type[_checks.T]) -> list[_checks.T]:
    listed = list(values) if isinstance(values, Iterable) else [values]
    if not listed:
        raise ValueError(f"{name} must hold at least one {kind.__name__}")
    return [_checks.instance(f"each of {name}", value, kind) for value in listed]


def _per_item(name: str, values: object, catalog: Catalog) -> Floats:
    array = _checks.numeric(name, values, 1).astype(np.float64)
    if len(array) != len(_checks.instance("catalog", catalog, Catalog)):
        raise ValueError(f"{name} has {len(array)} items, but the catalog has {len(catalog)}")
    return array


def _positions(catalog: Catalog) -> Floats:
    """A point in the plane for each item."""
    if (side := _checks.instance("catalog", catalog, Catalog).side) is not None:
        return np.column_stack(np.divmod(np.arange(len(catalog), dtype=float), side))
    if (vectors := catalog.vectors) is None:
        raise ValueError("a catalog of given distances has no positions to draw")
    if vectors.shape[1] <= 2:
        return np.pad(vectors.astype(np.float64), ((0, 0), (0, 2 - vectors.shape[1])))

    lengths = np.ones((len(vectors), 1))
    if catalog.metric == "cosine":
        lengths = np.sqrt(np.einsum("ij,ij->i", vectors, vectors, dtype=np.float64))[:, None]
    step = max(len(vectors) // _PROJECTION_SAMPLE, 1)
    sample = vectors[::step] / lengths[::step]
    centered = sample - sample.mean(axis=0)
    components = np.linalg.eigh(centered.T @ centered)[1][:, :-3:-1]
    # In blocks, since the product turns its rows into float64.
    blocks = np.array_split(vectors, len(vectors) // _PROJECTION_SAMPLE + 1)
    projected = np.concatenate([block @ components for block in blocks]) / lengths
    return np.asarray(projected - sample.mean(axis=0) @ components)


def _name_axes(ax: Axes, catalog: Catalog) -> Axes:
    is_projected = catalog.vectors is not None and catalog.vectors.shape[1] > 2
    names = ("first component", "second component") if is_projected else ("x", "y")
    ax.set(xlabel=names[0], ylabel=names[1])
    return ax
