"""The TTL models of list caches, against the paper, the simulators and dense linear algebra."""

import numpy as np
import pytest
from scipy.linalg import expm, null_space

import simcache as sc

# Gast and Van Houdt (2016), Tables II and III. By items, q and z: the model's row and the simulated
# one. Each has the three list probabilities of LRU(m, m), then the hit ratios of 2-LRU and 3-LRU.
TABLES = {
    (100, 1, 2): (
        [0.26898, 0.19304, 0.53798, 0.53619, 0.54292],
        [0.27021, 0.19340, 0.53639, 0.53449, 0.54150],
    ),
    (100, 1, 10): (
        [0.03712, 0.05889, 0.90399, 0.88249, 0.83718],
        [0.03723, 0.06106, 0.90171, 0.87936, 0.83449],
    ),
    (1000, 1, 2): (
        [0.22580, 0.16262, 0.61158, 0.61028, 0.61605],
        [0.22599, 0.16256, 0.61145, 0.61016, 0.61587],
    ),
    (1000, 1, 10): (
        [0.03112, 0.04963, 0.91925, 0.90103, 0.86300],
        [0.03108, 0.04969, 0.91923, 0.90071, 0.86262],
    ),
    (1000, 0.1, 2): (
        [0.21609, 0.14510, 0.63881, 0.64744, 0.65841],
        [0.21603, 0.14526, 0.63870, 0.64807, 0.65899],
    ),
    (1000, 0.1, 10): (
        [0.03006, 0.02044, 0.94950, 0.94935, 0.94646],
        [0.02984, 0.02032, 0.94985, 0.94924, 0.94632],
    ),
}
BURSTY = sc.MarkovArrivals.hyperexponential([1, 2])


def table_case(items, q, z):
    size = items // 5
    policies = sc.LRUm([size, size]), sc.HLRU(size, 2), sc.HLRU(size, 3)
    return policies, sc.MarkovArrivals.hyperexponential(sc.zipf(items, 0.8), z=z, q=q)


@pytest.mark.parametrize("case", TABLES)
def test_the_models_give_the_papers_tables(case):
    policies, demand = table_case(*case)
    lru_m, *h_lru = (sc.predict(policy, demand) for policy in policies)
    row = [*lru_m.list_probabilities, *(guess.hit_ratio for guess in h_lru)]
    assert row == pytest.approx(TABLES[case][0], abs=2e-5)


@pytest.mark.parametrize("case", TABLES)
def test_the_simulators_give_the_papers_tables(case):
    policies, demand = table_case(*case)
    rows = []
    for seed in range(10):
        lru_m, *h_lru = sc.sweep(policies, sc.generate(demand, 300_000, seed), warmup=50_000)
        rows.append([*lru_m.list_hits / lru_m.requests, *(run.hit_ratio for run in h_lru)])
    # The paper's rows rest on four times as many requests as these.
    standard_error = np.std(rows, axis=0, ddof=1) * np.sqrt((1 + 1 / 4) / len(rows))
    assert (np.abs(np.mean(rows, axis=0) - TABLES[case][1]) < 4 * standard_error).all()


def random_matrices(rng, items, phases):
    d0, d1 = rng.random((2, items, phases, phases)) ** 3
    d0 -= (d0 + d1).sum(axis=2)[:, :, None] * np.eye(phases)
    return d0, d1


def dense_item(policy, d0, d1, times):
    """One item's time in each list and its hit probability, from the whole transition matrix."""
    h, identity, wait = len(times), np.eye(len(d0)), np.linalg.inv(-d0)
    expired = [0 * identity, *(expm(d0 * time) for time in times)]
    stays = [(identity - gone) @ wait for gone in expired]
    chain = np.zeros((h + 1, len(d0), h + 1, len(d0)))
    for level in range(h + 1):
        up = min(level + 1, h)
        if isinstance(policy, sc.LRUm):
            chain[level, :, up] += stays[level] @ d1
            chain[level, :, level - 1] += expired[level]
        else:
            chain[level, :, up] += stays[up] @ d1
            chain[level, :, 0] += expired[up] @ wait @ d1
    chain = chain.reshape(-1, (h + 1) * len(d0))
    state = null_space(chain.T - np.eye(len(chain)), rcond=1e-12).reshape(h + 1, -1)
    state /= state.sum()
    if isinstance(policy, sc.HLRU):
        cached = (state[-2] + state[-1]) @ stays[-1]
        return np.array([cached.sum() / (state @ wait).sum()]), state[-1].sum()
    time = np.einsum("li,lij->lj", state, stays)
    requests = time @ d1.sum(axis=1)
    return time[1:].sum(axis=1) / time.sum(), requests[policy.virtual + 1 :].sum() / requests.sum()


