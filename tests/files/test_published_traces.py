"""Operations, counts, ranges and lists of blocks, and the logs of servers."""

import numpy as np
import pytest

import simcache as sc
from simcache._workload.trace import concatenate


def read_both_ways(source, *arguments, **options):
    trace = sc.read_trace(source, *arguments, **options)
    for size in 1, 4:
        chunks = list(sc.stream_trace(source, *arguments, chunk_size=size, **options))
        assert max(map(len, chunks)) <= size
        assert concatenate(chunks) == trace
    return trace


def test_cachelib_rows_have_an_operation_and_a_count(table):
    rows = [
        ("a", "GET", 3),
        ("b", "SET", 1),
        ("c", "GET", 0),
        ("b", "GET_LEASE", 2),
        ("a", "DELETE", 1),
    ]
    source = table([{"key": key, "op": op, "op_count": count} for key, op, count in rows])
    trace = read_both_ways(source)
    assert trace == sc.Trace(list("aaabbba"), ops=[0, 0, 0, 1, 0, 0, 2])
    assert (trace._detected, trace.reading.rows, trace.reading.requests) == ({"ops"}, 5, 5)
    assert sc.simulate(sc.LRU(2), trace).hits == 4
    assert sc.read_trace(source, op_column=False, count_column=False) == sc.Trace(list("abcba"))


def test_reads_and_writes_are_requests_unless_the_column_is_asked_for(table):
    source = table([{"op": op, "lba": 5} for op in ("Read", "Write", "Read")])
    trace = sc.read_trace(source)
    assert (trace.ops, list(trace.reading.unused)) == (None, ["op"])
    assert sc.read_trace(source, op_column="op").ops.tolist() == [0, 1, 0]


def test_an_unknown_verb_is_named(table):
    source = table([{"op": op, "key": 5} for op in ("get", "set", "flush")])
    with pytest.warns(UserWarning, match='"flush" is no known operation.*count as requests'):
        assert sc.read_trace(source).ops is None
    with pytest.warns(UserWarning, match="dropped 1 of 3"):
        assert sc.read_trace(source, op_column="op", skip_invalid=True).ops.tolist() == [0, 1]


def test_ranges_cover_the_blocks_of_their_volume(table):
    rng = np.random.default_rng(0)
    rows = rng.integers([2, 40_000, 9000], size=(30, 3)).tolist()
    source = table([{"disk": disk, "offset": at, "size": size + 1} for disk, at, size in rows])
    blocks = [
        (disk, b) for disk, at, size in rows for b in range(at // 4096, (at + size) // 4096 + 1)
    ]
    trace = read_both_ways(source, item_column=["disk", "offset"], block_size=4096)
    keys = trace.items.tolist()
    assert [keys.index(key) for key in keys] == [blocks.index(block) for block in blocks]
    assert set(trace.sizes.tolist()) == {4096}
    assert sc.read_trace(source, block_size=4096).items.tolist() == [b for _, b in blocks]


@pytest.mark.parametrize("text", ["lba,size\n7,1024\n9,512\n", "7,1024\n9,512\n"])
def test_offsets_may_count_sectors(write, text):
    trace = sc.read_trace(write("a.csv", text), item_column=0, size_column=1, block_size=4096)
    assert trace.items.tolist() == [0, 1, 1]
    assert "sectors" in str(trace.reading)


@pytest.mark.parametrize("order", [1, -1])
def test_a_list_of_blocks_is_a_request_for_each(table, order):
    lists = [[0, 1, 2], [0, 1, 3, 4], [], [0, 5]]
    records = [{"timestamp": 40 * row, "hash_ids": blocks} for row, blocks in enumerate(lists)]
    trace = read_both_ways(table(records[::order]))
    assert trace == sc.Trace([0, 1, 2, 0, 1, 3, 4, 0, 5], [0] * 3 + [40] * 4 + [120] * 2)
    assert (trace.reading.time_unit, trace.reading.span) == ("ms", 0.12)


@pytest.mark.parametrize("format", [None, "twemcache"])
def test_twemcache(write, format):
    rows = ["0,a,8,40,1,get,0", "0,a,8,0,1,delete,0", "1,b,8,70,1,add,60", "1,b,8,70,1,gets,0"]
    trace = read_both_ways(write("cluster52", "\n".join(rows)), format)
    assert trace == sc.Trace(list("aabb"), [0, 0, 1, 1], [40, 0, 70, 70], ops=[0, 2, 1, 0])


def test_access_logs(write):
    start = "192.0.2.1 - frank [01/Mar/2024:01:00:0{} +0100] ".format
    lines = [
        start(0) + '"GET /a?b=\\"c\\" HTTP/1.1" 200 900 "-" "demo (x, y; z)"',
        start(1) + '"POST /form HTTP/1.1" 200 5',
        start(2) + '"-" 408 -',
        start(3) + '"HEAD /b HTTP/1.0" 304 -',
        start(4) + '"GET /cut',
        start(5) + '"GET /b HTTP/2.0" 200 7 "-" "demo (cu',
    ]
    path = write("access.log.1", "\n".join(lines))
    with pytest.raises(sc.InputError, match=r"line 5: .*access log; 1 of 4 rows is invalid"):
        sc.read_trace(path)
    with pytest.warns(UserWarning, match="dropped 1 of 4"):
        trace = read_both_ways(path, skip_invalid=True)
    times = 1_709_251_200 + np.array([0, 3, 5])
    assert trace == sc.Trace(['/a?b=\\"c\\"', "/b", "/b"], times, [900, 0, 7])
    assert trace.reading.unused == {"POST": "1 line left out", "other": "1 line left out"}


@pytest.mark.parametrize(("end", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-16")])
def test_redis_monitor(write, end, encoding):
    lines = [
        "OK",
        '1.5 [0 192.0.2.1:5] "MSET" "a" "1" "b" "x\\" y"',
        '2.5 [0 [::1]:5] "mget" "a" "b"',
        '3.5 [0 lua] "PING"',
        '4.5 [2 unix:/run/redis] "GET" "a"',
        '5.5 [0 192.0.2.1:5] "DEL" "a"',
    ]
    trace = read_both_ways(write("monitor.txt", end.join(lines).encode(encoding)))
    keys, times = ["a", "b", "a", "b", "db2 a", "a"], [1.5, 1.5, 2.5, 2.5, 4.5, 5.5]
    assert trace == sc.Trace(keys, times, ops=[1, 1, 0, 0, 0, 2])
    assert list(trace.reading.unused) == ["PING"]


@pytest.mark.parametrize("mark", [",", "\t"])
def test_stray_quotes_do_not_join_rows(write, mark):
    queries = ['"red shoes', "blue hat", 'tv 32"', "blue hat"]
    text = f"time{mark}query\n" + "".join(f"{n}{mark}{query}\n" for n, query in enumerate(queries))
    assert sc.read_trace(write("a.txt", text)) == sc.Trace(queries, range(4))
