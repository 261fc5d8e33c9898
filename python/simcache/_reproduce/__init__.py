"""The figures and tables of the papers that simcache implements: a module per paper.

A figure is two functions. One computes a table through the public API, and the other draws that
table and nothing else, so the CSV beside an image holds everything in it.
"""

from __future__ import annotations

import difflib

from simcache._reproduce import hit_rate_2022, lists_2016, placement_2021, rnd_ttl_2024
from simcache._reproduce.figure import Figure

PAPERS: dict[str, dict[str, Figure]] = {
    "lru-m-h-lru-2016": lists_2016.FIGURES,
    "placement-2021": placement_2021.FIGURES,
    "hit-rate-2022": hit_rate_2022.FIGURES,
    "rnd-ttl-2024": rnd_ttl_2024.FIGURES,
}
FIGURES = {
    f"{paper}-{number}": figure
    for paper, figures in PAPERS.items()
    for number, figure in figures.items()
}


def select(name: str) -> list[str]:
    """The figures that a name stands for: one, those of a paper, or "all"."""
    if name == "all":
        return list(FIGURES)
    if name in PAPERS:
        return [f"{name}-{number}" for number in PAPERS[name]]
    if name in FIGURES:
        return [name]
    nearest = difflib.get_close_matches(name, [*PAPERS, *FIGURES], 1)
    hint = f" (the nearest is {nearest[0]})" if nearest else ""
    raise ValueError(f"no figure or paper is named {name!r}{hint}; `simcache reproduce` lists them")
