"""The embedding models that can be named. None is loaded until a text is not in the store."""

from __future__ import annotations

import functools
import importlib.metadata
import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, TypeAlias

from numpy.typing import ArrayLike

from simcache import _checks
from simcache._embedding.remote import Server
from simcache._extras import missing

NAMES = "wordllama, sentence-transformers:NAME_OR_FOLDER or openai:MODEL"
BATCH_TEXTS = 1024
BATCH_CHARACTERS = 200_000
"""A model pads each text of a batch to the longest. This bounds the batch with its padding."""


class Embeddings(Protocol):
    """What simcache uses of LangChain's class of this name."""

    def embed_documents(self, texts: list[str], /) -> ArrayLike:
        """A vector for each text."""


Function: TypeAlias = Callable[[list[str]], ArrayLike]
Model: TypeAlias = str | Function | Embeddings


@dataclass(frozen=True)
class Embedder:
    """A model, ready to be run.

    Attributes:
        name: What the user calls it.
        identity: All that its vectors depend on besides the text; None if that is not known.
        run: Gives the vectors of some texts, in order and a batch at a time.
        is_paid: Whether a vector may cost money.
    """

    name: str
    identity: str | None
    run: Callable[[Sequence[str]], Iterator[ArrayLike]]
    is_paid: bool = False


def embedder(model: Model, name: str | None = None) -> Embedder:
    """What `model` stands for. A function or an object is known only by the `name` it is given."""
    if not isinstance(model, str):
        function = getattr(model, "embed_documents", model)
        if not callable(function):
            raise _checks.wrong_type("model", f"a function, an Embeddings, {NAMES}", model)
        identity = None if name is None else f"named:{_checks.instance('name', name, str)}"
        shown = name or getattr(model, "__name__", type(model).__name__)
        return Embedder(shown, identity, _in_batches(lambda: function), is_paid=True)
    if name is not None:
        raise ValueError(f"name is for a function or an Embeddings, and {model!r} has its own")
    match model.partition(":"):
        case ("wordllama", "", ""):
            identity = f"wordllama:{_version('wordllama', 'embed')}"
            return Embedder(model, identity, _in_batches(_wordllama))
        case ("sentence-transformers", _, source) if source:
            _version("sentence-transformers")
            load = functools.partial(_sentence_transformer, source)
            return Embedder(model, f"sentence-transformers:{_contents(source)}", _in_batches(load))
        case ("openai", _, remote) if remote:
            server = Server(remote)
            return Embedder(model, f"{model} at {server.address}", server.embed, is_paid=True)
    raise ValueError(f"the embedding model must be {NAMES}, got {model!r}")


def _in_batches(load: Callable[[], Function]) -> Callable[[Sequence[str]], Iterator[ArrayLike]]:
    def run(texts: Sequence[str]) -> Iterator[ArrayLike]:
        function, first, longest = load(), 0, 0
        for at, text in enumerate(texts):
            longest = max(longest, len(text))
            is_full = at - first == BATCH_TEXTS or (at - first + 1) * longest > BATCH_CHARACTERS
            if is_full and at > first:
                yield _one_each(function, list(texts[first:at]))
                first, longest = at, len(text)
        yield _one_each(function, list(texts[first:]))

    return run


def _one_each(function: Function, texts: list[str]) -> ArrayLike:
    count = len(texts)
    vectors = _checks.numeric("the model's vectors", function(texts), 2)
    if len(vectors) != count:
        raise ValueError(f"the model returned {len(vectors)} vectors for {count} texts")
    return vectors


def _version(package: str, extra: str | None = None) -> str:
    try:
        return importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError:
        raise missing("this embedding model", package, extra) from None


@functools.cache
def _wordllama() -> Function:
    # Importing it would turn on every library's log messages, unless logging is set up already.
    root, placeholder = logging.getLogger(), logging.NullHandler()
    root.addHandler(placeholder)
    try:
        wordllama = importlib.import_module("wordllama")
    finally:
        root.removeHandler(placeholder)
    # The wheel includes the tokenizer, but wordllama finds it only if `cache_dir` is that folder.
    folder = Path(str(wordllama.__file__)).parent
    function: Function = wordllama.WordLlama.load(cache_dir=folder, disable_download=True).embed
    return function


def _sentence_transformer(source: str) -> Function:
    if source.startswith((".", "/", "~")) and _folder(source) is None:
        raise OSError(f"sentence-transformers cannot load {source!r}: there is no such folder")
    library: Any = importlib.import_module("sentence_transformers")
    try:
        model = library.SentenceTransformer(str(_folder(source) or source))
    except (OSError, ValueError) as error:
        raise OSError(f"sentence-transformers cannot load {source!r}: {error}") from None
    return functools.partial(model.encode, show_progress_bar=False)


def _folder(source: str) -> Path | None:
    path = Path(source).expanduser()
    return path.resolve() if path.is_dir() else None


def _contents(source: str) -> str:
    """A model's name, or the state of its folder, which changes if it is trained again."""
    if (folder := _folder(source)) is None:
        return source
    files = sorted((str(path), path.stat()) for path in folder.rglob("*") if path.is_file())
    return repr([(name, status.st_size, status.st_mtime_ns) for name, status in files])
