"""Draws the experiments on placement."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from simcache._reproduce.drawing import facets, grid_map, legend, marks, panels
from simcache._reproduce.tables import Table, groups, where

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

METHODS = {"local_swap": "LocalSwap", "greedy": "Greedy", "net_duel": "NetDuel"}
NODES = (("leaf", "^", "#b34700", "#fdd9b5"), ("parent", "o", "#0b4f8a", "#c6dff2"))
"""Each node's name, marker and colour, and the tint of the region that it serves."""
ORIGIN_TINT = "0.85"


def tessellation(canvas: Canvas, table: Table) -> None:
    """A colour for each tile."""
    ax = panels(canvas, 1).item()
    tiles = np.unique(table["served_by"], return_inverse=True)[1]
    grid_map(ax, tiles, cmap="tab20", vmin=-0.5, vmax=19.5)
    centers = where(table, table["distance"] == 0)
    ax.scatter(centers["x"], centers["y"], color="black", label="cached item")
    legend(canvas)


def tessellation_costs(canvas: Canvas, table: Table) -> None:
    """The grid's costs as points on the continuous model's lines."""
    ax = panels(canvas, 1).item()
    for index, (gamma, rows) in enumerate(groups(table, "gamma")):
        name = f"gamma {gamma:g}"
        ax.plot(rows["side"], rows["continuous"], f"C{index}", label=f"{name}, continuous")
        ax.plot(rows["side"], rows["grid"], label=f"{name}, grid", **marks(index))
    ax.set(xscale="log", yscale="log", xlabel="capacity = side L", ylabel="cost per request")
    legend(canvas, 3)


def costs(canvas: Canvas, table: Table) -> None:
    """Each method beside the continuous model."""
    for ax, rows in facets(canvas, table, "case"):
        for index, (column, name) in enumerate(METHODS.items()):
            if column in rows:
                ax.plot(rows["hop_cost"], rows[column], label=name, **marks(index, "-"))
        ax.plot(rows["hop_cost"], rows["continuous"], "k--", label="continuous")
        ax.set(xlabel="hop cost", ylabel="cost per request")
    legend(canvas)


def allocations(canvas: Canvas, table: Table) -> None:
    """The items of each node, on the regions in which it serves the leaf's requests."""
    from matplotlib.colors import ListedColormap

    tints = ListedColormap([ORIGIN_TINT, *(tint for *_, tint in NODES)])
    cases = facets(canvas, table, "case")
    for ax, rows in cases:
        grid_map(ax, rows["served_at"], cmap=tints, vmin=-1, vmax=1)
        for name, marker, color, tint in NODES:
            held = where(rows, rows[f"at_{name}"] == 1)
            ax.scatter(held["x"], held["y"], 9, color, marker=marker, label=f"held by the {name}")
            ax.fill([], [], color=tint, label=f"leaf's requests served by the {name}")
        if (rows["served_at"] < 0).any():
            ax.fill([], [], color=ORIGIN_TINT, label="served by the origin")
    canvas.set_size_inches((13, 7.8) if len(cases) == 2 else (canvas.get_figwidth(), 6.2))
    legend(canvas, 3 if len(cases) > 2 else 2)


def ranked_allocations(canvas: Canvas, table: Table) -> None:
    """The items of each node, by popularity and distance from the barycentre."""
    cases = facets(canvas, table, "case")
    cases[1][0].sharey(cases[0][0])
    for ax, rows in cases:
        for node, (name, marker, color, _) in enumerate(NODES):
            held = where(rows, rows["node"] == node)
            ax.scatter(held["rank"], held["distance"], 12, color, marker=marker, label=name)
        if not np.isnan(threshold := rows["threshold"][0]):
            ax.axhline(threshold, color="black", linewidth=0.8, label="best threshold")
        title = f"{ax.get_title()}, cost {rows['cost'][0]:.4g}"
        ax.set(title=title, xscale="log", xlabel="popularity rank", ylabel="distance")
    legend(canvas)


def shells(canvas: Canvas, table: Table) -> None:
    """The requests in each shell, in all and per item."""
    edges = [*table["inner"], table["outer"][-1]]
    labels = {"share": "share of requests", "share_per_item": "share of requests per item"}
    for ax, (column, label) in zip(panels(canvas, 2)[0], labels.items(), strict=True):
        ax.stairs(np.nan_to_num(table[column]), edges, fill=True)
        ax.set(xlabel="distance from the barycentre", ylabel=label)
