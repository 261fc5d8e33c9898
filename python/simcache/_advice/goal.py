"""What is asked of `tune`, and what is assumed where nothing is asked."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

from simcache import _checks
from simcache._advice.criterion import Criterion
from simcache._advice.design import Eviction
from simcache._advice.distances import typical_distance
from simcache._advice.log import Log
from simcache._advice.search import Search
from simcache._catalog import Catalog
from simcache._mistakes import warn_of_similarity

DEFAULT_MAX_WRONG = 0.05
DEFAULT_SHARE_OF_CEILING = 0.9
UNCHECKED_TEXT_RADIUS = 0.1
"""The widest cosine radius to assume for prompts when nothing counts wrong hits. The usual default
is the distance to the nearest earlier item, but in a sparse log that item is unrelated."""


@dataclass
class Goal:
    """The checked arguments of `tune` that say what is wanted."""

    hit_ratio: float | None
    capacity: int | None
    max_wrong: float | None
    max_distance: float | None
    cautious: bool = False
    evictions: tuple[Eviction, ...] = ("lru",)
    margin: bool = False
    checks: int | None = None

    def __post_init__(self) -> None:
        if self.hit_ratio is not None:
            self.hit_ratio = _checks.real("hit_ratio", self.hit_ratio, most=1)
            if self.hit_ratio == 0:
                raise ValueError("hit_ratio must be positive, got 0")
        if self.capacity is not None:
            self.capacity = _checks.integer("capacity", self.capacity, 1)
        if self.max_wrong is not None:
            self.max_wrong = _checks.real("max_wrong", self.max_wrong, most=1)
        if self.max_distance is not None:
            self.max_distance = _checks.real("max_distance", self.max_distance)
        self.cautious = _checks.flag("cautious", self.cautious)
        self.margin = _checks.flag("margin", self.margin)
        if self.checks is not None:
            self.checks = _checks.integer("checks", self.checks)
            if not self.margin:
                raise ValueError("checks needs margin, since only a margin compares answers")
        if self.hit_ratio is not None and self.capacity is not None:
            raise ValueError("give either hit_ratio or capacity, got both")

    @property
    def is_open(self) -> bool:
        """Whether neither a hit ratio nor a capacity is set."""
        return self.hit_ratio is None and self.capacity is None

    def plain(self) -> Self:
        """The same goal for an LRU cache without a margin."""
        return replace(self, evictions=("lru",), margin=False, checks=None)

    def check(self, catalog: Catalog | None, has_verdicts: bool = False) -> None:
        """Refuses limits that mean nothing with this catalog."""
        labels = None if catalog is None else _checks.instance("catalog", catalog, Catalog).labels
        if has_verdicts and (catalog is None or self.margin):
            need = "a catalog" if catalog is None else "a cache without a margin"
            raise ValueError(f"verdicts need {need}, since they go by distance alone")
        if self.max_wrong is not None and labels is None and not has_verdicts:
            raise ValueError(
                "max_wrong needs a catalog with labels, which tell wrong hits apart; a log's "
                "answers or the verdicts of simcache review can stand in for them"
            )
        if self.margin and labels is None:
            raise ValueError("margin needs a catalog with labels, which stand for the answers")
        if self.max_distance is not None and catalog is None:
            raise ValueError("max_distance needs a catalog")
        warn_of_similarity([self.max_distance or 0], catalog, "max_distance")

    def search(self, log: Log) -> Search:
        """A search within this goal's limits."""
        criterion = Criterion(log, self.max_wrong, self.cautious)
        judged = None if log.estimator is None else log.estimator.farthest_judged
        widest = min((at for at in (self.max_distance, judged) if at is not None), default=None)
        return Search(log, criterion, widest, self.evictions, self.margin, self.checks)

    def complete(self, log: Log) -> list[str]:
        """Fills in a missing limit and a missing target, and says what it assumed."""
        notes = []
        if log.catalog is not None and self.max_wrong is None and self.max_distance is None:
            if log.catalog.labels is not None or log.estimator is not None:
                self.max_wrong = DEFAULT_MAX_WRONG
                limit = f"a max_wrong of {self.max_wrong:g} is assumed"
            else:
                self.max_distance = typical_distance(log)
                limit = (
                    f"a max_distance of {self.max_distance:g} is assumed, within which half the "
                    "requests have another, earlier item"
                )
                is_text = log.catalog._model is not None and log.catalog.metric == "cosine"
                if is_text and self.max_distance > UNCHECKED_TEXT_RADIUS:
                    self.max_distance = UNCHECKED_TEXT_RADIUS
                    limit = f"a max_distance of {self.max_distance:g} is assumed, RedisVL's default"
            notes.append(f"no limit was given, so {limit}")
        if self.margin and self.max_wrong is None:
            self.max_wrong = DEFAULT_MAX_WRONG
            notes.append(
                f"a margin only serves to limit wrong hits, so a max_wrong of {self.max_wrong:g} "
                "is assumed"
            )
        if self.is_open:
            ceiling = self.plain().search(log).ceiling()
            if ceiling == 0:
                self.capacity = 1
                return [*notes, "no cache of any capacity has a hit within the limits"]
            self.hit_ratio = float(f"{DEFAULT_SHARE_OF_CEILING * ceiling:.2g}")
            notes.append(
                "no hit ratio or capacity was given, so the target is nine tenths of the "
                f"{100 * ceiling:.3g}% that unlimited capacity would reach"
            )
        return notes
