"""`simcache review`, its judge, and `tune` on verdicts."""

import csv
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import simcache as sc
from simcache._verdicts.estimate import Estimator
from simcache._verdicts.sheet import Verdicts, as_csv, read_verdicts

LOG = ["requests.txt", "--catalog", "vectors.npy", "--metric", "cosine"]
REVIEW = ["review", *LOG, "--texts", "texts.csv", "--capacity", 200]


@pytest.fixture
def catalog(tmp_path, monkeypatch):
    """A labelled catalog, and in the working folder its files without the labels."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    topics = rng.integers(60, size=1500)
    vectors = rng.normal(size=(60, 8))[topics] + 0.5 * rng.normal(size=(1500, 8))
    np.save("vectors.npy", vectors)
    Path("requests.txt").write_text("".join(f"{item}\n" for item in range(1500)))
    lines = (f"topic {topic} question {item}\n" for item, topic in enumerate(topics))
    Path("texts.csv").write_text("text\n" + "".join(lines))
    return sc.Catalog(vectors, "cosine", labels=topics)


def rows_of(path="review.csv"):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def save(rows, encoding="utf-8", **layout):
    with Path("review.csv").open("w", encoding=encoding, newline="") as file:
        writer = csv.DictWriter(file, rows[0], **layout)
        writer.writeheader()
        writer.writerows(rows)


def verdict(pair):
    return "yes" if pair["request"].split()[1] == pair["cached"].split()[1] else "no"


@pytest.fixture
def filled(catalog, cli):
    assert cli(*REVIEW)[0] == 0
    save(rows := [row | {"verdict": verdict(row)} for row in rows_of()])
    return rows


def test_tune_meets_the_limit_with_an_interval_around_the_truth(catalog, filled, cli):
    assert len({frozenset((row["request"], row["cached"])) for row in filled}) == 300
    options = ["--verdicts", "review.csv", "--capacity", 200, "--max-wrong", 0.1]
    [advice] = json.loads(cli("tune", *LOG, *options, "--json")[1])
    run = sc.simulate(sc.SimLRU(200, advice["radius"]), range(1500), catalog)
    low, high = advice["wrong_share_interval"]
    assert 0.09 < advice["wrong_share"] <= 0.1
    assert 0.03 < low < run.wrong_hits / run.hits < high < 0.2
    assert (advice["verdicts"], advice["model_labelled"]) == (300, False)

    arguments = {"capacity": 200, "max_wrong": 0.1, "verdicts": "review.csv"}
    assert sc.tune(range(1500), catalog, **arguments).policy.radius == advice["radius"]
    cautious = sc.tune(range(1500), catalog, **arguments | {"max_wrong": 0.2}, cautious=True)
    assert cautious.wrong_share < cautious.wrong_share_interval[1] <= 0.2
    copy = pickle.loads(pickle.dumps(cautious))
    assert copy._log.run(copy.policy) == cautious.simulation
    assert b"simcache._" not in pickle.dumps(cautious)


def test_advice_stays_within_what_was_judged(catalog, filled):
    save([row | {"verdict": "Yes"} for row in filled[:100]] + [filled[-1] | {"verdict": ""}])
    with pytest.warns(UserWarning, match="no pair beyond|much smaller cache") as caught:
        advice = sc.tune(range(1500), catalog, capacity=20, max_wrong=0.5, verdicts="review.csv")
    assert len(caught) == 2
    assert advice.policy.radius <= 1.01 * max(float(row["distance"]) for row in filled[:100])
    assert advice.wrong_share_interval[1] > 0


def test_a_sheet_is_read_as_a_spreadsheet_saves_it(catalog, filled):
    before = read_verdicts("review.csv", catalog)
    rows = [row | {"distance": f"{float(row['distance']):.2f}".replace(".", ",")} for row in filled]
    save(
        [row | {"verdict": f" {row['verdict'][0].upper()}"} for row in rows],
        "utf-16",
        delimiter=";",
    )
    after = read_verdicts("review.csv", catalog)
    assert np.array_equal(after.distances, before.distances)
    assert after.wrong.tolist() == [row["verdict"] == "no" for row in filled]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"verdict": "maybe"}, 'row 1, column "verdict": "maybe" is neither yes nor no'),
        ({"verdict": ""}, "at least 20 pairs need a verdict of yes or no, got 0"),
        ({"distance": "far"}, '"far" is no number'),
        ({"distance": "0.9", "model": "other"}, 'made from other vectors, by "other"'),
        ({"version": "2"}, "a later version"),
    ],
)
def test_a_faulty_sheet_is_refused(filled, cli, change, message):
    save([row | change for row in filled])
    status, _, err = cli("tune", *LOG, "--verdicts", "review.csv", "--capacity", 200)
    assert (status, message in err) == (2, True), err


def test_only_an_empty_sheet_is_overwritten(filled, cli):
    Path("trips.csv").write_text("city,distance\nOslo,3\nRome,5\n")
    for path in ("review.csv", "texts.csv", "vectors.npy", "trips.csv"):
        before = Path(path).read_bytes()
        assert "choose another --output" in cli(*REVIEW, "-o", path)[2]
        assert Path(path).read_bytes() == before
    assert [cli(*REVIEW, "-o", "new.csv", "--seed", seed)[0] for seed in (1, 0)] == [0, 0]
    assert rows_of("new.csv") == [row | {"verdict": ""} for row in filled]


def test_no_text_becomes_a_formula(catalog):
    texts = ["=1+1", "\t@SUM(A1)", "-2", "+cmd|x", 'a;"=1', "a\r\n=1", "plain, 1-2"]
    pairs = np.column_stack([np.arange(7), np.arange(7)])
    Path("review.csv").write_bytes(as_csv(pairs, catalog, texts, 10))
    expected = ["'=1+1", "'@SUM(A1)", "'-2", "'+cmd|x", "a;'\"=1", "a =1", "plain, 1-2"]
    assert [row["cached"] for row in rows_of()] == expected


def test_a_judge_fills_the_sheet_and_is_named(catalog, cli, server):
    def judge(question):
        pair = json.loads(question)
        return "No idea" if pair["request"].endswith("7") else f"**{verdict(pair).title()}**."

    server.judge, server.faults = judge, [429]
    arguments = [*REVIEW, "--pairs", 40, "--judge", "openai:big"]
    _, out, err = cli(*arguments)
    assert f"sending 40 pairs of texts to {server.url}" in err
    assert "model-labelled by openai:big" in out
    rows = rows_of()
    expected = ["" if row["request"].endswith("7") else verdict(row) for row in rows]
    assert [row["verdict"] for row in rows] == expected
    assert f"no clear verdict on {expected.count('')} pair" in err

    cli(*arguments, "-o", "again.csv")
    assert len(server.received) == 40 + expected.count("")
    status, out, _ = cli("report", *LOG, "--verdicts", "review.csv", "--capacity", 200)
    assert status == 0
    for text in (out, Path("report.html").read_text()):
        assert "model-labelled verdicts (openai:big)" in text
    assert ">Unlimited</th></tr>" in text, "verdicts give no forecast of wrong hits"


def test_verdicts_serve_a_later_log_of_the_same_model(cli, jsonl, tmp_path):
    rng = np.random.default_rng(0)
    rows = [{"prompt": " ".join(rng.choice(list("abcdefghijklmnop"), 5))} for _ in range(300)]
    sheet = tmp_path / "review.csv"
    cli("review", jsonl(rows), "--embed", "openai:m", "--pairs", 30, "-o", sheet)
    sheet.write_text(sheet.read_text().replace(",,", ",yes,").replace("m,yes,", "m,,"))
    later = ["tune", jsonl(rows[::-1], "later.jsonl"), "--capacity", 50, "--verdicts", sheet]
    later += ["--max-wrong", 0.1]
    assert "estimated from 30 verdicts" in cli(*later, "--embed", "openai:m")[1]
    assert "made from other vectors" in cli(*later, "--embed", "openai:other")[2]


def test_judged_pairs_are_counted_exactly(catalog):
    run = sc.simulate(
        sc.SimLRU(50, 0.1), requests := np.tile(np.arange(300), 3), catalog, record=True
    )
    pairs = np.column_stack([requests, run.served_by])[run.hit]
    wrong = catalog.labels[pairs[:, 0]] != catalog.labels[pairs[:, 1]]
    estimator = Estimator(Verdicts(catalog.distance(*pairs.T), wrong, pairs), catalog)
    assert estimator.wrong_hits(requests, run.served_by) == run.wrong_hits > 0
    assert estimator.interval(requests, run.served_by) == (run.wrong_hits / run.hits,) * 2
