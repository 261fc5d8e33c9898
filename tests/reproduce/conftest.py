import numpy as np
import pytest

import simcache as sc
from simcache._reproduce import FIGURES
from simcache._reproduce.figure import Setting


@pytest.fixture(scope="session")
def figure():
    """Computes a figure at its quick size, lays out its drawing, and returns its table."""
    canvases = pytest.importorskip("matplotlib.figure")
    synthetic = Setting(quick=True)

    def compute(name, setting=synthetic):
        table = setting.once(FIGURES[name].compute)
        FIGURES[name].draw(canvases.Figure(layout="constrained"), table)
        return table

    return compute


@pytest.fixture(scope="session")
def own():
    """A user's data: 300 points of a plane, of which the last 20 are never requested."""
    catalog = sc.Catalog(np.random.default_rng(0).normal(size=(300, 2)), "euclidean")
    requests = sc.generate(sc.zipf(280, 0.7), 30_000)
    return Setting(quick=True, requests=requests, catalog=catalog, radius=0.2, hop_cost=0.1)
