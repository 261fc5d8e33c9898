"""The options that say what `tune` and `report` aim for."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from simcache import _checks, evictions
from simcache._advice import caveats
from simcache._advice.advice import Advice
from simcache._advice.approximation import LogSearch
from simcache._advice.design import check_evictions
from simcache._advice.goal import Goal
from simcache._advice.log import Log
from simcache._advice.savings import Ledger
from simcache._chats.columns import is_prose
from simcache._chats.log import ChatLog
from simcache._cli.inputs import Inputs
from simcache._cli.options import number, real, whole
from simcache._reading import warn
from simcache._verdicts.sheet import read_verdicts
from simcache._workload import convert
from simcache._workload.trace import Trace

SAMPLED_KEYS = 50
EMBED_HINT = (
    "these requests are texts, and only exact repeats count as hits here; to see what a semantic "
    "cache would add, give --embed wordllama"
)


def _option(help: str, *names: str) -> Any:
    return typer.Option(*names, help=help, rich_help_panel="Goal")


def _number(parse: Callable[[str], object], help: str) -> Any:
    return number(parse, help, rich_help_panel="Goal")


@dataclass
class GoalOptions:
    """A target or a capacity, the limits, and the kinds of cache to choose from."""

    hit_ratio: Annotated[
        float | None, _number(real, "Find the smallest cache that reaches it.")
    ] = None
    capacity: Annotated[int | None, _number(whole, "Find the best radius for this many items.")] = (
        None
    )
    max_wrong: Annotated[
        float | None, _number(real, "The largest share of wrong hits, such as 5%.")
    ] = None
    verdicts: Annotated[
        Path | None, _option("A file from simcache review, to count wrong hits without labels.")
    ] = None
    max_distance: Annotated[
        float | None, _number(real, "The largest radius. A distance, not a similarity.")
    ] = None
    eviction: Annotated[
        str, _option(f"Choose among one or more of {', '.join(evictions.NAMES)}; best is all.")
    ] = "lru"
    margin: Annotated[
        bool, _option("Also find a margin: miss where two answers meet. Needs labels.", "--margin")
    ] = False
    checks: Annotated[
        int | None, _number(whole, "With --margin: the answers compared on each miss.")
    ] = None
    cautious: Annotated[
        bool, _option("Meet the goal with room for chance on new traffic.", "--cautious")
    ] = False
    embed_cost: Annotated[
        float | None, _number(real, "Of embedding one request; taken off the saving.")
    ] = None
    check_cost: Annotated[
        float | None, _number(real, "Of one of the --checks; taken off the saving.")
    ] = None
    warmup: Annotated[int, _number(whole, "Leading requests left out of the counts.")] = 0
    search: Annotated[
        LogSearch, _option("For the nearest cached item; auto is approximate on a long log.")
    ] = "auto"

    def build(self) -> Goal:
        """The goal, checked."""
        if self.checks is not None and not self.margin:
            raise ValueError("--checks needs --margin")
        for name, cost in (("--embed-cost", self.embed_cost), ("--check-cost", self.check_cost)):
            _checks.real(name, cost or 0, finite=True)
        known = (*evictions.NAMES, "best")
        names = [_checks.choice("--eviction", it.strip(), known) for it in self.eviction.split(",")]
        limits = self.max_wrong, self.max_distance, self.cautious
        choices = check_evictions(names), self.margin, self.checks
        return Goal(self.hit_ratio, self.capacity, *limits, *choices)

    def read_log(self, goal: Goal, inputs: Inputs, threads: int | None) -> Log:
        """The requests, read only once the goal is known to suit the catalog."""
        if self.verdicts is not None:
            self.verdicts.stat()  # A wrong path should not wait for the embeddings.
            inputs.ignore_answers()
        catalog, verdicts = inputs.read_catalog(), None
        goal.check(catalog, self.verdicts is not None)
        if self.verdicts is not None and catalog is not None:
            verdicts = read_verdicts(self.verdicts, catalog)
        # Times give the ttl of a semantic cache, and an exact one has none.
        trace = inputs.read_trace(wants=[] if catalog is None else ["time"])
        if trace.costs is None and (self.embed_cost or self.check_cost):
            warn("the log has no costs to save; give --cost-column, or prices for its tokens")
        self._has_prompts = catalog is None and _is_text(trace, inputs.chat_log)
        return Log(trace, catalog, self.warmup, threads, verdicts, self.search)

    def ledger(self, inputs: Inputs) -> Ledger:
        """The prices, and the latencies of a log of prompts."""
        latencies = None if inputs.chat_log is None else inputs.chat_log.latencies
        return Ledger(self.embed_cost, self.check_cost, latencies)

    def caveats(self, advice: Advice) -> list[str]:
        """What to say beside advice for the log that was read."""
        hints = [EMBED_HINT] if self._has_prompts else []
        return [*caveats.of_verdicts(advice), *caveats.of_embedding(advice), *hints]


def _is_text(trace: Trace, log: ChatLog | None) -> bool:
    """Whether the first keys are mostly phrases."""
    written = convert.as_written(trace.items[:SAMPLED_KEYS], trace._names).tolist()
    keys = [str(key) if log is None else log.texts[key] for key in written]
    return is_prose(keys)
