import pickle

import numpy as np
import pytest

import simcache as sc
from networks import SPACES, Case, paper_tandem


def duel(costs, requests, capacity, origin, delta, tau):
    """DUEL with beta = 1, rule by rule. Yields each request's cost."""
    held, duels = [], {}
    for now, request in enumerate(requests):

        def pays(items, request=request):
            return min([origin, *costs[request, items]])

        paid, before = pays(held), list(held)
        yield paid
        contested = any(costs[request, rival] < paid for rival, *_ in duels.values())
        for slot, (rival, lead, variance, start) in list(duels.items()):
            step = paid - pays([*before[:slot], rival, *before[slot + 1 :]])
            lead, variance = lead + step, variance + step**2
            duels[slot] = rival, lead, variance, start
            decided = lead != 0 and abs(lead) >= (delta or 2.5 * np.sqrt(variance))
            if decided and lead > 0:
                held[slot] = rival
            if decided or now - start >= tau:
                del duels[slot]
        if paid > 0 and len(held) < capacity:
            held.append(request)
        elif paid > 0 and not contested:
            duels.setdefault(costs[request, before].argmin(), (request, 0, 0, now))


@pytest.mark.parametrize(("capacity", "delta", "tau"), [(1, 2, 30), (5, None, 200), (20, 0.5, 90)])
def test_one_node_follows_the_rules_request_by_request(capacity, delta, tau):
    catalog = sc.Catalog(np.random.default_rng(0).normal(size=(80, 2)), "euclidean")
    network, trace = sc.Network.chain([capacity], [1.5]), sc.generate(sc.zipf(80, 0.5), 3000)
    costs = Case(network, None, catalog).costs
    run = sc.simulate(
        sc.NetDuel(network, beta=1, delta=delta, tau=tau), trace, catalog, record=True
    )
    paid = np.where(run.hit, costs[trace.items, run.served_by], 1.5)
    assert paid == pytest.approx(list(duel(costs, trace.items, capacity, 1.5, delta, tau)))
    assert run.mean_cost == pytest.approx(paid.mean())


def test_a_duel_by_hand():
    catalog = sc.Catalog([[0], [3]], "manhattan")
    policy = sc.NetDuel(sc.Network.chain([1], [10]), delta=6)
    # Item 1 challenges on its first request; its lead then goes 3, 0, 3, 6.
    run = sc.simulate(policy, [0, 1, 1, 0, 1, 1, 1, 0], catalog, record=True)
    assert run.served_by.tolist() == [-1, 0, 0, 0, 0, 0, 1, 1]
    assert run.mean_cost == (10 + 5 * 3) / 8
    assert (run.node_hits.tolist(), run.exact_hits) == ([7], 2)
    assert run.occupancy.tolist() == [5 / 8, 2 / 8]


@pytest.mark.parametrize(("sigma", "greedy"), [(12.5, 1.995), (50, 4.347)])
def test_net_duel_nears_greedy_untuned(sigma, greedy):
    network, demand, catalog = paper_tandem(sigma)
    run = sc.simulate(sc.NetDuel(network), sc.generate(demand, 600_000), catalog, warmup=500_000)
    assert run.mean_cost < 1.05 * greedy


def test_net_duel_recovers_when_the_hot_spot_moves():
    network, catalog = sc.Network.chain([20, 20], [3, 997]), sc.Catalog.grid(60, "manhattan")
    first, second = (sc.gaussian(catalog, 6, center) for center in ([15, 15], [44, 44]))
    trace = np.concatenate([sc.generate(demand, 200_000).items for demand in (first, second)])
    run = sc.simulate(sc.NetDuel(network), trace, catalog, warmup=350_000)
    assert run.mean_cost < 1.1 * sc.place(network, second, catalog, "greedy").cost


def test_net_duels_defaults_scale_with_the_costs():
    vectors = np.random.default_rng(0).normal(size=(300, 2))
    trace = sc.generate(sc.zipf(300, 0.5), 20_000)

    def cost(scale):
        policy = sc.NetDuel(sc.Network.chain([5, 5], [scale / 4, 4 * scale]))
        return (
            sc.simulate(policy, trace, sc.Catalog(scale * vectors, "euclidean")).mean_cost / scale
        )

    assert cost(2.0**-20) == cost(1) == cost(2.0**20)


@pytest.mark.parametrize("space", SPACES)
def test_net_duel_in_any_forest(space):
    case = Case.random(3, space, 10, nodes=4, most=10)
    trace = sc.generate(case.demand, 100_000, per_node=True)
    run = sc.simulate(sc.NetDuel(case.network, case.gamma), trace, case.catalog, warmup=50_000)
    assert run.mean_cost == pytest.approx(case.place().cost, rel=0.15)
    assert run.node_hits.sum() == run.hits


@pytest.mark.parametrize("space", [space for space in SPACES if space not in ("grid", "torus")])
def test_online_local_swap_is_algorithm_2(space):
    case = Case.random(4, space, 17 if space == "wide" else 6, nodes=3, most=4)
    trace, items, paid = sc.generate(case.demand, 150, per_node=True), [[], [], []], []
    for item, source in zip(trace.items, trace.nodes.tolist(), strict=True):
        paid.append(case.paid(items, source)[item])
        options = [items]
        for node in case.path(source).keys() - {-1}:
            held = items[node]
            kept = [[other for other in held if other != out] for out in held]
            for rest in [held] if len(held) < case.network.capacities[node] else kept:
                options.append([*items[:node], [*rest, item], *items[node + 1 :]])
        items = min(options, key=case.cost)

    simulator = sc.Simulator(sc.LocalSwap(case.network, case.demand, case.gamma), case.catalog)
    simulator.feed(trace)
    assert simulator.result.mean_cost == pytest.approx(np.mean(paid))
    assert list(simulator.contents) == [item for held in items for item in sorted(held)]


def test_online_local_swap_converges():
    network, demand, catalog = paper_tandem(50)
    run = sc.simulate(sc.LocalSwap(network, demand), sc.generate(demand, 300_000), catalog, 100_000)
    assert run.mean_cost < 4.347


def test_policies_are_values_and_ignore_chunking():
    case = Case.random(1, "grid", 8, nodes=3, most=5)
    trace = sc.generate(case.demand, 5000, per_node=True)
    for policy in (sc.NetDuel(case.network), sc.LocalSwap(case.network, case.demand)):
        assert {pickle.loads(pickle.dumps(policy))} == {policy}
        chunks = [trace[:7], trace[7:3000], trace[3000:]]
        assert sc.simulate(policy, chunks, case.catalog) == sc.simulate(policy, trace, case.catalog)
