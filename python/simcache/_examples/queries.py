"""A made-up log of questions to an online shop, with vectors that behave like text embeddings.

A question is a topic and an action, in one of many wordings, and that pair is its label. Its vector
is a sum of random directions, one for each meaning and a shorter one for each choice of words. As
with real embeddings, opposite actions lie close together, and that is where wrong hits come from.
"""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simcache._catalog import Catalog
from simcache._checks import Floats
from simcache._workload.trace import Trace

REQUESTS = 6000
DIMENSIONS = 64
REQUESTS_PER_SECOND = 0.25
EPISODE = 500
"""Requests between changes in what people ask about."""

OPPOSITES = (
    (("turn on", "enable", "activate"), ("turn off", "disable", "deactivate")),
    (("add", "set up", "register"), ("remove", "delete", "get rid of")),
    (("cancel", "call off", "stop"), ("change", "edit", "update")),
)
TOPICS = (
    (
        ("two-factor login", "two-step verification"),
        ("email notifications", "email alerts"),
        ("automatic renewal", "auto-renew"),
        ("one-click checkout", "quick checkout"),
        ("price alerts", "price drop notices"),
        ("dark mode", "the dark theme"),
    ),
    (
        ("a credit card", "a payment card"),
        ("a delivery address", "a shipping address"),
        ("a gift card", "a voucher"),
        ("a phone number", "a mobile number"),
        ("a family member", "a second user"),
        ("a wish list", "a list of favourites"),
    ),
    (
        ("my order", "my purchase"),
        ("my subscription", "my membership"),
        ("my return", "my refund request"),
        ("my delivery", "my shipment"),
        ("my pre-order", "my reservation"),
        ("my repair appointment", "my service booking"),
    ),
)
"""For each pair of opposites, what they apply to."""
FRAMES = (
    "How do I {}?",
    "How can I {}?",
    "Can I {}?",
    "I want to {}.",
    "Where do I {}?",
    "I need to {}.",
    "Is it possible to {}?",
    "Please help me {}.",
    "What is the quickest way to {}?",
    "I can't work out how to {}.",
)
ENDINGS = ("", " in the app", " on the website", " today", " from my phone", " from abroad")


def query_log() -> tuple[Catalog, Trace, NDArray[Any]]:
    """The distinct questions with their labels, the log, and each question's text."""
    rng = np.random.default_rng(0)
    directions: dict[object, Floats] = {}

    def meaning(*parts: tuple[object, float]) -> Floats:
        for name, _ in parts:
            if name not in directions:
                directions[name] = rng.standard_normal(DIMENSIONS)
        return np.asarray(sum(weight * directions[name] for name, weight in parts))

    labels, phrases, cores = [], [], []
    for pair, topics in zip(OPPOSITES, TOPICS, strict=True):
        for verbs, nouns in itertools.product(pair, topics):
            for verb, noun in itertools.product(verbs, nouns):
                labels.append(f"{verbs[0]} {nouns[0]}")
                phrases.append(f"{verb} {noun}")
                cores.append(
                    meaning((nouns, 1), (pair, 0.5), (verbs, 0.2), (verb, 0.2), (noun, 0.2))
                )
    wordings = list(itertools.product(FRAMES, ENDINGS))
    manners = np.array([meaning((frame, 0.25), (ending, 0.2)) for frame, ending in wordings])

    phrase, wording = _ask(rng, len(set(labels)), len(phrases), len(wordings))
    asked, items = np.unique(phrase * len(wordings) + wording, return_inverse=True)
    phrase, wording = np.divmod(asked, len(wordings))
    noise = rng.standard_normal((len(asked), DIMENSIONS)) * rng.uniform(0.05, 0.3, (len(asked), 1))
    vectors = np.array(cores)[phrase] + manners[wording] + noise
    texts = [
        wordings[w][0].format(phrases[p] + wordings[w][1])
        for p, w in zip(phrase, wording, strict=True)
    ]
    catalog = Catalog(vectors.astype(np.float32), "cosine", np.array(labels)[phrase])
    times = np.cumsum(rng.exponential(1 / REQUESTS_PER_SECOND, REQUESTS))
    return catalog, Trace(items, times), np.array(texts)


def _ask(
    rng: np.random.Generator, labels: int, phrases: int, wordings: int
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """A phrase and a wording for each request. Labels follow Zipf's law, and come in waves."""

    def draw(weights: Floats, count: int) -> NDArray[np.int64]:
        return rng.choice(len(weights), count, p=weights / weights.sum())

    usual = rng.permutation(np.arange(1.0, labels + 1) ** -0.7)
    waves = [usual * rng.lognormal(0, 1, labels) for _ in range(REQUESTS // EPISODE)]
    label = np.concatenate([draw(wave, EPISODE) for wave in waves])
    per_label = phrases // labels
    phrase = label * per_label + rng.integers(per_label, size=REQUESTS)
    return phrase, draw(rng.permutation(np.arange(1.0, wordings + 1) ** -0.5), REQUESTS)
