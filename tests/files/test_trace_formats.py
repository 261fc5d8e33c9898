"""Every format of trace, plain or compressed, whole or streamed, gives the same requests."""

import bz2
import gzip
import io
import json
import lzma
import struct

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import simcache as sc

ITEMS = np.random.default_rng(0).zipf(1.3, 3000) % 10**12
TIMES = np.arange(len(ITEMS)) // 2
SIZES = ITEMS % 97 + 1
FULL, BARE = sc.Trace(ITEMS, TIMES, SIZES), sc.Trace(ITEMS)
ROWS = list(zip(TIMES.tolist(), ITEMS.tolist(), SIZES.tolist(), strict=True))


def lines(pattern, header=""):
    return (header + "".join(pattern.format(*row) + "\n" for row in ROWS)).encode()


def saved(save, *arguments, **columns):
    buffer = io.BytesIO()
    save(buffer, *arguments, **columns)
    return buffer.getvalue()


def parquet(buffer, **columns):
    pq.write_table(pa.table(columns), buffer, row_group_size=1000)


def oracle_general(rows):
    records, following = [], {}
    for position, (time, item, size) in reversed(list(enumerate(rows, 1))):
        records.append(struct.pack("<IQIq", time, item, size, following.get(item, -1)))
        following[item] = position
    return b"".join(reversed(records))


RECORDS = np.rec.fromarrays([TIMES, ITEMS, SIZES], names="time,id,size")
FILES = {
    "a.csv": (lines("{},{},{}", "time,id,size\n"), FULL),
    "a.tsv": (lines("{}\t{}\t{}", "timestamp\tkey\tbytes\n"), FULL),
    "commented.csv": (lines("{},{},{}", "# from the proxy\n# time,obj_id,obj_size\n"), FULL),
    "a.txt": (lines("{1}"), BARE),
    "a.jsonl": (lines('{{"size": {2}, "id": {1}, "x": [{{}}], "time": {0}}}'), FULL),
    "a.tr": (lines("{} {} {}"), FULL),
    "aligned.tr": (lines("{:6} {:14} {} "), FULL),
    "a.oracleGeneral.bin": (oracle_general(ROWS), FULL),
    "a.npy": (saved(np.save, ITEMS), BARE),
    "swapped.npy": (saved(np.save, ITEMS.astype(">u8")), BARE),
    "floats.npy": (saved(np.save, ITEMS.astype(float)), BARE),
    "column.npy": (saved(np.save, ITEMS[:, None]), BARE),
    "records.npy": (saved(np.save, RECORDS), FULL),
    "a.npz": (saved(np.savez_compressed, items=ITEMS, times=TIMES, sizes=SIZES), FULL),
    "one.npz": (saved(np.savez, ITEMS), BARE),
    "a.parquet": (saved(parquet, time=TIMES, op=["get"] * len(ROWS), key=ITEMS, size=SIZES), FULL),
}
COMPRESSORS = {
    "": bytes,
    ".gz": gzip.compress,
    ".bz2": bz2.compress,
    ".xz": lambda data: lzma.compress(data, preset=0),
    ".zst": lambda data: pa.compress(data, "zstd", asbytes=True),
}


@pytest.mark.parametrize("suffix", COMPRESSORS)
@pytest.mark.parametrize("name", FILES)
def test_formats_are_detected_with_or_without_a_name(write, name, suffix):
    contents, expected = FILES[name]
    for path in name + suffix, "nameless":
        assert sc.read_trace(write(path, COMPRESSORS[suffix](contents))) == expected


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("name", FILES)
def test_chunks_are_the_slices_of_the_whole(write, name, threads):
    contents, expected = FILES[name]
    chunks = sc.stream_trace(write(name, contents), chunk_size=700, threads=threads)
    assert list(chunks) == [expected[first : first + 700] for first in range(0, len(ROWS), 700)]


