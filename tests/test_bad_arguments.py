"""Every refusal names the argument or the row."""

import math

import numpy as np

import simcache as sc
from refusals import refusal_test

GRID = sc.Catalog.grid(3)

BAD_VALUES = {
    "row 1 of vectors holds NaN in column 0": lambda: sc.Catalog([[1], [math.nan]], "euclidean"),
    "row 0 of vectors holds inf": lambda: sc.Catalog([[math.inf]], "manhattan"),
    "row 1 of vectors is a zero vector": lambda: sc.Catalog([[1, 0], [0, 0]], "cosine"),
    "row 0 of vectors has a norm outside": lambda: sc.Catalog([[1e200]], "euclidean"),
    "vectors must be 2-dimensional": lambda: sc.Catalog([1, 2], "cosine"),
    "vectors must have rows of equal length": lambda: sc.Catalog([[1], [1, 2]], "cosine"),
    "vectors must have at least one column": lambda: sc.Catalog(np.ones((2, 0)), "cosine"),
    "metric must be one of .* got 'l2'": lambda: sc.Catalog([[1]], "l2"),
    "labels must have one entry per item": lambda: sc.Catalog([[1]], "cosine", [1, 2]),
    "labels has no value for item 1": lambda: sc.Catalog([[1], [1]], "cosine", ["a", None]),
    "items 0 and 2 are both 'a'": lambda: sc.Catalog(np.eye(3), "cosine", ids=list("aba")),
    "side must be at least 1": lambda: sc.Catalog.grid(0),
    "side must be between": lambda: sc.Catalog.grid(10**6),
    "matrix must be square": lambda: sc.Catalog.from_distances(np.zeros((2, 3))),
    "-1 in row 0, column 1": lambda: sc.Catalog.from_distances([[0, -1], [1, 0]]),
    "NaN in row 1, column 0": lambda: sc.Catalog.from_distances([[0, 1], [math.nan, 0]]),
    "matrix of similarities": lambda: sc.Catalog.from_distances(np.eye(2)),
    "item 9 is outside the catalog": lambda: GRID.distance(0, 9),
    "radius must be at least 0, got -1": lambda: sc.SimLRU(1, -1),
    "radius must be at least 0, got nan": lambda: GRID.neighbors(math.nan),
    "capacity must be at least 0": lambda: sc.LRU(-1),
    "capacity must be at most": lambda: sc.LRU(2**70),
    "evict_batch must be at least 1": lambda: sc.SimLRU(1, 1, 0),
    "exponent must be at least 0": lambda: sc.PowerLaw(-1),
    "ttl must be at least 0": lambda: sc.RTTL(-1, 1),
    "unit must be one of": lambda: sc.FIFO(1, "kb"),
    "SimLRU needs a catalog": lambda: sc.simulate(sc.SimLRU(1, 1), [0]),
    "request 1 is for item 9, outside": lambda: sc.simulate(sc.SimLRU(1, 1), [0, 9], GRID),
    "request 0 is for item -1, outside": lambda: sc.sweep([sc.LRU(1)] * 2, [-1], GRID),
    "warmup must be at least 0": lambda: sc.simulate(sc.LRU(1), [0], warmup=-1),
    "threads must be at least 1": lambda: sc.simulate(sc.LRU(1), [0], threads=0),
    "seeds must hold": lambda: sc.sweep([sc.LRU(1)], [0], seeds=[]),
    "times has 1 entries for 2": lambda: sc.Trace([0, 1], times=[0]),
    "demand must be finite .* -1.0 at index .1.": lambda: sc.generate([1, -1], 1),
    "demand must be positive": lambda: sc.generate([0, 0], 1),
    "sigma must be positive": lambda: sc.gaussian(GRID, 0),
}
BAD_TYPES = {
    "capacity must be an integer, got float 2.5": lambda: sc.LRU(2.5),
    "radius must be a number, got str": lambda: sc.SimLRU(1, "1"),
    "q must be a function": lambda: sc.RndLRU(1, 1, 0.5),
    "vectors must be an array of numbers": lambda: sc.Catalog([["a"]], "cosine"),
    "policy must be a policy": lambda: sc.simulate("lru", [0]),
    "policies must be a sequence": lambda: sc.sweep(sc.LRU(1), [0]),
    "catalog must be a Catalog": lambda: sc.simulate(sc.LRU(1), [0], np.eye(2)),
    "executor must be an Executor": lambda: sc.sweep([sc.LRU(1)], [0], executor=4),
    "progress must be": lambda: sc.simulate(sc.LRU(1), [0], progress="yes"),
}

test_bad_values = refusal_test(ValueError, BAD_VALUES)
test_bad_types = refusal_test(TypeError, BAD_TYPES)
