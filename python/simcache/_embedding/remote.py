"""An OpenAI-compatible server, through the official client.

The client retries rate limits, server errors and dropped connections, with exponential backoff or
as `Retry-After` says. This module keeps requests within the API's limits, checks what comes back,
and keeps the key out of every message.
"""

from __future__ import annotations

import functools
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from simcache._extras import missing
from simcache._reading import counted, printable, warn

if TYPE_CHECKING:
    import openai

DEFAULT_URL = "https://api.openai.com/v1"
RETRIES = 10
"""With the client's backoff these take about a minute, the period of a rate limit."""

MAX_TEXTS, MAX_TOKENS = 2048, 300_000
"""The documented limits of one request. A token is at least a byte, so bytes are counted."""
MAX_TEXT_BYTES = 32_000
"""About the documented 8192 tokens of one text, in English."""
SHORT_TEXT_BYTES = 256
"""A text this short is not cut any further, since its length cannot be why it was refused."""
TOO_LARGE = (400, 413, 422)
"""The statuses with which servers refuse a request that is over one of their limits."""


class ServerError(OSError):
    """A server could not be reached, refused, or answered nonsense."""

    status: int | None = None


class Server:
    """The server that `OPENAI_BASE_URL` names, and one of its models."""

    def __init__(self, model: str) -> None:
        self.model = model
        self._url = os.environ.get("OPENAI_BASE_URL", "").strip() or DEFAULT_URL
        self._key = os.environ.get("OPENAI_API_KEY", "").strip()
        parts = urlsplit(self._url)
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise ValueError("OPENAI_BASE_URL must start with http:// or https:// and name a host")
        self.address = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path.rstrip('/')}"
        """The URL without a password or a query, either of which may hold a key."""
        self._secrets = [secret for secret in (self._key, parts.password, parts.query) if secret]

    def connect(self, sending: str) -> None:
        """Says what is about to be sent, once it is clear that it can be."""
        _ = self._client
        print(f"simcache: sending {sending} to {self.address}, for {self.model}", file=sys.stderr)

    def close(self) -> None:
        """Ends the connections, if any were made."""
        if (client := vars(self).pop("_client", None)) is not None:
            client.close()

    @functools.cached_property
    def _client(self) -> openai.OpenAI:
        try:
            import openai
        except ImportError as error:
            raise missing("this embedding model", "openai", "openai") from error
        if not self._key and self._url == DEFAULT_URL:
            raise ValueError("set OPENAI_API_KEY, or OPENAI_BASE_URL for a server of your own")
        if not (self._key.isascii() and self._key.isprintable()):
            raise ValueError("OPENAI_API_KEY has characters that no key has")
        # The client insists on a key, which a local server may not have.
        return openai.OpenAI(base_url=self._url, api_key=self._key or "none", max_retries=RETRIES)

    def embed(self, texts: Sequence[str]) -> Iterator[list[Any]]:
        """The texts' vectors in order, a request at a time."""
        self.connect(counted(len(texts), "text"))
        done = shortened = 0
        try:
            for batch in _batches([_cut(text, MAX_TEXT_BYTES) for text in texts]):
                for sent, vectors in self._embed_within_limits(batch):
                    given, done = texts[done : done + len(sent)], done + len(sent)
                    shortened += sum(a != b for a, b in zip(given, sent, strict=True))
                    yield vectors
        finally:
            self.close()
        if shortened:
            warn(
                f"{self.model} took only the beginning of {counted(shortened, 'long text')}; "
                "texts that differ only later look the same"
            )

    def _embed_within_limits(self, texts: list[str]) -> Iterator[tuple[list[str], list[Any]]]:
        """Yields texts as they were sent, with their vectors.

        Other servers have lower limits than OpenAI's, so a batch that is refused as too large is
        split in two, and a single text is cut to half its length.
        """
        try:
            vectors = self._embed(texts)
        except ServerError as error:
            half, size = len(texts) // 2, len(texts[0].encode())
            if error.status not in TOO_LARGE or (not half and size <= SHORT_TEXT_BYTES):
                raise
            for part in [texts[:half], texts[half:]] if half else [[_cut(texts[0], size // 2)]]:
                yield from self._embed_within_limits(part)
        else:
            yield texts, vectors

    def _embed(self, texts: list[str]) -> list[Any]:
        with self._failures():
            rows = self._client.embeddings.create(model=self.model, input=texts).data
            vectors = {row.index: row.embedding for row in rows}
        if len(rows) != len(texts) or vectors.keys() != set(range(len(texts))):
            raise ServerError(
                f"{self.address} did not return one numbered vector for each of "
                f"{counted(len(texts), 'text')}"
            )
        return [vectors[index] for index in range(len(texts))]

    def ask(self, instructions: str, question: str) -> str:
        """A chat model's reply."""
        with self._failures():
            reply = self._client.chat.completions.create(
                model=self.model,
                messages=[
                    {"role": "system", "content": instructions},
                    {"role": "user", "content": question},
                ],
            )
            return str(reply.choices[0].message.content or "")

    @contextmanager
    def _failures(self) -> Iterator[None]:
        """Turns the client's errors into `ServerError`, since they hold the request and its key."""
        import openai

        status = None
        try:
            yield
            return
        except openai.APIStatusError as error:
            body, status = error.body, error.status_code
            detail = body.get("message", body) if isinstance(body, dict) else body
            # OpenAI quotes a part of a key that it does not accept.
            cause = f"answered {status}: {'check OPENAI_API_KEY' if status == 401 else detail}"
        except openai.APIConnectionError as error:
            cause = f"cannot be reached: {error.__cause__ or error}"
        except (openai.OpenAIError, ValueError, TypeError, AttributeError, LookupError):
            cause = "did not answer as the OpenAI API does; check OPENAI_BASE_URL"
        for secret in self._secrets:
            cause = cause.replace(secret, "***")
        failure = ServerError(f"{self.address} {printable(cause[:300])}")
        failure.status = status
        raise failure from None


def _batches(texts: list[str]) -> Iterator[list[str]]:
    batch: list[str] = []
    total = 0
    for text in texts:
        size = len(text.encode())
        if len(batch) == MAX_TEXTS or total + size > MAX_TOKENS:
            yield batch
            batch, total = [], 0
        batch.append(text)
        total += size
    yield batch


def _cut(text: str, size: int) -> str:
    """The whole characters within so many bytes."""
    return text.encode()[:size].decode(errors="ignore")
