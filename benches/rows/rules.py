"""The rules, beside SIM-LRU with the same search."""

from __future__ import annotations

import numpy as np

import simcache as sc
from harness import Contest, data, row
from workloads import queries


def beside(
    ours: sc.Cache, peer: sc.SimLRU, requests: sc.Trace, catalog: sc.Catalog, search: str
) -> Contest:
    return Contest(
        lambda threads: sc.simulate(ours, requests, catalog, search=search, threads=threads),
        lambda threads: sc.simulate(peer, requests, catalog, search=search, threads=threads),
        lambda a, b: a.requests == b.requests,
    )


def margin_on_banking77(trace: sc.Trace, search: str) -> Contest:
    labels = data("banking77/labels.csv")
    catalog = sc.read_catalog(data("banking77/embeddings.npy"), "cosine", labels=labels)
    cache = sc.Cache(1000, 0.2, accept=sc.rules.Margin(0.1))
    return beside(cache, sc.SimLRU(1000, 0.3), trace, catalog, search)


@row("Margin 0.1 at radius 0.2, banking77, by a scan", "our SIM-LRU at radius 0.3", grows=False)
def rule_margin_scan(_: float) -> Contest:
    return margin_on_banking77(sc.read_trace(data("banking77/requests.csv")), "scan")


@row("The same, 1M requests on neighbour lists", "our SIM-LRU at radius 0.3", grows=False)
def rule_margin_lists(_: float) -> Contest:
    items = len(sc.read_trace(data("banking77/requests.csv")))
    return margin_on_banking77(sc.generate(np.ones(items), 1_000_000), "lists")


@row("vCache, 30k distinct 384-d queries, capacity 1k", "our SIM-LRU at radius 0.15", grows=False)
def rule_vcache(_: float) -> Contest:
    vectors = queries(30_000, topics=20_000)
    topics = sc.generate(sc.zipf(20_000, 0.7), len(vectors)).items
    catalog, trace = sc.Catalog(vectors, "cosine", labels=topics), sc.Trace(np.arange(len(vectors)))
    cache = sc.Cache(1000, accept=sc.rules.VCache(0.02))
    return beside(cache, sc.SimLRU(1000, 0.15), trace, catalog, "scan")
