import csv
import html
import json
import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pytest

import simcache as sc
from simcache._examples.queries import query_log

MARKUP = '</td><script>document.title="ran"</script><img src=x> & "é"'
SECTIONS = [
    "recommendation",
    "better",
    "sizes",
    "traffic",
    "closeness",
    "pairs",
    "order",
    "baselines",
]

MEASURE = """<!DOCTYPE html><iframe src="report.html" width="375"></iframe><pre></pre><script>
onload = () => {
  const page = frames[0].document, all = (selector) => [...page.querySelectorAll(selector)];
  document.querySelector("pre").textContent = JSON.stringify({
    title: page.title,
    foreign: all("script, img").length,
    texts: all("#pairs bdi").map((cell) => cell.textContent),
    charts: all("figure > svg").map((chart) => chart.getBoundingClientRect().height),
    strokes: all("polyline").map((line) => frames[0].getComputedStyle(line).stroke),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  });
};
</script>"""


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sections, self.attributes, self.text = set(), [], {}, ""
        self.source = path.read_text(encoding="utf-8")
        self.feed(self.source)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes.update(attrs)
        self.sections += [dict(attrs)["id"]] if tag == "section" else []

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def report(cli, tmp_path):
    def run(*arguments):
        status, out, err = cli("report", *arguments, "-o", tmp_path / "report.html")
        assert status == 0, err
        assert str(tmp_path / "report.html") in out
        page = Page(tmp_path / "report.html")
        assert not re.search(r"\b(nan|inf)\b", page.source)
        return page

    return run


@pytest.fixture
def log(clusters, tmp_path):
    """The options for a log whose name, texts and labels all look like markup."""
    trace, catalog = clusters()
    np.save(tmp_path / "a&amp;b.npy", trace.items)
    np.save(tmp_path / "vectors.npy", catalog.vectors)
    with (tmp_path / "items.csv").open("w", newline="", encoding="utf-8") as file:
        rows = [(MARKUP, f"<script>{label}") for label in catalog.labels]
        csv.writer(file).writerows([("text", "label"), *rows])
    options = [
        tmp_path / "a&amp;b.npy",
        "--catalog",
        tmp_path / "vectors.npy",
        "--metric",
        "cosine",
    ]
    return [*options, "--labels", tmp_path / "items.csv", "--texts", tmp_path / "items.csv"]


def test_the_page_leads_with_the_advice_and_stands_alone(report, log, clusters):
    page = report(*log, "--capacity", 60, "--max-wrong", 0.05)
    trace, catalog = clusters()
    advice = sc.tune(trace, catalog, capacity=60, max_wrong=0.05)
    lru, belady = sc.sweep([sc.LRU(60), sc.Belady(60)], trace)

    assert page.sections == SECTIONS
    assert f"60 items, radius {advice.policy.radius}" in page.text
    model = sc.predict(advice.policy, trace, catalog, fresh=True)
    assert f"The model gives {model.hit_ratio:.1%}" in page.text
    static = sc.max_coverage(advice.policy, trace, catalog)
    baselines = re.findall(r"[\d.]+%", page.text.partition("Baselines")[2])
    assert baselines == [f"{each.hit_ratio:.1%}" for each in (advice, lru, belady, static)]
    assert MARKUP in page.text
    assert not page.tags & {"script", "img", "link", "iframe"}
    assert not page.attributes.keys() & {"src", "href"}


def test_what_would_do_better(report, log, clusters):
    goal = {"capacity": 60, "max_wrong": 0.02}
    page = report(*log, "--capacity", 60, "--max-wrong", 0.02, "--margin", "--eviction", "lfu")
    trace, catalog = clusters()
    plain, margin = (sc.tune(trace, catalog, **goal, margin=flag) for flag in (False, True))
    custom = sc.tune(trace, catalog, **goal, margin=True, eviction="lfu")
    first, _, rest = page.text.partition("With a margin and another eviction")
    second, _, better = rest.partition("What would do better")

    assert page.sections[:3] == ["recommendation", "custom", "better"]
    assert f"60 items, radius {plain.policy.radius}The radius" in first
    assert f"Expect {plain.expected_wrong_share:.1%} of hits wrong" in first
    assert "RedisVL" in first
    assert f"margin {custom.policy.accept.margin}, lfu eviction" in second
    assert f"from {plain.hit_ratio:.1%} to {margin.hit_ratio:.1%}" in better
    for name in sc.evictions.NAMES:
        run = sc.simulate(sc.Cache(60, plain.policy.radius, eviction=name), trace, catalog)
        assert f"{name}{run.hit_ratio:.1%}{run.wrong_hits / run.hits:.1%}" in better
    known = sc.hindsight(plain.policy, trace, catalog)
    bound = float(re.search(r"No eviction can exceed ([\d.]+)%", better)[1]) / 100
    assert bound == pytest.approx(known.upper_bound, abs=0.01)
    radius, sure = map(float, re.search(r"radius (\S+), judged beyond ([\d.]+)", better).groups())
    judge = sc.Cache(60, radius, accept=sc.rules.Judge(sure, 0.05, 0.05))
    assert f"waits.{sc.simulate(judge, trace, catalog).hit_ratio:.1%}" in better


