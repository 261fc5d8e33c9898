"""A program written for a release still runs, and gives the results that it gave then."""

import json
from pathlib import Path

import pytest

from stored import program

RECORDED = json.loads((Path(__file__).parent / "results-0.1.0.json").read_text())


@pytest.fixture(scope="module")
def results():
    return program.results()


def differences(old, new, path=""):
    """Where `new` lacks or changes something of `old`. It may have more fields."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old:
            yield from differences(old[key], new.get(key, "(absent)"), f"{path}.{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{path}[{index}]")
    elif new != (pytest.approx(old, rel=1e-5, abs=1e-6) if isinstance(old, float) else old):
        yield f"{path} was {old!r} and is {new!r}"


@pytest.mark.parametrize("name", RECORDED["results"])
def test_results_are_the_same(name, results):
    assert list(differences(RECORDED["results"][name], results[name])) == []


def test_flags_still_exist():
    flags = program.flags()
    lost = [
        (verb, f) for verb, old in RECORDED["flags"].items() for f in old if f not in flags[verb]
    ]
    assert lost == []


def test_calls_still_mean_the_same():
    """Parameters keep their names, positions and defaults, and any new one is optional."""
    signatures, broken = program.signatures(), []
    for name, old in RECORDED["signatures"].items():
        new = signatures[name]
        defaults = {parameter: default for parameter, _, default in new}
        for position, (parameter, kind, default) in enumerate(old):
            is_moved = kind == "POSITIONAL_OR_KEYWORD" and new[position][:2] != [parameter, kind]
            if is_moved or parameter not in defaults or default not in (None, defaults[parameter]):
                broken.append(f"{name} changed {parameter}")
        known = {parameter for parameter, _, _ in old}
        required = {p for p, kind, default in new if default is None and "VAR" not in kind}
        broken += [f"{name} requires {parameter}" for parameter in required - known]
    assert broken == []
