"""`read_log`: from a log of prompts to a trace and a catalog."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Unpack

import numpy as np
from numpy.typing import NDArray

from simcache import _checks
from simcache._catalog import METRICS, Catalog, Metric
from simcache._chats import columns
from simcache._chats.answers import NONE, NOTABLE, Classes, normalised
from simcache._chats.messages import Chat, looks_garbled, read_answer, read_chat
from simcache._chats.usage import Usage, check_prices
from simcache._checks import Floats, Integers
from simcache._embedding.embed import embed_with
from simcache._embedding.models import Embedder, Model, embedder
from simcache._embedding.store import Location
from simcache._files.catalogs import read_catalog
from simcache._files.fields import MISSING, Fields, Texts
from simcache._files.opening import Column, FilePath, Layout
from simcache._files.traces import TraceOptions, read_trace
from simcache._native import InputError, files
from simcache._reading import Reading, counted, invalid_rows, option, quoted, warn
from simcache._spill import take_rows
from simcache._values import Result, public
from simcache._work import Progress
from simcache._workload import convert
from simcache._workload.trace import Trace

SCOPES = ("model", "system")


class LogOptions(TraceOptions, total=False):
    """How to read a log's prompts, answers and usage, besides what any trace has."""

    messages: Literal["last", "all"]
    scope: str | Sequence[str]
    answer_column: Column
    answer_distance: float | None
    label_column: Column
    latency_column: Column
    latency_unit: str | None
    input_tokens_column: Column
    output_tokens_column: Column
    tokens_column: Column
    input_price: float | None
    output_price: float | None
    token_price: float | None


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ChatLog(Result):
    """A log of prompts, ready for `simulate` and `tune`.

    Attributes:
        trace: The requests in order, with the log's times, scopes and costs. Each is for an index
            into `texts`. Its `reading` says what was read.
        catalog: The vector of each text, and as its label the answer that it usually got. It is
            None if there are no vectors.
        texts: The distinct prompts, in order of appearance. One that was answered differently in
            two scopes is there twice.
        latencies: The seconds that each request took, if the log says.
    """

    trace: Trace
    catalog: Catalog | None
    texts: list[str]
    latencies: Floats | None
    _doubts: tuple[str, ...] = ()
    """The warnings that a reader of the results must know of."""


def read_log(
    path: FilePath | Any,
    embed: Model | None = None,
    *,
    format: str | None = None,
    metric: Metric = "cosine",
    name: str | None = None,
    store: Location = None,
    threads: int | None = None,
    progress: Progress = None,
    **options: Unpack[LogOptions],
) -> ChatLog:
    """Reads a log of prompts or chats, such as a gateway exports, and embeds the prompts.

    Columns are found by their usual names, and `trace.reading` says which. The options of
    `read_trace` apply too, with `item_column` for the prompt.

    Args:
        path: The file, or a data frame.
        embed: The model, as in `embed`. Without one the vectors are the log's own, if it has any.
        format: As in `read_trace`.
        metric: The catalog's metric.
        name: As in `embed`.
        store: As in `embed`.
        threads: As in `simulate`.
        progress: As in `simulate`.

    Keyword Args:
        messages: "last" for the user's last message, or "all" for all the messages joined.
        scope: "model", "system" or both. A request is then served only by entries with the same
            model, or the same system prompt.
        answer_column: The answers, as text or as an API's responses; False to do without them.
            Two are the same if they differ only in case, spacing and punctuation.
        answer_distance: Answers within this cosine distance, by `embed`, are the same too.
        label_column: A class for each prompt, to be used instead of the answers.
        latency_column: How long each request took.
        latency_unit: Its unit, as `time_unit` would name it.
        input_price, output_price: The prices of a million tokens, from which costs are computed.
        token_price: One price for both.
        input_tokens_column, output_tokens_column, tokens_column: The counts that they apply to.
    """
    if unknown := options.keys() - LogOptions.__annotations__.keys():
        raise TypeError(f"read_log() got an unexpected keyword argument {min(unknown)!r}")
    _checks.choice("metric", metric, METRICS)
    model = None if embed is None else embedder(embed, name)
    return _Reader(path, format, dict(options), model, store, threads, progress).read(metric)


