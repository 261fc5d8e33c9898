"""The options that say where requests and the catalog come from, and how to read them."""

import functools
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Annotated, Any

import typer
from numpy.typing import NDArray

from simcache import _checks
from simcache._catalog import METRICS, Catalog
from simcache._checks import Floats
from simcache._examples import EXAMPLES, Example
from simcache._files.catalogs import read_catalog, read_per_item, read_popularity
from simcache._files.opening import Column, Layout
from simcache._files.traces import ROLES, read_trace, stream_trace
from simcache._native import InputError
from simcache._workload.requests import Requests
from simcache._workload.trace import Trace

PANEL = "Input"
STANDARD_INPUT = Path("-")
DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}


def _input(help: str) -> Any:
    return typer.Option(help=help, rich_help_panel=PANEL)


def _detail(help: str, metavar: str) -> Any:
    panel = "Reading files (detected unless given; a COLUMN is a name, a position from 0, or false)"
    return typer.Option(help=help, metavar=metavar, rich_help_panel=panel, show_default=False)


@dataclass
class Inputs:
    """A trace and a catalog, from files or from an example."""

    requests: Annotated[Path | None, typer.Argument(help="The trace; - for standard input.")] = None
    catalog: Annotated[Path | None, _input("The items' vectors, unless the trace has them.")] = None
    metric: Annotated[str | None, _input("cosine, euclidean or manhattan.")] = None
    labels: Annotated[Path | None, _input("A label for each item, to count wrong hits.")] = None
    ids: Annotated[Path | None, _input("An id for each item, by which requests name it.")] = None
    example: Annotated[str | None, _input(f"Instead of files: {', '.join(EXAMPLES)}.")] = None

    format: Annotated[str | None, _detail("Such as csv, keys or oracleGeneral.", "NAME")] = None
    item_column: Annotated[str | None, _detail("The requested item.", "COLUMN")] = None
    time_column: Annotated[str | None, _detail("Numbers or ISO dates.", "COLUMN")] = None
    size_column: Annotated[str | None, _detail("Sizes in bytes.", "COLUMN")] = None
    version_column: Annotated[str | None, _detail("Versions of layered items.", "COLUMN")] = None
    node_column: Annotated[str | None, _detail("Nodes of a network.", "COLUMN")] = None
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
        return EXAMPLES[_checks.choice("--example", self.example, EXAMPLES)]()

    def read_catalog(self) -> Catalog | None:
        """The catalog, if there is one."""
        return self._catalog

    def read_texts(self, path: Path, column: str | None = None) -> NDArray[Any]:
        """A text for each item of the catalog, from a file like that of --labels."""
        if (catalog := self._catalog) is None:
            raise ValueError("texts describe the items of a catalog; give --catalog and --metric")
        with _as_options():
            return read_per_item(
                path, "text", len(catalog), catalog.ids, _column(column), encoding=self.encoding
            )

    def read_popularity(self, path: Path, column: str | None) -> Floats:
        """A weight for each item, from a file that is laid out as the options say of the trace."""
        catalog = self._catalog
        with _as_options():
            return read_popularity(path, catalog, _column(column), **self._layout(""))

    def read_trace(self) -> Trace:
        """All the requests."""
        if self.loaded_example is not None:
            return self.loaded_example.trace
        with _as_options():
            return read_trace(self._trace_path(), self.format, **self._trace_options())

    def stream_trace(self, threads: int | None = None) -> Requests:
        """The requests, to be read once."""
        if self.loaded_example is not None:
            return self.loaded_example.trace
        path, options = self._trace_path(), self._trace_options()

        def chunks() -> Iterator[Trace]:
            with _as_options():
                yield from stream_trace(path, self.format, threads=threads, **options)

        return chunks()

    @property
    def _is_log(self) -> bool:
        """Whether the trace has a vector in each row, and so is the catalog too."""
        return self.metric is not None and self.catalog in (None, self.requests)

    @functools.cached_property
    def _catalog(self) -> Catalog | None:
        if self.loaded_example is not None:
            return self.loaded_example.catalog
        if self.metric is None:
            if self.catalog or self.labels or self.ids:
                raise ValueError(f"a catalog needs --metric: {', '.join(METRICS)}")
            return None
        metric: Any = _checks.choice("--metric", self.metric, METRICS)
        own = self.catalog is not None and not self._is_log
        vectors: Any = _column(self.vector_column)
        if isinstance(vectors, str) and "," in vectors:
            vectors = [_column(each.strip()) for each in vectors.split(",")]
        with _as_options("catalog-" if own else ""):
            try:
                return read_catalog(
                    self.catalog if own and self.catalog else self._trace_path(),
                    metric,
                    labels=self.labels,
                    ids=self.ids,
                    format=self.catalog_format if own else self.format,
                    vector_column=vectors,
                    id_column=_column(self.id_column),
                    label_column=_column(self.label_column),
                    **self._layout("catalog_" if own else ""),
                )
            except InputError as error:
                if self.catalog is not None:
                    raise
                raise InputError(
                    f"{error} (with no --catalog, vectors come from the trace)"
                ) from None

    def _trace_path(self) -> Path:
        if self.requests is None:
            raise ValueError("give a file of requests, or --example")
        if self._is_log and (self.requests == STANDARD_INPUT or self.requests.is_fifo()):
            return Path(self._spooled.name)
        return self.requests

    @functools.cached_property
    def _spooled(self) -> IO[bytes]:
        """A log is read twice, which a pipe cannot be. The copy lasts as long as this object."""
        copy = tempfile.NamedTemporaryFile(prefix="simcache-input-")  # noqa: SIM115
        is_stdin = self.requests is None or self.requests == STANDARD_INPUT
        with open(
            sys.stdin.fileno() if is_stdin else str(self.requests), "rb", closefd=not is_stdin
        ) as pipe:
            shutil.copyfileobj(pipe, copy)
        copy.flush()
        return copy

    def _trace_options(self) -> dict[str, Any]:
        options = {f"{role}_column": _column(getattr(self, f"{role}_column")) for role in ROLES}
        if self._is_log and self.item_column is None and self._catalog is not None:
            by_row = self._catalog.ids is None or self.ids is not None
            options["item_column"] = False if by_row else _column(self.id_column)
        return {**options, **self._layout("")}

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


def _column(text: str | None) -> Column:
    if text is None or text.lower() == "false":
        return None if text is None else False
    return int(text) if text.isdecimal() else text


@contextmanager
def _as_options(prefix: str = "") -> Iterator[None]:
    """The readers name an option as `header (--header)`; here only the second form is wanted."""

    def spell(found: re.Match[str]) -> str:
        is_per_file = found[1] in ("format", "header", "skip-lines", "delimiter")
        return f"--{prefix * is_per_file}{found[1]}"

    try:
        yield
    except InputError as error:
        raise InputError(re.sub(r"\w+ \(--([a-z-]+)\)", spell, str(error))) from None
