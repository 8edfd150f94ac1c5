"""The folder of a sharded store: `shards.json`, and an ordinary store for each shard."""

import contextlib
import fcntl
import hashlib
import json
import os
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from .._arrays import Id, id_text
from ..errors import Damaged, DiskError, Error, NewerFormat, NotAStore, Occupied

MAX_SHARDS = 4096

_NAME = "shards.json"
_NEXT = "shards.next"
_FORMAT = 1


def shard_of(id: Id, shards: int) -> int:
    """The shard that holds an id. It is the same in every version."""
    digest = hashlib.blake2b(id_text(id).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little") % shards


@contextlib.contextmanager
def _on_disk() -> Iterator[None]:
    try:
        yield
    except OSError as cause:
        if isinstance(cause, Error):
            raise
        raise DiskError(cause.errno, cause.strerror, cause.filename) from None


@dataclass(frozen=True)
class Layout:
    folder: Path
    shards: int
    #: While the load is not finished, what names its input.
    loading: str | None = None

    def path_of(self, shard: int) -> str:
        return str(self.folder / f"shard-{shard:04}")

    @staticmethod
    @_on_disk()
    def read(folder: Path) -> "Layout":
        path = folder / _NAME
        try:
            fields = json.loads(path.read_bytes())
            if fields["format"] > _FORMAT:
                raise NewerFormat(f"{path} has format {fields['format']}: upgrade sheafdb")
            if not 1 <= fields["shards"] <= MAX_SHARDS:
                raise ValueError("the number of shards is absurd")
            layout = Layout(folder, int(fields["shards"]), fields.get("loading"))
            if os.path.exists(layout.path_of(layout.shards)):
                raise ValueError(f"it counts {layout.shards} shards, but there are more")
            return layout
        except (FileNotFoundError, NotADirectoryError):
            raise NotAStore(f"{folder} is not a sharded store: it has no {_NAME}") from None
        except (ValueError, KeyError, TypeError) as cause:
            error = Damaged(f"{path} is damaged: {cause}")
            error.path = path
            raise error from None

    @_on_disk()
    def claim(self) -> None:
        """Takes a folder that is missing or empty, or holds this very load."""
        if not (names := self._names()):
            self.make_folder()
            return self.write()
        if _NAME not in names:
            reason = f"it holds other files, such as {min(names)!r}"
        elif (found := Layout.read(self.folder)) == self:
            return None
        elif found.loading is None:
            reason = "it already holds one"
        else:
            reason = "it holds an unfinished load of other input or settings: remove it first"
        raise Occupied(f"cannot create a sharded store in {self.folder}: {reason}")

    @_on_disk()
    def make_folder(self) -> None:
        """Takes a folder that is missing or empty."""
        if self._names():
            raise Occupied(f"cannot create a sharded store in {self.folder}: it is not empty")
        self.folder.mkdir(parents=True, exist_ok=True)
        _sync(self.folder.parent)

    def _names(self) -> set[str]:
        return set(os.listdir(self.folder) if self.folder.exists() else ()) - {_NEXT, "lost+found"}

    @_on_disk()
    def remove(self) -> None:
        """Removes an unfinished load, and leaves its folder empty."""
        for path in filter(os.path.exists, map(self.path_of, range(self.shards))):
            shutil.rmtree(path)
        (self.folder / _NAME).unlink()

    @_on_disk()
    def write(self) -> None:
        fields = {"format": _FORMAT, "shards": self.shards, "loading": self.loading}
        (self.folder / _NEXT).write_text(json.dumps(fields))
        _sync(self.folder / _NEXT)
        os.replace(self.folder / _NEXT, self.folder / _NAME)
        _sync(self.folder)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
        # On macOS, fsync leaves the data in the drive's cache.
        if flush := getattr(fcntl, "F_FULLFSYNC", None):
            fcntl.fcntl(descriptor, flush)
    finally:
        os.close(descriptor)
