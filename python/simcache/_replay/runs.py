"""The results of replay: one run, and a sweep of them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import NDArray

from simcache import _checks, _drawing, _native
from simcache._checks import Floats, Integers
from simcache._intervals import student_margin
from simcache._policy.base import Policy
from simcache._values import Result, public
from simcache._workload.requests import Encoder

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Run(Result):
    """What a cache did with the requests after the warm-up. A field that does not apply is None.

    Attributes:
        exact_hits: Hits served by the requested item itself; the others are `approximate_hits`.
        hit_ratio: Hits per request; 0 if there were no requests.
        mean_distance: The mean, over all hits, of the distance to the serving item.
        wrong_hits: Hits served by an item with another label. Needs labels.
        byte_hit_ratio: The share of requested bytes that hit. Needs sizes.
        saved_cost: The sum of the costs of the requests that hit. Needs costs.
        cost_hit_ratio: Its share of the costs of all requests.
        admissions: Entries that were admitted, on a miss or a set. This and the next two are
            counted by `Cache` and its special cases.
        expirations: Entries that left because their timers ran out.
        checks: Answers that the cache compared or had judged.
        mean_cost: The mean cost of a request, in a network.
        search: "approximate" if the search for the nearest item was; None if it was exact.
        recall: The share of the neighbours within the radius that an approximate search finds,
            as measured on a sample of the catalog.
        list_hits: In LRU(m), the requests that found their item in each list; index 0 is "in none".
        node_hits: In a network, the requests served by each node.
        window_hit_ratio: With `window`, the hit ratio in each window; the last may be short.
        served_by: With `record`, the item that served each request, or -1 for a miss.
        hit: With `record`, whether each request hit.
        items: With `record`, the items that the next two fields describe: 0, 1, 2 and so on, or
            for keys that are not small integers, the distinct keys.
        hit_probability: The share of each item's requests that hit; 0 if it had none.
        occupancy: The share of all requests that found the item cached.
    """

    policy: Policy
    seed: int
    requests: int
    hits: int
    exact_hits: int
    approximate_hits: int
    misses: int
    hit_ratio: float
    mean_distance: float
    wrong_hits: int | None = None
    byte_hit_ratio: float | None = None
    saved_cost: float | None = None
    cost_hit_ratio: float | None = None
    admissions: int | None = None
    expirations: int | None = None
    checks: int | None = None
    mean_cost: float | None = None
    search: str | None = None
    recall: float | None = None
    list_hits: Integers | None = None
    node_hits: Integers | None = None
    window_hit_ratio: Floats | None = None
    served_by: NDArray[Any] | None = None
    hit: NDArray[np.bool_] | None = None
    items: NDArray[Any] | None = None
    hit_probability: Floats | None = None
    occupancy: Floats | None = None

    def _row(self) -> dict[str, Any]:
        # These three are in every row, so that a sweep of mixed policies has uniform rows.
        turnover = {name: getattr(self, name) for name in ("admissions", "expirations", "checks")}
        return self.policy._row() | self._scalars() | turnover


def make_run(
    policy: Policy, seed: int, counts: _native._Counts, encoder: Encoder, window: int | None
) -> Run:
    """A run from the engine's counts."""
    requests, hits = counts["requests"], counts["hits"]
    extras: dict[str, Any] = {}
    # A stream keeps a column that turns out to be faulty, but its sums mean nothing.
    if counts["bytes"] is not None and "sizes" not in encoder.faults:
        extras["byte_hit_ratio"] = counts["bytes"][0] / max(counts["bytes"][1], 1)
    if counts["costs"] is not None and "costs" not in encoder.faults:
        saved, spent = counts["costs"]
        extras.update(saved_cost=saved, cost_hit_ratio=saved / spent if spent else 0.0)
    if counts["turnover"] is not None:
        extras["admissions"], extras["expirations"], extras["checks"] = counts["turnover"]
    if counts["total_cost"] is not None:
        extras["mean_cost"] = counts["total_cost"] / max(requests, 1)
    if counts["recall"] is not None:
        extras.update(search="approximate", recall=counts["recall"])
    if policy._levels is not None:
        levels = counts["levels"].view(np.int64)
        # In a network, level 0 is the origin, whose requests `misses` already counts.
        extras[policy._levels] = levels[1:] if policy._levels == "node_hits" else levels
    if window is not None:
        lengths = np.minimum(window, requests - np.arange(0, requests, window))
        extras["window_hit_ratio"] = counts["window_hits"] / lengths
    if counts["record"] is not None:
        servers, hit, keys, extras["hit_probability"], extras["occupancy"] = counts["record"]
        served_by = encoder.decode_servers(servers, hit)
        extras.update(served_by=served_by, hit=hit, items=encoder.decode(keys))
    return Run(
        policy=policy,
        seed=seed,
        requests=requests,
        hits=hits,
        exact_hits=counts["exact_hits"],
        approximate_hits=hits - counts["exact_hits"],
        misses=requests - hits,
        hit_ratio=hits / max(requests, 1),
        mean_distance=counts["total_distance"] / max(hits, 1),
        wrong_hits=counts["wrong_hits"],
        **extras,
    )


