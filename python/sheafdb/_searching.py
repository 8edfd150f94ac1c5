"""The ways to search, which a local store and a sharded one share."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ._arrays import Array, Id, Vectors, listed, query_parts
from ._filter import Filter, FilterLike, filter_of
from ._results import Hits
from ._settings import Strategy, whole
from .errors import InvalidOption, InvalidQuery


@dataclass(frozen=True, slots=True)
class Request:
    """Checked queries, each with its weights, and how to search with them."""

    queries: list[tuple[Array, list[float] | None]]
    k: int
    gamma: int
    filter: Filter | None
    effort: int | None
    strategy: str
    ant: bool
    metadata: bool
    #: With 0, all cores of the machine that answers.
    threads: int


class Searchable(ABC):
    @abstractmethod
    def _answer(self, request: Request) -> list[Hits]: ...

    def search(
        self,
        query: Vectors,
        k: int = 10,
        *,
        gamma: int = 1,
        weights: Any = None,
        filter: FilterLike | None = None,
        params: Iterable[Any] | None = None,
        metadata: bool = False,
        effort: int | None = None,
        strategy: Strategy = "guided",
        ant: bool = True,
    ) -> Hits:
        """Finds the k documents that are most like the query, with their exact scores.

        Each query token scores the mean of its `gamma` best tokens in a document, times its
        weight. `filter` is a condition as in SQL, whose `?` stand for the `params`, or a list of
        allowed ids. With `metadata`, hits come with theirs. `effort` is the number of documents
        to read; left out, it suits the query. The strategy "exact" reads them all.
        """
        return self.search_batch(
            [query], k, gamma=gamma, weights=[weights], filter=filter, params=params,
            metadata=metadata, effort=effort, strategy=strategy, ant=ant, threads=1,
        )[0]  # fmt: skip

    def search_batch(
        self,
        queries: Any,
        k: int = 10,
        *,
        gamma: int = 1,
        weights: Sequence[Any] | None = None,
        filter: FilterLike | None = None,
        params: Iterable[Any] | None = None,
        metadata: bool = False,
        effort: int | None = None,
        strategy: Strategy = "guided",
        ant: bool = True,
        threads: int | None = None,
    ) -> list[Hits]:
        """As `search`, for a list or a padded stack of queries, by default on all cores."""
        if isinstance(metadata, Mapping | str):
            raise InvalidOption("metadata is True or False: to choose documents, give a filter")
        items = listed(queries)
        own = [None] * len(items) if weights is None else list(weights)
        if len(own) != len(items):
            raise InvalidQuery(f"there are {len(own)} lists of weights for {len(items)} queries")
        request = Request(
            queries=[query_parts(*pair) for pair in zip(items, own, strict=True)],
            k=whole("k", k),
            gamma=whole("gamma", gamma),
            filter=filter_of(filter, params),
            effort=None if effort is None else whole("effort", effort),
            strategy=strategy,
            ant=bool(ant),
            metadata=bool(metadata),
            threads=whole("threads", threads or 0),
        )
        return self._answer(request)

    def rerank(
        self,
        query: Vectors,
        ids: Iterable[Id],
        k: int | None = None,
        *,
        gamma: int = 1,
        weights: Any = None,
        metadata: bool = False,
    ) -> Hits:
        """Scores the documents with these ids exactly, and returns the best k, or all. Ids that
        are not there are left out."""
        return self.search(
            query, sys.maxsize if k is None else k, gamma=gamma, weights=weights,
            filter=Filter.ids(ids), metadata=metadata, strategy="exact",
        )  # fmt: skip
