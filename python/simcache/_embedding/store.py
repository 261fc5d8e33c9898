"""What models have returned, kept on disk so that nothing is paid for twice.

The store is one SQLite table from a model and a text to bytes. Both are kept as SHA-256 digests,
so the file holds no prompt and no address. Each batch is committed as it arrives.
"""

from __future__ import annotations

import hashlib
import os
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal, TypeAlias

from simcache import _checks
from simcache._reading import warn

Location: TypeAlias = str | os.PathLike[str] | Literal[False] | None
"""A file, False to keep nothing, or None for the user's own store."""

VERSION = 1
APPLICATION_ID = int.from_bytes(b"simc")
"""Marks the file as ours, so that no other database is ever written to."""
LOCK_SECONDS = 60
"""How long to wait for another process that is writing."""


def default_path() -> Path:
    """The user's own store."""
    if named := os.environ.get("SIMCACHE_STORE"):
        return Path(named)
    caches = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return Path(caches) / "simcache" / "store.sqlite"


class Store:
    """The results of one model. Without a connection it finds nothing and keeps nothing."""

    def __init__(self, connection: sqlite3.Connection | None, model: str) -> None:
        self._connection, self._model = connection, _digest(model)

    def get(self, text: str) -> bytes | None:
        """What the model returned for this text, if it has been asked."""
        if self._connection is None:
            return None
        query = "SELECT value FROM results WHERE model = ? AND text = ?"
        row = self._connection.execute(query, (self._model, _digest(text))).fetchone()
        return None if row is None else bytes(row[0])

    def put(self, results: Iterable[tuple[str, bytes]]) -> None:
        """Keeps a result for each text: all of them, or none."""
        if self._connection is not None:
            rows = [(self._model, _digest(text), value) for text, value in results]
            with self._connection:
                self._connection.executemany("REPLACE INTO results VALUES (?, ?, ?)", rows)


@contextmanager
def opened(location: Location, model: str | None, is_paid: bool) -> Iterator[Store]:
    """The store for a model, which needs a name to have one.

    If the user's own store cannot be opened, a model that costs nothing goes on without it.
    """
    if not (location is None or location is False or isinstance(location, str | os.PathLike)):
        raise _checks.wrong_type("store", "a path, False or None", location)
    if location is False or model is None:
        yield Store(None, "")
        return
    path, connection = default_path() if location is None else Path(location), None

    def describe(error: Exception) -> str:
        return f"the store {path} cannot be used: {error}; set SIMCACHE_STORE to another file"

    try:
        connection = _connect(path)
    except (OSError, sqlite3.Error) as error:
        if is_paid or location is not None:
            raise OSError(describe(error)) from None
        warn(f"{describe(error)}. The vectors of this run are not kept")
    try:
        yield Store(connection, model)
    except sqlite3.Error as error:
        raise OSError(describe(error)) from None
    finally:
        if connection is not None:
            connection.close()


def _connect(path: Path) -> sqlite3.Connection:
    path.parent.mkdir(parents=True, exist_ok=True)
    # A vector gives away much of its text, so other users may not read the file.
    os.close(os.open(path, os.O_RDWR | os.O_CREAT, 0o600))
    connection = sqlite3.connect(path, timeout=LOCK_SECONDS)
    try:
        with connection:
            connection.execute("BEGIN IMMEDIATE")
            _prepare(connection)
    except BaseException:
        connection.close()
        raise
    return connection


def _prepare(connection: sqlite3.Connection) -> None:
    """Sets up an empty database, and checks any other."""
    [(owner,)] = connection.execute("PRAGMA application_id")
    [(version,)] = connection.execute("PRAGMA user_version")
    [(tables,)] = connection.execute("SELECT count(*) FROM sqlite_master")
    if not (owner or tables):
        connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        connection.execute(f"PRAGMA user_version = {VERSION}")
        connection.execute(
            "CREATE TABLE results (model BLOB, text BLOB, value BLOB, PRIMARY KEY (model, text))"
        )
    elif owner != APPLICATION_ID:
        raise sqlite3.DatabaseError("it is another program's database")
    elif version > VERSION:
        raise sqlite3.DatabaseError("it was written by a later version of simcache")


def _digest(text: str) -> bytes:
    return hashlib.sha256(text.encode(errors="surrogatepass")).digest()