@public
@dataclass(frozen=True, repr=False)
class Sweep(Sequence[Run]):
    """A sequence of runs: each policy in turn, and within it each seed."""

    _runs: tuple[Run, ...]
    _seeds_per_policy: int

    def to_dict(self) -> dict[str, list[Any]]:
        """Columns with one row per run, ready for `pandas.DataFrame` or `polars.DataFrame`."""
        return columns(run._row() for run in self)

    def summary(self, confidence: float = 0.95) -> dict[str, list[Any]]:
        """Columns with one row per policy: the mean hit ratio across seeds, and its interval.

        `hit_ratio_low` and `hit_ratio_high` are Student's interval, and None with a single seed.
        It covers the policy's own randomness; every seed replays the same requests.
        """
        import statistics

        if not 0 < _checks.real("confidence", confidence, 0, 1) < 1:
            raise ValueError(f"confidence must lie strictly between 0 and 1, got {confidence}")
        seeds, rows = self._seeds_per_policy, []
        for first in range(0, len(self), seeds):
            ratios = [run.hit_ratio for run in self[first : first + seeds]]
            mean, low, high = statistics.mean(ratios), None, None
            if seeds > 1:
                margin = student_margin(statistics.stdev(ratios), seeds, confidence)
                low, high = max(mean - margin, 0.0), min(mean + margin, 1.0)
            interval = {"hit_ratio": mean, "hit_ratio_low": low, "hit_ratio_high": high}
            run = self[first]
            search = {} if run.search is None else {"search": run.search, "recall": run.recall}
            rows.append(run.policy._row() | {"seeds": seeds} | search | interval)
        return columns(rows)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        x: str | None = None,
        confidence: float = 0.95,
        **style: Any,
    ) -> Axes:
        """Draws the hit ratios, as `simcache.plots.sweep` does. Needs the `plot` extra."""
        return _drawing.hit_ratios(self.summary(confidence), ax, x, style)

    @overload
    def __getitem__(self, index: int) -> Run: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Run]: ...
    def __getitem__(self, index: int | slice) -> Run | Sequence[Run]:
        return self._runs[index]

    def __len__(self) -> int:
        return len(self._runs)

    def __repr__(self) -> str:
        lines = [f"  {run.policy}, seed {run.seed}: {run.hit_ratio:.4f}" for run in self[:12]]
        search = ", by approximate search" if any(run.search for run in self) else ""
        head = f"Sweep of {len(self)} runs{search}; hit ratios:"
        if len(self) > len(lines):
            lines.append("  ...")
        return "\n".join([head, *lines])


def columns(rows: Iterable[dict[str, Any]]) -> dict[str, list[Any]]:
    """Rows as columns, with None where a row lacks one. Parameters stay left of results."""
    rows = list(rows)
    names: list[str] = []
    for keys in dict.fromkeys(map(tuple, rows)):
        at = len(names)
        for name in reversed(keys):
            if name not in names:
                names.insert(at, name)
            at = names.index(name)
    return {name: [row.get(name) for row in rows] for name in names}
