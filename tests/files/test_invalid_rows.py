"""Invalid rows are counted, and dropped on request without shifting anything."""

import json
import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import simcache as sc

RNG = np.random.default_rng(0)
VECTORS, ASKED = RNG.normal(size=(20, 3)), RNG.integers(20, size=300)
LABELS = [f"class {row % 3}" for row in range(20)]
POLICY = sc.SimLRU(5, 0.3)
pytestmark = pytest.mark.filterwarnings("ignore:.*dropped")


def counts(trace, catalog):
    run = sc.simulate(POLICY, trace, catalog)
    return run.requests, run.exact_hits, run.approximate_hits, run.wrong_hits


def without(dropped, asked=ASKED):
    return counts(asked[~np.isin(asked, dropped)], sc.Catalog(VECTORS, "cosine", LABELS))


def test_an_error_counts_the_invalid_rows(table):
    source = table([{"time": n, "key": None if n in (3, 250) else f"k{n % 9}"} for n in range(300)])
    message = "key is missing; 2 of 300 rows are invalid, which skip_invalid"
    for read in sc.read_trace, lambda source: list(sc.stream_trace(source, chunk_size=7)):
        with pytest.raises(sc.InputError, match=message):
            read(source)
    with pytest.warns(UserWarning, match="dropped 2 of 300 rows"):
        trace = sc.read_trace(source, skip_invalid=True)
    kept = [n for n in range(300) if n not in (3, 250)]
    assert (trace, trace.reading.skipped) == (sc.Trace([f"k{n % 9}" for n in kept], kept), 2)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", 'time,key\n1,a\n2\n3,b,c\n4,d\n5,"e\n'),
        ("a.jsonl", '{"time": 0, "ke\n{"time": 1, "key": "a"}\n[]\n{"time": 4, "key": "d"}\n{"t'),
    ],
)
def test_lines_that_cannot_be_split(write, name, text):
    with pytest.raises(sc.InputError, match="3 of 5 rows are invalid"):
        sc.read_trace(write(name, text))
    assert sc.read_trace(write(name, text), skip_invalid=True) == sc.Trace(["a", "d"], [1, 4])


def test_a_row_of_totals_is_no_request(write):
    with pytest.raises(sc.InputError, match=r"line 4.*Total.*1 of 3 rows is invalid"):
        sc.read_trace(write("a.csv", "time,item\n1,5\n2,6\nTotal,11\n"))


def test_a_key_that_stands_for_no_value_draws_a_warning(table):
    source = table([{"key": key} for key in ["a", "NULL", "b", "NULL"]])
    with pytest.warns(UserWarning, match='2 rows have a key such as "NULL"'):
        sc.read_trace(source)
    assert sc.read_trace(source, skip_invalid=True) == sc.Trace(["a", "b"])


@pytest.mark.parametrize("row", [1, 250])
def test_a_faulty_column_stops_only_the_work_that_uses_it(table, row):
    source = table([{"key": n % 5, "size": -1 if n == row else 10} for n in range(300)])
    for read in sc.read_trace, lambda source: sc.stream_trace(source, chunk_size=100):
        with pytest.warns(UserWarning, match="sizes are not used"):
            run = sc.simulate(sc.LRU(5), read(source))
        assert (run.hits, run.byte_hit_ratio) == (295, None)
        with pytest.warns(UserWarning, match="sizes"), pytest.raises(sc.InputError, match="-1"):
            sc.simulate(sc.LRU(50, "bytes"), read(source))


def test_a_late_fault_drops_its_row_whatever_the_chunks(table):
    source = table([{"key": n, "size": -1 if n == 250 else 10} for n in range(300)])
    chunks = list(sc.stream_trace(source, chunk_size=100, skip_invalid=True))
    assert [size for chunk in chunks for size in chunk.sizes] == [10] * 299


def test_the_command_drops_rows_only_for_the_columns_that_it_uses(cli, write):
    path = write("a.csv", "key,size\na,5\nb,-1\na,5\n")
    assert "1 of 3 rows is invalid" in cli("simulate", path, "--capacity", "9B")[2]
    for capacity, requests in ("9", 3), ("9B", 2):
        out = cli("simulate", path, "--capacity", capacity, "--skip-invalid", "--json")[1]
        assert json.loads(out)[0]["requests"] == requests


