"""`simcache predict`."""

from pathlib import Path
from typing import Annotated, Any, cast

import typer

import simcache
from simcache._checks import Floats
from simcache._cli.inputs import Inputs
from simcache._cli.options import Json, Threads, listed, number, real, whole
from simcache._cli.policies import PolicyOptions
from simcache._cli.table import print_rows
from simcache._workload.trace import Trace


def _demand_option(help: str, metavar: str) -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel="Input")


def command(
    inputs: Inputs,
    policies: PolicyOptions,
    zipf: Annotated[
        str | None, _demand_option("Instead of a trace: Zipf's law over N items.", "N,ALPHA")
    ] = None,
    popularity: Annotated[
        Path | None, _demand_option("Instead of a trace: a weight for each item.", "FILE")
    ] = None,
    weight_column: Annotated[str | None, _demand_option("In --popularity.", "COLUMN")] = None,
    hyperexponential: Annotated[
        str | None, _demand_option("Make each item's requests bursty; see docs/lists.md.", "Z,Q")
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(help="One or more of che, fagin, exclusion, rnd-ttl, lru-agg, exact and ttl."),
    ] = None,
    iterations: Annotated[
        int | None, number(whole, "Exactly this many; by default, to a tolerance.")
    ] = None,
    damping: Annotated[float, number(real, "The share of the old value kept.")] = 0.5,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Items requested once will never be requested again.")
    ] = False,
    threads: Threads = None,
    as_json: Json = False,
) -> None:
    """Compute hit ratios from how popular the items are, without replay."""
    caches = policies.build(inputs.loaded_example)
    counted, timed = _given(inputs, zipf, popularity, weight_column), caches
    if counted is None:
        requests, timed = inputs.read_for(caches, whole=True)
        counted = cast(Trace, requests)
    catalog = inputs.read_catalog()
    demand: object = counted
    if hyperexponential is not None:
        z, q = _pair("--hyperexponential", hyperexponential, "two numbers, as in 10,1")
        weights = counted.popularity(catalog) if isinstance(counted, Trace) else counted
        demand = simcache.MarkovArrivals.hyperexponential(weights, z, q)
    models = [None] if model is None else [name.strip() for name in model.split(",")]
    rows = [
        simcache.predict(
            cache, demand, catalog, name, iterations, damping, fresh, threads=threads
        )._row()
        | given._row()
        for cache, given in zip(timed, caches, strict=True)
        for name in models
    ]
    print_rows(rows, as_json)


def _given(
    inputs: Inputs, zipf: str | None, popularity: Path | None, column: str | None
) -> Trace | Floats | None:
    """The popularity that the options give; None if it is to be counted from requests."""
    sources = inputs.requests or inputs.example, zipf, popularity
    if sum(source is not None for source in sources) != 1:
        raise ValueError("give one of: a file of requests, --example, --zipf, --popularity")
    if popularity is not None:
        return inputs.read_popularity(popularity, column)
    if column is not None:
        raise ValueError("--weight-column needs --popularity")
    if zipf is None:
        return None
    items, alpha = _pair("--zipf", zipf, "a number of items and an exponent, as in 1000,0.8")
    if not items.is_integer():
        raise ValueError(f"--zipf takes a whole number of items, got {items}")
    return simcache.zipf(int(items), alpha)


def _pair(option: str, text: str, expected: str) -> list[float]:
    if len(values := listed(option, text, float)) != 2:
        raise ValueError(f"{option} takes {expected}; got {text}")
    return values
