"""How often the interval from a sample of verdicts covers the true share of wrong hits.

The verdicts are read off the labels of a real workload. Each sample is drawn as `simcache review`
draws it, and the radius is then the widest whose estimate keeps within the limit, so that the luck
of that choice counts too. It needs the data sets of docs/data.md, in the folder SIMCACHE_DATA.

    python benches/verdict_coverage.py [--samples 100] [--verdicts 500] [NAME ...]
"""

import argparse

import numpy as np

import simcache as sc
from harness import data
from simcache._advice import review
from simcache._advice.log import Log
from simcache._verdicts.estimate import Estimator
from simcache._verdicts.sheet import Verdicts

CAPACITY = 1000
LIMITS = (0.02, 0.05, 0.1)
RADII = np.arange(1, 81) / 200


def measure(name: str, samples: int, count: int, threads: int | None) -> None:
    folder = data(name)
    catalog = sc.read_catalog(folder / "embeddings.npy", "cosine", labels=folder / "labels.csv")
    log = Log(sc.read_trace(next(folder.glob("requests.csv*"))), catalog, 0, threads)
    catalog.neighbors(RADII[-1], threads=threads)
    requests, labels = log.counted.astype(np.int64), catalog.labels
    runs = [log.outcomes(sc.SimLRU(CAPACITY, radius)) for radius in RADII.tolist()]
    runs = [run for run in runs if run.hits]

    for given in (CAPACITY, None):
        served = review.served_pairs(log, review.capacities_to_replay(log, given), None)
        results = {limit: [] for limit in LIMITS}
        for seed in range(samples):
            pairs = review.sample(served, count, seed)
            wrong = labels[pairs[:, 0]] != labels[pairs[:, 1]]
            estimator = Estimator(Verdicts(catalog.distance(*pairs.T), wrong, pairs), catalog)
            known = [run for run in runs if run.policy.radius <= estimator.farthest_judged]
            for limit in LIMITS:
                run = widest_within(limit, known, estimator, requests)
                low, high = estimator.interval(requests, run.served_by)
                true = run.wrong_hits / run.hits
                results[limit].append((low <= true <= high, true, low, high))
        for limit, rows in results.items():
            covered, *means = np.sum(rows, axis=0)
            true, low, high = (f"{total / samples:.1%}" for total in means)
            print(
                f"| {name} | {given or 'not given'} | {limit:.0%} | {covered:.0f} of {samples} "
                f"| {true} | {low} to {high} |",
                flush=True,
            )


def widest_within(limit: float, runs: list, estimator: Estimator, requests: np.ndarray) -> sc.Run:
    low, high = 0, len(runs)
    while high - low > 1:
        run = runs[middle := (low + high) // 2]
        is_within = estimator.wrong_hits(requests, run.served_by) <= limit * run.hits
        low, high = (middle, high) if is_within else (low, middle)
    return runs[low]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", default=["banking77", "hwu64"])
    parser.add_argument("--samples", type=int, default=100)
    parser.add_argument("--verdicts", type=int, default=500)
    parser.add_argument("--threads", type=int)
    arguments = parser.parse_args()
    print("| Log | Review's capacity | Limit | Covered | Mean true share | Mean interval |")
    print("|---|---|---|---|---|---|")
    for name in arguments.names:
        measure(name, arguments.samples, arguments.verdicts, arguments.threads)
