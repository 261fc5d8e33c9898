import numpy as np
import pytest
from scipy.optimize import minimize

import simcache as sc
from networks import paper_tandem

NEVER = 1e9
"""A hop cost that keeps the origin out of it."""


def zeta(gamma):
    return 2 ** (1 - gamma / 2) / (gamma + 2)


@pytest.mark.parametrize("gamma", [0.5, 1, 2])
def test_one_cache_is_equation_10(gamma):
    rates = sc.zipf(50, 0.8)
    best = sc.continuous_placement(sc.Network.chain([7], [NEVER]), rates, gamma)
    sizes = rates ** (2 / (gamma + 2))
    assert best.cost == pytest.approx(
        zeta(gamma) * 7 ** (-gamma / 2) * sizes.sum() ** (1 + gamma / 2)
    )
    assert best.slots[0] == pytest.approx(7 * sizes / sizes.sum())
    assert best.shares.tolist() == [[1] * 50]


@pytest.mark.parametrize("gamma", [0.5, 1, 2])
@pytest.mark.parametrize("rings", [2, 5, 10])
def test_wrapped_grids_of_equation_7(rings, gamma):
    side = 1 + 2 * rings * (rings + 1)
    exact = sum(4 * ring ** (gamma + 1) for ring in range(1, rings + 1)) / side
    network, demand = sc.Network.chain([side], [NEVER]), np.ones(side**2)
    centres = [x * side + x * (2 * rings + 1) % side for x in range(side)]
    torus = sc.Catalog.grid(side, "manhattan", wrap=True)
    assert sc.price_placement(network, demand, torus, [centres], gamma).cost == pytest.approx(exact)
    # The error falls as one over the number of items in a cell.
    assert 1 < sc.continuous_placement(network, demand, gamma).cost / exact < 1 + 2.5 / side


@pytest.mark.parametrize(("sigma", "cost"), [(12.5, 1.9959), (50, 4.1886)])
def test_the_papers_tandem(sigma, cost):
    network, demand, _ = paper_tandem(sigma)
    best = sc.continuous_placement(network, demand)
    assert best.cost == pytest.approx(cost, abs=1e-4)
    assert demand[best.shares[0] > 0].min() >= demand[best.shares[1] > 0].max()
    assert best.slots.sum(axis=1) == pytest.approx([100, 100])


@pytest.mark.parametrize("seed", range(12))
def test_chains_against_a_convex_solver(seed):
    rng = np.random.default_rng(seed)
    nodes, gamma = 1 + seed % 4, [0.5, 1, 2][seed % 3]
    rates = rng.dirichlet(np.ones(8))
    capacities, hops = rng.integers(1, 4, nodes), rng.uniform(0, 0.7, nodes)
    power, reach = 1 + gamma / 2, np.cumsum([0, *hops])

    def cost(flat):
        shares = flat.reshape(nodes, 8).clip(0)
        tiling = zeta(gamma) * capacities ** (-gamma / 2) @ (shares @ rates ** (1 / power)) ** power
        return tiling + reach[:-1] @ shares @ rates + reach[-1] * (1 - shares.sum(axis=0)) @ rates

    room = {"type": "ineq", "fun": lambda flat: 1 - flat.reshape(nodes, 8).sum(axis=0)}
    start = np.full(nodes * 8, 0.1)
    solved = minimize(cost, start, bounds=[(0, 1)] * len(start), constraints=room, tol=1e-12)
    best = sc.continuous_placement(sc.Network.chain(capacities, hops), rates, gamma)
    assert best.cost == pytest.approx(cost(best.shares))
    assert solved.fun - 1e-5 <= best.cost <= solved.fun + 1e-9


