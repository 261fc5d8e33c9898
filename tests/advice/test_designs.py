"""`tune` with other evictions and with a margin."""

import json
import pickle

import numpy as np
import pytest

import simcache as sc
from simcache._advice.design import Design

GOAL = {"capacity": 60, "max_wrong": 0.02}


def allowed(policies, trace, catalog, max_wrong):
    runs = sc.sweep(policies, trace, catalog)
    return [run for run in runs if run.wrong_hits <= max_wrong * run.hits]


@pytest.mark.parametrize(
    ("seed", "metric", "widest", "checks"), [(0, "cosine", 0.4, None), (1, "euclidean", 3, 2)]
)
def test_a_tuned_margin_is_as_good_as_an_exhaustive_sweep(clusters, seed, metric, widest, checks):
    trace, catalog = clusters(seed, metric)
    advice = sc.tune(trace, catalog, **GOAL, margin=True, checks=checks)
    grid = [
        sc.Cache(60, radius, accept=sc.rules.Margin(margin, checks))
        for radius in np.linspace(0, widest, 15)
        for margin in np.linspace(0, widest / 2, 15)
    ]
    best = max(run.hit_ratio for run in allowed(grid, trace, catalog, 0.02))

    assert advice.feasible
    assert advice.policy.accept.checks == checks
    assert advice.simulation == sc.simulate(advice.policy, trace, catalog)
    assert advice.wrong_share <= 0.02
    assert advice.hit_ratio >= best - 0.02
    assert advice.hit_ratio > sc.tune(trace, catalog, **GOAL).hit_ratio + 0.05
    assert advice.simulation in advice.frontier
    assert pickle.loads(pickle.dumps(advice)) == advice


def test_a_choice_of_evictions_is_as_good_as_each(clusters):
    trace, catalog = clusters()
    names = ["fifo", "lru", sc.evictions.LRFU(500)]
    each = [sc.tune(trace, catalog, **GOAL, eviction=name) for name in names]
    assert [advice.policy._cache.eviction for advice in each] == names
    assert type(each[1].policy) is sc.SimLRU
    for choice in (names, "best"):
        advice = sc.tune(trace, catalog, **GOAL, eviction=choice)
        assert advice.hit_ratio >= max(one.hit_ratio for one in each) - 0.01


def test_an_exact_trace_gets_the_best_eviction():
    keys = sc.generate(sc.zipf(500, 0.9), 5000).items
    runs = sc.sweep([sc.Cache(40, eviction=name) for name in sc.evictions.NAMES], keys)
    best = max(runs, key=lambda run: run.hits)
    assert sc.tune(keys, capacity=40, eviction="best").simulation == best
    assert sc.tune(keys, hit_ratio=best.hit_ratio, eviction="best").policy.capacity <= 40


def test_a_margin_reaches_a_target_with_less(clusters):
    trace, catalog = clusters()
    plain = sc.tune(trace, catalog, hit_ratio=0.6, max_wrong=0.02)
    advice = sc.tune(trace, catalog, hit_ratio=0.6, max_wrong=0.02, margin=True)
    assert advice.feasible
    assert advice.hit_ratio >= 0.6
    assert advice.wrong_share <= 0.02
    assert advice.policy.capacity < 0.9 * plain.policy.capacity


def test_a_margin_keeps_within_max_distance(clusters):
    with pytest.warns(UserWarning, match="a max_wrong of 0.05 is assumed"):
        advice = sc.tune(*clusters(), capacity=60, max_distance=0.12, margin=True)
    assert advice.feasible
    assert max(run.policy.radius for run in advice.frontier) <= 0.12


@pytest.mark.parametrize("labels", [np.zeros(50), np.arange(50) // 25])
def test_a_margin_that_cannot_help_is_left_out(labels):
    catalog = sc.Catalog(np.r_[0:25, 1000:1025][:, None], "euclidean", labels)
    advice = sc.tune(np.arange(50), catalog, capacity=5, max_wrong=0, margin=True)
    assert type(advice.policy) is sc.SimLRU
    assert advice.simulation.misses == len(set(labels))


def test_the_radii_of_one_design_share_an_outer_radius():
    design = Design(outer_radius=0.47)
    lows = np.linspace(0.24, 0.46, 100).tolist()
    policies = [design.policy(1, design.between(low, low + 0.01)) for low in lows]
    assert all(low < it.radius < low + 0.01 for low, it in zip(lows, policies, strict=True))
    outer_radii = [policy.radius + policy.accept.margin for policy in policies]
    assert outer_radii == pytest.approx([0.47] * 100)
    assert outer_radii.count(0.47) >= 90


@pytest.mark.parametrize("choice", [{"margin": True}, {"eviction": "sieve"}])
def test_presets_refuse_what_their_products_cannot_run(clusters, choice):
    advice = sc.tune(*clusters(), **GOAL, **choice)
    for convert in (sc.presets.to_gptcache, sc.presets.to_redisvl, sc.presets.to_litellm):
        with pytest.raises(ValueError, match="these caches"):
            convert(advice)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"margin": True}, ValueError, "margin needs a catalog with labels"),
        ({"margin": 0.1}, TypeError, "margin must be"),
        ({"checks": 3}, ValueError, "checks needs margin"),
        ({"checks": -1, "margin": True}, ValueError, "checks must be at least 0"),
        ({"eviction": []}, ValueError, "at least one eviction"),
        ({"eviction": ["lru", "lur"]}, ValueError, "lur"),
        ({"eviction": 3}, TypeError, "eviction must be"),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        sc.tune([0, 1, 2], sc.Catalog.grid(2), capacity=2, **arguments)


def test_the_command(cli, clusters, files):
    advice = sc.tune(*clusters(), **GOAL, eviction=["lfu", "sieve"], margin=True, checks=2)
    words = ["tune", *files, "--capacity", 60, "--max-wrong", 0.02, "--checks", 2]
    assert cli(*words) == (2, "", "simcache: error: --checks needs --margin\n")

    words += ["--margin", "--eviction", "lfu,sieve"]
    [row] = json.loads(cli(*words, "--json")[1])
    assert (row["eviction"], row["max_checks"]) == (advice.policy.eviction, 2)
    assert (row["radius"], row["margin"]) == (advice.policy.radius, advice.policy.accept.margin)
    assert row["expected_wrong_share"] == advice.expected_wrong_share
    assert row["settings"] == {}
    out = cli(*words)[1]
    assert f"margin {row['margin']}, up to 2 checks on a miss, {row['eviction']} eviction" in out
    assert "GPTCache" not in out
