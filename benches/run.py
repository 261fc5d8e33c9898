"""Runs the comparisons and prints the tables of docs/performance.md."""

from __future__ import annotations

import argparse
import importlib
import json
import subprocess
import sys

from harness import ROWS, Row, UnavailableError, measure

HEADER = ("Work", "Ours", "Peer", "Peer's time", "Ratio", "Memory", "Growth")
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


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the rows whose names contain one")
    parser.add_argument("--threads", type=int, default=1, help="for both sides; the default is 1")
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    words, threads = arguments.words, arguments.threads
    tables = {title: _load(modules) for title, modules in TABLES.items()}
    if arguments.measure:
        try:
            print("\n" + json.dumps(measure(ROWS[arguments.measure], threads)))
        except (UnavailableError, ImportError) as reason:
            print("\n" + json.dumps(str(reason)))
        return 0

    failures = 0
    for title, names in tables.items():
        if wanted := [name for name in names if not words or any(word in name for word in words)]:
            print(f"\n## {title}\n", _line(HEADER), _line(("---",) * len(HEADER)), sep="\n")
            failures += sum(not _print_row(name, threads) for name in wanted)
    return min(failures, 1)


def _load(modules: list[str]) -> list[str]:
    """The names of the rows that importing the modules registers."""
    known = len(ROWS)
    for module in modules:
        importlib.import_module(f"rows.{module}")
    return list(ROWS)[known:]


def _print_row(name: str, threads: int) -> bool:
    """Measures a row in a process of its own, and returns False if that failed."""
    command = [sys.executable, __file__, "--measure", name, "--threads", str(threads)]
    child = subprocess.run(command, capture_output=True, text=True, check=False)
    if child.returncode:
        print(f"{name} failed:\n{child.stderr}", file=sys.stderr)
    elif isinstance(figures := json.loads(child.stdout.splitlines()[-1]), str):
        print(f"{name} skipped: {figures}", file=sys.stderr)
    else:
        print(_line(_cells(ROWS[name], figures)), flush=True)
        print(child.stderr, end="", file=sys.stderr)
    return not child.returncode


def _cells(row: Row, figures: dict[str, float]) -> tuple[str, ...]:
    ours, peer, tenth = figures["ours"], figures.get("peer"), figures.get("tenth")
    return (
        row.work,
        _duration(ours),
        row.peer,
        "" if peer is None else _duration(peer),
        "" if peer is None else f"{_rounded(peer / ours)}x",
        f"{figures['memory'] / 1e6:.0f} MB",
        "" if tenth is None else f"{ours / tenth:.1f}x",
    )


def _duration(seconds: float) -> str:
    return f"{_rounded(seconds)} s" if seconds >= 1 else f"{_rounded(seconds * 1e3)} ms"


def _rounded(value: float) -> str:
    return f"{value:.0f}" if value >= 10 else f"{value:.1f}" if value >= 1 else f"{value:.2f}"


def _line(cells: tuple[str, ...]) -> str:
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    sys.exit(main())