@pytest.mark.parametrize("position", [0, 699, 700, 49_999])
def test_a_key_beyond_int64_keeps_its_value_in_any_chunk(write, position):
    keys = [2**63 + 5 if at == position else at for at in range(50_000)]
    chunks = sc.stream_trace(write("a.txt", "\n".join(map(str, keys))), chunk_size=700)
    assert [key for chunk in chunks for key in chunk.items.tolist()] == keys


@pytest.mark.parametrize("suffix", [".gz", ".xz", ".zst", ".bz2"])
def test_joined_streams_are_read_to_the_end(write, suffix):
    part = COMPRESSORS[suffix](FILES["a.csv"][0])
    assert (
        sc.read_trace(write("a.csv", part + part), time_column=False).items.tolist()
        == ITEMS.tolist() * 2
    )


@pytest.mark.parametrize("suffix", [".gz", ".xz", ".zst"])
@pytest.mark.parametrize("name", ["a.txt", "a.npy", "a.oracleGeneral.bin"])
def test_a_cut_off_stream_is_an_error(write, name, suffix):
    whole = COMPRESSORS[suffix](FILES[name][0])
    for length in 2, 9, len(whole) // 2, len(whole) - 1:
        with pytest.raises(sc.InputError, match="cut off"):
            sc.read_trace(write(name + suffix, whole[:length]))


@pytest.mark.parametrize("suffix", ["", ".gz"])
@pytest.mark.parametrize("name", ["a.oracleGeneral.bin", "a.npy", "a.npz", "a.parquet"])
def test_a_cut_off_record_is_an_error(write, name, suffix):
    path = write(name + suffix, COMPRESSORS[suffix](FILES[name][0][:-5]))
    with pytest.raises(sc.InputError, match=f"{name}.*cut off"):
        sc.simulate(sc.LRU(5), sc.stream_trace(path))


def test_standard_input(python):
    script = "print(sc.read_trace('-').items.sum())"
    assert python(script, gzip.compress(FILES["a.npy"][0])) == [str(ITEMS.sum())]


def test_arc_lirs_and_cache2k(write):
    runs = "10 3 0 0\n5 1 0 1\n"
    assert sc.read_trace(write("a.lis", runs)).items.tolist() == [10, 11, 12, 5]
    assert sc.read_trace(write("a", runs), "ARC").items.tolist() == [10, 11, 12, 5]
    assert sc.read_trace(write("a.trace", "1\n*\n2\n\n1\n3\n")).items.tolist() == [1, 2, 1, 3]
    keys = struct.pack(">3i", 1, -7, 1)
    assert sc.read_trace(write("a.trace", keys)).items.tolist() == [1, -7, 1]
    with pytest.raises(sc.InputError, match="record 3 has 3 of its 4 bytes"):
        sc.read_trace(write("a", keys[:-1]), format="cache2k")


def test_columns_can_be_named_or_left_out(write):
    path = write("a.csv", "When,user,product,size,layer\n1,7,a,-,0\n2,7,b,-,1\n")
    options = {"time_column": "when", "size_column": False, "version_column": 4}
    expected = sc.Trace(["a", "b"], [1, 2], versions=[0, 1])
    assert sc.read_trace(path, item_column="product", **options) == expected


def test_versions_and_nodes_are_read_only_if_they_are_numbers(write):
    path = write("a.csv", "id,version,node\n5,HTTP/1.1,2\n6,HTTP/2,0\n")
    assert sc.read_trace(path) == sc.Trace([5, 6], nodes=[2, 0])


def test_times_may_be_dates_in_any_format(write):
    dates = ["2024-03-01T00:00:00Z", "2024-03-01 01:00:00.25+01:00", "2024-03-02"]
    expected = sc.Trace([1, 2, 3], 1_709_251_200 + np.array([0, 0.25, 86_400]))
    rows = list(zip([1, 2, 3], dates, strict=True))
    stamps = pa.array((expected.times * 1000).astype(int), pa.timestamp("ms", "Asia/Tokyo"))
    for name, contents in {
        "a.csv": "id,time\n" + "".join(f"{item},{date}\n" for item, date in rows),
        "a.jsonl": "".join(json.dumps({"id": item, "ts": date}) + "\n" for item, date in rows),
        "text.parquet": saved(parquet, id=[1, 2, 3], time=dates),
        "typed.parquet": saved(parquet, id=[1, 2, 3], time=stamps),
    }.items():
        assert sc.read_trace(write(name, contents)) == expected


