"""The sections that follow the recommendation. One that does not apply is None."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from simcache._advice.log import wrong_share
from simcache._advice.wording import percent, wrong_source
from simcache._policy.exact import LRU
from simcache._policy.similarity import SimLRU
from simcache._reading import counted
from simcache._report.charts import Axis, Chart, meter
from simcache._report.evidence import Evidence
from simcache._report.markup import Content, section, table, tag

Curves = dict[tuple[str, str], Sequence[float]]
"""The values for each pair of name and colour."""

PAIRS_EACH_SIDE = 5
LONGEST_TEXT = 240
BINS_PER_TICK = 5
NEGLIGIBLE = 0.01
"""A difference in hit ratio that is not worth explaining."""


def sizes(evidence: Evidence) -> Element:
    """Hit ratio against capacity, and against radius."""
    capacities, capacity, radius = evidence.capacities, evidence.capacity, evidence.radius
    halved, doubled = evidence.hit_ratios(
        [evidence.policy(max(capacity // 2, 1)), evidence.policy(2 * capacity)]
    )
    lead = f"Twice the capacity would give a hit ratio of {percent(doubled)}"
    lead += f", and half of it {percent(halved)}." if capacity > 1 else "."

    curves: Curves = {}
    if evidence.log.catalog is None:
        curves["LRU", "main"] = evidence.hit_ratios(map(LRU, capacities))
        if belady := evidence.belady(capacities):
            curves["Belady", "plain"] = belady
    else:
        wider, narrower = (float(f"{factor * radius:.2g}") for factor in (1.5, 0.5))
        for each, color in ((wider, "more"), (radius, "main"), (narrower, "less")):
            if color == "main" or each != radius:
                policies = [SimLRU(size, each) for size in capacities]
                curves[f"Radius {each:g}", color] = evidence.hit_ratios(policies)
        curves["Exact LRU", "plain"] = evidence.hit_ratios(map(LRU, capacities))
    by_capacity = _hit_chart(
        "Hit ratio against capacity", Axis.capacity(capacities), capacities, curves
    )
    by_capacity.mark(capacity, evidence.advice.hit_ratio)
    if evidence.log.catalog is None:
        return section("sizes", "Capacity", lead, _figures(by_capacity))

    curves = {}
    for size, color in ((4 * capacity, "more"), (capacity, "main"), (capacity // 4, "less")):
        if size:
            policies = [SimLRU(size, each) for each in evidence.radii]
            curves[counted(size, "item"), color] = evidence.hit_ratios(policies)
    axis = _distance_axis("Radius", evidence)
    by_radius = _hit_chart("Hit ratio against radius", axis, evidence.radii, curves)
    by_radius.mark(radius, evidence.advice.hit_ratio)
    return section("sizes", "Capacity and radius", lead, _figures(by_capacity, by_radius))


def closeness(evidence: Evidence) -> Element | None:
    """Hit ratio against wrong hits, and the distribution of nearest distances."""
    if (catalog := evidence.log.catalog) is None:
        return None
    lead = "A wider radius buys hits with worse answers. "
    if source := wrong_source(evidence.advice):
        lead += f"Wrong hits are {source}. "
    elif catalog.labels is None:
        lead += "To count the wrong ones, give --labels, or the --verdicts of simcache review. "
    else:
        lead += "A hit is wrong if the item that serves it has another label. "
    if len(distances := evidence.nearest.distances):
        lead += (
            f"In a sample of {counted(len(distances), 'request')}, "
            f"{percent(float(np.mean(distances <= evidence.radius)))} had another item within the "
            f"radius earlier in the log; the median distance was {np.median(distances):.3g}."
        )
    charts = [_wrong_chart(evidence), _nearest_chart(evidence)]
    return section("closeness", "What the radius lets through", lead, _figures(*charts))


def _wrong_chart(evidence: Evidence) -> Chart | None:
    advice = evidence.advice
    if advice.wrong_share is None:
        return None
    runs = evidence.log.runs(SimLRU(evidence.capacity, radius) for radius in evidence.radii)
    points = [(wrong_share(run), run.hit_ratio) for run in runs]
    shares, ratios = zip(*points, strict=True)
    chart = Chart(
        "Hit ratio against wrong hits, as the radius grows",
        Axis.share("Share of hits that are wrong", [*shares, advice.max_wrong or 0]),
        Axis.share("Hit ratio", ratios),
    )
    if advice.max_wrong is not None:
        chart.rule("limit", advice.max_wrong)
    chart.line(counted(evidence.capacity, "item"), "main", points)
    chart.mark(advice.wrong_share, advice.hit_ratio)
    return chart


def _nearest_chart(evidence: Evidence) -> Chart | None:
    nearest, catalog = evidence.nearest, evidence.log.catalog
    if catalog is None or not len(nearest.distances):
        return None
    axis = _distance_axis("Distance", evidence)
    edges = np.linspace(0, axis.ticks[-1], BINS_PER_TICK * (len(axis.ticks) - 1) + 1)
    groups = {("Requests", "main"): nearest.distances}
    if catalog.labels is not None:
        same = catalog.labels[nearest.requests] == catalog.labels[nearest.items]
        groups = {
            ("Another label", "wrong"): nearest.distances[~same],
            ("Same label", "main"): nearest.distances[same],
        }
    # A bin holds its upper edge, as a radius does.
    stacks: Curves = {
        key: (np.histogram(np.nextafter(values, 0), edges)[0] / len(nearest.distances)).tolist()
        for key, values in groups.items()
    }
    heights = Axis.share("Share of requests", map(sum, zip(*stacks.values(), strict=True)))
    chart = Chart("Distance to the nearest earlier item", axis, heights)
    chart.bars(edges.tolist(), stacks)
    chart.rule("radius", evidence.radius)
    return chart


def pairs(evidence: Evidence, texts: NDArray[Any] | None) -> Element | None:
    """The farthest hits, and the nearest of those that a slightly wider radius would add."""
    if (catalog := evidence.log.catalog) is None or texts is None:
        return None
    radius, labels = evidence.radius, catalog.labels
    inside = evidence.served_pairs(radius)[-PAIRS_EACH_SIDE:]
    wider = evidence.served_pairs(radius + evidence.radii[-1] / 4)
    outside = [pair for pair in wider if pair[0] > radius][:PAIRS_EACH_SIDE]

    def cell(item: int, is_wrong: bool) -> Element:
        label = None
        if labels is not None:
            label = tag(
                "small", tag("bdi", _shown(labels[item])), " (differs)" if is_wrong else None
            )
            label.set("class", "differs" if is_wrong else "label")
        return tag("div", tag("bdi", _shown(texts[item])), label)

    tables: list[Element] = []
    for title, chosen in (("Just inside: a hit", inside), ("Just outside: a miss", outside)):
        rows: list[list[Content]] = []
        for distance, request, item in chosen:
            is_wrong = labels is not None and bool(labels[request] != labels[item])
            rows.append([cell(request, False), cell(item, is_wrong), f"{distance:.4g}"])
        if rows:
            tables += [tag("h3", title), table(["Request", "Cached item", "Distance"], rows, 2)]
    lead = (
        "Would the answer to the cached item do for the request? If not for the pairs inside, "
        "narrow the radius; if so for those outside, there is room to widen it."
    )
    return section("pairs", "Pairs near the radius", lead, *tables) if tables else None


def order(evidence: Evidence) -> Element | None:
    """The replay beside the model, and beside a replay in random order."""
    if not evidence.log.is_plain:
        return None
    capacities, predictions = evidence.few_capacities, evidence.predictions
    policies, at = (
        [evidence.policy(size) for size in capacities],
        capacities.index(evidence.capacity),
    )
    real = evidence.hit_ratios(policies)
    shuffled = [run.hit_ratio for run in evidence.shuffled.runs(policies)]
    axis = Axis.capacity(capacities)

    lead = f"With the same requests in random order, the hit ratio is {percent(shuffled[at])} "
    lead += f"against {percent(real[at])}: "
    if abs(real[at] - shuffled[at]) < NEGLIGIBLE:
        lead += "at this capacity the order hardly matters. "
    elif real[at] > shuffled[at]:
        lead += "related requests come close together, which helps the cache. "
    else:
        lead += "the real order works against the cache, as scans and loops do. "
    curves: Curves = {("Real order", "main"): real, ("Shuffled", "other"): shuffled}
    charts = [_hit_chart("Real order beside shuffled", axis, capacities, curves)]

    if predictions:
        model = predictions[at if len(predictions) > 1 else 0]
        predicted = [prediction.hit_ratio for prediction in predictions]
        lead += (
            f"The model gives {percent(model.hit_ratio)}"
            f"{'' if model.converged else ', without converging'}. It knows only how often each "
            "item is requested, and describes a cache that is already warm. The recommendation "
            "rests on the replay."
        )
        chart = Chart("Model beside replay", axis, Axis.share("Hit ratio", [*real, *predicted]))
        chart.line("Replay", "main", list(zip(capacities, real, strict=True)))
        modelled = capacities if len(predicted) > 1 else [evidence.capacity]
        chart.line(f"Model ({model.model})", "other", list(zip(modelled, predicted, strict=True)))
        charts.append(chart)
    else:
        lead += "The model is left out: with so many neighbours it would take too long."
    return section("order", "Order of requests, and the model", lead, _figures(*charts))


def baselines(evidence: Evidence) -> Element:
    """Other caches of the advised capacity."""
    lru, belady = evidence.exact, evidence.belady([evidence.capacity])
    is_exact = evidence.log.catalog is None
    fixed = "the most requested items" if is_exact else "items that cover the most requests"
    caches = [
        ("Recommended", "LRU" if is_exact else "SIM-LRU", evidence.advice.hit_ratio),
        ("Exact LRU", "identical requests only", None if is_exact else lru.hit_ratio),
        ("Belady", "exact, and knows the future when it evicts", next(iter(belady), None)),
        ("Static", f"{fixed}, chosen in hindsight", evidence.static),
    ]
    rows: list[list[Content]] = [
        [
            tag("div", name, tag("small", detail)),
            meter(ratio, "main" if name == "Recommended" else "plain"),
            percent(ratio),
        ]
        for name, detail, ratio in caches
        if ratio is not None
    ]
    lead = f"Each holds {counted(evidence.capacity, 'item')}."
    if evidence.static is not None:
        lead += " The static cache is loaded beforehand, so even a first request can hit."
        lead += "" if is_exact else " It has the same radius, and no limit on wrong hits."
    elif evidence.log.is_plain:
        lead += " Static contents are left out: with so many neighbours they would take too long."
    return section("baselines", "Baselines", lead, table(["Cache", "", "Hit ratio"], rows, 2))


def _figures(*charts: Chart | None) -> Element:
    return tag("div", *(chart.figure() for chart in charts if chart), class_="figures")


def _hit_chart(title: str, axis: Axis, along: Sequence[float], curves: Curves) -> Chart:
    chart = Chart(title, axis, Axis.share("Hit ratio", map(max, curves.values())))
    for (name, color), values in curves.items():
        chart.line(name, color, list(zip(along, values, strict=True)))
    return chart


def _distance_axis(title: str, evidence: Evidence) -> Axis:
    return Axis.linear(title, evidence.radii[-1], "{:.6g}".format)


def _shown(value: object) -> str:
    """A user's text, cut to a length and without control characters."""
    text = str(value)
    shown = "".join(
        " " if ord(c) < 0x20 or 0x7F <= ord(c) < 0xA0 else c for c in text[:LONGEST_TEXT]
    )
    return f"{shown}…" if len(text) > LONGEST_TEXT else shown
