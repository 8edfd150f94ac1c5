"""The bulk loader, and reading documents from files and from damaged stores."""

import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Sized
from typing import Any, Literal

from . import _native, _waiting
from ._arrays import Entry, Id, Metadata, each, entry, refusal
from ._results import Document, Loss, document_of
from ._settings import Codec, Metric, Path, Settings, Size, size, whole
from ._store import Store
from ._waiting import Display, Progress
from .errors import InvalidDocument, InvalidInput, InvalidOption

# Documents go to the loader in parcels of about this many values.
_PARCEL_VALUES = 1 << 20


def load(
    folder: Path,
    input: Any,
    *,
    ids: Iterable[Id] | None = None,
    metadata: Iterable[Metadata] | None = None,
    dim: int | None = None,
    metric: Metric = "ip",
    codec: Codec = "f16",
    memory: Size | None = None,
    threads: int | None = None,
    seed: int = 0,
    linking: Literal["votes", "insertion", "paper"] = "votes",
    segment_bytes: Size | None = None,
    expect: tuple[int, int] | None = None,
    resumable: str | None = None,
    id_field: str | None = None,
    vectors_field: str | None = None,
    metadata_fields: Sequence[str] | None = None,
    progress: Progress = None,
) -> Store:
    """Builds a new store from many documents, and returns it open.

    `input` is a path, as `sheaf load` takes it, or a dict from id to vectors, or any iterable of
    `(id, vectors)`, `(id, vectors, metadata)` or bare vectors. It is read once, so a generator
    can stream from an encoder. Bare vectors take their `ids` and `metadata` from those arguments.

    A load from files resumes after an interruption. So does any other that is `resumable`, which
    is a text that names its input. `expect` is about how many documents and tokens will come.
    `dim` is needed only if none do.
    """
    start: Callable[[int], Iterator[Entry]]
    path = os.path.expanduser(folder)
    if not isinstance(resumable, str | None):
        raise InvalidOption(f"resumable is a text that names the input, not {resumable!r}")
    if expect is not None and (not isinstance(expect, Sized) or len(expect) != 2):
        raise InvalidOption(f"expect is a pair (documents, tokens), not {expect!r}")
    expect = expect and (whole("expect", expect[0]), whole("expect", expect[1]))
    if isinstance(input, str | os.PathLike):
        if ids is not None or metadata is not None:
            raise InvalidOption("files bring their own ids and metadata")
        files = _native.Input(os.path.expanduser(input), id_field, vectors_field, metadata_fields)
        dim, start, expect = dim or files.dim, files.items, expect or files.size
        resumable = resumable or files.fingerprint
    else:
        rest = entries_of(input, ids, metadata)
        first = [(id, tokens.copy(), text) for id, tokens, text in itertools.islice(rest, 1)]
        if dim is None and not first:
            raise InvalidInput("there are no documents: to make an empty store, give its dim")
        dim = first[0][1].shape[1] if dim is None else dim

        def start(position: int) -> Iterator[Entry]:
            return itertools.islice(itertools.chain(first, rest), position, None)

    budget, limit = size("memory", memory), size("segment_bytes", segment_bytes)
    counts = whole("seed", seed), whole("threads", threads or 0)
    settings = Settings(
        whole("dim", dim), metric, codec, linking, *counts, budget, limit, expect, resumable
    )
    is_listed = isinstance(input, Sized) and not isinstance(input, str)
    total = expect[0] if expect else len(input) if is_listed else 0
    return Store(build(path, settings, start, total, progress), path, budget)


def build(
    path: Path,
    settings: Settings,
    start: Callable[[int], Iterator[Entry]],
    total: int,
    progress: Progress,
) -> _native.Store:
    """`start` gives the documents from some position on."""
    monitor, display = _native.Monitor(), Display(progress)
    loader = _waiting.run(lambda: _native.Loader(path, settings, monitor), monitor, stops=True)
    try:
        position, values = loader.position(), 0
        for done, (id, tokens, text) in enumerate(start(position), position + 1):
            loader.push(id, tokens, text)
            values += tokens.size + len(text)
            if values >= _PARCEL_VALUES:
                _waiting.run(loader.hand_on, monitor, display, stops=True)
                display.show("reading", done, total)
                values = 0
        return _waiting.run(loader.finish, monitor, display, stops=True)
    except BaseException as error:
        # Bad input would stop the next try too.
        loader.end(not isinstance(error, InvalidDocument | InvalidInput))
        raise
    finally:
        display.clear()


def entries_of(
    input: Any, ids: Iterable[Id] | None, metadata: Iterable[Metadata] | None
) -> Iterator[Entry]:
    beside = {"ids": ids, "metadata": metadata}
    given = {name: iter(values) for name, values in beside.items() if values is not None}
    number, missing = -1, object()
    for number, item in enumerate(input.items() if isinstance(input, Mapping) else each(input)):
        own: dict[str, Any] = {name: next(values, missing) for name, values in given.items()}
        for name in (name for name, value in own.items() if value is missing):
            raise refusal(None, f"there are {number} {name}, but more documents")
        if isinstance(item, Mapping):
            raise refusal(None, "a document is its vectors, or (id, vectors, metadata), not a dict")
        if isinstance(item, Document):
            item = (item.id, item.vectors, item.metadata)
        is_named = isinstance(item, tuple | list) and len(item) in (2, 3) and _is_id(item[0])
        id, vectors, *more = item if is_named else (number, item)
        own = {"ids": id, "metadata": more[0] if more else None} | own
        yield entry(own["ids"], vectors, own["metadata"])
    for name in (name for name, values in given.items() if next(values, missing) is not missing):
        raise refusal(None, f"there are {number + 1} documents, but more {name}")


def _is_id(value: object) -> bool:
    return isinstance(value, str) or not isinstance(value, Sized) or getattr(value, "ndim", 1) == 0


def read(
    input: Path,
    *,
    id_field: str | None = None,
    vectors_field: str | None = None,
    metadata_fields: Sequence[str] | None = None,
) -> Iterator[Document]:
    """The documents or queries in a folder or a file, in any form that `sheaf load` takes."""
    files = _native.Input(os.path.expanduser(input), id_field, vectors_field, metadata_fields)
    return map(document_of, files.items(0))


def rescue(folder: Path, keep: Callable[[Document], object]) -> list[Loss]:
    """Calls `keep` with each readable document of a damaged store, and returns what is lost."""
    losses = _native.rescue(os.path.expanduser(folder), lambda found: keep(document_of(found)))
    return [Loss(*loss) for loss in losses]
