"""The convergence analysis of the RND-TTL model.

Section 5 of Y. Ben Mazziane, S. Alouf, G. Neglia and D. S. Menasche, "TTL model for an LRU-based
similarity caching policy", 2024. The published algorithm iterates the map
`damping * o + (1 - damping) * G(o)` on occupancies o, and is sure to converge if a norm of that
map's Jacobian is under 1 everywhere. No array here has the square of the catalog's size.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.sparse.linalg import LinearOperator, eigsh

from simcache import _checks, _native
from simcache._catalog import Catalog
from simcache._checks import Floats
from simcache._model.similarity import build_problem, checked_damping, mean_capacity
from simcache._policy.general import Cache, as_cache
from simcache._policy.similarity import RndLRU, SimLRU
from simcache._work import Progress, reporting, running, work
from simcache._workload.demand import Demand

__all__ = ["NoCoverage", "Norms", "damping_interval", "jacobian", "jacobian_norms", "no_coverage"]


class Norms(NamedTuple):
    """The operator norms of a matrix: largest column sum, singular value and row sum."""

    one: float
    two: float
    infinity: float


@dataclass(frozen=True)
class NoCoverage:
    """Whether every full cache leaves some uncached item without a cached neighbour.

    Attributes:
        holds: True or False if that was proved, and None if it could not be decided.
        at_least: Some `capacity` items have this many neighbours between them.
        at_most: No `capacity` items have more than this many.
        limit: The condition is that none have this many: the items less the capacity.
    """

    holds: bool | None
    at_least: int
    at_most: int
    limit: int


def jacobian(
    policy: SimLRU | RndLRU | Cache,
    demand: object,
    catalog: Catalog,
    occupancy: ArrayLike | None = None,
    damping: float = 0.0,
    *,
    threads: int | None = None,
    progress: Progress = None,
) -> LinearOperator:
    """The Jacobian of the damped map (Proposition 7), with its transpose.

    It is taken at `occupancy`, or by default at the model's solution. A product costs one pass
    over the neighbour lists.
    """
    with running("Differentiating", threads, progress) as task:
        engine = _engine(policy, demand, catalog, occupancy, damping, task)
    return _operator(engine, len(catalog))


def jacobian_norms(
    policy: SimLRU | RndLRU | Cache,
    demand: object,
    catalog: Catalog,
    occupancy: ArrayLike | None = None,
    damping: float = 0.0,
    *,
    threads: int | None = None,
    progress: Progress = None,
) -> Norms:
    """The norms of `jacobian`. The 2-norm is good to about eight digits; the others are exact."""
    with running("Differentiating", threads, progress) as task:
        engine = _engine(policy, demand, catalog, occupancy, damping, task)
        one, infinity = engine.norms(task)
    matrix = _operator(engine, len(catalog))
    return Norms(one, _spectral_radius(matrix.T @ matrix) ** 0.5, infinity)


def damping_interval(
    policy: SimLRU | RndLRU | Cache,
    demand: object,
    catalog: Catalog,
    samples: int = 5,
    seed: int = 0,
    *,
    threads: int | None = None,
    progress: Progress = None,
) -> tuple[float, float] | None:
    """The open interval of dampings for which Proposition 8 puts the 2-norm under 1.

    The interval holds at each of `samples` random occupancies that fill the cache, which is
    evidence and no proof. None means that the proposition's condition fails at one of them; the
    algorithm may converge all the same.
    """
    samples = _checks.integer("samples", samples, 1)
    generator = np.random.default_rng(_checks.seed(seed))
    task, least = work(threads), 0.0
    problem, capacity = _problem(policy, demand, catalog, task), mean_capacity(policy)
    if not 0 < capacity < len(catalog):
        raise ValueError(f"capacity must be from 1 to {len(catalog) - 1}, got {policy.capacity}")
    with reporting("Sampling", progress) as report:
        for done in range(1, samples + 1):
            occupancy = _fill(generator.exponential(size=len(catalog)), capacity)
            matrix = _operator(problem.jacobian(capacity, occupancy, 0.0, task), len(catalog))
            gamma, eta = _spectral_radius(matrix.T @ matrix), _spectral_radius(matrix + matrix.T)
            if eta >= min(2, gamma + 1):
                return None
            least = max(least, (gamma - 1) / (gamma + 1 - eta))
            if report is not None:
                report(done, samples)
    return least, 1.0


def no_coverage(
    policy: SimLRU | RndLRU | Cache,
    catalog: Catalog,
    *,
    threads: int | None = None,
    progress: Progress = None,
) -> NoCoverage:
    """Checks condition (36), under which the map is defined at every occupancy.

    The question is NP-hard, so the answer may be that it could not be decided.
    """
    items = len(_checks.instance("catalog", catalog, Catalog))
    with running("Covering", threads, progress) as task:
        problem = _problem(policy, np.ones(items), catalog, task)
        capacity = policy.capacity or 0
        at_least, at_most = problem.coverage_bounds(capacity, task)
    limit = items - capacity
    holds = True if at_most < limit else False if at_least >= limit else None
    return NoCoverage(holds, at_least, at_most, limit)


def _problem(
    policy: SimLRU | RndLRU | Cache, demand: object, catalog: Catalog, task: _native.Work
) -> _native.models.Problem:
    if (
        (cache := as_cache(policy)) is None
        or cache.radius is None
        or not cache._is_lru
        or cache._rule
    ):
        raise _checks.wrong_type("policy", "a SimLRU or a RndLRU", policy)
    return build_problem(policy, Demand.read(demand, catalog), catalog, task)


def _engine(
    policy: SimLRU | RndLRU | Cache,
    demand: object,
    catalog: Catalog,
    occupancy: ArrayLike | None,
    damping: float,
    task: _native.Work,
) -> _native.models.Jacobian:
    damping = checked_damping(damping)
    problem, capacity = _problem(policy, demand, catalog, task), mean_capacity(policy)
    if occupancy is None:
        occupancy = problem.solve("rnd-ttl", capacity, None, 0.5, task)["occupancy"]
    point = _checks.contiguous(_checks.numeric("occupancy", occupancy, 1), np.float64)
    return problem.jacobian(capacity, point, damping, task)


def _operator(engine: _native.models.Jacobian, items: int) -> LinearOperator:
    task = work(1)

    def product(vector: Any, transposed: bool = False) -> Any:
        if np.iscomplexobj(vector):
            return product(vector.real, transposed) + 1j * product(vector.imag, transposed)
        return engine.apply(_checks.contiguous(np.ravel(vector), np.float64), transposed, task)

    return LinearOperator(
        (items, items), matvec=product, rmatvec=lambda x: product(x, True), dtype=np.float64
    )


def _spectral_radius(symmetric: LinearOperator) -> float:
    items = symmetric.shape[0]
    if items <= 32:  # Too small for Lanczos iteration.
        return float(np.abs(np.linalg.eigvalsh(symmetric @ np.eye(items))).max())
    start = np.random.default_rng(0).normal(size=items)
    if not (symmetric @ start).any():
        return 0.0
    return float(abs(eigsh(symmetric, 1, v0=start, tol=1e-9, return_eigenvectors=False)[0]))


def _fill(weights: Floats, capacity: float) -> Floats:
    """Occupancies in proportion to `weights`, but at most 1, that sum to `capacity`."""
    scale = brentq(lambda x: np.minimum(x * weights, 1).sum() - capacity, 0, 1 / weights.min())
    occupancy: Floats = np.minimum(scale * weights, 1)
    return occupancy