@pytest.mark.parametrize("ids", [None, [f"q{n}" for n in range(20)], list(range(100, 120))])
def test_vectors_labels_and_requests_stay_aligned(file, write, ids):
    records = [{"embedding": vector} for vector in VECTORS.tolist()]
    for row, faulty in {0: None, 7: [1.5], 9: [0.0] * 3}.items():
        records[row] = {"embedding": faulty}
    path = file(
        [
            record | {"id": ids[n]} if ids else record | {"n": "x"}
            for n, record in enumerate(records)
        ]
    )
    labels = write("labels.csv", "label\n" + "\n".join([*LABELS[:12], "NA", *LABELS[13:]]))
    with pytest.raises(sc.InputError, match="3 of 20 rows are invalid"):
        sc.read_catalog(path, "cosine", labels=labels)
    catalog = sc.read_catalog(path, "cosine", labels=labels, skip_invalid=True)
    assert (len(catalog), catalog.reading.skipped) == (16, 4)
    requests = ASKED if ids is None else np.array(ids)[ASKED]
    for each in catalog, pickle.loads(pickle.dumps(catalog)):
        assert counts(requests, each) == without([0, 7, 9, 12])


@pytest.mark.parametrize("key", ["item", "prompt"])
def test_a_failed_call_in_a_log_costs_only_its_own_row(file, key):
    records = [{key: f"k {n}", "embedding": VECTORS[n].tolist(), "label": LABELS[n]} for n in ASKED]
    for row in 0, 40:
        records[row]["embedding"] = None
    path = file(records)
    trace, catalog = (
        sc.read_trace(path, skip_invalid=True),
        sc.read_catalog(path, "cosine", skip_invalid=True),
    )
    assert counts(trace, catalog) == without([], np.delete(ASKED, [0, 40]))


@pytest.fixture
def labelled(tmp_path):
    """The labels of the catalog that a data frame of labels gives."""
    np.save(tmp_path / "a.npy", VECTORS)

    def read(frame, name="labels.csv", **options):
        getattr(frame, f"to_{name.split('.')[1]}")(tmp_path / name, **options)
        return sc.read_catalog(tmp_path / "a.npy", "cosine", labels=tmp_path / name).labels.tolist()

    return read


@pytest.mark.parametrize("name", ["labels.csv", "labels.parquet", "labels.json"])
def test_row_numbers_or_an_index_order_the_labels(labelled, name):
    shuffled = pd.DataFrame({"label": LABELS}).sample(frac=1, random_state=0)
    with pytest.warns(UserWarning, match="order of their index"):
        assert labelled(shuffled, name) == LABELS
    for first in 0, 1:
        numbered = shuffled.assign(position=shuffled.index + first).reset_index(drop=True)
        assert labelled(numbered, name) == LABELS


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["a"] * 20, "every item has the label"),
        (["Top up", "top  up"] * 10, "only in case, spacing or Unicode form"),
        (["caf\u00e9", "cafe\u0301"] * 10, "only in case, spacing or Unicode form"),
        ([f"c{n}" for n in range(20)], "no two items share"),
    ],
)
def test_labels_that_would_mislead_draw_a_warning(labelled, labels, message):
    with pytest.warns(UserWarning, match=message):
        labelled(pd.DataFrame({"label": labels}))


@pytest.mark.parametrize("name", ["labels.csv", "labels.parquet"])
@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"item": range(20)}, "no labels"),
        ({"label": LABELS[:19]}, "19 labels for 20 items"),
        ({"label": ["null", *LABELS[1:]]}, "label is missing"),
        ({"label": pd.Categorical([None, *LABELS[1:]]), "split": "a"}, "label is missing"),
    ],
)
def test_labels_that_are_not_there_are_named(labelled, name, columns, message):
    with pytest.raises(sc.InputError, match=message):
        labelled(pd.DataFrame(columns), name, index=False)


def test_a_null_among_categories_is_missing():
    column = pa.chunked_array([pa.array(["a", None, "b"]).dictionary_encode()])
    with pytest.raises(ValueError, match="no value at 1"):
        sc.Trace(column)
    with pytest.raises(ValueError, match="no value for item 1"):
        sc.Catalog(np.eye(3), "cosine", column)


def test_a_log_with_fewer_rows_than_vectors_draws_a_warning(write):
    trace = sc.read_trace(write("a.csv", "query\n" + "some words\n" * 19), item_column=False)
    with pytest.warns(UserWarning, match=r"19 rows.*catalog has 20"):
        sc.simulate(POLICY, trace, sc.Catalog(VECTORS, "cosine"))
