"""What a release pickled still opens, and gives the same results. `write.py` made the files."""

import pickle
from pathlib import Path

import pytest

import simcache as sc


@pytest.fixture(params=sorted(Path(__file__).parent.glob("*.pickle")), ids=lambda path: path.stem)
def stored(request):
    return pickle.loads(request.param.read_bytes())


def test_stored_runs_equal_new_ones(stored):
    policies = [run.policy for run in stored["runs"]]
    runs = sc.sweep(policies, stored["trace"], stored["catalog"], warmup=10, seeds=[3], record=True)
    assert runs == stored["runs"]
    assert stored["runs"].to_dict()["hits"] == [run.hits for run in runs]
    assert runs[0] != stored["runs"][1]


def test_stored_inputs_are_whole(stored):
    assert stored["named_trace"] == sc.Trace(["a", "b", "a"], [0, 1, 2])
    assert (stored["trace"].ops, stored["trace"].scopes, stored["trace"].costs) == (None,) * 3
    assert stored["vectors"].ids.tolist() == ["x", "y", "z"]
    assert stored["vectors"].labels.tolist() == [1, 1, 2]


def test_stored_advice_still_holds(stored):
    advice = stored["advice"]
    assert advice.simulation == sc.simulate(advice.policy, stored["trace"], stored["catalog"])
    assert f"hit_ratio={advice.hit_ratio:.6g}" in repr(advice)


def test_stored_values_can_be_stored_again(stored):
    for value in (*stored["others"], stored["advice"], stored["runs"], stored["trace"]):
        assert pickle.loads(pickle.dumps(value)) == value
