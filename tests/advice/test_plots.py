import io

import numpy as np
import pytest

import simcache as sc
from refusals import check_refusals
from simcache import plots

figure = pytest.importorskip("matplotlib.figure", reason="needs the plot extra")

GRID = sc.Catalog.grid(12)
POPULARITY = sc.hotspots(GRID, 2, centers=[2 * 12 + 9])
TRACE = sc.generate(POPULARITY, 2000)


@pytest.fixture
def ax():
    axes = figure.Figure().subplots()
    yield axes
    axes.figure.savefig(io.BytesIO(), format="svg")


def curves(ax):
    return {line.get_label(): (list(line.get_xdata()), list(line.get_ydata())) for line in ax.lines}


def test_a_sweep_has_a_line_for_each_setting(ax):
    policies = [sc.SimLRU(capacity, radius) for radius in (1, 2) for capacity in (9, 3, 6)]
    runs = sc.sweep(policies, TRACE, GRID)
    assert runs.plot(ax) is ax
    assert curves(ax) == {
        "sim-lru, radius 1": ([3, 6, 9], [runs[i].hit_ratio for i in (1, 2, 0)]),
        "sim-lru, radius 2": ([3, 6, 9], [runs[i].hit_ratio for i in (4, 5, 3)]),
    }
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("capacity", "hit ratio")


def test_seeds_become_a_band_and_a_policy_without_the_parameter_a_level(ax):
    policies = [sc.LRU(5), sc.RndLRU(5, 2), sc.RndLRU(5, 3)]
    runs = sc.sweep(policies, TRACE, GRID, seeds=range(4))
    plots.sweep(runs, ax=ax)
    summary, band = runs.summary(), ax.collections[0].get_paths()[0].vertices[:, 1]
    assert set(band) == {*summary["hit_ratio_low"][1:], *summary["hit_ratio_high"][1:]}
    assert curves(ax)["lru"][1] == [runs[0].hit_ratio] * 2


@pytest.mark.parametrize(
    ("policies", "label"),
    [
        ([sc.LRU(5)], "policy"),
        ([sc.LRU(5), sc.FIFO(5)], "policy"),
        ([sc.RndLRU(5, 3, sc.PowerLaw(a)) for a in (1, 2)], "q"),
        ([sc.SimLRU(5, 1), sc.SimLRU(6, 2), sc.SimLRU(7, 1)], "capacity"),
    ],
)
def test_every_run_is_drawn_whatever_varies(ax, policies, label):
    runs = sc.sweep(policies, TRACE, GRID)
    plots.sweep(list(runs), ax)
    assert [y for line in ax.lines for y in line.get_ydata()] == runs.to_dict()["hit_ratio"]
    assert ax.get_xlabel() == label


def test_a_grid_is_mapped_with_x_across(ax):
    run = sc.simulate(sc.SimLRU(5, 1), TRACE, GRID, record=True)
    image = plots.occupancy(run, GRID, ax).images[0]
    assert image.get_array()[9, 2] == run.occupancy[2 * 12 + 9] > 0
    assert image.origin == "lower"


def test_vectors_are_mapped_along_their_widest_directions(ax):
    vectors = np.random.default_rng(0).normal(size=(200, 5)) * [0.01, 0.01, 9, 0.01, 1]
    points = plots.occupancy(np.arange(200), sc.Catalog(vectors, "euclidean"), ax).collections[0]
    assert abs(np.corrcoef(points.get_offsets()[:, 0], vectors[:, 2])[0, 1]) > 0.999


def test_convergence_follows_the_history(ax):
    guess = sc.predict(sc.SimLRU(5, 1), POPULARITY, GRID, "rnd-ttl", iterations=7)
    drawn = curves(plots.convergence(guess, ax, reference=0.4))
    assert drawn["rnd-ttl"][1] == guess.history.tolist()
    assert drawn["replay"][1] == [0.4, 0.4]


def test_a_placement_has_markers_for_each_node(ax):
    plan = sc.place(sc.Network.chain([3, 4], [1, 5]), POPULARITY, GRID)
    plots.placement(plan, GRID, ax, demand=POPULARITY)
    for markers, items in zip(ax.collections, plan.items, strict=True):
        assert (markers.get_offsets() @ [12, 1]).tolist() == items.tolist()


def test_bad_arguments(ax):
    runs = sc.sweep([sc.LRU(5)], TRACE)
    table = sc.Catalog.from_distances(1 - np.eye(2))
    best = sc.max_coverage(sc.SimLRU(3, 1), POPULARITY, GRID)
    check_refusals(
        ValueError,
        {
            "x must be one of": lambda: plots.sweep(runs, ax, x="radius"),
            "at least one": lambda: plots.sweep([], ax),
            "record=True": lambda: plots.occupancy(runs[0], GRID, ax),
            "has 2 items, but the catalog": lambda: plots.occupancy([1, 2], GRID, ax),
            "no positions": lambda: plots.occupancy([1, 2], table, ax),
            "outside the catalog": lambda: plots.placement(best, sc.Catalog.grid(2), ax),
        },
    )
    check_refusals(TypeError, {"ax must be": lambda: plots.sweep(runs, "left")})
