"""Warns of arguments that are valid but probably not what the user meant."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from simcache._catalog import Catalog
from simcache._reading import warn

PAIRS = 255
USUAL_SIMILARITY = 0.7
"""A radius of at least this looks like a similarity threshold, and draws the warning if a tenth of
all pairs are neighbours. A smaller one draws it only if half are.

The lower limit is needed for centred vectors. They lie about 1 apart, so no radius under 1 makes
half of their pairs neighbours.
"""


def warn_of_similarity(
    radii: Iterable[float], catalog: Catalog | None, name: str = "radius"
) -> None:
    """Warns, once, if a cosine radius that could be a similarity makes too many pairs neighbours.

    It costs `PAIRS` distances.
    """
    if not isinstance(catalog, Catalog) or catalog.metric != "cosine" or len(catalog) < 2:
        return
    radius = max((radius for radius in radii if radius <= 1), default=0)
    if radius == 0:
        return
    rng, items = np.random.default_rng(0), len(catalog)
    first = rng.integers(items, size=PAIRS)
    second = (first + rng.integers(1, items, size=PAIRS)) % items
    share = np.mean(catalog.distance(first, second) <= radius)
    if share > (0.1 if radius >= USUAL_SIMILARITY else 0.5):
        warn(
            f"{name} {radius:g} makes about {share:.0%} of all pairs of items neighbours. It is a "
            f"cosine distance: if you meant a similarity of {radius:g}, give {1 - radius:.12g}"
        )


def warn_of_warmup(warmup: int, requests: int) -> None:
    """Warns if no request is left to count."""
    if warmup and not requests:
        warn(f"a warmup of {warmup:,} leaves no request to count, so every figure is 0")
