"""`sc.Cache`, one row at a time and with no data structure to speak of."""

import math

import numpy as np

from naive import uniforms
from naive_evictions import EVICTIONS
from simcache.rules import Judge, Margin


class PlainCache:
    """An entry is a pair of a scope and an item. `matrix` has the distances between items."""

    def __init__(self, policy, matrix=None, seed=0, labels=None):
        self.policy, self.matrix, self.seed, self.coin = policy, matrix, seed, uniforms(seed)
        self.capacity = math.inf if policy.capacity is None else policy.capacity
        name = (
            "lru" if policy.capacity is None else getattr(policy.eviction, "_name", policy.eviction)
        )
        self.eviction = EVICTIONS[name](self, self.capacity)
        self.started, self.sizes, self.groups, self.labels = {}, {}, {}, labels
        self.gets = self.admissions = self.expirations = self.checks = 0

    def expire(self, time):
        self.time, ttl = time, self.policy.ttl
        for entry, started in list(self.started.items()):
            if ttl is not None and time - started >= ttl:
                self.remove(entry)
                self.expirations += 1

    def serve(self, entry, op, size, cost):
        """The serving item of a get, or -1."""
        self.cost = cost
        self.gets += op == "get"
        server = self.server(entry) if op == "get" else entry if entry in self.started else None
        if op == "delete":
            if server is not None:
                self.remove(entry)
        elif server is None:
            self.admit(entry, size if self.policy.unit == "bytes" else 1)
        else:
            self.eviction.hit(server)
            if op == "set" or self.policy.refresh:
                del self.started[server]
                self.started[server] = self.time
        return -1 if server is None else server[1]

    def distance(self, entry, other):
        return 0.0 if entry == other else self.matrix[entry[1], other[1]]

    def near(self, entry, entries, radius):
        """Those of `entries` that could serve `entry`: itself first, and then the nearest."""
        if radius is None:
            return [entry] if entry in entries else []
        found = [it for it in entries if it[0] == entry[0] and self.distance(entry, it) <= radius]
        return sorted(
            found, key=lambda it: (it != entry, self.distance(entry, it), self.tie_order(entry, it))
        )

    def tie_order(self, entry, other):
        return other

    def server(self, entry):
        nearest = next(iter(self.near(entry, self.started, self.policy.radius)), None)
        if nearest in (None, entry) or (rule := self.policy.accept) is None:
            return nearest
        distance = self.distance(entry, nearest)
        if isinstance(rule, Margin):
            rivals = [
                it
                for it in self.near(entry, self.started, math.inf)
                if self.distance(entry, it) < distance + rule.margin
            ]
            return nearest if len({self.groups[it] for it in rivals}) <= 1 else None
        if isinstance(rule, Judge):
            if distance <= rule.sure:
                return nearest
            self.checks += 1
            is_right = self.labels[entry[1]] == self.labels[nearest[1]]
            is_mistaken = next(self.coin) < (rule.false_reject if is_right else rule.false_accept)
            return nearest if is_right != is_mistaken else None
        chance = rule(np.array([distance]))[0]
        return nearest if chance >= 1 or next(self.coin) < chance else None

    def admit(self, entry, size):
        if size > self.capacity or self.policy.ttl == 0:
            return
        if isinstance(self.policy.accept, Margin):
            self.groups[entry] = self.group(entry, self.policy.accept)
        ghosts = self.near(entry, self.eviction.ghosts, self.policy.radius)
        self.eviction.miss(entry, next(iter(ghosts), None))
        self.sizes[entry] = size
        if self.eviction.total([*self.started, entry]) > self.capacity:
            while self.eviction.total([*self.started, entry]) > self.capacity:
                del self.started[self.eviction.evict()]
            for _ in range(min(self.policy.evict_batch - 1, len(self.started))):
                del self.started[self.eviction.evict()]
        self.eviction.insert(entry)
        self.started[entry] = self.time
        self.admissions += 1

    def group(self, entry, rule):
        if rule.checks is None:
            return self.labels[entry[1]]
        for other in self.near(entry, self.started, self.policy.radius + rule.margin)[
            : rule.checks
        ]:
            self.checks += 1
            if self.labels[other[1]] == self.labels[entry[1]]:
                return self.groups[other]
        return object()

    def remove(self, entry):
        self.eviction.remove(entry)
        del self.started[entry]


def replay(cache, trace, warmup=0):
    """For each counted get, the serving item and the items that were cached when it arrived."""
    rows = len(trace)
    defaults = {"times": range(rows), "ops": 0, "scopes": 0, "sizes": 1, "costs": 1.0}
    columns = [
        np.broadcast_to(
            default if (given := getattr(trace, name)) is None else given, rows
        ).tolist()
        for name, default in defaults.items()
    ]
    servers, found = [], []
    for item, time, op, scope, size, cost in zip(trace.items.tolist(), *columns, strict=True):
        is_counted = cache.gets >= warmup
        cache.expire(time)
        cached = {item for _, item in cache.started}
        server = cache.serve((scope, item), ("get", "set", "delete")[op], size, cost)
        if not is_counted:
            cache.admissions = cache.expirations = cache.checks = 0
        elif op == 0:
            servers.append(server)
            found.append(cached)
    return servers, found
