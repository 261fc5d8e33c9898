"""The section on what more traffic would give."""

from __future__ import annotations

import dataclasses
from xml.etree.ElementTree import Element

from simcache._advice import distances
from simcache._advice.uncertainty import Interval
from simcache._advice.wording import percent
from simcache._forecast.forecast import FEWEST_HITS, FEWEST_REQUESTS, Forecast, forecasts
from simcache._reading import counted
from simcache._report.evidence import Evidence
from simcache._report.markup import Content, section, table, tag

TITLE = "With more traffic"
FACTORS = (1, 3, 10)
ORDERS = 64
"""Fewer than `forecast` takes, to keep the page quick."""
LONGEST = 1_000_000
"""A longer log would take many seconds, and seldom understates a cache."""


def more_traffic(evidence: Evidence) -> Element | None:
    """Forecasts for the advised cache, and for one of the same radius without a capacity."""
    log, policy = evidence.log, evidence.advice.policy
    has_writes = log.trace.ops is not None and log.trace.ops.any()
    if has_writes or len(log.trace) > LONGEST:
        return None
    if log.catalog is not None and not distances.lists_fit(log, evidence.radius):
        return None
    lengths = [factor * len(log.trace) for factor in FACTORS]
    advised = forecasts(policy, log, lengths, ORDERS)
    if advised[-1].too_short:
        lead = (
            "This log is too short to tell what more traffic would give. A forecast needs at least "
            f"{FEWEST_REQUESTS} requests and {FEWEST_HITS} hits."
        )
        return section("traffic", TITLE, lead)
    unlimited = forecasts(dataclasses.replace(policy._cache, capacity=None), log, lengths, ORDERS)

    lead = (
        f"Over {counted(lengths[-1], 'request')}, {FACTORS[-1]} times this log, expect a hit ratio "
        f"of {percent(advised[-1].hit_ratio)} from the recommended cache, against "
        f"{percent(advised[0].hit_ratio)} here. With unlimited capacity it would be "
        f"{percent(unlimited[-1].hit_ratio)}, against {percent(unlimited[0].hit_ratio)}."
    )
    if advised[-1].drifts or unlimited[-1].drifts:
        lead += " The traffic changes within this log, so even the intervals may be far off."
    header = ["Requests", "Hit ratio", "Unlimited"]
    rows = [_row(*pair) for pair in zip(advised, unlimited, strict=True)]
    note = (
        "The first row is the replay of this log. The others are forecasts with their 95% "
        "intervals, and hold if the traffic stays as it is. Unlimited is the hit ratio with "
        "unlimited capacity."
    )
    if advised[0].wrong_share is not None:
        header.append("Wrong")
        note += " Wrong is the share of the recommended cache's hits."
    return section("traffic", TITLE, lead, table(header, rows), tag("p", note, class_="note"))


def _row(advised: Forecast, unlimited: Forecast) -> list[Content]:
    cells = [_cell(each.hit_ratio, each.hit_ratio_interval) for each in (advised, unlimited)]
    if advised.wrong_share is not None and advised.wrong_share_interval is not None:
        cells.append(_cell(advised.wrong_share, advised.wrong_share_interval))
    return [f"{advised.length:,}", *cells]


def _cell(share: float, interval: Interval) -> Element:
    """A share, above an interval that is short enough for a phone's screen."""
    low, high = (100 * end for end in interval)
    digits = 1 if high - low < 5 else 0
    span = tag("small", f"{low:.{digits}f}\N{EN DASH}{high:.{digits}f}%") if low < high else None
    return tag("div", percent(share), span)
