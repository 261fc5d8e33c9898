"""The options that describe policies. Lists of values multiply into a sweep."""

import dataclasses
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

import simcache
from simcache import _checks, evictions, rules
from simcache._cli.options import listed, whole
from simcache._examples import Example
from simcache._files.networks import read_network
from simcache._policy.acceptance import PowerLaw
from simcache._policy.base import Policy
from simcache._policy.network import LocalSwap

POLICIES: dict[str, type[Policy]] = {
    kind._name: kind
    for kind in (getattr(simcache, name) for name in dir(simcache))
    if isinstance(kind, type) and issubclass(kind, Policy) and kind not in (Policy, LocalSwap)
}
"""Every public policy, but for the one that takes a demand, which no option can give."""
FLAGS = {
    "q": "--q-exponent",
    "rule": "--margin, --risk, --sure or --delta",
    "refresh": "--no-refresh",
}
"""The options that are not named after their parameter."""


def _option(help: str, *names: str) -> Any:
    return typer.Option(*names, help=help, rich_help_panel="Policy")


@dataclass
class PolicyOptions:
    """One or more policies, each with one or more values of its parameters."""

    policy: Annotated[
        str | None,
        _option(
            f"One or more of {', '.join(POLICIES)}. By default lru, or sim-lru with a radius, or "
            "cache if the other options need it."
        ),
    ] = None
    capacity: Annotated[str | None, _option("Capacities, such as 100,1000 or 64MiB.")] = None
    radius: Annotated[str | None, _option("Radii. A distance, not a similarity.")] = None
    eviction: Annotated[str | None, _option(f"One or more of {', '.join(evictions.NAMES)}.")] = None
    unit: Annotated[str | None, _option("What capacity counts: items or bytes.")] = None
    evict_batch: Annotated[str | None, _option("sim-lru, cache: items dropped when full.")] = None
    q_exponent: Annotated[str | None, _option("Accept with chance min(1, distance^-this).")] = None
    margin: Annotated[
        str | None, _option("Miss if another answer is within this of the nearest.")
    ] = None
    checks: Annotated[str | None, _option("With --margin: answers compared on each miss.")] = None
    risk: Annotated[str | None, _option("Learn from misses; serve up to this risk.")] = None
    sure: Annotated[str | None, _option("Ask a judge about entries farther than this.")] = None
    delta: Annotated[str | None, _option("vCache: the share of requests that may be wrong.")] = None
    ttl: Annotated[str | None, _option("Lifetimes: seconds, or rows if there are no times.")] = None
    no_refresh: Annotated[bool, _option("Hits leave timers alone.", "--no-refresh")] = False
    sizes: Annotated[str | None, _option("lru-m: the size of each list.")] = None
    virtual: Annotated[str | None, _option("lru-m: leading lists that hold keys only.")] = None
    lists: Annotated[str | None, _option("h-lru: numbers of lists.")] = None
    layer_sizes: Annotated[str | None, _option("Layered policies: the size of each layer.")] = None
    network: Annotated[Path | None, _option("net-duel: a network in TOML, as for place.")] = None
    gamma: Annotated[str | None, _option("net-duel: a hit costs distance^this.")] = None

    def build(self, example: Example | None = None) -> list[Policy]:
        """Every combination of the values given; an example supplies capacities and a radius."""
        given = self._values()
        suggested = {"capacity": example.capacities, "radius": [example.radius]} if example else {}
        values = suggested | given
        names = self.policy or _default_policy(values)
        policies: list[Policy] = []
        unused = dict.fromkeys(given)
        for name in names.split(","):
            kind = POLICIES[_checks.choice("--policy", name.strip(), POLICIES)]
            taken = {}
            for field in dataclasses.fields(kind):
                option = _option_of(field.name, values)
                unused.pop(option, None)
                if option in values:
                    taken[field.name] = values[option]
                elif field.default is dataclasses.MISSING:
                    raise ValueError(f"{name} needs {_flag(field.name)}")
            for combination in itertools.product(*taken.values()):
                policies.append(kind(**dict(zip(taken, combination, strict=True))))
        if unused:
            raise ValueError(f"{_flag(next(iter(unused)))} does not apply to {names}")
        if self.no_refresh and self.ttl is None:
            raise ValueError("--no-refresh needs --ttl")
        if self.eviction is not None and "capacity" not in values:
            raise ValueError("--eviction needs --capacity")
        return policies

    def _values(self) -> dict[str, Any]:
        """The values to sweep, for each parameter that was given."""
        values: dict[str, Any] = {}
        swept: dict[str, Callable[[str], object]] = {"capacity": _capacity}
        swept |= dict.fromkeys(("radius", "ttl", "gamma"), float)
        swept |= dict.fromkeys(("evict_batch", "virtual", "lists"), int)
        for name, parse in swept.items():
            if (text := getattr(self, name)) is not None:
                values[name] = listed(_flag(name), text, parse)
        for name, parse in (("sizes", int), ("layer_sizes", float)):
            if (text := getattr(self, name)) is not None:
                values[name] = [tuple(listed(_flag(name), text, parse))]
        if self.eviction is not None:
            names = (name.strip() for name in self.eviction.split(","))
            values["eviction"] = [_checks.choice("--eviction", it, evictions.NAMES) for it in names]
        if self.network is not None:
            values["network"] = [read_network(self.network)]
        if self.q_exponent is not None:
            values["q"] = [PowerLaw(a) for a in listed(_flag("q"), self.q_exponent, float)]
        if chosen := self._rules():
            values["rule"] = chosen
        if self.no_refresh:
            values["refresh"] = [False]

        in_bytes = {word.strip().endswith("B") for word in (self.capacity or "").split(",")}
        if True in in_bytes and self.unit != "bytes" and (False in in_bytes or self.unit):
            raise ValueError(f"--capacity {self.capacity} mixes items and bytes")
        if self.unit is not None or True in in_bytes:
            values["unit"] = [self.unit or "bytes"]
        return values

    def _rules(self) -> list[rules.Rule]:
        """The rules to sweep."""
        if self.checks is not None and self.margin is None:
            raise ValueError("--checks needs --margin")
        margins, risks, sures, deltas = (
            [] if (text := getattr(self, name)) is None else listed(_flag(name), text, float)
            for name in ("margin", "risk", "sure", "delta")
        )
        checks = [None] if self.checks is None else listed("--checks", self.checks, int)
        with_margin = itertools.starmap(rules.Margin, itertools.product(margins, checks))
        return [
            *with_margin,
            *map(rules.Learned, risks),
            *map(rules.Judge, sures),
            *map(rules.VCache, deltas),
        ]


def _option_of(parameter: str, values: dict[str, Any]) -> str:
    """The parameter's name among the options' values. `accept` is a rule or the papers' q."""
    if parameter != "accept":
        return parameter
    return "rule" if "rule" in values else "q"


def _default_policy(values: dict[str, Any]) -> str:
    """The simplest policy that takes these parameters."""
    simplest = "sim-lru" if "radius" in values else "lru"
    general, simple = (
        {_option_of(field.name, values) for field in dataclasses.fields(POLICIES[name])}
        for name in ("cache", simplest)
    )
    return "cache" if values.keys() & (general - simple) else simplest


def _flag(parameter: str) -> str:
    return FLAGS.get(parameter, "--" + parameter.replace("_", "-"))


def _capacity(word: str) -> int:
    """A whole number with an optional suffix: 10k, 2M, 512B, 64MB, 64MiB."""
    if word.endswith("i"):
        raise ValueError(word)
    return whole(word.removesuffix("B"))
