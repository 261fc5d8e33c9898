"""Radius search against the full distance matrix."""

import math

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, strategies as st

import naive
import simcache as sc

metrics = pytest.mark.parametrize("metric", ["cosine", "euclidean", "manhattan"])


def as_lists(neighbors):
    return [part.tolist() for part in np.split(neighbors.indices, neighbors.indptr[1:-1])]


def all_distances(catalog):
    items = np.arange(len(catalog))
    return catalog.distance(items[:, None], items)


def cloud(shape, items, dimensions, rng):
    x = rng.normal(size=(items, dimensions))
    if shape == "lattice":
        return rng.integers(1, 4, x.shape).astype(float)
    if shape == "flat":
        return x[:, :2] @ rng.normal(size=(min(2, dimensions), dimensions))
    if shape == "clusters":
        return 1e3 * x[rng.integers(0, min(items, 4), items)] + 1e-3 * x
    if shape == "outlier":
        x[0] *= 1e12
    return {"far": x + 1e7, "tiny": x * 1e-60, "huge": x * 1e60}.get(shape, x)


@metrics
@given(
    st.sampled_from(["normal", "lattice", "flat", "clusters", "outlier", "far", "tiny", "huge"]),
    st.sampled_from([1, 2, 33, 150]),
    st.sampled_from([1, 2, 5, 16, 40, 130]),
    st.sampled_from([0, 0.01, 0.05, 0.5, 1]),
    st.integers(0, 2**32),
)
def test_the_filter_loses_no_pair_even_on_the_boundary(
    metric, shape, items, dimensions, share, seed
):
    catalog = sc.Catalog(cloud(shape, items, dimensions, np.random.default_rng(seed)), metric)
    matrix = all_distances(catalog)
    radius = np.quantile(matrix, share, method="lower")
    neighbors = catalog.neighbors(radius)
    assert as_lists(neighbors) == naive.neighbor_lists(matrix, radius)
    rows = np.repeat(np.arange(items), np.diff(neighbors.indptr))
    assert np.array_equal(neighbors.distances, matrix[rows, neighbors.indices])


@metrics
@pytest.mark.parametrize("dimensions", [2, 12, 100])
@pytest.mark.parametrize("shape", ["flat", "round"])
def test_a_catalog_deep_enough_for_the_tree(metric, dimensions, shape):
    """In many dimensions a flat cloud is projected, and a round one cut to its first columns."""
    rng = np.random.default_rng(1)
    vectors = rng.normal(size=(1500, 6)) @ rng.normal(size=(6, dimensions))
    if shape == "round":
        vectors = rng.normal(size=(200, dimensions))[rng.integers(0, 200, 1500)]
    catalog = sc.Catalog((vectors + 0.1 * rng.normal(size=vectors.shape)).astype("f4"), metric)
    matrix = all_distances(catalog)
    radius = np.quantile(matrix, 0.004, method="lower")
    assert as_lists(catalog.neighbors(radius)) == naive.neighbor_lists(matrix, radius)


@metrics
@pytest.mark.parametrize("dtype", ["f2", "f4", "f8", ">f4", "i1", "u2", "i8"])
@pytest.mark.parametrize("order", ["C", "F"])
def test_distances_are_float64_whatever_the_array(metric, dtype, order):
    vectors = np.asarray(np.random.default_rng(2).uniform(1, 100, (20, 37)), dtype, order)
    expected = naive.distance_matrix(vectors, metric)
    assert all_distances(sc.Catalog(vectors, metric)) == pytest.approx(expected, 1e-14, 1e-15)


def test_float_arrays_are_borrowed_even_from_a_memory_map(tmp_path):
    np.save(tmp_path / "x.npy", np.eye(4, dtype=np.float32))
    mapped = np.load(tmp_path / "x.npy", mmap_mode="r")
    catalog = sc.Catalog(mapped, "cosine")
    assert np.shares_memory(catalog.vectors, mapped)
    del mapped
    assert len(catalog.neighbors(1).indices) == 16


@metrics
def test_duplicates_are_at_distance_zero(metric):
    vectors = np.random.default_rng(3).normal(size=(50, 384)).astype("f2")
    lists = as_lists(sc.Catalog(np.r_[vectors, vectors], metric).neighbors(0))
    assert lists == [[item, (item + 50) % 100] for item in range(100)]


def test_a_smaller_radius_is_cut_from_a_larger_one():
    vectors = np.random.default_rng(4).normal(size=(300, 3))
    catalog = sc.Catalog(vectors, "euclidean")
    for radius in (2, 0.5, 1, 0.5, 3, 0):
        assert catalog.neighbors(radius) == sc.Catalog(vectors, "euclidean").neighbors(radius)
    assert catalog.neighbors(1) is catalog.neighbors(1)


def test_lists_outlive_their_catalog_and_cannot_be_changed():
    lists = sc.Catalog.grid(300).neighbors(1)
    assert sc.Catalog.grid(300).neighbors(2).distances.max() == 2
    assert lists.distances.sum() == 4 * 300 * 299
    with pytest.raises(ValueError, match="WRITEABLE"):
        lists.distances.flags.writeable = True


def test_grid_ties_run_counter_clockwise_from_the_right():
    lists = as_lists(sc.Catalog.grid(5).neighbors(1.5))
    points = [divmod(item, 5) for item in lists[2 * 5 + 2]]
    assert points == [(2, 2), (3, 2), (2, 3), (1, 2), (2, 1), (3, 3), (1, 3), (1, 1), (3, 1)]


@pytest.mark.parametrize("metric", ["euclidean", "manhattan"])
@pytest.mark.parametrize("wrap", [False, True])
@pytest.mark.parametrize("side", [1, 2, 5, 6])
def test_grids_hold_every_near_point_once(metric, wrap, side):
    points = np.array([divmod(item, side) for item in range(side**2)])
    gaps = np.abs(points[:, None] - points)
    gaps = np.minimum(gaps, side - gaps) if wrap else gaps
    matrix = np.linalg.norm(gaps, 1 if metric == "manhattan" else 2, axis=2)
    for radius in (0, 1, 2.3, 3, math.inf):
        lists = as_lists(sc.Catalog.grid(side, metric, wrap).neighbors(radius))
        assert list(map(sorted, lists)) == list(map(sorted, naive.neighbor_lists(matrix, radius)))


def test_given_distances_may_be_sparse_and_asymmetric():
    stored = scipy.sparse.coo_array(([0.0, 2.0, 1.0], ([0, 0, 2], [2, 1, 1])), shape=(3, 3))
    dense = [[0, 2, 0], [math.inf, 0, math.inf], [math.inf, 1, 0]]
    for matrix in (stored, dense):
        catalog = sc.Catalog.from_distances(matrix)
        assert as_lists(catalog.neighbors(math.inf)) == [[0, 2, 1], [1], [2, 1]]
        assert all_distances(catalog).tolist() == dense


def test_an_empty_catalog_has_no_lists():
    catalog = sc.Catalog(np.empty((0, 40)), "cosine")
    assert catalog.neighbors(1).indptr.tolist() == [0]
    assert sc.simulate(sc.SimLRU(1, 1), [], catalog).requests == 0


@pytest.mark.parametrize(
    "catalog", [sc.Catalog.grid(1000), sc.Catalog(np.ones((200_000, 2)), "euclidean")]
)
def test_too_many_pairs_are_refused_at_once(catalog):
    with pytest.raises(ValueError, match="use a smaller radius"):
        catalog.neighbors(500)
