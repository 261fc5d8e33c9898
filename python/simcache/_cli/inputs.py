"""The options that say where requests and the catalog come from, and how to read them."""

import functools
import itertools
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Annotated, Any

import typer
from numpy.typing import NDArray

from simcache import _checks
from simcache._catalog import METRICS, Catalog
from simcache._chats.log import ChatLog, read_log
from simcache._checks import Floats
from simcache._cli.chats import ChatOptions
from simcache._cli.messages import say, spelled
from simcache._cli.options import size
from simcache._examples import EXAMPLES, Example
from simcache._files.annotations import read_popularity, read_texts
from simcache._files.catalogs import read_catalog
from simcache._files.opening import SEVERAL, Column, Layout
from simcache._files.traces import ROLES, TraceFile
from simcache._native import InputError
from simcache._policy.base import Policy
from simcache._policy.needs import in_trace_time, needed_roles
from simcache._reading import Reading
from simcache._workload.trace import Trace

PANEL = "Input"
STANDARD_INPUT = Path("-")
DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}


def _input(help: str, *names: str) -> Any:
    return typer.Option(*names, help=help, rich_help_panel=PANEL)


def _detail(help: str, metavar: str) -> Any:
    panel = "Reading files (by default detected; a COLUMN is a name or path, a position, or false)"
    return typer.Option(help=help, metavar=metavar, rich_help_panel=panel, show_default=False)


