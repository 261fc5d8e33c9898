"""Advice in words, for warnings, the terminal and the report."""

from __future__ import annotations

from decimal import Decimal

from simcache._advice.advice import Advice
from simcache._advice.goal import Goal
from simcache._advice.uncertainty import Interval


def percent(share: float) -> str:
    """A share, to a tenth of a percent unless that would hide it."""
    return f"{share:.1%}" if share == 0 or share >= 0.001 else f"{100 * share:.2g}%"


def between(interval: Interval) -> str:
    """An interval of shares."""
    return f"{percent(interval[0])} to {percent(interval[1])}"


def count(number: int, noun: str) -> str:
    """A number of things."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def cache(advice: Advice) -> str:
    """The advised capacity and radius."""
    policy = advice.policy
    radius = policy._cache.radius
    matching = "exact LRU" if radius is None else f"radius {radius:.12g}"
    return f"{count(policy.capacity, 'item')}, {matching}"


def similarity(advice: Advice) -> str | None:
    """The advised radius as a cosine, if it is a cosine distance."""
    catalog = advice._log.catalog
    if catalog is None or catalog.metric != "cosine":
        return None
    return f"cosine similarity {float(1 - Decimal(repr(advice.policy._radius))):.12g} or more"


def aim(goal: Goal) -> str:
    """What was sought."""
    if goal.hit_ratio is None:
        sought = f"the most hits from {count(goal.capacity or 0, 'item')}"
    else:
        sought = f"the smallest cache with a hit ratio of {100 * goal.hit_ratio:.4g}%"
    limits = [
        *([] if goal.max_wrong is None else [f"at most {100 * goal.max_wrong:.4g}% of hits wrong"]),
        *([] if goal.max_distance is None else [f"no hit farther than {goal.max_distance:g}"]),
        *["95% confidence"] * goal.cautious,
    ]
    joint = " and " if goal.capacity is None else ", with "
    return sought + (joint + " and ".join(limits) if limits else "")


def summary(advice: Advice, goal: Goal) -> str:
    """A few aligned lines."""
    cosine = similarity(advice)
    lines = {
        "Goal": aim(goal),
        "Advice" if advice.feasible else "Closest": cache(advice) + f" ({cosine})" * bool(cosine),
        "Hit ratio": _estimate(advice.hit_ratio, advice.hit_ratio_interval),
    }
    if advice.wrong_share is not None and advice.wrong_share_interval is not None:
        lines["Wrong hits"] = _estimate(advice.wrong_share, advice.wrong_share_interval)
    return "\n".join(f"{name:<12}{text}" for name, text in lines.items())


def shortfall(advice: Advice, goal: Goal) -> str:
    """What was asked for in vain, and what can be had."""
    wrong = (
        "" if advice.wrong_share is None else f" and {percent(advice.wrong_share)} of hits wrong"
    )
    return (
        f"the goal, {aim(goal)}, cannot be reached; the best found is {cache(advice)}, with a hit "
        f"ratio of {percent(advice.hit_ratio)}{wrong}"
    )


def _estimate(share: float, interval: Interval) -> str:
    return f"{percent(share)} (95% interval {between(interval)})"
