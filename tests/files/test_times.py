"""The unit of times, their order, and the spellings of dates."""

import json

import numpy as np
import pytest

import simcache as sc
from simcache._workload import clock
from simcache._workload.trace import concatenate

MARCH_13 = 1_710_288_000


def timed(times, name="time"):
    return [{name: time, "key": f"k{row % 4}"} for row, time in enumerate(times)]


@pytest.mark.parametrize(
    ("name", "start", "step", "options", "unit"),
    [
        ("time_ms", 0, 10**3, {}, "ms"),
        ("Time (us)", 0, 10**6, {}, "us"),
        ("timestampNanos", 0, 10**9, {}, "ns"),
        ("ts", MARCH_13, 1, {}, "s"),
        ("ts", MARCH_13 * 10**3, 10**3, {}, "ms"),
        ("ts", MARCH_13 * 10**9, 10**9, {}, "ns"),
        ("ts", 128 * 10**15, 10**7, {}, "100ns"),
        ("timestamps", 0, 1, {}, None),
        ("time_ms", 0, 10**6, {"time_unit": "us"}, "us"),
    ],
)
def test_times_keep_their_values_and_have_a_unit(table, name, start, step, options, unit):
    times = [start, start + 60 * step]
    trace = sc.read_trace(table(timed(times, name)), **options)
    assert trace.times.tolist() == list(map(float, times))
    assert (trace.reading.time_unit, trace.reading.span) == (unit, pytest.approx(60))


@pytest.mark.parametrize(
    "dates",
    [
        ["12/03/2024 00:00", "13/03/2024 00:00"],
        ["3/12/24 12:00 AM", "3/13/24 12:00 AM"],
        ["12.03.2024", "13.03.2024"],
        ["12 Mar 2024", "March 13, 2024"],
        [20240312, 20240313],
        ["20240312T000000Z", "20240313T000000Z"],
    ],
)
def test_dates_with_one_reading(table, dates):
    assert sc.read_trace(table(timed(dates, "date"))).times.tolist() == [
        MARCH_13 - 86_400,
        MARCH_13,
    ]


def test_a_later_date_settles_the_order_of_day_and_month(file):
    trace = sc.read_trace(file(timed(["12/03/2024"] * 5000 + ["13/03/2024"])))
    assert trace.times[[0, -1]].tolist() == [MARCH_13 - 86_400, MARCH_13]


def test_a_date_with_two_readings_stops_only_work_that_needs_it(table):
    source = table(timed(["11/03/2024", "12/03/2024"]))
    with pytest.warns(UserWarning, match=r"times are not used.*--date-order"):
        trace = sc.read_trace(source)
    assert sc.simulate(sc.LRU(1), trace).requests == 2
    with pytest.raises(sc.InputError, match=r"times are needed.*--date-order"):
        sc.simulate(sc.Cache(ttl=5), trace)
    assert sc.read_trace(source, date_order="dmy").times[1] == MARCH_13 - 86_400


def test_a_date_and_a_time_of_day_are_one_time(table):
    source = table([{"date": "2024-03-13", "time": "00:00:07", "key": 1}])
    assert sc.read_trace(source).times.tolist() == [MARCH_13 + 7]


def test_a_log_with_the_newest_row_first_is_reversed(table):
    records = timed([1, 2, 2, 3, 5, 8])
    source, expected = (
        table(records[::-1]),
        sc.Trace([r["key"] for r in records], [1, 2, 2, 3, 5, 8]),
    )
    assert sc.read_trace(source) == concatenate(sc.stream_trace(source, chunk_size=2)) == expected


@pytest.mark.parametrize("level", [0, 5000])
def test_a_stream_that_cannot_be_reversed_is_refused(saved, monkeypatch, level):
    monkeypatch.setattr(clock, "MAX_REVERSED", 6000)
    path = saved("csv", timed([9000] * level + list(range(8000, 0, -1))))
    with pytest.raises(sc.InputError, match="newest row is first"):
        list(sc.stream_trace(path, chunk_size=1000))
    assert sc.read_trace(path).times[0] == 1


def test_late_rows_keep_their_place_on_a_clock_that_never_runs_back(table):
    times = [0, 10, 20, 30, 41, 39, 50, 60, 70, 82, 78, 90]
    source, policy = table(timed(times)), sc.Cache(ttl=40.5)
    expected = sc.Trace([row % 4 for row in range(12)], np.maximum.accumulate(times))
    for read in sc.read_trace, lambda source: sc.stream_trace(source, chunk_size=5):
        with pytest.warns(UserWarning, match="2 rows of 12 came after a later time"):
            run = sc.simulate(policy, read(source), record=True)
        assert run.hit.tolist() == sc.simulate(policy, expected, record=True).hit.tolist()


def test_shuffled_times_serve_no_ttl(table):
    times = np.random.default_rng(0).permutation(100).tolist()
    with pytest.warns(UserWarning, match="too far to be mended"):
        trace = sc.read_trace(table(timed(times)))
    assert (trace.times.tolist(), sc.simulate(sc.LRU(4), trace).hits) == (times, 96)
    with pytest.raises(ValueError, match="in order"):
        sc.simulate(sc.Cache(ttl=5), trace)


def test_every_ttl_of_the_command_is_in_seconds(cli, saved, tmp_path):
    rng = np.random.default_rng(0)
    np.save(tmp_path / "a.npy", rng.normal(size=(30, 5)))
    items, answers = rng.integers(30, size=300).tolist(), []
    for name, step in ("time", 10), ("time_ms", 10_000):
        path = saved("csv", [{name: row * step, "item": item} for row, item in enumerate(items)])
        inputs = path, "--catalog", tmp_path / "a.npy", "--metric", "cosine", "--json"
        [tuned] = json.loads(cli("tune", *inputs, "--capacity", 10, "--max-distance", 0.1)[1])
        answers.append([tuned["settings"]])
        for verb in "simulate", "predict":
            [run] = json.loads(
                cli(verb, *inputs, "--policy", "r-ttl", "--ttl", 100, "--radius", 0.1)[1]
            )
            answers[-1] += [run["ttl"], pytest.approx(run["hit_ratio"])]
    assert answers[0] == answers[1]
    assert (50 < answers[0][0]["redisvl"]["ttl"] < 300, answers[0][1]) == (True, 100)
