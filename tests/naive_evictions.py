"""The evictions as their papers state them, on Python lists with the oldest entry first.

Each has `hit`, `miss`, `evict`, `insert` and `remove`, and `ghosts` lists what it remembers. They
read sizes, the cost and the time from their cache.
"""

from fractions import Fraction

from naive import splitmix


class Lru:
    ghosts = ()

    def __init__(self, cache, capacity):
        self.cache, self.capacity, self.order, self.uses = cache, capacity, [], {}
        self.start()

    def start(self):
        pass

    def total(self, entries):
        return sum(self.cache.sizes[entry] for entry in entries)

    def hit(self, entry):
        self.order.remove(entry)
        self.order.append(entry)
        self.uses[entry] += 1

    def miss(self, entry, ghost):
        pass

    def evict(self):
        return self.order.pop(0)

    def insert(self, entry):
        self.order.append(entry)
        self.uses[entry] = 0

    def remove(self, entry):
        self.order.remove(entry)


class Fifo(Lru):
    def hit(self, entry):
        pass


class Random(Fifo):
    def start(self):
        self.numbers = splitmix(self.cache.seed ^ (2**64 - 1))

    def evict(self):
        self.remove(victim := self.order[next(self.numbers) * len(self.order) >> 64])
        return victim

    def remove(self, entry):
        self.order[self.order.index(entry)] = self.order[-1]
        self.order.pop()


class Lfu(Lru):
    def evict(self):
        self.remove(victim := min(self.order, key=self.uses.get))
        return victim


class Lrfu(Lfu):
    """With a half-life of one request, so that every weight is a power of two."""

    def hit(self, entry):
        score = self.uses[entry]
        super().hit(entry)
        self.uses[entry] = score + 2.0 ** (self.cache.gets - 800)

    def insert(self, entry):
        super().insert(entry)
        self.uses[entry] = 2.0 ** (self.cache.gets - 800)


class Gdsf(Lru):
    def start(self):
        self.inflation, self.worth, self.priority = 0, {}, {}

    def hit(self, entry):
        super().hit(entry)
        self.priority[entry] = self.inflation + (self.uses[entry] + 1) * self.worth[entry]

    def evict(self):
        self.remove(victim := min(self.order, key=self.priority.get))
        self.inflation = self.priority[victim]
        return victim

    def insert(self, entry):
        super().insert(entry)
        self.worth[entry] = self.cache.cost / max(self.cache.sizes[entry], 1)
        self.priority[entry] = self.inflation + self.worth[entry]


class Clock(Lru):
    def hit(self, entry):
        self.uses[entry] = 1

    def evict(self):
        while self.uses[victim := self.order.pop(0)]:
            self.insert(victim)
        return victim


class Sieve(Clock):
    hand = 0

    def evict(self):
        while self.uses[victim := self.order[self.hand]]:
            self.uses[victim], self.hand = 0, (self.hand + 1) % len(self.order)
        self.remove(victim)
        return victim

    def remove(self, entry):
        self.hand -= self.order.index(entry) < self.hand
        self.order.remove(entry)
        self.hand %= max(len(self.order), 1)


class Lists(Lru):
    """An eviction with several lists of cached entries."""

    def remove(self, entry):
        next(each for each in self.lists if entry in each).remove(entry)

    def move(self, entry, to):
        self.remove(entry)
        to.append(entry)

    def trim(self, ghosts, limit):
        while self.total(ghosts) > limit:
            ghosts.pop(0)

    def miss(self, entry, ghost):
        self.returning = ghost is not None
        if self.returning:
            self.ghosts.remove(ghost)


