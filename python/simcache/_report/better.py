"""The section "What would do better"."""

from __future__ import annotations

from xml.etree.ElementTree import Element

from simcache._advice import wording
from simcache._advice.goal import Goal
from simcache._advice.log import wrong_share
from simcache._advice.wording import percent
from simcache._policy.general import as_cache
from simcache._reading import counted
from simcache._report import markup
from simcache._report.alternatives import JUDGE_ERRORS, Alternative, Alternatives
from simcache._report.charts import Axis, Chart, meter
from simcache._report.evidence import Evidence
from simcache._report.markup import Content, table, tag
from simcache._report.sections import NEGLIGIBLE

CURVES = {
    "Radius alone": "main",
    "Margin": "good",
    "Learned": "more",
    "vCache": "odd",
    "Judge": "other",
}
"""The alternatives that are drawn, and their colours."""
CHART_SPAN = 2.5
"""How far the chart goes, in multiples of the limit on wrong hits."""


def section(evidence: Evidence, goal: Goal) -> Element:
    """Other rules within the same limit, and other evictions at the same radius."""
    others = Alternatives(evidence.advice, goal)
    lead, on_evictions = _rule_finding(others), _eviction_finding(others) + _bound_finding(others)
    scope = f"Every cache here holds {counted(others.capacity, 'item')}."
    if len(others.log.trace) < len(evidence.log.trace):
        scope = (
            f"To save time, this section replays only the first "
            f"{counted(len(others.log.gets), 'request')}, so its figures differ from those above. "
            f"{scope[:-1]}, the same share of the items as in the recommendation."
        )
    if others.hindsight is not None:
        scope += (
            " Hindsight is a cache that knows the future; it and the bound count wrong hits too."
        )
    if others.rules:
        scope += (
            f" The judge is assumed to be mistaken in {JUDGE_ERRORS:.0%} of its verdicts, and "
            "comparisons of answers in none: measure your own. A check is one such verdict or "
            "comparison. Expected wrong hits are those on new traffic."
        )
    return markup.section(
        "better",
        "What would do better",
        lead or on_evictions,
        _rule_table(others) if others.rules else None,
        tag("p", on_evictions) if lead else None,
        tag("div", _rule_chart(others), _eviction_figure(others), class_="figures"),
        tag("p", scope, class_="note"),
    )


def _rule_finding(others: Alternatives) -> str:
    if others.max_wrong is None:
        hint = "With labels or answers, this section also compares rules that avoid wrong hits."
        return "" if others.log.catalog is None else hint
    plain, margin = (0.0 if rule.best is None else rule.best.hit_ratio for rule in others.rules[:2])
    limit = f"With at most {percent(others.max_wrong)} of hits wrong"
    if margin < plain + NEGLIGIBLE:
        return f"{limit}, a margin adds little or nothing to the radius on this log."
    return (
        f"{limit}, a margin raises the hit ratio from {percent(plain)} to {percent(margin)}. It "
        "makes a request miss if a cached item with another answer is almost as near as the "
        "nearest. GPTCache, RedisVL and LiteLLM have no setting for it."
    )


def _eviction_finding(others: Alternatives) -> str:
    (name, best), lru = next(iter(others.evictions.items())), others.evictions["lru"]
    opening = "At this capacity" if others.radius is None else "At the recommended radius"
    if best.hit_ratio < lru.hit_ratio + NEGLIGIBLE:
        return f"{opening}, no eviction does much better than LRU."
    return (
        f"{opening}, the best eviction is {name}, with a hit ratio of {percent(best.hit_ratio)} "
        f"against LRU's {percent(lru.hit_ratio)}."
    )


def _bound_finding(others: Alternatives) -> str:
    if (known := others.hindsight) is None:
        return ""
    return (
        f" No eviction can exceed {percent(known.upper_bound)} there, even with knowledge of the "
        "future."
    )


def _rule_table(others: Alternatives) -> Element:
    header = ["Cache", "Hit ratio", "Expected wrong hits", "Checks per request"]
    return table(header, map(_rule_row, others.rules))


def _rule_row(rule: Alternative) -> list[Content]:
    if (run := rule.best) is None or (policy := as_cache(run.policy)) is None:
        remark = tag("small", "No setting that was tried has hits within the limit.")
        return [tag("div", tag("b", rule.name), remark), "", "", ""]
    settings = wording.settings(policy)
    if policy.accept is None and rule.name.startswith("Margin"):
        settings += ", since no margin helped"
    name = tag("div", tag("b", rule.name), f": {settings}", tag("small", wording.needs(policy)))
    checks = f"{(run.checks or 0) / run.requests:.2f}" if run.checks else "none"
    return [name, percent(run.hit_ratio), percent(rule.expected_wrong_share or 0), checks]


def _rule_chart(others: Alternatives) -> Element | None:
    if others.max_wrong is None:
        return None
    widest = min(max(CHART_SPAN * others.max_wrong, NEGLIGIBLE), 1)
    across, curves = Axis.share("Share of hits that are wrong", [widest]), {}
    for rule in others.rules:
        points = [(wrong_share(run), run.hit_ratio) for run in rule.curve if run.hits]
        if rule.name in CURVES and (shown := [it for it in points if it[0] <= across.ticks[-1]]):
            curves[rule.name] = shown
    heights = Axis.share("Hit ratio", (y for points in curves.values() for _, y in points))
    chart = Chart("Hit ratio against wrong hits, by rule", across, heights)
    chart.rule("limit", others.max_wrong)
    for name, points in curves.items():
        chart.line(name, CURVES[name], points)
    return chart.figure()


def _eviction_figure(others: Alternatives) -> Element:
    has_labels = others.max_wrong is not None
    top = max(run.hit_ratio for run in others.evictions.values()) or 1
    rows: list[list[Content]] = []
    if (known := others.hindsight) is not None:
        top = known.upper_bound or 1
        for name, ratio in (("Upper bound", known.upper_bound), ("Hindsight", known.hit_ratio)):
            rows.append([name, meter(ratio / top, "plain"), percent(ratio), ""])
    for name, run in others.evictions.items():
        bar = meter(run.hit_ratio / top, "main" if name == "lru" else "less")
        rows.append([name, bar, percent(run.hit_ratio), percent(wrong_share(run))])
    header = ["Eviction", "", "Hit ratio", "Wrong hits"]
    if not has_labels:
        header, rows = header[:-1], [row[:-1] for row in rows]
    title = "Evictions" + ("" if others.radius is None else f" at radius {others.radius:.12g}")
    return tag("figure", tag("figcaption", title), table(header, rows, 2), class_="evictions")
