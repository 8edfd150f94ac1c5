"""Reading a store."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from . import _arrays, _native, _waiting
from ._arrays import Array, Id, Vectors, id_text
from ._filter import Filter, FilterLike, filter_of
from ._results import Document, Hits, TokenMatch, document_of, hits_of
from ._searching import Request, Searchable
from ._settings import Path, absolute, cores
from ._waiting import Display, Progress


class Readable(Searchable):
    @abstractmethod
    def _now(self) -> _native.Snapshot: ...

    def _answer(self, request: Request) -> list[Hits]:
        now, filter = self._now(), request.filter._native if request.filter else None
        manner = (filter, request.effort, request.strategy, request.ant, request.metadata)

        def one(parts: tuple[Array, list[float] | None]) -> Hits:
            query = _native.Query(parts[0], request.k, request.gamma, parts[1])
            return hits_of(*now.search(query, manner))

        threads = request.threads or cores()
        if min(threads, len(request.queries)) <= 1:
            return [one(parts) for parts in request.queries]
        pool = ThreadPoolExecutor(threads, "sheafdb")
        try:
            return list(pool.map(one, request.queries))
        finally:
            pool.shutdown(cancel_futures=True)

    def explain(
        self, query: Vectors, id: Id, *, gamma: int = 1, weights: Any = None
    ) -> list[TokenMatch] | None:
        """For each token of the query, the `gamma` tokens of a document that it matched. Their
        contributions add up to the score. None if there is no such document."""
        matches = self._now().explain(_arrays.query(query, 0, gamma, weights), id_text(id))
        if matches is None:
            return None
        padding = _arrays.left_padding(query)
        return [TokenMatch(padding + parts[0], *parts[1:]) for parts in matches]

    def get(self, id: Id) -> Document | None:
        """The document with this id, if there is one."""
        found = self._now().get(id_text(id))
        return None if found is None else document_of(found)

    def ids(
        self, filter: FilterLike | None = None, params: Iterable[Any] | None = None
    ) -> list[str]:
        """The ids of all documents, or of those that pass, in the order of their adding."""
        return self._now().ids((filter_of(filter, params) or Filter("TRUE"))._native)

    def documents(self) -> Iterator[Document]:
        """Every document as of now, in the order of their adding."""
        return map(document_of, self._now().documents())

    def stats(self) -> dict[str, Any]:
        """What the store holds, and where its bytes are, as `sheaf stats --json` has it."""
        return self._now().stats()

    def verify(self, *, progress: Progress = None) -> None:
        """Checks every page and the rules of the index, and raises `Damaged` if one fails."""
        now, monitor, display = self._now(), _native.Monitor(), Display(progress)
        try:
            _waiting.run(lambda: now.verify(monitor), monitor, display)
        finally:
            display.clear()

    def backup(self, target: Path) -> None:
        """Copies one committed state to a folder that is missing or empty. The copy is a store."""
        now = self._now()
        _waiting.run(lambda: now.backup(absolute(target)))

    def __len__(self) -> int:
        return self._now().count()

    def __bool__(self) -> bool:
        return True

    def __contains__(self, id: Id) -> bool:
        return self._now().contains(id_text(id))


class Snapshot(Readable):
    """A store as it was after one commit. Its files' disk space stays in use while it lives."""

    def __init__(self, native: _native.Snapshot) -> None:
        self._native = native

    def _now(self) -> _native.Snapshot:
        return self._native
