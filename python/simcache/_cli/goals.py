"""The options that say what `tune` and `report` aim for."""

from dataclasses import dataclass
from typing import Annotated, Any

import typer

from simcache._advice.goal import Goal
from simcache._advice.log import Log
from simcache._cli.inputs import Inputs


def _option(help: str, *names: str) -> Any:
    return typer.Option(*names, help=help, rich_help_panel="Goal")


@dataclass
class GoalOptions:
    """A target or a capacity, and the limits."""

    hit_ratio: Annotated[float | None, _option("Find the smallest cache that reaches it.")] = None
    capacity: Annotated[int | None, _option("Find the best radius for this many items.")] = None
    max_wrong: Annotated[
        float | None, _option("The largest share of wrong hits, such as 0.05. Needs labels.")
    ] = None
    max_distance: Annotated[
        float | None, _option("The largest radius. A distance, not a similarity.")
    ] = None
    cautious: Annotated[
        bool, _option("Meet the goal with the whole 95% intervals.", "--cautious")
    ] = False
    warmup: Annotated[int, _option("Leading requests left out of the counts.")] = 0

    def build(self) -> Goal:
        """The goal, checked."""
        return Goal(self.hit_ratio, self.capacity, self.max_wrong, self.max_distance, self.cautious)

    def read_log(self, goal: Goal, inputs: Inputs, threads: int | None) -> Log:
        """The requests, read only once the goal is known to suit the catalog."""
        catalog = inputs.read_catalog()
        goal.check(catalog)
        return Log(inputs.read_trace(), catalog, self.warmup, threads)
