"""`embed`, its store, and the client against a server on loopback."""

import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simcache as sc

TEXTS = ["where is my parcel", "reset the pin", "where is my parcel", "hi"]


@pytest.fixture
def counting(words):
    def model(texts):
        model.seen += texts
        return words(texts)

    model.seen = []
    return model


def test_each_distinct_text_is_embedded_once_and_kept_by_model(counting, words):
    assert np.array_equal(sc.embed(TEXTS, counting, name="a"), words(TEXTS))
    assert sorted(counting.seen) == sorted(set(TEXTS))
    more = pd.Series(["new", *TEXTS])
    assert np.array_equal(sc.embed(more, counting, name="a"), words(more))
    assert counting.seen[3:] == ["new"]
    for options in ({"name": "b"}, {}, {}, {"name": "a", "store": False}):
        counting.seen.clear()
        sc.embed(TEXTS, counting, **options)
        assert len(counting.seen) == 3


def test_a_langchain_embeddings_is_a_model(words):
    class Embeddings:
        def embed_documents(self, texts):
            return words(texts).tolist()

    steps = []
    vectors = sc.embed(iter(TEXTS), Embeddings(), progress=lambda *step: steps.append(step))
    assert (vectors.dtype, steps) == (np.float32, [(3, 3)])
    assert np.array_equal(vectors, words(TEXTS))


def test_an_interrupted_run_keeps_what_it_paid_for(counting, words):
    def interrupt(*_):
        raise KeyboardInterrupt

    texts = [f"text {number}" for number in range(2500)]
    with pytest.raises(KeyboardInterrupt):
        sc.embed(texts, counting, name="a", progress=interrupt)
    assert 0 < len(counting.seen) < len(texts)
    assert np.array_equal(sc.embed(texts, counting, name="a"), words(texts))
    assert sorted(counting.seen) == sorted(texts)


@pytest.mark.parametrize(
    ("texts", "model", "message"),
    [
        ("one text", "wordllama", "texts must be a sequence"),
        (["a", None], "wordllama", r"texts\[1\] must be a str"),
        (["a", " "], "wordllama", r"texts\[1\] is blank"),
        (["a"], "openai:", "must be wordllama, sentence-transformers"),
        (["a"], 3, "model must be a function"),
        (["a", "b"], lambda texts: [[1.0]], "returned 1 vectors for 2 texts"),
        (["a", "b"], lambda texts: [[1.0], [1.0, 2.0]], "rows of equal length"),
        (["a", "b"], lambda texts: [[1.0], [np.nan]], 'no finite vector for "b"'),
    ],
)
def test_refusals(texts, model, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sc.embed(texts, model)


def test_a_model_that_changed_its_width_is_refused(words):
    sc.embed(["a"], words, name="m")
    with pytest.raises(ValueError, match="both 64 and 2 dimensions"):
        sc.embed(["a", "b"], lambda texts: [[1, 2]], name="m")


@pytest.mark.parametrize(
    ("change", "message"),
    [("user_version = 2", "a later version"), ("application_id = 7", "another program's")],
)
def test_a_store_that_is_not_ours_is_left_alone(tmp_path, words, change, message):
    path = tmp_path / "store"
    sc.embed(["a"], words, name="m", store=path)
    with closing(sqlite3.connect(path)) as connection:
        connection.execute(f"PRAGMA {change}")
    before = path.read_bytes()
    with pytest.raises(OSError, match=message):
        sc.embed(["b"], words, name="m", store=path)
    assert path.read_bytes() == before


def test_wordllama_works_offline_and_leaves_logging_alone():
    script = (
        "import logging, simcache as sc\n"
        "v = sc.embed(['I lost my card', 'my card is lost', 'weather today'], 'wordllama')\n"
        "d = sc.Catalog(v, 'cosine').distance(0, [1, 2])\n"
        "print(v.shape, d[0] < 0.2, d[1] > 0.7, logging.getLogger().handlers)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("(3, 256) True True []\n", "")


def test_the_client_outlasts_rate_limits_and_a_dropped_connection(server, words, capsys):
    server.faults = ["drop", 429, 429, 503]
    assert np.array_equal(sc.embed(TEXTS, "openai:small"), words(TEXTS))
    assert capsys.readouterr().err == f"simcache: sending 3 texts to {server.url}, for small\n"
    assert server.keys == {f"Bearer {server.key}"}

    assert np.array_equal(sc.embed(TEXTS, "openai:small"), words(TEXTS))
    assert (len(server.received), capsys.readouterr().err) == (1, "")
    stored = Path(os.environ["SIMCACHE_STORE"]).read_bytes()
    assert server.key.encode() not in stored
    assert b"parcel" not in stored


def test_another_server_has_its_own_vectors_and_needs_no_key(server, monkeypatch, capsys):
    sc.embed(["a"], "openai:small")
    monkeypatch.delenv("OPENAI_API_KEY")
    monkeypatch.setenv("OPENAI_BASE_URL", server.url.replace("//", "//me:secret@") + "/other")
    sc.embed(["a"], "openai:small")
    assert server.received == [["a"], ["a"]]
    assert "secret" not in capsys.readouterr().err


def test_requests_keep_within_the_documented_limits(server, words):
    texts = [f"t{n}" for n in range(2100)] + [f"{n} " + "é" * 10_000 for n in range(20)]
    assert np.array_equal(sc.embed(texts, "openai:small"), words(texts))
    assert max(map(len, server.received)) == 2048
    assert max(len("".join(batch).encode()) for batch in server.received) <= 300_000


def test_what_a_server_refuses_as_too_large_is_halved(server, words):
    server.most_texts, server.longest = 3, 1000
    texts = [*"abcdefg", "word " * 1000]
    with pytest.warns(UserWarning, match="only the beginning of 1 long text"):
        vectors = sc.embed(texts, "openai:small")
    assert np.array_equal(vectors, words([*"abcdefg", "word " * 125]))


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ([401], "answered 401: check OPENAI_API_KEY"),
        ([404], r"answered 404: no, Bearer \*\*\*"),
        ([400] * 9, "answered 400"),
        ([429] * 11, "answered 429"),
        (["short"], "one numbered vector for each of 3 texts"),
        (["page"], "did not answer as the OpenAI API does"),
    ],
)
def test_a_failure_names_its_cause_and_never_the_key(server, faults, message):
    server.faults = faults
    with pytest.raises(OSError, match=message) as caught:
        sc.embed(TEXTS, "openai:small")
    assert server.key not in str(caught.value)
    assert caught.value.__suppress_context__ or caught.value.__context__ is None
