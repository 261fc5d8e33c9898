"""Markovian arrival processes: demand that is bursty and correlated in time."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simcache import _checks, _native
from simcache._checks import Floats
from simcache._native import lists as engine
from simcache._values import public, read_only, same
from simcache._work import work
from simcache._workload.trace import Trace

MAX_Z = 1e9


@public
class MarkovArrivals:
    """Each item is requested by its own Markovian arrival process, `popularity[k]` * (D0, D1).

    Args:
        popularity: The factor by which each item's process is sped up. It is not normalised, so it
            sets the unit of time; hit ratios do not depend on its scale.
        d0: The rates of the changes of phase that make no request, with the negated rate of leaving
            each phase on the diagonal. Its shape is (phases, phases), or (items, phases, phases).
        d1: The rates of the changes of phase that make a request, in the same shape.
    """

    def __init__(self, popularity: ArrayLike, d0: ArrayLike, d1: ArrayLike) -> None:
        self._popularity = _kept(_checks.weights("popularity", popularity, 1))
        self._d0, self._d1 = _kept(_square("d0", d0)), _kept(_square("d1", d1))
        shape = self._d0.shape
        if self._d1.shape != shape:
            raise ValueError(f"d0 and d1 must have one shape, got {shape} and {self._d1.shape}")
        if shape[:-2] not in ((), (len(self),)):
            raise ValueError(f"d0 and d1 are for {shape[0]} items, but popularity has {len(self)}")
        stacks = (matrices.reshape(-1, *shape[-2:]) for matrices in (self._d0, self._d1))
        self._engine = engine.Arrivals(self._popularity, next(stacks), next(stacks), work())

    @classmethod
    def phase_type(cls, popularity: ArrayLike, initial: ArrayLike, d0: ArrayLike) -> MarkovArrivals:
        """Renewal processes whose times between requests have a phase-type distribution.

        Args:
            initial: The probability of starting in each phase: (phases,), or (items, phases).
            d0: The distribution's subgenerator: (phases, phases), or (items, phases, phases).
        """
        start, hidden = _checks.weights("initial", initial, 1, 2), _square("d0", d0)
        items = {*start.shape[:-1], *hidden.shape[:-2]}
        if start.shape[-1] != hidden.shape[-1] or len(items) > 1:
            raise ValueError(f"initial, of shape {start.shape}, does not fit d0, of {hidden.shape}")
        totals = start.sum(axis=-1, keepdims=True)
        if (wrong := np.abs(totals - 1) > 1e-6).any():
            raise ValueError(f"initial must sum to 1, got {totals[wrong][0]}")

        # Sums of non-finite entries are left for the constructor to refuse, by the entry's name.
        with np.errstate(invalid="ignore", over="ignore"):
            exits = np.nan_to_num(-hidden.sum(axis=-1), posinf=0, neginf=0)
        rounding = 1e-12 * np.abs(hidden).max(axis=-1)
        if (wrong := exits < -1e6 * rounding).any():
            raise ValueError(f"every row of d0 must sum to zero or less, got {-exits[wrong][0]}")
        d1 = np.where(exits > rounding, exits, 0)[..., :, None] * (start / totals)[..., None, :]
        return cls(popularity, np.broadcast_to(hidden, d1.shape), d1)

    @classmethod
    def hyperexponential(cls, popularity: ArrayLike, z: float = 2, q: float = 1) -> MarkovArrivals:
        """The bursty family of Gast and Van Houdt (2016), in which item k has rate `popularity[k]`.

        Args:
            z: The time to the next request is exponential, at `z` or 1 / `z` times the item's rate.
                1 gives Poisson arrivals, and larger values burstier ones.
            q: The chance that a request draws the phase anew. 1 gives a renewal process, and
                smaller values correlate consecutive times without changing their distribution.
        """
        z = _checks.real("z", z, 1 / MAX_Z, MAX_Z)
        q = _checks.real("q", q, -math.inf)
        if not 0 < q <= 1:
            raise ValueError(f"q must be above 0 and at most 1, got {q}")
        rates = np.array([z, 1 / z])
        redrawn = np.outer(rates, [z, 1]) / (z + 1)
        return cls(popularity, np.diag(-rates), q * redrawn + (1 - q) * np.diag(rates))

    @property
    def popularity(self) -> Floats:
        """The factor of each item's process, as given."""
        return self._popularity

    @property
    def d0(self) -> Floats:
        """D0, as given."""
        return self._d0

    @property
    def d1(self) -> Floats:
        """D1, as given."""
        return self._d1

    @property
    def rates(self) -> Floats:
        """The mean number of requests for each item per unit of time."""
        return self._engine.rates()

    @property
    def scv(self) -> float | Floats:
        """The squared coefficient of variation of the time between two requests for an item.

        It is 1 for Poisson arrivals, and an array if the matrices are given per item.
        """
        return self._shaped(self._engine.burstiness(work())[0])

    @property
    def lag1_correlation(self) -> float | Floats:
        """The correlation of two consecutive times between requests for an item.

        It is 0 for a renewal process, and an array if the matrices are given per item.
        """
        return self._shaped(self._engine.burstiness(work())[1])

    def _shaped(self, values: Floats) -> float | Floats:
        return values if self._d0.ndim == 3 else float(values[0])

    def _draw(self, requests: int, seed: int, task: _native.Work) -> Trace:
        keys, times = np.empty(requests, np.int64), np.empty(requests)
        self._engine.generate(seed, keys.view(np.uint64), times, task)
        return Trace(keys, times)._as_rows()

    def _arguments(self) -> tuple[Floats, ...]:
        return self._popularity, self._d0, self._d1

    def __len__(self) -> int:
        return len(self._popularity)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, MarkovArrivals):
            return NotImplemented
        return same(self._arguments(), other._arguments())

    def __repr__(self) -> str:
        detail = "matrices per item"
        if self._d0.ndim == 2:
            detail = f"SCV {self.scv:.4g}, lag-1 correlation {self.lag1_correlation:z.3f}"
        return f"<MarkovArrivals: {len(self)} items, {self._d0.shape[-1]} phases, {detail}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return MarkovArrivals, self._arguments()


def _square(name: str, value: ArrayLike) -> Floats:
    matrices = _checks.numeric(name, value, 2, 3)
    if not matrices.shape[-2] == matrices.shape[-1] > 0:
        raise ValueError(f"{name} must be square and not empty, got shape {matrices.shape}")
    return matrices.astype(np.float64, copy=False)


def _kept(array: Floats) -> Floats:
    """A read-only copy, so that it stays equal to the one that the engine has made."""
    return read_only(np.array(array, order="C"))
