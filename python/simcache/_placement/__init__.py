"""What to store where."""

from simcache._placement.continuous import ContinuousPlacement, continuous_placement
from simcache._placement.coverage import Coverage, max_coverage
from simcache._placement.discrete import Placement, place, price_placement
from simcache._placement.network import Network
from simcache._placement.policies import LocalSwap, NetDuel

__all__ = [
    "ContinuousPlacement",
    "Coverage",
    "LocalSwap",
    "NetDuel",
    "Network",
    "Placement",
    "continuous_placement",
    "max_coverage",
    "place",
    "price_placement",
]
