"""What every model promises: limits, determinism, clear refusals, and the command."""

import json
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, strategies as st

import simcache as sc

GRID = sc.Catalog.grid(12)
ZIPF = np.random.default_rng(0).permutation(sc.zipf(144, 0.8))
ITERATIVE = ["exclusion", "rnd-ttl"]


@pytest.mark.filterwarnings("error", "ignore:.*refuses nothing", "ignore:the rnd-ttl.*converge")
@pytest.mark.parametrize("model", ITERATIVE)
@given(
    seed=st.integers(0, 2**32),
    items=st.integers(1, 60),
    radius=st.sampled_from([0, 1, 1.5, 3, np.inf]),
    skew=st.sampled_from([0, 1, 5, 100]),
    soft=st.booleans(),
    fresh=st.booleans(),
)
def test_any_small_cache_converges_to_probabilities(model, seed, items, radius, skew, soft, fresh):
    random = np.random.default_rng(seed)
    catalog = sc.Catalog(random.integers(8, size=(items, 2)), metric="euclidean")
    demand = random.random(items) ** skew * (random.random(items) < 0.8)
    demand[0] += 0.1
    capacity = int(random.integers(items // 2 + 3))
    policy = (sc.RndLRU if soft else sc.SimLRU)(capacity, radius)

    guess = sc.predict(policy, demand, catalog, model, fresh=fresh)
    if not guess.converged and (model, skew) == ("rnd-ttl", 100):
        # With such rates it gives up now and then, as docs/models.md says.
        guess = sc.predict(policy, demand, catalog, model, damping=0.8, fresh=fresh)
    assert guess.converged
    assert ((guess.occupancy >= 0) & (guess.occupancy <= 1)).all()
    assert (guess.hit_probability >= guess.occupancy * (not fresh) - 1e-12).all()
    assert (guess.hit_probability <= 1).all()
    assert not guess.occupancy[demand == 0].any()
    assert guess.hit_ratio == pytest.approx(np.average(guess.hit_probability, weights=demand))
    if np.isfinite(guess.characteristic_time):
        assert guess.occupancy.sum() == pytest.approx(capacity, rel=1e-4)
    else:
        assert guess.occupancy.sum() <= capacity * (1 + 1e-9)
        assert fresh or guess.hit_ratio == pytest.approx(1)


@pytest.mark.parametrize("model", [*ITERATIVE, "lru-agg", "exact"])
def test_no_capacity_no_hits(model):
    guess = sc.predict(sc.SimLRU(0, 2), ZIPF, GRID, model)
    assert guess.hit_ratio == guess.occupancy.sum() == 0


@pytest.mark.parametrize("model", ITERATIVE)
@pytest.mark.parametrize(
    "policy",
    [
        sc.SimLRU(144, 2),
        sc.SimLRU(2**62, 2),
        sc.SimLRU(100, 2),
        sc.SimLRU(1, 100),
        sc.RndLRU(144, 2),
        sc.RTTL(np.inf, 2, refresh=False),
    ],
)
def test_a_cache_that_covers_all_demand_returns_its_limit(model, policy):
    guess = sc.predict(policy, ZIPF, GRID, model)
    assert (guess.hit_ratio, guess.characteristic_time, guess.converged) == (1, np.inf, True)


@pytest.mark.parametrize("model", ["che", "fagin"])
def test_lru_with_room_for_every_requested_item(model):
    guess = sc.predict(sc.LRU(2), [3, 0, 1], model=model)
    assert (guess.hit_ratio, guess.characteristic_time) == (1, np.inf)
    assert guess.occupancy.tolist() == [1, 0, 1]


@pytest.mark.parametrize("model", ITERATIVE)
def test_threads_and_vector_instructions_change_nothing(model):
    call = (
        "sc.predict(sc.RndLRU(300, 2), sc.hotspots(grid := sc.Catalog.grid(70), 1.4), grid,"
        f" {model!r}, threads=threads)"
    )
    results = [eval(call, {"sc": sc, "threads": threads}) for threads in (1, 3)]
    script = (
        f"import simcache as sc, pickle, sys; threads = 2; pickle.dump({call}, sys.stdout.buffer)"
    )
    portable = os.environ | {"SIMCACHE_SIMD": "off"}
    results.append(
        pickle.loads(subprocess.check_output([sys.executable, "-c", script], env=portable))
    )
    assert results[0] == results[1] == results[2]


def test_a_trace_or_its_chunks_are_counted():
    trace, policy = sc.generate(ZIPF, 500), sc.SimLRU(10, 1)
    expected = sc.predict(policy, np.bincount(trace.items, minlength=144), GRID).hit_ratio
    for demand in (trace, [trace[:100], trace[100:]], iter([trace.items[:9], trace.items[9:]])):
        assert sc.predict(policy, demand, GRID).hit_ratio == pytest.approx(expected, rel=1e-4)
    assert sc.predict(sc.LRU(1), sc.Trace([2**60, -5])).hit_ratio == pytest.approx(0.5)


def test_a_ttl_is_in_the_time_of_the_trace():
    items = sc.generate(ZIPF, 200_000).items
    trace = sc.Trace(items, np.random.default_rng(0).exponential(0.01, len(items)).cumsum())
    expected = sc.simulate(sc.RTTL(0.2, 1), trace, GRID).hit_ratio
    assert sc.predict(sc.RTTL(0.2, 1), trace, GRID).hit_ratio == pytest.approx(expected, rel=0.015)


def test_failing_to_converge_is_a_warning():
    with pytest.warns(RuntimeWarning, match="did not converge: its residual is"):
        guess = sc.predict(sc.LRU(4), [1] * 7 + [1e-12], model="exact")
    assert not guess.converged


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"policy": "lru"}, TypeError, "policy must be"),
        ({"policy": sc.FIFO(5)}, ValueError, "no model of FIFO"),
        ({"policy": sc.LRU(5, "bytes")}, ValueError, "unit='bytes'"),
        ({"policy": sc.LRU(5), "fresh": True}, ValueError, "fresh applies to similarity"),
        ({"policy": sc.SimLRU(8, 1, evict_batch=3)}, ValueError, "evict_batch must be at most"),
        ({"policy": sc.RndLRU(5, 1, lambda d: d + 1)}, ValueError, r"q must lie in \[0, 1\]"),
        ({"catalog": None}, ValueError, "SimLRU needs a catalog"),
        ({"demand": [1, 2, 1]}, ValueError, r"3 entries.*144 items.*Trace\(requests\)"),
        ({"demand": 0 * ZIPF}, ValueError, "positive for at least one"),
        ({"demand": np.nan * ZIPF}, ValueError, "demand must be finite"),
        ({"demand": sc.Trace([])}, ValueError, "empty trace"),
        ({"demand": sc.Trace([3, 144])}, ValueError, "144"),
        ({"model": "che"}, ValueError, "model for SimLRU must be one of"),
        ({"model": "lru-agg", "iterations": 5}, ValueError, "iterations does not apply"),
        ({"model": "exact", "fresh": True}, ValueError, "fresh needs"),
        ({"iterations": -1}, ValueError, "iterations must be at least 0"),
        ({"damping": 1}, ValueError, "damping must be less than 1"),
    ],
)
def test_refusals(changes, error, message):
    with pytest.raises(error, match=message):
        sc.predict(**{"policy": sc.SimLRU(5, 1), "demand": ZIPF, "catalog": GRID} | changes)


