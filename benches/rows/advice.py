"""Tuning."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

import simcache as sc
from harness import Contest, data, row

CAPACITY, MAX_WRONG = 1000, 0.05


def labelled(name: str) -> tuple[sc.Trace, Callable[[], sc.Catalog]]:
    """The requests, and a maker of new catalogs, since a catalog keeps its neighbour lists."""
    folder = data(name)
    read = sc.read_catalog(folder / "embeddings.npy", "cosine", labels=folder / "labels.csv")
    requests = sc.read_trace(folder / "requests.csv")
    return requests, lambda: sc.Catalog(read.vectors, "cosine", read.labels)


@row(
    "tune on banking77, capacity 1000, at most 5% wrong hits",
    "our own sweep of 400 radii",
    grows=False,
)
def tune_banking77(_: float) -> Contest:
    requests, catalog = labelled("banking77")

    def tuned(threads: int) -> float:
        goal = {"capacity": CAPACITY, "max_wrong": MAX_WRONG}
        return sc.tune(requests, catalog(), **goal, threads=threads).hit_ratio

    def exhaustive(threads: int) -> float:
        policies = [sc.SimLRU(CAPACITY, radius) for radius in np.arange(400) / 1000]
        runs = sc.sweep(policies, requests, catalog(), threads=threads)
        return max(run.hit_ratio for run in runs if run.wrong_hits <= MAX_WRONG * run.hits)

    return Contest(tuned, exhaustive, lambda ours, best: ours >= best - 0.01)


def with_every_choice(name: str, max_wrong: float) -> Contest:
    """`tune` with a margin and every eviction, beside `tune` for the radius alone."""
    requests, catalog = labelled(name)

    def tuned(threads: int, **choices: Any) -> float:
        goal = {"capacity": CAPACITY, "max_wrong": max_wrong}
        return sc.tune(requests, catalog(), **goal, **choices, threads=threads).hit_ratio

    ours = functools.partial(tuned, margin=True, eviction="best")
    return Contest(ours, tuned, operator.gt)


@row("tune with a margin and every eviction, banking77, 2%", "the radius alone", grows=False)
def tune_margin_banking77(_: float) -> Contest:
    return with_every_choice("banking77", 0.02)


@row("The same on hwu64, 5%", "the radius alone", grows=False)
def tune_margin_hwu64(_: float) -> Contest:
    return with_every_choice("hwu64", 0.05)
