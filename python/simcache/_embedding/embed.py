"""`embed`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simcache import _checks
from simcache._embedding.models import Embedder, Model, embedder
from simcache._embedding.store import Location, opened
from simcache._reading import quoted
from simcache._work import Progress, reporting

STORED = np.dtype("<f4")


def embed(
    texts: Iterable[str],
    model: Model,
    *,
    name: str | None = None,
    store: Location = None,
    progress: Progress = None,
) -> NDArray[np.float32]:
    """A vector for each text, as the rows of an array.

    Each distinct text is embedded once. Its vector is kept on disk, so a run that is repeated or
    was interrupted pays only for the texts that are new.

    Args:
        texts: Strings, none of them blank.
        model: "wordllama", which is small and works offline; "sentence-transformers:NAME" with a
            name or a folder; "openai:MODEL" for the server at `OPENAI_BASE_URL`, with
            `OPENAI_API_KEY`; a function from a list of texts to their vectors; or a LangChain
            `Embeddings`.
        name: The name under which the vectors of a function or an `Embeddings` are kept. Without
            one they are not, since nothing else tells two such models apart.
        store: The SQLite file that keeps the vectors, or False for none. By default it is
            `SIMCACHE_STORE`, or else `~/.cache/simcache/store.sqlite`.
        progress: As in `simulate`.
    """
    return embed_with(embedder(model, name), _checked(texts), store, progress)


def embed_with(
    model: Embedder, texts: list[str], store: Location, progress: Progress
) -> NDArray[np.float32]:
    """The same, for checked arguments."""
    numbers: dict[str, int] = {}
    rows = [numbers.setdefault(text, len(numbers)) for text in texts]
    table = _Vectors(model.name, numbers)
    with (
        reporting("Embedding", progress) as report,
        opened(store, model.identity, model.is_paid) as kept,
    ):
        missing = []
        for text in numbers:
            if (value := kept.get(text)) is None:
                missing.append(text)
            else:
                table.put([text], np.frombuffer(value, STORED)[None])
        # Texts of like length need the least padding.
        missing.sort(key=len)
        done = 0
        for batch in model.run(missing) if missing else ():
            vectors = _as_stored(batch)
            embedded, done = missing[done : done + len(vectors)], done + len(vectors)
            table.put(embedded, _finite(model.name, embedded, vectors))
            kept.put(zip(embedded, (vector.tobytes() for vector in vectors), strict=True))
            if report is not None:
                report(done, len(missing))
    return table.array if len(rows) == len(numbers) else table.array[rows]


class _Vectors:
    """A row for each distinct text. The first vector sets the width."""

    def __init__(self, model: str, numbers: dict[str, int]) -> None:
        self._model, self._numbers = model, numbers
        self.array = np.empty((0, 0), np.float32)

    def put(self, texts: list[str], vectors: NDArray[Any]) -> None:
        if not len(self.array):
            self.array = np.empty((len(self._numbers), vectors.shape[1]), np.float32)
        if vectors.shape[1] != self.array.shape[1]:
            raise ValueError(
                f"{self._model} has given vectors of both {self.array.shape[1]} and "
                f"{vectors.shape[1]} dimensions; if the model behind that name has changed, set "
                "SIMCACHE_STORE to a new file"
            )
        self.array[[self._numbers[text] for text in texts]] = vectors


def _as_stored(batch: object) -> NDArray[Any]:
    with np.errstate(over="ignore"):
        return _checks.numeric("the model's vectors", batch, 2).astype(STORED)


def _finite(model: str, texts: list[str], vectors: NDArray[Any]) -> NDArray[Any]:
    if not (valid := np.isfinite(vectors).all(axis=1) & (vectors.shape[1] > 0)).all():
        raise ValueError(f"{model} gave no finite vector for {quoted(texts[valid.argmin()])}")
    return vectors


def _checked(texts: Any) -> list[str]:
    texts = texts.to_pylist() if hasattr(texts, "to_pylist") else texts
    if hasattr(type(texts), "columns"):
        raise _checks.wrong_type("texts", "one column of strings", texts)
    checked = []
    for name, text in _checks.entries("texts", texts, "text"):
        if not _checks.instance(name, text, str).strip():
            raise ValueError(f"{name} is blank, and so has no vector")
        # A log may have cut a text within a character, which no tokenizer takes.
        checked.append(text.encode(errors="replace").decode())
    return checked
