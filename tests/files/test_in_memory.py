"""Whatever holds a column works where an integer array does."""

import collections
import datetime
import pickle
import uuid

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import simcache as sc

NUMBERS = (np.random.default_rng(0).zipf(1.2, 400) % 50).tolist()
WORDS = [f"key{number}" for number in NUMBERS]
POLICIES = [sc.LRU(8), sc.Belady(8)]
MISSES = [sc.simulate(policy, np.array(NUMBERS)).misses for policy in POLICIES]

HOLDERS = {
    "list": list,
    "tuple": tuple,
    "deque": collections.deque,
    "iterator": iter,
    "array": np.array,
    "objects": lambda keys: np.array(keys, object),
    "pandas": lambda keys: pd.Series(keys, index=range(len(keys), 0, -1)),
    "pandas nullable": lambda keys: pd.Series(keys).convert_dtypes(),
    "pandas categories": lambda keys: pd.Series(keys, dtype="category"),
    "pandas index": pd.Index,
    "pandas frame": lambda keys: pd.DataFrame({"url": keys, "p50": 0.5, "p99": 1.5}),
    "polars": pl.Series,
    "polars frame": lambda keys: pl.DataFrame({"item": keys}),
    "arrow": pa.array,
    "arrow chunks": lambda keys: pa.chunked_array([keys[:9], keys[9:]]),
    "arrow dictionary": lambda keys: pa.array(keys).dictionary_encode(),
    "arrow table": lambda keys: pa.table({"url": keys}),
    "chunks": lambda keys: [keys[:100], [], sc.Trace(keys[100:300]), pd.Series(keys[300:])],
    "frames": lambda keys: (pd.DataFrame({"id": keys[at : at + 50]}) for at in range(0, 400, 50)),
    "pickle": lambda keys: pickle.loads(pickle.dumps(sc.Trace(keys))),
}


@pytest.mark.parametrize("keys", [NUMBERS, WORDS], ids=["integers", "strings"])
@pytest.mark.parametrize("holder", HOLDERS)
def test_holders(holder, keys):
    assert [sc.simulate(policy, HOLDERS[holder](keys)).misses for policy in POLICIES] == MISSES


@pytest.mark.parametrize(
    "rename",
    [
        lambda n: n.to_bytes(2) + b"\xff",
        lambda n: uuid.UUID(int=n),
        lambda n: 2**53 + n,
        lambda n: [n, 2**64 - n][n % 2],
        lambda n: [-n - 1, 2**64 - n][n % 2],
        lambda n: [n, f"{n}.0", f" {n}"][n % 3],
    ],
)
def test_distinct_keys_stay_distinct(rename):
    keys = list(map(rename, NUMBERS))
    assert [run.misses for run in sc.sweep(POLICIES, keys)] == MISSES


def test_strings_come_back_as_they_were_given():
    trace = sc.Trace(list("bacb"))
    assert (trace.items.tolist(), trace.ids.tolist()) == ([0, 1, 2, 0], ["b", "a", "c"])
    assert trace.popularity().tolist() == [0.5, 0.25, 0.25]
    assert trace[1:] == sc.Trace(list("acb")) != sc.Trace(list("abc"))
    run = sc.simulate(sc.LRU(3), trace, record=True)
    assert run.items[run.served_by[run.hit]].tolist() == ["b"]


@pytest.mark.parametrize("first", [[7, 8], ["7", "8"]])
def test_chunks_that_were_numbered_apart_agree(first):
    simulator = sc.Simulator(sc.LRU(9))
    for chunk in first, ["a", "8"], [7], sc.Trace(["b", "a"]):
        simulator.feed(chunk)
    assert (simulator.result.hits, simulator.contents.tolist()) == (3, ["a", "b", "7", "8"])


def test_popularity_of_huge_keys_is_by_distinct_key():
    trace = sc.Trace([2**60, -1, 2**60, 2**60])
    assert (trace.ids.tolist(), trace.popularity().tolist()) == ([-1, 2**60], [0.25, 0.75])
    assert (sc.Trace([2]).ids, sc.Trace([2]).popularity(4).tolist()) == (None, [0, 0, 1, 0])
    with pytest.raises(ValueError, match=r"request 0 is for item \d+, outside the 4 items"):
        trace.popularity(4)


def test_times_may_be_dates():
    dates = [datetime.datetime(2024, 3, 1), datetime.datetime(2024, 3, 1, 0, 0, 1, 500_000)]
    zoned = pd.Series(dates).dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")
    for times in (
        dates,
        list(map(str, dates)),
        zoned,
        list(zoned),
        pl.Series(dates),
        pa.array(dates),
    ):
        assert sc.Trace([0, 1], times).times.tolist() == [1_709_251_200, 1_709_251_201.5]
    with pytest.raises(ValueError, match="got NaT at 1"):
        sc.Trace([0, 1], pd.Series([dates[0], None]))


@pytest.mark.parametrize("holder", [list, pd.Series, pl.Series, pa.array])
@pytest.mark.parametrize("keys", [[1, None], ["a", None]])
def test_a_missing_key_is_refused(holder, keys):
    with pytest.raises(ValueError, match="items has no value at 1"):
        sc.Trace(holder(keys))


@pytest.mark.parametrize("requests", ["a.csv", [0.5, 1.0], np.ones(2), {1, 2}, None, 3])
def test_what_is_not_requests_is_refused(requests):
    with pytest.raises(TypeError, match="must be"):
        sc.simulate(sc.LRU(1), requests)


def test_a_spent_stream_is_not_an_empty_trace(write):
    chunks = sc.stream_trace(write("a.txt", "1\n2\n"))
    assert sc.simulate(sc.LRU(1), chunks).requests == 2
    with pytest.raises(ValueError, match="read to its end"):
        sc.simulate(sc.LRU(2), chunks)
