import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest

from simcache import _reproduce
from simcache._reproduce import PAPERS, select, writing

image = pytest.importorskip("matplotlib.image")

TILING = "placement-2021-fig3"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_no_name_lists_the_figures(cli):
    status, out, _ = cli("reproduce", "--json")
    needs = {row["name"]: row["needs"] for row in json.loads(out)}
    assert status == 0
    assert list(needs) == select("all") == [name for paper in PAPERS for name in select(paper)]
    assert needs[TILING] is None
    assert needs["rnd-ttl-2024-fig4c"] == "REQUESTS --catalog --radius"
    assert not list(Path().iterdir())


def test_the_docs_name_every_figure():
    page = (Path(__file__).parents[2] / "docs" / "papers.md").read_text()
    sections = dict(re.findall(r"^## `(.+?)`(.*?)(?=^## |\Z)", page, re.DOTALL | re.MULTILINE))
    for paper, figures in PAPERS.items():
        assert set(re.findall(r"`((?:fig|table)\w+)`", sections[paper])) == set(figures)


def test_a_paper_leaves_out_what_it_has_no_data_for(cli, monkeypatch):
    few = {number: PAPERS["placement-2021"][number] for number in ("fig3", "fig12")}
    monkeypatch.setitem(_reproduce.PAPERS, "placement-2021", few)
    status, out, err = cli("reproduce", f"placement-2021,{TILING}", "-o", "a/b", "--json")
    done, left = json.loads(out)
    assert (status, err) == (0, "")
    assert (left["image"], left["needs"]) == (None, "REQUESTS --catalog")
    assert sorted(map(str, Path("a/b").iterdir())) == [done["csv"], done["image"]]
    assert read(done["csv"])[1] == {"x": "0", "y": "1", "served_by": "0", "distance": "1.0"}
    assert image.imread(done["image"])[..., :3].std() > 0.1


def test_a_trace_of_strings_without_hits_has_empty_ratios(cli):
    Path("urls.txt").write_text("".join(f"/page/{i}\n" for i in range(100)))
    assert cli("reproduce", "lru-m-h-lru-2016-fig5", "urls.txt")[0] == 0
    rows = read("figures/lru-m-h-lru-2016-fig5.csv")
    assert {(row["hit_ratio"], row["ratio"]) for row in rows} == {("0.0", "")}


def test_a_catalog_file(cli):
    np.save("vectors.npy", [[0.0], [3.0], [9.0]])
    Path("requests.txt").write_text("0\n0\n1\n2\n")
    files = ("requests.txt", "--catalog", "vectors.npy", "--metric", "euclidean")
    assert cli("reproduce", "placement-2021-fig12", *files)[0] == 0
    rows = read("figures/placement-2021-fig12.csv")
    assert [row["share"] for row in rows if row["items"] != "0"] == ["0.25", "0.5", "0.25"]


def test_a_failure_leaves_the_old_files(cli, monkeypatch):
    def fail(table):
        raise OSError("disk full")

    old = [Path(f"{TILING}.csv"), Path(f"{TILING}.png")]
    for path in old:
        path.write_text("old")
    monkeypatch.setattr(writing, "_csv", fail)
    assert cli("reproduce", TILING, "-o", ".") == (2, "", "simcache: error: disk full\n")
    assert {path: path.read_text() for path in Path().iterdir()} == dict.fromkeys(old, "old")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("rnd-ttl", "named 'rnd-ttl' (the nearest is rnd-ttl-2024)"),
        ("rnd-ttl-2024-fig4c", "needs REQUESTS --catalog --radius"),
        ("rnd-ttl-2024-fig4c requests.txt --radius 1", "needs --catalog"),
        ("all requests.txt --radius 0", "--radius"),
        ("all requests.txt --hop-cost -1", "--hop-cost"),
        ("all --radius 1", "give a file of requests"),
        ("all missing.txt", "missing.txt"),
        ("all --threads 0", "threads"),
        ("all -o requests.txt", "--output must be a folder"),
        (f"{TILING} requests.txt", "is synthetic"),
    ],
)
def test_refusals_come_before_any_work(cli, arguments, message):
    Path("requests.txt").write_text("1\n2\n1\n")
    status, out, err = cli("reproduce", *arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert list(Path().iterdir()) == [Path("requests.txt")]
