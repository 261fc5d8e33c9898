"""A program written for version 0.1.0, which every later version must run with the same results.

`python program.py results-0.1.0.json`, run with that release, recorded them. Do not adapt this file
to a change in the package: that it needs no change is the promise.
"""

import contextlib
import inspect
import io
import json
import math
import sys
import tempfile
from pathlib import Path

import numpy as np

import simcache as sc
from simcache._cli import main

RUN = """seed requests hits misses exact_hits approximate_hits hit_ratio mean_distance wrong_hits
byte_hit_ratio mean_cost list_hits node_hits window_hit_ratio"""
RECORD = "served_by hit items hit_probability occupancy"
PREDICTION = "model hit_ratio hit_probability occupancy characteristic_time converged"
ADVICE = "feasible hit_ratio hit_ratio_interval wrong_share wrong_share_interval target max_wrong"
PLACEMENT = "items cost hit_ratio node_shares served_at served_by"

CATALOG = "requests.csv --catalog vectors.npy --metric cosine"
COMMANDS = [
    "simulate requests.csv --policy lru,fifo,belady --capacity 5,1k --warmup 10 --threads 1",
    "simulate requests.csv --policy lru --capacity 20 --unit bytes",
    "simulate requests.csv --policy lru-m --sizes 4,4 --virtual 0,1",
    "simulate requests.csv --policy h-lru --capacity 8 --lists 1,2",
    "simulate requests.csv --policy layered-lru,layered-lfu --capacity 20 --layer-sizes 1,2",
    f"simulate {CATALOG} --labels labels.csv --policy sim-lru --capacity 5 --radius 0.1 --predict",
    f"simulate {CATALOG} --policy rnd-lru --capacity 5 --radius 0.2 --q-exponent 2 --seed 1,2",
    f"simulate {CATALOG} --policy r-ttl --ttl 9 --radius 0.1 --no-refresh",
    "predict --zipf 100,0.8 --capacity 10,20",
    "predict --zipf 100,0.8 --policy h-lru --capacity 10 --lists 2",
    f"predict {CATALOG} --policy sim-lru --capacity 5 --radius 0.1 --model exclusion,rnd-ttl",
    f"tune {CATALOG} --labels labels.csv --capacity 5 --max-wrong 0.1",
    f"tune {CATALOG} --hit-ratio 0.6 --max-distance 0.1",
    f"place {CATALOG} --network network.toml",
    f"place {CATALOG} --capacities 2,3 --hop-costs 0.1,1 --method greedy,local-swap --gamma 2",
    f"simulate {CATALOG} --policy net-duel --network network.toml",
]