def test_a_string_has_one_number_in_every_chunk(write):
    keys = [f"key{item}" for item in ITEMS]
    for name, contents in {
        "a.txt": "\n".join(keys),
        "a.npy": saved(np.save, keys),
        "a.parquet": saved(parquet, url=keys),
    }.items():
        chunks = list(sc.stream_trace(write(name, contents), chunk_size=100))
        assert chunks[-1].ids[np.concatenate([chunk.items for chunk in chunks])].tolist() == keys


def test_belady_is_the_same_on_csv_and_oracle_general(write):
    letters = "abcabdab"
    rows = [(time, ord(letter), 1) for time, letter in enumerate(letters)]
    text = "time,id\n" + "".join(f"{time},{letter}\n" for time, letter in enumerate(letters))
    for path in write("a.csv", text), write("a.oracleGeneral", oracle_general(rows)):
        for read in sc.read_trace, sc.stream_trace:
            assert sc.simulate(sc.Belady(2), read(path)).misses == 6


@pytest.mark.parametrize(
    ("name", "requests", "distinct"),
    [
        ("lirs/cpp.trace.gz", 9047, 1223),
        ("lirs/cs.trace.gz", 6781, 1409),
        ("lirs/gli.trace.gz", 6015, 2529),
        ("cache2k/web07.trace.xz", 76_118, 20_484),
        ("cache2k/orm-night.trace.xz", 5_000_000, 86_466),
        ("arc/OLTP.lis.zst", 914_145, 186_880),
        ("banking77/requests.csv", 13_083, 13_083),
        ("movietweetings/requests.csv", 87_558, 2724),
    ],
)
def test_real_traces(dataset, reference, name, requests, distinct):
    trace = sc.read_trace(dataset(name))
    assert (len(trace), np.count_nonzero(trace.popularity())) == (requests, distinct)
    for case in reference["traces"]:
        if case["file"] == name:
            run = sc.simulate(sc.LRU(case["capacity"]), sc.stream_trace(dataset(name)))
            assert (run.requests, run.misses) == (case["requests"], case["lru_misses"])


@pytest.mark.parametrize("suffix", ["csv", "txt", "oracleGeneral.bin"])
def test_cloudphysics_in_three_formats(dataset, suffix):
    trace = sc.read_trace(dataset(f"cloudphysics/cloudPhysicsIO.{suffix}"))
    assert (len(trace), len(trace.ids)) == (113_872, 48_974)
    total = {"csv": 4_205_978_112, "oracleGeneral.bin": 4_368_040_448}.get(suffix)
    assert (None if trace.sizes is None else trace.sizes.sum()) == total
    policies = [policy(size) for policy in (sc.LRU, sc.FIFO, sc.Belady) for size in (100, 10_000)]
    misses = [run.misses for run in sc.sweep(policies, trace)]
    assert misses == [100_215, 79_438, 101_495, 79_210, 94_010, 61_843]


@pytest.mark.parametrize("name", ["keys.txt", "keys.npy"])
def test_progress_of_a_whole_read_reaches_its_total(tmp_path, name):
    keys, calls = np.arange(250_000), []
    np.save(tmp_path / "keys.npy", keys)
    (tmp_path / "keys.txt").write_text("\n".join(map(str, keys.tolist())))
    trace = sc.read_trace(tmp_path / name, progress=lambda *steps: calls.append(steps))
    assert np.array_equal(trace.items, keys)
    assert calls[-1][0] == calls[-1][1] >= len(keys)
