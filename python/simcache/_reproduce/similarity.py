"""The experiments on SIM-LRU and RND-LRU, which the papers of 2022 and 2024 share."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

import simcache as sc
from simcache import diagnostics
from simcache._checks import Floats
from simcache._reproduce.figure import Setting, given
from simcache._reproduce.tables import Table, grid_points, mean_and_margin, stack, tabulate

SIDE = 100
STREAM = 200_000
DAMPING = 0.5
AMAZON_RADIUS = 300
STEPS = (*range(11), 19, 20, 29, 30, 49, 50, 69, 70)
"""The iterations whose characteristic time is shown, each at the price of a run of its own. They
come in pairs, so that an oscillation shows."""


@dataclass(frozen=True)
class Case:
    """A workload and a radius, with the paper's number of iterations for them.

    Attributes:
        q: RND-LRU's chance of accepting a neighbour; None where that policy is SIM-LRU.
    """

    name: str
    catalog: sc.Catalog
    popularity: Floats
    radius: float
    iterations: int
    q: sc.PowerLaw | Callable[[Floats], Floats] | None

    def capacity(self, percent: int) -> int:
        """A share of the catalog, so that the papers' capacities carry over to any other."""
        return max(len(self.catalog) * percent // 100, 1)

    def capacities(self, setting: Setting) -> list[int]:
        """Those along the x axis."""
        percents: Sequence[int] = setting.size((1, 2, 3, 5, 7, 10), (1, 5))
        return sorted({self.capacity(percent) for percent in percents})

    def published(
        self, policy: sc.Policy, setting: Setting, iterations: int | None = None
    ) -> sc.Prediction:
        """The papers' fixed-point algorithm."""
        steps = self.iterations if iterations is None else iterations
        return sc.predict(
            policy, self.popularity, self.catalog, "rnd-ttl", steps, DAMPING, **setting.work
        )

    def predict(self, policy: sc.Policy, setting: Setting, model: str) -> sc.Prediction:
        """Any other model, run to its tolerance."""
        return sc.predict(policy, self.popularity, self.catalog, model, **setting.work)


Cases = Callable[[Setting], list[Case]]


def hotspot_cases(setting: Setting) -> list[Case]:
    """The two workloads of the papers' main text."""
    grid = sc.Catalog.grid(SIDE)
    return [
        Case("alpha 2.5, radius 1", grid, sc.hotspots(grid, 2.5), 1, 25, None),
        Case("alpha 1.4, radius 2", grid, sc.hotspots(grid, 1.4), 2, 15, sc.PowerLaw(2)),
    ]


def zipf_cases(setting: Setting) -> list[Case]:
    """Those of Appendix L, which does not say where each rank lies: here, in the order of items."""
    grid, popularity = sc.Catalog.grid(SIDE), sc.zipf(SIDE**2, 1)
    return [
        Case(f"Zipf 1, radius {radius}", grid, popularity, radius, iterations, q)
        for radius, iterations, q in [
            (1, 25, None),
            (1.5, 20, sc.PowerLaw(2)),
            (2, 15, sc.PowerLaw(2)),
        ]
    ]


def own_cases(setting: Setting) -> list[Case]:
    """The user's data, treated as the papers treat the Amazon trace."""
    catalog, radius = given(setting.catalog), given(setting.radius)

    def q(distances: Floats) -> Floats:
        # The published distance ** -0.2, in units that make the radius what it is there.
        return np.maximum(distances * (AMAZON_RADIUS / radius), 1) ** -0.2

    popularity = given(setting.requests).popularity(catalog)
    return [Case(f"your data, radius {radius:g}", catalog, popularity, radius, 40, q)]


def hotspot_popularity(setting: Setting) -> Table:
    """Each item's share of the requests."""
    grid = sc.Catalog.grid(SIDE)
    return stack(
        tabulate(case=f"alpha {alpha}", **grid_points(SIDE), popularity=sc.hotspots(grid, alpha))
        for alpha in (1.4, 2.5)
    )


def zipf_popularity(setting: Setting) -> Table:
    """Each item's share of the requests in Appendix L."""
    return tabulate(
        case="Zipf 1", **grid_points(SIDE), popularity=zipf_cases(setting)[0].popularity
    )


def over(cases: Cases, experiment: Callable[[Case, Setting], Table]) -> Callable[[Setting], Table]:
    """An experiment on each of some cases, in one table."""
    return lambda setting: stack(experiment(case, setting) for case in cases(setting))


def hit_ratios(case: Case, setting: Setting) -> Table:
    """Replay beside every estimate.

    `replay` is the papers' measure, the mean of short streams. The models describe the long run,
    which `steady_replay` measures after a warm-up.
    """
    capacities = case.capacities(setting)
    sim_lru = [sc.SimLRU(capacity, case.radius) for capacity in capacities]
    policies: list[sc.Policy] = [*sim_lru]
    if case.q is not None:
        policies += [sc.RndLRU(capacity, case.radius, case.q) for capacity in capacities]
    kinds = ["SIM-LRU", "RND-LRU"][: len(policies) // len(capacities)]

    def replay(requests: int, seed: int, warmup: int = 0) -> list[float]:
        trace = sc.generate(case.popularity, warmup + requests, seed, **setting.work)
        runs = sc.sweep(policies, trace, case.catalog, warmup, [seed], **setting.work)
        return [run.hit_ratio for run in runs]

    streams = setting.size(50, 2)
    case.catalog.neighbors(case.radius, **setting.work)  # Kept, and shared by all that follows.
    mean, margin = mean_and_margin([replay(STREAM, seed) for seed in range(streams)])
    warmup = setting.size(1_000_000, STREAM)
    covers = [sc.max_coverage(p, case.popularity, case.catalog, **setting.work) for p in sim_lru]
    lru = [case.predict(sc.LRU(capacity), setting, "che") for capacity in capacities]
    aggregated = [case.predict(policy, setting, "lru-agg") for policy in sim_lru]
    return tabulate(
        case=case.name,
        policy=np.repeat(kinds, len(capacities)),
        capacity=np.tile(capacities, len(kinds)),
        replay=mean,
        replay_margin=margin,
        steady_replay=replay(2 * warmup, streams, warmup),
        rnd_ttl=[case.published(policy, setting).hit_ratio for policy in policies],
        exclusion=[case.predict(policy, setting, "exclusion").hit_ratio for policy in policies],
        lru=[guess.hit_ratio for guess in lru] * len(kinds),
        lru_agg=[guess.hit_ratio for guess in aggregated] * len(kinds),
        greedy=[cover.hit_ratio for cover in covers] * len(kinds),
    )


def occupancies(setting: Setting) -> Table:
    """Each item's occupancy in one stream, in the mean of all, and by the two models."""
    case = hotspot_cases(setting)[0]
    policy = sc.SimLRU(500, case.radius)
    streams = []
    for seed in range(setting.size(50, 2)):
        trace = sc.generate(case.popularity, STREAM, seed, **setting.work)
        run = sc.simulate(policy, trace, case.catalog, record=True, **setting.work)
        streams.append(given(run.occupancy))
    return tabulate(
        **grid_points(SIDE),
        one_stream=streams[0],
        all_streams=np.mean(streams, axis=0),
        rnd_ttl=case.published(policy, setting).occupancy,
        exclusion=case.predict(policy, setting, "exclusion").occupancy,
    )


def convergence(case: Case, setting: Setting) -> Table:
    """The published algorithm's estimates for SIM-LRU, by iteration."""
    policy = sc.SimLRU(case.capacity(5), case.radius)
    steps: Sequence[int] = setting.size(STEPS, (0, 1, 5, 25))
    guesses = [case.published(policy, setting, count) for count in steps]
    times = np.full(steps[-1] + 1, np.nan)
    times[list(steps)] = np.array([guess.characteristic_time for guess in guesses])
    return tabulate(
        case=f"{case.name}, capacity {policy.capacity}",
        iteration=np.arange(len(times)),
        characteristic_time=times,
        hit_ratio=[guesses[0].hit_ratio, *guesses[-1].history],
    )


def jacobian_norms(case: Case, setting: Setting) -> Table:
    """The norms of the damped map's Jacobian for SIM-LRU, at the algorithm's starting point."""
    capacities = case.capacities(setting)
    one, two, infinity = np.transpose(
        [
            diagnostics.jacobian_norms(
                sc.SimLRU(capacity, case.radius),
                case.popularity,
                case.catalog,
                case.predict(sc.LRU(capacity), setting, "che").occupancy,
                DAMPING,
                **setting.work,
            )
            for capacity in capacities
        ]
    )
    return tabulate(
        case=case.name, capacity=capacities, norm_1=one, norm_2=two, norm_infinity=infinity
    )


def iteration_times(setting: Setting) -> Table:
    """The time of an iteration on this machine, with its share of finding the neighbours."""
    rows = []
    for case, published in zip(zipf_cases(setting), (0.7, 2.5, 5.2), strict=True):
        start = time.perf_counter()
        case.published(sc.SimLRU(100, case.radius), setting)
        seconds = time.perf_counter() - start
        lists = case.catalog.neighbors(case.radius, **setting.work)
        rows.append(
            tabulate(
                radius=float(case.radius),
                neighbors=np.diff(lists.indptr).max(),
                iterations=case.iterations,
                seconds=seconds / case.iterations,
                published_seconds=published,
            )
        )
    return stack(rows)
