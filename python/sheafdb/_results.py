"""What calls return. Later versions may add fields."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from ._arrays import Array, Entry


@dataclass(frozen=True, slots=True)
class Hit:
    """A document that a search found, with its exact score. Higher is better."""

    id: str
    score: float
    #: None unless the search asked for it.
    metadata: dict[str, Any] | None = None


class Hits(list[Hit]):
    """The hits of one search, best first, and what they cost."""

    #: The documents that were scored exactly, and those of them that came from disk.
    docs_read: int = 0
    docs_fetched: int = 0


@dataclass(frozen=True, slots=True, eq=False)
class Document:
    """A document, with its vectors as the codec keeps them."""

    id: str
    vectors: Array
    metadata: dict[str, Any]


@dataclass(frozen=True, slots=True)
class TokenMatch:
    """A document's token that a query's token matched, and what that adds to the score."""

    query_token: int
    document_token: int
    similarity: float
    contribution: float


@dataclass(frozen=True, slots=True)
class Committed:
    """How many documents a commit added under new ids, replaced, and deleted."""

    added: int
    replaced: int
    deleted: int


@dataclass(frozen=True, slots=True)
class Loss:
    """Something that a rescue could not read. The id is None if it is not known."""

    id: str | None
    reason: str


def hits_of(
    found: Iterable[tuple[str, float, str | None]], read: int = 0, fetched: int = 0
) -> Hits:
    hits = Hits(Hit(id, score, json.loads(text) if text else None) for id, score, text in found)
    hits.docs_read, hits.docs_fetched = read, fetched
    return hits


def document_of(entry: Entry) -> Document:
    return Document(entry[0], entry[1], json.loads(entry[2]))
