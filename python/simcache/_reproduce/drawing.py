"""The layouts that the figures share."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from simcache._reproduce.tables import Table, groups

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas
    from matplotlib.image import AxesImage

PANEL_INCHES = (4.6, 3.7)
LEAST_WIDTH = 7.5
"""In inches; room for the title."""
MARKERS = "os^Dv"


def panels(canvas: Canvas, columns: int, rows: int = 1, **options: Any) -> NDArray[Any]:
    """Sizes the canvas for a grid of axes, and returns them by row and column."""
    width, height = PANEL_INCHES
    canvas.set_size_inches(max(width * columns, LEAST_WIDTH), height * rows + 1)
    axes: NDArray[Any] = canvas.subplots(rows, columns, squeeze=False, **options)
    return axes


def facets(canvas: Canvas, table: Table, name: str) -> list[tuple[Axes, Table]]:
    """A row of axes, one for each value of a column and titled with it, and the rows of each."""
    parts = dict(groups(table, name))
    axes = panels(canvas, len(parts))[0]
    for ax, title in zip(axes, parts, strict=True):
        ax.set_title(title)
    return list(zip(axes, parts.values(), strict=True))


def legend(canvas: Canvas, columns: int = 4) -> None:
    """One legend under all the axes, with each label once."""
    entries = {
        label: handle
        for ax in canvas.axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    canvas.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns)


def marks(index: int, line: str = "") -> dict[str, Any]:
    """The look of measured points, in the colour of the line with the same index."""
    marker = MARKERS[index % len(MARKERS)]
    return {"color": f"C{index}", "marker": marker, "linestyle": line, "fillstyle": "none"}


def grid_map(ax: Axes, values: NDArray[Any], **style: Any) -> AxesImage:
    """A value for each item of a grid, as an image."""
    ax.set(xlabel="x", ylabel="y")
    ax.grid(False)
    square = values.reshape(math.isqrt(len(values)), -1)
    return ax.imshow(square.T, origin="lower", interpolation="nearest", **style)


def printed(canvas: Canvas, table: Table) -> None:
    """The table itself, as an image."""
    header = [name.replace("_", "\n", 1).replace("_", " ") for name in table]
    columns = [[_cell(name, value) for value in table[name].tolist()] for name in table]
    rows = [list(row) for row in zip(*columns, strict=True)]
    canvas.set_size_inches(max(1.05 * len(header), LEAST_WIDTH), 0.26 * len(rows) + 1.1)
    ax = canvas.subplots()
    ax.set_axis_off()
    cells = ax.table([header, *rows], loc="center", cellLoc="center")
    cells.auto_set_font_size(False)
    for (row, _), cell in cells.get_celld().items():
        cell.set(height=(1 if row else 2) / (len(rows) + 2), linewidth=0)
        cell.set_facecolor("0.85" if row == 0 else "white" if row % 2 else "0.95")


def _cell(name: str, value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    is_probability = name not in ("q", "radius", "seconds", "published_seconds")
    return f"{value:.5f}" if is_probability else f"{value:.3g}"
