"""Catalogs, their labels and ids, and logs that are a catalog and a trace at once."""

import gzip
import json
import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import simcache as sc

VECTORS = np.random.default_rng(0).normal(size=(40, 3)).astype(np.float32).astype(float)
IDS = [f"q{row}" for row in range(40)]
LABELS = ["café", "b, c"] * 20
LISTS = pd.DataFrame({"id": IDS, "embedding": VECTORS.tolist(), "label": LABELS})
WIDE = pd.DataFrame(VECTORS).add_prefix("e").assign(id=IDS, label=LABELS, count=3)
FVECS = b"".join(np.int32(3).tobytes() + row.tobytes() for row in VECTORS.astype(np.float32))
POLICY = sc.SimLRU(5, 1.0)
ROWS = np.random.default_rng(1).integers(0, 40, 500)


def json_lines(path, frame):
    path.write_text("".join(json.dumps(row) + "\n" for row in frame.to_dict("records")))


BARE = {
    "a.npy": lambda path: np.save(path, VECTORS),
    "columns.npy": lambda path: np.save(path, np.asfortranarray(VECTORS.astype(">f4"))),
    "one.npz": lambda path: np.savez(path, VECTORS),
    "odd.npz": lambda path: np.savez(path, X=VECTORS, weights=np.ones(40)),
    "a.fvecs": lambda path: path.write_bytes(FVECS),
    "a.fvecs.gz": lambda path: path.write_bytes(gzip.compress(FVECS)),
    "a.txt": lambda path: np.savetxt(path, VECTORS),
    "a.csv": lambda path: np.savetxt(path, VECTORS, delimiter=","),
    "indexed.csv": lambda path: pd.DataFrame(VECTORS).to_csv(path),
    "numbered.csv": lambda path: pd.DataFrame(VECTORS).to_csv(path, index=False),
    "named.csv": lambda path: pd.DataFrame(VECTORS, columns=list("xyz")).to_csv(path),
    "commas.csv": lambda path: pd.DataFrame(VECTORS).to_csv(
        path, sep=";", decimal=",", header=False, index=False
    ),
    "a.jsonl": lambda path: path.write_text("\n".join(map(str, VECTORS.tolist()))),
}
ANNOTATED = {
    "a.npz": lambda path: np.savez(path, vectors=VECTORS, ids=IDS, labels=LABELS),
    "a.jsonl": lambda path: json_lines(path, LISTS),
    "unusual.jsonl": lambda path: json_lines(path, LISTS.rename(columns={"embedding": "z"})),
    "lists.csv": LISTS.to_csv,
    "wide.csv": lambda path: WIDE.to_csv(path, encoding="cp1252"),
    "lists.parquet": LISTS.to_parquet,
    "wide.parquet": WIDE.to_parquet,
    "fixed.parquet": lambda path: pq.write_table(
        pa.table(
            {
                "key": IDS,
                "z": pa.FixedSizeListArray.from_arrays(VECTORS.ravel(), 3),
                "label": LABELS,
            }
        ),
        path,
    ),
}


@pytest.mark.parametrize("name", BARE)
def test_vectors_alone(tmp_path, name):
    BARE[name](tmp_path / name)
    catalog = sc.read_catalog(tmp_path / name, "cosine")
    assert catalog.vectors.tolist() == VECTORS.tolist()
    assert (catalog.ids, catalog.labels) == (None, None)


@pytest.mark.parametrize("name", ANNOTATED)
def test_vectors_with_ids_and_labels(tmp_path, name):
    ANNOTATED[name](tmp_path / name)
    catalog = sc.read_catalog(tmp_path / name, metric="euclidean")
    assert catalog.vectors.tolist() == VECTORS.tolist()
    assert (catalog.ids.tolist(), catalog.labels.tolist()) == (IDS, LABELS)
    assert sc.read_trace(tmp_path / name) == sc.Trace(IDS)


def test_words_before_their_vectors_are_ids(write):
    catalog = sc.read_catalog(write("glove.txt", "the 0.1 0.2\n, 0.3 0.4\nof 1 2\n"), "cosine")
    assert catalog.ids.tolist() == ["the", ",", "of"]


@pytest.mark.parametrize("ids", [IDS, list(range(40, 0, -1)), [2**64 - 1 - n for n in range(40)]])
def test_requests_may_name_items_by_id(write, ids):
    expected = sc.simulate(POLICY, ROWS, sc.Catalog(VECTORS, "euclidean"), record=True)
    catalog = sc.Catalog(VECTORS, "euclidean", ids=ids)
    named = [ids[row] for row in ROWS]
    path = write("a.txt", "\n".join(map(str, named)))
    for requests in named, sc.read_trace(path), sc.stream_trace(path, chunk_size=64):
        run = sc.simulate(POLICY, requests, catalog, record=True)
        assert run.served_by.tolist() == expected.served_by.tolist()
        assert run.items.tolist() == ids
    assert sc.Trace(named).popularity(catalog).tolist() == (np.bincount(ROWS) / 500).tolist()
    with pytest.raises(ValueError, match='request 1 is for "x", which is no id'):
        sc.simulate(POLICY, [ids[0], "x"], catalog)


