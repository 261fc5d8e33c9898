"""What the command says on standard error."""

from __future__ import annotations

import dis
import re
import sys
import traceback

from simcache._native import InputError
from simcache._reading import PACKAGE

PER_FILE = ("format", "header", "skip-lines", "delimiter")
"""The options that the trace and the catalog each have."""


def say(kind: str, message: object) -> None:
    """Prints one line."""
    print(f"simcache: {kind}: {' '.join(spelled(str(message)).split())}", file=sys.stderr)


def spelled(message: str, prefix: str = "") -> str:
    """The message with each option as the command spells it.

    The library writes `header (--header)`, of which only `--header` is kept. `prefix` is put before
    the options in `PER_FILE`.
    """

    def spell(found: re.Match[str]) -> str:
        if found[1] != found[2].replace("-", "_"):
            return found[0]
        return f"--{prefix}{found[2]}" if found[2] in PER_FILE else f"--{found[2]}"

    return re.sub(r"(\w+) \(--([a-z-]+)\)", spell, message)


def is_refusal(error: Exception) -> bool:
    """Whether simcache raised this on purpose. Python and NumPy raise the same types over bugs."""
    if isinstance(error, InputError | ImportError) or hasattr(error, "_is_refusal"):
        return True
    last = error.__traceback__
    while last is not None and last.tb_next is not None:
        last = last.tb_next
    if last is None or not isinstance(error, ValueError | TypeError):
        return False
    code = last.tb_frame.f_code
    is_raised = dis.opname[code.co_code[last.tb_lasti]] == "RAISE_VARARGS"
    return is_raised and code.co_filename.startswith(PACKAGE)


def report_bug(error: Exception) -> None:
    """Shows an error that is no fault of the input."""
    traceback.print_exception(error)
    say(
        "internal error",
        f"{error}. This is a bug in simcache; please report it with the lines above",
    )
