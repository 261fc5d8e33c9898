"""Tunes on a random half of a data set, replays the other, and prints a table of docs/sizing.md.

    python benches/unseen_traffic.py

It takes about ten minutes.
"""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Iterable, Iterator
from statistics import mean
from typing import NamedTuple

import numpy as np

import simcache as sc
from harness import data

CAPACITY, SPLITS, LIMITS = 1000, 40, (0.02, 0.05)
HEADER = (
    "| Data, limit | Rule | Hit ratio | Wrong, tuned half | Expected | Wrong, other half "
    "| Cautious: feasible | Over the limit | Hits kept |"
)


class Outcome(NamedTuple):
    """One piece of advice. The hit ratio and `unseen` are those of the other half."""

    feasible: bool
    hit_ratio: float
    seen: float
    expected: float
    unseen: float


Trial = dict[tuple[float, bool], tuple[Outcome, Outcome]]
"""For a limit, with or without a margin: the plain advice and the cautious one."""


def trials(name: str, splits: Iterable[int]) -> Iterator[Trial]:
    folder = data(name)
    whole = sc.read_catalog(folder / "embeddings.npy", "cosine", labels=folder / "labels.csv")
    for split in splits:
        parts = np.array_split(np.random.default_rng(split).permutation(len(whole)), 2)
        halves = [sc.Catalog(whole.vectors[part], "cosine", whole.labels[part]) for part in parts]
        yield {
            (limit, margin): tuple(outcome(*halves, limit, margin, each) for each in (False, True))
            for margin, limit in itertools.product((True, False), LIMITS)
        }


def outcome(
    known: sc.Catalog, unseen: sc.Catalog, limit: float, margin: bool, cautious: bool
) -> Outcome:
    goal = {"capacity": CAPACITY, "max_wrong": limit, "margin": margin, "cautious": cautious}
    with warnings.catch_warnings(action="ignore"):
        advice = sc.tune(np.arange(len(known)), known, **goal, threads=1, progress=False)
    run = sc.simulate(advice.policy, np.arange(len(unseen)), unseen, threads=1)
    shares = advice.wrong_share, advice.expected_wrong_share, run.wrong_hits / max(run.hits, 1)
    return Outcome(advice.feasible, run.hit_ratio, *shares)


def print_rows(name: str, results: list[Trial]) -> None:
    for limit, margin in sorted(results[0]):
        pairs = [trial[limit, margin] for trial in results]
        _, hit_ratio, *shares = np.mean([plain for plain, _ in pairs], axis=0)
        feasible = [(plain, cautious) for plain, cautious in pairs if cautious.feasible]
        kept = [cautious.hit_ratio / plain.hit_ratio for plain, cautious in feasible]
        cells = [
            f"{name}, {limit:.0%}",
            "Margin" if margin else "Radius",
            f"{hit_ratio:.3f}",
            *(f"{share:.2%}" for share in shares),
            len(feasible),
            sum(cautious.unseen > limit for _, cautious in feasible) if kept else "",
            f"{mean(kept):.0%}" if kept else "",
        ]
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    print(f"{HEADER}\n{'|---' * 9}|")
    for name in ("banking77", "hwu64"):
        print_rows(name, list(trials(name, range(SPLITS))))
