"""The options that say where requests and the catalog come from."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from simcache import _checks
from simcache._catalog import Catalog
from simcache._examples import EXAMPLES, Example
from simcache._requests import Requests
from simcache._trace import Trace

PANEL = "Input"


@dataclass
class Inputs:
    """A trace and a catalog, from files or from an example."""

    requests: Annotated[Path | None, typer.Argument(help="The trace; - for standard input.")] = None
    catalog: Annotated[Path | None, typer.Option(help="Vectors.", rich_help_panel=PANEL)] = None
    metric: Annotated[
        str | None, typer.Option(help="cosine, euclidean or manhattan.", rich_help_panel=PANEL)
    ] = None
    example: Annotated[
        str | None,
        typer.Option(help=f"Instead of files: {', '.join(EXAMPLES)}.", rich_help_panel=PANEL),
    ] = None

    @functools.cached_property
    def loaded_example(self) -> Example | None:
        """The example, if one was asked for."""
        if self.example is None:
            return None
        return EXAMPLES[_checks.choice("--example", self.example, EXAMPLES)]()

    def read_catalog(self) -> Catalog | None:
        """The catalog, if there is one."""
        return None if self.loaded_example is None else self.loaded_example.catalog

    def read_trace(self) -> Trace:
        """All the requests."""
        if self.loaded_example is None:
            raise ValueError("give a file of requests, or --example")
        return self.loaded_example.trace

    def stream_trace(self) -> Requests:
        """The requests, to be read once."""
        return self.read_trace()
