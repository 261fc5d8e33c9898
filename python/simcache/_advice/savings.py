"""What a cache saves in money and in waiting."""

from __future__ import annotations

from dataclasses import dataclass

from simcache._advice.log import Log
from simcache._checks import Floats
from simcache._replay.runs import Run


@dataclass(frozen=True)
class Money:
    """Amounts over the counted requests, in the log's currency.

    Attributes:
        total_cost: What they cost without a cache.
        saved_cost: What the hits among them cost.
        cache_cost: What the cache spends on embeddings and checks, at the stated prices.
        unpriced: Those of "embeddings" and "checks" that it needs and that have no price.
    """

    total_cost: float
    saved_cost: float
    cache_cost: float
    unpriced: tuple[str, ...]

    @property
    def net(self) -> float:
        """The amount saved, which is negative if the cache costs more than it saves."""
        return self.saved_cost - self.cache_cost

    @property
    def share(self) -> float:
        """Its share of the spend."""
        return self.net / self.total_cost


@dataclass(frozen=True)
class Waiting:
    """The seconds that the counted requests took, and those that the hits among them took."""

    total: float
    saved: float

    @property
    def share(self) -> float:
        """The share that is saved."""
        return self.saved / self.total


@dataclass(frozen=True)
class Ledger:
    """What is known of prices and times, besides the costs in the trace.

    Attributes:
        embed_cost: The cost of embedding one request.
        check_cost: The cost of one comparison of answers.
        latencies: The seconds that each row of the trace took.
    """

    embed_cost: float | None = None
    check_cost: float | None = None
    latencies: Floats | None = None

    def money(self, log: Log, run: Run) -> Money | None:
        """None if the log has no costs. A similarity cache embeds every request, hit or miss."""
        costs = log.gets.costs
        if costs is None or run.saved_cost is None or not (total := costs[log.warmup :].sum()):
            return None
        bills = {
            "embeddings": (0 if log.catalog is None else run.requests, self.embed_cost),
            "checks": (run.checks or 0, self.check_cost),
        }
        spent = sum(count * (price or 0.0) for count, price in bills.values())
        unpriced = tuple(name for name, (count, price) in bills.items() if count and price is None)
        return Money(float(total), run.saved_cost, spent, unpriced)

    def waiting(self, log: Log, run: Run) -> Waiting | None:
        """None if the log has no latencies."""
        if self.latencies is None:
            return None
        ops = log.trace.ops
        seconds = (self.latencies if ops is None else self.latencies[ops == 0])[log.warmup :]
        if not seconds.any():
            return None
        hit = log.outcomes(run.policy).hit
        return Waiting(float(seconds.sum()), float(seconds[hit].sum()))

    def fields(self, log: Log, run: Run) -> dict[str, float]:
        """The figures for JSON, besides the run's own `saved_cost`."""
        found = {}
        if money := self.money(log, run):
            found["total_cost"], found["cache_cost"] = money.total_cost, money.cache_cost
            found["net_saved_cost"], found["net_saved_share"] = money.net, money.share
        if waiting := self.waiting(log, run):
            found["total_seconds"], found["saved_seconds"] = waiting.total, waiting.saved
        return found
