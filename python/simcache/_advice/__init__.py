"""From a log of requests to a capacity and a radius."""

from simcache._advice.advice import Advice
from simcache._advice.tune import tune

__all__ = ["Advice", "tune"]
