"""The result of `tune`."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

from simcache._advice.log import Log
from simcache._advice.uncertainty import Interval
from simcache._policy.exact import LRU
from simcache._policy.general import Cache
from simcache._policy.similarity import SimLRU
from simcache._replay.runs import Run, Sweep
from simcache._values import Result, brief, public
from simcache._verdicts.sheet import Verdicts


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Advice(Result):
    """A cache to deploy, and the evidence for it. A field that does not apply is None.

    Attributes:
        policy: The cache: a `SimLRU`, an `LRU` if there was no catalog, or a `Cache` if it has
            another eviction or a margin.
        feasible: Whether it has hits, and meets the target and the limits. If not, it is the
            closest found.
        hit_ratio: As replayed.
        hit_ratio_interval: Its 95% interval, for traffic like the log's.
        wrong_share: The share of hits served by an item with another label, or its estimate from
            verdicts.
        wrong_share_interval: Its 95% interval.
        expected_wrong_share: The share to expect on traffic like the log's that the search has not
            seen. It exceeds `wrong_share` by the bias of picking the best of many caches.
        expected_wrong_share_interval: The 95% interval for the share on another log of this
            length. Cautious advice keeps all of it within `max_wrong`.
        target: The hit ratio that was asked for.
        max_wrong: The limit on `wrong_share` that applied.
        max_distance: The limit on the radius that applied.
        search: "approximate" if caches were compared by approximate search, and otherwise None.
        recall: The share of the neighbours within the advised radius that such a search finds.
        confirmed: Whether the advised cache was then replayed exactly, so that its own figures
            do not depend on that search.
        simulation: The replay of `policy`.
        frontier: The best of the runs tried, by rising hit ratio. With a target they show what
            capacity buys within the limits; with a capacity, what wrong hits or a wider radius buy.
    """

    policy: SimLRU | LRU | Cache
    feasible: bool
    hit_ratio: float
    hit_ratio_interval: Interval
    wrong_share: float | None
    wrong_share_interval: Interval | None
    expected_wrong_share: float | None = None
    expected_wrong_share_interval: Interval | None = None
    target: float | None
    max_wrong: float | None
    max_distance: float | None
    search: str | None = None
    recall: float | None = None
    confirmed: bool | None = None
    simulation: Run
    frontier: Sweep
    _log: Log

    def __getstate__(self) -> dict[str, Any]:
        # A pickle names public classes only.
        log = self._log
        judged = [] if log.estimator is None else [asdict(log.estimator.verdicts)]
        inputs = log.trace, log.catalog, log.warmup, log.threads, *judged
        return vars(self) | {"_log": inputs, "_search": log.search}

    def __setstate__(self, state: dict[str, Any]) -> None:
        trace, catalog, warmup, threads, *judged = state["_log"]
        verdicts = Verdicts(**judged[0]) if judged else None
        search = state.pop("_search", "exact")
        vars(self).update(state, _log=Log(trace, catalog, warmup, threads, verdicts, search))

    def __repr__(self) -> str:
        fields = self._fields() | {"simulation": None, "frontier": None}
        shown = [f"{name}={brief(value)}" for name, value in fields.items() if value is not None]
        return f"Advice({', '.join(shown)})"
