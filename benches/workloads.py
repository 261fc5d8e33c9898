"""Inputs that several rows share."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

import simcache as sc


def zipf_requests(size: float) -> NDArray[np.int64]:
    """10M Zipf(1) requests over 1M items, which are numbered in random order."""
    names = np.random.default_rng(0).permutation(1_000_000)
    return names[sc.generate(sc.zipf(len(names), 1.0), int(10_000_000 * size)).items]


def queries(count: int, topics: int, dimensions: int = 384) -> NDArray[np.float32]:
    """Unit vectors around Zipf-popular topics; two of one topic lie about 0.15 apart in cosine.

    No direction carries more variance than another, which is the worst case for our filter.
    """
    rng = np.random.default_rng(0)
    centers = rng.standard_normal((topics, dimensions), np.float32)
    vectors = centers[sc.generate(sc.zipf(topics, 0.7), count).items]
    vectors += 0.42 * rng.standard_normal(vectors.shape, np.float32)
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
