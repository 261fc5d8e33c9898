"""Options that several commands share.

A group of options is a dataclass. A command takes it as one parameter, and `with_groups` shows the
parser its fields instead.
"""

import dataclasses
import functools
import inspect
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Annotated, Any, TypeVar

import typer

from simcache._reading import warn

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


def whole(word: str) -> int:
    """A whole number, which may have a prefix of powers of 1000 or of 1024: 10k, 1.5M, 64Mi."""
    if not (match := re.fullmatch(r"([-+]?\d[\d_]*(?:\.\d+)?) ?(?:([kKMGT])(i)?)?", word.strip())):
        raise ValueError(word)
    digits, prefix, binary = match.groups()
    base, power = 1024 if binary else 1000, " KMGT".index((prefix or " ").upper())
    if not prefix:
        return int(digits)
    if (number := Decimal(digits.replace("_", "")) * base**power) % 1:
        raise ValueError(word)
    return int(number)


def real(word: str) -> float:
    """A number, which may be a percentage or have a prefix as in `whole`."""
    word = word.strip()
    if word.endswith("%"):
        return float(Decimal(repr(float(word[:-1]))) / 100)
    return float(whole(word)) if word.endswith(tuple("kKMG")) else float(word)


def size(option: str, text: str) -> int:
    """A number of bytes, such as 4096 or 4KiB. A block of 4k is 4096 bytes too."""
    try:
        return whole(re.sub(r"([kKMGT])i?$", r"\1i", text.removesuffix("B")))
    except ValueError:
        raise ValueError(f"{option} takes bytes, such as 4096 or 4KiB, got {text!r}") from None


def number(parse: Callable[[str], object], help: str, **details: Any) -> Any:
    """An option that takes one `whole` or `real` number."""

    def parser(word: object) -> object:
        try:
            return parse(str(word))
        except ValueError:
            expected = (
                "a number, such as 0.05 or 5%"
                if parse is real
                else "a whole number, such as 1000 or 1k"
            )
            raise typer.BadParameter(f"{word!r} is not {expected}") from None

    return typer.Option(parser=parser, metavar="X" if parse is real else "N", help=help, **details)


def listed(option: str, text: str, parse: Callable[[str], T]) -> list[T]:
    """The values of a comma-separated option, in which a comma is never part of a number."""
    parsers: dict[object, Any] = {int: whole, float: real}
    values = []
    for word in text.split(","):
        try:
            values.append(parsers.get(parse, parse)(word.strip()))
        except ValueError:
            kind = "numbers" if parse is float else "whole numbers"
            raise ValueError(f"{option} takes {kind} separated by commas, got {word!r}") from None
    advice = "write 1000 or 1k for a thousand, and 0.15 for a fraction"
    if re.search(r"\d,0\d", text):
        raise ValueError(f"{option} {text} has a comma, which separates values; {advice}")
    # A pair such as 0,5 may be a fraction with a decimal comma. Two such pairs are usual and draw
    # no warning: hop costs that start with 0, and the values 0,1.
    fraction = r"0,\d\d+" if "cost" in option else r"0,\d\d+|0,[2-9]"
    is_fraction = parse is float and re.fullmatch(fraction, text)
    if is_fraction or re.fullmatch(r"[1-9],\d{3}[kKMGTiB]*", text):
        warn(f"{option} {text} is taken for two values; if it is one, {advice}")
    return values