@dataclass
class _Reader:
    """The steps of `read_log`. Every check comes before the first text is embedded."""

    source: Any
    format: str | None
    options: dict[str, Any]
    model: Embedder | None
    store: Location
    threads: int | None
    progress: Progress

    def __post_init__(self) -> None:
        get = self.options.get
        self._joins = _checks.choice("messages", get("messages", "last"), ("last", "all")) == "all"
        scope = get("scope") or ()
        parts = [scope] if isinstance(scope, str) else scope
        self._scope = [_checks.choice("scope", part, SCOPES) for part in parts]
        self._prices = check_prices(self.options)
        if (distance := get("answer_distance")) is not None:
            _checks.real("answer_distance", distance, most=2)
            if self.model is None:
                raise ValueError(f"{option('answer_distance')} needs {option('embed')}")
        self._fields = Fields(self.source, self.format, self.options)
        self._doubts: list[str] = []

    def read(self, metric: Metric) -> ChatLog:
        own = self._own_vectors(metric)
        cells = self._prompts(own)
        chats = [read_chat(cell) for cell in cells.distinct]
        texts, numbers = _numbered(chat.joined if self._joins else chat.last for chat in chats)

        trace, reading = self._rows(cells.name)
        has_text = np.array([bool(text) for text in texts])[numbers[cells.codes]]
        trace = self._valid(trace, has_text, f"column {quoted(cells.name)}: it has no prompt")
        if own is not None and own._origin is not None:
            trace = self._valid(trace, own._origin.rows >= 0, "it has no vector")
        rows = trace.items.astype(np.int64)
        codes = cells.codes[rows]
        self._describe_chats(reading, chats, codes)
        trace = self._scoped(trace, reading, _numbered(chat.system for chat in chats), codes)
        usage = Usage(self._fields, self.options, rows, reading)
        if self._prices:
            trace = trace._replace(costs=usage.costs(self._prices))
        latencies = usage.latencies()

        prompts = numbers[codes]
        has_vectors = self.model is not None or own is not None
        scoped = prompts if trace.scopes is None else _jointly(prompts, trace.scopes)[0]
        answers = self._answers(reading, rows, scoped) if has_vectors else None
        items, firsts = _jointly(prompts, *([] if answers is None else [answers[1]]))
        texts = [texts[number] for number in prompts[firsts].tolist()]
        labels = None if answers is None else answers[0].labels(answers[1][firsts])

        catalog = None
        if self.model is not None:
            catalog = Catalog(self._embed(texts), metric, labels, threads=self.threads)
            catalog._model = self.model.name
            reading.notes.append(f"embedded by {self.model.name}")
        elif own is not None and own.vectors is not None:
            at = rows[firsts] if own._origin is None else own._origin.rows[rows[firsts]]
            catalog = Catalog(take_rows(own.vectors, at), metric, labels, threads=self.threads)
            reading.columns |= own.reading.columns if own.reading else {}
        reading.items, reading.items_are_exact = len(texts), True
        reading.requests = len(trace) if trace.ops is None else int((trace.ops == 0).sum())
        for used in (name for names in reading.columns.values() for name in names):
            reading.unused.pop(used, None)
        for doubt in self._doubts:
            warn(doubt)
        trace = trace._replace(items=items, _are_file_rows=False, _reading=reading)
        return ChatLog(
            trace=trace, catalog=catalog, texts=texts, latencies=latencies, _doubts=(*self._doubts,)
        )

    def _prompts(self, own: Catalog | None) -> Texts:
        """The prompts. In a log that has only vectors, each row is named by its number."""
        if (column := self.options.get("item_column")) is None:
            column = columns.find_prompt(self._fields, is_needed=own is None)
        if column is not None and column is not False:
            return self._fields.texts(column, "item_column")
        if own is None or own.reading is None:
            raise ValueError(f"{option('item_column')} must name the prompts")
        rows = np.arange(own.reading.rows)
        return Texts("", [f"row {row + 1}" for row in rows.tolist()], rows)

    def _rows(self, prompt: str) -> tuple[Trace, Reading]:
        """The log as a trace whose items are its rows."""
        options: Any = {k: v for k, v in self.options.items() if k in TraceOptions.__annotations__}
        options |= {"item_column": False, "vector_column": False}
        # A gateway's `version` or `method` says nothing about a cache, unless the user says so.
        for role in ("version", "node", "op"):
            options[f"{role}_column"] = _given(options.get(f"{role}_column"))
        if self._prices:
            options["cost_column"] = False
        trace = read_trace(
            self.source, self.format, threads=self.threads, progress=self.progress, **options
        )
        reading = self._reading = trace._reading
        assert reading is not None
        reading.notes.remove("each row is an item")
        reading.columns = ({"prompt": [prompt]} if prompt else {}) | reading.columns
        reading.unused = {k: why for k, why in reading.unused.items() if "item_column" not in why}
        return trace, reading

    def _valid(self, trace: Trace, is_valid: NDArray[np.bool_], fault: str) -> Trace:
        """The requests whose rows are valid."""
        reading, kept = self._reading, is_valid[trace.items]
        assert reading is not None
        if kept.all():
            return trace
        invalid = np.unique(trace.items[~kept])
        cause = f"row {invalid[0] + 1}, {fault}"
        if not self.options.get("skip_invalid") or not kept.any():
            raise InputError(f"{reading.source}: {invalid_rows(cause, len(invalid), reading.rows)}")
        reading.skipped += len(invalid)
        warn(
            f"{reading.source}: dropped {len(invalid):,} of {counted(reading.rows, 'row')} as "
            f"invalid; the first: {cause}"
        )
        return trace[kept]

    def _own_vectors(self, metric: Metric) -> Catalog | None:
        column = self.options.get("vector_column")
        if self.model is not None or column is False:
            return None
        if column is None and not columns.has_vectors(self._fields):
            return None
        shared = (*Layout.__annotations__, "vector_column", "skip_invalid")
        options: Any = {name: self.options[name] for name in shared if name in self.options}
        return read_catalog(
            self.source, metric, format=self.format, id_column=False, label_column=False, **options
        )

    def _describe_chats(self, reading: Reading, chats: list[Chat], codes: Integers) -> None:
        counts = np.bincount(codes, minlength=len(chats))
        if self._joins:
            reading.notes.append("all messages joined")
        elif later := int(counts[[chat.has_history for chat in chats]].sum()):
            reading.notes.append(
                f"the last user message alone, in {counted(later, 'request')} with earlier ones "
                f"(see {option('messages')})"
            )
        garbled = [chat.last for chat in chats if looks_garbled(chat.last)]
        if len(garbled) > NOTABLE * len(chats) and self.options.get("encoding") is None:
            self._doubts.append(
                f"prompts such as {quoted(garbled[0])} look garbled, and their vectors would mean "
                f"nothing; if the file is in a code page such as cp1251, set {option('encoding')}"
            )
        if with_media := int(counts[[chat.has_media for chat in chats]].sum()):
            self._doubts.append(
                f"images, sounds or files are left out of {counted(with_media, 'request')}, so "
                "those with the same words count as the same request"
            )

    def _scoped(
        self, trace: Trace, reading: Reading, systems: tuple[list[str], Integers], codes: Integers
    ) -> Trace:
        """The trace with the model and the system prompt in its scopes, as far as was asked."""
        found = {"system": (systems[0], systems[1][codes])} if any(systems[0]) else {}
        for part in SCOPES:
            column = None if part in found else columns.find(self._fields, part, None)
            if column is not None and part in self._scope:
                cells = self._fields.texts(column, "scope")
                found[part] = cells.distinct, cells.codes[trace.items]
            is_varied = len(set(self._fields.sample[column])) > 1 if column else False
            is_varied |= part in found and len(np.unique(found[part][1])) > 1
            if part in self._scope and part in found:
                reading.columns.setdefault("scope", []).append(column or "system prompt")
            elif part in self._scope and part == "model":
                raise InputError(
                    f"{reading.source}: no column is known to hold the model; name it with "
                    f"{option('scope_column')}"
                )
            elif part in self._scope:
                warn(f"{reading.source}: no request has a system prompt, so all share one scope")
            elif is_varied and not (part == "system" and self._joins):
                reading.unused[column or "system prompt"] = f"it varies; see {option('scope')}"
        if not (parts := [found[part] for part in self._scope if part in found]):
            return trace
        if trace.scopes is not None:
            given = convert.as_written(trace.scopes, trace._scope_names)
            parts.append(_numbered(map(str, given.tolist())))
        scopes, firsts = _jointly(*(numbers for _, numbers in parts))
        named = [[names[numbers[first]] for names, numbers in parts] for first in firsts]
        names = files.Names([each[0] if len(each) == 1 else repr(each) for each in named], None)
        detected = trace._detected - {"scopes"}
        return trace._replace(scopes=scopes, _scope_names=names, _detected=detected)

    def _answers(
        self, reading: Reading, rows: Integers, prompts: Integers
    ) -> tuple[Classes, Integers] | None:
        """The classes of the labels or the answers, and the usual one for each request's prompt."""
        get, distance = self.options.get, self.options.get("answer_distance")
        wants_answers = _given(get("answer_column")) is not False or distance is not None
        role, column = "label", None
        if not wants_answers or _given(get("label_column")) is not False:
            column = columns.find(self._fields, role, get("label_column"))
        if column is None:
            role, column = "answer", columns.find(self._fields, "answer", get("answer_column"))
        if column is None:
            if distance is not None:
                raise InputError(
                    f"{reading.source}: {option('answer_distance')} needs answers; set "
                    f"{option('answer_column')}"
                )
            return None
        cells = self._fields.texts(column, f"{role}_column")
        if role == "label":
            values, key = ["" if cell in MISSING else cell for cell in cells.distinct], str
            classes = Classes.of(values, cells.codes[rows], key)
        else:
            classes = Classes.of([*map(read_answer, cells.distinct)], cells.codes[rows], normalised)
        is_asked = get(f"{role}_column") is not None or distance is not None
        if is_asked and not classes.examples:
            raise InputError(f"{reading.source}: the column {quoted(cells.name)} has no {role}s")
        if not is_asked and (fault := _implausible(classes)):
            reading.unused[cells.name] = fault
            return None
        reading.columns[role] = [cells.name]
        if distance is not None and role == "answer":
            classes = classes.merged(self._embed(classes.examples), distance, self.threads)
            reading.notes.append(f"answers within {distance:g} are the same")
        usual = classes.usual(prompts)
        doubts = classes.doubts(prompts, usual, distance is not None)
        if role == "answer":
            self._doubts += doubts
        return classes, usual

    def _embed(self, texts: list[str]) -> NDArray[np.float32]:
        assert self.model is not None
        return embed_with(self.model, texts, self.store, self.progress)


def _given(column: Any) -> Any:
    """The option for a column that is not to be detected: False, unless the user has named it."""
    return False if column is None else column


def _implausible(classes: Classes) -> str | None:
    """Why a column that was found by its name cannot tell right hits from wrong ones."""
    if np.mean(classes.of_request == NONE) > 0.5:
        return "it is mostly empty"
    return "it is the same in every row" if len(classes.examples) == 1 else None


def _numbered(texts: Iterable[str]) -> tuple[list[str], Integers]:
    """The distinct texts, and the position of each text among them."""
    numbers: dict[str, int] = {}
    positions = np.array([numbers.setdefault(text, len(numbers)) for text in texts], np.int64)
    return list(numbers), positions


def _jointly(*columns: NDArray[Any]) -> tuple[Integers, Integers]:
    """Numbers the distinct rows of some columns as they appear, and gives the first row of each."""
    joint = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        distinct, codes = np.unique(column, return_inverse=True)
        _, firsts, joint = np.unique(
            joint * len(distinct) + codes, return_index=True, return_inverse=True
        )
    return np.argsort(np.argsort(firsts))[joint], np.sort(firsts)
