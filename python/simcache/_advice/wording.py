"""Advice in words, for warnings, the terminal and the report."""

from __future__ import annotations

from decimal import Decimal

from simcache._advice.advice import Advice
from simcache._advice.goal import Goal
from simcache._advice.savings import Ledger, Money, Waiting
from simcache._advice.uncertainty import Interval
from simcache._policy.general import Cache
from simcache._reading import counted, unit_for
from simcache.rules import Judge, Learned, Margin, VCache


def percent(share: float) -> str:
    """A share, to a tenth of a percent unless that would hide it."""
    return f"{share:.1%}" if share == 0 or share >= 0.001 else f"{100 * share:.2g}%"


def between(interval: Interval) -> str:
    """An interval of shares."""
    return f"{percent(interval[0])} to {percent(interval[1])}"


def cache(advice: Advice) -> str:
    """The advised capacity and settings."""
    policy = advice.policy._cache
    return f"{counted(policy._capacity, 'item')}, {settings(policy)}"


def settings(policy: Cache) -> str:
    """A cache's radius, its rule and any eviction other than LRU."""
    if policy._is_exact and policy._is_lru:
        return "exact LRU"
    parts = ["exact"] if policy._is_exact else []
    if policy.radius is not None:
        parts.append(f"radius {policy.radius:.12g}")
    match policy.accept:
        case Margin(margin, None):
            parts.append(f"margin {margin:.12g}")
        case Margin(margin, int(checks)):
            parts.append(f"margin {margin:.12g}, up to {counted(checks, 'check')} on a miss")
        case Learned(risk):
            parts.append(f"risk {risk:.12g}")
        case Judge(sure):
            parts.append(f"judged beyond {sure:.12g}")
        case VCache(delta):
            parts.append(f"delta {delta:.12g}")
    if not policy._is_lru:
        parts.append(f"{policy._row()['eviction']} eviction")
    return ", ".join(parts)


def needs(policy: Cache) -> str:
    """What it takes to deploy a similarity cache."""
    match policy.accept:
        case Margin(checks=None):
            parts = [
                "a top-k vector search",
                "answers that can be tested for equality, such as ids",
            ]
        case Learned():
            parts = [
                "a range search",
                "answers that can be tested for equality",
                "a small model that the cache fits to its misses",
            ]
        case Margin():
            parts = ["a top-k vector search", "a model that compares two answers on a miss"]
        case Judge():
            parts = ["a model such as a cross-encoder, called while the user waits"]
        case VCache():
            parts = ["a history for each entry", "a model that compares two answers on a miss"]
        case _:
            parts = []
    if not policy._is_lru:
        parts.append("your own eviction")
    if not parts:
        return "It needs only a distance threshold."
    if len(parts) > 1:
        parts[-1] = f"and {parts[-1]}"
    return f"It needs {', '.join(parts)}."


def similarity(advice: Advice) -> str | None:
    """The advised radius as a cosine, if it is a cosine distance and alone decides on a hit."""
    catalog = advice._log.catalog
    if catalog is None or catalog.metric != "cosine" or advice.policy._cache.accept is not None:
        return None
    return f"cosine similarity {float(1 - Decimal(repr(advice.policy._radius))):.12g} or more"


def aim(goal: Goal) -> str:
    """The goal and its limits, as a phrase."""
    if goal.hit_ratio is None:
        sought = f"the most hits from {counted(goal.capacity or 0, 'item')}"
    else:
        sought = f"the smallest cache with a hit ratio of {100 * goal.hit_ratio:.4g}%"
    limits = []
    if goal.max_wrong is not None:
        limits.append(f"at most {100 * goal.max_wrong:.4g}% of hits wrong")
    if goal.max_distance is not None:
        limits.append(f"no hit farther than {goal.max_distance:g}")
    if goal.cautious:
        limits.append("95% confidence")
    joint = " and " if goal.capacity is None else ", with "
    return sought + (joint + " and ".join(limits) if limits else "")


def choices(goal: Goal) -> str:
    """A heading for advice that was free to have a margin or another eviction."""
    parts = ["a margin"] if goal.margin else []
    if goal.evictions != ("lru",):
        parts.append("a choice of evictions" if len(goal.evictions) > 1 else "another eviction")
    return f"With {' and '.join(parts)}"


def amount(value: float) -> str:
    """Money, in the log's own currency: to the cent, or to three digits if it is less than 1."""
    rounded = Decimal(f"{value:.3g}")
    return f"{rounded:f}".ljust(4, "0") if 0 < rounded < 1 else f"{value:,.2f}"


