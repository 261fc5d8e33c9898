"""`simcache simulate`."""

from typing import Annotated, Any, Literal

import typer

import simcache
from simcache import _checks
from simcache._cli.inputs import Inputs
from simcache._cli.options import Json, Threads, listed, number, whole
from simcache._cli.policies import PolicyOptions
from simcache._cli.table import print_rows
from simcache._forecast.forecast import Forecast, check_forecastable, is_forecastable
from simcache._model.predict import has_model
from simcache._policy.general import as_cache
from simcache._replay.hindsight import limits
from simcache._replay.runs import columns
from simcache._workload.demand import MOSTLY_SINGLE, Demand

USUAL = {
    "seed": 0,
    "evict_batch": 1,
    "unit": "items",
    "refresh": True,
    "expirations": 0,
    "checks": 0,
}
"""The table leaves out these columns while every row has the usual value, and empty columns."""
APPROXIMATE = ("exact_hits", "approximate_hits", "mean_distance")
"""The table leaves out these columns if no policy can serve one item with another."""


def command(
    inputs: Inputs,
    policies: PolicyOptions,
    warmup: Annotated[int, number(whole, "Leading requests left out of the counts.")] = 0,
    seed: Annotated[str, typer.Option(help="One or more seeds, such as 0,1,2.")] = "0",
    predict: Annotated[
        bool,
        typer.Option("--predict", help="Show the model's hit ratio too, as --example always does."),
    ] = False,
    hindsight: Annotated[
        bool,
        typer.Option(
            "--hindsight",
            help="Show the hit ratio of a cache that knows the future, and a bound for any cache.",
        ),
    ] = False,
    forecast: Annotated[
        int | None,
        number(whole, "Show the hit ratio to expect if the log went on to this many requests."),
    ] = None,
    search: Annotated[
        Literal["exact", "approximate"],
        typer.Option(help="For the nearest cached item; approximate is faster for a large cache."),
    ] = "exact",
    threads: Threads = None,
    as_json: Json = False,
) -> None:
    """Replay requests through one or more caches."""
    caches = policies.build(inputs.loaded_example)
    seeds = listed("--seed", seed, int)
    # Policies of other kinds get empty cells, but are refused if no cell would be filled.
    general = [cache for cache in caches if as_cache(cache) is not None] or caches
    bounded = {cache: limits(cache) for cache in general if hindsight}
    if forecast is not None:
        _checks.integer("--forecast", forecast, warmup + 1)
        if not any(map(is_forecastable, caches)):
            check_forecastable(caches[0])
    catalog = inputs.read_catalog()
    predict |= inputs.example is not None
    requests, timed = inputs.read_for(caches, predict or hindsight or bool(forecast), threads)
    runs = simcache.sweep(timed, requests, catalog, warmup, seeds, search=search, threads=threads)

    modelled = [cache for cache in timed if predict and has_model(cache)]
    fresh = bool(modelled) and Demand.read(requests, catalog).single_share > MOSTLY_SINGLE
    predicted = {
        cache: simcache.predict(
            cache, requests, catalog, fresh=fresh and cache._radius > 0, threads=threads
        ).hit_ratio
        for cache in modelled
    }
    best = {
        pair: simcache.hindsight(simcache.Cache(*pair), requests, catalog, warmup, threads=threads)
        for pair in dict.fromkeys(bounded.values())
    }
    longer = {
        cache: simcache.forecast(
            cache, requests, catalog, length=forecast, warmup=warmup, threads=threads
        )
        for cache in timed
        if forecast and is_forecastable(cache)
    }
    rows, as_given = [], dict(zip(timed, caches, strict=True))
    for run in runs:
        row = run._row() | as_given[run.policy]._row()
        for levels in ("list_hits", "node_hits"):
            if (counts := getattr(run, levels)) is not None:
                row[levels] = counts
        if hindsight:
            pair = bounded.get(as_given[run.policy])
            row["hindsight_hit_ratio"] = None if pair is None else best[pair].hit_ratio
            row["hit_ratio_upper_bound"] = None if pair is None else best[pair].upper_bound
        if forecast:
            row |= _forecast_cells(longer.get(run.policy))
        rows.append(row | {"predicted_hit_ratio": predicted.get(run.policy)} if predict else row)
    print_rows(rows if as_json else _for_reading(rows), as_json)


def _forecast_cells(found: Forecast | None) -> dict[str, Any]:
    names = ("hit_ratio", "hit_ratio_interval", "wrong_share", "wrong_share_interval")
    return {f"forecast_{name}": getattr(found, name, None) for name in names}


def _for_reading(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The rows without the columns that say nothing, and with the hit ratios side by side."""
    table = columns(rows)

    def is_usual(name: str) -> bool:
        usual = USUAL.get(name)
        return all(cell is None or (usual is not None and cell == usual) for cell in table[name])

    hidden = [name for name in table if is_usual(name) and name != "predicted_hit_ratio"]
    is_approximate = any(
        row.get("radius") is not None or {"network", "delta"} & set(row) for row in rows
    )
    hidden += ["hits"] if is_approximate else APPROXIMATE
    if all(row.get("admissions") in (None, row["misses"]) for row in rows):
        hidden.append("admissions")
    order = sorted(table, key=lambda name: "hit_ratio" in name)
    return [{name: row.get(name) for name in order if name not in hidden} for row in rows]
