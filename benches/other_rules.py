"""Compares the margin with other rules, on data that they were not tuned on.

    python benches/other_rules.py

Each rule gives a request a *risk*, and the nearest entry serves if it is within the radius and the
risk is under a threshold. The parameters are tuned on a random half of a data set and judged on the
other half, in an LRU cache. The ratio and the vote are not in the engine, and are written out here.
It prints a table of docs/rules.md, in about three minutes.
"""

from __future__ import annotations

import functools
import itertools
from dataclasses import dataclass

import numba
import numpy as np
from numpy.typing import NDArray

import simcache as sc
from harness import data

CAPACITY, SPLITS, LIMITS = 1000, 5, (0.02, 0.05)
MARGIN, RATIO, VOTE, LEARNED = range(4)
RADII = (0.12, 0.2, 0.28, 0.36, 0.5)
RULES = {
    "Margin": (MARGIN, RADII, [0.05]),
    "Learned": (LEARNED, [0.5], [0.0]),
    "Ratio": (RATIO, RADII, [0.05]),
    "Vote": (VOTE, RADII, [0.025, 0.05]),
}
"""Each rule's number, and the radii and the bandwidths of the vote to try."""
BISECTIONS = 8

Floats = NDArray[np.floating]


@dataclass
class Half:
    """Some of a catalog's items, each requested once."""

    catalog: sc.Catalog
    items: NDArray[np.int64]

    @functools.cached_property
    def table(self) -> tuple[Floats, NDArray[np.int64]]:
        """The distances between the requests, and their labels."""
        vectors = np.float32(self.catalog.vectors[self.items])
        labels = np.unique(self.catalog.labels[self.items], return_inverse=True)[1]
        return 1 - vectors @ vectors.T, labels

    def replay(
        self, rule: int, radius: float, bandwidth: float, threshold: float
    ) -> tuple[float, float]:
        if rule != LEARNED:
            return replay(*self.table, rule, radius, bandwidth, threshold)
        cache = sc.Cache(CAPACITY, radius, accept=sc.rules.Learned(threshold**2))
        run = sc.simulate(cache, self.items, self.catalog, search="lists", progress=False)
        return run.hit_ratio, run.wrong_hits / max(run.hits, 1)


@numba.njit(fastmath=True)
def replay(
    distances: Floats,
    labels: NDArray[np.int64],
    rule: int,
    radius: float,
    bandwidth: float,
    threshold: float,
) -> tuple[float, float]:
    """The hit ratio and the share of wrong hits."""
    cached, used = np.zeros(CAPACITY, np.int64), np.zeros(CAPACITY, np.int64)
    answers, apart = np.full(CAPACITY, labels[0]), np.zeros(CAPACITY, np.float32)
    size, hits, wrong = 1, 0, 0
    for request in range(1, len(labels)):
        for slot in range(size):
            apart[slot] = distances[request, cached[slot]]
        offer = apart[:size].argmin()
        nearest, rival, ayes, noes = max(apart[offer], 1e-4), 1.0, 0.0, 1e-4
        for slot in range(size):
            agrees = answers[slot] == answers[offer]
            if not agrees:
                rival = min(rival, max(apart[slot], 1e-4))
            if rule == VOTE and apart[slot] < nearest + 8 * bandwidth:
                vote = np.exp((nearest - apart[slot]) / bandwidth)
                ayes, noes = ayes + vote * agrees, noes + vote * (not agrees)
        if rule == MARGIN:
            risk = 1 - 2 * (rival - nearest)
        elif rule == RATIO:
            risk = nearest / rival
        else:
            risk = np.sqrt(noes / (ayes + noes))

        if nearest <= radius and risk <= threshold:
            hits, used[offer] = hits + 1, request
            wrong += answers[offer] != labels[request]
            continue
        slot = size if size < CAPACITY else used.argmin()
        cached[slot], answers[slot], used[slot] = request, labels[request], request
        size = max(size, slot + 1)
    return hits / len(labels), wrong / max(hits, 1)


def tuned(half: Half, name: str, limit: float) -> tuple[float, ...]:
    """The rule's arguments for the most hits within the limit."""
    rule, radii, bandwidths = RULES[name]
    found = [(0.0, (rule, radii[0], 1.0, 0.0))]
    for radius, bandwidth in itertools.product(radii, bandwidths):
        low, high = 0.0, 1.0
        for _ in range(BISECTIONS):
            arguments = rule, radius, bandwidth, (middle := (low + high) / 2)
            hit_ratio, share = half.replay(*arguments)
            low, high = (middle, high) if share <= limit else (low, middle)
            found += [(hit_ratio, arguments)] * (share <= limit)
    return max(found)[1]


def main() -> None:
    print("| Data, limit | " + " | ".join(RULES) + " |\n|---" + "|---" * 4 + "|")
    for name in ("banking77", "hwu64"):
        folder = data(name)
        catalog = sc.read_catalog(folder / "embeddings.npy", "cosine", labels=folder / "labels.csv")
        results = np.zeros((SPLITS, len(LIMITS), len(RULES), 2))
        for split in range(SPLITS):
            parts = np.array_split(np.random.default_rng(split).permutation(len(catalog)), 2)
            known, unseen = (Half(catalog, part) for part in parts)
            results[split] = [
                [unseen.replay(*tuned(known, rule, limit)) for rule in RULES] for limit in LIMITS
            ]
        for limit, row in zip(LIMITS, results.mean(axis=0), strict=True):
            cells = " | ".join(f"{hit_ratio:.3f} ({share:.1%})" for hit_ratio, share in row)
            print(f"| {name}, {limit:.0%} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
