"""Identical vectors are one point to a model, whose results are still given item by item."""

import numpy as np
import pytest

import simcache as sc

RANDOM = np.random.default_rng(0)
POINTS = RANDOM.uniform(size=(400, 3))
POINT_OF = RANDOM.permutation(np.r_[np.arange(400), np.arange(200), np.zeros(40, int)])
CATALOG = sc.Catalog(POINTS[POINT_OF], "euclidean", labels=np.arange(640))
DEMAND = RANDOM.permutation(sc.zipf(640, 0.6))
RADIUS = 0.12


def item_by_item():
    """The same distances, with no vectors to compare."""
    items = np.arange(len(CATALOG))
    return sc.Catalog.from_distances(CATALOG.distance(items[:, None], items))


@pytest.mark.parametrize(
    "policy",
    [
        sc.SimLRU(60, RADIUS),
        sc.RndLRU(60, RADIUS, lambda d: 1 - d / RADIUS),
        sc.RndLRU(60, RADIUS, lambda d: 0.5),
        sc.RTTL(80, RADIUS),
    ],
)
def test_each_item_agrees_with_simulation(policy):
    guess = sc.predict(policy, DEMAND, CATALOG)
    trace = sc.generate(DEMAND, 400_000)
    run = sc.simulate(policy, trace, CATALOG, record=True)
    items = trace.items.astype(int)
    hits = np.bincount(items, run.hit) / np.bincount(items)
    assert guess.hit_ratio == pytest.approx(run.hit_ratio, rel=0.015)
    assert guess.hit_ratio == pytest.approx(DEMAND @ guess.hit_probability)
    assert DEMAND @ abs(guess.hit_probability - hits) < 0.03
    assert abs(guess.occupancy - run.occupancy).sum() < 0.1 * run.occupancy.sum()


@pytest.mark.parametrize("model", ["exclusion", "rnd-ttl", "lru-agg"])
def test_copies_are_one_item_with_their_total_demand(model):
    policy, totals = sc.SimLRU(60, RADIUS), np.bincount(POINT_OF, DEMAND)
    guess = sc.predict(policy, DEMAND, CATALOG, model)
    distinct = sc.predict(policy, totals, sc.Catalog(POINTS, "euclidean"), model)
    shares = DEMAND / totals[POINT_OF]
    assert guess.hit_probability == pytest.approx(distinct.hit_probability[POINT_OF], abs=0.01)
    assert guess.occupancy == pytest.approx(distinct.occupancy[POINT_OF] * shares, abs=0.01)


@pytest.mark.parametrize("radius", [0, RADIUS])
def test_fresh_requests_hit_on_copies_but_not_on_themselves(radius):
    policy, rng = sc.SimLRU(60, radius), np.random.default_rng(1)
    guess = sc.predict(policy, np.ones(640), CATALOG, fresh=True)
    hits = np.zeros(640)
    for order in (rng.permutation(640) for _ in range(300)):
        hits[order[160:]] += sc.simulate(policy, order, CATALOG, record=True).hit[160:] / 225
    copies = np.bincount(POINT_OF)[POINT_OF]
    for group in (copies == 1, copies == 2, copies > 2):
        assert guess.hit_probability[group].mean() == pytest.approx(hits[group].mean(), abs=0.025)
    assert guess.hit_ratio == pytest.approx(guess.hit_probability.mean())
    assert not guess.iterations or guess.history[-1] == pytest.approx(guess.hit_ratio)


def test_a_copy_that_is_never_requested_serves_nothing_but_would_hit():
    catalog = sc.Catalog(np.r_[POINTS, POINTS[:1]], "euclidean")
    guess = sc.predict(sc.SimLRU(40, 0), np.r_[np.ones(400), 0], catalog, fresh=True)
    assert (guess.hit_ratio, guess.occupancy[-1]) == (pytest.approx(0), 0)
    assert guess.hit_probability[-1] == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("policy", "options"),
    [
        (sc.SimLRU(60, RADIUS), {"model": "rnd-ttl", "iterations": 5}),
        (sc.SimLRU(60, RADIUS), {"iterations": 5}),
        (sc.RndLRU(60, RADIUS, lambda d: 0.5), {}),
    ],
)
def test_the_published_algorithm_and_refused_copies_stay_item_by_item(policy, options):
    expected = sc.predict(policy, DEMAND, item_by_item(), **options)
    assert sc.predict(policy, DEMAND, CATALOG, **options) == expected


def test_lists_that_the_catalog_keeps_give_the_same_result():
    searched, new = (sc.Catalog(CATALOG.vectors, "euclidean") for _ in range(2))
    searched.neighbors(2 * RADIUS)
    policy = sc.SimLRU(60, RADIUS)
    assert sc.predict(policy, DEMAND, searched) == sc.predict(policy, DEMAND, new)


def test_max_coverage_names_the_first_copy():
    policy = sc.SimLRU(30, RADIUS)
    found, expected = (sc.max_coverage(policy, DEMAND, c) for c in (CATALOG, item_by_item()))
    assert found.items.tolist() == expected.items.tolist()
    assert found.hit_ratio == pytest.approx(expected.hit_ratio)
    assert found.hit_ratio <= found.upper_bound <= expected.upper_bound + 1e-12


@pytest.mark.parametrize("dtype", ["f2", "f4", "f8"])
def test_more_copies_than_neighbour_lists_could_hold(dtype):
    catalog = sc.Catalog(np.r_[POINTS[:1].repeat(50_000, 0), POINTS].astype(dtype), "euclidean")
    policy, demand = sc.SimLRU(60, RADIUS), np.ones(len(catalog))
    assert sc.predict(policy, demand, catalog).hit_probability[:50_000].min() > 0.999
    assert sc.max_coverage(policy, demand, catalog).hit_ratio > 0.99