@dataclass
class Inputs(ChatOptions):
    """A trace and a catalog, from files or from an example."""

    requests: Annotated[Path | None, typer.Argument(help="The trace; - for standard input.")] = None
    catalog: Annotated[Path | None, _input("The items' vectors, unless the trace has them.")] = None
    metric: Annotated[str | None, _input("cosine, euclidean or manhattan.")] = None
    labels: Annotated[Path | None, _input("A label for each item, to count wrong hits.")] = None
    ids: Annotated[Path | None, _input("An id for each item, by which requests name it.")] = None
    skip_invalid: Annotated[
        bool, _input("Drop invalid rows, and count them.", "--skip-invalid")
    ] = False
    example: Annotated[str | None, _input(f"Instead of files: {', '.join(EXAMPLES)}.")] = None

    format: Annotated[str | None, _detail("Such as csv, keys or oracleGeneral.", "NAME")] = None
    item_column: Annotated[str | None, _detail("The item. Or several, as in 0,1.", "COLUMN")] = None
    time_column: Annotated[str | None, _detail("Numbers or dates.", "COLUMN")] = None
    size_column: Annotated[str | None, _detail("Sizes in bytes.", "COLUMN")] = None
    version_column: Annotated[str | None, _detail("Versions of layered items.", "COLUMN")] = None
    node_column: Annotated[str | None, _detail("Nodes of a network.", "COLUMN")] = None
    op_column: Annotated[str | None, _detail("Get, set or delete.", "COLUMN")] = None
    count_column: Annotated[str | None, _detail("The requests in each row.", "COLUMN")] = None
    scope_column: Annotated[str | None, _detail("Tenants, kept apart.", "COLUMN")] = None
    cost_column: Annotated[str | None, _detail("What a miss costs.", "COLUMN")] = None
    block_size: Annotated[str | None, _detail("Split offsets and sizes into blocks.", "BYTES")] = (
        None
    )
    time_unit: Annotated[str | None, _detail("s, ms, us, ns, 100ns, min or h.", "UNIT")] = None
    date_order: Annotated[str | None, _detail("For dates such as 01/02/2024.", "dmy|mdy")] = None
    header: Annotated[str | None, _detail("Whether the trace has one.", "true|false")] = None
    skip_lines: Annotated[int, _detail("Lines above the trace's table.", "N")] = 0
    delimiter: Annotated[str | None, _detail("A character, tab or space.", "CHAR")] = None

    catalog_format: Annotated[str | None, _detail("Such as npy, csv or fvecs.", "NAME")] = None
    vector_column: Annotated[str | None, _detail("Or several, such as x,y,z.", "COLUMN")] = None
    id_column: Annotated[str | None, _detail("In the catalog or in --ids.", "COLUMN")] = None
    label_column: Annotated[str | None, _detail("In the catalog or in --labels.", "COLUMN")] = None
    catalog_header: Annotated[str | None, _detail("As --header.", "true|false")] = None
    catalog_skip_lines: Annotated[int, _detail("As --skip-lines.", "N")] = 0
    catalog_delimiter: Annotated[str | None, _detail("As --delimiter.", "CHAR")] = None

    decimal: Annotated[str | None, _detail("The decimal mark of every file.", ".|,")] = None
    encoding: Annotated[str | None, _detail("Of every file, such as cp1251.", "NAME")] = None

    @functools.cached_property
    def loaded_example(self) -> Example | None:
        """The example, if one was asked for."""
        if self.example is None:
            return None
        if any((self.requests, self.catalog, self.metric, self.labels, self.ids)):
            raise ValueError("--example stands in for files and their --metric; give only one")
        if self.chat_options:
            raise ValueError(f"{_flag(min(self.chat_options))} needs a log, not --example")
        return EXAMPLES[_checks.choice("--example", self.example, EXAMPLES)]()

    @functools.cached_property
    def chat_log(self) -> ChatLog | None:
        """The file as a log of prompts, if any option for such a log was given."""
        if not (options := self.chat_options) or self.loaded_example is not None:
            return None
        for name in ("catalog", "labels", "ids", "id_column"):
            if getattr(self, name) is not None:
                raise ValueError(
                    f"{_flag(min(options))} takes everything from the log itself, so it cannot go "
                    f"with {_flag(name)}"
                )
        options = {k: _column(v) if k.endswith("_column") else v for k, v in options.items()}
        if self.scope is not None:
            options["scope"] = [part.strip() for part in self.scope.split(",")]
        vectors = False if self.metric is None else _columns("vector", self.vector_column)
        options |= self._trace_options() | {
            "format": self.format,
            "metric": _checks.choice("--metric", self.metric or "cosine", METRICS),
            "vector_column": vectors,
            "label_column": _column(self.label_column),
        }
        try:
            log = read_log(self._trace_path(), **options)
        except InputError as error:
            raise InputError(spelled(self._as_named(str(error)))) from None
        if log.catalog is None and self.metric is not None:
            raise ValueError("--metric needs vectors, and the log has none; give --embed")
        return log

    def ignore_answers(self) -> None:
        """Leaves out the answers and labels of a log of prompts, for work that has verdicts."""
        if self.chat_options:
            self.answer_column = self.label_column = "false"
            self.answer_distance = None

    def read_catalog(self) -> Catalog | None:
        """The catalog, if there is one."""
        return self._catalog

    def read_texts(self, path: Path, column: str | None = None) -> NDArray[Any]:
        """A text for each item of the catalog, from a file like that of --labels."""
        if (catalog := self._catalog) is None:
            raise ValueError("texts describe the items of a catalog; give --catalog and --metric")
        with _as_options():
            return read_texts(path, catalog, _column(column), encoding=self.encoding)

    def read_popularity(self, path: Path, column: str | None) -> Floats:
        """A weight for each item, from a file that is laid out as the options say of the trace."""
        catalog = self._catalog
        with _as_options():
            weights, reading = read_popularity(path, catalog, _column(column), **self._layout(""))
        self.announce(reading)
        return weights

    def read_trace(self, needs: Iterable[str] = (), wants: Iterable[str] = ()) -> Trace:
        """All the requests, for work that `needs` and `wants` these roles, as in `Rules`."""
        if self.loaded_example is not None:
            return self.loaded_example.trace
        with _as_options():
            log = self.chat_log
            trace = self._open(needs, wants, None).whole() if log is None else log.trace
        self.announce(trace.reading)
        return trace

    def _stream(self, needs: Iterable[str], threads: int | None) -> Iterator[Trace]:
        with _as_options():
            file = self._open(needs, (), threads)
            yield from file.chunks()
        self.announce(file.reading)

    def read_for(
        self, policies: list[Policy], whole: bool, threads: int | None = None
    ) -> tuple[Trace | Iterator[Trace], list[Policy]]:
        """The requests, and the policies with their ttl turned from seconds to the trace's unit."""
        needs = [role for policy in policies for role in needed_roles(policy)]
        requests: Trace | Iterator[Trace]
        if whole or self.loaded_example is not None or self.chat_options:
            requests = first = self.read_trace(needs)
        else:
            chunks = self._stream(needs, threads)
            first = next(chunks, Trace([]))
            requests = itertools.chain([first], chunks)
        if "time" in needs and first._per_second != 1 and first._reading is not None:
            unit = first._reading.time_unit
            say("note", f"--ttl is in seconds, and the times are in {unit}; see --time-unit")
        return requests, [in_trace_time(policy, first._per_second) for policy in policies]

    def describe(self, reading: Reading | None) -> str:
        """What was read of the requests and of the catalog, in one line."""
        catalog = None if self._catalog is None else self._catalog.reading
        if reading and catalog and reading.source == catalog.source:
            reading = replace(
                reading,
                columns=reading.columns | catalog.columns,
                notes=reading.notes + catalog.notes,
                unused=reading.unused | catalog.unused,
            )
            catalog = None
        line = " | ".join(str(each) for each in (reading, catalog) if each is not None)
        return spelled(self._as_named(line))

    def announce(self, reading: Reading | None) -> None:
        """Says what was read."""
        if line := self.describe(reading):
            say("read", line)

    def _as_named(self, message: str) -> str:
        """The message, naming a piped log as the user did and not by its temporary copy."""
        copy = vars(self).get("_spooled")
        name = "standard input" if self.requests == STANDARD_INPUT else str(self.requests)
        return message if copy is None else message.replace(copy.name, name)

    def _open(self, needs: Iterable[str], wants: Iterable[str], threads: int | None) -> TraceFile:
        options = self._trace_options()
        if is_log := self._is_log and self.ids is None:
            options["vector_column"] = _columns("vector", self.vector_column)
            needs = [*needs, "vector"]
        if self._is_log and self.item_column is None:
            options["item_column"] = _column(self.id_column) if is_log else False
        rules = {"needs": frozenset(needs), "wants": frozenset(wants), "counts_items": True}
        return TraceFile(self._trace_path(), self.format, threads, options, is_log, **rules)

    def _trace_options(self) -> dict[str, Any]:
        return {
            **{f"{role}_column": _columns(role, getattr(self, f"{role}_column")) for role in ROLES},
            **self._layout(""),
            "block_size": None
            if self.block_size is None
            else size("--block-size", self.block_size),
            "time_unit": self.time_unit,
            "date_order": self.date_order,
            "skip_invalid": self.skip_invalid,
        }

    @property
    def _is_log(self) -> bool:
        """Whether the trace has a vector in each row, and so is the catalog too."""
        return self.metric is not None and self.catalog in (None, self.requests)

    @functools.cached_property
    def _catalog(self) -> Catalog | None:
        if self.loaded_example is not None:
            return self.loaded_example.catalog
        if self.chat_log is not None:
            return self.chat_log.catalog
        if self.metric is None:
            if self.catalog or self.labels or self.ids:
                raise ValueError(f"a catalog needs --metric: {', '.join(METRICS)}")
            return None
        metric: Any = _checks.choice("--metric", self.metric, METRICS)
        own = self.catalog is not None and not self._is_log
        with _as_options("catalog-" if own else ""):
            try:
                return read_catalog(
                    self.catalog if own and self.catalog else self._trace_path(),
                    metric,
                    labels=self.labels,
                    ids=self.ids,
                    format=self.catalog_format if own else self.format,
                    vector_column=_columns("vector", self.vector_column),
                    id_column=_column(self.id_column),
                    label_column=_column(self.label_column),
                    skip_invalid=self.skip_invalid,
                    **self._layout("catalog_" if own else ""),
                )
            except InputError as error:
                message = str(error)
                if self.catalog is None and "vectors" in message:
                    message += " (with no --catalog, vectors come from the trace)"
                raise InputError(self._as_named(message)) from None

    def _trace_path(self) -> Path:
        if self.requests is None:
            raise ValueError("give a file of requests, or --example")
        is_read_twice = self._is_log or self.chat_options
        if is_read_twice and (self.requests == STANDARD_INPUT or self.requests.is_fifo()):
            return Path(self._spooled.name)
        return self.requests

    @functools.cached_property
    def _spooled(self) -> IO[bytes]:
        """A temporary copy of a piped log, which is read twice. It lasts as long as this object."""
        copy = tempfile.NamedTemporaryFile(prefix="simcache-input-")  # noqa: SIM115
        is_stdin = self.requests is None or self.requests == STANDARD_INPUT
        with open(
            sys.stdin.fileno() if is_stdin else str(self.requests), "rb", closefd=not is_stdin
        ) as pipe:
            shutil.copyfileobj(pipe, copy)
        copy.flush()
        return copy

    def _layout(self, prefix: str) -> Layout:
        header, delimiter = getattr(self, f"{prefix}header"), getattr(self, f"{prefix}delimiter")
        if header is not None:
            option = f"--{prefix.replace('_', '-')}header"
            header = _checks.choice(option, header.lower(), ("true", "false")) == "true"
        return {
            "header": header,
            "skip_lines": getattr(self, f"{prefix}skip_lines"),
            "delimiter": DELIMITERS.get(delimiter, delimiter),
            "decimal": self.decimal,
            "encoding": self.encoding,
        }


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _column(text: str | None) -> Column:
    if text is None or text.lower() == "false":
        return None if text is None else False
    return int(text) if text.isdecimal() else text


def _columns(role: str, text: str | None) -> Any:
    """The same, or a list where the role may have several columns."""
    if role in SEVERAL and text is not None and "," in text:
        return [_column(each.strip()) for each in text.split(",")]
    return _column(text)


@contextmanager
def _as_options(prefix: str = "") -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(spelled(str(error), prefix)) from None
