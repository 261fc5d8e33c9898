"""Runs the comparisons and prints the tables of docs/performance.md.

    python benches/run.py [WORD ...]

With words, only the rows whose names contain one of them run. Each row has a process to itself.
"""

from __future__ import annotations

import importlib
import json
import subprocess
import sys

from harness import ROWS, Row, UnavailableError, measure

HEADER = ("Work", "Ours", "Peer", "Peer's time", "Ratio", "Aim", "Memory", "Growth")
TABLES = {
    "The machine": ["machine"],
    "Similarity caches": ["similarity", "advice", "hindsight"],
    "Long logs": ["long_logs"],
    "Exact caches": ["exact", "files"],
    "Evictions and rules": ["evictions", "rules"],
    "Models": ["models"],
    "List-based and layered caches": ["lists"],
    "Placement": ["placement"],
}
"""The modules under `rows` that fill each table."""


def main(words: list[str]) -> int:
    tables = {title: _load(modules) for title, modules in TABLES.items()}
    if words[:1] == ["--measure"]:
        try:
            print("\n" + json.dumps(measure(ROWS[words[1]])))
        except (UnavailableError, ImportError) as reason:
            print("\n" + json.dumps(str(reason)))
        return 0

    failures = 0
    for title, names in tables.items():
        if wanted := [name for name in names if not words or any(word in name for word in words)]:
            print(f"\n## {title}\n", _line(HEADER), _line(("---",) * len(HEADER)), sep="\n")
            failures += sum(not _print_row(name) for name in wanted)
    return min(failures, 1)


def _load(modules: list[str]) -> list[str]:
    """The names of the rows that importing the modules registers."""
    known = len(ROWS)
    for module in modules:
        importlib.import_module(f"rows.{module}")
    return list(ROWS)[known:]


def _print_row(name: str) -> bool:
    """Measures a row, and returns False if that failed."""
    command = [sys.executable, __file__, "--measure", name]
    child = subprocess.run(command, capture_output=True, text=True, check=False)
    if child.returncode:
        print(f"{name} failed:\n{child.stderr}", file=sys.stderr)
    elif isinstance(figures := json.loads(child.stdout.splitlines()[-1]), str):
        print(f"{name} skipped: {figures}", file=sys.stderr)
    else:
        print(_line(_cells(ROWS[name], figures)), flush=True)
    return not child.returncode


def _cells(row: Row, figures: dict[str, float]) -> tuple[str, ...]:
    """Times and ratios are given for one thread / two threads."""
    compared = [threads for threads in (1, 2) if f"peer{threads}" in figures]
    ratios = [figures[f"peer{threads}"] / figures[f"ours{threads}"] for threads in compared]
    return (
        row.work,
        " / ".join(_duration(figures[f"ours{threads}"]) for threads in (1, 2)),
        row.peer,
        " / ".join(_duration(figures[f"peer{threads}"]) for threads in compared),
        " / ".join(f"{_rounded(ratio)}x" for ratio in ratios),
        row.aim,
        f"{figures['memory'] / 1e6:.0f} MB",
        f"{figures['growth']:.1f}x" if "growth" in figures else "",
    )


def _duration(seconds: float) -> str:
    return f"{_rounded(seconds)} s" if seconds >= 1 else f"{_rounded(seconds * 1e3)} ms"


def _rounded(value: float) -> str:
    return f"{value:.0f}" if value >= 10 else f"{value:.1f}" if value >= 1 else f"{value:.2f}"


def _line(cells: tuple[str, ...]) -> str:
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
