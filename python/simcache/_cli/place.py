"""`simcache place`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, cast

import typer

from simcache import _checks
from simcache._cli.inputs import Inputs
from simcache._cli.options import Json, Threads, listed, number, real
from simcache._cli.table import print_rows
from simcache._files.networks import read_network
from simcache._network import Network
from simcache._placement.discrete import METHODS, Method, Placement, place

ITEMS_SHOWN = 8


def _option(help: str, *names: str) -> Any:
    return typer.Option(*names, help=help, rich_help_panel="Network")


@dataclass
class NetworkOptions:
    """A network, from a file or from flags."""

    network: Annotated[
        Path | None, _option("A TOML file with capacities, hop_costs and, for a tree, parents.")
    ] = None
    capacities: Annotated[
        str | None, _option("Each node's capacity, such as 100,100.", "--capacities", "--capacity")
    ] = None
    hop_costs: Annotated[
        str | None, _option("Each node's cost of forwarding.", "--hop-costs", "--hop-cost")
    ] = None
    parents: Annotated[
        str | None, _option("Each node's parent; -1 is the origin. By default, a chain.")
    ] = None

    def build(self) -> Network:
        """The network described."""
        if self.network is not None:
            if (self.capacities, self.hop_costs, self.parents) != (None, None, None):
                raise ValueError(
                    "--network does not go with --capacities, --hop-costs or --parents"
                )
            return read_network(self.network)
        if self.capacities is None or self.hop_costs is None:
            raise ValueError("give --capacities and --hop-costs, or a --network file")
        capacities = listed("--capacities", self.capacities, int)
        hop_costs = listed("--hop-costs", self.hop_costs, float)
        if self.parents is None:
            return Network.chain(capacities, hop_costs)
        return Network(capacities, listed("--parents", self.parents, int), hop_costs)


def command(
    inputs: Inputs,
    caches: NetworkOptions,
    method: Annotated[str, typer.Option(help=f"One or more of {', '.join(METHODS)}.")] = METHODS[0],
    gamma: Annotated[float, number(real, "A hit costs its distance to this power.")] = 1.0,
    seed: Annotated[int, typer.Option(help="Seeds the local search.")] = 0,
    threads: Threads = None,
    as_json: Json = False,
) -> None:
    """Choose what each cache of a network should hold."""
    network = caches.build()
    methods = [_checks.choice("--method", name.strip(), METHODS) for name in method.split(",")]
    if (catalog := inputs.read_catalog()) is None:
        raise ValueError("place needs --catalog, to know how alike items are, or --example")
    trace = inputs.read_trace(["node"])
    plans = [
        place(network, trace, catalog, cast(Method, name), gamma, seed, threads=threads)
        for name in methods
    ]
    # Any plan's bound holds for all of them.
    best = min(plans, key=lambda plan: plan.cost)
    rows: list[dict[str, Any]] = []
    for name, plan in zip(methods, plans, strict=True):
        row = {"method": name, "cost": plan.cost, "lower_bound": best.lower_bound}
        rows.append(row | {"hit_ratio": plan.hit_ratio})
        if as_json:
            rows[-1] |= {"node_shares": plan.node_shares, "items": plan.items}
            if catalog.ids is not None:
                rows[-1]["ids"] = [catalog.ids[held] for held in plan.items]
    print_rows(rows, as_json)
    if not as_json:
        print()
        print_rows(_nodes(network, best), as_json)


def _nodes(network: Network, plan: Placement) -> list[dict[str, Any]]:
    return [
        {
            "node": node,
            "parent": network.parents[node],
            "capacity": network.capacities[node],
            "hop_cost": network.hop_costs[node],
            "hit_ratio": float(plan.node_shares[node]),
            "items": ",".join(map(str, held[:ITEMS_SHOWN]))
            + (",... (--json lists all)" if len(held) > ITEMS_SHOWN else ""),
        }
        for node, held in enumerate(plan.items)
    ]
