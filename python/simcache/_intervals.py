"""The confidence interval for the mean of a few independent runs."""

from __future__ import annotations

from typing import TypeVar

from simcache._checks import Floats

Deviation = TypeVar("Deviation", float, Floats)


def student_margin(deviation: Deviation, count: int, confidence: float = 0.95) -> Deviation:
    """Half the width of Student's interval, for `count` values of this standard deviation."""
    # SciPy takes long to load, and most uses of the package do not need it.
    from scipy.special import stdtrit

    quantile, root = float(stdtrit(count - 1, (1 + confidence) / 2)), float(count**0.5)
    return quantile * deviation / root
