"""What `import simcache` loads and offers, and how its values are stored."""

import ast
import pickle
import subprocess
import sys
import typing
from pathlib import Path

import numpy as np
import pytest

import simcache as sc

PACKAGE = Path(sc.__file__).parent
CLASSES = [kind for name in sc.__all__ if isinstance(kind := getattr(sc, name), type)]

LAYERS = [
    "_native",
    "_checks _extras _values _output _reading _spill",
    "_work _drawing _intervals evictions rules",
    "_catalog _network _embedding",
    "_workload _mistakes",
    "_files _policy _examples",
    "_replay _model _placement _verdicts",
    "_advice _chats diagnostics",
    "_forecast plots presets",
    "_report _reproduce",
    "_cli",
    "__main__",
]
"""A part of the package imports only from itself and from the lines above its own."""


def loaded_by(code):
    script = f"import sys, numpy; old = set(sys.modules); {code}; print(*set(sys.modules) - old)"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_importing_loads_the_engine_alone():
    names = loaded_by("import simcache")
    assert {name for name in names if not name.startswith("simcache._native")} == {"simcache"}


def test_no_public_name_needs_more_than_numpy():
    packages = {name.partition(".")[0] for name in loaded_by("from simcache import *")}
    assert packages - sys.stdlib_module_names <= {"numpy", "simcache"}


def test_type_checkers_see_the_names_that_exist():
    imports = ast.walk(ast.parse((PACKAGE / "__init__.py").read_text()))
    declared = {
        name.name for node in imports if isinstance(node, ast.ImportFrom) for name in node.names
    }
    assert declared == {*sc.__all__, "diagnostics", "evictions", "plots", "presets", "rules"}
    assert set(sc.__all__) <= set(dir(sc))
    with pytest.raises(AttributeError, match="no attribute 'Lru'"):
        _ = sc.Lru


def test_imports_point_one_way():
    depth = {part: index for index, line in enumerate(LAYERS) for part in line.split()}
    upward = []
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("simcache"):
                parts = node.module.split(".")[1:2] or [name.name for name in node.names]
                upward += [
                    (path.name, p) for p in parts if p != own and depth.get(p, -1) >= depth[own]
                ]
    assert upward == []


@pytest.mark.parametrize("kind", CLASSES)
def test_classes_carry_the_public_name_and_usable_annotations(kind):
    assert kind.__module__ == "simcache"
    assert set(typing.get_type_hints(kind)) >= set(vars(kind).get("__annotations__", ()))


def test_values_survive_pickling_under_public_names():
    grid, network = sc.Catalog.grid(8, labels=np.arange(64) // 8), sc.Network.chain([2, 3], [1, 9])
    demand, layered = sc.hotspots(grid, 1), sc.LayeredLRU(9, [1, 2])
    trace, policy = sc.generate(demand, 2000), sc.SimLRU(5, 1)
    policies = [policy, sc.RndLRU(5, 2), sc.RTTL(9, 1), sc.LRU(5), sc.FIFO(5), sc.Belady(5)]
    policies += [sc.LRUm([2, 2]), sc.HLRU(5), sc.NetDuel(network), sc.LocalSwap(network, demand)]
    policies += [sc.Cache(5, 1, eviction=sc.evictions.S3FIFO(0.2), accept=sc.rules.Margin(1))]
    values = [
        *policies,
        *(layered, sc.LayeredLFU(9, [1]), sc.LayeredBelady(9, [1]), sc.PowerLaw(1), network),
        *(trace, sc.Trace(["a", "b", "a"]), sc.MarkovArrivals.hyperexponential(demand)),
        grid.neighbors(1),
        sc.simulate(policy, trace, grid),
        sc.sweep(policies[:4], trace, grid, record=True),
        sc.hindsight(policy, trace, grid),
        sc.predict(policy, demand, grid),
        sc.tune(trace, grid, capacity=5, max_wrong=0.3),
        sc.forecast(policy, trace, grid, length=3000),
        sc.max_coverage(policy, demand, grid),
        sc.place(network, demand, grid),
        sc.continuous_placement(network, demand),
        sc.allocate_layers(layered, [[1, 1], [2, 1]]),
    ]
    assert set(CLASSES) - set(map(type, values)) == {
        sc.Catalog,
        sc.ChatLog,
        sc.InputError,
        sc.Policy,
        sc.Simulator,
    }
    for value in values:
        assert pickle.loads(pickle.dumps(value)) == value
        assert b"simcache._" not in pickle.dumps(value)
        assert len(repr(value)) < 600


def test_catalogs_survive_pickling():
    grid = sc.Catalog.grid(3, labels=np.arange(9) // 3)
    given_distances = sc.Catalog.from_distances([[0, 1], [2, 0]], labels=["a", "b"])
    for catalog in (grid, sc.Catalog(np.eye(3), "cosine", [1, 1, 2], list("xyz")), given_distances):
        copy = pickle.loads(pickle.dumps(catalog))
        assert (repr(copy), copy.neighbors(1)) == (repr(catalog), catalog.neighbors(1))
        assert np.array_equal(copy.labels, catalog.labels)


def test_unpickled_advice_still_replays_its_log():
    rng = np.random.default_rng(0)
    catalog = sc.Catalog(rng.normal(size=(200, 3)), "cosine")
    advice = sc.tune(rng.integers(200, size=2000), catalog, hit_ratio=0.5, max_distance=0.05)
    assert sc.presets.to_gptcache(pickle.loads(pickle.dumps(advice))) == sc.presets.to_gptcache(
        advice
    )
