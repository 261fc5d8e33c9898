"""`read_log`: prompts, scopes, answers, costs and latencies."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

import simcache as sc
from simcache._chats.answers import normalised
from simcache._chats.messages import read_answer, read_chat

ASKED = ["where is my parcel", "reset the pin", "where is my parcel now", "reset the pin"]
ANSWERS = ["On its way.", "Use the app", "on its  way", "Use the app"]


def user(text):
    return {"role": "user", "content": text}


def response(number, text):
    choice = {"index": 0, "message": {"role": "assistant", "content": text}}
    usage = {"prompt_tokens": 10, "completion_tokens": number + 1}
    return {"id": f"chatcmpl-{number}", "choices": [choice], "usage": usage}


def litellm_rows():
    return [
        {
            "request_id": f"req-{n}",
            "cache_key": f"{hash(text) % 10**8:x}",
            "startTime": f"2025-02-03T09:0{n}:00Z",
            "endTime": f"2025-02-03T09:0{n}:0{n + 1}Z",
            "spend": 0.5 * (n + 1),
            "model": "ab"[n == 3],
            "messages": [
                {"role": "system", "content": f"Be {'kind' if n else 'brief'}"},
                user(text),
            ],
            "response": response(n, answer),
        }
        for n, (text, answer) in enumerate(zip(ASKED, ANSWERS, strict=True))
    ]


@pytest.mark.parametrize("form", ["jsonl", "newest first", "csv", "repr", "parquet", "frame"])
def test_an_export_gives_the_same_log_in_any_form(form, jsonl, tmp_path, words):
    rows, source = litellm_rows(), tmp_path / f"log.{form.replace('repr', 'csv')}"
    frame = pd.DataFrame(rows)
    if form == "csv":
        frame[["messages", "response"]] = frame[["messages", "response"]].map(json.dumps)
    if form in ("csv", "repr"):
        frame.to_csv(source, sep=";", decimal=",", encoding="utf-16")
    elif form == "parquet":
        frame.to_parquet(source)
    else:
        source = frame if form == "frame" else jsonl(rows if form == "jsonl" else rows[::-1])
    log = sc.read_log(source, words)
    assert (log.texts, log.trace.items.tolist()) == (ASKED[:3], [0, 1, 2, 1])
    assert np.array_equal(log.catalog.vectors, words(ASKED[:3]))
    assert log.latencies.tolist() == [1, 2, 3, 4]
    run = sc.simulate(sc.SimLRU(9, 0.2), log.trace, log.catalog)
    assert (run.hits, run.wrong_hits, run.saved_cost) == (2, 0, 3.5)
    assert sc.simulate(sc.SimLRU(9, 2), log.trace, log.catalog).wrong_hits == 2
    assert 'prompt = "messages"' in str(log.trace.reading)


def test_without_a_model_the_log_is_exact(jsonl):
    log = pickle.loads(pickle.dumps(sc.read_log(jsonl(litellm_rows()))))
    assert (log.catalog, sc.simulate(sc.LRU(9), log.trace).hits) == (None, 1)


def test_a_log_may_bring_its_own_vectors(jsonl, words):
    rows = [
        {"prompt": text, "answer": answer, "embedding": words([text])[0].tolist()}
        for text, answer in zip(ASKED, ANSWERS, strict=True)
    ]
    with pytest.warns(UserWarning, match="dropped"):
        log = sc.read_log(jsonl([rows[1] | {"embedding": None}, *rows]), skip_invalid=True)
    assert np.array_equal(log.catalog.vectors, words(ASKED[:3]))
    assert log.catalog.labels.tolist() == ["On its way.", "Use the app", "On its way."]


def test_a_log_of_vectors_needs_no_prompts(jsonl):
    path = jsonl({"tenant": "ab"[n % 2], "tokens": n, "embedding": [0.5, n]} for n in range(3))
    log = sc.read_log(path, token_price=1e6)
    assert (log.texts, log.trace.costs.tolist()) == (["row 1", "row 2", "row 3"], [0, 1, 2])


@pytest.mark.parametrize(
    ("options", "scopes"),
    [
        ({"scope": "model"}, [0, 0, 0, 1]),
        ({"scope": "system"}, [0, 1, 1, 1]),
        ({"scope": ["model", "system"]}, [0, 1, 1, 2]),
        ({"scope": "system", "scope_column": "model"}, [0, 1, 1, 2]),
    ],
)
def test_the_model_and_the_system_prompt_can_be_the_scope(jsonl, options, scopes):
    assert sc.read_log(jsonl(litellm_rows()), **options).trace.scopes.tolist() == scopes


def test_a_scope_that_varies_unused_is_pointed_out(jsonl):
    assert sc.read_log(jsonl(litellm_rows())).trace.reading.unused.keys() == {
        "model",
        "system prompt",
    }


def test_the_body_of_a_batch_request_is_read(jsonl):
    bodies = [{"model": "m", "system": "Be brief", "messages": [user(text)]} for text in ASKED]
    path = jsonl({"custom_id": f"r{n}", "url": "/v1/chat", "body": b} for n, b in enumerate(bodies))
    assert sc.read_log(path, scope="model").texts == ASKED[:3]
    assert sc.read_log(path, messages="all").texts[0] == "Be brief\nwhere is my parcel"


@pytest.mark.parametrize(
    ("cell", "last", "system"),
    [
        ([user("a"), {"role": "assistant", "content": None}, user("b")], "b", ""),
        ([user("a"), {"role": "tool", "content": "b"}], "a", ""),
        ([user("a"), user([{"type": "tool_result", "content": "b"}])], "a", ""),
        ([user([{"type": "text", "text": "a"}, {"type": "text", "text": "b"}])], "a\nb", ""),
        ({"instructions": "s", "input": "a"}, "a", "s"),
        (
            {"systemInstruction": {"parts": [{"text": "s"}]}, "contents": [{"parts": ["a"]}]},
            "a",
            "s",
        ),
        ([[{"type": "system", "content": "s"}, {"type": "human", "content": "a"}]], "a", "s"),
        ([{"from": "human", "value": "a"}, {"from": "gpt", "value": "b"}], "a", ""),
        ([user("cut \ud83d")], "cut ?", ""),
        ({"city": "Oslo"}, '{"city": "Oslo"}', ""),
        ("[urgent] help", "[urgent] help", ""),
        ('[{"role": "user", "content": "cut of', "", ""),
        ({"messages": []}, "", ""),
    ],
)
def test_shapes_of_requests(cell, last, system):
    chat = read_chat(cell if isinstance(cell, str) else json.dumps(cell))
    assert (chat.last, chat.system) == (last, system)


@pytest.mark.parametrize(
    ("value", "answer"),
    [
        (response(0, "a"), "a"),
        ({"status_code": 200, "body": response(0, "a")}, "a"),
        ({"choices": [{"index": 0, "text": "a"}, {"index": 1, "text": "b"}]}, "a"),
        ({"id": "m", "role": "assistant", "content": [{"type": "text", "text": "a"}]}, "a"),
        (
            {"usage": {}, "output": [{"type": "reasoning"}, {"type": "message", "content": "a"}]},
            "a",
        ),
        ({"candidates": [{"content": {"parts": [{"text": "a"}]}, "finishReason": "STOP"}]}, "a"),
        ({"tool_calls": [{"id": "7", "function": {"name": "f", "arguments": "[1]"}}]}, "f([1])"),
        ({"value": 3, "unit": "kg"}, '{"unit": "kg", "value": 3}'),
        ({"error": {"message": "overloaded"}}, ""),
    ],
)
def test_shapes_of_responses(value, answer):
    assert read_answer(json.dumps(value)) == answer


def test_normalising_keeps_what_changes_the_meaning():
    assert normalised(" **Yes**,  it IS! ") == normalised("yes it is")
    assert len({*map(normalised, ["1.5", "15", "-1.5", "1,5", "C++", "C"])}) == 6


def test_a_prompt_takes_its_usual_answer_in_each_scope(jsonl, words):
    turns = ["hi a 1", "hi a 2", "hi a 2", "hi b 3", "yo a 2", "yo b 2", "ho b 3"]
    rows = [dict(zip(("prompt", "model", "answer"), turn.split(), strict=True)) for turn in turns]
    with pytest.warns(UserWarning, match="1 request of 7 got another answer"):
        log = sc.read_log(jsonl(rows), words, scope="model")
    assert log.texts == ["hi", "hi", "yo", "ho"]
    assert log.catalog.labels[log.trace.items].tolist() == list("2223223")


def test_answers_that_never_repeat_draw_a_warning_or_are_compared_by_distance(jsonl, words):
    answers = ["it ships on monday morning", "use the app to reset it"]
    path = jsonl({"prompt": f"q {n}", "output": f"{answers[n % 2]} #{n}"} for n in range(8))
    with pytest.warns(UserWarning, match="answers hardly ever repeat.*overstated"):
        assert len(set(sc.read_log(path, words).catalog.labels)) == 8
    labels = sc.read_log(path, words, answer_distance=0.3).catalog.labels
    assert labels.tolist() == [f"{answers[0]} #0", f"{answers[1]} #1"] * 4


def test_a_constant_answer_is_not_taken_unasked(jsonl, words):
    path = jsonl({"input": text, "output": "ok"} for text in ASKED)
    log = sc.read_log(path, words)
    assert log.catalog.labels is None
    assert log.trace.reading.unused == {"output": "it is the same in every row"}
    with pytest.warns(UserWarning, match="no hit counts as wrong"):
        sc.read_log(path, words, answer_column="output")


def test_prices_turn_tokens_into_costs(jsonl):
    path = jsonl(litellm_rows())
    costs = sc.read_log(path, input_price=2, output_price=10).trace.costs
    assert costs * 1e6 == pytest.approx([30, 40, 50, 60])
    assert sc.read_log(path, token_price=1).trace.costs * 1e6 == pytest.approx([11, 12, 13, 14])


@pytest.mark.parametrize(
    ("name", "value", "options"),
    [
        ("latency", 1.5, {}),
        ("latency", 1500, {}),
        ("latency_ms", 1500, {}),
        ("took", 1.5e6, {"latency_column": "took", "latency_unit": "us"}),
    ],
)
def test_latencies_are_in_seconds(jsonl, name, value, options):
    log = sc.read_log(jsonl({"prompt": text, name: value} for text in ASKED), **options)
    assert log.latencies.tolist() == [1.5] * 4


def test_invalid_rows_are_refused_or_dropped_with_their_other_cells(jsonl, words):
    rows = litellm_rows()
    path = jsonl([rows[0], rows[0] | {"messages": {}}, *rows[1:]])
    with pytest.raises(sc.InputError, match='row 2, column "messages": it has no prompt; 1 of 5'):
        sc.read_log(path)
    path.write_text(path.read_text().replace("\n", '\n{"cut\n', 1))
    with pytest.warns(UserWarning, match="dropped 1 of 6"):
        log = sc.read_log(path, words, skip_invalid=True)
    assert (log.texts, log.latencies.tolist()) == (ASKED[:3], [1, 2, 3, 4])
    assert sc.simulate(sc.SimLRU(9, 0.2), log.trace, log.catalog).wrong_hits == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--answer-column", "nope"], "--answer-column"),
        (["--item-column", "nope"], "nope"),
        (["--scope", "model"], "no column is known to hold the model"),
        (["--input-price", 1], "give both --input-price and --output-price"),
        (["--token-price", 1], "a price needs counts of tokens"),
        (["--answer-distance", 0.1], "--answer-distance needs answers"),
        (["--labels", "labels.csv"], "cannot go with --labels"),
    ],
)
def test_the_command_refuses_before_it_sends_anything(cli, jsonl, server, options, message):
    path = jsonl({"prompt": text} for text in ASKED)
    status, _, err = cli("simulate", path, "--embed", "openai:m", "--capacity", 9, *options)
    assert (status, server.received) == (2, [])
    assert message in err


def test_prompts_in_another_code_page_draw_a_warning(tmp_path, recwarn):
    path = tmp_path / "log.csv"
    path.write_text("prompt,cost\nOù est le\xa0colis créé?,1\nAção não é,2\n", encoding="cp1252")
    assert (sc.read_log(path).texts[0], len(recwarn)) == ("Où est le colis créé?", 0)
    path.write_text("prompt,cost\nГде посылка,1\nhi there,2\n", encoding="cp1251")  # noqa: RUF001
    with pytest.warns(UserWarning, match="look garbled.*--encoding"):
        sc.read_log(path)
    assert sc.read_log(path, encoding="cp1251").texts[0].endswith("посылка")


def test_keys_are_never_taken_for_prompts(jsonl, words):
    path = jsonl({"item": f"k{n % 3}", "tenant": "ab"[n % 2], "cost": n} for n in range(9))
    with pytest.raises(sc.InputError, match="no column is known to hold prompts"):
        sc.read_log(path, words)


def test_the_command_embeds(cli, jsonl):
    options = ["--embed", "openai:m", "--capacity", 9, "--radius", 0.2, "--json"]
    [run] = json.loads(cli("simulate", jsonl(litellm_rows()), *options)[1])
    assert (run["hits"], run["wrong_hits"], run["saved_cost"]) == (2, 0, 3.5)
    assert "embedded by openai:m" in cli.read[0]


@pytest.mark.parametrize("name", ["spend_logs.csv", "batch_input.jsonl", "trace_export.csv"])
def test_exports_of_gateways(inputs, words, name):
    log = sc.read_log(inputs / name, words)
    assert (len(log.trace), len(log.texts), log.texts[:2]) == (12, 6, ASKED[:2])