class Slru(Lists):
    def start(self):
        self.lists = [[], [], [], []]

    def hit(self, entry):
        level = min(next(at for at, each in enumerate(self.lists) if entry in each) + 1, 3)
        self.move(entry, self.lists[level])
        for at in range(level, 0, -1):
            while self.total(self.lists[at]) > self.capacity // 4:
                self.lists[at - 1].append(self.lists[at].pop(0))

    def evict(self):
        return next(filter(None, self.lists)).pop(0)

    def insert(self, entry):
        fitting = (each for each in self.lists if self.total([*each, entry]) <= self.capacity // 4)
        next(fitting, self.lists[0]).append(entry)


class TwoQ(Lists):
    def start(self):
        self.lists, self.ghosts = ([], []), []
        self.recent, self.main = self.lists

    def hit(self, entry):
        if entry in self.main:
            self.move(entry, self.main)

    def evict(self):
        if self.main and self.total(self.recent) <= self.capacity // 4:
            return self.main.pop(0)
        self.ghosts.append(victim := self.recent.pop(0))
        self.trim(self.ghosts, self.capacity // 2)
        return victim

    def insert(self, entry):
        self.lists[self.returning].append(entry)


class Arc(Lists):
    def start(self):
        self.lists, self.b1, self.b2, self.p = ([], []), [], [], 0
        self.t1, self.t2 = self.lists

    @property
    def ghosts(self):
        return self.b1 + self.b2

    def hit(self, entry):
        self.move(entry, self.t2)

    def miss(self, entry, ghost):
        self.returning, self.from_b2 = ghost is not None, ghost in self.b2
        b1, b2 = max(self.total(self.b1), 1), max(self.total(self.b2), 1)
        if self.from_b2:
            self.p = max(self.p - self.cache.sizes[ghost] * max(b1 / b2, 1), 0)
            self.b2.remove(ghost)
        elif self.returning:
            self.p = min(self.p + self.cache.sizes[ghost] * max(b2 / b1, 1), self.capacity)
            self.b1.remove(ghost)

    def evict(self):
        t1 = self.total(self.t1)
        first = self.t1 and (t1 > self.p or (t1 == self.p and self.from_b2) or not self.t2)
        source, ghosts = (self.t1, self.b1) if first else (self.t2, self.b2)
        ghosts.append(source.pop(0))
        return ghosts[-1]

    def insert(self, entry):
        self.lists[self.returning].append(entry)
        self.trim(self.b1, self.capacity - self.total(self.t1))
        self.trim(self.b2, 2 * self.capacity - self.total(self.t1 + self.t2 + self.b1))


class Lirs(Lists):
    def start(self):
        self.lists, self.stack, self.ghosts = ([], []), [], []
        self.lir, self.hir = self.lists
        self.limit = max(self.capacity - max(self.capacity // 100, 1), 0)

    def prune(self, limit):
        while self.stack and (self.stack[0] not in self.lir or self.total(self.lir) > limit):
            if (bottom := self.stack.pop(0)) in self.lir:
                self.move(bottom, self.hir)
            elif bottom in self.ghosts:
                self.ghosts.remove(bottom)

    def move(self, entry, to):
        super().remove(entry)
        to.append(entry)

    def hit(self, entry):
        self.move(entry, self.lir if entry in self.stack else self.hir)
        self.stack = [*(each for each in self.stack if each != entry), entry]
        self.prune(self.limit)

    def miss(self, entry, ghost):
        super().miss(entry, ghost)
        self.stack = [each for each in self.stack if each != ghost]

    def evict(self):
        if not self.hir and self.total(self.lir):
            self.prune(self.total(self.lir) - 1)
        elif not self.hir:
            self.move(self.stack.pop(0), self.hir)
            self.prune(self.limit)
        if (victim := self.hir.pop(0)) in self.stack:
            self.ghosts.append(victim)
        return victim

    def insert(self, entry):
        is_lir = self.returning or self.total([*self.lir, entry]) <= self.limit
        (self.lir if is_lir else self.hir).append(entry)
        self.stack.append(entry)
        self.prune(self.limit)
        while self.ghosts and self.total(self.stack) > 2 * self.capacity:
            self.stack.remove(self.ghosts.pop(0))

    def remove(self, entry):
        super().remove(entry)
        self.stack = [each for each in self.stack if each != entry]
        self.prune(self.limit)


class S3Fifo(Lists):
    def start(self):
        self.lists, self.ghosts, self.has_evicted = ([], []), [], False
        self.small, self.main = self.lists

    def hit(self, entry):
        self.uses[entry] = min(self.uses[entry] + 1, 3)

    def evict(self):
        self.has_evicted = True
        from_small = self.total(self.main) <= self.capacity - self.capacity // 10
        while from_small and self.small:
            if self.uses[entry := self.small.pop(0)] < 2:
                self.ghosts.append(entry)
                self.trim(self.ghosts, int(self.capacity * Fraction(9, 10)))
                return entry
            self.main.append(entry)
            self.uses[entry] = 0
        while self.uses[entry := self.main.pop(0)]:
            self.main.append(entry)
            self.uses[entry] -= 1
        return entry

    def insert(self, entry):
        overflows = not self.has_evicted and self.total(self.small) >= self.capacity // 10
        self.lists[self.returning or overflows].append(entry)
        self.uses[entry] = 0


class WTinyLfu(Lists):
    def start(self):
        self.lists, self.ghosts, self.count = ([], [], []), [], 0
        self.window, self.probation, self.protected = self.lists
        self.window_size = max(self.capacity // 100, 1)

    def use(self, entry):
        self.uses[entry], self.count = min(self.uses[entry] + 1, 15), self.count + 1

    def hit(self, entry):
        self.use(entry)
        self.move(entry, self.window if entry in self.window else self.protected)
        while self.total(self.protected) > max(self.capacity - self.window_size, 0) * 4 // 5:
            self.probation.append(self.protected.pop(0))

    def miss(self, entry, ghost):
        super().miss(entry, ghost)
        self.uses[entry], self.arriving = self.uses[ghost] if self.returning else 0, entry

    def evict(self):
        if self.count >= (period := 10 * sum(map(len, self.lists))):
            self.uses, self.count = {key: n // 2 for key, n in self.uses.items()}, period // 2
        victim = (self.probation + self.protected + self.window)[0]
        if self.window and self.total([*self.window, self.arriving]) > self.window_size:
            if self.uses[self.window[0]] > self.uses[victim]:
                self.move(self.window[0], self.probation)
            else:
                victim = self.window[0]
        self.remove(victim)
        self.ghosts = [ghost for ghost in [*self.ghosts, victim] if self.uses[ghost]]
        return victim

    def insert(self, entry):
        while self.total(self.window) > max(self.window_size - self.cache.sizes[entry], 0):
            self.probation.append(self.window.pop(0))
        self.window.append(entry)
        self.use(entry)


EVICTIONS = {
    "lru": Lru,
    "fifo": Fifo,
    "random": Random,
    "lfu": Lfu,
    "lrfu": Lrfu,
    "clock": Clock,
    "sieve": Sieve,
    "slru": Slru,
    "2q": TwoQ,
    "arc": Arc,
    "lirs": Lirs,
    "s3-fifo": S3Fifo,
    "w-tinylfu": WTinyLfu,
    "gdsf": Gdsf,
}
