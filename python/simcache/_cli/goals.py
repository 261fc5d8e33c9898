"""The options that say what `tune` and `report` aim for."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from simcache import _checks, evictions
from simcache._advice.design import check_evictions
from simcache._advice.goal import Goal
from simcache._advice.log import Log
from simcache._cli.inputs import Inputs
from simcache._cli.options import number, real, whole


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
        float | None, _number(real, "The largest share of wrong hits, such as 5%. Needs labels.")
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
    warmup: Annotated[int, _number(whole, "Leading requests left out of the counts.")] = 0

    def build(self) -> Goal:
        """The goal, checked."""
        if self.checks is not None and not self.margin:
            raise ValueError("--checks needs --margin")
        known = (*evictions.NAMES, "best")
        names = [_checks.choice("--eviction", it.strip(), known) for it in self.eviction.split(",")]
        limits = self.max_wrong, self.max_distance, self.cautious
        choices = check_evictions(names), self.margin, self.checks
        return Goal(self.hit_ratio, self.capacity, *limits, *choices)

    def read_log(self, goal: Goal, inputs: Inputs, threads: int | None) -> Log:
        """The requests, read only once the goal is known to suit the catalog."""
        catalog = inputs.read_catalog()
        goal.check(catalog)
        # Times give the ttl of a semantic cache, and an exact one has none.
        trace = inputs.read_trace(wants=[] if catalog is None else ["time"])
        return Log(trace, catalog, self.warmup, threads)
