"""`tune` and `report` past the size at which they search approximately."""

import json
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import simcache as sc
from simcache._advice import approximation

RNG = np.random.default_rng(1)
TOPICS = RNG.integers(1200, size=3000)
VECTORS = RNG.normal(size=(1200, 32))[TOPICS] + 0.8 * RNG.normal(size=(3000, 32))
CATALOG = sc.Catalog(VECTORS, "cosine", labels=TOPICS)
LOG = sc.Trace(np.arange(3000), times=np.arange(3000.0))


@pytest.fixture(autouse=True)
def _long(monkeypatch):
    monkeypatch.setattr(approximation, "MAX_EXACT_ITEMS", 2999)


@pytest.mark.parametrize("max_wrong", [0.1, 0.2, 0.3, 0.4])
@pytest.mark.parametrize("goal", [{"capacity": 1000}, {"hit_ratio": 0.05}])
def test_advice_is_confirmed_by_an_exact_replay(goal, max_wrong):
    advice = sc.tune(LOG, CATALOG, **goal, max_wrong=max_wrong)
    assert (advice.search, advice.confirmed, advice.feasible) == ("approximate", True, True)
    assert 0.8 < advice.recall <= 1
    assert advice.simulation == sc.simulate(advice.policy, LOG, CATALOG)
    assert advice.wrong_share <= max_wrong
    assert advice.hit_ratio >= goal.get("hit_ratio", 0)

    exact = sc.tune(LOG, CATALOG, **goal, max_wrong=max_wrong, search="exact")
    assert (exact.search, exact.recall, exact.confirmed) == (None, None, None)
    assert advice.hit_ratio == pytest.approx(exact.hit_ratio, abs=0.02)


def test_advice_that_is_too_dear_to_confirm_says_so(monkeypatch):
    monkeypatch.setattr(approximation, "CONFIRMATION_BUDGET", 10**5)
    advice = sc.tune(LOG, CATALOG, capacity=1000, max_wrong=0.2)
    assert advice.confirmed is False
    assert advice.simulation == sc.simulate(advice.policy, LOG, CATALOG, search="approximate")
    copy = pickle.loads(pickle.dumps(advice))
    assert (copy, sc.presets.to_redisvl(copy)) == (advice, sc.presets.to_redisvl(advice))


def test_short_logs_and_small_caches_are_searched_exactly():
    assert sc.tune(LOG[:2999], CATALOG, capacity=1000, max_wrong=0.2).search is None
    assert sc.tune(LOG, CATALOG, capacity=5, max_wrong=0.9).search is None
    assert sc.tune(LOG[:999], CATALOG, capacity=1, max_wrong=1, search="approximate").search


def test_other_processes_give_the_same_advice():
    goal = {"capacity": 1000, "max_wrong": 0.2}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        advice = sc.tune(LOG, CATALOG, **goal, executor=executor)
    local = sc.tune(LOG, CATALOG, **goal)
    assert (advice, sc.presets.to_redisvl(advice)) == (local, sc.presets.to_redisvl(local))


def test_the_commands_name_the_search(cli, tmp_path):
    np.save(tmp_path / "vectors", VECTORS)
    np.save(tmp_path / "log", LOG.items)
    words = [tmp_path / "log.npy", "--catalog", tmp_path / "vectors.npy", "--metric", "cosine"]
    words += ["--capacity", 500, "--max-distance", 0.4]
    [fields] = json.loads(cli("tune", *words, "--json")[1])
    assert (fields["search"], fields["confirmed"]) == ("approximate", True)
    assert "approximate" not in cli("tune", *words, "--search", "exact")[1]
    assert "confirmed by an exact replay" in cli("report", *words, "-o", tmp_path)[1]
    assert "nearest cached item is approximate" in (tmp_path / "report.html").read_text()
