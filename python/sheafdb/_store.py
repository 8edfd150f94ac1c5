"""An open store."""

import os
from collections.abc import Iterable
from typing import Any, TypeVar

from . import _native, _waiting
from ._arrays import Id
from ._batch import Batch, Writable
from ._filter import Filter, FilterLike, filter_of
from ._results import Committed
from ._settings import Codec, Io, Metric, Path, Settings, Size, size, whole
from ._snapshot import Readable, Snapshot
from .errors import InvalidOption, NotAStore, ReadOnly

Self = TypeVar("Self", bound="Store")


class Store(Readable, Writable):
    """An open store, from `sheafdb.open` or `sheafdb.load`. Any number of threads can search it
    and write to it at once. In a process that was forked with it, it is read-only."""

    def __init__(self, native: _native.Store, path: Path, memory: int | None) -> None:
        self._native, self._memory, self._is_forked = native, memory, False
        self._io, self._dim = native.io(), native.dim()
        self._path = os.path.abspath(path)

    @property
    def path(self) -> str:
        """The store's folder."""
        return self._path

    @property
    def dim(self) -> int:
        """The number of values in each token vector."""
        return self._dim

    def _own(self) -> _native.Store:
        if self._native.is_inherited():
            self._native = _native.Store(self._path, None, True, self._memory, self._io)
            self._is_forked = True
        return self._native

    def _writer(self) -> _native.Store:
        native = self._own()
        if self._is_forked:
            raise ReadOnly(f"{self._path} is read-only after a fork: write from the parent")
        return native

    def _now(self) -> _native.Snapshot:
        return self._own().snapshot()

    def delete(
        self,
        ids: Id | Iterable[Id] | None = None,
        *,
        filter: FilterLike | None = None,
        params: Iterable[Any] | None = None,
    ) -> int:
        """Commits the deletion of the documents that have these ids and pass the filter, and
        returns their number."""
        chosen = filter_of(filter, params)
        if chosen is None:
            if ids is None:
                raise InvalidOption("delete needs ids or a filter")
            return self.commit(Batch().delete(ids)).deleted
        if ids is not None:
            chosen &= Filter.ids(ids)
        return self._writer().delete_where(chosen._native)

    def commit(self, batch: Batch, *, durable: bool = True) -> Committed:
        """Once this returns, searches see the batch, and it survives a power loss. One that is not
        `durable` survives only a crash of the program, until the next sync or durable commit."""
        writer, operations = self._writer(), list(batch._operations)
        return Committed(*writer.commit(operations, durable))

    def snapshot(self) -> Snapshot:
        """The store as it is now, for several reads that must agree."""
        return Snapshot(self._now())

    def stats(self) -> dict[str, Any]:
        """What the store holds, and where its bytes are, as `sheaf stats --json` has it."""
        return {**super().stats(), "io": self._io}

    def refresh(self) -> None:
        """Brings a read-only store up to the writer's last commit."""
        self._own().refresh()

    def sync(self) -> None:
        """Makes every commit so far durable."""
        self._writer().sync()

    def settle(self) -> None:
        """Waits for the indexing and upkeep that the commits so far call for."""
        _waiting.run(self._writer().settle)

    def compact(self) -> None:
        """Settles, and returns the disk space of all deleted documents."""
        _waiting.run(self._writer().compact)

    def close(self) -> None:
        """Settles and closes the store, and raises any failure of the background work."""
        _waiting.run(self._native.close)

    def __enter__(self: Self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> Any:
        raise TypeError("a store cannot be pickled: pass its path, and open it read-only there")

    def __repr__(self) -> str:
        return f"<sheafdb.Store {self._path!r}>"


def open(
    folder: Path,
    dim: int | None = None,
    *,
    metric: Metric | None = None,
    codec: Codec | None = None,
    read_only: bool = False,
    memory: Size | None = None,
    io: Io = "auto",
) -> Store:
    """Opens the store in a folder, and recovers it after a crash. Given `dim`, it first makes an
    empty one if there is none, by default with "ip" and "f16".

    A store has one writer at a time, and any number of readers that are `read_only`. `memory` is
    the budget, such as "2GiB".
    """
    path, budget = os.path.expanduser(folder), size("memory", memory)
    create = None if dim is None else Settings(whole("dim", dim), metric, codec)
    try:
        store = Store(_native.Store(path, create, read_only, budget, io), path, budget)
    except NotAStore as error:
        if read_only or create:
            raise
        raise NotAStore(f"{error}. To make one, give its dim") from None
    stats = store.stats() if metric or codec else {}
    for name, asked in (("metric", metric), ("codec", codec)):
        if asked and asked.lower() != stats[name]:
            store.close()
            raise InvalidOption(f"{store.path} has the {name} {stats[name]}, not {asked}")
    return store
