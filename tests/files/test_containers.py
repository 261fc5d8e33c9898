"""The ways in which JSON, Arrow and raw matrices wrap the same rows."""

import bz2
import gzip
import json
import struct

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest

import simcache as sc

FRAME = pd.DataFrame({"time": [1, 2, 3, 4], "key": ["a", 'b"],\n{', "a", "c"]})
RECORDS, TRACE = FRAME.to_dict("records"), sc.Trace(FRAME.key, FRAME.time)
VECTORS = np.arange(1, 19, dtype=np.float32).reshape(6, 3) / 4
LISTS = VECTORS.tolist()

DOCUMENTS = {
    **{o: FRAME.to_json(orient=o) for o in ("records", "columns", "index", "split", "table")},
    "indented": FRAME.to_json(orient="records", indent=2),
    "indented columns": FRAME.to_json(indent=2),
    "lists": json.dumps(FRAME.to_dict("list")),
    "page": json.dumps({"object": "list", "data": RECORDS, "meta": {"page": 1}}, indent=1),
    "search": json.dumps({"took": 3, "hits": {"hits": [{"_source": r} for r in RECORDS]}}),
    "series": "\n".join(json.dumps(record, indent=2) for record in RECORDS),
    "NaN": "\n".join(json.dumps(r | {"x": [float("nan")], "y": "\ud83d"}) for r in RECORDS),
}


@pytest.mark.parametrize(
    ("name", "encoding"), [("a.json", "utf-16"), ("a.jsonl", "utf-8"), ("a", "utf-8")]
)
@pytest.mark.parametrize("shape", DOCUMENTS)
def test_json_in_any_shape(write, shape, name, encoding):
    assert sc.read_trace(write(name, DOCUMENTS[shape].encode(encoding))) == TRACE


def test_rows_are_in_the_order_of_their_numbers_though_names_were_sorted(write):
    text = json.dumps({"key": {str(row): row for row in range(12)}}, sort_keys=True)
    assert sc.read_trace(write("a.json", text)).items.tolist() == list(range(12))


def test_an_array_longer_than_any_line_is_streamed(write):
    record = b'{"key": 7, "pad": "%s"},' % (b"x" * 2000)
    contents = b"[" + record * 10_000 + b'{"key": 8}]'
    assert sc.read_trace(write("a.json", contents)).items.tolist() == [7] * 10_000 + [8]
    with pytest.raises(sc.InputError, match="cut off"):
        sc.read_trace(write("a.json", contents[:5000]))


def safetensors(**tensors):
    header, data = {"__metadata__": {"format": "np"}}, b""
    for name, (kind, array) in tensors.items():
        offsets = [len(data), len(data := data + array.tobytes())]
        header[name] = {"dtype": kind, "shape": array.shape, "data_offsets": offsets}
    text = json.dumps(header).encode()
    return struct.pack("<Q", len(text)) + text + data


def arrow(save, column):
    sink, table = pa.BufferOutputStream(), pa.table({"z": column})
    save(table, sink)
    return sink.getvalue().to_pybytes()


def stream(table, sink):
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table, max_chunksize=4)


def words(tokens):
    return "".join(f"{t} {' '.join(map(str, v))} \n" for t, v in zip(tokens, LISTS, strict=True))


