"""Users' arrays, ids and metadata in the forms that the native part takes."""

import copy
import datetime
import json
import operator
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._settings import whole
from .errors import InvalidDocument, InvalidQuery

Array: TypeAlias = NDArray[np.float32]
#: A numpy array, a torch tensor or nested lists, of the shape [tokens, dim] or [1, tokens, dim].
Vectors: TypeAlias = Any
Id: TypeAlias = str | int
Metadata: TypeAlias = Mapping[str, Any] | None
#: An id, its tokens, and its metadata as JSON.
Entry: TypeAlias = tuple[str, Array, str]


def _numbers(value: Any) -> NDArray[Any]:
    if hasattr(value, "detach"):
        # numpy has no bfloat16. For float32 on the CPU, this copies nothing.
        value = value.detach().cpu().float().numpy()
    elif isinstance(value, list | tuple) and value and hasattr(value[0], "detach"):
        value = [_numbers(row) for row in value]
    array = np.asarray(value)
    if array.dtype == object and array.ndim == 1:
        array = np.array(array.tolist())
    if array.dtype.kind not in "fiub" and array.dtype.name != "bfloat16":
        raise ValueError(f"they have the type {array.dtype}")
    return array


def _shaped(value: Vectors) -> tuple[Array, slice]:
    """The tokens, and which of the given rows they are."""
    try:
        array, kept = _numbers(value), slice(None)
    except (TypeError, ValueError) as cause:
        reason = "their rows differ in shape" if "inhomogeneous" in str(cause) else cause
        raise ValueError(f"its vectors are not an array of numbers: {reason}") from cause
    if array.ndim == 3 and len(array) == 1:
        # An item of a stack, which zero rows pad to the length of the longest.
        used = np.flatnonzero(array[0].any(axis=1))
        kept = slice(used[0], used[-1] + 1) if len(used) else slice(0)
        array = array[0][kept]
    if array.size == 0:
        raise ValueError("it has no tokens")
    if array.ndim != 2:
        raise ValueError(f"its vectors have the shape {list(array.shape)}, not [tokens, dim]")
    return np.require(array, np.float32, ["C_CONTIGUOUS", "ALIGNED", "ENSUREARRAY"]), kept


def refusal(id: str | None, reason: object) -> InvalidDocument:
    name = "" if id is None else f"document {json.dumps(id, ensure_ascii=False)}: "
    error = InvalidDocument(f"{name}{reason}")
    error.id = id
    return error


def tokens(id: str, value: Vectors) -> Array:
    try:
        return _shaped(value)[0]
    except ValueError as cause:
        raise refusal(id, cause) from None


def query_parts(value: Vectors, weights: Any) -> tuple[Array, list[float] | None]:
    try:
        array, kept = _shaped(value)
        if weights is None:
            return array, None
        flat = _numbers(weights).astype(np.float64).ravel()
    except (TypeError, ValueError) as cause:
        raise InvalidQuery(f"invalid query: {cause}") from None
    covers_padding = len(flat) != len(array) and len(flat) == _numbers(value).shape[-2]
    return array, (flat[kept] if covers_padding else flat).tolist()


def left_padding(value: Vectors) -> int:
    return int(_shaped(value)[1].start or 0)


def query(value: Vectors, k: int, gamma: int, weights: Any) -> _native.Query:
    array, flat = query_parts(value, weights)
    return _native.Query(array, whole("k", k), whole("gamma", gamma), flat)


def each(values: Any) -> Iterator[Vectors]:
    """The items of a list, a generator or a padded stack. One matrix is one item."""
    axes = getattr(values, "ndim", None)
    if axes == 3:
        return (values[at : at + 1] for at in range(len(values)))
    return iter([values] if axes == 2 and getattr(values, "dtype", None) != "O" else values)


def listed(values: Any) -> list[Vectors]:
    """The same, all at once. A generator may yield one array again and again, with other values."""
    if isinstance(values, list | tuple) or hasattr(values, "ndim"):
        return list(each(values))
    return [item.clone() if hasattr(item, "clone") else copy.deepcopy(item) for item in values]


def id_text(id: Any) -> str:
    if isinstance(id, str):
        return id
    if isinstance(id, bool | np.bool_):
        raise refusal(None, f"an id must be text or a whole number, not {id!r}: masks do not work")
    try:
        return str(operator.index(id))
    except TypeError:
        raise refusal(None, f"an id must be text or a whole number, not {id!r}") from None


def id_list(ids: Id | Iterable[Id]) -> list[str]:
    if isinstance(ids, Mapping):
        raise refusal(None, "ids are a list, not a dict: give a filter, or the dict's keys()")
    if isinstance(ids, str | bytes) or not isinstance(ids, Iterable):
        return [id_text(ids)]
    return [id if type(id) is str else id_text(id) for id in ids]


def plain(value: Any) -> Any:
    if isinstance(value, np.datetime64 | np.ndarray) and value.dtype.kind == "M":
        # At finer units, numpy would give a count of nanoseconds.
        return (value.astype("M8[us]") if value.dtype.name.endswith("s]") else value).tolist()
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"JSON has no {type(value).__name__}")


def metadata_text(id: str, metadata: Metadata) -> str:
    if metadata is None:
        return "{}"
    if not isinstance(metadata, Mapping):
        raise refusal(id, f"its metadata is a {type(metadata).__name__}, not a dict")
    try:
        return json.dumps(dict(metadata), ensure_ascii=False, allow_nan=False, default=plain)
    except (TypeError, ValueError, RecursionError) as cause:
        raise refusal(id, f"its metadata cannot become JSON: {cause}") from None


def entry(id: Id, vectors: Vectors, metadata: Metadata = None) -> Entry:
    text = id_text(id)
    return text, tokens(text, vectors), metadata_text(text, metadata)


def _is_list_of_one(vectors: Any) -> bool:
    try:
        return isinstance(vectors, list) and len(vectors) == 1 and _numbers(vectors).ndim > 2
    except ValueError:
        # The document is refused later, with its id.
        return False


def entries(
    ids: Id | Iterable[Id], vectors: Any, metadata: Metadata | Iterable[Metadata]
) -> list[Entry]:
    """Documents that were given as a list of each. One id may come with one of each."""
    names = id_list(ids)
    if isinstance(ids, str) or not isinstance(ids, Iterable):
        vectors = vectors if _is_list_of_one(vectors) else [vectors]
    arrays = listed(vectors)
    fields: list[Metadata] = [None] * len(names)
    if metadata is not None:
        fields = [metadata] if isinstance(metadata, Mapping | str) else list(metadata)
    for count, what in ((len(arrays), "documents"), (len(fields), "metadata")):
        if count != len(names):
            raise refusal(None, f"there are {len(names)} ids for {count} {what}")
    return [entry(*parts) for parts in zip(names, arrays, fields, strict=True)]
