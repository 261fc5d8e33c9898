"""Advice as the settings of each product, with a replay of those settings."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from simcache import presets
from simcache._advice.advice import Advice
from simcache._policy.base import Policy
from simcache._policy.needs import in_trace_time
from simcache._policy.similarity import SimLRU
from simcache._replay.runs import Run

PRODUCTS: dict[str, tuple[Callable[[Advice], dict[str, Any]], Callable[..., Policy], float]] = {
    "GPTCache": (presets.to_gptcache, presets.gptcache, 2),
    "RedisVL": (presets.to_redisvl, presets.redisvl, 2),
    "LiteLLM": (presets.to_litellm, presets.litellm, 1),
}
"""From advice to settings, from settings to a policy, and the widest radius that can be set."""


@dataclass(frozen=True)
class Deployment:
    """One product, set to follow the advice."""

    name: str
    settings: dict[str, Any]
    run: Run

    @property
    def arguments(self) -> str:
        """The settings as they are written in Python."""
        return ", ".join(f"{name}={value!r}" for name, value in self.settings.items())


def deployments(advice: Advice) -> list[Deployment]:
    """One for each product that has a setting for the advised metric, radius and kind of cache."""
    catalog, found = advice._log.catalog, []
    if catalog is None or catalog.metric != "cosine" or not isinstance(advice.policy, SimLRU):
        return []
    for name, (to_settings, to_policy, widest) in PRODUCTS.items():
        if advice.policy._radius > widest:
            continue
        settings = to_settings(advice)
        policy = in_trace_time(to_policy(**settings), advice._log.trace._per_second)
        found.append(Deployment(name, settings, advice._log.run(policy)))
    return found
