"""Prints results: an aligned table, or JSON.

The table is aligned here because rich's is slow. Ten rows of ten numbers take under 1 ms against 60
ms with its import, and a thousand rows 0.03 s against 2 s.
"""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from simcache._reading import printable
from simcache._replay.runs import columns


def print_rows(rows: Sequence[Mapping[str, Any]], as_json: bool) -> None:
    """Prints one line, or one JSON object, per row."""
    if as_json:
        print(json.dumps(_plain(rows), indent=2))
        return
    table = columns(dict(row) for row in rows)
    lines = zip(*(_aligned(name, values) for name, values in table.items()), strict=True)
    print("\n".join("  ".join(line).rstrip() for line in lines))


def _aligned(name: str, values: Sequence[Any]) -> list[str]:
    cells = [name, *(_cell(name, value) for value in values)]
    width = max(map(len, cells))
    text = any(isinstance(value, str) for value in values)
    return [cell.ljust(width) if text else cell.rjust(width) for cell in cells]


def _cell(name: str, value: Any) -> str:
    if isinstance(value, np.ndarray | list | tuple):
        return ",".join(_cell(name, part) for part in value)
    if isinstance(value, float):
        is_share = "ratio" in name or "wrong_share" in name or name == "recall"
        return f"{value:.4f}" if is_share or name == "mean_distance" else f"{value:.6g}"
    return "-" if value is None else printable(str(value))


def _plain(value: Any) -> Any:
    """`value` in JSON's types. JSON has no infinity, so that becomes null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(part) for part in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
