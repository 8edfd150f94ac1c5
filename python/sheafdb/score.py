"""The similarity functions, for vectors that are in no store."""

import os
from collections.abc import Iterable
from typing import Any

from . import _arrays, _native
from ._arrays import Id, Vectors
from ._load import entries_of, read
from ._results import Hits, hits_of
from ._settings import Metric

__all__ = ["accelerated_usim", "edge_weight", "rank", "usim"]


def usim(
    query: Vectors, document: Vectors, *, metric: Metric = "ip", gamma: int = 1, weights: Any = None
) -> float:
    """The score that a search gives. With the defaults it is MaxSim."""
    terms = _arrays.query(query, 0, gamma, weights)
    return _native.usim(metric, terms, _arrays.tokens("document", document), False)


def accelerated_usim(
    query: Vectors, document: Vectors, *, metric: Metric = "ip", gamma: int = 1, weights: Any = None
) -> float:
    """An estimate of `usim` that is never above it, and faster for thousands of tokens."""
    terms = _arrays.query(query, 0, gamma, weights)
    return _native.usim(metric, terms, _arrays.tokens("document", document), True)


def edge_weight(u: Vectors, v: Vectors, *, metric: Metric = "ip") -> float:
    """How alike two documents are: the mean of each one's MaxSim to the other, per token."""
    return _native.edge_weight(metric, _arrays.tokens("u", u), _arrays.tokens("v", v))


def rank(
    queries: Any,
    documents: Any,
    k: int = 10,
    *,
    ids: Iterable[Id] | None = None,
    metric: Metric = "ip",
    gamma: int = 1,
) -> list[Hits]:
    """The exact answers to many queries, from one pass over documents as `load` takes them."""
    terms = [_arrays.query(query, k, gamma, None) for query in _arrays.each(queries)]
    if isinstance(documents, str | os.PathLike):
        documents = read(documents)
    ranker = _native.Ranker(metric, terms)
    for id, tokens, _ in entries_of(documents, ids, None):
        ranker.offer(id, tokens)
    return [hits_of(found) for found in ranker.finish()]
