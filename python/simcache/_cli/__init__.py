"""The `simcache` command: one module per verb, and one place where errors become exit statuses."""

from __future__ import annotations

import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated

import typer

from simcache import __version__
from simcache._cli import place, predict, report, reproduce, review, simulate, tune
from simcache._cli.messages import is_refusal, report_bug, say
from simcache._cli.options import with_groups
from simcache._examples import DEFAULT_EXAMPLE

BUG = 1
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
    for verb in (simulate, predict, tune, report, review, place, reproduce):
        app.command(verb.__name__.rpartition(".")[2])(with_groups(verb.command))
    return app


def _name_example(arguments: Sequence[str]) -> list[str]:
    """Lets `--example` go without a value, which the parser cannot."""
    following = [*arguments[1:], "-"]
    return [
        f"--example={DEFAULT_EXAMPLE}" if word == "--example" and after.startswith("-") else word
        for word, after in zip(arguments, following, strict=True)
    ]


@contextmanager
def _orderly_termination() -> Iterator[None]:
    """Turns SIGTERM and SIGHUP into an exit that unwinds, so that temporary files are removed."""

    def leave(number: int, _: object) -> None:
        raise SystemExit(128 + number)

    names = ("SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    # Under nohup a hang-up is ignored, and must stay so.
    numbers = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, leave)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs the command and returns its exit status."""
    words = _name_example((sys.argv[1:] if arguments is None else arguments) or ["--help"])
    try:
        with warnings.catch_warnings(), _orderly_termination():
            warnings.showwarning = lambda message, *_, **__: say("warning", message)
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
        say("error", error.format_message())
    except OSError as error:
        say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
    except MemoryError as error:
        say("error", f"out of memory. {error}")
    except Exception as error:
        if not is_refusal(error):
            report_bug(error)
            return BUG
        say("error", error)
    return BAD_INPUT
