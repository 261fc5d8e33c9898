import json
import math

import numpy as np
import pytest

import simcache as sc
from refusals import check_refusals
from simcache._forecast import curve, forecast, shuffles


@pytest.fixture(autouse=True)
def few_orders(monkeypatch):
    monkeypatch.setattr(forecast, "ORDERS", 32)


def check(policy, log, catalog=None, within=0.04, **options):
    """Forecasts a log from its first tenth, and returns the forecast and the log's replay."""
    found = sc.forecast(policy, log[: len(log) // 10], catalog, length=len(log), **options)
    truth = sc.simulate(policy, log, catalog, **options)
    assert not found.drifts
    assert not found.too_short
    assert found.hit_ratio == pytest.approx(truth.hit_ratio, abs=within)
    assert found.hit_ratio_interval[0] <= truth.hit_ratio <= found.hit_ratio_interval[1]
    assert found.hit_ratio_interval[1] - found.hit_ratio_interval[0] < 0.25
    return found, truth


def zipf(requests=60_000, items=20_000, seed=0):
    return sc.generate(sc.zipf(items, 0.8), requests, seed).items


def test_the_fit_recovers_a_curve_of_its_own_form():
    true, later = curve.MissCurve(0.37, 0.8, 1.3), np.array([2.0, 10.0])
    fitted = curve.fit(true((np.arange(32) + 0.5) / 32), 1e-9)
    assert fitted(later) == pytest.approx(true(later), abs=0.005)


@pytest.mark.parametrize(
    "policy",
    [
        sc.Cache(),
        sc.LRU(200),
        sc.LRU(6000),
        sc.FIFO(6000),
        sc.Cache(3000, eviction="sieve"),
        sc.Cache(ttl=500),
        sc.Cache(ttl=12_000, refresh=False),
    ],
    ids=str,
)
def test_exact_caches(policy):
    found, _ = check(policy, zipf())
    assert found.wrong_share is None
    assert found.simulation == sc.simulate(policy, zipf()[:6000])


def test_times_sizes_scopes_and_a_warmup_count():
    items, rng = zipf(), np.random.default_rng(0)
    check(sc.Cache(ttl=60), sc.Trace(items, np.cumsum(rng.exponential(0.005, len(items)))))
    check(sc.Cache(600_000, unit="bytes"), sc.Trace(items, sizes=50 + items % 100))
    check(sc.Cache(), sc.Trace(items % 2000, scopes=rng.integers(8, size=len(items))))
    check(sc.LRU(6000), items, warmup=4000)


def test_bursts_in_real_order_are_kept():
    log = np.repeat(zipf(20_000), 3)
    found, _ = check(sc.LRU(50), log, within=0.01)
    assert found.hit_ratio > 2 / 3


@pytest.mark.parametrize("capacity", [None, 100, 1000])
def test_banking77_from_a_tenth(banking, capacity):
    found, truth = check(sc.Cache(capacity, 0.2), *banking, within=0.05)
    low, high = found.wrong_share_interval
    assert low <= truth.wrong_hits / truth.hits <= high < low + 0.15


@pytest.fixture(scope="module")
def queries():
    """A catalog of distinct queries on overlapping topics."""
    rng = np.random.default_rng(0)
    topics = sc.generate(sc.zipf(300, 0.7), 10_000).items
    vectors = rng.normal(size=(300, 6))[topics] + 0.2 * rng.normal(size=(10_000, 6))
    return sc.Catalog(vectors, "cosine", topics)


def test_distinct_queries_and_their_wrong_hits(queries):
    found, truth = check(sc.SimLRU(400, 0.04, 80), np.arange(10_000), queries, 0.05)
    low, high = found.wrong_share_interval
    assert low <= truth.wrong_hits / truth.hits <= high


def test_a_cache_with_a_margin_must_fill_within_the_log(queries):
    policy, log = sc.Cache(None, 0.08, accept=sc.rules.Margin(0.03)), np.arange(10_000)
    check(sc.Cache(80, 0.08, accept=policy.accept), log, queries)
    with pytest.warns(UserWarning, match="with a margin must also fill"):
        low, high = sc.forecast(policy, log[:1000], queries, length=10_000).hit_ratio_interval
    assert low <= sc.simulate(policy, log, queries).hit_ratio <= high


def test_a_length_within_the_log_is_replayed():
    for length in (20, 1000):
        found = sc.forecast(sc.LRU(50), zipf(1000), length=length)
        ratio = sc.simulate(sc.LRU(50), zipf(1000)[:length]).hit_ratio
        assert (found.hit_ratio, found.hit_ratio_interval) == (ratio, (ratio, ratio))


def test_drift_draws_a_warning_and_widens_the_interval():
    log = np.concatenate([zipf(3000, 100), zipf(3000, 50_000) + 100])
    with pytest.warns(UserWarning, match="the log drifts"):
        found = sc.forecast(sc.LRU(100), log, length=60_000)
    assert found.drifts
    assert found.hit_ratio_interval[1] - found.hit_ratio_interval[0] > 0.5


@pytest.mark.parametrize(
    ("log", "length"),
    [([1], 10), ([1, 2, 1], 30), (zipf(100), 1000), (np.arange(500), 5000), (zipf(2000), 10**15)],
)
def test_a_short_log_draws_a_warning(log, length):
    with pytest.warns(UserWarning, match="too short for a forecast"):
        found = sc.forecast(sc.Cache(), log, length=length)
    low, high = found.hit_ratio_interval
    assert found.too_short
    assert 0 <= low <= found.hit_ratio <= high <= 1
    assert high - low > 0.05


@pytest.mark.filterwarnings("ignore:the log is too short")
def test_caches_and_logs_at_the_extremes():
    same, at_once = np.zeros(1000, int), sc.Trace(zipf(1000), np.zeros(1000))
    assert sc.forecast(sc.Cache(), same, length=10_000).hit_ratio > 0.999
    for policy in (sc.LRU(0), sc.Cache(ttl=0)):
        assert sc.forecast(policy, same, length=10_000).hit_ratio == 0
    unlimited = sc.forecast(sc.Cache(), at_once, length=9000).hit_ratio
    for policy in (sc.Cache(ttl=5), sc.Cache(ttl=math.inf), sc.LRU(10**15)):
        assert sc.forecast(policy, at_once, length=9000).hit_ratio == pytest.approx(unlimited)


def test_a_long_log_gets_few_replays(monkeypatch):
    monkeypatch.setattr(shuffles, "BUDGET", 1000)
    steps = []
    sc.forecast(sc.LRU(100), zipf(6000), length=60_000, progress=lambda *step: steps.append(step))
    assert len(steps) == 5


def test_refusals():
    log, writes = zipf(500), sc.Trace([1, 1], ops=["set", "get"])
    check_refusals(
        ValueError,
        {
            "not Belady": lambda: sc.forecast(sc.Belady(5), log, length=900),
            "cannot take VCache": lambda: sc.forecast(
                sc.Cache(accept=sc.rules.VCache(0.1)), log, length=900
            ),
            "needs a catalog": lambda: sc.forecast(sc.SimLRU(5, 1), log, length=900),
            "sets and deletes": lambda: sc.forecast(sc.LRU(5), writes, length=900),
            "at least one request": lambda: sc.forecast(sc.LRU(5), [], length=900),
            "length must be at least 1": lambda: sc.forecast(sc.LRU(5), log, length=0),
        },
    )
    check_refusals(
        TypeError, {"length must be an integer": lambda: sc.forecast(sc.LRU(5), log, length=2.5)}
    )


def test_the_command(cli, tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("item\n" + "".join(f"{item}\n" for item in zipf(2000)))
    arguments = ("simulate", path, "--capacity", "3k", "--forecast", "20k", "--policy")
    lru, belady = json.loads(cli(*arguments, "lru,belady", "--json")[1])
    found = sc.forecast(sc.LRU(3000), zipf(2000), length=20_000)
    assert lru["forecast_hit_ratio"] == found.hit_ratio
    assert lru["forecast_hit_ratio_interval"] == list(found.hit_ratio_interval)
    assert belady["forecast_hit_ratio"] is None
    assert f"{found.hit_ratio:.4f}" in cli(*arguments, "lru")[1]
    status, _, error = cli(*arguments, "belady")
    assert (status, "not Belady" in error) == (2, True)


@pytest.mark.parametrize(
    ("requests", "words"), [(2000, "Over 20,000 requests, 10 times"), (100, "too short to tell")]
)
def test_the_report(cli, tmp_path, requests, words):
    path, page = tmp_path / "log.csv", tmp_path / "report.html"
    path.write_text("item\n" + "".join(f"{item}\n" for item in zipf(requests, 2000)))
    assert cli("report", path, "--capacity", "500", "--output", page)[0] == 0
    assert words in page.read_text()
