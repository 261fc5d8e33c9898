import itertools
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

import simcache as sc
from networks import SPACES, Case, paper_tandem

METHODS = ("greedy", "local-swap", "greedy+local-swap")


def lists(plan):
    return [held.tolist() for held in plan.items]


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize("seed", range(5))
def test_small_trees_against_brute_force(space, seed):
    side, nodes, most = [(2, 4, 2), (3, 2, 2), (3, 3, 1)][seed % 3]
    case = Case.random(seed, space, side, nodes, most)
    optimum, empty = case.optimum(), case.cost([[]] * nodes)
    for method in METHODS:
        plan = case.place(method)
        assert plan.cost == pytest.approx(case.cost(plan.items))
        assert plan.lower_bound - 1e-12 <= optimum <= plan.cost + 1e-12
        assert plan.lower_bound >= 0.85 * optimum
        if method != "local-swap":
            assert empty - plan.cost >= (empty - optimum) / 2 - 1e-12


@pytest.mark.parametrize("space", [space for space in SPACES if space not in ("grid", "torus")])
@pytest.mark.parametrize("seed", range(2))
def test_lazy_greedy_makes_the_plain_choices(space, seed):
    case = Case.random(seed, space, 17, nodes=3, most=8)
    items = [[], [], []]
    while roomy := [n for n in case.busy_nodes() if len(items[n]) < case.network.capacities[n]]:
        costs = np.array([case.costs_with(items, node) for node in roomy])
        for row, node in zip(costs, roomy, strict=True):
            row[items[node]] = np.inf
        item, row = np.argwhere(costs.min() + 1e-13 > costs.T)[0]
        items[roomy[row]].append(item)
    assert lists(case.place("greedy")) == [sorted(held) for held in items]


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize(("seed", "side", "most"), [(0, 17, 8), (1, 10, 40), (2, 23, 2)])
def test_local_swap_ends_at_a_local_optimum(space, seed, side, most):
    case = Case.random(seed, space, side, nodes=3, most=most)
    plans = [case.place(method, seed=seed) for method in METHODS]
    assert plans[2].cost <= plans[0].cost * (1 + 1e-12)
    for plan in plans[1:]:
        assert plan.cost == pytest.approx(case.cost(plan.items))
        assert case.best_neighbor(plan.items) >= plan.cost * (1 - 1e-9)
        assert case.place("local-swap", start=plan.items) == plan


@pytest.mark.parametrize("space", SPACES)
def test_the_bound_is_close_to_a_good_placement_and_not_above_it(space):
    case = Case.random(1, space, 17 if space == "wide" else 11, nodes=3, most=8)
    # A bound is capped by its own placement's cost, so take that of a bad one.
    nothing = sc.price_placement(case.network, case.demand, case.catalog, [[]] * 3, case.gamma)
    assert 0.9 < nothing.lower_bound / case.place().cost <= 1


@pytest.mark.parametrize("method", METHODS)
def test_nodes_hold_only_what_they_are_allowed(method):
    catalog = sc.Catalog.grid(15, "manhattan")
    demand = np.array([sc.gaussian(catalog, 4), np.zeros(225)])
    case = Case(sc.Network.chain([6, 6], [1, 50]), demand, catalog)
    outer = catalog.distance(112, np.arange(225)) > 4
    allowed = np.array([outer, ~outer])
    plan = case.place(method, allowed=allowed)
    assert [allowed[node, held].sum() for node, held in enumerate(plan.items)] == [6, 6]
    assert case.place().cost < plan.lower_bound <= plan.cost
    if method != "greedy":
        assert case.best_neighbor(plan.items, allowed) >= plan.cost * (1 - 1e-9)


