from collections.abc import Callable
from os import PathLike
from typing import Any, Final, Self, TypeAlias, TypedDict, final, type_check_only

import numpy as np
from numpy.typing import NDArray

from simcache._native import Work

__all__ = [
    "MAX_COUNT",
    "MAX_DIMENSIONS",
    "MAX_FIELDS",
    "MISSING",
    "ROLES",
    "SAME_ROW",
    "Dictionary",
    "Distinct",
    "Names",
    "Options",
    "Plan",
    "Reader",
    "Source",
    "Translator",
    "ops",
    "read_items",
    "seconds",
    "vectors",
]

_Keys: TypeAlias = NDArray[np.uint64]

MAX_COUNT: Final[int]
MAX_DIMENSIONS: Final[int]
MAX_FIELDS: Final[int]
MISSING: Final[list[str]]
ROLES: Final[list[str]]
SAME_ROW: Final[int]

@type_check_only
class _Faults(TypedDict):
    marks: NDArray[np.uint32] | None
    faults: list[tuple[str, int, str]]

@type_check_only
class _Rows(_Faults):
    columns: dict[str, NDArray[Any]]
    runs_back: bool
    had_huge_key: bool
    met_ambiguity: bool
    day_first: bool | None
    unused: list[tuple[str, str]]

@type_check_only
class _Items(_Faults):
    rows: int
    ids: tuple[_Keys, Names] | None
    texts: list[str] | None
    orders: list[NDArray[np.int64]]
    plan: Plan

@final
class Options:
    def __new__(
        cls,
        format: str | None,
        columns: list[tuple[str, str | int | None]],
        header: bool | None,
        skip_lines: int,
        delimiter: int | None,
        decimal: int | None,
        encoding: str | None,
        day_first: bool | None,
        has_ranges: bool,
        is_log: bool,
    ) -> Self: ...

@final
class Plan:
    def __new__(
        cls, role: str, names: list[str], sample: list[list[str]], options: Options
    ) -> Self: ...
    @property
    def format(self) -> str | None: ...
    @property
    def columns(self) -> list[tuple[str, str, int, list[str]]]: ...
    @property
    def unused(self) -> list[tuple[str, str]]: ...
    @property
    def unsettled(self) -> list[tuple[str, str]]: ...
    @property
    def warnings(self) -> list[str]: ...
    @property
    def are_dates(self) -> bool: ...
    @property
    def are_compact(self) -> bool: ...
    @property
    def day_first(self) -> bool | None: ...

@final
class Distinct:
    def __new__(cls) -> Self: ...
    def add(self, keys: _Keys) -> None: ...
    def count(self) -> tuple[int, bool]: ...

@final
class Names:
    def __new__(cls, names: list[str], signed: bool | None) -> Self: ...
    @property
    def signed(self) -> bool | None: ...
    def listed(self) -> list[str]: ...
    def of(self, keys: _Keys) -> list[str]: ...
    def blanks(self) -> list[int]: ...
    def __len__(self) -> int: ...

@final
class Dictionary:
    def __new__(cls) -> Self: ...
    @property
    def names(self) -> Names: ...
    def number(self, values: list[Any]) -> _Keys: ...

@final
class Translator:
    def __new__(cls, target: Names, closed: bool) -> Self: ...
    def translate(self, keys: _Keys, names: Names, first: int, work: Work) -> _Keys: ...
    def names(self) -> Names: ...

@final
class Source:
    def __new__(cls, path: str | PathLike[str], options: Options, work: Work) -> Self: ...
    @property
    def name(self) -> str: ...
    @property
    def length(self) -> int | None: ...
    @property
    def format(self) -> str: ...
    def read_into(self, space: NDArray[np.uint8], work: Work) -> int: ...

@final
class Reader:
    def __new__(cls, source: Source, options: Options, work: Work) -> Self: ...
    @property
    def names(self) -> Names: ...
    @property
    def scope_names(self) -> Names: ...
    @property
    def plan(self) -> Plan: ...
    def read(self, count: int, work: Work) -> _Rows | None: ...
    def read_all(self, work: Work) -> _Rows: ...

def read_items(
    source: Source,
    role: str,
    options: Options,
    sink: Callable[[int, int, NDArray[np.floating[Any]]], object],
    work: Work,
) -> _Items: ...
def seconds(
    dates: list[str], are_compact: bool = False, day_first: bool | None = None
) -> tuple[NDArray[np.float64], str | None, bool | None]: ...
def ops(verbs: list[str], is_asked: bool) -> NDArray[np.int8]: ...
def vectors(cells: list[str]) -> tuple[NDArray[np.float64], NDArray[np.int64]]: ...
