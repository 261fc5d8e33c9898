"""`simcache tune`."""

from typing import Any

from simcache._advice import wording
from simcache._advice.advice import Advice
from simcache._advice.log import wrong_share
from simcache._advice.tune import advise
from simcache._cli.goals import GoalOptions
from simcache._cli.inputs import Inputs
from simcache._cli.messages import say
from simcache._cli.options import Json, Threads
from simcache._cli.table import print_rows
from simcache._policy.general import Cache
from simcache._reading import warn
from simcache._replay.runs import Run
from simcache._report.deployments import Deployment, deployments
from simcache._work import reporting

FRONTIER_ROWS = 12
"""The table shows at most this many; JSON has them all."""


def command(
    inputs: Inputs, goals: GoalOptions, threads: Threads = None, as_json: Json = False
) -> None:
    """Find the cache that meets a goal: its capacity, radius, margin and eviction."""
    goal = goals.build()
    if goal.is_open and inputs.example is None:
        raise ValueError("give --hit-ratio or --capacity")
    log = goals.read_log(goal, inputs, threads)
    with reporting("Tuning", None) as report, log.watched(report):
        assumed = goal.complete(log)
        advice = advise(log, goal)
        products = deployments(advice)

    if inputs.example is None:
        for note in assumed:
            warn(note)
    if not advice.feasible:
        warn(wording.shortfall(advice, goal))
    for caveat in goals.caveats(advice):
        say("note", caveat)
    ledger = goals.ledger(inputs)
    if as_json:
        print_rows([_as_object(advice, products) | ledger.fields(log, advice.simulation)], as_json)
        return
    print(wording.summary(advice, goal, ledger))
    if products:
        print()
        print_rows([_product_row(product) for product in products], as_json)
    elif log.catalog is not None and isinstance(advice.policy, Cache):
        print(f"{'Deploy':<12}{wording.needs(advice.policy)}")
    print("\nFrontier")
    last, count = len(advice.frontier) - 1, min(len(advice.frontier), FRONTIER_ROWS)
    shown = [advice.frontier[row * last // max(count - 1, 1)] for row in range(count)]
    rows = [_frontier_row(run) for run in shown]
    if any("eviction" in row for row in rows):
        rows = [row | {"eviction": row.get("eviction", "lru")} for row in rows]
    print_rows(rows, as_json)


def _as_object(advice: Advice, products: list[Deployment]) -> dict[str, Any]:
    fields = {name: value for name, value in advice._fields().items() if value is not None}
    row = advice.simulation._row()
    nested = {
        "simulation": row,
        "frontier": [run._row() for run in advice.frontier],
        "settings": {product.name.lower(): product.settings for product in products},
    }
    if (estimator := advice._log.estimator) is not None:
        verdicts = estimator.verdicts
        fields |= {"verdicts": len(verdicts.wrong), "model_labelled": bool(verdicts.judges)}
    return row | fields | advice.policy._row() | nested


def _product_row(product: Deployment) -> dict[str, Any]:
    return {"cache": product.name, "settings": product.arguments} | _figures(product.run)


def _frontier_row(run: Run) -> dict[str, Any]:
    row = run.policy._row()
    shown = ("capacity", "radius", "margin", "eviction")
    return {name: row[name] for name in shown if row.get(name) is not None} | _figures(run)


def _figures(run: Run) -> dict[str, Any]:
    wrong = {} if run.wrong_hits is None else {"wrong_share": f"{wrong_share(run):.4f}"}
    return {"hit_ratio": run.hit_ratio} | wrong
