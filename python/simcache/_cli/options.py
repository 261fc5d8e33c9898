"""Options that several commands share.

A group of options is a dataclass. A command takes it as one parameter, and `with_groups` shows the
parser its fields instead.
"""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

import typer

T = TypeVar("T")

Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]
Threads = Annotated[int | None, typer.Option(help="At most this many threads; by default, all.")]


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """`command`, with each dataclass parameter spread into its fields."""
    groups: dict[str, Any] = {}
    spread: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command, eval_str=True).parameters.items():
        if dataclasses.is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            spread += inspect.signature(groups[name], eval_str=True).parameters.values()
        else:
            spread.append(parameter)

    @functools.wraps(command)
    def gather(**values: Any) -> None:
        gathered = {
            name: group(
                **{field: values.pop(field) for field in inspect.signature(group).parameters}
            )
            for name, group in groups.items()
        }
        command(**gathered, **values)

    keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in spread]
    gather.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    gather.__annotations__ = {parameter.name: parameter.annotation for parameter in keywords}
    return gather


def listed(option: str, text: str, parse: Callable[[str], T]) -> list[T]:
    """The values of a comma-separated option."""
    values = []
    for word in text.split(","):
        try:
            values.append(parse(word.strip()))
        except ValueError:
            kind = "numbers" if parse is float else "whole numbers"
            raise ValueError(f"{option} takes {kind} separated by commas, got {word!r}") from None
    return values
