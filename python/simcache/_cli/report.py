"""`simcache report`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from simcache._advice import wording
from simcache._advice.tune import advise
from simcache._cli.goals import GoalOptions
from simcache._cli.inputs import Inputs
from simcache._cli.messages import say, spelled
from simcache._cli.options import Threads
from simcache._cli.texts import TextOptions
from simcache._output import replacing
from simcache._reading import warn
from simcache._report import render
from simcache._work import reporting

PAGE = "report.html"


def command(
    inputs: Inputs,
    goals: GoalOptions,
    text_options: TextOptions,
    destination: Annotated[
        str,
        typer.Option("--output", "-o", metavar="PATH", help="The page to write, or its folder."),
    ] = PAGE,
    threads: Threads = None,
) -> None:
    """Write one HTML page with a recommended cache and the evidence for it."""
    goal, output = goals.build(), Path(destination)
    is_folder = destination.endswith(("/", os.sep)) or output.is_dir()
    output = output / PAGE if is_folder else output
    sources = inputs.requests, inputs.catalog, inputs.labels, inputs.ids, text_options.texts
    for source in (*sources, goals.verdicts):
        if source and source.is_file() and output.exists() and output.samefile(source):
            raise ValueError(f"--output would overwrite the input {source}")
    log = goals.read_log(goal, inputs, threads)
    texts, ledger = text_options.read(inputs), goals.ledger(inputs)
    name = inputs.requests.name if inputs.requests else f"the synthetic {inputs.example} example"
    read = inputs.describe(log.trace.reading)

    if is_folder:
        output.parent.mkdir(parents=True, exist_ok=True)
    # The page is opened first, so that a path that cannot be written wastes no work.
    with replacing(output) as page, reporting("Replaying", None) as report, log.watched(report):
        assumed = goal.complete(log)
        # The first recommendation is one that the common products can run.
        advice = advise(log, goal.plain())
        custom = None if goal == goal.plain() else advise(log, goal)
        caveats = goals.caveats(advice)
        doubts = map(spelled, inputs.chat_log._doubts if inputs.chat_log else ())
        shown = [*doubts, *caveats]
        page.write(render(advice, goal, name, assumed, texts, read, custom, ledger, shown))
    for caveat in caveats:
        say("note", caveat)
    if not (last := custom or advice).feasible:
        warn(wording.shortfall(last, goal))
    if output.is_file():
        print(wording.summary(advice, goal, ledger))
        if custom is not None:
            print(f"\n{wording.choices(goal)}\n{wording.summary(custom, None, ledger)}")
        print(f"\nThe report is in {output}")
