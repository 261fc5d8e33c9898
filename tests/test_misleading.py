"""Answers that are true to the arguments and would mislead, and how the command ends."""

import json
import os
import signal
import subprocess
import sys
import warnings

import numpy as np
import pytest

import simcache as sc
from simcache._cli import simulate

RNG = np.random.default_rng(0)
VECTORS = RNG.normal(size=(20, 8))[RNG.integers(20, size=600)] + 0.3 * RNG.normal(size=(600, 8))
LOG = "log.npy", "--metric", "cosine"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("log.npy", VECTORS)
    (tmp_path / "a.csv").write_text("time,key\n" + "".join(f"{n},{n % 7}\n" for n in range(2000)))
    return tmp_path


def test_a_prediction_for_a_log_without_repeats_names_fresh(cli):
    policy, catalog = sc.SimLRU(600, 0.1), sc.Catalog(VECTORS, "cosine")
    with pytest.warns(UserWarning, match="100% of the requests .* fresh"):
        assert sc.predict(policy, sc.Trace(range(600)), catalog).hit_ratio == pytest.approx(1)
    _, out, err = cli("simulate", *LOG, "--capacity", 50, "--radius", 0.1, "--predict", "--json")
    fresh = sc.predict(sc.SimLRU(50, 0.1), sc.Trace(range(600)), catalog, fresh=True)
    assert (json.loads(out)[0]["predicted_hit_ratio"], err) == (fresh.hit_ratio, "")


def test_requests_given_as_a_popularity_draw_a_warning():
    requests = sc.generate(sc.zipf(500, 0.8), 5000).items
    with pytest.warns(UserWarning, match=r"Trace\(requests\)"):
        sc.predict(sc.LRU(10), requests)
    with pytest.warns(UserWarning, match=r"Trace\(requests\)"):
        sc.predict(sc.SimLRU(10, 0.1), RNG.permutation(600), sc.Catalog(VECTORS, "cosine"))
    with warnings.catch_warnings(action="error"):
        sc.predict(sc.LRU(10), np.bincount(requests))


def test_a_q_that_refuses_nothing_draws_a_warning():
    with pytest.warns(UserWarning, match="accepts every item within"):
        sc.simulate(sc.RndLRU(5, 0.1, sc.PowerLaw(2)), range(600), sc.Catalog(VECTORS, "cosine"))


def test_a_warm_up_that_covers_the_log_draws_a_warning(cli):
    assert "leaves no request" in cli("simulate", "a.csv", "--capacity", 5, "--warmup", "2k")[2]


@pytest.mark.parametrize(
    ("short", "full"),
    [
        (
            "simulate a.csv --capacity 1.5k --warmup 1k",
            "simulate a.csv --capacity 1500 --warmup 1000",
        ),
        ("predict --zipf 2k,1 --capacity 1k", "predict --zipf 2000,1 --capacity 1000"),
        ("tune a.csv --hit-ratio 7% --warmup 1k", "tune a.csv --hit-ratio 0.07 --warmup 1000"),
        ("tune a.csv --capacity 1k", "tune a.csv --capacity 1000"),
    ],
)
def test_prefixes_and_percentages(cli, short, full):
    result = cli(*short.split(), "--json")
    assert (result[0], result) == (0, cli(*full.split(), "--json"))


@pytest.mark.parametrize(
    ("options", "kind"),
    [
        ("1,000", "error"),
        ("1,500", "warning"),
        ("5 --radius 0,15", "warning"),
        ("5 --radius 0,05", "error"),
    ],
)
def test_a_comma_within_a_number_is_not_taken_silently(cli, options, kind):
    err = cli("simulate", *LOG, "--capacity", *options.split())[2]
    assert err.startswith(f"simcache: {kind}: --")
    assert "0.15 for a fraction" in err


@pytest.mark.parametrize("verb", ["simulate", "predict", "tune", "report"])
def test_every_command_says_what_it_read(cli, folder, verb):
    assert cli(verb, "a.csv", "--capacity", 5)[0] == 0
    [line] = cli.read
    assert line.startswith(
        'a.csv as csv: 2,000 rows, 7 distinct items; item = "key", time = "time"'
    )
    assert verb != "report" or line in (folder / "report.html").read_text()


def test_a_bug_is_not_blamed_on_the_input(cli, monkeypatch):
    monkeypatch.setattr(simulate, "print_rows", lambda *_: np.ones(2) + np.ones(3))
    status, _, err = cli("simulate", "a.csv", "--capacity", 5)
    assert (status, "Traceback" in err, "a bug in simcache" in err) == (1, True, True)


def test_a_report_goes_into_a_folder(cli, folder):
    for output in "new/", "new":
        assert cli("report", "a.csv", "--capacity", 5, "-o", output)[0] == 0
        assert [path.name for path in (folder / "new").iterdir()] == ["report.html"]


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_sigterm_leaves_no_temporary_file(folder):
    script = (
        "import os, signal; from simcache._cli import main, report;"
        "report.advise = lambda *_: os.kill(os.getpid(), signal.SIGTERM);"
        "main(['report', 'a.csv', '--capacity', '5'])"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=120)
    assert done.returncode == 128 + signal.SIGTERM
    assert sorted(path.name for path in folder.iterdir()) == ["a.csv", "log.npy"]
