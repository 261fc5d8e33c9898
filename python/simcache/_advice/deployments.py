"""Advice as the settings of each product, with a replay of those settings."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from simcache import presets
from simcache._advice.advice import Advice
from simcache._policies import Policy
from simcache._runs import Run

PRODUCTS: dict[str, tuple[Callable[[Advice], dict[str, Any]], Callable[..., Policy]]] = {
    "GPTCache": (presets.to_gptcache, presets.gptcache),
    "RedisVL": (presets.to_redisvl, presets.redisvl),
    "LiteLLM": (presets.to_litellm, presets.litellm),
}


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
    """One for each product that has a setting for the advised metric and radius."""
    found = []
    for name, (to_settings, to_policy) in PRODUCTS.items():
        try:
            settings = to_settings(advice)
        except ValueError:
            continue
        found.append(Deployment(name, settings, advice._log.run(to_policy(**settings))))
    return found
