"""The wrong hits of any replay, estimated from verdicts on a sample of pairs.

The chance that a hit is wrong is taken to depend on its distance. Its log-odds are a line in the
logarithm of the distance plus a few smooth bumps, with weak normal priors. The posterior is sampled
by importance resampling from Laplace's approximation, which alone would be poor when hardly any
verdict is no. A replay's wrong hits are then the sum of that chance over its hits, with the verdict
itself for a pair that was judged.

The estimate is a posterior mean, so choosing the radius by it biases it little.
"""

from __future__ import annotations

import numpy as np

from simcache._catalog import Catalog
from simcache._checks import Floats, Integers
from simcache._verdicts.sheet import Verdicts

FEWEST = 20
"""With fewer verdicts than this, the priors would decide."""
BUMPS = np.linspace(-2, 2, 5)
"""Their centres, in standard deviations of the judged distances' logarithms. Each is one wide."""
PRIOR_MEAN = np.array([-2, 1, *np.zeros(len(BUMPS))])
PRIOR_DEVIATION = np.array([2.5, 1, *np.full(len(BUMPS), 0.5)])
"""For the intercept, the slope and each bump."""
PROPOSALS, DRAWS = 4000, 2000
TAILS = 5
"""The degrees of freedom of the proposals, whose tails must be heavier than the posterior's."""
NEWTON_STEPS = 50
BINS = 256
MISFIT = 0.2
"""The chance at one distance also depends on what else is cached, and so on the capacity and the
radius. Intervals allow for that with a shift in the log-odds, of this standard deviation."""


class Estimator:
    """Counts wrong hits from verdicts.

    Attributes:
        verdicts: What it was fitted to.
        farthest_judged: The largest distance of a judged pair. Nothing is known of hits beyond.
    """

    def __init__(self, verdicts: Verdicts, catalog: Catalog) -> None:
        if len(verdicts.wrong) < FEWEST:
            raise ValueError(
                f"at least {FEWEST} pairs need a verdict of yes or no, got {len(verdicts.wrong)}"
            )
        self.verdicts, self._catalog = verdicts, catalog
        self.farthest_judged = float(f"{verdicts.distances.max():.3g}")
        self._edges = np.linspace(0, 1, BINS + 1) ** 2 * self.farthest_judged
        # The offset keeps a distance of zero from being infinitely far from the others.
        offset = float(verdicts.distances.mean()) / 5 or 1.0
        logs = np.log(verdicts.distances + offset)

        def features(distances: Floats) -> Floats:
            scores = (np.log(distances + offset) - logs.mean()) / max(float(logs.std()), 0.1)
            bumps = np.exp(-((scores[:, None] - BUMPS) ** 2) / 2)
            return np.column_stack([np.ones_like(scores), scores, bumps])

        rng = np.random.default_rng(0)
        weights = _posterior(features(verdicts.distances), verdicts.wrong.astype(float), rng)
        odds = weights @ features((self._edges[1:] + self._edges[:-1]) / 2).T
        self._chance = _sigmoid(odds).mean(axis=0)
        self._chances = _sigmoid(odds + MISFIT * rng.standard_normal((DRAWS, 1)))
        """For each draw, the chance of a wrong hit in each bin of distances."""
        self._noise = rng.standard_normal(DRAWS)
        self._judged, self._are_wrong = np.empty(0, np.int64), verdicts.wrong[:0]
        if verdicts.pairs is not None:
            self._judged, firsts = np.unique(self._keys(*verdicts.pairs.T), return_index=True)
            self._are_wrong = verdicts.wrong[firsts]

    def wrong_hits(self, requests: Integers, servers: Integers) -> float:
        """The expected number of wrong hits, given the server of each request or -1."""
        known, counts, _ = self._count_by_distance(requests, servers)
        return known + float(self._chance @ counts)

    def interval(self, requests: Integers, servers: Integers, logs: int = 1) -> tuple[float, float]:
        """The 95% interval for their share of the hits, with the noise of so many logs."""
        if not (hits := int(np.count_nonzero(servers >= 0))):
            return 0.0, 1.0
        known, counts, squares = self._count_by_distance(requests, servers)
        # The hits of one pair are all right or all wrong.
        variances = logs * (self._chances * (1 - self._chances)) @ squares
        unknown = np.clip(self._chances @ counts + np.sqrt(variances) * self._noise, 0, sum(counts))
        low, high = np.quantile(known + unknown, [0.025, 0.975])
        return float(np.floor(low)) / hits, min(float(np.ceil(high)) / hits, 1.0)

    def _count_by_distance(
        self, requests: Integers, servers: Integers
    ) -> tuple[int, Floats, Floats]:
        """The hits whose pairs were judged wrong, and two counts of the unjudged ones.

        For each bin of distances, these are the number of hits, and the sum over pairs of the
        squared number of hits.
        """
        inexact = (servers >= 0) & (servers != requests)
        keys, hits = np.unique(self._keys(requests[inexact], servers[inexact]), return_counts=True)
        known = int(hits[np.isin(keys, self._judged[self._are_wrong])].sum())
        is_open = ~np.isin(keys, self._judged)
        distances = self._catalog.distance(*np.divmod(keys[is_open], len(self._catalog)))
        bins, hits = np.searchsorted(self._edges[1:-1], distances), hits[is_open].astype(float)
        counts, squares = (np.bincount(bins, hits**power, BINS).astype(float) for power in (1, 2))
        return known, counts, squares

    def _keys(self, requests: Integers, servers: Integers) -> Integers:
        return requests.astype(np.int64) * len(self._catalog) + servers.astype(np.int64)


def _sigmoid(odds: Floats) -> Floats:
    return np.exp(-np.logaddexp(0, -odds))


def _posterior(features: Floats, wrong: Floats, rng: np.random.Generator) -> Floats:
    """Draws of the weights of a logistic regression."""

    def log_density(weights: Floats) -> Floats:
        odds, scores = weights @ features.T, (weights - PRIOR_MEAN) / PRIOR_DEVIATION
        return np.asarray(odds @ wrong - np.logaddexp(0, odds).sum(-1) - (scores**2).sum(-1) / 2)

    mode, precision = np.zeros(len(PRIOR_MEAN)), PRIOR_DEVIATION**-2.0
    for _ in range(NEWTON_STEPS):
        chances = _sigmoid(features @ mode)
        curvature = (features.T * chances * (1 - chances)) @ features + np.diag(precision)
        slope = features.T @ (wrong - chances) - precision * (mode - PRIOR_MEAN)
        step = np.linalg.solve(curvature, slope)
        mode += step / max(1.0, float(abs(step).max()))

    steps = rng.standard_normal((PROPOSALS, len(mode)))
    steps *= np.sqrt(TAILS / rng.chisquare(TAILS, (PROPOSALS, 1)))
    proposals = mode + steps @ np.linalg.cholesky(np.linalg.inv(curvature)).T
    ratios = np.concatenate([log_density(part) for part in np.array_split(proposals, 32)])
    ratios += (TAILS + len(mode)) / 2 * np.log1p((steps**2).sum(axis=1) / TAILS)
    shares = np.cumsum(np.exp(ratios - ratios.max()))
    drawn: Floats = proposals[
        np.searchsorted(shares, shares[-1] * (np.arange(DRAWS) + 0.5) / DRAWS)
    ]
    return drawn
