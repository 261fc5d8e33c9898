"""The options that say what `tune` and `report` aim for."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import typer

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
    """A target or a capacity, and the limits."""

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
    cautious: Annotated[
        bool, _option("Meet the goal with the whole 95% intervals.", "--cautious")
    ] = False
    warmup: Annotated[int, _number(whole, "Leading requests left out of the counts.")] = 0

    def build(self) -> Goal:
        """The goal, checked."""
        return Goal(self.hit_ratio, self.capacity, self.max_wrong, self.max_distance, self.cautious)

    def read_log(self, goal: Goal, inputs: Inputs, threads: int | None) -> Log:
        """The requests, read only once the goal is known to suit the catalog."""
        catalog = inputs.read_catalog()
        goal.check(catalog)
        # Times give the ttl of a semantic cache, and an exact one has none.
        trace = inputs.read_trace(wants=[] if catalog is None else ["time"])
        return Log(trace, catalog, self.warmup, threads)
