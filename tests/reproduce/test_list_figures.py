import numpy as np
import pytest
from numpy.testing import assert_allclose

import simcache as sc
from simcache._reproduce.lists_2016 import independent_lists
from simcache._reproduce.tables import groups

PAPER = "lru-m-h-lru-2016"


@pytest.mark.parametrize(("name", "rows"), [("table2", 18), ("table3", 12)])
def test_tables_match_the_published_ones(figure, name, rows):
    table = figure(f"{PAPER}-{name}")
    assert len(table["model"]) == rows
    assert_allclose(table["model"], table["published_model"], atol=1e-5)
    assert_allclose(table["replay"], table["published_replay"], atol=0.02)


def test_independent_lists_solve_their_equation():
    popularity = sc.zipf(1000, 0.8)
    che = sc.predict(sc.LRU(100), popularity)
    assert independent_lists(popularity, 100, 1) == pytest.approx(che.hit_ratio)

    held, time = che.occupancy, che.characteristic_time
    for _ in range(2000):
        held = -np.expm1(-popularity * time) * (held + che.occupancy * (1 - held))
        time *= (100 / held.sum()) ** 0.5
    assert independent_lists(popularity, 100, 2) == pytest.approx(popularity @ held)


def test_independent_lists_fall_short_with_many_lists(figure):
    table = figure(f"{PAPER}-table1")
    # The last row, ten lists of 1000, is still filling at the end of a quick trace.
    assert_allclose(table["model"][:-1], table["replay"][:-1], atol=0.01)
    assert (table["model"] > 1.01 * table["independent_lists"])[table["lists"] == 10].all()

    by_lists = dict(groups(figure(f"{PAPER}-fig1"), "case"))
    by_alpha = dict(groups(figure(f"{PAPER}-fig7"), "case"))
    assert by_lists["10 lists"]["model"][0] == table["model"][3]
    assert_allclose(by_lists["5 lists"]["ratio"], by_alpha["alpha 0.8"]["ratio"])


def test_correlation_helps_every_policy_but_lru(figure):
    renewal = dict(groups(figure(f"{PAPER}-fig2"), "case"))["z 10"]
    correlated = dict(groups(figure(f"{PAPER}-fig3"), "case"))["z 10, q 0.05"]
    gain, is_lru = correlated["model"] - renewal["model"], renewal["policy"] == "LRU"
    assert_allclose(gain[is_lru], 0, atol=1e-9)
    assert gain[~is_lru].min() > 0.03
    assert_allclose(renewal["replay"], renewal["model"], atol=0.01)
    # With its first list virtual, LRU(200, 200) hits as often as Table II finds an item in list 2.
    assert renewal["model"][3] == pytest.approx(0.91925, abs=1e-5)

    table = figure(f"{PAPER}-fig4")
    assert_allclose(table["correlation"], (1 - table["q"]) * 81 / 172, atol=1e-12)
    rises = {name: np.diff(rows["model"])[0] > 1e-9 for name, rows in groups(table, "policy")}
    assert rises == {"LRU": False, "LRU(m, m)": True, "2-LRU": True, "LRU(m/2, m/2)": True}


@pytest.mark.parametrize(
    ("name", "policy", "baseline"),
    [("fig5", sc.LRUm([5, 5]), sc.LRU(10)), ("fig6", sc.HLRU(10), sc.LRUm([10, 10], virtual=1))],
)
def test_own_trace_is_replayed_in_its_order(figure, own, name, policy, baseline):
    hits = [sc.simulate(each, own.requests).hits for each in (policy, baseline)]
    assert figure(f"{PAPER}-{name}", own)["ratio"][0] == pytest.approx(hits[0] / hits[1])
