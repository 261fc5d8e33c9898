"""Float16 is read in place, and gives the very results of its conversion to float32."""

import json
import pickle
import struct

import numpy as np
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet
import pytest

import simcache as sc

RANDOM = np.random.default_rng(0)
HALVES = (RANDOM.normal(size=(30, 70)).repeat(10, 0) + RANDOM.normal(0, 0.4, (300, 70))).astype(
    "f2"
)


@pytest.mark.parametrize("metric", ["cosine", "euclidean", "manhattan"])
@pytest.mark.parametrize("dimensions", [3, 70])
def test_every_kind_of_work_agrees_with_float32(metric, dimensions):
    def results(vectors):
        catalog = sc.Catalog(vectors, metric)
        distances = catalog.distance(np.arange(300), np.arange(20)[:, None])
        policy = sc.SimLRU(20, radius := np.quantile(distances, 0.03))
        demand = sc.gaussian(catalog, 10)
        return [
            distances.tolist(),
            demand.tolist(),
            sc.simulate(policy, range(300), catalog, record=True, search="scan"),
            catalog.neighbors(radius),
            sc.place(sc.Network.chain([5], [1000]), demand, catalog, "greedy"),
        ]

    halves = HALVES[:, :dimensions]
    assert results(halves) == results(halves.astype("f4"))


@pytest.mark.parametrize("dimensions", [1, 16])
def test_every_finite_value_is_read_exactly(dimensions):
    values = np.arange(2**16, dtype="u2").view("f2")
    values = values[np.isfinite(values)]
    vectors = np.zeros((len(values) + 1, dimensions), "f2")
    vectors[1:, 0], vectors[0, 0] = values, -65504
    distances = sc.Catalog(vectors, "manhattan").distance(0, np.arange(1, len(vectors)))
    assert np.array_equal(distances, values.astype("f8") + 65504)


@pytest.mark.parametrize(("column", "value"), [(2, np.nan), (3, np.inf), (69, -np.inf)])
def test_values_that_are_not_finite_are_refused(column, value):
    vectors = HALVES.copy()
    vectors[7, column] = value
    with pytest.raises(ValueError, match=f"(?i)row 7 of vectors holds {value} in column {column}"):
        sc.Catalog(vectors, "cosine")


def test_arrays_maps_and_pickles_keep_their_precision(tmp_path):
    np.save(tmp_path / "v.npy", HALVES)
    for vectors in (HALVES, np.load(tmp_path / "v.npy", mmap_mode="r")):
        catalog = sc.Catalog(vectors, "cosine")
        assert np.shares_memory(catalog.vectors, vectors)
        assert len(stored := pickle.dumps(catalog)) < 1.1 * HALVES.nbytes
        assert pickle.loads(stored).neighbors(0.2) == catalog.neighbors(0.2)
    assert np.array_equal(sc.Catalog(HALVES.astype(">f2"), "cosine").vectors, HALVES)


@pytest.mark.parametrize("limit", ["inf", "0"])
def test_files_keep_their_precision(tmp_path, monkeypatch, limit):
    monkeypatch.setenv("SIMCACHE_SPILL_MIB", limit)
    monkeypatch.setattr("simcache._spill.BLOCK_BYTES", 5000)
    np.save(tmp_path / "v.npy", HALVES)
    np.savez(tmp_path / "v.npz", vectors=HALVES)
    tensor = {"dtype": "F16", "shape": HALVES.shape, "data_offsets": [0, HALVES.nbytes]}
    header = json.dumps({"vectors": tensor}).encode()
    contents = struct.pack("<Q", len(header)) + header + HALVES.tobytes()
    (tmp_path / "v.safetensors").write_bytes(contents)
    table = pa.table({"embedding": pa.FixedSizeListArray.from_arrays(HALVES.ravel(), 70)})
    pyarrow.parquet.write_table(table, tmp_path / "v.parquet")
    pyarrow.feather.write_feather(table, tmp_path / "v.arrow")
    for suffix in ("npy", "npz", "safetensors", "parquet", "arrow"):
        vectors = sc.read_catalog(tmp_path / f"v.{suffix}", "cosine").vectors
        assert vectors.dtype == np.float16
        assert np.array_equal(vectors, HALVES)


def test_plots_do_not_compute_in_half_precision():
    from simcache.plots import _positions

    # Their projections are beyond the range of float16.
    halves = HALVES * np.float16(10_000)
    found, expected = (
        _positions(sc.Catalog(v, "euclidean")) for v in (halves, halves.astype("f8"))
    )
    assert found == pytest.approx(expected)
