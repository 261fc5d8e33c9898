"""The share of wrong hits to expect from a tuned cache on traffic that it was not tuned on.

Of many caches near a limit, the search keeps one that happened to stay under it. Its share on the
log is therefore too low, and more so the more caches were tried and the fewer hits they had. The
bootstrap measures this *optimism* (Efron and Tibshirani, "An Introduction to the Bootstrap", 1993):
draw stretches of the log with replacement, choose among the same caches again, and see how much
lower the winner's share is on the draw than on the log.

The bootstrap mistakes the log's own noise for real differences between the caches. If the caches
are equally good, the choice on a draw depends equally on the log's noise and on the draw's, and the
bootstrap finds only 1 / sqrt(2) of the optimism. The estimate is therefore multiplied by sqrt(2),
which errs on the safe side where the caches do differ.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from simcache._advice.criterion import Criterion, size
from simcache._advice.log import wrong_share
from simcache._advice.uncertainty import STRETCHES
from simcache._replay.runs import Run

DRAWS = 1000
MAX_CONTENDERS = 40
"""The most runs among which a draw chooses. Each of them takes another replay."""
DECISIVE = 3
"""A run this many standard errors from the limit is on the same side of it in nearly every draw."""


def expected_wrong_share(criterion: Criterion, chosen: Run, tried: Iterable[Run]) -> float:
    """The chosen run's share, plus the optimism of choosing it among those tried."""
    share = wrong_share(chosen)
    if not chosen.approximate_hits:
        return share
    runs = _contenders(criterion, chosen, tried)
    counts = np.array([criterion.spread(run.policy).stretches for run in runs], np.float64)
    draws = np.random.default_rng(0).multinomial(STRETCHES, [1 / STRETCHES] * STRETCHES, DRAWS)
    hits, wrong = np.einsum("rks,ds->krd", counts, draws.astype(np.float64))
    noise = wrong / np.maximum(hits, 1)
    noise -= noise.mean(axis=1, keepdims=True)

    judged = np.array([[criterion.wrong_share(run)] for run in runs]) + noise
    winners = np.maximum(judged, criterion.max_wrong).argmin(axis=0)
    optimism = -float(noise[winners, np.arange(DRAWS)].mean())
    # If the log has no wrong hit then no draw has one, and the optimism would come out as zero.
    # Jeffreys's prior, which adds half a wrong hit, gives it a floor.
    least = max(0.5 - share, 0) / (chosen.hits + 1)
    return min(share + math.sqrt(2) * max(optimism, least), 1.0)


def _contenders(criterion: Criterion, chosen: Run, tried: Iterable[Run]) -> list[Run]:
    """The runs that could win on a draw, each preferred to those after it."""
    level = max(criterion.max_wrong, criterion.wrong_share(chosen))

    def preference(run: Run) -> tuple[float, int]:
        return size(run)[0] if run.hits >= chosen.hits else math.inf, -run.hits

    def excess(run: Run) -> float:
        error = math.sqrt(wrong_share(run) * run.hits + 1) / run.hits
        return (criterion.wrong_share(run) - level) / error

    runs = []
    for run in sorted((run for run in tried if run.hits), key=preference):
        if excess(run) < DECISIVE:
            runs.append(run)
        if excess(run) < -DECISIVE:
            break
    closest = sorted(runs, key=lambda run: (run is not chosen, abs(excess(run))))
    return sorted(closest[:MAX_CONTENDERS], key=preference)
