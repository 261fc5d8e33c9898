"""What public values have in common: their name in a pickle, equality and a short repr."""

from __future__ import annotations

import dataclasses
import inspect
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

ArrayT = TypeVar("ArrayT", bound=NDArray[Any])
ClassT = TypeVar("ClassT", bound=type)


def public(cls: ClassT) -> ClassT:
    """Has pickles name a class `simcache.Name`, so that they outlast any move of its module."""
    # Annotations would otherwise be looked up in `simcache`, which lacks their names.
    cls.__annotations__ = inspect.get_annotations(cls, eval_str=True)
    cls.__annotations__.pop("_", None)  # The marker of keyword-only fields is no attribute.
    cls.__module__ = "simcache"
    return cls


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Base of frozen dataclasses that hold arrays. Declare them with `eq=False, repr=False`."""

    def _fields(self) -> dict[str, Any]:
        """The public fields."""
        names = (field.name for field in dataclasses.fields(self))
        return {name: getattr(self, name) for name in names if not name.startswith("_")}

    def _scalars(self) -> dict[str, Any]:
        """The fields that fit in a cell of a table, but for those that do not apply."""
        fields = self._fields().items()
        return {name: value for name, value in fields if isinstance(value, int | float | str)}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Result) or type(other) is not type(self):
            return NotImplemented
        # A result from an older pickle lacks the fields that were added since.
        names = self._fields().keys() & vars(self).keys() & vars(other).keys()
        return all(same(getattr(self, name), getattr(other, name)) for name in names)

    def __repr__(self) -> str:
        fields = self._fields().items()
        shown = [f"{name}={brief(value)}" for name, value in fields if value is not None]
        return f"{type(self).__name__}({', '.join(shown)})"


def same(a: object, b: object) -> bool:
    """Equality that looks into arrays and sequences of arrays."""
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return bool(np.array_equal(np.asarray(a), np.asarray(b)))
    if isinstance(a, tuple | list) and isinstance(b, tuple | list):
        return len(a) == len(b) and all(map(same, a, b))
    return a == b


def brief(value: object) -> str:
    """A repr that stays short whatever the value's size."""
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, np.ndarray) and (value.size > 6 or value.ndim != 1):
        return f"<{' x '.join(map(str, value.shape))} {value.dtype}>"
    if isinstance(value, tuple | list) and len(value) > 6:
        return f"<{len(value)} entries>"
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(brief, value))}]"
    return repr(value)


def read_only(array: ArrayT) -> ArrayT:
    """A view that cannot be written to; the array itself is left as it is."""
    view = array.view()
    view.flags.writeable = False
    return view
