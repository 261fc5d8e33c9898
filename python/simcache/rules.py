"""Rules that decide whether the nearest cached entry serves a request, for `Cache(accept=...)`.

In a replay the catalog's labels stand for the answers, so every rule needs them. A request whose
own item is cached is a hit under any rule.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simcache import _checks

__all__ = ["Judge", "Learned", "Margin", "Rule", "VCache"]


@dataclass(frozen=True)
class Rule:
    """The base of the rules."""

    _name: ClassVar[str]

    def _row(self) -> dict[str, Any]:
        """The name and the parameters, for a table in which `checks` is a run's count."""
        parameters = {"max_checks" if k == "checks" else k: v for k, v in vars(self).items()}
        return {"accept": self._name, **parameters}


@dataclass(frozen=True)
class Margin(Rule):
    """The nearest entry serves unless one with another answer is less than `margin` farther away.

    Args:
        margin: A distance.
        checks: With None, the cache can tell whether two answers are the same, as with the ids of
            articles. With a number it has to ask: on a miss it compares the fresh answer with those
            of up to that many nearby entries, and groups the new entry with the first that agrees.
    """

    margin: float
    checks: int | None = None

    _name = "margin"

    def __post_init__(self) -> None:
        vars(self)["margin"] = _checks.real("margin", self.margin, finite=True)
        if self.checks is not None:
            vars(self)["checks"] = _checks.integer("checks", self.checks)

    def accepts(
        self,
        distances: ArrayLike,
        answers: Sequence[Any] | NDArray[Any],
        radius: float = math.inf,
    ) -> bool:
        """Whether the nearest result of a vector search may serve the request, in a real cache.

        Args:
            distances: Of the results, in any order. They are distances, not similarities. Ask for
                enough results that the last is beyond the margin; the rest cannot be seen.
            answers: Each result's answer, or its group. They are compared with `==`.
            radius: The cache's radius, unless the caller has checked it.
        """
        found = _checks.numeric("distances", distances, 1).astype(np.float64)
        answers = list(answers)
        if len(found) != len(answers):
            raise ValueError(f"there are {len(found)} distances for {len(answers)} answers")
        if np.isnan(found).any():
            raise ValueError(f"distances must be numbers, got nan at {np.isnan(found).argmax()}")
        least = found.min(initial=math.inf)
        if least == math.inf or least > _checks.real("radius", radius):
            return False
        offered = answers[int(found.argmin())]
        return all(answers[at] == offered for at in np.flatnonzero(found < least + self.margin))


@dataclass(frozen=True)
class Learned(Rule):
    """The cache learns from its own misses which offers are wrong, and refuses the risky ones.

    A logistic regression judges each offer by the entries within the radius and their answers,
    which the cache must be able to compare. Give a generous radius: it bounds what the model sees.

    Args:
        risk: The largest predicted chance of being wrong at which an offer serves. Most hits are
            far safer, so the share of wrong hits is usually much lower. It is no guarantee.
    """

    risk: float

    _name = "learned"

    def __post_init__(self) -> None:
        vars(self)["risk"] = _checks.real("risk", self.risk, most=1)


@dataclass(frozen=True)
class Judge(Rule):
    """An entry farther than `sure` serves only if a judge, such as a cross-encoder, approves.

    Each verdict counts in a run's `checks`, and a refusal is a miss. The judge approves a wrong
    answer with probability `false_accept`, and refuses a right one with `false_reject`.
    """

    sure: float
    false_accept: float = 0.0
    false_reject: float = 0.0

    _name = "judge"

    def __post_init__(self) -> None:
        vars(self).update(
            sure=_checks.real("sure", self.sure),
            false_accept=_checks.real("false_accept", self.false_accept, most=1),
            false_reject=_checks.real("false_reject", self.false_reject, most=1),
        )


@dataclass(frozen=True)
class VCache(Rule):
    """Each entry learns how similar a request must be to share its answer (Schroeder et al., 2025).

    The nearest entry is offered at any distance, unless the cache has a radius. It serves at
    random, just often enough that at most a share `delta` of all *requests* are wrong hits. On the
    other requests its answer is checked, and the request is admitted only if that was wrong.
    """

    delta: float

    _name = "vcache"

    def __post_init__(self) -> None:
        vars(self)["delta"] = _checks.real("delta", self.delta, most=1)
