"""Synthetic popularities, each scaled to sum to 1."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from simcache import _checks
from simcache._catalog import Catalog
from simcache._checks import Floats
from simcache._work import work


def zipf(n: int, alpha: float) -> Floats:
    """Item i of `n` has popularity in proportion to (i + 1) ** -alpha."""
    n, alpha = _checks.integer("n", n, 1), _checks.real("alpha", alpha, finite=True)
    return _checks.shares(np.arange(1.0, n + 1) ** -alpha)


def hotspots(catalog: Catalog, alpha: float, centers: ArrayLike | None = None) -> Floats:
    """Popularity in proportion to (1 + distance to the nearest centre) ** -alpha.

    `centers` are item indices. By default there are two, a quarter and three quarters of the way
    through the catalog; on a grid, along its diagonal, at (24, 24) and (74, 74) for side 100.
    """
    items = len(_checks.instance("catalog", catalog, Catalog))
    alpha = _checks.real("alpha", alpha, finite=True)
    if centers is None:
        last, stride = (
            (items - 1, 1) if catalog.side is None else (catalog.side - 1, catalog.side + 1)
        )
        centers = [last // 4 * stride, 3 * last // 4 * stride]
    centers = np.atleast_1d(_checks.numeric("centers", centers, 0, 1))
    if not centers.size:
        raise ValueError("centers must name at least one item")
    nearest = catalog.distance(np.arange(items), centers[:, None]).min(axis=0)
    return _checks.shares((1 + nearest) ** -alpha)


def gaussian(catalog: Catalog, sigma: float, center: ArrayLike | None = None) -> Floats:
    """Popularity in proportion to exp(-d ** 2 / (2 * sigma ** 2)).

    d is the distance, in the catalog's metric, to the point `center`: by default the middle of a
    grid, or the mean of the vectors.
    """
    _checks.instance("catalog", catalog, Catalog)
    sigma = _checks.positive("sigma", sigma)
    if center is not None:
        point = _checks.numeric("center", center, 1).tolist()
    elif catalog.vectors is not None:
        point = catalog.vectors.mean(axis=0, dtype=np.float64).tolist()
    else:
        point = [((catalog.side or 1) - 1) / 2] * 2
    distances = catalog._engine.distances_to(point, work())
    # Measured from the nearest item, so that a small sigma cannot underflow everywhere.
    with np.errstate(over="ignore"):
        return _checks.shares(np.exp((distances.min() ** 2 - distances**2) / sigma / sigma / 2))
