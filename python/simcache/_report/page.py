"""The page, and the recommendation at its top."""

from __future__ import annotations

from collections.abc import Sequence
from importlib import resources
from typing import Any
from xml.etree.ElementTree import Element, tostring

from numpy.typing import NDArray

from simcache._advice import wording
from simcache._advice.advice import Advice
from simcache._advice.goal import Goal
from simcache._advice.log import wrong_share
from simcache._advice.savings import Ledger
from simcache._advice.wording import between, percent
from simcache._native import __version__
from simcache._reading import counted
from simcache._report import better, sections, traffic
from simcache._report.deployments import deployments
from simcache._report.evidence import Evidence
from simcache._report.markup import Content, table, tag

CONTENT_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
"""The page runs no script and fetches nothing."""

Tile = tuple[float, str, str]
"""A share, what it is a share of, and a remark."""


def render(
    advice: Advice,
    goal: Goal,
    name: str,
    assumed: Sequence[str],
    texts: NDArray[Any] | None,
    read: str = "",
    custom: Advice | None = None,
    ledger: Ledger | None = None,
    caveats: Sequence[str] = (),
) -> bytes:
    """The page for the log called `name`, given what was assumed and read, and the items' texts.

    `advice` is for an LRU cache without a margin, and `custom` for the goal's other choices.
    """
    evidence, title = Evidence(advice), f"Cache report for {name}"
    ledger = ledger or Ledger()
    style = resources.files(__package__).joinpath("style.css").read_text(encoding="utf-8")
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=CONTENT_POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("style", style),
    )
    body = tag(
        "main",
        tag(
            "header",
            tag("h1", title),
            tag("p", _describe_log(evidence)),
        ),
        _recommendation(evidence, goal, assumed, ledger, caveats),
        tag("p", f"Read {read}.", class_="note read") if read else None,
        None if custom is None else _custom(custom, goal, ledger),
        better.section(evidence, goal),
        sections.sizes(evidence),
        traffic.more_traffic(evidence),
        sections.closeness(evidence),
        sections.pairs(evidence, texts),
        sections.order(evidence),
        sections.baselines(evidence),
        tag("footer", f"simcache {__version__}. Every replay starts from an empty cache."),
    )
    page = tostring(tag("html", head, tag("body", body), lang="en"), "unicode", method="html")
    return f"<!DOCTYPE html>\n{page}\n".encode(errors="replace")


def _describe_log(evidence: Evidence) -> str:
    log = evidence.log
    facts = (
        f"{counted(len(log.gets), 'request')} for {counted(log.distinct_items, 'distinct item')}"
    )
    if log.catalog is not None:
        facts += f", at {log.catalog.metric or 'given'} distances"
    if log.warmup:
        facts += f". The first {log.warmup:,} only warm the cache up"
    return f"{facts}."


def _recommendation(
    evidence: Evidence, goal: Goal, assumed: Sequence[str], ledger: Ledger, caveats: Sequence[str]
) -> Element:
    advice = evidence.advice
    verdict = f"The goal was {wording.aim(goal)}."
    if not advice.simulation.hits:
        verdict += " No cache that was tried has a hit on these requests."
    elif not advice.feasible:
        verdict += " It cannot be reached; this comes closest."
    if cosine := wording.similarity(advice):
        verdict = f"The radius is a distance: a cached item serves a request at {cosine}. {verdict}"
    notes = " ".join(map(_sentence, assumed))
    hint = [" Set your own with ", *_either("--hit-ratio", "--capacity")]
    if evidence.log.catalog is not None:
        hint += [", and ", *_either("--max-wrong", "--max-distance")]
    return tag(
        "section",
        tag("h2", "Recommendation" if advice.feasible else "Recommendation: goal out of reach"),
        *_decision(advice, ledger),
        tag("p", verdict),
        _tiles([*_figures(advice, ledger), *_comparisons(evidence)]),
        _expectation(advice),
        tag("ul", *(tag("li", _sentence(c)) for c in caveats), class_="caveats")
        if caveats
        else None,
        *_settings(advice),
        _search(advice),
        _cold_start(evidence),
        tag("p", notes, *hint, ".", class_="note") if notes else None,
        id="recommendation",
        class_="card" if advice.feasible else "card short",
    )


def _sentence(note: str) -> str:
    return f"{note[0].upper()}{note[1:]}."


