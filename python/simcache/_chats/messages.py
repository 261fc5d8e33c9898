"""The text in a logged request or response.

A cell is plain text, or JSON in the shape of OpenAI's chat, completion and response APIs,
Anthropic's or Gemini's, or LangChain's or ShareGPT's messages. pandas writes the same as Python
literals. JSON of any other shape is text like any other.
"""

from __future__ import annotations

import ast
import json
import re
import warnings
from dataclasses import dataclass
from typing import Any

from simcache._files.fields import MISSING

USER = ("user", "human")
SYSTEM = ("system", "developer")
ROLE_KEYS = ("role", "from", "type")
CONTENT_KEYS = ("content", "parts", "value", "text")
REQUEST_KEYS = ("messages", "contents", "input", "prompt", "body")
SYSTEM_KEYS = ("system", "instructions", "system_instruction", "systemInstruction")
RESPONSE_KEYS = ("body", "choices", "candidates", "message", "output", *CONTENT_KEYS)
ENVELOPE_KEYS = (
    *RESPONSE_KEYS[:3],
    "role",
    "type",
    "usage",
    "index",
    "finish_reason",
    "finishReason",
)
"""An object with one of these is an API's wrapping around the answer."""
ARGUMENT_KEYS = ("arguments", "input")
MEDIA = re.compile("image|audio|video|file|document|inline_?data", re.IGNORECASE)
ACCENTED_RUN = re.compile(f"[{bytes(range(0x80, 0x100)).decode('cp1252', 'ignore')}]{{4,}}")
"""Western words hardly ever have four letters in a row that are not ASCII."""
OPENS_CHAT = re.compile(r"""[\[{].{0,200}?["'](role|messages|choices)\\?["']\s*:""", re.DOTALL)


@dataclass(frozen=True)
class Chat:
    """What one request says.

    Attributes:
        last: The user's last message; empty if there is none.
        joined: All the messages, the system prompt too, each on its own line.
        system: The system prompt.
        has_history: Whether the user has sent earlier messages.
        has_media: Whether any message has an image, a sound or a file, which the texts leave out.
    """

    last: str = ""
    joined: str = ""
    system: str = ""
    has_history: bool = False
    has_media: bool = False


def read_chat(cell: str) -> Chat:
    """The request in a cell. It is empty if the cell is, or holds messages that were cut off."""
    if (value := _parsed(cell)) is None:
        return Chat()
    try:
        messages = _messages(value)
        if messages is None:
            messages = [("user", cell)]
        texts = [(role, text) for role, content in messages if (text := _text(content))]
    except RecursionError:
        return Chat()
    asked = [text for role, text in texts if role in USER]
    parts = (p for _, content in messages if isinstance(content, list) for p in content)
    return Chat(
        last=asked[-1] if asked else "",
        joined="\n".join(text for _, text in texts),
        system="\n".join(text for role, text in texts if role in SYSTEM),
        has_history=len(asked) > 1,
        has_media=any(map(_is_media, parts)),
    )


def read_answer(cell: str) -> str:
    """The answer in a cell, without the ids and counts around it; empty if the call failed."""
    try:
        return _cleaned(_answer(_parsed(cell)))
    except RecursionError:
        return ""


def _parsed(cell: str) -> Any:
    """The value that a cell spells, or the text itself; None if it is missing or cut off."""
    if (cell := cell.strip()) in MISSING:
        return None
    if not cell.startswith(("[", "{", '"[', '"{')):
        return cell
    try:
        value = json.loads(cell)
    except (ValueError, RecursionError):
        try:
            with warnings.catch_warnings(action="ignore"):
                value = ast.literal_eval(cell)
        except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
            return None if OPENS_CHAT.match(cell) else cell
    if isinstance(value, str):
        return _parsed(value)
    return value if isinstance(value, list | dict) else cell


def _first(record: dict[str, Any], keys: tuple[str, ...]) -> Any:
    return next((record[key] for key in keys if record.get(key)), None)


def _messages(value: Any) -> list[tuple[str, Any]] | None:
    """The role and the content of each message, or None if the value is no chat."""
    if isinstance(value, str):
        return [("user", value)]
    if isinstance(value, list):
        if len(value) == 1 and not isinstance(value[0], dict):
            return _messages(value[0])
        records = [each for each in value if isinstance(each, dict)]
        if not any(each.keys() & CONTENT_KEYS for each in records):
            return None
        if any(each.get("type") == "text" for each in records):
            return [("user", records)]
        return [
            (str(_first(each, ROLE_KEYS) or "user").lower(), _first(each, CONTENT_KEYS))
            for each in records
        ]
    if not isinstance(value, dict):
        return None
    if (inner := _first(value, REQUEST_KEYS)) is None:
        if value.keys() & REQUEST_KEYS:
            return []
        return _messages([value]) if value.keys() & {"role", "parts"} else None
    messages = _messages(_parsed(inner) if isinstance(inner, str) else inner)
    return None if messages is None else [("system", _first(value, SYSTEM_KEYS)), *messages]


def _text(content: Any) -> str:
    """The text of a message, which may be in several parts."""
    if isinstance(content, list):
        return "\n".join(filter(None, map(_text, content)))
    if isinstance(content, dict):
        return _text(content.get("text") or content.get("parts"))
    return "" if content is None else _cleaned(str(content))


def _cleaned(text: str) -> str:
    """The text with plain spaces for no-break ones, and with `?` for any unpaired surrogate, which
    a log leaves where it cuts a text within a character."""
    return text.encode(errors="replace").decode().replace("\xa0", " ").strip()


def looks_garbled(text: str) -> bool:
    """Whether a text seems to be in another script's code page, and was read as Windows-1252."""
    return any(len(set(run)) > 2 for run in ACCENTED_RUN.findall(text))


def _is_media(part: Any) -> bool:
    if not isinstance(part, dict):
        return False
    kinds = [part["type"]] if part.get("type") else [key for key in part if part[key]]
    return any(MEDIA.search(str(kind)) for kind in kinds)


def _answer(value: Any) -> str:
    if isinstance(value, list):
        return "\n".join(filter(None, map(_answer, value)))
    if not isinstance(value, dict):
        return "" if value is None else str(value)
    if value.get("error") or value.get("type") in ("reasoning", "thinking"):
        return ""
    if calls := value.get("tool_calls") or value.get("function_call"):
        return _answer(calls)
    call = value.get("function") or value
    if isinstance(call, dict) and call.get("name") and (given := _first(call, ARGUMENT_KEYS)):
        # Each call of a tool has an id of its own, which is no part of the answer.
        return f"{call['name']}({_canonical(_parsed(given) if isinstance(given, str) else given)})"
    # Any other object is a structured answer, all of which counts.
    if not (value.keys() & RESPONSE_KEYS and (len(value) == 1 or value.keys() & ENVELOPE_KEYS)):
        return _canonical(value)
    inner = _first(value, RESPONSE_KEYS)
    is_choice = isinstance(inner, list) and value.keys() & {"choices", "candidates"}
    return _answer(inner[0] if is_choice else inner)


def _canonical(value: Any) -> str:
    if isinstance(value, dict):
        value = dict(sorted(value.items(), key=lambda member: str(member[0])))
    return json.dumps(value, ensure_ascii=False, default=str, skipkeys=True)
