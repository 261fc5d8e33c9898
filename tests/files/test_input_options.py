"""The commands' input options."""

import json
import subprocess
import sys

import pytest

LOG = "".join(
    json.dumps({"query": "q", "embedding": [x, 0.5], "label": label}) + "\n"
    for x, label in [(0.0, "a"), (0.1, "b"), (9.0, "a"), (9.1, "a")]
)
SIMILAR = (
    "--policy",
    "sim-lru",
    "--capacity",
    2,
    "--radius",
    0.2,
    "--metric",
    "euclidean",
    "--json",
)
EXACT = ("--policy", "lru", "--capacity", 2, "--json")


def counts(result):
    status, out, err = result
    assert (status, err) == (0, "")
    [run] = json.loads(out)
    return run["requests"], run["hits"], run.get("wrong_hits")


def test_a_log_needs_no_catalog(cli, write):
    assert counts(cli("simulate", write("log.jsonl", LOG), *SIMILAR)) == (4, 2, 1)


def test_a_log_on_standard_input():
    command = [sys.executable, "-m", "simcache", "simulate", "-", *map(str, SIMILAR)]
    done = subprocess.run(command, input=LOG, capture_output=True, text=True, timeout=120)
    assert counts((done.returncode, done.stdout, "")) == (4, 2, 1)
    assert done.stderr.startswith("simcache: read: standard input as jsonl: 4 rows")


def test_ids_and_labels_from_files(cli, write):
    files = {
        "--catalog": write("vectors.csv", "x;y;weight\n0;1;5\n0,1;1;9\n"),
        "--ids": write("ids.txt", "red\nblue\n"),
        "--labels": write("labels.csv", "id,label\nblue,1\nred,2\n"),
        "--vector-column": "x,1",
    }
    options = [word for pair in files.items() for word in pair]
    trace = write("a.txt", "red\nblue\nred\n")
    assert counts(cli("simulate", trace, *options, *SIMILAR)) == (3, 2, 1)


def test_an_error_names_the_option_as_the_command_spells_it(cli, write):
    path = write("a.csv", "film\n1\n2\n1\n")
    status, out, err = cli("simulate", path, *EXACT)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert 'line 1: "film" may be a header or data; set --header to true or false' in err
    assert counts(cli("simulate", path, "--header", "true", *EXACT)) == (3, 1, None)

    options = (write("a.txt", "0\n"), "--catalog", write("vectors.csv", "0,1\n0.5,1\n"), *SIMILAR)
    assert "set --catalog-header to" in cli("simulate", *options)[2]
    assert counts(cli("simulate", *options, "--catalog-header", "false")) == (1, 0, None)


def test_layout_options(cli, write):
    path = write("a.dat", "notes\n1:5:x\n2:6:x\n3:5:x\n")
    options = ("--skip-lines", 1, "--delimiter", ":", "--item-column", 1)
    assert counts(cli("simulate", path, *options, *EXACT)) == (3, 1, None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "give a file of requests"),
        (["absent.csv"], "absent.csv: No such file"),
        (["a.csv", "--catalog", "a.npy"], "needs --metric"),
        (["a.csv", "--example", "hotspots"], "--example stands in for files"),
    ],
)
def test_options_that_do_not_go_together(cli, arguments, message):
    status, _, err = cli("simulate", *arguments, *EXACT)
    assert status == 2
    assert message in err
