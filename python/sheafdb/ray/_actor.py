"""The actor that serves one shard."""

import contextlib
import itertools
import threading
from collections.abc import Iterable
from typing import Any

import ray

from .._store import Store, open
from ..errors import Damaged, NotAStore, ShardError
from ._layout import Layout, shard_of
from ._remote import when_unlocked

# So many documents show on opening whether a shard is in its own place.
_SAMPLE = 8


class Shard:
    """Opens its store on the first call, so that a failure reaches the caller as what it is. After
    a restart that call recovers the store from its log."""

    def __init__(self, layout: Layout, shard: int, options: dict[str, Any]) -> None:
        self._layout, self._shard, self._options = layout, shard, options
        self._store: Store | None = None
        self._opening = threading.Lock()

    def call(self, method: str, *arguments: Any, **named: Any) -> Any:
        with self._opening:
            if self._store is None:
                is_again = ray.get_runtime_context().was_current_actor_reconstructed
                self._store = when_unlocked(self._open) if is_again else self._open()
        return getattr(self._store, method)(*arguments, **named)

    def backup(self, target: str) -> None:
        # An earlier try may have finished the copy, and died before it could say so.
        try:
            open(target, read_only=True).close()
        except NotAStore:
            self.call("backup", target)

    def verify(self) -> None:
        self.call("verify", progress=False)
        self._expect_own(self.call("ids"))

    def _open(self) -> Store:
        store = open(self._layout.path_of(self._shard), **self._options)
        try:
            # One damaged document must not keep the others from being served.
            with contextlib.suppress(Damaged):
                self._expect_own(one.id for one in itertools.islice(store.documents(), _SAMPLE))
        except BaseException:
            store.close()
            raise
        return store

    def _expect_own(self, ids: Iterable[str]) -> None:
        """A document in another shard would be found by searches, but never replaced or deleted."""
        for id in ids:
            if (home := shard_of(id, self._layout.shards)) != self._shard:
                path = self._layout.path_of(self._shard)
                raise ShardError(f"{path} holds the document {id!r}, which belongs in shard {home}")
