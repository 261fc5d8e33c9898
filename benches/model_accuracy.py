"""Measures the similarity models against simulation, and prints the tables of docs/models.md.

    python benches/model_accuracy.py [PLOT.svg]

It takes a few minutes. The exit status is 1 if the exclusion model is ever off by more than 2%, or
a model does not converge.
"""

from __future__ import annotations

import dataclasses
import itertools
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

import simcache as sc
from harness import UnavailableError
from reference_cases import Case, reference_cases

MODELS = ("exclusion", "rnd-ttl")
SIDE = 55
ITEMS = SIDE**2
DEGREES = (2, 10, 50, 200)
HIT_RATIOS = (0.05, 0.3, 0.6, 0.8, 0.9, 0.99)
ZIPF_EXPONENTS = (0.0, 0.6, 1.0)
MIN_CAPACITY = 10
"""A smaller cache is at the mercy of single items, for which no timer is a good model."""
WARMUP, REQUESTS = 500_000, 2_000_000

SHAPES: dict[str, Callable[[NDArray[np.float64]], Any]] = {
    "0.5": lambda share: 0.5,
    "0.9": lambda share: 0.9,
    "linear": lambda share: 1 - share,
    "power law": lambda share: sc.PowerLaw(2)(2 * share),
}
"""Acceptance as a function of the distance over the radius."""


@dataclass(frozen=True)
class Measurement:
    """The errors of each model in one case."""

    case: Case
    simulated: float
    relative: dict[str, float]
    per_item: dict[str, float]
    """The mean, over requests, of the absolute error in the item's hit probability."""
    occupancy: dict[str, float]
    """The share of the capacity that is given to the wrong items."""
    converged: bool


def wide_cases() -> Iterator[tuple[Case, sc.Trace]]:
    """Every space at every degree, under SIM-LRU and RND-LRU, at each hit ratio it can have."""
    random = np.random.default_rng(0)
    shapes = itertools.cycle(SHAPES.items())
    for name, points in _spaces(random).items():
        catalog = sc.Catalog(points, metric="euclidean")
        distances = np.sort(cdist(points[::11], points), axis=None)
        next(shapes)  # So that each shape meets each degree.
        for degree, (label, shape) in zip(DEGREES, shapes, strict=False):
            radius = float(distances[len(points[::11]) * (degree + 1)])
            soft = sc.RndLRU(1, radius, lambda d, shape=shape, radius=radius: shape(d / radius))
            for policy, q in ((sc.SimLRU(1, radius), "1"), (soft, label)):
                alpha = random.choice(ZIPF_EXPONENTS)
                popularity = random.permutation(sc.zipf(ITEMS, alpha))
                trace = sc.generate(popularity, WARMUP + REQUESTS, seed=degree)
                for hit_ratio in HIT_RATIOS:
                    sized = _sized(policy, hit_ratio, trace, catalog)
                    if sized.capacity >= MIN_CAPACITY:
                        yield (
                            Case(f"{name}, q {q}, Zipf {alpha}", sized, popularity, catalog),
                            trace,
                        )


def _spaces(random: np.random.Generator) -> dict[str, NDArray[np.float64]]:
    def clusters(dimensions: int, count: int) -> NDArray[np.float64]:
        cluster = random.choice(count, ITEMS, p=random.dirichlet(np.full(count, 2)))
        spread = random.uniform(0.15, 0.4, (count, 1))[cluster]
        centres = random.normal(size=(count, dimensions))[cluster]
        return centres + spread * random.normal(size=(ITEMS, dimensions))

    return {
        "grid": np.array(list(np.ndindex(SIDE, SIDE)), float),
        "uniform 3-d": random.random((ITEMS, 3)),
        "uniform 12-d": random.random((ITEMS, 12)),
        "clustered 2-d": clusters(2, 15),
        "clustered 24-d": clusters(24, 40),
    }


