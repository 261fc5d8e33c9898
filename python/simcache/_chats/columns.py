"""Which columns of a log hold the prompt, the answer, the model, the tokens and the latency."""

from __future__ import annotations

import re
from typing import Any

from simcache._files.fields import Fields, leaf
from simcache._native import InputError, files
from simcache._reading import option
from simcache._workload.tables import DETECT

TEXTS = {
    "answer": "answer response completion output reply responsebody responsetext outputtext "
    "assistantmessage choices",
    "label": "label intent",
    "model": "model modelname modelid",
    "system": "system systemprompt systemmessage instructions",
}
NUMBERS = {
    "input_tokens": "prompttokens inputtokens prompttokencount tokensin",
    "output_tokens": "completiontokens outputtokens candidatestokencount tokensout",
    "tokens": "totaltokens tokens totaltokencount tokencount",
    "latency": " ".join(
        f"{name}{unit}"
        for name in ("latency", "duration", "requestduration", "responsetime", "elapsed", "delay")
        for unit in ("", "ms", "s", "sec", "seconds", "us")
    ),
}
"""The usual names for each role, the best first."""
END_TIMES = "endtime endedat completedat"
RESPONSES = frozenset(TEXTS["answer"].split())
KEY = re.compile(r"(id|key|hash|url|uri|path|item|object)s?$")
PROMPT = re.compile("prompt|message|input|quer|question|text|content|request|utterance|sentence")
NUMBER = re.compile(r"[-+$]?[\d.,\s]*\d([eE][-+]?\d+)?")
VECTOR = re.compile(r"\[\s*-?\d")


def find(fields: Fields, role: str, given: Any) -> Any:
    """The column for a role: the given one, or else one with a usual name. None if it has none."""
    if given is not None:
        return None if given is False else given

    def suits(path: str, values: list[str]) -> bool:
        if role in NUMBERS:
            return _are_mostly(NUMBER, values)
        if role == "label":
            return path in fields.columns
        # `usage.output` and `output` may count tokens.
        is_count = leaf(path) in ("output", "completion") and _are_mostly(NUMBER, values)
        return not is_count and "usage" not in path.lower().split(".")[:-1]

    return fields.find((TEXTS | NUMBERS)[role], suits)


def find_end_time(fields: Fields) -> str | None:
    """The column that says when each answer was complete."""
    return fields.find(END_TIMES, lambda *_: True)


def has_vectors(fields: Fields) -> bool:
    """Whether the log has an embedding in each row."""
    return any(leaf(path).endswith(("embedding", "vector")) for path in fields.sample)


def find_prompt(fields: Fields, is_needed: bool) -> str | int | None:
    """The column that a trace would have for its item, once keys and answers are set aside.

    A key such as LiteLLM's `cache_key` is right for an exact cache, but its vector means nothing.
    """
    kept = {
        name: cells
        for name, cells in fields.columns.items()
        if not (KEY.search(leaf(name)) and not any(" " in cell for cell in fields.sample[name]))
        and leaf(name) not in RESPONSES
        and not _are_mostly(NUMBER, fields.sample[name])
        and not _are_mostly(VECTOR, fields.sample[name])
    }
    if list(kept) == ["0"] == list(fields.columns):
        return 0
    try:
        plan = files.Plan("item", list(kept), list(kept.values()), DETECT) if kept else None
    except InputError as error:
        if not is_needed:
            return None
        raise InputError(f"{fields.name}: {error}") from None
    for role, name, base, path in plan.columns if plan else ():
        if role == "item" and (PROMPT.search(leaf(name)) or is_prose(fields.sample.get(name, []))):
            # The system prompt may be beside the messages, in the body of the request.
            is_body = path[-1:] in (["messages"], ["input"])
            return ".".join([list(kept)[base], *path[:-1]]) if is_body else name
    if not is_needed:
        return None
    raise InputError(
        f"{fields.name}: no column is known to hold prompts; set {option('item_column')}"
    )


def is_prose(values: list[str]) -> bool:
    """Whether most of the values look like phrases, and not like keys."""
    return 2 * sum(" " in value or not value.isascii() for value in values) > len(values)


def _are_mostly(pattern: re.Pattern[str], values: list[str]) -> bool:
    test = pattern.fullmatch if pattern is NUMBER else pattern.match
    return 2 * sum(test(value) is not None for value in values) > len(values)
