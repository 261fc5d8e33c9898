"""Reads a network from TOML, whose keys are the arguments of `Network`."""

from __future__ import annotations

import tomllib
from pathlib import Path

from simcache._native import InputError
from simcache._network import Network

KEYS = ("capacities", "parents", "hop_costs")


def read_network(path: Path) -> Network:
    """The network in a file. Without `parents` it is a chain."""
    try:
        table = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        if unknown := [key for key in table if key not in KEYS]:
            raise ValueError(f"unknown key {unknown[0]!r}; the keys are {', '.join(KEYS)}")
        if missing := [key for key in KEYS if key not in table and key != "parents"]:
            raise ValueError(f"{missing[0]} is missing")
        return Network(**table) if "parents" in table else Network.chain(**table)
    except RecursionError:
        raise InputError(f"{path}: its lists are nested too deeply") from None
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(f"{path}: {error}") from None