@pytest.mark.parametrize("seed", range(9))
def test_arrivals_at_both_nodes_against_a_convex_solver(seed):
    rng = np.random.default_rng(seed)
    gamma, beta = [0.5, 1, 2][seed % 3], [0.01, 1, 5][seed // 3]
    rates = rng.dirichlet(np.ones(8)) if seed else np.full(8, 1 / 8)
    capacities, hop, power = rng.integers(1, 5, 2), rng.uniform(0, 0.6), 1 + gamma / 2

    def cost(kept):
        loads = np.array([kept, (beta + (1 - kept) ** power) ** (1 / power)])
        tiling = zeta(gamma) * capacities ** (-gamma / 2) @ (loads @ rates ** (1 / power)) ** power
        return (tiling + hop * rates @ (1 - kept)) / (1 + beta)

    solved = minimize(cost, np.full(8, 0.5), bounds=[(0, 1)] * 8, tol=1e-13)
    network = sc.Network.chain(capacities, [hop, NEVER])
    best = sc.continuous_placement(network, [rates, beta * rates], gamma, shifted=False)
    assert best.cost == pytest.approx(cost(best.shares[0]))
    assert solved.fun - 1e-5 <= best.cost <= solved.fun + 1e-9


@pytest.mark.parametrize("hop", [0, 2, 9])
def test_the_shifted_tessellation_saves_what_the_paper_says(hop):
    radius = np.sqrt(1000 / 10 / 2)
    saving = 10 * 8 / 3 * max(0, (radius - hop) / 2) ** 3 / 1000
    best = sc.continuous_placement(sc.Network.chain([10, 10], [hop, NEVER]), np.ones((2, 1000)))
    assert best.cost == pytest.approx(2 / 3 * radius - saving / 2)


@pytest.mark.parametrize("gamma", [0.5, 1, 2])
def test_the_shifted_tessellation_against_one_laid_on_a_torus(gamma):
    leaf = [x * 120 + y for x in range(0, 120, 30) for y in range(x % 60, 120, 60)]
    parent = [(item + 30 * 120) % 120**2 for item in leaf]
    network, demand = sc.Network.chain([8, 8], [5**gamma, NEVER]), np.ones((2, 120**2))
    torus = sc.Catalog.grid(120, "manhattan", wrap=True)
    laid = sc.price_placement(network, demand, torus, [leaf, parent], gamma)
    best = sc.continuous_placement(network, demand, gamma)
    assert best.cost == pytest.approx(laid.cost, rel=0.002)
    assert best.shares[1, 0] == pytest.approx(laid.served_at[0].mean(), abs=0.03)


def test_an_equi_depth_tree_repeats_the_chain():
    rates, none = sc.zipf(100, 1), np.zeros(100)
    chain = sc.continuous_placement(sc.Network.chain([3, 5], [1, 4]), rates)
    tree = sc.Network([5, 3, 3, 3], [-1, 0, 0, 0], [4, 1, 1, 1])
    best = sc.continuous_placement(tree, [none, rates, 3 * rates, none])
    assert best.cost == pytest.approx(chain.cost)
    assert best.shares == pytest.approx(np.array([*chain.shares[[1, 0, 0]], none]))


def test_the_trees_of_a_forest_are_independent():
    demand = np.array([sc.zipf(20, 1), 3 * sc.zipf(20, 2)])
    alone = [
        sc.continuous_placement(sc.Network.chain([2 + n], [2]), demand[n]).cost for n in (0, 1)
    ]
    forest = sc.continuous_placement(sc.Network([2, 3], [-1, -1], [2, 2]), demand)
    assert forest.cost == pytest.approx(np.average(alone, weights=[1, 3]))


def test_edge_cases():
    def cost(capacities, hops, rates=(3, 0, 1)):
        return sc.continuous_placement(sc.Network.chain(capacities, hops), rates).cost

    assert cost([0], [4]) == pytest.approx(4)
    assert cost([2], [0]) == 0
    assert cost([1, 0, 2], [0.1, 0.2, 1]) == pytest.approx(cost([1, 2], [0.3, 1]))
    assert cost([1, 2], [0, 1]) == pytest.approx(cost([3], [1]))
    assert cost([2], [1e30]) == pytest.approx(cost([2], [NEVER], [3, 1, 1e-300]))


@pytest.mark.parametrize(
    ("network", "demand", "message"),
    [
        (sc.Network.chain([1] * 3, [1] * 3), np.ones((3, 2)), "different depths"),
        (sc.Network([1, 2, 1], [2, 2, -1], [1] * 3), [[1], [1], [0]], "different capacities"),
        (sc.Network([1] * 3, [2, 2, -1], [1] * 3), [[1, 2], [2, 1], [0, 0]], "not proportional"),
        (sc.Network.chain([1, 1], [1, NEVER]), [[1, 2], [2, 1]], "not proportional"),
        (sc.Network.chain([1, 1], [1, 1]), np.ones((2, 100)), "never uses the origin"),
        (sc.Network.chain([1, 0], [1, NEVER]), np.ones((2, 100)), "both capacities"),
    ],
)
def test_what_the_theory_does_not_cover_is_refused(network, demand, message):
    with pytest.raises(ValueError, match=message):
        sc.continuous_placement(network, demand)
