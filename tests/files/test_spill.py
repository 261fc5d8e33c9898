"""Vectors past a size go to a temporary file, and are read as they would be in memory."""

import mmap
import pickle
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest

import simcache as sc

VECTORS = np.random.default_rng(0).normal(size=(60, 12)).round(3)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The folder for temporary files. Ten vectors stay in memory, and a batch has about four."""
    (folder := tmp_path / "spill").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setenv("SIMCACHE_SPILL_MIB", "0.001")
    monkeypatch.setattr("simcache._spill.BLOCK_BYTES", 400)
    return folder


def is_mapped(array):
    while isinstance(array, np.ndarray):
        array = array.base
    return isinstance(getattr(array, "obj", array), mmap.mmap)


def records(items):
    return [{"id": f"q{item}", "embedding": VECTORS[item].tolist()} for item in items]


def test_only_large_vectors_are_mapped_and_no_file_is_left(file, folder):
    assert not is_mapped(sc.read_catalog(file(records(range(8))), "cosine").vectors)
    catalog = sc.read_catalog(file(records(range(60))), "cosine")
    assert is_mapped(catalog.vectors)
    assert np.array_equal(catalog.vectors, VECTORS)
    assert np.array_equal(pickle.loads(pickle.dumps(catalog)).vectors, VECTORS)
    assert not list(folder.iterdir())


def test_rows_are_merged_and_dropped_across_batches(file):
    rows = records([*range(60), *range(20, 30)])
    for row in (*range(9), 40, 59):
        rows[row]["embedding"] = None
    # Enough short vectors in a row for a batch to start with one.
    for row in range(44, 52):
        rows[row]["embedding"] = [0.5, 1.5]
    with pytest.warns(UserWarning, match="dropped 19 of 70 rows"):
        catalog = sc.read_catalog(file(rows), "cosine", skip_invalid=True)
    kept = [*range(9, 40), 41, 42, 43, *range(52, 59)]
    assert is_mapped(catalog.vectors)
    assert np.array_equal(catalog.vectors, VECTORS[kept])
    assert catalog.ids.tolist() == [f"q{item}" for item in kept]


def test_a_log_of_prompts_keeps_its_vectors_mapped(file):
    items = [*range(30), *range(60)]
    rows = [{"prompt": f"what is {item}", "embedding": VECTORS[item].tolist()} for item in items]
    log = sc.read_log(file(rows))
    assert is_mapped(log.catalog.vectors)
    assert np.array_equal(log.catalog.vectors[log.trace.items], VECTORS[items])


def test_the_engine_hands_over_several_batches_in_order(write):
    vectors = np.random.default_rng(1).integers(1, 10, (700, 2000))
    lines = [str(row) for row in vectors.tolist()]
    lines[0] = lines[300] = "[]"
    with pytest.warns(UserWarning, match="dropped 2 of 700"):
        text = sc.read_catalog(write("v.jsonl", "\n".join(lines)), "cosine", skip_invalid=True)
    assert np.array_equal(text.vectors, np.delete(vectors, [0, 300], axis=0))
    framed = np.column_stack([np.full(700, 2000, "<i4").view("<f4"), vectors.astype("<f4")])
    binary = sc.read_catalog(write("v.fvecs", framed.tobytes()), "cosine")
    assert np.array_equal(binary.vectors, vectors)


@pytest.mark.parametrize("form", ["jsonl", "parquet", "npz"])
def test_a_folder_that_cannot_be_written_to_is_named(saved, folder, cli, form):
    path = saved(form, records(range(60)))
    if form == "npz":
        np.savez(path, vectors=VECTORS)
    folder.rmdir()
    status, _, err = cli("simulate", path, "--metric=cosine", "--capacity=5", "--radius=0.1")
    assert status == 2
    assert f"{folder}: No such file or directory" in err
    assert "set TMPDIR to a writable folder" in err


@pytest.mark.parametrize("limit", ["1GB", "-1", "nan"])
def test_a_limit_that_is_no_size_is_refused(saved, monkeypatch, limit):
    monkeypatch.setenv("SIMCACHE_SPILL_MIB", limit)
    with pytest.raises(ValueError, match="SIMCACHE_SPILL_MIB must be a number of MiB"):
        sc.read_catalog(saved("jsonl", records(range(9))), "cosine")


@pytest.mark.skipif(sys.platform != "linux", reason="caps and measures Linux's way")
def test_memory_stays_flat_and_a_full_disk_is_an_error(tmp_path, python):
    block = pa.FixedSizeListArray.from_arrays(np.ones(1000 * 100, "f8"), 100)
    ids = np.minimum(np.arange(50_000), 49_900)
    table = pa.table({"id": ids, "embedding": pa.chunked_array([block] * 50)})
    pyarrow.parquet.write_table(table, tmp_path / "v.parquet")
    pyarrow.parquet.write_table(table[:5], tmp_path / "small.parquet")
    items, peak, error, files = python("""
        import os, resource, tracemalloc, pyarrow, simcache._spill
        simcache._spill.BLOCK_BYTES = 1 << 20
        sc.read_catalog("small.parquet", "cosine")  # Imports are slow to trace.
        tracemalloc.start()
        print(len(sc.read_catalog("v.parquet", "cosine")))
        print(tracemalloc.get_traced_memory()[1] + pyarrow.default_memory_pool().max_memory())
        tracemalloc.stop()
        opened = len(os.listdir("/proc/self/fd"))
        resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20))
        try:
            sc.read_catalog("v.parquet", "cosine")
        except OSError as error:
            print(error)
        print(len(os.listdir("/proc/self/fd")) - opened)
    """)
    assert (items, files) == ("49901", "0")
    assert int(peak) < table["embedding"].nbytes / 2
    assert "File too large; vectors of over 0.001 MiB" in error
