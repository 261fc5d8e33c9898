"""`simcache review`."""

from pathlib import Path
from typing import Annotated

import typer

from simcache import _checks
from simcache._advice import review
from simcache._advice.log import Log
from simcache._cli.inputs import Inputs
from simcache._cli.options import Threads, number, real, whole
from simcache._cli.texts import TextOptions
from simcache._output import replacing
from simcache._reading import counted, warn
from simcache._verdicts import judge as judging, sheet
from simcache._verdicts.estimate import FEWEST
from simcache._work import reporting


def command(
    inputs: Inputs,
    text_options: TextOptions,
    pairs: Annotated[int, number(whole, "How many to write.")] = 300,
    capacity: Annotated[int | None, number(whole, "Of the cache you plan, if you know.")] = None,
    max_distance: Annotated[float | None, number(real, "The widest radius to cover.")] = None,
    judge: Annotated[
        str | None, typer.Option(help="A chat model that fills them in.", metavar="openai:MODEL")
    ] = None,
    seed: Annotated[int, number(whole, "Another gives another sample.")] = 0,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="PATH", help="The CSV file to write.")
    ] = Path("review.csv"),
    threads: Threads = None,
) -> None:
    """Write a sample of hits to be judged yes or no, for --verdicts of tune and report."""
    _checks.integer("--pairs", pairs, FEWEST)
    _checks.seed(seed)
    if capacity is not None:
        _checks.integer("--capacity", capacity, 1)
    if max_distance is not None:
        _checks.real("--max-distance", max_distance, finite=True)
    server = None if judge is None else judging.server_of(judge)
    if output.is_file() and output.stat().st_size and sheet.has_verdicts(output):
        raise ValueError(f"{output} holds verdicts or other data; choose another --output")

    inputs.ignore_answers()
    if (catalog := inputs.read_catalog()) is None:
        raise ValueError("pairs are drawn by distance; give --embed, or vectors and their --metric")
    if (given := text_options.read(inputs)) is None:
        raise ValueError("a pair is judged by its texts; give --texts or --text-column")
    texts, log = list(map(str, given)), Log(inputs.read_trace(), catalog, 0, threads)

    with replacing(output) as file:
        capacities = review.capacities_to_replay(log, capacity)
        with reporting("Replaying", None) as report, log.watched(report):
            chosen = review.sample(review.served_pairs(log, capacities, max_distance), pairs, seed)
        if not len(chosen):
            raise ValueError("no request is served by another item, so there is nothing to judge")
        verdicts = None
        if server is not None:
            verdicts = judging.ask(server, [(texts[a], texts[b]) for a, b in chosen.tolist()])
        file.write(sheet.as_csv(chosen, catalog, texts, min(capacities), verdicts, judge or ""))

    if len(chosen) < FEWEST:
        warn(
            f"the log is too short: it has {counted(len(chosen), 'pair')}, and tune needs {FEWEST}"
        )
    if verdicts is not None and None in verdicts:
        warn(f"{judge} gave no clear verdict on {counted(verdicts.count(None), 'pair')}")
    if not output.is_file():
        return
    print(f"Wrote {counted(len(chosen), 'pair')} to {output}.")
    if verdicts is None:
        print(f'Put yes or no in the column "verdict". {sheet.QUESTION}')
    else:
        counts = f"{verdicts.count(True):,} yes and {verdicts.count(False):,} no"
        print(f"The verdicts, {counts}, are model-labelled by {judge}; read some of them.")
    print(f"Then give the same log to tune or report, with --verdicts {output}")
