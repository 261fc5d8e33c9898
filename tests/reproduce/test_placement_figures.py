import numpy as np
import pytest
from numpy.testing import assert_allclose

from simcache._reproduce.tables import groups

PAPER = "placement-2021"


def test_tilings_are_exact(figure):
    table = figure(f"{PAPER}-fig3")
    assert np.unique(table["served_by"], return_counts=True)[1].tolist() == [13] * 13
    assert np.bincount(table["distance"].astype(int)).tolist() == [13, 4 * 13, 8 * 13]

    table = figure(f"{PAPER}-fig4")
    gamma, side = table["gamma"], table["side"]
    ring = np.arange(1, 4)[:, None]
    inside = 1 + 2 * ring * (ring + 1) <= side
    assert_allclose(table["grid"], (inside * 4 * ring ** (gamma + 1)).sum(axis=0) / side)
    assert_allclose(table["continuous"], 4 / side * (side / 2) ** (gamma / 2 + 1) / (gamma + 2))


def test_the_parent_of_a_shifted_tiling_serves_squares(figure):
    table = figure(f"{PAPER}-fig5")
    assert table["at_leaf"].sum() == table["at_parent"].sum() == 8
    # Each has half-side (radius - hop cost) / 2 = 10, and a tie on its edge.
    assert 8 * 19**2 <= table["served_at"].sum() <= 8 * 21**2


def test_tandem_costs(figure):
    table = figure(f"{PAPER}-fig6")
    at_three = table["hop_cost"] == 3
    assert_allclose(table["greedy"][at_three], [1.995, 4.347], atol=0.005)
    assert_allclose(table["continuous"][at_three], [1.9959, 4.1886], atol=1e-4)
    assert (table["local_swap"] < np.minimum(table["greedy"], table["net_duel"])).all()
    assert (table["net_duel"] < 1.3 * table["local_swap"]).all()


def test_the_leaf_takes_the_centre(figure):
    for case, rows in groups(figure(f"{PAPER}-fig8"), "case"):
        distance = abs(rows["x"] - 49.5) + abs(rows["y"] - 49.5)
        held = 0 if case.startswith("continuous") else 100
        assert rows["at_leaf"].sum() == rows["at_parent"].sum() == held
        assert (rows["served_at"][distance < 10] == 0).mean() > 0.9
        assert (rows["served_at"][distance > 70] == 0).mean() < 0.5


def test_a_parent_with_arrivals_of_its_own_covers_the_centre_too(figure):
    [(_, rows), _] = groups(figure(f"{PAPER}-fig9"), "case")
    distance = abs(rows["x"] - 24.5) + abs(rows["y"] - 24.5)
    assert distance[rows["at_parent"] == 1].min() < 5

    table = figure(f"{PAPER}-fig10")
    assert_allclose(table["local_swap"], table["continuous"], rtol=0.04)


def test_own_data(figure, own):
    popularity, points = own.requests.popularity(own.catalog), own.catalog.vectors
    from_center = np.linalg.norm(points - popularity @ points, axis=1)
    cases = dict(groups(figure(f"{PAPER}-fig11", own), "case"))
    for rows in cases.values():
        assert_allclose(rows["distance"], from_center[rows["item"]])
        assert_allclose(np.sort(popularity)[-rows["rank"]], popularity[rows["item"]])
        costs = np.linalg.norm(points[:, None] - points[rows["item"]], axis=2)
        cheapest = (costs + own.hop_cost * rows["node"]).min(axis=1)
        assert rows["cost"][0] == pytest.approx(popularity @ cheapest)
    rows = cases["constrained"]
    assert_allclose(rows["node"], rows["distance"] > rows["threshold"])

    shells = figure(f"{PAPER}-fig12", own)
    assert shells["items"].sum() == 280
    inner = from_center < shells["outer"][9]
    assert shells["share"][:10].sum() == pytest.approx(popularity[inner].sum())