TENSORS = pa.FixedShapeTensorArray.from_numpy_ndarray(VECTORS)
TOKENS = ["text", '"', "#", ",", "null", '"a']
CATALOGS = {
    "matrix.json": json.dumps(LISTS),
    "by id.json": json.dumps({f"d{row}": vector for row, vector in enumerate(LISTS)}),
    "store.json": json.dumps({"ids": list("abcdef"), "embeddings": LISTS, "included": ["x"]}),
    "response.json": json.dumps(
        {"object": "list", "data": [{"object": "embedding", "embedding": v} for v in LISTS]}
    ),
    "copy.txt": "".join(f"{n + 1}\tsome text\t{json.dumps(v)}\n" for n, v in enumerate(LISTS)),
    "printed.csv": "vector\n" + "".join(f'"{v!r}"\n' for v in VECTORS),
    "glove.txt": words(TOKENS),
    "word2vec.vec": "6 3\n" + words(TOKENS),
    "a.safetensors": safetensors(weight=("F32", VECTORS)),
    "halves": safetensors(
        ids=("I64", np.arange(6)), embeddings=("BF16", (VECTORS.view("u4") >> 16).astype("u2"))
    ),
    "a.fbin": struct.pack("<2I", 6, 3) + VECTORS.tobytes(),
    "stream": arrow(stream, LISTS),
    "a.feather": arrow(pa.feather.write_feather, TENSORS),
    "tensors.parquet": arrow(pq.write_table, TENSORS),
}


@pytest.mark.parametrize("compress", [bytes, bz2.compress])
@pytest.mark.parametrize("name", CATALOGS)
def test_vectors_in_any_container(write, name, compress):
    contents = CATALOGS[name]
    path = write(name, compress(contents.encode() if isinstance(contents, str) else contents))
    catalog = sc.read_catalog(path, "cosine")
    assert catalog.vectors.tolist() == LISTS
    ids = {"glove.txt": TOKENS, "word2vec.vec": TOKENS, "copy.txt": [1, 2, 3, 4, 5, 6]}
    assert name not in ids or catalog.ids.tolist() == ids[name]


def test_vectors_of_bytes(write):
    rows = [[1, 2, 200], [4, 5, 6]]
    for name, contents in {
        "a.bvecs": b"".join(struct.pack("<i3B", 3, *row) for row in rows),
        "a.u8bin": struct.pack("<2I6B", 2, 3, *rows[0], *rows[1]),
    }.items():
        assert sc.read_catalog(write(name, contents), "cosine").vectors.tolist() == rows
        assert sc.read_trace(write(name, contents)).items.tolist() == [0, 1]


@pytest.mark.parametrize("name", ["a.safetensors", "a.fbin", "stream", "a.feather"])
def test_a_container_that_is_cut_off_is_refused(write, name):
    for length in 7, 20, len(CATALOGS[name]) - 13:
        with pytest.raises(sc.InputError):
            sc.read_catalog(write(name, CATALOGS[name][:length]), "cosine")


def test_a_folder_is_its_parts_in_order(tmp_path):
    for part in range(11):
        folder = tmp_path / f"day={part // 6}"
        folder.mkdir(exist_ok=True)
        keys = pa.array([part], pa.int32() if part % 2 else pa.int64())
        pq.write_table(pa.table({"key": keys}), folder / f"part-{part}.parquet")
    (tmp_path / "_SUCCESS").touch()
    assert sc.read_trace(tmp_path).items.tolist() == list(range(11))
    pq.write_table(pa.table({"other": [1]}), tmp_path / "z.parquet")
    with pytest.raises(sc.InputError, match=r"z\.parquet has other columns"):
        sc.read_trace(tmp_path)


def test_compression_is_recognised_whatever_the_format(write):
    keys = struct.pack(">3i", 1, 2, 1)
    for compress in gzip.compress, bz2.compress:
        assert sc.read_trace(write("a", compress(keys)), "cache2k").items.tolist() == [1, 2, 1]
    for start, kind in (b"\x04\x22\x4d\x18", "LZ4"), (b"PK\x03\x04", "zip"):
        with pytest.raises(sc.InputError, match=kind):
            sc.read_trace(write("a", start + keys), "cache2k")


@pytest.mark.parametrize("scale", [1, 0x9E3779B97F4A7C15])
def test_the_width_of_keys_is_not_assumed(write, scale):
    keys = np.array([1, 2, 1, 3, 4, 1], np.uint64) * np.uint64(scale)
    path = write("a.trace", keys.tobytes())
    with pytest.raises(sc.InputError, match=r"32 or 64 bits.*uint64"):
        sc.read_trace(path)
    assert sc.read_trace(path, "uint64").items.tolist() == keys.tolist()
