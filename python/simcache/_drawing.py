"""Draws the summary of a sweep, for `Sweep.plot` and `plots.sweep`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from simcache import _checks
from simcache._extras import missing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SUMMARY = ("policy", "seeds", "hit_ratio", "hit_ratio_low", "hit_ratio_high")
LOG_SPAN = 30
"""The ratio of largest to smallest value from which an axis is logarithmic."""


def axes(ax: Axes | None) -> Axes:
    """The given axes, or those of a new figure."""
    try:
        from matplotlib.axes import Axes
    except ImportError as error:
        raise missing("plotting", "matplotlib", "plot") from error
    if ax is not None:
        return _checks.instance("ax", ax, Axes)
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def hit_ratios(
    table: dict[str, list[Any]], ax: Axes | None, x: str | None, style: dict[str, Any]
) -> Axes:
    """Hit ratio against `x`, with a line for each setting of the other parameters."""
    if not table:
        raise ValueError("runs must hold at least one run")
    parameters = {name: values for name, values in table.items() if name not in SUMMARY}
    x = _horizontal(parameters, x)
    rows = [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]

    ax = axes(ax)
    lines = _lines(rows, x, [name for name in parameters if name != x])
    # Levels come last, so that they take the colours which the curves leave.
    lines = dict(sorted(lines.items(), key=lambda line: line[1][0][x] is None))
    for index, (label, points) in enumerate(lines.items()):
        if points[0][x] is None:
            # A policy without this parameter, such as LRU in a sweep of radii, is a level.
            look: dict[str, Any] = {"label": label, "color": f"C{index}", "linestyle": "--"}
            ax.axhline(points[0]["hit_ratio"], **look | style)
            continue
        points = sorted(points, key=lambda point: point[x]) if x != "policy" else points
        along, mean, low, high = ([point[name] for point in points] for name in (x, *SUMMARY[2:]))
        look = {"label": label, "marker": "o", "markersize": 4}
        [line] = ax.plot(along, mean, **look | style)
        if low[0] is not None:
            ax.fill_between(along, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
            ax.vlines(along, low, high, color=line.get_color())

    values = [value for value in table[x] if isinstance(value, int | float)]
    if x != "radius" and values and 0 < LOG_SPAN * min(values) <= max(values) < math.inf:
        ax.set_xscale("log")
    ax.set(xlabel=x.replace("_", " "), ylabel="hit ratio")
    ax.legend()
    return ax


def _horizontal(parameters: dict[str, list[Any]], x: str | None) -> str:
    """The parameter along the x axis. Policies that have no numbers are told apart by name."""
    if x is not None:
        return _checks.choice("x", x, ["policy", *parameters])
    counts = {
        name: len({value for value in values if type(value) in (int, float)})
        for name, values in parameters.items()
    }
    if any(count > 1 for count in counts.values()):
        return max(counts, key=counts.__getitem__)
    varied = [name for name, values in parameters.items() if len(set(values) - {None}) > 1]
    return varied[0] if varied else "policy"


def _lines(
    rows: Sequence[dict[str, Any]], x: str, others: Sequence[str]
) -> dict[str, list[dict[str, Any]]]:
    """Groups rows by policy and by those parameters that vary apart from `x`."""
    lines: dict[str, list[dict[str, Any]]] = {}
    for policy in dict.fromkeys(row["policy"] for row in rows):
        own = [row for row in rows if row["policy"] == policy]
        varied = [name for name in others if len({row[name] for row in own}) > 1]
        # Along a frontier the others follow x, and a line for each would be a lone point.
        if len({row[x] for row in own}) == len(own):
            varied = []
        for row in own:
            named = [f"{name.replace('_', ' ')} {_brief(row[name])}" for name in varied]
            lines.setdefault(", ".join([policy, *named]), []).append(row)
    return lines


def _brief(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value).replace("$", r"\$")