@pytest.mark.parametrize("phases", [1, 2, 3, 5])
@pytest.mark.parametrize("policy", [sc.LRUm([3, 1, 5], virtual=1), sc.HLRU(5, lists=4)])
def test_each_item_solves_its_own_chain(policy, phases):
    rng = np.random.default_rng(phases)
    popularity, (d0, d1) = 7 * sc.zipf(25, 0.5), random_matrices(rng, 25, phases)
    guess = sc.predict(policy, sc.MarkovArrivals(popularity, d0, d1))
    items = zip(popularity, d0, d1, strict=True)
    solved = [dense_item(policy, p * a, p * b, guess.characteristic_time) for p, a, b in items]
    time, hit_probability = map(np.array, zip(*solved, strict=True))
    assert guess.hit_probability == pytest.approx(hit_probability, abs=1e-8)
    assert guess.occupancy == pytest.approx(time[:, -2:].sum(axis=1), abs=1e-8)
    assert time.sum(axis=0) == pytest.approx(getattr(policy, "sizes", [5]))


@pytest.mark.parametrize("policy", [sc.LRU(100), sc.LRUm([50, 30, 70], 1), sc.HLRU(100, 4)])
def test_models_match_simulation(policy):
    popularity = sc.zipf(1000, 0.8)
    mixed = sc.MarkovArrivals(popularity, *random_matrices(np.random.default_rng(0), 1000, 3))
    for demand in (popularity, mixed):
        run = sc.simulate(policy, sc.generate(demand, 1_000_000), warmup=200_000)
        assert sc.predict(policy, demand).hit_ratio == pytest.approx(run.hit_ratio, abs=0.004)


def test_one_list_under_poisson_arrivals_is_ches_approximation():
    popularity = sc.zipf(1000, 0.8)
    che = sc.predict(sc.LRU(100), popularity)
    poisson = sc.MarkovArrivals.hyperexponential(popularity, z=1)
    for policy, demand in [
        (sc.LRUm([100]), popularity),
        (sc.HLRU(100, 1), popularity),
        (sc.LRU(100), poisson),
    ]:
        guess = sc.predict(policy, demand)
        assert guess.occupancy == pytest.approx(che.occupancy)
        assert guess.characteristic_time == pytest.approx(che.characteristic_time)


def test_correlation_moves_2_lru_and_leaves_lru_alone():
    """Theorem 2 of the paper."""
    policies, predicted, simulated = (sc.LRU(100), sc.HLRU(100)), [], []
    for q in (1, 0.1):
        demand = sc.MarkovArrivals.hyperexponential(sc.zipf(1000, 0.8), z=10, q=q)
        predicted.append([sc.predict(policy, demand).hit_ratio for policy in policies])
        runs = sc.sweep(policies, sc.generate(demand, 2_000_000), warmup=100_000)
        simulated.append([run.hit_ratio for run in runs])
    for (lru, two_lru), noise in [
        (np.diff(predicted, axis=0)[0], 1e-8),
        (np.diff(simulated, axis=0)[0], 0.003),
    ]:
        assert abs(lru) < noise
        assert two_lru > 0.05


@pytest.mark.parametrize("alpha", [0, 0.8, 2])
@pytest.mark.parametrize("policy", [sc.LRUm([10_000] * 10), sc.HLRU(10_000, lists=10)])
def test_ten_lists_and_a_million_items_converge(policy, alpha):
    guess = sc.predict(policy, sc.zipf(1_000_000, alpha))
    assert guess.converged
    assert guess.occupancy.sum() == pytest.approx(policy.capacity, rel=1e-8)


@pytest.mark.parametrize("seed", range(60))
def test_awkward_cases_converge(seed):
    rng = np.random.default_rng(seed)
    items, lists = int(10 ** rng.uniform(1, 3)), int(rng.integers(1, 11))
    popularity = sc.zipf(items, rng.uniform(0, 3))
    popularity[rng.integers(1, items) :] *= 10 ** -rng.uniform(0, 30 * (seed % 2))
    demand = sc.MarkovArrivals.hyperexponential(
        popularity, 10 ** rng.uniform(0, 3), 10 ** -rng.uniform(0, 3)
    )
    sizes = np.ceil((2 * items / lists) ** rng.random(lists)).astype(int)
    for policy in (sc.LRUm(sizes), sc.HLRU(sizes[0], lists)):
        guess = sc.predict(policy, demand)
        assert guess.converged
        assert guess.occupancy.sum() == pytest.approx(min(policy.capacity, items))


@pytest.mark.parametrize("scale", [1e-250, 1e-9, 1e9, 1e250])
def test_the_scale_of_rates_only_sets_the_unit_of_time(scale):
    policy, base = sc.LRUm([10] * 5), sc.MarkovArrivals.hyperexponential(sc.zipf(200, 1.2), 5, 0.5)
    expected = sc.predict(policy, base)
    for factors in ((scale, 1, 1), (1, scale, scale)):
        arguments = zip(factors, (base.popularity, base.d0, base.d1), strict=True)
        guess = sc.predict(policy, sc.MarkovArrivals(*(f * x for f, x in arguments)))
        assert guess.list_probabilities == pytest.approx(expected.list_probabilities)
        assert guess.characteristic_time * scale == pytest.approx(expected.characteristic_time)


