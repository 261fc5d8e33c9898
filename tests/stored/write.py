"""Writes the pickle of one format version. Run it with the release that has that version."""

import pickle
import sys
from pathlib import Path

import numpy as np

import simcache as sc

grid, network = sc.Catalog.grid(8, labels=np.arange(64) // 8), sc.Network.chain([2, 3], [1, 9])
demand, layered = sc.hotspots(grid, 1), sc.LayeredLRU(9, [1, 2])
rows = np.arange(300)
trace = sc.Trace(sc.generate(demand, 300).items, rows / 2, rows % 3 + 1, rows % 2)
policies = [sc.SimLRU(5, 1, 2), sc.RndLRU(5, 2), sc.RTTL(9, 1, refresh=False), sc.LRU(9, "bytes")]
policies += [sc.FIFO(5), sc.Belady(5), sc.LRUm([2, 2]), sc.HLRU(5), layered]
policies += [sc.LayeredLFU(9, [1, 2]), sc.LayeredBelady(9, [1, 2])]
values = {
    "catalog": grid,
    "trace": trace,
    "named_trace": sc.Trace(["a", "b", "a"], [0, 1, 2]),
    "vectors": sc.Catalog(np.eye(3), "cosine", [1, 1, 2], list("xyz")),
    "runs": sc.sweep(policies, trace, grid, warmup=10, seeds=[3], record=True),
    "advice": sc.tune(trace, grid, capacity=5, max_wrong=0.3),
    "others": [
        *(network, sc.NetDuel(network), sc.LocalSwap(network, demand), grid.neighbors(1)),
        sc.MarkovArrivals.hyperexponential(demand),
        sc.predict(sc.SimLRU(5, 1), demand, grid),
        sc.max_coverage(sc.SimLRU(5, 1), demand, grid),
        sc.place(network, demand, grid),
        sc.continuous_placement(network, demand),
        sc.allocate_layers(layered, [[1, 1], [2, 1]]),
    ],
}
Path(sys.argv[1]).write_bytes(pickle.dumps(values))