def test_alternatives_to_a_long_log_use_its_beginning(report, log, clusters, monkeypatch):
    monkeypatch.setattr("simcache._report.alternatives.MAX_ROWS", 500)
    page = report(*log, "--capacity", 60, "--max-distance", 0.1, "--warmup", 600)
    trace, catalog = clusters()
    capacity = round(60 * len(set(trace.items[:500])) / len(set(trace.items)))
    radius = float(re.search(r"60 items, radius ([\d.]+)", page.text)[1])
    run = sc.simulate(sc.Cache(capacity, radius, eviction="arc"), trace[:500], catalog, warmup=100)
    assert "only the first 500 requests" in page.text
    assert f"arc{run.hit_ratio:.1%}{run.wrong_hits / run.hits:.1%}" in page.text


def test_the_page_in_chromium(report, log, tmp_path):
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium")
    report(*log, "--capacity", 60)
    (tmp_path / "measure.html").write_text(MEASURE)
    flags = ["headless", "no-sandbox", "disable-gpu", "no-first-run", "dump-dom"]
    flags += ["disable-background-networking", "disable-component-update"]
    flags += ["host-resolver-rules=MAP * ~NOTFOUND", "allow-file-access-from-files"]
    flags += [f"user-data-dir={tmp_path / 'profile'}"]
    command = [chromium, *(f"--{flag}" for flag in flags), (tmp_path / "measure.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
    seen = json.loads(html.unescape(re.search("<pre>(.*?)</pre>", dom)[1]))

    assert seen["title"] == "Cache report for a&amp;b.npy"
    assert seen["foreign"] == 0
    assert seen["texts"][::2] == [MARKUP] * 20
    assert all(label.startswith("<script>") for label in seen["texts"][1::2])
    assert [height > 150 for height in seen["charts"]] == [True] * 7
    assert "none" not in seen["strokes"]
    assert seen["overflow"] == 0


def test_the_example_needs_no_matplotlib(report, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    page = report("--example")
    assert page.sections == SECTIONS
    assert "synthetic" in page.text
    assert "GPTCache" in page.text


def test_the_example_has_a_text_for_each_item():
    catalog, trace, texts = query_log()
    assert len(set(texts)) == len(catalog) == len(set(trace.items))


def test_an_exact_trace_in_which_order_matters(report, tmp_path):
    (tmp_path / "keys.txt").write_text("".join(f"/page/{at // 4}\n" for at in range(2000)))
    page = report(tmp_path / "keys.txt", "--hit-ratio", 0.7)
    assert page.sections == ["recommendation", "better", "sizes", "traffic", "order", "baselines"]
    assert "1 item, exact LRU" in page.text
    assert "against 75.0%: related requests come close together" in page.text


@pytest.mark.parametrize("last", ["get", "delete"])
def test_only_writes_keep_a_log_from_being_forecast(report, tmp_path, last):
    rows = [f"get,k{at // 4}" for at in range(2000)] + [f"{last},k0"]
    (tmp_path / "log.csv").write_text("\n".join(["op,key", *rows]))
    page = report(tmp_path / "log.csv", "--hit-ratio", 0.7)
    assert ("traffic" in page.sections) == (last == "get")


@pytest.mark.filterwarnings("default")
def test_an_impossible_goal_is_said_first(report, log):
    assert "Recommendation: goal out of reach" in report(*log, "--hit-ratio", 1).text


@pytest.mark.filterwarnings("ignore:the goal.*cannot be reached")
@pytest.mark.parametrize("requests", [[0], [0, 0, 0], [0, 1, 2], [0, 1, 0, 1]])
@pytest.mark.parametrize("vectors", [None, np.ones((3, 2)), np.eye(3) * 1e-9])
def test_degenerate_logs(report, tmp_path, requests, vectors):
    np.save(tmp_path / "requests.npy", requests)
    options = []
    if vectors is not None:
        np.save(tmp_path / "vectors.npy", vectors)
        options = ["--catalog", tmp_path / "vectors.npy", "--metric", "euclidean"]
    assert report(tmp_path / "requests.npy", *options).sections[0] == "recommendation"


def test_a_failure_leaves_files_as_they_were(cli, log, tmp_path):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for options, message in [
        (["-o", log[0]], "would overwrite the input"),
        (["-o", tmp_path / "absent" / "report.html"], "No such file"),
        (["-o", tmp_path / "report.html", "--hit-ratio", 2], "between 0 and 1"),
    ]:
        status, out, err = cli("report", *log, *options)
        assert (status, out, err.count("\n")) == (2, "", 1)
        assert message in err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
