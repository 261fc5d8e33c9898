"""What the reader of some advice must know before acting on it."""

from __future__ import annotations

from simcache._advice.advice import Advice

MUCH_SMALLER = 4
"""Verdicts say little of a cache that is smaller than the reviewed ones by this factor."""
NEAR_FARTHEST = 0.98
"""A radius above this share of the farthest judged distance was probably limited by it."""


def of_verdicts(advice: Advice) -> list[str]:
    """Where the advice goes beyond what was judged."""
    if (estimator := advice._log.estimator) is None:
        return []
    found, capacity, reviewed = [], advice.policy._capacity, estimator.verdicts.capacity
    farthest = estimator.farthest_judged
    is_limited = advice.max_distance is not None and advice.max_distance <= farthest
    if advice.policy._radius >= NEAR_FARTHEST * farthest and not is_limited:
        found.append(
            f"no pair beyond {farthest:g} was judged, so no wider radius was tried; "
            "simcache review --max-distance draws farther pairs"
        )
    if reviewed is not None and MUCH_SMALLER * capacity < reviewed:
        found.append(
            f"the judged pairs come from caches of {reviewed:,} items or more, and a much smaller "
            "cache may have more wrong hits than the interval allows; run simcache review with "
            f"--capacity {capacity}"
        )
    return found


def of_embedding(advice: Advice) -> list[str]:
    """What is left open by vectors that simcache made itself."""
    catalog, found = advice._log.catalog, []
    if catalog is not None and catalog._model is not None:
        if advice.wrong_share is None:
            found.append(
                "wrong hits are not counted, since the log has no answers to compare, so some of "
                "these hits may be bad ones; judge a sample with simcache review, and give it as "
                "--verdicts"
            )
        found.append(
            f"the radius holds only for {catalog._model}, the model that made the vectors; run "
            "this again with the model that the cache will use"
        )
    return found