def _decision(advice: Advice, ledger: Ledger) -> list[Element]:
    """The cache, and above it the money if the log has costs."""
    if (money := ledger.money(advice._log, advice.simulation)) is None:
        return [tag("p", wording.cache(advice), class_="headline")]
    net, total = wording.amount(abs(money.net)), wording.amount(money.total_cost)
    headline, detail = f"Save {percent(money.share)} of the spend", f"That is {net} of the {total}"
    if money.net < 0:
        headline, detail = "This cache costs more than it saves", f"It adds {net} to the {total}"
    parts = [f"{detail} that these requests cost", wording.deductions(money)]
    return [
        tag("p", headline, class_="headline"),
        tag("p", ", ".join(filter(None, parts)), "."),
        tag("p", f"Set the cache to {wording.cache(advice)}", class_="setting"),
    ]


def _custom(advice: Advice, goal: Goal, ledger: Ledger) -> Element:
    policy = advice.policy._cache
    text = "The goal is the same"
    text += "." if advice.feasible else ", and cannot be reached; this comes closest."
    if policy._is_lru and policy.accept is None:
        text += " Nothing that was tried does better than LRU without a margin."
    elif not policy._is_exact:
        text += f" This is a cache to build yourself. {wording.needs(policy)}"
    return tag(
        "section",
        tag("h2", wording.choices(goal)),
        *_decision(advice, ledger),
        tag("p", text),
        _tiles(_figures(advice, ledger)),
        _expectation(advice),
        id="custom",
        class_="card" if advice.feasible else "card short",
    )


def _expectation(advice: Advice) -> Element | None:
    text = wording.expectation(advice)
    return None if text is None else tag("p", f"Expect {text}.")


def _search(advice: Advice) -> Element | None:
    """A note, if any replay on the page is by approximate search."""
    if not advice._log.is_approximate:
        return None
    method = wording.search(advice) or "approximate for caches larger than the advised one"
    note = f"The search for the nearest cached item is {method}. For exact replays throughout, use "
    return tag("p", note, tag("code", "--search exact"), ".", class_="note")


def _cold_start(evidence: Evidence) -> Element | None:
    """A note, if the log is short for a cache of this size."""
    run = evidence.advice.simulation
    filling = min(evidence.capacity, run.misses) / run.requests
    if evidence.log.warmup or filling < sections.NEGLIGIBLE:
        return None
    note = (
        f"The cache starts empty, and {percent(filling)} of the requests are the misses that fill "
        "it. For the figures of a warm cache, leave the start of the log out with "
    )
    return tag("p", note, tag("code", "--warmup"), ".", class_="note")


def _either(first: str, second: str) -> list[Content]:
    return [tag("code", first), " or ", tag("code", second)]


def _figures(advice: Advice, ledger: Ledger) -> list[Tile]:
    tiles = [(advice.hit_ratio, "hit ratio", f"95% interval {between(advice.hit_ratio_interval)}")]
    if advice.wrong_share is not None and advice.wrong_share_interval is not None:
        interval = f"95% interval {between(advice.wrong_share_interval)}"
        detail = ", ".join(filter(None, [interval, wording.wrong_source(advice)]))
        tiles.append((advice.wrong_share, "of hits are wrong", detail))
    if waiting := ledger.waiting(advice._log, advice.simulation):
        detail = f"{wording.time_saved(waiting)}, before the cache's own lookups"
        tiles.append((waiting.share, "less waiting", detail))
    return tiles


def _comparisons(evidence: Evidence) -> list[Tile]:
    tiles, run = [], evidence.advice.simulation
    if evidence.log.catalog is not None:
        exact = evidence.exact.hit_ratio
        tiles.append((exact, "with exact matches only", "LRU of the same capacity"))
    else:
        unlimited = evidence.log.run(evidence.policy(evidence.log.distinct_items)).hit_ratio
        tiles.append((unlimited, "with unlimited capacity", "first requests always miss"))
    if run.byte_hit_ratio is not None:
        tiles.append((run.byte_hit_ratio, "of bytes hit", "capacity still counts items"))
    return tiles


def _tiles(tiles: list[Tile]) -> Element:
    boxes = [
        tag("div", tag("strong", percent(share)), tag("span", name), tag("small", detail))
        for share, name, detail in tiles
    ]
    return tag("div", *boxes, class_="tiles")


def _settings(advice: Advice) -> list[Element]:
    if not (products := deployments(advice)):
        return []
    header = ["If you run", "Set", "Hit ratio"]
    if advice.wrong_share is not None:
        header.append("Wrong hits")
    rows: list[list[Content]] = []
    for product in products:
        rows.append([product.name, tag("code", product.arguments), percent(product.run.hit_ratio)])
        if advice.wrong_share is not None:
            rows[-1].append(percent(wrong_share(product.run)))
    note = "Each row is a replay of that product's rules. RedisVL and LiteLLM have no capacity: "
    if any(product.settings.get("ttl") for product in products):
        note += "their ttl, in seconds, gives the same hit ratio."
    else:
        note += "nothing expires in their rows, since a ttl needs a log with times in order."
    return [table(header, rows, words=2), tag("p", note, class_="note")]
