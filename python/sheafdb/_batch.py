"""Changes that are committed together."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

from ._arrays import Array, Id, Metadata, entries, id_list
from ._results import Committed


class Batch:
    """Adds and deletes for `Store.commit`, which take effect all together or not at all.

    Arrays are not copied, so they must not change until then.
    """

    def __init__(self) -> None:
        self._operations: list[tuple[str, Array | None, str]] = []

    def add(
        self, ids: Id | Iterable[Id], vectors: Any, metadata: Metadata | Iterable[Metadata] = None
    ) -> "Batch":
        """Adds documents, or replaces those with these ids. See `Store.add`."""
        self._operations += entries(ids, vectors, metadata)
        return self

    def delete(self, ids: Id | Iterable[Id]) -> "Batch":
        """Deletes the documents with these ids, even ones that this batch has added."""
        self._operations += [(id, None, "") for id in id_list(ids)]
        return self

    def __len__(self) -> int:
        return len(self._operations)


class Writable(ABC):
    """What a local store and a sharded one build on their `commit`."""

    @abstractmethod
    def commit(self, batch: Batch, *, durable: bool = True) -> Committed: ...

    def add(
        self,
        ids: Id | Iterable[Id],
        vectors: Any,
        metadata: Metadata | Iterable[Metadata] = None,
        *,
        durable: bool = True,
    ) -> Committed:
        """Commits documents, in place of any that have their ids, as one batch.

        `vectors` has an array [tokens, dim] for each id, or is one stack padded with zero rows.
        `metadata` has a dict for each. A whole number as an id stands for its digits.
        """
        return self.commit(Batch().add(ids, vectors, metadata), durable=durable)
