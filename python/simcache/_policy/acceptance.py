"""The chance that a nearby item is accepted as an answer, which the papers call q."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from simcache import _checks, _native
from simcache._checks import Floats
from simcache._values import public

Acceptance: TypeAlias = Callable[[Floats], ArrayLike]
"""The papers' q: maps an array of distances to the probabilities of accepting items that far."""


@public
@dataclass(frozen=True)
class PowerLaw:
    """Accepts an item at distance d with probability min(1, d ** -exponent)."""

    exponent: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "exponent", _checks.real("exponent", self.exponent, finite=True))

    def __call__(self, distances: ArrayLike) -> Floats:
        """The probability for each distance."""
        chances: Floats = np.maximum(distances, 1.0, dtype=np.float64) ** -self.exponent
        return chances


def engine_q(q: Acceptance | None) -> _native._Q:
    """An acceptance function as the engine takes it."""
    if q is None:
        return None
    if type(q) is PowerLaw:
        return q.exponent

    def chances(distances: Floats) -> Floats:
        values = _checks.numeric("q's result", q(distances), 0, 1).astype(np.float64)
        return np.full(distances.shape, values) if values.ndim == 0 else values

    return chances


def check_q(name: str, q: object) -> None:
    """Refuses what is neither None nor a function."""
    if q is not None and not callable(q):
        raise _checks.wrong_type(name, "a function of distance, such as PowerLaw(2)", q)