def duration(seconds: float) -> str:
    """A time in the unit that suits it."""
    name, length = unit_for(seconds)
    return f"{Decimal(f'{seconds / length:.3g}'):,f} {name}"


def saving(money: Money) -> str:
    """What a cache saves of the spend."""
    if money.net < 0:
        return f"nothing: it adds {amount(-money.net)} to a spend of {amount(money.total_cost)}"
    return f"{percent(money.share)} of the spend, {amount(money.net)} of {amount(money.total_cost)}"


def deductions(money: Money) -> str:
    """What has and has not been taken off a saving; empty if a cache has no such costs."""
    parts = []
    if money.cache_cost > 0:
        parts.append(f"after {amount(money.cache_cost)} for the cache's own calls")
    options = {"embeddings": "--embed-cost", "checks": "--check-cost"}
    parts += [f"before the cost of {name} ({options[name]})" for name in money.unpriced]
    return ", ".join(parts)


def time_saved(waiting: Waiting) -> str:
    """What a cache saves of the waiting."""
    return f"{duration(waiting.saved)} of {duration(waiting.total)}"


def wrong_source(advice: Advice) -> str | None:
    """How wrong hits were told apart, unless by labels."""
    if (estimator := advice._log.estimator) is not None:
        return f"estimated from {estimator.verdicts}"
    reading = advice._log.trace._reading
    return "counted by the log's own answers" if reading and "answer" in reading.columns else None


def summary(advice: Advice, goal: Goal | None, ledger: Ledger) -> str:
    """A few aligned lines, which open with the money if there is any."""
    cosine, lines = similarity(advice), {}
    if money := ledger.money(advice._log, advice.simulation):
        lines["Saves"] = ", ".join(filter(None, [saving(money), deductions(money)]))
    if waiting := ledger.waiting(advice._log, advice.simulation):
        lines["Time saved"] = f"{percent(waiting.share)} of the waiting, {time_saved(waiting)}"
    if goal is not None:
        lines["Goal"] = aim(goal)
    heading = "Advice" if advice.feasible else "Closest"
    lines[heading] = f"{cache(advice)} ({cosine})" if cosine else cache(advice)
    lines["Hit ratio"] = _estimate(advice.hit_ratio, advice.hit_ratio_interval)
    if advice.wrong_share is not None and advice.wrong_share_interval is not None:
        figures = _estimate(advice.wrong_share, advice.wrong_share_interval)
        lines["Wrong hits"] = ", ".join(filter(None, [figures, wrong_source(advice)]))
    if unseen := expectation(advice):
        lines["Expect"] = unseen
    if method := search(advice):
        lines["Search"] = method
    return "\n".join(f"{name:<12}{text}" for name, text in lines.items())


def search(advice: Advice) -> str | None:
    """How far the advice rests on an approximate search, if it does at all."""
    if advice.recall is None:
        return None
    status = "were confirmed by an exact replay" if advice.confirmed else "are approximate too"
    return (
        f"approximate, and finds {percent(advice.recall)} of the neighbours in a sample; the "
        f"figures of the advised cache {status}"
    )


def expectation(advice: Advice) -> str | None:
    """The wrong hits on traffic that the advice was not tuned on, given labels and hits."""
    share, interval = advice.expected_wrong_share, advice.expected_wrong_share_interval
    if share is None or interval is None or not advice.simulation.hits:
        return None
    return (
        f"{percent(share)} of hits wrong on new traffic ({between(interval)} on a log of this "
        "length)"
    )


def shortfall(advice: Advice, goal: Goal) -> str:
    """The warning for a goal that cannot be met, with the closest result that was found."""
    failure = f"the goal, {aim(goal)}, cannot be reached"
    if not advice.simulation.hits:
        return f"{failure}; no cache that was tried has a hit on these requests"
    figures = f"a hit ratio of {percent(advice.hit_ratio)}"
    if advice.wrong_share is not None:
        figures += f" and {percent(advice.wrong_share)} of hits wrong"
    if goal.cautious and (interval := advice.expected_wrong_share_interval):
        figures += f", or up to {percent(interval[1])} on another log"
    return f"{failure}; the best found is {cache(advice)}, with {figures}"


def _estimate(share: float, interval: Interval) -> str:
    return f"{percent(share)} (95% interval {between(interval)})"