def test_the_command_with_files(cli, tmp_path):
    points = np.array(list(np.ndindex(12, 12)), float)
    np.save(tmp_path / "vectors.npy", points)
    np.savetxt(tmp_path / "weights.txt", ZIPF)
    status, out, _ = cli(
        *(
            "predict",
            "--popularity",
            tmp_path / "weights.txt",
            "--catalog",
            tmp_path / "vectors.npy",
        ),
        *("--metric", "euclidean", "--capacity", "10,144", "--radius", 1, "--json"),
    )
    small, large = json.loads(out)
    expected = sc.predict(sc.SimLRU(10, 1), ZIPF, sc.Catalog(points, metric="euclidean"))
    assert (status, small["model"], small["hit_ratio"]) == (0, "exclusion", expected.hit_ratio)
    assert (large["hit_ratio"], large["characteristic_time"]) == (1, None)


@pytest.mark.parametrize(
    "text",
    [
        "0.5\n3\n1.5\n",
        "\ufeff5e-1\r\n3\r\n1.5\r\n",
        "item;share\n2;1,5\n0;0,5\n1;3\n",
        '{"id": 1, "count": 6}\n{"id": 0, "count": 1}\n{"id": 2, "count": 3}\n',
        None,
    ],
)
def test_a_popularity_is_read_as_any_table_is(cli, tmp_path, text):
    points, weights, path = [[0.0], [1.0], [5.0]], [0.5, 3, 1.5], tmp_path / "weights"
    np.save(tmp_path / "points.npy", points)
    with path.open("wb") as file:
        file.write(text.encode()) if text else np.save(file, weights)
    options = "--catalog", tmp_path / "points.npy", "--metric", "euclidean", "--radius", 1, "--json"
    _, out, err = cli("predict", "--popularity", path, "--capacity", 1, *options)
    expected = sc.predict(sc.SimLRU(1, 1), weights, sc.Catalog(points, "euclidean"))
    assert (err, json.loads(out or "[{}]")[0].get("hit_ratio")) == ("", expected.hit_ratio)


def test_a_popularity_among_other_columns_must_be_named(cli, tmp_path):
    path = tmp_path / "counts.csv"
    path.write_text("hits,misses\n1,1\n1,3\n")
    command = "predict", "--popularity", path, "--capacity", 1, "--model", "exact"
    assert "2 numbers for each item; set --weight-column" in cli(*command)[2]
    assert "0.6250" in cli(*command, "--weight-column", "misses")[1]
    assert '--weight-column is "count", but' in cli(*command, "--weight-column", "count")[2]


def test_the_command_with_zipf(cli):
    out = cli("predict", "--zipf", "4,0", "--capacity", 1, "--model", "che,fagin,exact")[1]
    assert out.count("0.2500") == 3
    bursty = cli(
        "predict", "--zipf", "99,1", "--capacity", 9, "--hyperexponential", "10,1", "--json"
    )
    arrivals = sc.MarkovArrivals.hyperexponential(sc.zipf(99, 1), 10, 1)
    assert json.loads(bursty[1])[0]["hit_ratio"] == sc.predict(sc.LRU(9), arrivals).hit_ratio


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "give one of"),
        (["--zipf", "10,1", "--example"], "give one of"),
        (["--zipf", "10"], "--zipf takes"),
        (["--zipf", "10,1", "--hyperexponential", "2"], "--hyperexponential takes"),
        (["--popularity", __file__], "test_predict.py"),
    ],
)
def test_the_command_refuses_in_one_line(cli, words, message):
    status, out, err = cli("predict", "--capacity", 5, *words)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
