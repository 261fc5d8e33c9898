"""Saves a figure as an image and as CSV."""

from __future__ import annotations

import csv
import importlib.util
import io
from pathlib import Path

from simcache._extras import missing
from simcache._output import replacing
from simcache._reproduce.figure import Figure
from simcache._reproduce.tables import Table

DOTS_PER_INCH = 130


def prepare(folder: Path) -> None:
    """Fails now, and not after the computing, if there is no way to draw or nowhere to write."""
    if importlib.util.find_spec("matplotlib") is None:
        raise missing("reproduce", "matplotlib", "plot")
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"--output must be a folder, but {folder} is a file")
    folder.mkdir(parents=True, exist_ok=True)


def save(name: str, figure: Figure, table: Table, folder: Path, note: str) -> tuple[Path, Path]:
    """Writes NAME.png, with `note` after the name in its title, and NAME.csv."""
    paths = folder / f"{name}.png", folder / f"{name}.csv"
    picture = _png(f"{figure.title}\n{name}{note}", figure, table)
    with replacing(paths[0]) as image, replacing(paths[1]) as data:
        image.write(picture)
        data.write(_csv(table))
    return paths


def _png(title: str, figure: Figure, table: Table) -> bytes:
    import matplotlib
    from matplotlib.figure import Figure as Canvas

    image = io.BytesIO()
    with matplotlib.rc_context(
        {"axes.grid": True, "grid.alpha": 0.3, "axes.titlesize": "medium", "legend.frameon": False}
    ):
        canvas = Canvas(layout="constrained")
        figure.draw(canvas, table)
        canvas.suptitle(title)
        canvas.savefig(image, format="png", dpi=DOTS_PER_INCH)
    return image.getvalue()


def _csv(table: Table) -> bytes:
    """A missing value (NaN) is an empty cell."""
    columns = ([v if v == v else "" for v in column.tolist()] for column in table.values())
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(table)
    writer.writerows(zip(*columns, strict=True))
    return text.getvalue().encode()