def _sized(
    policy: sc.SimLRU | sc.RndLRU, hit_ratio: float, trace: sc.Trace, catalog: sc.Catalog
) -> sc.SimLRU | sc.RndLRU:
    """The policy at about the capacity that gives `hit_ratio`, found by short replays."""
    low, high = 1.0, float(ITEMS)
    for _ in range(9):
        middle = (low * high) ** 0.5
        policy = dataclasses.replace(policy, capacity=int(middle))
        short = sc.simulate(policy, trace[:80_000], catalog, warmup=50_000)
        low, high = (middle, high) if short.hit_ratio < hit_ratio else (low, middle)
    return dataclasses.replace(policy, capacity=int(low))


def measure(case: Case, trace: sc.Trace, known: float | None = None) -> Measurement:
    """Compares the models with a replay of `trace`, or in hit ratio with a `known` one."""
    run = sc.simulate(case.policy, trace, case.catalog, warmup=WARMUP, record=True)
    simulated = known or run.hit_ratio
    shares = case.popularity / case.popularity.sum()
    guesses = {m: sc.predict(case.policy, shares, case.catalog, m) for m in MODELS}.items()
    return Measurement(
        case,
        simulated,
        {m: guess.hit_ratio / simulated - 1 for m, guess in guesses},
        {m: shares @ abs(guess.hit_probability - run.hit_probability) for m, guess in guesses},
        {m: abs(g.occupancy - run.occupancy).sum() / 2 / case.policy.capacity for m, g in guesses},
        all(guess.converged for _, guess in guesses),
    )


def print_table(groups: dict[str, Sequence[Measurement]]) -> None:
    """One row for each group and model."""
    print(
        "| Cases | Count | Model | Mean error | Worst | Per item | Occupancy |",
        "|---" * 7 + "|",
        sep="\n",
    )
    for (name, group), model in itertools.product(groups.items(), MODELS):
        errors = [each.relative[model] for each in group]
        print(
            f"| {name} | {len(group)} | {model} | {np.mean(np.abs(errors)):.2%}",
            f"{max(errors, key=abs):+.2%}",
            f"{np.mean([each.per_item[model] for each in group]):.3f}",
            f"{np.mean([each.occupancy[model] for each in group]):.0%} |",
            sep=" | ",
        )


def plot(measurements: Sequence[Measurement], path: str) -> None:
    """Each model's error against the simulated hit ratio."""
    import matplotlib
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3.8), layout="constrained")
    axes = figure.subplots()
    axes.axhspan(-2, 2, color="0.92", label="within 2%")
    for model, marker in zip(MODELS, "ox", strict=True):
        errors = [100 * each.relative[model] for each in measurements]
        axes.plot([each.simulated for each in measurements], errors, marker, ms=3.5, label=model)
    axes.set(xlabel="simulated hit ratio", ylabel="error of the prediction, % of the hit ratio")
    axes.legend(loc="lower left")
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "simcache"}):
        figure.savefig(path, metadata={"Date": None})


def main(plot_path: str | None = None) -> int:
    groups: dict[str, Sequence[Measurement]] = {}
    try:
        references = list(reference_cases())
    except UnavailableError as reason:
        print(f"reference cases skipped: {reason}", file=sys.stderr)
    else:
        groups["Reference"] = [
            measure(case, sc.generate(case.popularity, WARMUP + REQUESTS), values["simulated_irm"])
            for case, values in references
        ]
        for case, values in references:
            if one_pass := values.get("simulated_one_pass"):
                guess = sc.predict(case.policy, case.popularity, case.catalog, fresh=True)
                print(f"fresh, {case.policy}: {guess.hit_ratio / one_pass - 1:+.2%}")

    wide = [measure(case, trace) for case, trace in wide_cases()]
    for kind, name in ((sc.SimLRU, "Wide, SIM-LRU"), (sc.RndLRU, "Wide, RND-LRU")):
        groups[name] = [each for each in wide if isinstance(each.case.policy, kind)]
    print_table(groups)

    everything = [each for group in groups.values() for each in group]
    failures = [m for m in everything if abs(m.relative["exclusion"]) > 0.02 or not m.converged]
    for each in failures:
        where = (
            f"{each.case.name}, degree {each.case.degree:.0f}, capacity {each.case.policy.capacity}"
        )
        print(f"{where}: {each.relative['exclusion']:+.2%}, converged: {each.converged}")
    if plot_path is not None:
        plot(everything, plot_path)
    return int(bool(failures))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
