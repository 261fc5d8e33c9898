"""Columns are chosen by their contents as well as their names, alike in every form of table."""

import base64
import json
import pickle

import numpy as np
import pytest

import simcache as sc

ASKED = [0, 1, 0, 2, 3, 0, 1, 4, 1, 5, 0, 2]
FIRST_ROWS = [ASKED.index(item) for item in ASKED]
VECTORS = np.random.default_rng(0).normal(size=(6, 4)).astype(np.float32).astype(float)


def prompt(item):
    return f'where is "parcel" {item},\nplease'


def chat(item):
    return [{"role": "system", "content": "Be brief."}, {"role": "user", "content": prompt(item)}]


def when(row):
    return f"2025-02-03T09:{row:02}:00Z"


def log(record):
    return [record(row, item) for row, item in enumerate(ASKED)]


def repeats(trace):
    """The first request for the item of each request."""
    items = trace.items.tolist()
    return [items.index(item) for item in items]


EXPORTS = {
    "messages": lambda row, item: {
        "request_id": f"r{row}",
        "api_key": "hashed",
        "cache_key": "Cache OFF" if row % 2 else f"key{row}",
        "startTime": when(row),
        "messages": chat(item),
    },
    "proxy_server_request.messages": lambda row, item: {
        "request_id": f"r{row}",
        "cache_key": "Cache OFF",
        "messages": "{}",
        "proxy_server_request": {"model": "m", "messages": chat(item)},
    },
    "body.messages": lambda row, item: {
        "custom_id": f"r{row}",
        "method": "POST",
        "url": ["/v1/chat/completions", "/chat/completions"][row % 2],
        "body": {"model": "m", "messages": chat(item)},
    },
    "input": lambda row, item: {
        "id": f"trace-{row}",
        "timestamp": when(row),
        "name": "chat",
        "input": prompt(item),
        "output": f"answer {row}",
        "usage": {"input": 10 + row, "output": 3},
    },
    "input.messages": lambda row, item: {
        "id": f"trace-{row}",
        "input": json.dumps({"messages": chat(item), "session": row}),
        "output": {"role": "assistant", "content": f"answer {row}"},
    },
    "request_body.messages": lambda row, item: {
        "request_id": f"r{row}",
        "request_created_at": when(row),
        "request_path": "/v1/chat/completions",
        "request_body": {"model": "m", "messages": chat(item)},
        "response_body": {"id": f"c{row}", "choices": [{"message": {"content": f"a {row}"}}]},
    },
    "inputs.question": lambda row, item: {
        "id": f"run-{row}",
        "inputs": {"question": prompt(item)},
        "outputs": {"text": f"answer {row}"},
    },
    "prompt": lambda row, item: {"id": row, "object": "text_completion", "prompt": prompt(item)},
    "url": lambda row, item: {"id": row, "url": f"/{item}", "message": f"served {row}"},
    "key": lambda row, item: {"key": f"k{item}", "text": f"row {row}", "tokens": [1, 2, row]},
    "event.key": lambda row, item: {"event": {"key": f"k{item}", "ts": row}, "level": "info"},
}


@pytest.mark.parametrize("column", EXPORTS)
def test_the_item_is_what_was_asked_for(table, column):
    trace = sc.read_trace(table(log(EXPORTS[column])))
    assert (trace.reading.columns["item"], repeats(trace)) == ([column], FIRST_ROWS)


@pytest.mark.parametrize(
    ("record", "message", "column"),
    [
        (lambda r, i: {"cache_key": "off", "asked": f"k{i}"}, "the same in every row", "asked"),
        (lambda r, i: {"key": "ab"[r % 2], "asked": f"k{i}"}, "two or three values", "asked"),
        (lambda r, i: {"id": r, "words": prompt(i)}, "new in every row", "words"),
        (lambda r, i: {"key": f"k{r}", "prompt": prompt(i)}, "new in every row", "prompt"),
        (lambda r, i: {"prompt": f"p {r % 5}", "input": prompt(i)}, "could each", "input"),
        (lambda r, i: {"a": {"b": ["", f"k{i}"], "c": r}}, "not clear", "a.b.1"),
        (lambda r, i: {"a": chat(i), "c": r}, "not clear", "a.-1.content"),
    ],
)
def test_two_readings_are_refused_and_the_option_settles_them(table, record, message, column):
    source = table(log(record))
    with pytest.raises(sc.InputError, match=f"{message}.*--item-column"):
        sc.read_trace(source)
    assert repeats(sc.read_trace(source, item_column=column)) == FIRST_ROWS


def test_an_id_beside_sentences_under_an_unknown_name_draws_a_warning(table):
    with pytest.warns(UserWarning, match=r'id of the row.*such as "words"'):
        sc.read_trace(table(log(lambda r, i: {"id": r, "words": prompt(r)})))


def test_a_few_keys_beside_measurements_are_the_items(table):
    source = table(log(lambda r, i: {"key": "abc"[r % 3], "key_size": r, "ttl": 9 * r}))
    assert sc.read_trace(source).items.tolist() == [0, 1, 2] * 4


