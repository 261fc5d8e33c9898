import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import simcache as sc
from simcache._reproduce import FIGURES
from simcache._reproduce.tables import groups

PAPER = "rnd-ttl-2024"


def test_popularity_maps(figure):
    for case, rows in groups(figure(f"{PAPER}-fig3"), "case"):
        nearest = np.minimum(*(np.hypot(rows["x"] - at, rows["y"] - at) for at in (24, 74)))
        weights = (1 + nearest) ** -float(case.split()[1])
        assert_allclose(rows["popularity"], weights / weights.sum())
    zipf = figure(f"{PAPER}-fig8")["popularity"]
    assert zipf[0] / zipf[-1] == pytest.approx(10_000)


def test_hit_ratios_on_the_hotspots(figure):
    table = figure(f"{PAPER}-fig4")
    assert table["policy"].tolist() == ["SIM-LRU"] * 4 + ["RND-LRU"] * 2
    assert table["capacity"].tolist() == [100, 500] * 3
    assert_allclose(table["rnd_ttl"], [0.5641, 0.8008, 0.2689, 0.6471, 0.1911, 0.5026], atol=2e-3)
    assert_allclose(table["replay"], [0.582, 0.817, 0.292, 0.724, 0.202, 0.537], atol=0.005)
    assert_allclose(table["exclusion"], table["steady_replay"], rtol=0.02)
    assert_allclose(table["lru_agg"], table["lru"], atol=0.01)
    assert (table["greedy"] > table["replay"]).all()


def test_the_earlier_paper_shows_the_same_experiments():
    assert FIGURES["hit-rate-2022-fig2"] is FIGURES[f"{PAPER}-fig4"]
    assert FIGURES["hit-rate-2022-fig3"] is FIGURES[f"{PAPER}-fig5"]


def test_occupancies_fill_the_cache_and_the_model_draws_a_chessboard(figure):
    table = figure(f"{PAPER}-fig5")
    for name in ("one_stream", "all_streams", "rnd_ttl", "exclusion"):
        assert table[name].sum() == pytest.approx(500, rel=0.01)
    hotspot = table["rnd_ttl"].reshape(100, 100)[23:26, 23:26]
    # Rounding decides which colour is the cached one.
    assert_allclose(abs(hotspot - hotspot[0, 1]), [[1, 0, 1], [0, 1, 0], [1, 0, 1]], atol=0.05)


def test_convergence_starts_from_lru(figure):
    [(_, rows), _] = groups(figure(f"{PAPER}-fig6"), "case")
    lru = sc.predict(sc.LRU(500), sc.hotspots(sc.Catalog.grid(100), 2.5))
    times = rows["characteristic_time"]
    assert times[0] == pytest.approx(lru.characteristic_time)
    assert np.nanmin(times[1:]) > times[0]
    assert rows["hit_ratio"][25] == pytest.approx(0.8008, abs=1e-4)
    assert figure(f"{PAPER}-fig10")["hit_ratio"][25] == pytest.approx(0.7420, abs=1e-4)


def test_the_jacobian_is_larger_than_published(figure):
    """The paper has the spectral norm under 1. Finite differences of the map agree with us."""
    grid = sc.Catalog.grid(100)
    popularity, lists = sc.hotspots(grid, 2.5), grid.neighbors(1)
    ranks = np.arange(5)
    exists = ranks < np.diff(lists.indptr)[:, None]
    neighbors = lists.indices[np.where(exists, lists.indptr[:-1, None] + ranks, 0)]

    def damped_map(occupancy):
        absent = np.where(exists, 1 - occupancy[neighbors], 1)
        insertion = popularity * absent[:, 1:].prod(axis=1)
        none_nearer = np.cumprod(np.c_[np.ones(len(grid)), absent[:, :-1]], axis=1)
        refresh = np.bincount(neighbors[exists], (popularity[:, None] * none_nearer)[exists])

        def at(time):
            odds = insertion * np.expm1(refresh * time) / refresh
            return odds / (1 + odds)

        return (occupancy + at(brentq(lambda time: at(time).sum() - 500, 1, 5000))) / 2

    start = sc.predict(sc.LRU(500), popularity).occupancy
    stretches = []
    for item in np.argsort(-popularity)[:26]:
        step = np.zeros(len(grid))
        step[item] = 1e-7
        stretches.append(np.linalg.norm(damped_map(start) - damped_map(start - step)) / 1e-7)

    [(_, skewed), (_, flat)] = groups(figure(f"{PAPER}-fig7"), "case")
    assert max(stretches) == pytest.approx(skewed["norm_2"][1], rel=0.1)
    assert max(stretches) > 5
    assert flat["norm_2"].max() < 1


def test_iteration_times_are_for_the_published_neighbourhoods(figure):
    table = figure(f"{PAPER}-table3")
    assert table["neighbors"].tolist() == [5, 9, 13]
    assert table["iterations"].tolist() == [25, 20, 15]


def test_own_data(figure, own):
    policy = sc.SimLRU(15, own.radius)
    published = sc.predict(policy, own.requests, own.catalog, "rnd-ttl", iterations=40)
    table = figure(f"{PAPER}-fig4c", own)
    assert table["capacity"].tolist() == [3, 15] * 2
    assert table["rnd_ttl"][1] == pytest.approx(published.hit_ratio)
    # Distances under 1 must not make RND-LRU accept every neighbour.
    assert (table["replay"][2:] < 0.9 * table["replay"][:2]).all()
    assert_allclose(figure(f"{PAPER}-fig6b", own)["hit_ratio"][1:], published.history[:25])
    norms = figure(f"{PAPER}-fig7c", own)
    assert (norms["norm_2"] ** 2 <= norms["norm_1"] * norms["norm_infinity"]).all()
