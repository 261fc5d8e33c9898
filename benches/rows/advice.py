"""Tuning."""

from __future__ import annotations

import numpy as np

import simcache as sc
from harness import Contest, data, row

CAPACITY, MAX_WRONG = 1000, 0.05


@row(
    "tune on banking77, capacity 1000, at most 5% wrong hits",
    "our own sweep of 400 radii",
    "10 s",
    grows=False,
)
def tune_banking77(_: float) -> Contest:
    folder = data("banking77")
    requests = sc.read_trace(folder / "requests.csv")
    read = sc.read_catalog(folder / "embeddings.npy", "cosine", labels=folder / "labels.csv")

    def catalog() -> sc.Catalog:
        """A new one each time, since a catalog keeps its neighbour lists."""
        return sc.Catalog(read.vectors, "cosine", read.labels)

    def tuned(threads: int) -> float:
        goal = {"capacity": CAPACITY, "max_wrong": MAX_WRONG}
        return sc.tune(requests, catalog(), **goal, threads=threads).hit_ratio

    def exhaustive(threads: int) -> float:
        policies = [sc.SimLRU(CAPACITY, radius) for radius in np.arange(400) / 1000]
        runs = sc.sweep(policies, requests, catalog(), threads=threads)
        return max(run.hit_ratio for run in runs if run.wrong_hits <= MAX_WRONG * run.hits)

    return Contest(tuned, exhaustive, lambda ours, best: ours >= best - 0.01, peer_is_parallel=True)
