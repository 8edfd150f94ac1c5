"""Building the shards, each in a task of its own."""

import contextlib
import dataclasses
import hashlib
import itertools
import os
import pathlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import ray

from .. import _native, _store
from .._arrays import Entry, entry
from .._load import build
from .._settings import Codec, Metric, Path, Settings, Size, absolute, size, whole
from ..errors import (
    InvalidDocument,
    InvalidInput,
    InvalidOption,
    NotAStore,
    ShardError,
    TooLittleMemory,
)
from ._layout import MAX_SHARDS, Layout, shard_of
from ._remote import RETRIES, check_timeout, gather, when_unlocked
from ._sharded import TIMEOUT, ShardedStore, open


@dataclasses.dataclass(frozen=True)
class _Fields:
    id: str | None
    vectors: str | None
    metadata: Sequence[str] | None

    def open(self, path: str) -> _native.Input:
        return _native.Input(path, self.id, self.vectors, self.metadata)


@dataclasses.dataclass(frozen=True)
class _Files:
    """Every task reads them all, and keeps its own documents."""

    path: str
    fields: _Fields
    fingerprint: str

    def entries(self, shard: int, shards: int) -> Iterator[Entry]:
        try:
            files = self.fields.open(self.path)
        except InvalidInput as error:
            raise ShardError(f"the node of shard {shard} cannot read the input: {error}") from None
        if files.fingerprint != self.fingerprint:
            raise ShardError(
                f"{self.path} has another real path, size or modification time for shard {shard}"
            )
        return (item for item in files.items(0) if shard_of(item[0], shards) == shard)


@dataclasses.dataclass(frozen=True)
class _Pieces:
    """For each block of a Ray Dataset, a reference to each shard's documents."""

    blocks: list[list[Any]]

    def entries(self, shard: int, _: int) -> Iterator[Entry]:
        return itertools.chain.from_iterable(ray.get(block[shard]) for block in self.blocks)


def _split(block: Any, fields: _Fields, shards: int) -> tuple[Any, ...]:
    """Each shard's documents, and then what is known of the block, which is an Arrow table."""
    id, vectors, names = fields.id or "id", fields.vectors or "vectors", block.column_names
    others = [name for name in names if name not in (id, vectors)]
    kept = others if fields.metadata is None else fields.metadata
    for name in (name for name in (id, vectors, *kept) if len(block) and name not in names):
        raise InvalidInput(f"the dataset has no field {name!r}, only {names}")
    pieces: list[list[Entry]] = [[] for _ in range(shards)]
    count, tokens, dim, content = len(block), 0, None, 0
    for item in _entries(block, id, vectors, kept) if count else ():
        pieces[shard_of(item[0], shards)].append(item)
        tokens, dim = tokens + len(item[1]), item[1].shape[1]
        content += int(_digest(repr((item[0], item[2])).encode() + item[1].tobytes()), 16)
    order = _digest(repr([[item[0] for item in piece] for piece in pieces]).encode())
    return (*pieces, (count, tokens, dim, content, order))


def _entries(block: Any, id: str, vectors: str, kept: Sequence[str]) -> Iterator[Entry]:
    from ray.data.block import BlockAccessor

    arrays: Any = BlockAccessor.for_block(block).to_numpy(vectors)
    # Through numpy, a null would become NaN, and the whole numbers beside it floats.
    columns = {name: [*map(_textual, block[name].to_pylist())] for name in kept}
    for row, own in enumerate(map(_textual, block[id].to_pylist())):
        yield entry(own, arrays[row], {name: values[row] for name, values in columns.items()})


def _textual(value: object) -> Any:
    """As the readers of files have it."""
    return value.hex() if isinstance(value, bytes) else value


def _digest(data: bytes) -> str:
    return hashlib.blake2b(data, digest_size=16).hexdigest()


def _build_shard(layout: Layout, shard: int, source: _Files | _Pieces, settings: Settings) -> None:
    def start(position: int) -> Iterator[Entry]:
        return itertools.islice(source.entries(shard, layout.shards), position, None)

    # An earlier try may have finished it, and died before it could say so.
    with contextlib.suppress(NotAStore):
        return _store.open(layout.path_of(shard), read_only=True).close()
    return when_unlocked(lambda: build(layout.path_of(shard), settings, start, 0, False)).close()


def load(
    folder: Path,
    input: Any,
    *,
    shards: int,
    metric: Metric = "ip",
    codec: Codec = "f16",
    memory: Size | None = None,
    threads: int = 1,
    seed: int = 0,
    id_field: str | None = None,
    vectors_field: str | None = None,
    metadata_fields: Sequence[str] | None = None,
    timeout: float | None = TIMEOUT,
    task_options: Mapping[str, Any] | None = None,
    actor_options: Mapping[str, Any] | None = None,
) -> ShardedStore:
    """Builds the shards in parallel tasks, and returns them open.

    `input` is a path, as `sheaf load` takes it, or a Ray Dataset with the fields `id` and
    `vectors`. Each task asks Ray for `threads` cores, and keeps to the budget `memory`. A task
    whose worker is lost goes on from its journal, and so does the whole load if it is run again.
    `timeout` and `actor_options` are those of `open`.
    """
    if not 1 <= whole("shards", shards) <= MAX_SHARDS:
        raise InvalidOption(f"shards must be from 1 to {MAX_SHARDS}, not {shards}")
    check_timeout(timeout)
    fields = _Fields(id_field, vectors_field, metadata_fields)
    source: _Files | _Pieces
    if isinstance(input, str | os.PathLike):
        files = fields.open(absolute(input))
        source = _Files(absolute(input), fields, files.fingerprint)
        dim, (count, tokens) = files.dim, files.size
        content = order = files.fingerprint
    elif hasattr(input, "to_arrow_refs"):
        split: Any = ray.remote(num_returns=shards + 1)(_split)
        source = _Pieces([split.remote(block, fields, shards) for block in input.to_arrow_refs()])
        known = gather({at: block[-1] for at, block in enumerate(source.blocks)}, None)
        count, tokens, summed = (sum(block[at] for block in known) for at in (0, 1, 3))
        if count == 0:
            raise InvalidInput("the dataset holds no documents")
        dim = next(block[2] for block in known if block[0])
        # Finished shards are kept for the same documents, and half a shard only for the same order.
        content, order = str(summed), repr([summed, *(block[4] for block in known)])
    else:
        raise InvalidInput(f"the input must be a path or a Ray Dataset, not {type(input).__name__}")

    key = _digest(repr((content, metric, codec, seed)).encode())
    layout = Layout(pathlib.Path(absolute(folder)), shards, key)
    settings = Settings(
        dim, metric, codec, seed=seed, threads=whole("threads", threads),
        memory=size("memory", memory), expect=(count // shards, tokens // shards), resumable=order,
    )  # fmt: skip
    layout.claim()
    options = {"num_cpus": threads, "max_retries": RETRIES, **(task_options or {})}
    task: Any = ray.remote(**options)(_build_shard)
    calls = {shard: task.remote(layout, shard, source, settings) for shard in range(shards)}
    try:
        gather(calls, None)
    except (InvalidDocument, InvalidInput, InvalidOption) as error:
        # The next try will have other input or settings, and could use none of this.
        has_work = any(os.path.exists(layout.path_of(shard)) for shard in range(shards))
        if not (isinstance(error, TooLittleMemory) and has_work):
            layout.remove()
        raise
    except KeyboardInterrupt:
        for call in calls.values():
            ray.cancel(call, force=True)
        raise
    dataclasses.replace(layout, loading=None).write()
    return open(layout.folder, memory=memory, timeout=timeout, actor_options=actor_options)
