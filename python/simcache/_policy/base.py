"""What all policies have in common."""

from __future__ import annotations

import dataclasses
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from simcache import _checks, _native
from simcache._values import brief, public, same


@public
@dataclass(frozen=True)
class Policy(ABC):
    """The base of all policies."""

    _name: ClassVar[str]
    """The policy's name on the command line and in tables."""

    _levels: ClassVar[Literal["list_hits", "node_hits"] | None] = None
    """The field of a run that gets the engine's counts per level, if it reports any."""

    @abstractmethod
    def _build(self) -> _native.Policy:
        """The policy as the engine takes it."""

    @property
    def _radius(self) -> float:
        """The radius; an exact cache is the case of zero."""
        return getattr(self, "radius", None) or 0.0

    @property
    def _capacity(self) -> Any:
        """The capacity, or None if it has no single one."""
        return getattr(self, "capacity", None)

    def _set(self, **checked: object) -> None:
        """Replaces parameters by their checked forms; for `__post_init__`."""
        vars(self).update(checked)

    def _parameters(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def _row(self) -> dict[str, Any]:
        """The name and the parameters, each fit for a cell of a table."""
        cells = {name: _cell(value) for name, value in self._parameters().items()}
        return {"policy": self._name, **cells}


@dataclass(frozen=True, eq=False, repr=False)
class ArrayPolicy(Policy):
    """The base of policies with an array for a parameter. Declare them `eq=False, repr=False`."""

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Policy) or type(other) is not type(self):
            return NotImplemented
        return same(list(self._parameters().values()), list(other._parameters().values()))

    def __hash__(self) -> int:
        values = self._parameters().values()
        return hash(
            tuple(value.shape if isinstance(value, np.ndarray) else value for value in values)
        )

    def __repr__(self) -> str:
        shown = [f"{name}={_shown(value)}" for name, value in self._parameters().items()]
        return f"{type(self).__name__}({', '.join(shown)})"

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, which makes the arrays read-only again.
        return type(self), tuple(self._parameters().values())


def check_policy(value: object) -> Policy:
    """`value`, which must be a policy."""
    if not isinstance(value, Policy):
        raise _checks.wrong_type("policy", "a policy, such as LRU(100) or SimLRU(100, 0.2)", value)
    return value


def _shown(value: object) -> str:
    return brief(value) if isinstance(value, np.ndarray) else repr(value)


def _cell(value: object) -> object:
    if value is None or isinstance(value, int | float | str):
        return value
    return getattr(value, "__name__", None) or _shown(value)
