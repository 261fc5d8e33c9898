"""`simcache reproduce`."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from simcache import _checks
from simcache._cli.inputs import Inputs
from simcache._cli.options import Json, Threads, number, real
from simcache._cli.table import print_rows
from simcache._work import reporting, work
from simcache._workload.requests import Encoder

if TYPE_CHECKING:
    from simcache._reproduce.figure import Setting

SPELLED = {
    "requests": "REQUESTS",
    "catalog": "--catalog",
    "radius": "--radius",
    "hop_cost": "--hop-cost",
}
"""How the command takes each thing that a figure may need."""


def _own(help: str) -> Any:
    return number(real, help, rich_help_panel="Figures of your own data")


def command(
    name: Annotated[
        str | None,
        typer.Argument(help="Figures or papers, separated by commas, or all. None lists them."),
    ] = None,
    *,
    inputs: Inputs,
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder.")] = Path("figures"),
    quick: Annotated[bool, typer.Option("--quick", help="Fewer points, shorter traces.")] = False,
    radius: Annotated[float | None, _own("The radius of a similarity cache.")] = None,
    hop_cost: Annotated[float | None, _own("The cost of forwarding, as a distance.")] = None,
    threads: Threads = None,
    as_json: Json = False,
) -> None:
    """Compute the figures and tables of the papers, as image and CSV."""
    # These load SciPy, which the other commands should not wait for.
    from simcache._reproduce import FIGURES, select
    from simcache._reproduce.figure import Setting

    if name is None:
        rows = [
            {"name": each, "title": figure.title, "needs": _spell(figure.needs)}
            for each, figure in FIGURES.items()
        ]
        print_rows(rows, as_json)
        return

    asked = [word.strip() for word in name.split(",")]
    names = list(dict.fromkeys(each for word in asked for each in select(word)))
    work(threads)
    setting = Setting(
        quick,
        {"threads": threads, "progress": False},
        radius=None if radius is None else _checks.positive("--radius", radius),
        hop_cost=None if hop_cost is None else _checks.real("--hop-cost", hop_cost, finite=True),
    )
    if inputs != Inputs() or (radius, hop_cost) != (None, None):
        if not any(FIGURES[each].needs for each in names):
            raise ValueError(
                f"{name} is synthetic, and takes no data or options for it; "
                "several names are separated by commas"
            )
        _read(inputs, setting)

    lacking = {
        each: _spell(need for need in FIGURES[each].needs if getattr(setting, need) is None)
        for each in names
    }
    for each in asked:
        if lacking.get(each):
            raise ValueError(f"{each} is drawn from your own data, and needs {lacking[each]}")
    written = _write([each for each in names if not lacking[each]], setting, output)
    rows = [
        {"name": each, **written.get(each, {"image": None, "csv": None}), "needs": lacking[each]}
        for each in names
    ]
    print_rows(rows, as_json)


def _spell(needs: Iterable[str]) -> str | None:
    return " ".join(SPELLED[need] for need in needs) or None


def _read(inputs: Inputs, setting: Setting) -> None:
    setting.catalog, trace = inputs.read_catalog(), inputs.read_trace()
    if not len(trace):
        raise ValueError(f"{inputs.requests} has no requests")
    setting.requests = trace if setting.catalog is None else Encoder(setting.catalog).whole(trace)
    if setting.radius is None and inputs.loaded_example is not None:
        setting.radius = inputs.loaded_example.radius


def _write(names: list[str], setting: Setting, folder: Path) -> dict[str, dict[str, str]]:
    """Computes and saves each figure in turn, and returns its files."""
    from simcache._reproduce import FIGURES, writing

    writing.prepare(folder)
    written: dict[str, dict[str, str]] = {}
    with reporting("Reproducing", None) as report:
        if report is not None:
            # One bar counts figures; the calls within a figure only keep it drawn.
            setting.work["progress"] = lambda *_: report(len(written), len(names))
        for name in names:
            figure = FIGURES[name]
            note = ", on your data" if figure.needs else ""
            if setting.quick:
                note += ", quick"
            image, data = writing.save(name, figure, setting.once(figure.compute), folder, note)
            written[name] = {"image": str(image), "csv": str(data)}
    return written
