"""An embedded storage engine for multi-vector (late-interaction) search.

>>> with sheafdb.open("my.store", dim=128) as store:
...     store.add(["a", "b"], [vectors_a, vectors_b], metadata=[{"year": 2020}, {}])
...     hits = store.search(query, k=10, filter="year >= 2020")
"""

import importlib
from types import ModuleType

from . import _native, score
from ._batch import Batch
from ._filter import Filter
from ._load import load, read, rescue
from ._results import Committed, Document, Hit, Hits, Loss, TokenMatch
from ._snapshot import Snapshot
from ._store import Store, open
from .errors import (
    Closed,
    Damaged,
    DiskError,
    Error,
    InvalidDocument,
    InvalidFilter,
    InvalidInput,
    InvalidOption,
    InvalidQuery,
    Locked,
    NewerFormat,
    NotAStore,
    Occupied,
    Poisoned,
    ReadOnly,
    ShardError,
    TooLittleMemory,
    TooLittleSpace,
)

__version__ = _native.VERSION

__all__ = [
    "Batch", "Closed", "Committed", "Damaged", "DiskError", "Document", "Error", "Filter", "Hit",
    "Hits", "InvalidDocument", "InvalidFilter", "InvalidInput", "InvalidOption", "InvalidQuery",
    "Locked", "Loss", "NewerFormat", "NotAStore", "Occupied", "Poisoned", "ReadOnly", "ShardError",
    "Snapshot", "Store", "TokenMatch", "TooLittleMemory", "TooLittleSpace", "load", "open", "read",
    "rescue", "score",
]  # fmt: skip


def __getattr__(name: str) -> ModuleType:
    # These are imported on first use, so that the package needs only numpy.
    if name in ("pylate", "ray"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