class TestToyExample:
    """Section 4.4, whose x_1 to x_5 are items 0 to 4."""

    def case(self, capacities, hop_costs, rates, epsilon):
        matrix = np.full((5, 5), np.inf)
        np.fill_diagonal(matrix, 0)
        for item, cost in enumerate([epsilon, 0, 0, epsilon]):
            matrix[item, item + 1] = matrix[item + 1, item] = cost
        demand = np.zeros((len(capacities), 5))
        demand[0] = rates
        return Case(
            sc.Network.chain(capacities, hop_costs), demand, sc.Catalog.from_distances(matrix)
        )

    def ends(self, case):
        """Where LocalSwap ends from every start."""
        choices = (itertools.combinations(range(5), size) for size in case.network.capacities)
        plans = (case.place("local-swap", start=start) for start in itertools.product(*choices))
        return {tuple(np.concatenate(plan.items).tolist()) for plan in plans}

    def test_one_cache_where_only_local_swap_is_optimal(self):
        case = self.case([2], [1], [2, 3, 4, 3, 2], 0.25)
        assert lists(case.place("greedy")) == [[0, 2]]
        assert self.ends(case) == {(1, 3)}
        assert case.place().cost == pytest.approx(case.optimum())

    def test_a_cheap_hop_keeps_that_structure(self):
        case = self.case([1, 1], [0.01, 1], [2, 3, 4, 3, 2], 0.25)
        assert lists(case.place("greedy")) == [[2], [0]]
        assert self.ends(case) == {(1, 3), (3, 1)}

    def test_a_dear_hop_makes_both_optimal(self):
        case = self.case([1, 1], [10, 1], [2, 3, 4, 3, 2], 0.25)
        assert case.place("greedy").cost == pytest.approx(case.optimum())
        assert self.ends(case) == {(2, 0), (2, 4)}

    def test_local_swap_can_miss_what_greedy_finds(self):
        case = self.case([1, 1], [4 / 9, 1], [1, 4 / 3, 2, 4 / 3, 1], 4 / 9)
        assert lists(case.place("greedy")) == [[2], [0]]
        assert case.place("greedy").cost == pytest.approx(case.optimum())
        assert self.ends(case) == {(2, 0), (2, 4), (1, 3), (3, 1)}
        assert case.cost([[1], [3]]) > case.optimum()


@pytest.mark.parametrize(("sigma", "greedy", "cascade"), [(12.5, 1.995, 1.912), (50, 4.347, 4.287)])
def test_the_papers_tandem(sigma, greedy, cascade):
    assert sc.place(*paper_tandem(sigma), "greedy").cost == pytest.approx(greedy, rel=0.005)
    plan = sc.place(*paper_tandem(sigma))
    assert plan.cost < 1.005 * cascade


def test_the_bound_certifies_a_tandem_to_within_five_percent():
    catalog = sc.Catalog.grid(50, "manhattan")
    plan = sc.place(sc.Network.chain([25, 25], [3, 997]), sc.gaussian(catalog, 6.25), catalog)
    assert 0.95 * plan.cost < plan.lower_bound < plan.cost


def test_local_swap_on_the_uniform_grid():
    network, catalog = sc.Network.chain([100], [1000]), sc.Catalog.grid(100, "manhattan")
    assert sc.place(network, np.ones(10_000), catalog, "local-swap").cost <= 4.80


def test_movietweetings(dataset):
    folder = dataset("movietweetings")
    catalog = sc.Catalog(np.load(folder / "embeddings.npy"), "euclidean")
    trace = sc.Trace(np.loadtxt(folder / "requests.csv", int, delimiter=",", skiprows=1)[:, 1])
    network = sc.Network.chain([50, 100], [0.1, 1])
    plan = sc.place(network, trace, catalog)
    assert 0.96 * plan.cost < plan.lower_bound < plan.cost
    top = np.argsort(-trace.popularity())
    assert plan.cost < sc.price_placement(network, trace, catalog, [top[:50], top[50:150]]).cost


def test_pricing_by_hand():
    catalog = sc.Catalog([[0], [1], [4], [20], [5]], "manhattan")
    network = sc.Network([1, 1, 2], [2, 2, -1], [2, 1, 5])
    demand = [[1, 1, 1, 1, 0], [0, 0, 0, 0, 4], [0, 0, 0, 0, 0]]
    plan = sc.price_placement(network, demand, catalog, [[0], [], [2]], gamma=2)
    assert plan.served_at.tolist() == [[0, 0, 2, -1, 2], [-1, -1, 2, -1, 2], [-1, -1, 2, -1, 2]]
    assert plan.served_by[0].tolist() == [0, 0, 2, -1, 2]
    assert plan.cost == (0 + 1 + 2 + 7 + 4 * 2) / 8
    assert plan.node_shares.tolist() == [2 / 8, 0, 5 / 8]
    assert plan.hit_ratio == 7 / 8


