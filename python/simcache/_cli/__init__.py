"""The `simcache` command: one module per verb, and one place where errors become exit statuses."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from simcache import __version__
from simcache._cli import place, predict, report, reproduce, simulate, tune
from simcache._cli.options import with_groups
from simcache._examples import DEFAULT_EXAMPLE

BAD_INPUT = 2
INTERRUPTED = 130


def _show_version(asked: bool) -> None:
    if asked:
        print(f"simcache {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print it.")
    ] = False,
) -> None:
    """What a cache will do, before you deploy it."""


def _app() -> typer.Typer:
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, callback=_root)
    for verb in (simulate, predict, tune, report, place, reproduce):
        app.command(verb.__name__.rpartition(".")[2])(with_groups(verb.command))
    return app


def _name_example(arguments: Sequence[str]) -> list[str]:
    """Lets `--example` go without a value, which the parser cannot."""
    following = [*arguments[1:], "-"]
    return [
        f"--example={DEFAULT_EXAMPLE}" if word == "--example" and after.startswith("-") else word
        for word, after in zip(arguments, following, strict=True)
    ]


def _say(kind: str, message: object) -> None:
    print(f"simcache: {kind}: {' '.join(str(message).split())}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs the command and returns its exit status."""
    words = _name_example((sys.argv[1:] if arguments is None else arguments) or ["--help"])
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            status = _app()(words, prog_name="simcache", standalone_mode=False)
        sys.stdout.flush()
        return int(status or 0)
    except (KeyboardInterrupt, typer.Abort):
        return INTERRUPTED
    except BrokenPipeError:
        # The reader has what it wanted. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except typer.TyperException as error:
        _say("error", error.format_message())
    except OSError as error:
        _say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
    except MemoryError as error:
        _say("error", f"out of memory. {error}")
    except (ValueError, TypeError, ImportError) as error:
        _say("error", error)
    return BAD_INPUT
