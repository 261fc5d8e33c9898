"""The error for an optional package that is missing, with the command that installs it.

The command names the packages themselves. simcache is not on PyPI, so asking pip for one of its
extras could fetch an unrelated package of the same name.
"""

from __future__ import annotations

import importlib.util
import re
import shlex
import shutil
import sys


def missing(purpose: str, package: str, extra: str | None = None) -> ImportError:
    """The error that `purpose` needs `package`, which belongs to `extra` if to any."""
    wanted = (_requirements(extra) if extra else []) or [package]
    return ImportError(f"{purpose} needs {package}. Install it with: {_install_command(wanted)}")


def _requirements(extra: str) -> list[str]:
    """What an extra installs. A source tree that was never installed does not know."""
    from importlib import metadata

    try:
        declared = [line.partition(";") for line in metadata.requires("simcache") or ()]
    except metadata.PackageNotFoundError:
        return []
    is_in_extra = re.compile(rf"""extra\s*==\s*["']{extra}["']""").search
    return [requirement.strip() for requirement, _, marker in declared if is_in_extra(marker)]


def _install_command(requirements: list[str]) -> str:
    """It names this interpreter, since the `pip` on the path may belong to another."""
    if importlib.util.find_spec("pip") is not None:
        installer = [sys.executable, "-m", "pip", "install"]
    elif shutil.which("uv"):
        installer = ["uv", "pip", "install", "--python", sys.executable]
    else:
        installer = ["pip", "--python", sys.executable, "install"]
    return " ".join(map(_quote, installer + requirements))


def _quote(word: str) -> str:
    if sys.platform == "win32":
        return f'"{word}"' if re.search(r"[^\w.:\\-]", word) else word
    return shlex.quote(word)
