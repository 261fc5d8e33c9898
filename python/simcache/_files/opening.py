"""Checks the options that all readers share, and opens a file under them."""

from __future__ import annotations

import io
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np

from simcache import _checks
from simcache._native import InputError, Work, files

FilePath: TypeAlias = str | os.PathLike[str]
Column: TypeAlias = str | int | Literal[False] | None
"""A name, a position from zero, False for no column, or None to detect it."""

COLUMNAR = ("npy", "npz", "parquet")
"""The formats that NumPy and Arrow decode."""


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
        columns: dict[str, Column | Sequence[str | int]],
        layout: Layout,
        work: Work,
    ) -> None:
        if not isinstance(path, str | os.PathLike):
            raise _checks.wrong_type("path", 'a path, or "-" for standard input', path)
        self.path, self.work = path, work
        self.options = _options(format, columns, layout)
        self.source = files.Source(path, self.options, work)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self.source.read_into(np.frombuffer(buffer, np.uint8), self.work)

    def seekable_copy(self) -> FilePath | io.BytesIO:
        """For formats whose index is at the end: the path of a plain file, or else the bytes."""
        if self.source.length is not None:
            return os.fspath(self.path)
        copy = io.BytesIO()
        while block := self.read(1 << 22):
            copy.write(block)
        return copy

    @contextmanager
    def blamed(self, place: str = "") -> Iterator[None]:
        """Makes a refusal of what was read from this file name the file."""
        try:
            yield
        except (ValueError, TypeError) as error:
            if str(error).startswith(f"{self.source.name}: "):
                raise
            raise InputError(f"{self.source.name}: {place}{error}") from None


def _options(
    format: str | None, columns: dict[str, Column | Sequence[str | int]], layout: Layout
) -> files.Options:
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
    )


def _picks(role: str, column: Column | Sequence[str | int]) -> list[tuple[str, str | int | None]]:
    if column is None or column is False:
        return [] if column is None else [(role, None)]
    several = role == "vector" and isinstance(column, list | tuple | range)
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
