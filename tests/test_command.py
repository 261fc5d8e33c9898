"""`simcache simulate`, and what all the commands share."""

import json
import subprocess
import sys

import numpy as np
import pytest

import simcache as sc


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("line.npy", np.arange(10.0)[:, None])
    items = np.random.default_rng(0).integers(10, size=500)
    rows = "".join(f"{time},{item},{100 * (item + 1)}\n" for time, item in enumerate(items))
    (tmp_path / "requests.csv").write_text("time,item,size\n" + rows)
    (tmp_path / "net.toml").write_text("capacities = [1, 2]\nhop_costs = [1, 9]\n")
    return sc.Trace(items, np.arange(500), 100 * (items + 1)), sc.read_catalog(
        "line.npy", "euclidean"
    )


@pytest.mark.parametrize(
    ("options", "policies"),
    [
        ("--capacity 2,3 --radius 1,2", [sc.SimLRU(c, r) for c in (2, 3) for r in (1, 2)]),
        ("--capacity 1k", [sc.LRU(1000)]),
        (
            "--policy fifo,belady --capacity 2KiB",
            [sc.FIFO(2048, "bytes"), sc.Belady(2048, "bytes")],
        ),
        (
            "--policy rnd-lru --capacity 2 --radius 3 --q-exponent 1",
            [sc.RndLRU(2, 3, sc.PowerLaw(1))],
        ),
        ("--policy r-ttl --ttl 5 --radius 1 --no-refresh", [sc.RTTL(5, 1, refresh=False)]),
        ("--policy net-duel --network net.toml", [sc.NetDuel(sc.Network.chain([1, 2], [1, 9]))]),
    ],
)
def test_options_become_policies(cli, files, options, policies):
    inputs = "requests.csv --catalog line.npy --metric euclidean --warmup 7 --seed 3,4 --json"
    status, out, err = cli("simulate", *inputs.split(), *options.split())
    assert (status, err) == (0, "")
    expected = sc.sweep(policies, *files, warmup=7, seeds=(3, 4)).to_dict()
    assert {name: [row[name] for row in json.loads(out)] for name in expected} == expected


def test_the_example_shows_replay_beside_prediction(cli):
    status, out, _ = cli("simulate", "--example", "hotspots", "--policy", "sim-lru,fifo")
    header, *rows = (line.split() for line in out.splitlines())
    assert (status, header[:3]) == (0, ["policy", "capacity", "radius"])
    assert header[-2:] == ["hit_ratio", "predicted_hit_ratio"]
    for row in rows[:3]:
        assert float(row[-1]) == pytest.approx(float(row[-2]), rel=0.02)
    assert [row[-1] for row in rows[3:]] == ["-"] * 3


def test_the_main_job(cli, dataset):
    data = dataset("banking77")
    options = "--metric cosine --policy sim-lru --capacity 100,1000 --radius 0.15 --json"
    _, out, _ = cli(
        "simulate", data / "requests.csv", "--catalog", data / "embeddings.npy", *options.split()
    )
    assert [row["approximate_hits"] for row in json.loads(out)] == [965, 5243]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("missing.csv --capacity 1", "missing.csv: No such file"),
        ("requests.csv", "lru needs --capacity"),
        ("requests.csv --capacity ten", "--capacity takes whole numbers"),
        ("requests.csv --capacity 1,2MB", "mixes items and bytes"),
        ("requests.csv --capacity -1", "capacity must be at least 0"),
        ("requests.csv --capacity 1 --radius 1", "needs a catalog"),
        ("requests.csv --capacity 1 --policy lru --radius 1", "--radius does not apply to lru"),
        ("requests.csv --capacity 1 --policy mru", "--policy must be one of"),
        ("requests.csv --capacity 1 --warmup x", "--warmup"),
        ("requests.csv --nonsense", "--nonsense"),
        ("--example nothing", "--example must be one of"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(cli, files, arguments, message):
    status, out, err = cli("simulate", *arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_version_and_help(cli):
    assert cli("--version") == (0, f"simcache {sc.__version__}\n", "")
    assert "simulate" in cli()[1]


def test_importing_loads_numpy_only():
    code = (
        "import sys, numpy; before = set(sys.modules); import simcache;"
        "print({m.split('.')[0] for m in set(sys.modules) - before} - sys.stdlib_module_names)"
    )
    assert eval(subprocess.check_output([sys.executable, "-c", code])) <= {"simcache", "numpy"}


@pytest.mark.filterwarnings("default")
def test_a_cosine_similarity_given_as_a_radius_draws_a_warning(cli, files):
    np.save("near.npy", 1 + np.random.default_rng(0).random((10, 5)))
    options = "requests.csv --catalog near.npy --metric cosine --capacity 2,3 --radius 0.95"
    status, _, err = cli("simulate", *options.split())
    assert (status, err.count("\n")) == (0, 1)
    assert "if you meant a similarity of 0.95, give 0.05" in err
