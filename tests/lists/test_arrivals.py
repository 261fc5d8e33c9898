"""Markovian arrivals: their statistics, the traces drawn from them and what is refused."""

import pickle

import numpy as np
import pytest

import simcache as sc

# A Poisson process whose rate switches between 5 and 0.2; its mean rate is 1.4.
SWITCHING = [[-5.3, 0.3], [0.1, -0.3]], [[5.0, 0.0], [0.0, 0.2]]
ERLANG = [[-3.0, 3.0, 0.0], [0.0, -3.0, 3.0], [0.0, 0.0, -3.0]]


@pytest.mark.parametrize("z", [0.25, 1, 2, 10, 1e6])
@pytest.mark.parametrize("q", [1, 0.1, 1e-6])
def test_hyperexponential_statistics_are_the_papers(z, q):
    demand = sc.MarkovArrivals.hyperexponential([3, 0, 1], z=z, q=q)
    assert demand.rates == pytest.approx([3, 0, 1])
    assert demand.scv == pytest.approx(2 * (z * z - z + 1) / z - 1)
    correlation = (1 - q) * (1 - z) ** 2 / (2 * (1 - z) ** 2 + z)
    assert demand.lag1_correlation == pytest.approx(correlation, abs=1e-9)


def test_erlang_is_a_regular_renewal_process():
    demand = sc.MarkovArrivals.phase_type([2.0], [1, 0, 0], ERLANG)
    assert (demand.rates[0], demand.scv, demand.lag1_correlation) == pytest.approx((2, 1 / 3, 0))


def test_matrices_per_item_may_have_phases_that_are_never_revisited():
    poisson = [[-2.0, 0.0], [1.0, -1.0]], [[2.0, 0.0], [0.0, 0.0]]
    demand = sc.MarkovArrivals([1, 10], *zip(SWITCHING, poisson, strict=True))
    assert demand.rates == pytest.approx([1.4, 20])
    assert demand.scv == pytest.approx([sc.MarkovArrivals([1], *SWITCHING).scv, 1])


@pytest.mark.parametrize(
    "demand",
    [
        sc.MarkovArrivals.hyperexponential([2e6, 0, 1e6], z=3, q=0.3),
        sc.MarkovArrivals([1, 0, 2], *SWITCHING),
        sc.MarkovArrivals.phase_type(
            [1e-6, 0, 1e-6], [[1, 0, 0], [1, 0, 0], [0.5, 0, 0.5]], ERLANG
        ),
    ],
)
def test_traces_have_the_rates_and_the_burstiness(demand):
    trace = sc.generate(demand, 600_000, seed=1)
    assert (np.diff(trace.times) >= 0).all()
    assert not (trace.items == 1).any()
    for item in (0, 2):
        gaps = np.diff(trace.times[trace.items == item])
        scv, correlation = (
            np.broadcast_to(x, 3)[item] for x in (demand.scv, demand.lag1_correlation)
        )
        assert 1 / gaps.mean() == pytest.approx(demand.rates[item], rel=0.025)
        assert gaps.var() / gaps.mean() ** 2 == pytest.approx(scv, rel=0.04)
        assert np.corrcoef(gaps[:-1], gaps[1:])[0, 1] == pytest.approx(correlation, abs=0.015)


@pytest.mark.parametrize(
    "demand",
    [
        sc.MarkovArrivals.hyperexponential(np.ones(200_000), z=5, q=0.2),
        sc.MarkovArrivals.phase_type(np.ones(200_000), [1, 0, 0], ERLANG),
    ],
)
def test_traces_start_in_the_stationary_state(demand):
    # Started just after a request, the first would be four times too fast and the second silent.
    times = sc.generate(demand, 20_000).times
    assert times[[4999, -1]] * 200_000 == pytest.approx([5000, 20_000], rel=0.06)


def test_the_seed_alone_decides_the_trace():
    demand = sc.MarkovArrivals.hyperexponential(sc.zipf(100, 1))
    trace = sc.generate(demand, 1000, seed=3, threads=1)
    assert trace == sc.generate(demand, 2000, seed=3, threads=2)[:1000]
    assert trace != sc.generate(demand, 1000, seed=4)
    assert len(sc.generate(demand, 0)) == 0


def test_arrivals_are_values():
    popularity = np.array([1.0, 2.0])
    demand = sc.MarkovArrivals.hyperexponential(popularity)
    popularity[0] = 9
    assert (
        demand == pickle.loads(pickle.dumps(demand)) == sc.MarkovArrivals.hyperexponential([1, 2])
    )
    assert repr(demand) == "<MarkovArrivals: 2 items, 2 phases, SCV 2, lag-1 correlation 0.000>"


@pytest.mark.parametrize(
    ("d0", "d1", "message"),
    [
        ([[-1, 1]], [[0, 0]], r"d0 must be square .* \(1, 2\)"),
        ([[-1]], np.eye(2), "d0 and d1 must have one shape"),
        ([[[-1]]] * 3, [[[1]]] * 3, "for 3 items, but popularity has 2"),
        ([[np.nan]], [[1]], r"finite, but d0\[0, 0\] is NaN"),
        ([[-1, 2], [1, -1]], [[0, -1], [0, 0]], r"no negative entry, but d1\[0, 1\] is -1"),
        ([[-1, -1], [1, -1]], [[2, 0], [0, 0]], r"off its diagonal, but d0\[0, 1\] is -1"),
        ([[0]], [[0]], "diagonal of d0 must be negative"),
        ([[-1, 0], [0, -2]], [[0, 1], [1, 0]], "sum to zero, but row 1 sums to -1"),
        (-np.eye(2), np.eye(2), "irreducible.* phases 0 and 1 never reach each other"),
        ([[-1, 1], [1, -1]], np.zeros((2, 2)), "nonsingular.* no request follows"),
        ([[[-1]], [[-1]]], [[[1]], [[2]]], "item 1: every row"),
    ],
)
def test_invalid_matrices_name_the_condition(d0, d1, message):
    with pytest.raises(ValueError, match=message):
        sc.MarkovArrivals([1, 1], d0, d1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sc.MarkovArrivals.hyperexponential([1], z=0), "z must be between"),
        (lambda: sc.MarkovArrivals.hyperexponential([1], q=0), "q must be above 0"),
        (lambda: sc.MarkovArrivals.hyperexponential([-1]), "popularity must be finite"),
        (lambda: sc.MarkovArrivals.hyperexponential([1e308] * 2), "another unit of time"),
        (lambda: sc.MarkovArrivals.phase_type([1], [0.5, 0, 0], ERLANG), "sum to 1, got 0.5"),
        (lambda: sc.MarkovArrivals.phase_type([1], [1, 0], ERLANG), "does not fit d0"),
        (lambda: sc.MarkovArrivals.phase_type([1], [1, 0], [[-1, 2], [0, -1]]), "zero or less"),
    ],
)
def test_invalid_families(make, message):
    with pytest.raises(ValueError, match=message):
        make()
