"""Checks the options that all readers share, and opens a file under them."""

from __future__ import annotations

import errno
import io
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np

from simcache import _checks
from simcache._native import InputError, Work, files

FilePath: TypeAlias = str | os.PathLike[str]
Column: TypeAlias = str | int | Literal[False] | None
"""A name, a position from zero, False for no column, or None to detect it."""

Columns: TypeAlias = Column | Sequence[str | int]
"""The same, or several columns that are one key, one time or one vector."""

ARRAYS = ("npy", "npz", "safetensors", "fbin", "u8bin", "i8bin", "bvecs")
"""The formats that NumPy decodes."""
ARROW = ("parquet", "arrow")
SEVERAL = ("item", "time", "scope", "vector")
"""The roles that may have several columns."""


class Layout(TypedDict, total=False):
    """How a table is written. What is left out or None is detected."""

    header: bool | None
    skip_lines: int
    delimiter: str | None
    decimal: str | None
    encoding: str | None


class File(io.RawIOBase):
    """An open file's decompressed bytes, with its format and the options for reading it."""

    def __init__(
        self,
        path: FilePath,
        format: str | None,
        columns: dict[str, Columns],
        layout: Layout,
        work: Work,
        **traits: Any,
    ) -> None:
        if not isinstance(path, str | os.PathLike):
            raise _checks.wrong_type("path", 'a path, or "-" for standard input', path)
        self.path, self.work = path, work
        self.options = native_options(format, columns, layout, **traits)
        self.parts = _parts(Path(path)) if os.fspath(path) != "-" and Path(path).is_dir() else []
        """The files of a table that is a folder."""
        self.source = files.Source(self.parts[0] if self.parts else path, self.options, work)
        self.name = os.fspath(path) if self.parts else self.source.name
        self.format, self.length = self.source.format, self.source.length
        if self.parts and self.format not in ARROW:
            raise InputError(f"{self.name}: only Parquet and Arrow are read from a folder")

    @property
    def can_reopen(self) -> bool:
        """Whether this is a file on disk, and not a pipe."""
        return os.fspath(self.path) != "-" and Path(self.path).is_file()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self.source.read_into(np.frombuffer(buffer, np.uint8), self.work)

    def seekable_copy(self) -> FilePath | io.BytesIO:
        """For formats whose index is at the end: the path of a plain file, or else the bytes."""
        if self.length is not None:
            return os.fspath(self.path)
        copy = io.BytesIO()
        while block := self.read(1 << 22):
            copy.write(block)
        return copy

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Makes a refusal of what was read from this file name the file."""
        try:
            yield
        except (ValueError, TypeError) as error:
            if str(error).startswith(f"{self.name}: "):
                raise
            raise InputError(f"{self.name}: {error}") from None


def _parts(folder: Path) -> list[Path]:
    """The parts of a table, in the order of the numbers in their names."""
    if (folder / "_delta_log").exists():
        raise InputError(f"{folder}: a Delta table keeps deleted parts too; export it as Parquet")
    found = [
        path
        for path in folder.rglob("*")
        if path.is_file()
        # Hugging Face datasets keeps the results of its transformations beside the data.
        and not any(
            step.startswith((".", "_", "cache-")) for step in path.relative_to(folder).parts
        )
    ]
    for suffixes in (".parquet", ".parq", ".pq"), (".arrow", ".feather"):
        if parts := [path for path in found if path.suffix.lower() in suffixes]:
            return sorted(parts, key=lambda p: re.sub(r"\d+", lambda n: n[0].zfill(20), str(p)))
    reason = "Is a directory, and has no Parquet or Arrow files"
    raise IsADirectoryError(errno.EISDIR, reason, os.fspath(folder))


def native_options(
    format: str | None,
    columns: dict[str, Columns],
    layout: Layout,
    day_first: bool | None = None,
    has_ranges: bool = False,
    is_log: bool = False,
) -> files.Options:
    """The options, checked, as the engine takes them."""
    if unknown := layout.keys() - Layout.__annotations__.keys():
        raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
    header, encoding = layout.get("header"), layout.get("encoding")
    delimiter, decimal = layout.get("delimiter"), layout.get("decimal")
    return files.Options(
        None if format is None else _checks.instance("format", format, str),
        [pick for role, column in columns.items() for pick in _picks(role, column)],
        None if header is None else _checks.flag("header", header),
        _checks.integer("skip_lines", layout.get("skip_lines", 0)),
        None if delimiter is None else _delimiter(delimiter),
        None if decimal is None else ord(_checks.choice("decimal", decimal, (".", ","))),
        None if encoding is None else _checks.instance("encoding", encoding, str),
        day_first,
        has_ranges,
        is_log,
    )


def _picks(role: str, column: Columns) -> list[tuple[str, str | int | None]]:
    if column is None or column is False:
        return [] if column is None else [(role, None)]
    several = role in SEVERAL and isinstance(column, list | tuple | range)
    given: Any = column if several else [column]
    name = f"{role}_column"
    return [
        (role, each if isinstance(each, str) else _checks.integer(name, each)) for each in given
    ]


def _delimiter(delimiter: str) -> int:
    mark = _checks.instance("delimiter", delimiter, str)
    if len(mark) != 1 or not mark.isascii() or mark in '"\r\n':
        raise ValueError(f"delimiter must be one ASCII character and no quote, got {mark!r}")
    return ord(mark)