def test_generated_traces_are_rows_whatever_the_ids():
    trace = sc.generate(sc.zipf(40, 1), 500)
    runs = [
        sc.simulate(POLICY, trace[100:], sc.Catalog(VECTORS, "euclidean", ids=ids))
        for ids in (None, range(40, 0, -1))
    ]
    assert runs[0] == runs[1]


def test_integers_are_rows_unless_ids_are_numbers():
    plain = sc.Catalog(VECTORS, "euclidean")
    expected = sc.simulate(POLICY, ROWS, plain)
    assert sc.simulate(POLICY, ROWS, sc.Catalog(VECTORS, "euclidean", ids=IDS)) == expected
    assert sc.simulate(POLICY, [f"{row:03}" for row in ROWS], plain) == expected
    with pytest.raises(ValueError, match="request 0 is for 'q1', but the catalog has no ids"):
        sc.simulate(POLICY, ["q1"], plain)


@pytest.mark.parametrize("name", ["log.jsonl", "log.csv", "log.parquet"])
@pytest.mark.parametrize("with_ids", [False, True])
def test_a_log_is_a_catalog_and_a_trace(tmp_path, name, with_ids):
    log = LISTS.iloc[ROWS].assign(time=range(500), query="the same words")
    log, path = log if with_ids else log.drop(columns="id"), tmp_path / name
    {"log.jsonl": lambda path: json_lines(path, log), "log.csv": log.to_csv}.get(
        name, log.to_parquet
    )(path)
    trace, catalog = sc.read_trace(path), sc.read_catalog(path, "euclidean")
    assert (len(catalog), trace.times.tolist()) == (40 if with_ids else 500, list(range(500)))
    run = sc.simulate(POLICY, trace, catalog)
    expected = sc.simulate(POLICY, ROWS, sc.Catalog(VECTORS, "euclidean", LABELS))
    assert (run.hits, run.wrong_hits) == (expected.hits, expected.wrong_hits)


@pytest.mark.parametrize("name", ["a.npy", "one.npz", "a.fvecs", "numbered.csv", "a.jsonl"])
def test_bare_vectors_are_one_request_each(tmp_path, name):
    BARE[name](tmp_path / name)
    assert sc.read_trace(tmp_path / name) == sc.Trace(range(40))


def test_labels_and_ids_from_other_files(tmp_path, write):
    np.save(tmp_path / "a.npy", VECTORS)
    np.save(tmp_path / "labels.npy", LABELS)
    frame = pd.DataFrame({"item": range(40), "label": LABELS, "split": "train"})[::-1]
    frame.to_csv(tmp_path / "rows.csv", index=False)
    frame.to_parquet(tmp_path / "rows.parquet")
    json_lines(tmp_path / "ids.jsonl", frame.assign(item=IDS[::-1]))
    write("labels.txt", "label\n" + "\n".join(LABELS))
    ids = write("ids.txt", "\n".join(IDS))
    for name in "labels.npy", "labels.txt", "rows.csv", "rows.parquet", "ids.jsonl":
        catalog = sc.read_catalog(tmp_path / "a.npy", "cosine", labels=tmp_path / name, ids=ids)
        assert (catalog.labels.tolist(), catalog.ids.tolist()) == (LABELS, IDS)


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ("a\nb\nc\n", "3 labels for 2 items.*--header"),
        ("item,label\n0,a\n", "item 1 has 0 labels"),
        ("item,label\n0,a\n0,b\n1,a\n", "item 0 has 2 labels"),
        ("item,label\n0,a\n2,b\n", "item 2 is outside"),
        ("item,label\n0,a\n1,\n", "line 3.*label is missing"),
        ("item,topic,tone\n0,a,b\n1,a,b\n", "--label-column"),
    ],
)
def test_labels_that_do_not_fit(write, labels, message):
    with pytest.raises(sc.InputError, match=f"labels.csv: .*{message}"):
        sc.read_catalog(write("a.csv", "1,2\n3,4\n"), "cosine", labels=write("labels.csv", labels))


