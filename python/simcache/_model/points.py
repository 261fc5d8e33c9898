"""Solves a model with identical vectors as one point, and gives the results back to the items.

A cached copy serves every request for the others, so at most one of them is ever cached, and
together they behave as one item with their total demand. The copy that is cached is the one whose
request missed, so each has the point's occupancy in proportion to its demand.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from simcache import _checks
from simcache._catalog import Points
from simcache._checks import Floats


class MergedDemand:
    """The demand for points.

    Attributes:
        popularity: Each point's share of the requests.
        fresh: The points that are never requested twice: those with no demand but a fresh item's.
    """

    def __init__(self, points: Points, popularity: Floats, fresh: NDArray[np.bool_] | None) -> None:
        self._of_item, self._rates = points.of_item, _checks.shares(popularity)
        self._is_fresh = np.zeros(len(popularity), bool) if fresh is None else fresh
        self.popularity = points.total(self._rates)
        repeats = np.where(self._is_fresh, self._rates > 0, 2.0)
        self.fresh = points.total(repeats) <= 1

    def spread(self, fields: dict[str, Any]) -> dict[str, Any]:
        """The fields of a prediction for the points, as one for the items."""
        total, hit, cached, is_fresh_point = (
            values[self._of_item]
            for values in (
                self.popularity,
                fields["hit_probability"],
                fields["occupancy"],
                self.fresh,
            )
        )
        occupancy = cached * np.divide(self._rates, total, np.zeros(len(total)), where=total > 0)
        # A fresh request finds its own item absent, but may find a copy. The model has given the
        # chance of a miss if a fresh point is absent, and at any time for the other points.
        absent = np.where(self._is_fresh, 1 - occupancy, 1.0)
        assumed_absent = np.where(is_fresh_point, 1 - cached, 1.0)
        scale = np.divide(assumed_absent, absent, np.ones(len(total)), where=absent > 0)
        hit_probability = np.where(scale == 1, hit, np.maximum(1 - (1 - hit) * scale, 0))

        change = float(np.sum(self._rates * (hit_probability - hit)))
        return fields | {
            "hit_probability": hit_probability,
            "occupancy": occupancy,
            "hit_ratio": max(fields["hit_ratio"] + change, 0.0),
            "history": np.maximum(fields["history"] + change, 0),
        }
