"""Draws the experiments on SIM-LRU and RND-LRU."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from simcache._reproduce.drawing import facets, grid_map, legend, marks, panels
from simcache._reproduce.tables import Table, groups, ratio

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

BASELINES = {"greedy": ("Greedy", "-."), "lru_agg": ("LRU-agg", ":"), "lru": ("LRU", "-")}
OCCUPANCIES = {
    "one_stream": "replay, one stream",
    "all_streams": "replay, mean of the streams",
    "rnd_ttl": "RND-TTL",
    "exclusion": "exclusion model",
}
HOTSPOT = (11.5, 36.5)


def popularity(canvas: Canvas, table: Table) -> None:
    """A map for each case, on one scale."""
    least, most = table["popularity"].min(), table["popularity"].max()
    for ax, rows in facets(canvas, table, "case"):
        image = grid_map(ax, rows["popularity"], norm="log", vmin=least, vmax=most)
    canvas.colorbar(image, ax=canvas.axes, label="popularity", shrink=0.8)


def hit_ratios(canvas: Canvas, table: Table) -> None:
    """The papers' curves, and under them the errors that are too small to see there."""
    cases = dict(groups(table, "case"))
    axes = panels(canvas, len(cases), 2, sharex=True, height_ratios=(3, 2))
    for (top, bottom), (case, of_case) in zip(axes.T, cases.items(), strict=True):
        for index, (policy, rows) in enumerate(groups(of_case, "policy")):
            x, steady = rows["capacity"], rows["steady_replay"]
            top.plot(x, rows["replay"], label=f"{policy}, replay", **marks(index))
            for model, name, line in [
                ("rnd_ttl", "RND-TTL", "--"),
                ("exclusion", "exclusion", "-"),
            ]:
                top.plot(x, rows[model], f"C{index}{line}", label=f"{policy}, {name} model")
                bottom.plot(x, 100 * (ratio(rows[model], steady) - 1), f"C{index}{line}")
            bottom.plot(x, 100 * (ratio(rows["replay"], steady) - 1), **marks(index))
        for column, (name, line) in BASELINES.items():
            top.plot(x, rows[column], color="0.4", linestyle=line, linewidth=1, label=name)
        bottom.axhline(0, color="black", linewidth=0.8)
        top.set(title=case, ylabel="hit ratio")
        bottom.set(xlabel="capacity", ylabel="difference from steady replay, %")
    legend(canvas, 3)


def occupancies(canvas: Canvas, table: Table) -> None:
    """The whole grid, and under it one hotspot."""
    axes = panels(canvas, len(OCCUPANCIES), 2)
    canvas.set_size_inches(14, 7.4)
    scale: dict[str, Any] = {"vmin": 0, "vmax": 1}
    for (whole, zoom), (column, title) in zip(axes.T, OCCUPANCIES.items(), strict=True):
        image = grid_map(whole, table[column], **scale)
        grid_map(zoom, table[column], **scale)
        whole.set_title(title)
        zoom.set(xlim=HOTSPOT, ylim=HOTSPOT)
    canvas.colorbar(image, ax=axes, label="occupancy", shrink=0.6)


def convergence(canvas: Canvas, table: Table) -> None:
    """The characteristic time, and under it the hit ratio."""
    cases = dict(groups(table, "case"))
    axes = panels(canvas, len(cases), 2, sharex=True)
    canvas.set_figheight(6)
    for (top, bottom), (case, rows) in zip(axes.T, cases.items(), strict=True):
        top.plot(rows["iteration"], rows["characteristic_time"], ".-")
        bottom.plot(rows["iteration"], rows["hit_ratio"], ".-")
        top.set(title=case, ylabel="characteristic time, requests")
        bottom.set(xlabel="iteration", ylabel="hit ratio")


def jacobian_norms(canvas: Canvas, table: Table) -> None:
    """Three norms, beside the level under which the algorithm is sure to converge."""
    names = {"norm_1": "1-norm", "norm_2": "spectral norm", "norm_infinity": "infinity norm"}
    for ax, rows in facets(canvas, table, "case"):
        for index, (column, name) in enumerate(names.items()):
            ax.plot(rows["capacity"], rows[column], label=name, **marks(index, "-"))
        ax.axhline(1, color="black", linewidth=0.8)
        ax.set(xlabel="capacity", ylabel="norm", yscale="log")
    legend(canvas)
