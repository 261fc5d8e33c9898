"""The convergence analysis against finite differences, dense algebra and brute force."""

import itertools
import tracemalloc

import numpy as np
import pytest

import simcache as sc
from naive_models import g_map, offers, small_case
from simcache import diagnostics


@pytest.mark.parametrize("seed", range(4))
def test_the_jacobian_matches_finite_differences(seed):
    policy, rates, catalog = small_case(seed, soft=seed < 2)
    point = np.random.default_rng(seed).random(25) * 0.2
    point[[0, 1]] = 0, 1
    lists, step = offers(policy, catalog), 1e-6

    def damped(occupancy):
        return 0.7 * g_map(occupancy, rates, lists, policy.capacity)[0] + 0.3 * occupancy

    columns = [damped(point + nudge) - damped(point - nudge) for nudge in step * np.eye(25)]
    expected = np.transpose(columns) / (2 * step)
    operator = diagnostics.jacobian(policy, rates, catalog, point, damping=0.3)
    np.testing.assert_allclose(operator @ np.eye(25), expected, atol=1e-7)
    np.testing.assert_allclose(operator.T @ np.eye(25), expected.T, atol=1e-7)


@pytest.mark.parametrize(("items", "damping"), [(12, 0), (60, 0), (61, 0.5)])
def test_norms_match_the_dense_matrix(items, damping):
    arguments = *small_case(items, items), None, damping
    dense = diagnostics.jacobian(*arguments) @ np.eye(items)
    expected = [np.linalg.norm(dense, order) for order in (1, 2, np.inf)]
    assert diagnostics.jacobian_norms(*arguments) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("damping", [0, 0.5])
def test_without_neighbours_only_the_damping_is_left(damping):
    arguments = sc.SimLRU(5, 0), sc.zipf(100, 1), sc.Catalog.grid(10)
    assert diagnostics.jacobian_norms(*arguments, None, damping) == pytest.approx([damping] * 3)
    assert diagnostics.damping_interval(*arguments) == (0, 1)


def test_ten_thousand_items_need_no_square_array():
    grid = sc.Catalog.grid(100)
    arguments = sc.SimLRU(500, 2), sc.hotspots(grid, 1.4), grid
    tracemalloc.start()
    norms = diagnostics.jacobian_norms(*arguments, np.full(10_000, 0.05))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 0 < norms.two <= (norms.one * norms.infinity) ** 0.5
    assert peak < 50e6


def test_the_damping_interval_makes_the_map_contract():
    grid, demand = sc.Catalog.grid(12), np.ones(144)
    low, high = diagnostics.damping_interval(sc.SimLRU(8, 1), demand, grid)
    assert 0 <= low < high == 1
    norms = diagnostics.jacobian_norms(sc.SimLRU(8, 1), demand, grid, damping=(low + high) / 2)
    assert norms.two < 1
    assert diagnostics.damping_interval(sc.SimLRU(30, 3), demand, grid) is None


@pytest.mark.parametrize("seed", range(30))
def test_no_coverage_matches_brute_force(seed):
    policy, _, catalog = small_case(seed, items=12)
    neighbors = [{item for item, _ in near[1:]} for near in offers(policy, catalog)]
    choices = itertools.combinations(neighbors, policy.capacity)
    most = max(len(set().union(*chosen)) for chosen in choices)
    check = diagnostics.no_coverage(policy, catalog)
    assert check.at_least <= most <= check.at_most
    assert check.holds is (most < 12 - policy.capacity)


@pytest.mark.parametrize(
    ("capacity", "holds"), [(0, True), (500, True), (790, None), (2000, False)]
)
def test_no_coverage_says_when_it_cannot_decide(capacity, holds):
    assert diagnostics.no_coverage(sc.SimLRU(capacity, 2), sc.Catalog.grid(100)).holds is holds


@pytest.mark.parametrize(
    ("occupancy", "message"),
    [
        (np.ones(9), "no characteristic time"),
        (np.full(9, np.nan), r"occupancy must lie in \[0, 1\], got NaN"),
        (np.zeros(4), "occupancy has 4 entries for 9 items"),
    ],
)
def test_bad_points_are_refused(occupancy, message):
    with pytest.raises(ValueError, match=message):
        diagnostics.jacobian(sc.SimLRU(2, 1), np.ones(9), sc.Catalog.grid(3), occupancy)
