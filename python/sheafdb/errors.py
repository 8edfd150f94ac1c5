"""The exceptions. Each names the file, the document or the setting that is at fault."""

from pathlib import Path


class Error(Exception):
    """The base of them all."""


class DiskError(Error, OSError):
    """The operating system refused a file operation."""


class Damaged(Error):
    """A file of the store does not hold what was written to it."""

    path: Path


class NewerFormat(Error):
    """A later version of sheafdb wrote this store."""


class NotAStore(Error, FileNotFoundError):
    """There is no finished store in the folder."""


class Occupied(Error, FileExistsError):
    """A new store cannot go into the folder, which was left untouched."""


class Locked(Error):
    """Another writer is at work in the folder."""


class Poisoned(Error):
    """A write failed. Searches go on, and to write again the store must be reopened."""


class ReadOnly(Error):
    """The store takes no writes here."""


class Closed(Error, ValueError):
    """The store has been closed, or belongs to another process."""


class InvalidDocument(Error, ValueError):
    """A document was refused, and with it its whole batch."""

    id: str | None = None


class InvalidQuery(Error, ValueError):
    """A query was refused."""


class InvalidFilter(InvalidQuery):
    """A filter was refused. `position` is the number of characters before the fault."""

    position: int | None = None


class InvalidInput(Error, ValueError):
    """A file of documents cannot be read."""


class InvalidOption(Error, ValueError):
    """A setting is out of range, or cannot work on this machine."""


class TooLittleMemory(InvalidOption):
    """The memory budget is too small. `needed` is the least that works, in bytes."""

    needed: int


class TooLittleSpace(Error):
    """A load would fill the disk. `needed` is what it would add, in bytes."""

    needed: int


class ShardError(Error):
    """A shard did not answer. A write may or may not have reached it."""
