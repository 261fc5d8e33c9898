"""The list-based and layered policies on the command line."""

import json

import pytest

import simcache as sc

CASES = [
    ("--policy lru-m --sizes 3,4 --virtual 1", sc.LRUm([3, 4], 1)),
    ("--policy h-lru --capacity 5 --lists 3", sc.HLRU(5, 3)),
    ("--policy layered-lru --capacity 12 --layer-sizes 1,2", sc.LayeredLRU(12, [1, 2])),
]


@pytest.mark.parametrize("verb", ["simulate", "predict"])
@pytest.mark.parametrize(("options", "policy"), CASES)
def test_commands_agree_with_the_library(cli, tmp_path, verb, options, policy):
    trace = sc.generate(sc.zipf(30, 0.8)[:, None] * [2, 1], 2000)
    lines = (
        f"{item},{version}\n" for item, version in zip(trace.items, trace.versions, strict=True)
    )
    path = tmp_path / "requests.csv"
    path.write_text("item,version\n" + "".join(lines))
    status, output, errors = cli(verb, path, *options.split(), "--json")
    assert (status, errors) == (0, "")
    [row] = json.loads(output)
    assert row["hit_ratio"] == pytest.approx(getattr(sc, verb)(policy, trace).hit_ratio)
