"""A sharded store, behind the methods of a local one."""

import dataclasses
import functools
import pathlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import ray

from .._arrays import Id, Vectors, id_list, left_padding, query_parts
from .._batch import Batch, Writable
from .._filter import Filter, FilterLike, filter_of
from .._results import Committed, Document, Hits, TokenMatch
from .._searching import Request, Searchable
from .._settings import Io, Path, Size, absolute, size
from .._waiting import Display, Progress
from ..errors import Closed, NotAStore, ShardError
from ._actor import Shard
from ._layout import Layout, shard_of
from ._remote import RETRIES, check_timeout, gather

# Calls that one actor works on at once. Searches and commits release the GIL.
_CONCURRENCY = 16
TIMEOUT = 300.0


class ShardedStore(Searchable, Writable):
    """An actor for each shard. A call is answered by every shard that it needs, or is an error.

    A write is atomic within each shard only. After an error it is safe to make it again: an add
    replaces, and a delete of what has gone does nothing.
    """

    def __init__(self, layout: Layout, actors: list[Any], timeout: float | None) -> None:
        self._layout, self._actors, self._timeout = layout, actors, timeout
        # Writes that are no longer waited for, each with its shard. They may still take effect.
        self._abandoned: set[tuple[int, Any]] = set()

    @property
    def path(self) -> str:
        """The folder of the shards."""
        return str(self._layout.folder)

    @functools.cached_property
    def dim(self) -> int:
        """The number of values in each token vector."""
        return int(self._one(0, "stats")["dim"])

    def _actor(self, shard: int) -> Any:
        if not self._actors:
            raise Closed(f"{self.path} has been closed")
        return self._actors[shard]

    def _send(self, shard: int, method: str, *arguments: Any, **named: Any) -> Any:
        return self._actor(shard).call.remote(method, *arguments, **named)

    def _one(self, shard: int, method: str, *arguments: Any, **named: Any) -> Any:
        return gather({shard: self._send(shard, method, *arguments, **named)}, self._timeout)[0]

    def _all(self, method: str, *arguments: Any, is_long: bool = False) -> list[Any]:
        shards = range(self._layout.shards)
        calls = {shard: self._send(shard, method, *arguments) for shard in shards}
        return gather(calls, None if is_long else self._timeout)

    def _write(self, method: str, shares: Mapping[int, Any], **named: Any) -> list[Any]:
        """An actor keeps no order among its calls, so a write must not overtake an earlier one."""
        for shard, call in self._abandoned.copy():
            if shard in shares:
                if not ray.wait([call], timeout=self._timeout)[0]:
                    raise ShardError(f"shard {shard} has not finished an earlier write")
                self._abandoned.discard((shard, call))
        calls = {}
        try:
            for shard, share in shares.items():
                calls[shard] = self._send(shard, method, share, **named)
            return gather(calls, self._timeout) if calls else []
        except BaseException:
            self._abandoned.update(calls.items())
            raise

    def _home(self, id: Id) -> int:
        return shard_of(id, self._layout.shards)

    def _answer(self, request: Request) -> list[Hits]:
        merged = []
        for shares in zip(*self._all("_answer", request), strict=True):
            found = sorted((hit for hits in shares for hit in hits), key=lambda hit: -hit.score)
            best = Hits(found[: request.k])
            best.docs_read = sum(hits.docs_read for hits in shares)
            best.docs_fetched = sum(hits.docs_fetched for hits in shares)
            merged.append(best)
        return merged

    def commit(self, batch: Batch, *, durable: bool = True) -> Committed:
        """Commits each shard's share of the batch. It is durable in any case: Ray replaces a lost
        node's actor unseen, so a later `sync` could not vouch for it."""
        shares: defaultdict[int, Batch] = defaultdict(Batch)
        for operation in batch._operations:
            shares[self._home(operation[0])]._operations.append(operation)
        done = self._write("commit", shares)
        fields = ("added", "replaced", "deleted")
        return Committed(*(sum(getattr(share, field) for share in done) for field in fields))

    def delete(
        self,
        ids: Id | Iterable[Id] | None = None,
        *,
        filter: FilterLike | None = None,
        params: Iterable[Any] | None = None,
    ) -> int:
        """See `Store.delete`."""
        chosen, listed = filter_of(filter, params), None if ids is None else id_list(ids)
        if chosen is None and listed is not None:
            return self.commit(Batch().delete(listed)).deleted
        everywhere = dict.fromkeys(range(self._layout.shards), listed)
        return sum(self._write("delete", everywhere, filter=chosen))

    def get(self, id: Id) -> Document | None:
        """See `Store.get`."""
        document: Document | None = self._one(self._home(id), "get", id)
        return document

    def explain(
        self, query: Vectors, id: Id, *, gamma: int = 1, weights: Any = None
    ) -> list[TokenMatch] | None:
        """See `Store.explain`."""
        tokens, flat = query_parts(query, weights)
        found = self._one(self._home(id), "explain", tokens, id, gamma=gamma, weights=flat)
        if found is None:
            return None
        padding = left_padding(query)
        return [dataclasses.replace(one, query_token=padding + one.query_token) for one in found]

    def ids(
        self, filter: FilterLike | None = None, params: Iterable[Any] | None = None
    ) -> list[str]:
        """The ids of all documents, or of those that pass, shard by shard."""
        chosen: Filter | None = filter_of(filter, params)
        return [id for ids in self._all("ids", chosen) for id in ids]

    def documents(self) -> Iterator[Document]:
        """Every document, shard by shard, with a call for each."""
        return (found for found in map(self.get, self.ids()) if found is not None)

    def stats(self) -> dict[str, Any]:
        """The sums over all shards, and under "shards" each one's own."""
        shards = self._all("stats")
        summed = ("documents", "tokens", "unindexed", "bytes")
        sums = {name: sum(shard[name] for shard in shards) for name in summed}
        common = {name: shards[0][name] for name in ("dim", "metric", "codec")}
        return {**sums, **common, "shards": shards}

    def refresh(self) -> None:
        """See `Store.refresh`."""
        self._all("refresh")

    def sync(self) -> None:
        """See `Store.sync`."""
        self._all("sync")

    def settle(self) -> None:
        """See `Store.settle`."""
        self._all("settle", is_long=True)

    def compact(self) -> None:
        """See `Store.compact`."""
        self._all("compact", is_long=True)

    def verify(self, *, progress: Progress = None) -> None:
        """As `Store.verify`, and checks that each document is in its own shard."""
        shards, display = self._layout.shards, Display(progress)
        calls = {shard: self._actor(shard).verify.remote() for shard in range(shards)}
        try:
            for done in range(1, shards + 1):
                ray.wait(list(calls.values()), num_returns=done)
                display.show("checking shards", done, shards)
        finally:
            display.clear()
        gather(calls, None)

    def backup(self, target: Path) -> None:
        """Copies one committed state of each shard. The copy is a sharded store."""
        copy = Layout(pathlib.Path(absolute(target)), self._layout.shards)
        copy.make_folder()
        calls = {at: self._actor(at).backup.remote(copy.path_of(at)) for at in range(copy.shards)}
        gather(calls, None)
        copy.write()

    def close(self) -> None:
        """Closes each shard, and ends its actor."""
        try:
            if self._actors:
                self._all("close", is_long=True)
        finally:
            self._end()

    def _end(self) -> None:
        actors, self._actors = self._actors, []
        for actor in actors:
            ray.kill(actor)

    def __len__(self) -> int:
        return sum(self._all("__len__"))

    def __bool__(self) -> bool:
        return True

    def __contains__(self, id: Id) -> bool:
        return bool(self._one(self._home(id), "__contains__", id))

    def __enter__(self) -> "ShardedStore":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def open(
    folder: Path,
    *,
    read_only: bool = False,
    memory: Size | None = None,
    io: Io = "auto",
    timeout: float | None = TIMEOUT,
    actor_options: Mapping[str, Any] | None = None,
) -> ShardedStore:
    """Serves each shard in a folder from an actor. Every node must see the folder at this path.

    `memory` is the budget of each shard. A shard that is silent for `timeout` seconds is an error.
    `actor_options` go to Ray, such as `{"num_cpus": 4}`.
    """
    layout = Layout.read(pathlib.Path(absolute(folder)))
    if layout.loading is not None:
        raise NotAStore(f"{layout.folder} is not a sharded store: its load has not finished")
    check_timeout(timeout)
    # With no CPU of its own, an actor starts even where there are more shards than cores.
    placing = {"num_cpus": 0, "scheduling_strategy": "SPREAD", "max_concurrency": _CONCURRENCY}
    surviving = {"max_restarts": -1, "max_task_retries": RETRIES}
    remote: Any = ray.remote(Shard)
    start = remote.options(**{**placing, **surviving, **(actor_options or {})}).remote
    options = {"read_only": read_only, "memory": size("memory", memory), "io": io}
    actors = [start(layout, shard, options) for shard in range(layout.shards)]
    store = ShardedStore(layout, actors, timeout)
    try:
        if len({(own["dim"], own["metric"]) for own in store.stats()["shards"]}) > 1:
            raise ShardError(f"the shards in {layout.folder} differ in their dim or metric")
    except BaseException:
        store._end()
        raise
    return store