def test_threads_change_nothing():
    demand = sc.MarkovArrivals.hyperexponential(sc.zipf(20_000, 0.8))
    one, three = (sc.predict(sc.LRUm([500, 900]), demand, threads=count) for count in (1, 3))
    assert one == three


def test_lists_with_room_to_spare_never_expire():
    popularity = np.r_[sc.zipf(100, 0.8), 0, 0]
    policy = sc.LRUm([10, 80, 50], virtual=2)
    guess = sc.predict(policy, popularity)
    run = sc.simulate(policy, sc.generate(popularity, 500_000), warmup=50_000)
    assert guess.list_probabilities == pytest.approx(run.list_hits / run.requests, abs=0.004)
    assert np.isinf(guess.characteristic_time).tolist() == [True, True, False]
    for roomy in (sc.LRUm([50, 50]), sc.LRUm([5, 100], virtual=1), sc.HLRU(100, 3)):
        guess = sc.predict(roomy, popularity)
        assert (guess.hit_ratio, guess.converged) == (1, True)
        assert guess.occupancy.tolist() == [1] * 100 + [0, 0]


def test_a_cache_without_room_never_hits():
    assert sc.predict(sc.HLRU(0), [1, 2]).hit_ratio == 0
    assert sc.transient(sc.LRU(0), [1, 2], [0, 10]).tolist() == [0, 0]


WARMING = [
    sc.LRU(200),
    sc.LRUm([100, 100]),
    sc.LRUm([40, 60, 100], 1),
    sc.HLRU(200, 2),
    sc.HLRU(200, 3),
    sc.HLRU(100, 5),
]


@pytest.mark.parametrize(("z", "window"), [(1, 100), (3, 250)])
def test_the_transient_follows_the_mean_of_simulations(z, window):
    demand = sc.zipf(1000, 0.8)
    if z > 1:
        demand = sc.MarkovArrivals.hyperexponential(demand, z=z, q=0.5)
    traces = (sc.generate(demand, 6000, seed=seed) for seed in range(600))
    runs = [
        [run.window_hit_ratio for run in sc.sweep(WARMING, trace, window=window)]
        for trace in traces
    ]
    for policy, simulated in zip(WARMING, np.mean(runs, axis=0), strict=True):
        predicted = sc.transient(policy, demand, np.arange(0, 6000, window), window=window)
        assert predicted == pytest.approx(simulated, abs=0.01)


@pytest.mark.parametrize("z", [1, 10])
@pytest.mark.parametrize("policy", [*WARMING, sc.LRUm([900, 300])])
def test_the_transient_ends_at_the_fixed_point(policy, z):
    demand = sc.MarkovArrivals.hyperexponential(sc.zipf(1000, 0.8), z=z, q=0.5)
    assert sc.transient(policy, demand, 1e12) == pytest.approx(
        sc.predict(policy, demand).hit_ratio, abs=5e-5
    )


def test_the_transient_of_lru_is_known_exactly():
    popularity = sc.zipf(100_000, 0.9)
    full = sc.predict(sc.LRU(5000), popularity).characteristic_time
    times = np.r_[0, np.geomspace(1, 1e6, 30)]
    exact = -np.expm1(-np.minimum(times, full)[:, None] * popularity) @ popularity
    assert sc.transient(sc.LRU(5000), popularity, times) == pytest.approx(exact, abs=5e-4)


def test_matrices_per_item_are_sampled_fairly_for_the_transient():
    kinds = [sc.MarkovArrivals.hyperexponential([1], z=z) for z in (1, 10)]
    d0, d1 = (np.array([getattr(kind, name) for kind in kinds] * 16_384) for name in ("d0", "d1"))
    demand, policy = sc.MarkovArrivals(np.ones(len(d0)), d0, d1), sc.LRU(3000)
    assert sc.transient(policy, demand, 1e5) == pytest.approx(
        sc.predict(policy, demand).hit_ratio, abs=0.005
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sc.predict(sc.SimLRU(1, 0), BURSTY), "got SimLRU"),
        (lambda: sc.predict(sc.LRU(1), BURSTY, model="fagin"), "needs independent requests"),
        (lambda: sc.predict(sc.HLRU(1, lists=65), [1, 2]), "1 to 64 lists, got 65"),
        (lambda: sc.predict(sc.HLRU(1), [1, 2], model="che"), "model"),
        (lambda: sc.transient(sc.LRU(1, unit="bytes"), [1, 2], [0]), "take LRU in items"),
        (lambda: sc.transient(sc.LRU(1), [1, 2], [-1]), "times must be between 0 and 1e18, got -1"),
        (lambda: sc.transient(sc.LRU(1), [1, 2], [np.nan]), "times must be .* got NaN"),
        (lambda: sc.transient(sc.LRU(1), [1, 2], [1], window=0), "window must be at least 1"),
    ],
)
def test_what_has_no_model_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
