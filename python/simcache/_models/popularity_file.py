"""Reads a popularity from a file."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from simcache import _checks
from simcache._checks import Floats
from simcache._native import InputError


def read_popularity(path: Path) -> Floats:
    """A weight for each item: a `.npy` array, or text with one number on each line."""
    try:
        if path.suffix == ".npy":
            values = np.load(path, mmap_mode="r")
        else:
            values = np.loadtxt(path, ndmin=1, encoding="utf-8-sig")
        return _checks.weights("popularity", values, 1)
    except (ValueError, TypeError, EOFError) as error:
        raise InputError(f"{path}: {error}") from None
