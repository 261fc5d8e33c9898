"""How near `forecast` comes to the replay of a log ten times as long as the one it was given.

    python benches/forecast_accuracy.py [--cases] [LOG ...]

The method and its constants were chosen on the logs in CHOSEN_ON. Those in JUDGED_ON had no part in
that. A log in random order is shuffled anew for each sample, and one in real order is sampled at
its start and at later points. It takes about four minutes, and needs the data sets of docs/data.md,
in the folder SIMCACHE_DATA.
"""

from __future__ import annotations

import argparse
import itertools
import lzma
import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import simcache as sc
from harness import data

FACTOR = 10
SAMPLES = 3


@dataclass(frozen=True)
class Source:
    """A folder of the data, and the caches to try on it. A radius of None is an exact cache."""

    folder: str
    radii: tuple[float | None, ...]
    capacities: tuple[int, ...]
    shuffled_length: int | None = None
    """This many requests are drawn in random order. With None the order is the real one."""
    file: str = "requests.csv"
    metric: str = "cosine"


CHOSEN_ON = {
    "banking77": Source("banking77", (0.1, 0.15, 0.2, 0.3), (100, 1000, 3000), 13_083),
    "retail-shuffled": Source("online-retail", (None, 0.2), (100, 1500), 10_000, "requests.csv.xz"),
    "web07-shuffled": Source("cache2k", (None,), (300, 8000), 76_118, "web07.trace.xz"),
    "retail": Source("online-retail", (None, 0.2), (100, 1000), None, "requests.csv.xz"),
    "web07": Source("cache2k", (None,), (300, 8000), None, "web07.trace.xz"),
}
JUDGED_ON = {
    "hwu64": Source("hwu64", (0.1, 0.2, 0.3, 0.4), (100, 1000, 3000), 11_036),
    "bing-shuffled": Source("bing-covid", (None, 0.1), (50, 500), 10_000),
    "movies-shuffled": Source(
        "movietweetings", (None, 0.45), (50, 800), 10_000, metric="euclidean"
    ),
    "bing": Source("bing-covid", (None, 0.1), (50, 500)),
    "movies": Source("movietweetings", (None, 0.45), (50, 800), metric="euclidean"),
    "cloudphysics": Source("cloudphysics", (None,), (300, 8000), None, "cloudPhysicsIO.txt"),
}


def load(source: Source) -> tuple[np.ndarray, sc.Catalog | None]:
    folder = data(source.folder)
    if source.file.endswith(".trace.xz"):
        keys = np.frombuffer(lzma.decompress((folder / source.file).read_bytes()), ">i4")
        return keys.astype(np.int64), None
    if source.file.endswith(".txt"):
        return np.loadtxt(folder / source.file, np.int64), None
    items = np.loadtxt(folder / source.file, np.int64, delimiter=",", skiprows=1, usecols=1)
    labels = None
    if (path := folder / "labels.csv").exists():
        labels = np.loadtxt(path, str, delimiter=",", skiprows=1, usecols=1)
    catalog = sc.Catalog(np.load(folder / "embeddings.npy"), source.metric, labels)
    catalog.neighbors(max(radius or 0 for radius in source.radii))
    return items, catalog


def logs(source: Source, items: np.ndarray) -> Iterator[np.ndarray]:
    for index in range(SAMPLES):
        if source.shuffled_length is None:
            yield items[index * len(items) // 4 :]
        else:
            yield np.random.default_rng(index).permutation(items)[: source.shuffled_length]


def caches(source: Source, length: int) -> Iterator[tuple[str, sc.Cache]]:
    for radius in source.radii:
        yield "no limit", sc.Cache(None, radius)
        for capacity in source.capacities:
            yield "LRU", sc.Cache(capacity, radius)
    radius = source.radii[len(source.radii) // 2]
    for capacity, eviction in itertools.product(source.capacities[:2], ("fifo", "lfu")):
        yield eviction.upper(), sc.Cache(capacity, radius, eviction=eviction)
    for ttl, refresh in ((length // 100, True), (length // 5, False)):
        yield "ttl", sc.Cache(None, radius, ttl=ttl, refresh=refresh)


def measure(source: Source, show: bool) -> dict[str, list[tuple[float, ...]]]:
    """For each kind of cache and each case: two errors, the interval's width, and two flags."""
    items, catalog = load(source)
    rows = defaultdict(list)
    for log in logs(source, items):
        for kind, cache in caches(source, len(log)):
            truth = sc.simulate(cache, log, catalog)
            with warnings.catch_warnings(record=True) as warned:
                warnings.simplefilter("always")
                found = sc.forecast(cache, log[: len(log) // FACTOR], catalog, length=len(log))
            run = found.simulation
            figures = {kind: (truth.hit_ratio, found.hit_ratio, run.hit_ratio)}
            intervals = {kind: found.hit_ratio_interval}
            if found.wrong_share is not None and cache.radius is not None:
                true, plain = (each.wrong_hits / max(each.hits, 1) for each in (truth, run))
                figures["wrong share"] = true, found.wrong_share, plain
                intervals["wrong share"] = found.wrong_share_interval
            for name, (true, forecast, plain) in figures.items():
                low, high = intervals[name]
                covered = low <= true <= high
                rows[name].append((forecast - true, plain - true, high - low, covered, any(warned)))
                if show:
                    print(f"{name}, {cache}: {true:.3f}, {forecast:.3f} in {low:.3f} to {high:.3f}")
    return rows


def main() -> None:
    sources = CHOSEN_ON | JUDGED_ON
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("logs", nargs="*", help=f"any of {', '.join(sources)}; by default all")
    parser.add_argument("--cases", action="store_true", help="print every forecast")
    arguments = parser.parse_args()
    print("| Log | Cache | Cases | Mean error | Worst | Sample alone | Width | Covered | Warned |")
    print("|---" * 9 + "|")
    for name in arguments.logs or sources:
        for kind, rows in measure(sources[name], arguments.cases).items():
            error, plain, width, covered, warned = np.abs(rows).T
            figures = (error.mean(), error.max(), plain.mean(), width.mean())
            cells = [name, kind, len(rows), *(f"{figure:.3f}" for figure in figures)]
            print("|", *(f"{cell} |" for cell in [*cells, int(covered.sum()), int(warned.sum())]))


if __name__ == "__main__":
    main()
