"""The cache that knows the future, with its bound and the search for neighbours."""

from __future__ import annotations

import simcache as sc
from harness import Contest, data, row


def looking_ahead(name: str, metric: str, policy: sc.SimLRU) -> Contest:
    requests = sc.read_trace(data(f"{name}/requests.csv"))
    vectors = sc.read_catalog(data(f"{name}/embeddings.npy"), metric).vectors
    # A new catalog each time, since one keeps its neighbour lists.
    return Contest(
        lambda threads: sc.hindsight(policy, requests, sc.Catalog(vectors, metric), threads=threads)
    )


@row("hindsight on banking77, radius 0.15, capacity 100", grows=False)
def hindsight_banking77(_: float) -> Contest:
    return looking_ahead("banking77", "cosine", sc.SimLRU(100, 0.15))


@row("hindsight on movietweetings, radius 0.45, capacity 50", grows=False)
def hindsight_movietweetings(_: float) -> Contest:
    return looking_ahead("movietweetings", "euclidean", sc.SimLRU(50, 0.45))
