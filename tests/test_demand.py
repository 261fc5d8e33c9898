"""Synthetic popularities and independent requests."""

import numpy as np
import pytest
import scipy.stats

import simcache as sc


def test_zipf():
    assert sc.zipf(3, 1) == pytest.approx([6 / 11, 3 / 11, 2 / 11])


def test_hotspots_lie_where_the_paper_has_them():
    popularity = sc.hotspots(sc.Catalog.grid(100), 2).reshape(100, 100)
    assert popularity[24, 24] == popularity[74, 74] == popularity.max()
    assert popularity[27, 28] == pytest.approx(popularity.max() / 36)
    assert popularity.sum() == pytest.approx(1)


def test_gaussian_uses_the_catalogs_metric():
    popularity = sc.gaussian(sc.Catalog.grid(4, "manhattan"), 2).reshape(4, 4)
    assert popularity[0, 0] / popularity[1, 1] == pytest.approx(np.exp(-(9 - 1) / 8))
    line = sc.Catalog([[0], [1], [5]], "euclidean")
    assert sc.gaussian(line, 1e-200).tolist() == [0, 1, 0]
    assert sc.gaussian(line, 1e-3, center=[4]).tolist() == [0, 0, 1]


@pytest.mark.parametrize("scale", [1e-300, 1, 1e307])
def test_requests_follow_the_popularity_at_any_scale(scale):
    weights = np.array([0, 5, 1, 0, 9, 9, 0])
    counts = np.bincount(sc.generate(weights * scale, 100_000).items, minlength=7)
    assert not counts[weights == 0].any()
    expected = weights[weights > 0] / weights.sum() * counts.sum()
    assert scipy.stats.chisquare(counts[weights > 0], expected).pvalue > 1e-3


def test_a_trace_depends_on_the_seed_alone():
    popularity = sc.zipf(100, 1)
    trace = sc.generate(popularity, 200_000, seed=1, threads=1)
    assert sc.generate(popularity, 300_000, seed=1, threads=3)[:200_000] == trace
    assert sc.generate(popularity, 200_000, seed=2) != trace


def test_a_matrix_gives_versions_or_nodes():
    demand = [[0, 0, 1], [0, 0, 0]]
    assert sc.generate(demand, 2) == sc.Trace([0, 0], versions=[2, 2])
    assert sc.generate(demand, 2, per_node=True) == sc.Trace([2, 2], nodes=[0, 0])
