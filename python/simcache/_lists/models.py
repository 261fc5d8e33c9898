"""Predictions for list-based and layered caches, and for Markovian arrivals."""

from __future__ import annotations


def handles(policy: object, demand: object) -> bool:
    """Whether `predict` should hand this pair to `solve`."""
    return False
