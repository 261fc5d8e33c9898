"""`simcache simulate`."""

from typing import Annotated, Any

import typer

import simcache
from simcache._cli.inputs import Inputs
from simcache._cli.options import Json, Threads, listed
from simcache._cli.policies import PolicyOptions
from simcache._cli.table import print_rows

JSON_ONLY = ("hits", "seed", "evict_batch", "unit", "refresh")
"""Left out of the table while they are the same in every row, or follow from other columns."""


def command(
    inputs: Inputs,
    policies: PolicyOptions,
    warmup: Annotated[int, typer.Option(help="Leading requests left out of the counts.")] = 0,
    seed: Annotated[str, typer.Option(help="One or more seeds, such as 0,1,2.")] = "0",
    predict: Annotated[
        bool, typer.Option("--predict", help="Show the model's hit ratio beside the replayed one.")
    ] = False,
    threads: Threads = None,
    as_json: Json = False,
) -> None:
    """Replay requests through one or more caches."""
    caches = policies.build(inputs.loaded_example)
    seeds = listed("--seed", seed, int)
    catalog = inputs.read_catalog()
    requests = inputs.read_trace() if predict else inputs.stream_trace()
    runs = simcache.sweep(caches, requests, catalog, warmup, seeds, threads=threads)
    rows: list[dict[str, Any]] = [run._row() for run in runs]
    print_rows(rows, as_json)