def test_ties_go_to_a_cache_then_the_nearer_node_then_as_in_neighbor_lists():
    grid = sc.Catalog.grid(3, "manhattan")
    plan = sc.price_placement(
        sc.Network.chain([4, 1], [1, 0]), np.ones(9), grid, [[1, 3, 5, 7], [4]]
    )
    assert (plan.served_at[4], plan.served_by[4]) == (0, 7)
    twins = sc.Catalog([[1.0], [1.0]], "euclidean")
    plan = sc.price_placement(sc.Network.chain([2], [0]), [1, 1], twins, [[0, 1]])
    assert plan.served_by.tolist() == [0, 1]


@pytest.mark.parametrize("method", METHODS)
def test_edge_cases(method):
    grid, ones = sc.Catalog.grid(5, "manhattan"), np.ones(25)
    none = sc.place(sc.Network.chain([0, 0], [2, 3]), ones, grid, method)
    assert (lists(none), none.cost, none.lower_bound) == ([[], []], 5, pytest.approx(5))
    everything = sc.place(sc.Network.chain([10**12], [2]), ones, grid, method)
    assert (lists(everything), everything.cost, everything.lower_bound) == ([[*range(25)]], 0, 0)
    remote = sc.place(sc.Network.chain([1], [1e30]), ones, grid, method)
    assert (lists(remote), remote.lower_bound) == ([[12]], pytest.approx(2.4))
    idle = sc.place(sc.Network([1, 1], [-1, -1], [9, 9]), ones, grid, method)
    assert lists(idle) == [[12], []]
    same = sc.Catalog(np.ones((40, 2)), "cosine")
    assert sc.place(sc.Network.chain([3], [1]), np.ones(40), same, method).cost == 0


def test_a_partial_start_is_filled():
    grid = sc.Catalog.grid(6)
    plan = sc.place(sc.Network.chain([4], [9]), np.ones(36), grid, "local-swap", start=[[0]])
    assert len(plan.items[0]) == 4


def test_a_trace_with_nodes_is_counted():
    network, grid = sc.Network.chain([1, 1], [9, 9]), sc.Catalog.grid(2)
    plan = sc.place(network, sc.Trace([0, 0, 3], nodes=[0, 0, 1]), grid)
    assert plan == sc.place(network, [[2, 0, 0, 0], [0, 0, 0, 1]], grid)
    assert lists(plan) == [[0], [3]]


def test_a_placement_is_a_value():
    case = Case.random(0, "grid", 10, nodes=2, most=5)
    plan = case.place()
    copy = pickle.loads(pickle.dumps(plan))
    case.demand[:] = 0
    assert (copy, copy.lower_bound) == (plan, plan.lower_bound)
    assert repr(plan).startswith("Placement(items=")
    assert "_problem" not in repr(plan)


PROGRAM = """
import sys
import simcache as sc
from networks import SPACES, Case
for space in SPACES:
    case = Case.random(1, space, 17 if space == "wide" else 8, nodes=2, most=12)
    plan = case.place(threads=int(sys.argv[1]))
    trace = sc.generate(case.demand, 3000, per_node=True)
    duel = sc.simulate(sc.NetDuel(case.network), trace, case.catalog)
    print([held.tolist() for held in plan.items], plan.cost, plan.lower_bound, duel.mean_cost)
"""


def test_results_do_not_depend_on_threads_or_vector_instructions():
    def output(threads, simd):
        environment = os.environ | {"SIMCACHE_SIMD": simd, "PYTHONPATH": os.pathsep.join(sys.path)}
        return subprocess.check_output([sys.executable, "-c", PROGRAM, threads], env=environment)

    assert output("1", "off") == output("3", "on")
