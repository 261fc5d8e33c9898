"""N. Gast and B. Van Houdt, "Asymptotically exact TTL-approximations of the cache replacement
algorithms LRU(m) and h-LRU", ITC 28, 2016.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import brentq

import simcache as sc
from simcache._checks import Floats
from simcache._reproduce.drawing import facets, legend, marks, panels, printed
from simcache._reproduce.figure import Figure, Setting, given
from simcache._reproduce.tables import Table, groups, mean_and_margin, ratio, stack, tabulate

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

ITEMS, ALPHA = 1000, 0.8
CAPACITIES = (10, 20, 50, 100, 150, 200, 250, 300, 350, 400)

POLICIES: dict[str, Callable[[int], sc.Policy]] = {
    "LRU": sc.LRU,
    "LRU(m/2, m/2)": lambda m: sc.LRUm([m // 2] * 2),
    "LRU(m, m)": lambda m: sc.LRUm([m] * 2, virtual=1),
    "LRU(m, m/2, m/2)": lambda m: sc.LRUm([m, m // 2, m // 2], virtual=1),
    "LRU(m, m, m, m, m)": lambda m: sc.LRUm([m] * 5, virtual=4),
    "2-LRU": partial(sc.HLRU, lists=2),
    "3-LRU": partial(sc.HLRU, lists=3),
    "5-LRU": partial(sc.HLRU, lists=5),
}
"""By the paper's names. Each holds the data of m items; m is even."""

PUBLISHED = {
    (100, 1.0, 2): [
        (0.26898, 0.19304, 0.53798, 0.53619, 0.54292),
        (0.27021, 0.19340, 0.53639, 0.53449, 0.54150),
    ],
    (100, 1.0, 10): [
        (0.03712, 0.05889, 0.90399, 0.88249, 0.83718),
        (0.03723, 0.06106, 0.90171, 0.87936, 0.83449),
    ],
    (1000, 1.0, 2): [
        (0.22580, 0.16262, 0.61158, 0.61028, 0.61605),
        (0.22599, 0.16256, 0.61145, 0.61016, 0.61587),
    ],
    (1000, 1.0, 10): [
        (0.03112, 0.04963, 0.91925, 0.90103, 0.86300),
        (0.03108, 0.04969, 0.91923, 0.90071, 0.86262),
    ],
    (1000, 0.1, 2): [
        (0.21609, 0.14510, 0.63881, 0.64744, 0.65841),
        (0.21603, 0.14526, 0.63870, 0.64807, 0.65899),
    ],
    (1000, 0.1, 10): [
        (0.03006, 0.02044, 0.94950, 0.94935, 0.94646),
        (0.02984, 0.02032, 0.94985, 0.94924, 0.94632),
    ],
}
"""For (items, q, z), the model and the simulation: the columns of Table II, then of Table III."""


def _arrivals(z: float, q: float, items: int = ITEMS) -> sc.MarkovArrivals:
    return sc.MarkovArrivals.hyperexponential(sc.zipf(items, ALPHA), z, q)


def _replay(
    policies: Sequence[sc.Policy],
    demand: Floats | sc.MarkovArrivals,
    requests: int,
    setting: Setting,
    seed: int = 0,
) -> sc.Sweep:
    warmup = requests // 4
    trace = sc.generate(demand, warmup + requests, seed, **setting.work)
    return sc.sweep(policies, trace, warmup=warmup, **setting.work)


def independent_lists(popularity: Floats, capacity: int, lists: int) -> float:
    """The hit ratio of h-LRU if its lists were independent: the approximation the paper improves.

    An item is in a list if it was requested within the list's time, and was then in that list or
    in the one before: o = recent * (o + before * (1 - o)).
    """

    def occupancy(log_time: float, before: Floats) -> Floats:
        stale: Floats = np.exp(-popularity * np.exp(log_time))
        entering: Floats = (1 - stale) * before
        return entering / (stale + entering)

    def excess(log_time: float, before: Floats) -> float:
        return float(occupancy(log_time, before).sum()) - capacity

    held = np.ones_like(popularity)
    for _ in range(lists):
        held = occupancy(brentq(excess, 0, np.log(700 / popularity.min()), args=(held,)), held)
    return float(popularity @ held)


