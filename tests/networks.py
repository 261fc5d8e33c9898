"""Random networks, and the cost of a placement computed from the full matrix."""

import itertools
from dataclasses import dataclass

import numpy as np
import scipy.sparse

import simcache as sc

SPACES = ("grid", "torus", "euclidean", "manhattan", "cosine", "wide", "dense", "sparse")


def random_catalog(rng, space, side):
    items = side * side
    if space in ("grid", "torus"):
        return sc.Catalog.grid(side, str(rng.choice(["euclidean", "manhattan"])), space == "torus")
    if space == "wide":
        metric = str(rng.choice(["euclidean", "manhattan", "cosine"]))
        return sc.Catalog(rng.normal(size=(items, 4)) @ rng.normal(size=(4, 20)), metric)
    if space in ("dense", "sparse"):
        matrix = rng.uniform(0.1, 3, (items, items))
        matrix[rng.random((items, items)) < 0.6] = np.inf
        np.fill_diagonal(matrix, 0)
        if space == "sparse":
            matrix = scipy.sparse.csr_array(np.nan_to_num(matrix, posinf=0))
        return sc.Catalog.from_distances(matrix)
    return sc.Catalog(rng.normal(size=(items, 3)), space)


@dataclass
class Case:
    network: sc.Network
    demand: np.ndarray
    catalog: sc.Catalog
    gamma: float = 1.0

    @classmethod
    def random(cls, seed, space, side, nodes, most):
        """A forest with demand anywhere, some of it zero, and costs on the scale of the hops."""
        rng = np.random.default_rng(seed)
        catalog, gamma = random_catalog(rng, space, side), float(rng.choice([0.5, 1, 1.3, 2]))
        parents = [int(rng.choice([-1, *range(node + 1, nodes)])) for node in range(nodes)]
        distances = catalog.distance(0, np.arange(1, len(catalog)))
        scale = np.mean(distances[np.isfinite(distances)].tolist() or [1]) ** gamma
        hops = [scale * rng.uniform(0, 0.4 if up >= 0 else 3) for up in parents]
        demand = rng.exponential(size=(nodes, len(catalog))) ** 2
        demand *= (rng.random(demand.shape) < 0.8) * (rng.random((nodes, 1)) < 0.7)
        demand[0, 0] += 1
        network = sc.Network(rng.integers(0, most + 1, nodes), parents, hops)
        return cls(network, demand, catalog, gamma)

    def __post_init__(self):
        items = np.arange(len(self.catalog))
        self.costs = self.catalog.distance(items[:, None], items) ** self.gamma

    def place(self, method="greedy+local-swap", **options):
        return sc.place(self.network, self.demand, self.catalog, method, self.gamma, **options)

    def path(self, node):
        """The hop costs to each node on the way, and to the origin as node -1."""
        hops = {node: 0.0}
        while node >= 0:
            hops[self.network.parents[node]] = hops[node] + self.network.hop_costs[node]
            node = self.network.parents[node]
        return hops

    def busy_nodes(self):
        sources = np.flatnonzero(self.demand.any(axis=1))
        return sorted({node for source in sources for node in self.path(source)} - {-1})

    def paid(self, items, source):
        path = self.path(source)
        paid = np.full(len(self.costs), path.pop(-1))
        for node, hops in path.items():
            paid = np.minimum(paid, self.costs[:, items[node]].min(axis=1, initial=np.inf) + hops)
        return paid

    def cost(self, items):
        items = [list(held) for held in items]
        paid = [self.paid(items, source) for source in range(len(self.demand))]
        return np.average(paid, weights=self.demand)

    def costs_with(self, items, node):
        """The cost after adding each item of the catalog to `node`."""
        total = np.zeros(len(self.costs))
        for source, rates in enumerate(self.demand):
            offered = self.costs + self.path(source).get(node, np.inf)
            total += rates @ np.minimum(self.paid(items, source)[:, None], offered)
        return total / self.demand.sum()

    def best_neighbor(self, items, allowed=None):
        """The least cost one replacement away."""
        best = np.inf
        for node, held in enumerate(items):
            for item in held:
                rest = [list(each) for each in items]
                rest[node].remove(item)
                costs = self.costs_with(rest, node)
                best = min(best, (costs if allowed is None else costs[allowed[node]]).min())
        return best

    def optimum(self):
        items = range(len(self.costs))
        choices = (
            itertools.combinations(items, min(k, len(items))) for k in self.network.capacities
        )
        return min(map(self.cost, itertools.product(*choices)))


def paper_tandem(sigma, side=100):
    """Section 7.2, with two caches of 100."""
    catalog = sc.Catalog.grid(side, "manhattan")
    return sc.Network.chain([100, 100], [3, 997]), sc.gaussian(catalog, sigma), catalog
