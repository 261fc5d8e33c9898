"""Money and time, in `tune` and at the top of the report."""

import json
import pickle
import re

import pytest

import simcache as sc
from simcache._advice import caveats
from simcache._advice.log import Log
from simcache._advice.savings import Ledger
from simcache._advice.wording import amount

PROMPTS = ["where is my parcel", "reset the pin", "where is my parcel now", "reset the pin"]
TUNE = ["--embed", "openai:m", "--capacity", 9, "--max-wrong", 0]


@pytest.fixture
def log(jsonl):
    return jsonl(
        {"prompt": prompt, "answer": f"answer {n % 2}", "cost": n + 1, "latency_ms": 500 * (n + 1)}
        for n, prompt in enumerate(PROMPTS)
    )


def test_the_saving_is_net_of_embeddings(cli, log):
    [advice] = json.loads(cli("tune", log, *TUNE, "--embed-cost", 0.25, "--json")[1])
    expected = {"total_cost": 10, "saved_cost": 7, "cache_cost": 1, "net_saved_cost": 6}
    expected |= {"net_saved_share": 0.6, "total_seconds": 5, "saved_seconds": 3.5}
    assert {name: advice[name] for name in expected} == pytest.approx(expected)
    assert cli("tune", log, *TUNE, "--embed-cost", 0.25)[1].startswith(
        "Saves       60.0% of the spend, 6.00 of 10.00, after 1.00 for the cache's own calls\n"
        "Time saved  70.0% of the waiting, 3.5 s of 5 s\n"
    )


def test_the_warm_up_is_left_out(cli, log):
    [advice] = json.loads(cli("tune", log, *TUNE, "--warmup", 1, "--json")[1])
    assert (advice["total_cost"], advice["total_seconds"]) == (9, 4.5)


def test_checks_are_charged():
    catalog = sc.Catalog([[0], [1], [2]], "euclidean", labels=[0, 0, 1])
    log = Log(sc.Trace([0, 1, 2, 0], costs=[5] * 4), catalog)
    run = log.run(sc.Cache(9, 0.5, accept=sc.rules.Margin(5, checks=1)))
    money = Ledger(check_cost=0.5).money(log, run)
    assert (run.checks, money.net, money.unpriced) == (2, 4, ("embeddings",))


@pytest.mark.parametrize(
    ("cost", "headline"),
    [(0, "Save 70.0% of the spend"), (2, "This cache costs more than it saves")],
)
def test_the_report_leads_with_money_and_names_the_model(cli, log, tmp_path, cost, headline):
    assert cli("report", log, *TUNE, "--embed-cost", cost, "-o", tmp_path)[0] == 0
    page = (tmp_path / "report.html").read_text()
    assert re.search(r'class="headline">(.*?)<', page)[1] == headline
    assert "The radius holds only for openai:m" in page
    assert "where is my parcel now" in page


def test_a_text_log_without_a_model_gets_a_hint(cli, log, tmp_path):
    _, out, err = cli("report", log, "--capacity", 9, "-o", tmp_path)
    assert out.startswith("Saves       40.0% of the spend, 4.00 of 10.00\n")
    assert "--embed wordllama" in err
    assert "--embed wordllama" in (tmp_path / "report.html").read_text()


def test_unrelated_prompts_are_not_sold_as_savings(cli, jsonl):
    prompts = ["red apples", "green pears", "old trains", "red apples"]
    path = jsonl({"prompt": prompt, "cost": 1} for prompt in prompts)
    _, out, err = cli("report", path, "--embed", "openai:m", "--capacity", 9, "-o", path.parent)
    assert out.startswith("Saves       25.0%"), err
    assert "wrong hits are not counted" in err


def test_amounts_keep_their_digits():
    values = [0, 0.3, 0.0000123456, 0.9999, 1234.567]
    assert list(map(amount, values)) == ["0.00", "0.30", "0.0000123", "1.00", "1,234.57"]


def test_unpickled_advice_still_names_the_model(log):
    read = sc.read_log(log, embed="openai:m")
    advice = pickle.loads(pickle.dumps(sc.tune(read.trace, read.catalog, None, 9, None, 0.3)))
    assert "only for openai:m" in caveats.of_embedding(advice)[-1]
