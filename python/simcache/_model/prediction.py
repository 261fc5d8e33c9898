"""The result of a model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from simcache._checks import Floats
from simcache._policy.base import Policy
from simcache._values import Result, public


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Prediction(Result):
    """What a model expects of a cache in the long run. A field that does not apply is None.

    Attributes:
        hit_probability: For each item, the chance that a request for it hits.
        occupancy: For each item, the share of time for which it is cached.
        characteristic_time: How long an item stays without serving a request, in requests or in
            the time of `MarkovArrivals`; one per list for a policy with several. It is infinite if
            nothing is ever evicted.
        converged: Whether `residual` is within the model's tolerance.
        residual: How far the result is from solving the model's equations; see docs/models.md.
        history: The hit ratio after each iteration.
        list_probabilities: In LRU(m), the share of requests that find their item in each list;
            index 0 is "in none".
    """

    policy: Policy
    model: str
    hit_ratio: float
    hit_probability: Floats
    occupancy: Floats
    characteristic_time: float | Floats | None
    converged: bool
    iterations: int
    residual: float
    history: Floats
    list_probabilities: Floats | None = None

    def _row(self) -> dict[str, Any]:
        row = self.policy._row() | self._scalars()
        for name in ("characteristic_time", "list_probabilities"):
            if (value := getattr(self, name)) is not None:
                row[name] = value
        return row
