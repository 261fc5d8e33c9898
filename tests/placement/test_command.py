import json

import numpy as np
import pytest

import simcache as sc

FLAGS = ("--capacities", "2,3", "--hop-costs", "0.5,4")


@pytest.fixture
def files(tmp_path):
    """The arguments for a small workload, and the workload itself."""
    vectors = np.random.default_rng(0).normal(size=(40, 2))
    trace = sc.generate(sc.zipf(40, 0.7), 500)
    np.save(tmp_path / "vectors.npy", vectors)
    np.save(tmp_path / "requests.npy", trace.items)
    arguments = (tmp_path / "requests.npy", "--catalog", tmp_path / "vectors.npy")
    return (*arguments, "--metric", "euclidean"), trace, sc.Catalog(vectors, "euclidean")


def test_json_matches_the_library(cli, files):
    arguments, trace, catalog = files
    status, out, _ = cli("place", *arguments, *FLAGS, "--method", "greedy,local-swap", "--json")
    assert status == 0
    rows = json.loads(out)
    assert [row["method"] for row in rows] == ["greedy", "local-swap"]
    for row in rows:
        plan = sc.place(sc.Network.chain([2, 3], [0.5, 4]), trace, catalog, row["method"])
        assert (row["cost"], row["items"]) == (plan.cost, [held.tolist() for held in plan.items])
        assert 0 < row["lower_bound"] <= row["cost"]


def test_a_file_gives_the_same_network_as_flags(cli, files, tmp_path):
    path = tmp_path / "network.toml"
    path.write_text("capacities = [2, 3]\nparents = [1, -1]\nhop_costs = [0.5, 4]\n")
    status, out, _ = cli("place", *files[0], "--network", path)
    assert (status, out) == cli("place", *files[0], *FLAGS, "--parents", "1,-1")[:2]
    assert out.split()[:4] == ["method", "cost", "lower_bound", "hit_ratio"]
    assert len(out.splitlines()) == 6


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("capacities = [1", "network.toml: Unclosed array"),
        ("capacities = [1]", "hop_costs is missing"),
        ("capacity = [1]\nhop_costs = [1]", "unknown key 'capacity'"),
        ("capacities = ['a']\nhop_costs = [1]", "capacities[0] must be an integer"),
        ("capacities = [1]\nparents = [0]\nhop_costs = [1]", "cycle"),
    ],
)
def test_a_bad_file_gets_one_line(cli, tmp_path, text, message):
    (tmp_path / "network.toml").write_text(text)
    status, out, err = cli("place", "--example", "--network", tmp_path / "network.toml")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--example",), "give --capacities and --hop-costs"),
        (("--example", *FLAGS, "--network", "x.toml"), "does not go with"),
        (("--example", *FLAGS, "--method", "best"), "--method must be one of"),
        (FLAGS, "needs --catalog"),
    ],
)
def test_bad_flags(cli, arguments, message):
    status, _, err = cli("place", *arguments)
    assert status == 2
    assert message in err
