"""Compares the margin with rules that the engine does not have, on data they were not tuned on.

    python benches/other_rules.py

Each rule gives a request a *risk*, and the nearest entry serves if it is within the radius and the
risk is under a threshold. The parameters are tuned on a random half of a data set and judged on the
other half, in an LRU cache. It prints a table of docs/rules.md, in about four minutes.
"""

from __future__ import annotations

import itertools

import numba
import numpy as np
from numpy.typing import NDArray

import simcache as sc
from harness import data

CAPACITY, SPLITS, LIMITS = 1000, 5, (0.02, 0.05)
MARGIN, RATIO, VOTE, MODEL = range(4)
RADII = (0.12, 0.2, 0.28, 0.36, 0.5)
RULES = {
    "Margin": (MARGIN, RADII, [0.05]),
    "Ratio": (RATIO, RADII, [0.05]),
    "Vote": (VOTE, RADII, [0.025, 0.05]),
    "Learned model": (MODEL, [0.28, 2.0], [0.05]),
}
"""Each rule's number, and the radii and the bandwidths of the vote to try."""
BISECTIONS, REFIT_EVERY, FEATURES = 8, 100, 5

Floats = NDArray[np.floating]
Half = tuple[Floats, NDArray[np.int64]]
"""The distances between the requests, and their labels."""


@numba.njit(fastmath=True)
def refit(weights: Floats, features: Floats, is_wrong: Floats) -> None:
    """Takes Newton steps of a logistic regression with a weak ridge."""
    for _ in range(3):
        chance = 1 / (1 + np.exp(-(features @ weights)))
        slope = features.T @ (chance - is_wrong) + 0.1 * weights
        curvature = (features.T * (chance * (1 - chance))) @ features + 0.1 * np.eye(FEATURES)
        weights -= np.linalg.solve(curvature, slope)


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
    seen, was_wrong = np.zeros((len(labels), FEATURES)), np.zeros(len(labels))
    weights, size, hits, wrong, misses = np.zeros(FEATURES), 1, 0, 0, 0
    for request in range(1, len(labels)):
        for slot in range(size):
            apart[slot] = distances[request, cached[slot]]
        offer = apart[:size].argmin()
        nearest, rival, ayes, noes = max(apart[offer], 1e-4), 1.0, 0.0, 1e-4
        for slot in range(size):
            agrees = answers[slot] == answers[offer]
            if not agrees:
                rival = min(rival, max(apart[slot], 1e-4))
            if rule >= VOTE and apart[slot] < nearest + 8 * bandwidth:
                vote = np.exp((nearest - apart[slot]) / bandwidth)
                ayes, noes = ayes + vote * agrees, noes + vote * (not agrees)
        if rule == MARGIN:
            risk = 1 - 2 * (rival - nearest)
        elif rule == RATIO:
            risk = nearest / rival
        elif rule == VOTE:
            risk = np.sqrt(noes / (ayes + noes))
        else:
            seen[misses] = 1.0, 5 * nearest, 5 * rival, np.log(ayes), np.log(noes)
            risk = (1 + np.exp(-(seen[misses] @ weights))) ** -0.5

        is_wrong = answers[offer] != labels[request]
        if nearest <= radius and risk <= threshold and (rule != MODEL or misses >= REFIT_EVERY):
            hits, wrong, used[offer] = hits + 1, wrong + is_wrong, request
            continue
        # Only a miss fetches the right answer, so only a miss can teach the model.
        was_wrong[misses] = is_wrong
        misses += 1
        if rule == MODEL and misses % REFIT_EVERY == 0:
            refit(weights, seen[:misses], was_wrong[:misses])
        slot = size if size < CAPACITY else used.argmin()
        cached[slot], answers[slot], used[slot] = request, labels[request], request
        size = max(size, slot + 1)
    return hits / len(labels), wrong / max(hits, 1)


def tuned(half: Half, name: str, limit: float) -> tuple[float, ...]:
    """The rule's arguments for the most hits within the limit."""
    rule, radii, bandwidths = RULES[name]
    found = [(0.0, (rule, 0.0, 1.0, 0.0))]
    for radius, bandwidth in itertools.product(radii, bandwidths):
        low, high = 0.0, 1.0
        for _ in range(BISECTIONS):
            arguments = rule, radius, bandwidth, (middle := (low + high) / 2)
            hit_ratio, share = replay(*half, *arguments)
            low, high = (middle, high) if share <= limit else (low, middle)
            found += [(hit_ratio, arguments)] * (share <= limit)
    return max(found)[1]


def main() -> None:
    print("| Data, limit | " + " | ".join(RULES) + " |\n|---" + "|---" * 4 + "|")
    for name in ("banking77", "hwu64"):
        folder = data(name)
        catalog = sc.read_catalog(folder / "embeddings.npy", "cosine", labels=folder / "labels.csv")
        vectors = np.float32(catalog.vectors)
        labels = np.unique(catalog.labels, return_inverse=True)[1]
        results = np.zeros((SPLITS, len(LIMITS), len(RULES), 2))
        for split in range(SPLITS):
            parts = np.array_split(np.random.default_rng(split).permutation(len(labels)), 2)
            known, unseen = ((1 - vectors[part] @ vectors[part].T, labels[part]) for part in parts)
            results[split] = [
                [replay(*unseen, *tuned(known, rule, limit)) for rule in RULES] for limit in LIMITS
            ]
        for limit, row in zip(LIMITS, results.mean(axis=0), strict=True):
            cells = " | ".join(f"{hit_ratio:.3f} ({share:.1%})" for hit_ratio, share in row)
            print(f"| {name}, {limit:.0%} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
