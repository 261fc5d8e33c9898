"""The options that make a command read its file as a log of prompts."""

from dataclasses import dataclass, fields
from typing import Annotated, Any

import typer

from simcache._cli.options import number, real
from simcache._embedding.models import NAMES

PANEL = "Logs of prompts (columns are found by their usual names)"


def _option(help: str, metavar: str) -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel=PANEL)


def _number(help: str) -> Any:
    return number(real, help, rich_help_panel=PANEL)


@dataclass(kw_only=True)
class ChatOptions:
    """The arguments of `read_log` that no other reader has."""

    embed: Annotated[str | None, _option(f"Embed the prompts with {NAMES}.", "MODEL")] = None
    messages: Annotated[
        str | None, _option("The last user message (default), or all joined.", "last|all")
    ] = None
    scope: Annotated[
        str | None, _option("Serve only within a model or system prompt.", "model,system")
    ] = None
    answer_column: Annotated[
        str | None, _option("The answers, which tell wrong hits apart.", "COLUMN")
    ] = None
    answer_distance: Annotated[
        float | None, _number("Answers within this cosine distance are the same.")
    ] = None
    input_price: Annotated[float | None, _number("For a million input tokens.")] = None
    output_price: Annotated[float | None, _number("For a million output tokens.")] = None
    token_price: Annotated[float | None, _number("For a million tokens of either kind.")] = None
    input_tokens_column: Annotated[str | None, _option("For --input-price.", "COLUMN")] = None
    output_tokens_column: Annotated[str | None, _option("For --output-price.", "COLUMN")] = None
    tokens_column: Annotated[str | None, _option("For --token-price.", "COLUMN")] = None
    latency_column: Annotated[str | None, _option("How long each request took.", "COLUMN")] = None
    latency_unit: Annotated[str | None, _option("As --time-unit.", "UNIT")] = None

    @property
    def chat_options(self) -> dict[str, Any]:
        """Those that were given, as they were typed."""
        values = {field.name: getattr(self, field.name) for field in fields(ChatOptions)}
        return {name: value for name, value in values.items() if value is not None}
