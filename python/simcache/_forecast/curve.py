"""The chance that a request misses an unlimited cache, against the requests that came before it.

The curve is (1 + (t / scale)^shape)^-decay, the survival function of Burr's type XII distribution.
With a shape of 1 it is exact for items whose rates follow a gamma distribution, which is Fisher's
model of unseen species. A smaller shape describes a few very popular items beside a long tail, as
under Zipf's law, whose future hits the first form understates.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from simcache._checks import Floats
from simcache._forecast.shuffles import BLOCKS

SKIPPED = 2
"""The leading positions that are not fitted: the chance falls too fast within them."""


@dataclass(frozen=True)
class MissCurve:
    """Time is counted in lengths of the log."""

    scale: float
    shape: float
    decay: float

    def __call__(self, times: Floats) -> Floats:
        """The chance of a miss at each time."""
        chances: Floats = np.exp(-self.decay * np.log1p((times / self.scale) ** self.shape))
        return chances


def fit(misses: Floats, least: float) -> MissCurve:
    """The curve nearest to the miss ratios of the positions, by least squares on logarithms.

    A ratio under `least` counts as that. Given the scale and the shape, the best decay has a closed
    form, so the search is over a grid of those two and cannot fail to converge.
    """
    scales, shapes, terms, norms = _grid()
    products = terms @ -np.log(np.clip(misses[SKIPPED:], least, 1))
    best = int(np.argmax(products**2 / norms))
    return MissCurve(float(scales[best]), float(shapes[best]), float(products[best] / norms[best]))


@functools.cache
def _grid() -> tuple[Floats, Floats, Floats, Floats]:
    """Scales, shapes, each pair's logarithmic term at each position, and its sum of squares."""
    mesh = np.meshgrid(np.geomspace(1e-3, 1e3, 121), np.linspace(0.3, 1, 29))
    scales, shapes = (values.ravel() for values in mesh)
    middles = (np.arange(SKIPPED, BLOCKS) + 0.5) / BLOCKS
    terms = np.log1p((middles / scales[:, None]) ** shapes[:, None])
    return scales, shapes, terms, (terms**2).sum(axis=1)