def test_a_spend_log_without_prompts_has_no_item(table):
    def record(row, _):
        return {"request_id": f"r{row}", "cache_key": "Cache OFF", "messages": "{}"}

    with pytest.raises(sc.InputError, match="--item-column"):
        sc.read_trace(table(log(record)))


def encoded(item):
    return base64.b64encode(VECTORS[item].astype("<f4").tobytes()).decode()


HOLDERS = {
    "embedding": lambda item: {"embedding": encoded(item)},
    "prompt_embedding": lambda item: {"prompt_embedding": VECTORS[item].tolist()},
    "z": lambda item: {"z": VECTORS[item].tolist(), "token_ids": [item, 5, 6, 7]},
    "embedding.values": lambda item: {"embedding": {"values": VECTORS[item].tolist()}},
    "vector": lambda item: {"vector": str([np.float64(x) for x in VECTORS[item]])},
    "response.body.data.0.embedding": lambda item: {
        "response": {"body": {"data": [{"object": "embedding", "embedding": encoded(item)}]}}
    },
}


@pytest.mark.parametrize("column", HOLDERS)
def test_a_repeated_prompt_is_a_repeat_and_the_catalog_keeps_its_rows(file, column):
    path = file(log(lambda r, i: {"id": f"r{r}", "prompt": prompt(i), **HOLDERS[column](i)}))
    trace, catalog = sc.read_trace(path), sc.read_catalog(path, "cosine")
    assert catalog.reading.columns["vector"] == [column]
    assert (trace.items.tolist(), catalog.vectors.tolist()) == (FIRST_ROWS, VECTORS[ASKED].tolist())
    assert sc.simulate(sc.SimLRU(3, 0.01), trace, catalog).exact_hits == 3


def test_a_row_without_a_prompt_is_an_item_of_its_own(file):
    records = log(lambda r, i: {"prompt": prompt(i) if i else None, "vector": VECTORS[i].tolist()})
    expected = [
        first if item else row
        for row, (first, item) in enumerate(zip(FIRST_ROWS, ASKED, strict=True))
    ]
    assert sc.read_trace(file(records)).items.tolist() == expected


@pytest.mark.parametrize(
    "record",
    [
        lambda r, i: {"input": prompt(i), "latency": r / 7, "cost": 0.1, "tokens": r},
        lambda r, i: {"time": r, "p50": r / 7, "p99": r / 3},
        lambda r, i: {"prompt": prompt(i), "input_ids": [i, 2, 3]},
        lambda r, i: {"time": r, "hash_ids": list(range(i + 1))},
    ],
)
def test_unrelated_numbers_are_no_vector(file, record):
    with pytest.raises(sc.InputError, match=r"no vectors|no column is known"):
        sc.read_catalog(file(log(record)), "cosine")


def test_a_table_of_features_is_read_with_a_warning(file):
    path = file([{"height": 1.5, "girth": 2.5}, {"height": 1.0, "girth": 3.5}])
    with pytest.warns(UserWarning, match='"height", "girth" are taken for the coordinates'):
        assert sc.read_catalog(path, "cosine").vectors.tolist() == [[1.5, 2.5], [1, 3.5]]


def test_a_key_may_have_several_columns(table):
    pairs = [("a,b", "c"), ("a", "b,c"), ("a,b", "c"), ("a", "c")]
    source = table([{"site": site, "page": page} for site, page in pairs])
    assert repeats(sc.read_trace(source, item_column=["site", "page"])) == [0, 1, 0, 3]


def test_scopes_are_used_when_asked_for_and_shown_when_not(table):
    def record(row, item):
        return {"time": when(row), "key": f"k{item}", "tenant": "ab"[row % 2], "cost": row / 4}

    source = table(log(record))
    trace = sc.read_trace(source)
    assert (trace.scopes, trace._detected, trace.costs[3]) == (None, {"costs"}, 0.75)
    assert str(trace.reading).endswith(
        ': 12 rows, 6 distinct items; item = "key", time = "time", cost = "cost"; times in s over '
        '11 min; not used: "tenant" (see scope_column (--scope-column))'
    )
    assert pickle.loads(pickle.dumps(trace)).reading == trace.reading
    asked = sc.read_trace(source, scope_column="tenant", cost_column="cost")
    assert (asked.scopes.tolist(), asked._detected) == ([0, 1] * 6, set())


def test_a_very_wide_table_is_judged_column_by_column(write):
    path = write("a.csv", "item" + ",c" * 50_000 + "\n" + ("7" + ",1" * 50_000 + "\n") * 3)
    assert sc.read_trace(path).items.tolist() == [7, 7, 7]


def test_a_field_that_first_appears_below_the_sample(saved):
    path = saved("jsonl", [{"key": n} for n in range(300)] + [{"key": 5, "op": "delete"}])
    with pytest.warns(UserWarning, match='"op" is not used.*--op-column'):
        assert sc.read_trace(path).ops is None
    assert sc.read_trace(path, op_column="op").ops.tolist() == [0] * 300 + [2]
    with pytest.raises(sc.InputError, match='no row has a value for "tennant"'):
        sc.read_trace(path, scope_column="tennant")
