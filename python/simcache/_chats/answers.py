"""Labels from a log's own answers: a hit is wrong if the log gave its request another answer."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simcache._catalog import Catalog
from simcache._checks import Integers
from simcache._policy.similarity import SimLRU
from simcache._reading import counted, option
from simcache._replay.simulate import simulate

NONE = -1
"""The class of a request that has no answer."""
FEW_SHARED = 0.5
"""A warning is given if less than this share of the prompts have an answer in common with another
prompt."""
NOTABLE = 0.02
"""A share of the requests that is worth a warning."""
SENTENCE_MARKS = re.compile(r"[.,!?;:。、]+(?=\s|$)|[\"“”`]|\*\*")


def normalised(answer: str) -> str:
    """An answer without its case, spacing, quotes and the punctuation that ends its clauses.

    Signs and marks within a word stay, so that -1.5 is not 15.
    """
    folded = unicodedata.normalize("NFKC", answer).casefold().replace("\u2019", "'")
    return " ".join(SENTENCE_MARKS.sub("", folded).split()) or folded


@dataclass(frozen=True)
class Classes:
    """Answers that count as the same.

    Attributes:
        of_request: The class of each request's answer, or `NONE`.
        examples: An answer of each class, as the log has it.
    """

    of_request: Integers
    examples: list[str]

    @classmethod
    def of(cls, answers: list[str], codes: Integers, key: Callable[[str], str]) -> Classes:
        """The classes of answers with equal keys, where request i has `answers[codes[i]]`."""
        numbers: dict[str, int] = {}
        examples, classes = list[str](), np.full(len(answers), NONE)
        for code in np.unique(codes).tolist():
            if answer := answers[code]:
                classes[code] = numbers.setdefault(key(answer), len(numbers))
                if len(numbers) > len(examples):
                    examples.append(answer)
        return cls(classes[codes], examples)

    def merged(self, vectors: NDArray[np.float32], distance: float, threads: int | None) -> Classes:
        """The classes after merging those whose vectors are within a cosine `distance`.

        Classes are taken from the most frequent down. Each joins the nearest earlier class within
        the distance that has not itself joined another, which is what a SIM-LRU cache without
        evictions does. Joining every close pair instead would chain unrelated answers, and hide
        wrong hits.
        """
        known = self.of_request != NONE
        order = np.argsort(-np.bincount(self.of_request[known]), kind="stable")
        catalog, cache = Catalog(vectors, "cosine", threads=threads), SimLRU(len(order), distance)
        run = simulate(cache, order, catalog, record=True, threads=threads, progress=False)
        assert run.served_by is not None
        leaders = np.empty(len(order), np.int64)
        leaders[order] = np.where(run.served_by < 0, order, run.served_by)
        return Classes(np.where(known, leaders[self.of_request], NONE), self.examples)

    def usual(self, prompts: Integers) -> Integers:
        """For each request, the class that its prompt got most often; of those, the first."""
        known = np.flatnonzero(self.of_request != NONE)
        pairs = prompts[known] * len(self.examples) + self.of_request[known]
        _, firsts, counts = np.unique(pairs, return_index=True, return_counts=True)
        ranked = known[firsts[np.lexsort((firsts, -counts))]]
        winners = ranked[np.unique(prompts[ranked], return_index=True)[1]]
        usual = np.full(prompts.max() + 1, NONE)
        usual[prompts[winners]] = self.of_request[winners]
        return usual[prompts]

    def doubts(self, prompts: Integers, usual: Integers, is_by_distance: bool) -> list[str]:
        """Why wrong hits that are counted by these answers may mislead."""
        classes = usual[np.unique(prompts, return_index=True)[1]]
        sizes = np.bincount(classes[classes != NONE])
        shared, doubts = int(sizes[sizes > 1].sum()), []
        if np.count_nonzero(sizes) == 1 and len(classes) > 2:
            doubts.append("every prompt has the same answer, so no hit counts as wrong")
        elif shared < FEW_SHARED * sizes.sum():
            way = "widen" if is_by_distance else "compare them by meaning with"
            doubts.append(
                f"the answers hardly ever repeat: {shared:,} of {sizes.sum():,} prompts "
                "share theirs with another. A right answer in other words counts as wrong, so "
                f"wrong hits are overstated; {way} {option('answer_distance')}, or judge a sample "
                "with simcache review"
            )
        if (lacking := np.count_nonzero(usual == NONE)) > NOTABLE * len(usual):
            doubts.append(
                f"the log has no answer for {counted(int(lacking), 'request')}; a hit between such "
                "a prompt and another counts as wrong"
            )
        changed = np.count_nonzero((self.of_request != usual) & (self.of_request != NONE))
        if changed > NOTABLE * len(usual):
            doubts.append(
                f"{counted(int(changed), 'request')} of {len(usual):,} got another answer than the "
                "same prompt usually does. A hit on the same prompt never counts as wrong; if "
                "answers depend on the user or on earlier messages, set "
                f"{option('scope_column')} or {option('messages')}"
            )
        return doubts

    def labels(self, classes: Integers) -> NDArray[np.object_]:
        """A label for each item of these classes. One without an answer gets a label of its own."""
        labels = [
            f"(no answer for item {item})" if each == NONE else self.examples[each]
            for item, each in enumerate(classes.tolist())
        ]
        return np.array(labels, dtype=object)
