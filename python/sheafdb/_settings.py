"""Settings on their way to the native part."""

import operator
import os
from dataclasses import dataclass
from typing import Literal, TypeAlias

from . import _native
from .errors import InvalidOption

Path: TypeAlias = str | os.PathLike[str]
Metric: TypeAlias = Literal["ip", "cosine", "l2"]
Codec: TypeAlias = Literal["f32", "f16", "int8", "res4", "res2"]
Io: TypeAlias = Literal["auto", "uring", "threads", "mmap"]
Strategy: TypeAlias = Literal["guided", "paper", "exact"]
#: Bytes, or a text such as "2GiB".
Size: TypeAlias = int | str


@dataclass(frozen=True)
class Settings:
    """Of a new store."""

    dim: int
    metric: str | None
    codec: str | None
    linking: str = "votes"
    seed: int = 0
    threads: int = 0
    memory: int | None = None
    segment_bytes: int | None = None
    expect: tuple[int, int] | None = None
    resumable: str | None = None


def absolute(path: Path) -> str:
    return os.path.abspath(os.path.expanduser(path))


def whole(name: str, value: int) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        number = -1
    if number < 0:
        raise InvalidOption(f"{name} must be a whole number that is not negative, not {value!r}")
    return min(number, 2**64 - 1)


def size(name: str, value: Size | None) -> int | None:
    if not isinstance(value, str):
        return None if value is None else whole(name, value)
    parsed = _native.parse_size(value)
    if parsed is None:
        raise InvalidOption(f'{name} must be a size, such as "2GiB", not {value!r}')
    return parsed


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