def independent_accuracy(setting: Setting) -> Table:
    """Both approximations of h-LRU beside replay, for independent requests."""
    parts, lists = [], (2, 3, 5, 10)
    for items, capacity in [(1000, 10), (1000, 100), (10_000, 100), (10_000, 1000)]:
        popularity, policies = sc.zipf(items, ALPHA), [sc.HLRU(capacity, h) for h in lists]
        runs = _replay(policies, popularity, setting.size(4_000_000, 100_000), setting)
        parts.append(
            tabulate(
                items=items,
                capacity=capacity,
                lists=lists,
                replay=[run.hit_ratio for run in runs],
                model=[sc.predict(p, popularity, **setting.work).hit_ratio for p in policies],
                independent_lists=[independent_lists(popularity, capacity, h) for h in lists],
            )
        )
    return stack(parts)


def approximations(cases: Mapping[str, tuple[float, int]], setting: Setting) -> Table:
    """The two approximations of h-LRU against capacity, for each (alpha, lists)."""
    capacities = np.geomspace(10, 900, setting.size(25, 4)).round().astype(int).tolist()
    parts = []
    for case, (alpha, lists) in cases.items():
        popularity = sc.zipf(ITEMS, alpha)
        for m in capacities:
            model = sc.predict(sc.HLRU(m, lists), popularity, **setting.work).hit_ratio
            other = independent_lists(popularity, m, lists)
            parts.append(
                tabulate(
                    case=case, capacity=m, model=model, independent_lists=other, ratio=model / other
                )
            )
    return stack(parts)


def _markovian_accuracy(setting: Setting) -> list[Table]:
    """Tables II and III, which replay the same traces."""
    runs, requests = setting.size((5, 2_000_000), (2, 50_000))
    second, third = [], []
    for (items, q, z), published in PUBLISHED.items():
        arrivals, m = _arrivals(z, q, items), items // 5
        policies = [sc.LRUm([m, m]), sc.HLRU(m, 2), sc.HLRU(m, 3)]
        split, *chained = (sc.predict(policy, arrivals, **setting.work) for policy in policies)
        samples = []
        for seed in range(runs):
            first, *others = _replay(policies, arrivals, requests, setting, seed)
            samples.append([*given(first.list_hits) / requests, *(run.hit_ratio for run in others)])
        replay, margin = mean_and_margin(samples)
        values = tabulate(
            model=[*given(split.list_probabilities), *(guess.hit_ratio for guess in chained)],
            published_model=published[0],
            replay=replay,
            replay_margin=margin,
            published_replay=published[1],
        )
        case = {"items": items, "q": q, "z": z}
        second.append(tabulate(**case, list=(0, 1, 2), **{k: v[:3] for k, v in values.items()}))
        third.append(tabulate(**case, lists=(2, 3), **{k: v[3:] for k, v in values.items()}))
    return [stack(second), stack(third)]


def _compare(
    names: Sequence[str], capacities: Sequence[int], arrivals: sc.MarkovArrivals, setting: Setting
) -> Table:
    policies = [POLICIES[name](m) for name in names for m in capacities]
    runs = _replay(policies, arrivals, setting.size(1_000_000, 100_000), setting)
    return tabulate(
        policy=np.repeat(names, len(capacities)),
        capacity=np.tile(capacities, len(names)),
        model=[sc.predict(policy, arrivals, **setting.work).hit_ratio for policy in policies],
        replay=[run.hit_ratio for run in runs],
    )


def by_capacity(cases: Mapping[str, tuple[float, float]], setting: Setting) -> Table:
    """Three policies under the arrivals of each (z, q)."""
    capacities: Sequence[int] = setting.size(CAPACITIES, (50, 200))
    names = ("LRU", "LRU(m, m)", "2-LRU")
    return stack(
        tabulate(case=case, **_compare(names, capacities, _arrivals(z, q), setting))
        for case, (z, q) in cases.items()
    )


def by_correlation(setting: Setting) -> Table:
    """Four policies as consecutive inter-request times grow alike."""
    redraws: Sequence[float] = setting.size((1, 0.8, 0.6, 0.4, 0.3, 0.2, 0.1, 0.05), (1, 0.1))
    names, parts = ("LRU", "LRU(m, m)", "2-LRU", "LRU(m/2, m/2)"), []
    for q in redraws:
        arrivals = _arrivals(10, q)
        compared = _compare(names, [100], arrivals, setting)
        parts.append(tabulate(q=float(q), correlation=arrivals.lag1_correlation, **compared))
    return stack(parts)