@pytest.mark.parametrize(
    ("name", "contents", "message"),
    [
        ("a.csv", "x,y\n1,2\n3,n/a\n5,6\n", 'line 3, column "y"'),
        ("a.csv", "x,y\n1,n/a\n3,n/a\n5,6\n", 'line 2, column "y"'),
        ("a.csv", "x,y\n1,2\n0,0\n", "row 1 of vectors is a zero vector"),
        ("a.csv", "id,x,y\n", "no rows"),
        ("a.csv", "1,0.5,0.1\n2,0.7,0.2\n3,0.1,0.3\n", "ids or coordinates.*--id-column"),
        ("a.csv", "id,text\n1,hello\n", "--vector-column"),
        ("a.csv", "id,vector\n1,[0.1 0.2 ... 0.9]\n", "line 2.*shortened"),
        ("a.csv", "id,x,y\na,1,2\na,1,3\n", "rows 0 and 1 differ.*'a'.*--id-column"),
        ("a.jsonl", '{"vector": [1, 2]}\n{"vector": [1]}\n', "line 2.*1 coordinates"),
        ("a.jsonl", '{"vector": [1, 2]}\n{"other": 1}\n', "line 2.*vector is missing"),
        ("a.fvecs", FVECS[:-1], "cut off in row 39"),
        ("a.pkl", pickle.dumps(VECTORS), "pickle"),
    ],
)
def test_faulty_catalogs(write, name, contents, message):
    with pytest.raises(sc.InputError, match=f"{name}: .*{message}"):
        sc.read_catalog(write(name, contents), "cosine")


def test_objects_are_never_unpickled(tmp_path):
    objects = np.array([{}] * 40)
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "a.npz", vectors=VECTORS, ids=objects)
    for name in "a.npy", "a.npz":
        for read in sc.read_trace, lambda path: sc.read_catalog(path, "cosine"):
            with pytest.raises(sc.InputError, match="never unpickled"):
                read(tmp_path / name)
    assert len(sc.read_catalog(tmp_path / "a.npz", "cosine", id_column=False)) == 40


def test_real_embeddings(dataset):
    folder = dataset("banking77")
    catalog = sc.read_catalog(folder / "embeddings.npy", "cosine", labels=folder / "labels.csv")
    assert np.array_equal(catalog.vectors, np.load(folder / "embeddings.npy"))
    assert catalog.labels.tolist() == pd.read_csv(folder / "labels.csv").label.tolist()


def with_negatives(spelling, header, column):
    """A table of `VECTORS`, in which one column is negative and spelt in the given way."""
    vectors = VECTORS.copy()
    vectors[:, column] = -abs(vectors[:, column])
    lines = [header] if header else []
    for name, vector in zip(IDS, vectors.tolist(), strict=True):
        cells = list(map(str, vector))
        cells[column] = spelling.format(-vector[column])
        lines.append(",".join([name, *cells] if header else cells))
    return "\n".join(lines).encode(), vectors


@pytest.mark.filterwarnings("ignore:.*taken for the coordinates")
@pytest.mark.parametrize("spelling", ["\N{MINUS SIGN}{}", "\N{EN DASH}{}", "{}-"])
@pytest.mark.parametrize("header", ["id,x,y,z", "id,e0,e1,e2", "id,red,green,blue", None])
@pytest.mark.parametrize("column", [0, 2])
def test_typographic_and_trailing_minus_signs_are_read(write, spelling, header, column):
    text, vectors = with_negatives(spelling, header, column)
    assert np.array_equal(sc.read_catalog(write("items.csv", text), "cosine").vectors, vectors)


@pytest.mark.parametrize(
    ("spelling", "header"),
    [
        ("({})", "id,x,y,z"),
        ("{} km", "id,x,y,z"),
        ("{}D-3", "id,x,y,z"),
        ("({})", "id,e0,e1,e2"),
        ("({})", None),
        ("{}%", None),
    ],
)
@pytest.mark.parametrize("column", [0, 2])
def test_a_coordinate_that_cannot_be_read_is_not_left_out(write, spelling, header, column):
    text, _ = with_negatives(spelling, header, column)
    with pytest.raises(sc.InputError, match=r"line \d, column .* is not a number"):
        sc.read_catalog(write("items.csv", text), "cosine")


@pytest.mark.filterwarnings("ignore:.*taken for the coordinates")
def test_another_column_of_unreadable_numbers_draws_a_warning(write):
    text, _ = with_negatives("{}%", "id,red,green,blue", 2)
    with pytest.warns(UserWarning, match='the column "blue" is not used'):
        sc.read_catalog(write("items.csv", text), "cosine")


def test_an_axis_that_starts_empty_is_not_dropped_in_silence(write):
    rows = [f"q{row},{row}.5,{row / 4 if row > 8000 else ''},0.25" for row in range(9000)]
    with pytest.warns(UserWarning, match='column "y" is not used, since it is empty'):
        catalog = sc.read_catalog(write("a.csv", "\n".join(["id,x,y,z", *rows])), "euclidean")
    assert catalog.vectors.shape == (9000, 2)
