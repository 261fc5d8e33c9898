"""Long logs of real text, embedded with WordLlama. Random vectors would mislead an index.

The texts are the definitions in two dictionaries, from Debian's `wordnet-base` (WordNet 3.0,
Princeton University) and `dict-gcide` (the GNU Collaborative International Dictionary of English).
"""

from __future__ import annotations

import gzip
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import simcache as sc
from harness import UnavailableError
from simcache._embedding.models import _wordllama

WORDNET = Path("/usr/share/wordnet")
GCIDE = Path("/usr/share/dictd/gcide.dict.dz")
KEPT = Path(tempfile.gettempdir()) / "simcache-benches"
"""Vectors are kept here between runs, since a million take two minutes to make."""
WORDS = range(6, 25)


def definitions() -> list[str]:
    """About 160,000 distinct definitions of the length of a question, in a fixed random order."""
    if not (WORDNET.exists() and GCIDE.exists()):
        raise UnavailableError("needs Debian's wordnet-base and dict-gcide")
    synsets = "".join(path.read_text() for path in sorted(WORDNET.glob("data.*")))
    found = re.findall(r'\| ([^"\n]+)', synsets)
    entries = gzip.decompress(GCIDE.read_bytes()).decode("latin-1")
    found += re.findall(r"(?m)^   (?:\d+\. )?(?:\(\w+\.\) )?([A-Z][a-z ,;\n-]+)\.", entries)
    texts = {" ".join(text.lower().split()).strip(";") for text in found}
    texts = sorted(text for text in texts if len(text.split()) in WORDS)
    return [texts[at] for at in np.random.default_rng(0).permutation(len(texts))]


def embedded_definitions(count: int) -> NDArray[np.float32]:
    """A log in which few requests have a near neighbour."""
    return _kept(f"definitions-{count}", lambda: _embed(definitions()[:count]))


def variations(count: int) -> tuple[NDArray[np.float32], NDArray[Any]]:
    """A log of definitions with Zipf(0.8) popularity, each time with words dropped or swapped.

    The label of a request is its definition. A shorter log is the beginning of a longer one.
    """
    texts = definitions()
    labels = sc.generate(sc.zipf(len(texts), 0.8), count).items

    def make() -> NDArray[np.float32]:
        rng, words = np.random.default_rng(0), " ".join(texts[:20_000]).split()

        def vary(text: str) -> str:
            own = text.split()
            draws = rng.random(len(own))
            swapped = [words[int(draw * 10 * len(words))] for draw in draws if draw < 0.1]
            kept = [word for word, draw in zip(own, draws, strict=True) if draw >= 0.25]
            return " ".join(kept + swapped) or text

        return _embed([vary(texts[label]) for label in labels])

    return _kept(f"variations-{count}", make), labels


def _embed(texts: list[str]) -> NDArray[np.float32]:
    embed = _wordllama()
    return np.concatenate([embed(texts[at : at + 10_000]) for at in range(0, len(texts), 10_000)])


def _kept(name: str, make: Callable[[], NDArray[np.float32]]) -> NDArray[np.float32]:
    if not (path := KEPT / f"{name}.npy").exists():
        KEPT.mkdir(exist_ok=True)
        np.save(partial := KEPT / f"{name}.partial.npy", make())
        partial.replace(path)
    return np.load(path)
