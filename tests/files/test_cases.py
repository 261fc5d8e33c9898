"""Runs the commands of `inputs/cases.json`. Each must have one of the outcomes listed as right."""

import json
import math
import re

import pytest


def holds(outcome, status, out, err):
    if outcome == "refused" or status:
        return outcome == "refused" and status == 2
    if isinstance(outcome, str):
        return "warning" in err if outcome == "warned" else re.search(outcome[len("says ") :], out)
    row = json.loads(out)[0]
    return all(math.isclose(row.get(name, math.nan), value) for name, value in outcome.items())


@pytest.mark.filterwarnings("always")
def test_every_case_holds(cli, inputs, monkeypatch):
    monkeypatch.chdir(inputs)
    failed = []
    for case in json.loads((inputs / "cases.json").read_text()):
        flags = ["--json"] * any(isinstance(outcome, dict) for outcome in case["right"])
        result = cli(*case["run"].split(), *flags)
        if not any(holds(outcome, *result) for outcome in case["right"]):
            failed.append(case["run"])
    assert failed == []