def plain(value):
    """A value as JSON holds it."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def fields(result, names):
    return {name: getattr(result, name) for name in names.split()}


def write_files():
    # NumPy promises never to change the numbers of this generator.
    rng = np.random.RandomState(0)
    topics = np.arange(30) % 6
    np.save("vectors.npy", rng.normal(size=(6, 8))[topics] + 0.35 * rng.normal(size=(30, 8)))
    items = (30 * rng.random_sample(600) ** 2).astype(int)
    rows = (f"{row / 2},{item},{item % 3 + 1},{row % 2}\n" for row, item in enumerate(items))
    Path("requests.csv").write_text("time,item,size,version\n" + "".join(rows))
    Path("labels.csv").write_text("label\n" + "".join(f"topic {topic}\n" for topic in topics))
    Path("network.toml").write_text(
        "capacities = [2, 2, 3]\nparents = [2, 2, -1]\nhop_costs = [0.1, 0.1, 1.0]\n"
    )


def replays(trace, catalog):
    policies = [sc.SimLRU(5, 0.1, evict_batch=2), sc.RndLRU(5, 0.2, q=lambda d: 1 - 4 * d)]
    policies += [sc.RTTL(ttl=9, radius=0.1, refresh=False), sc.LRU(20, unit="bytes")]
    policies += [sc.FIFO(5), sc.Belady(5), sc.LRUm([3, 3], virtual=1), sc.HLRU(5, lists=3)]
    policies += [kind(20, [1, 2]) for kind in (sc.LayeredLRU, sc.LayeredLFU, sc.LayeredBelady)]
    policies += [sc.presets.gptcache(10, 0.9), sc.presets.redisvl(0.1, ttl=20)]
    policies += [sc.presets.litellm(0.9), sc.NetDuel(sc.Network.chain([2, 3], [0.1, 1]))]
    runs = sc.sweep(policies, trace, catalog, warmup=10, seeds=[3], window=200, threads=1)
    cache = sc.Simulator(sc.SimLRU(5, 0.1), catalog, seed=0)
    for chunk in sc.stream_trace("requests.csv", chunk_size=250):
        cache.feed(chunk)
    recorded = sc.simulate(sc.SimLRU(3, 0.1), trace[:25], catalog, record=True, search="scan")
    return {
        "sweep": [fields(run, RUN) for run in runs],
        "table": sc.sweep([sc.LRU(4), sc.FIFO(4)], trace).to_dict(),
        "summary": sc.sweep([policies[1]], trace, catalog, seeds=range(3)).summary(),
        "simulator": [cache.contents, fields(cache.result, RUN)],
        "record": fields(recorded, RECORD),
    }


def models(trace, catalog):
    zipf, policy = sc.zipf(8, 0.8), sc.SimLRU(5, 0.1)
    bursty = sc.MarkovArrivals.hyperexponential(zipf)
    predictions = [sc.predict(sc.LRU(3), zipf, model=name) for name in ("che", "fagin", "exact")]
    predictions += [sc.predict(sc.LRUm([2, 2]), zipf), sc.predict(sc.HLRU(3), bursty)]
    predictions += [sc.predict(policy, trace, catalog, name) for name in (None, "rnd-ttl")]
    advice = sc.tune(trace, catalog, capacity=5, max_wrong=0.1)
    return {
        "predict": [fields(each, PREDICTION) for each in predictions],
        "transient": sc.transient(sc.LRUm([2, 2]), bursty, [2, 10, 50]),
        "generate": [sc.generate(demand, 12, seed=1).items for demand in (zipf, bursty)],
        "bursts": fields(bursty, "rates scv lag1_correlation"),
        "tune": [fields(advice, ADVICE), fields(advice.policy, "capacity radius")],
        "redisvl": sc.presets.to_redisvl(advice),
    }


def placements(trace, catalog):
    network, demand = sc.Network([2, 3], [1, -1], [0.1, 1]), trace.popularity()
    best, grid = sc.place(network, demand, catalog, method="greedy", gamma=2), sc.Catalog.grid(4)
    layers = sc.allocate_layers(sc.LayeredLRU(5, [1, 2]), [[1, 1], [2, 1], [1, 3]])
    return {
        "place": fields(best, PLACEMENT),
        "price": fields(sc.price_placement(network, demand, catalog, [[0], [1, 2]]), PLACEMENT),
        "coverage": fields(sc.max_coverage(sc.SimLRU(3, 0.1), demand, catalog), "items hit_ratio"),
        "continuous": fields(sc.continuous_placement(network, sc.gaussian(grid, 1)), "cost slots"),
        "layers": fields(layers, "layers hit_ratio upper_bound"),
        "hotspots": sc.hotspots(grid, 1.5),
        "neighbors": fields(grid.neighbors(1), "radius indptr indices distances"),
        "distance": catalog.distance([0, 1], [6, 2]),
    }


def command(line):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        status = main(line.split())
    assert status == 0, line
    return out.getvalue()


def signatures():
    """The parameters of everything public, in order, each with its kind and its default."""
    from simcache import diagnostics, plots, presets

    public = {name: getattr(sc, name) for name in sc.__all__}
    for owner in (*public.values(), diagnostics, plots, presets):
        if inspect.isclass(owner) or inspect.ismodule(owner):
            names = getattr(owner, "__all__", [name for name in dir(owner) if name[0] != "_"])
            public |= {f"{owner.__name__}.{name}": getattr(owner, name) for name in names}
    return {
        name: [
            [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
            for each in inspect.signature(value).parameters.values()
        ]
        for name, value in public.items()
        if (inspect.isroutine(value) or (inspect.isclass(value) and value is not sc.InputError))
        and (getattr(value, "__module__", None) or "").startswith("simcache")
    }


def flags():
    """The options of each verb."""
    import typer

    from simcache._cli import _app

    verbs = typer.main.get_command(_app()).commands
    return {
        name: sorted(flag for each in verb.params for flag in each.opts if flag.startswith("-"))
        for name, verb in verbs.items()
    }


def results():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_files()
        trace = sc.read_trace("requests.csv")
        catalog = sc.read_catalog("vectors.npy", "cosine", labels="labels.csv")
        found = replays(trace, catalog) | models(trace, catalog) | placements(trace, catalog)
        found |= {line: json.loads(command(f"{line} --json")) for line in COMMANDS}
        command(f"report {CATALOG} --labels labels.csv --capacity 5 --output page.html")
        found["report"] = Path("page.html").read_text(encoding="utf-8")[:15].lower()
        del catalog  # Windows cannot remove a file that is mapped.
    return plain(found)


if __name__ == "__main__":
    parts = {"signatures": signatures(), "flags": flags(), "results": results()}
    blocks = [
        f'"{part}": {{\n'
        + ",\n".join(f"{json.dumps(name)}: {json.dumps(value)}" for name, value in values.items())
        + "\n}"
        for part, values in parts.items()
    ]
    Path(sys.argv[1]).write_text("{" + ",\n".join(blocks) + "}\n")