def on_trace(baseline: str, names: Sequence[str], setting: Setting) -> Table:
    """The hit ratios of policies on the user's trace, relative to that of `baseline`."""
    trace = given(setting.requests)
    largest = max(int(np.count_nonzero(trace.popularity())) // 4, 20)
    halves = np.geomspace(max(largest / 1000, 10), largest, setting.size(12, 3)) // 2
    capacities = (2 * np.unique(halves).astype(int)).tolist()
    policies = [POLICIES[name](m) for name in (baseline, *names) for m in capacities]
    runs = sc.sweep(policies, trace, **setting.work)
    base, *others = np.reshape([run.hit_ratio for run in runs], (-1, len(capacities)))
    return stack(
        tabulate(
            policy=name,
            capacity=capacities,
            hit_ratio=hit_ratios,
            baseline=baseline,
            baseline_hit_ratio=base,
            ratio=ratio(hit_ratios, base),
        )
        for name, hit_ratios in zip(names, others, strict=True)
    )


def _draw_approximations(canvas: Canvas, table: Table) -> None:
    ax = panels(canvas, 1).item()
    for case, rows in groups(table, "case"):
        ax.plot(rows["capacity"], rows["ratio"], label=case)
    ax.set(xscale="log", xlabel="capacity", ylabel="TTL model / independent lists")
    legend(canvas, 5)


def _draw_comparison(x: str, label: str, canvas: Canvas, table: Table) -> None:
    cases = (
        facets(canvas, table, "case") if "case" in table else [(panels(canvas, 1).item(), table)]
    )
    for ax, of_case in cases:
        for index, (policy, rows) in enumerate(groups(of_case, "policy")):
            ax.plot(rows[x], rows["model"], f"C{index}", label=f"{policy}, model")
            ax.plot(rows[x], rows["replay"], label=f"{policy}, replay", **marks(index))
        ax.set(xlabel=label, ylabel="hit ratio")
    legend(canvas, len(set(table["policy"])))


def _draw_on_trace(canvas: Canvas, table: Table) -> None:
    ax = panels(canvas, 1).item()
    for index, (policy, rows) in enumerate(groups(table, "policy")):
        ax.plot(rows["capacity"], rows["ratio"], label=policy, **marks(index, "-"))
    ax.axhline(1, color="black", linewidth=0.8)
    # Given limits, for a trace without hits leaves no point to take them from.
    ax.set(xlim=(table["capacity"].min() / 1.2, table["capacity"].max() * 1.2))
    ax.set(xscale="log", xlabel="capacity m", ylabel=f"hit ratio / that of {table['baseline'][0]}")
    legend(canvas)


_draw_by_capacity = partial(_draw_comparison, "capacity", "capacity m")

FIGURES = {
    "table1": Figure("Two models of h-LRU, independent requests", independent_accuracy, printed),
    "table2": Figure(
        "Share of requests found in each list of LRU(m, m)",
        lambda setting: setting.once(_markovian_accuracy)[0],
        printed,
    ),
    "table3": Figure(
        "Hit ratio of h-LRU under Markovian arrivals",
        lambda setting: setting.once(_markovian_accuracy)[1],
        printed,
    ),
    "fig1": Figure(
        "Ratio of two models of h-LRU, alpha 0.8",
        partial(approximations, {f"{h} lists": (ALPHA, h) for h in (2, 3, 5, 10)}),
        _draw_approximations,
    ),
    "fig2": Figure(
        "Hit ratio against capacity, renewal arrivals",
        partial(by_capacity, {"independent requests": (1, 1), "z 10": (10, 1)}),
        _draw_by_capacity,
    ),
    "fig3": Figure(
        "Hit ratio against capacity, correlated arrivals",
        partial(by_capacity, {f"z {z}, q 0.05": (z, 0.05) for z in (2, 10)}),
        _draw_by_capacity,
    ),
    "fig4": Figure(
        "Hit ratio against correlation, z 10, capacity 100",
        by_correlation,
        partial(_draw_comparison, "correlation", "lag-1 correlation"),
    ),
    "fig5": Figure(
        "LRU(m) relative to LRU",
        partial(on_trace, "LRU", ("LRU(m/2, m/2)", "LRU(m, m)", "LRU(m, m/2, m/2)")),
        _draw_on_trace,
        ("requests",),
    ),
    "fig6": Figure(
        "h-LRU relative to LRU(m, m)",
        partial(on_trace, "LRU(m, m)", ("2-LRU", "3-LRU", "5-LRU", "LRU(m, m, m, m, m)")),
        _draw_on_trace,
        ("requests",),
    ),
    "fig7": Figure(
        "Ratio of two models of 5-LRU",
        partial(approximations, {f"alpha {a}": (a, 5) for a in (0.4, 0.6, 0.8, 1.0, 1.2)}),
        _draw_approximations,
    ),
}
