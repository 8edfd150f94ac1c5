"""Choosing documents by their metadata or their ids."""

import datetime
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from . import _native
from ._arrays import Id, id_list, plain
from .errors import InvalidFilter


def _value(value: Any) -> Any:
    if isinstance(value, list | tuple | set | frozenset | range):
        return [_value(item) for item in value]
    if hasattr(value, "tolist") or isinstance(value, datetime.date | datetime.time):
        simpler = plain(value)
        return simpler if type(simpler) is type(value) else _value(simpler)
    return value


class Filter:
    """A condition as SQL has it. Each `?` stands for the next of the `params`.

    >>> Filter("year >= 2020 AND author = ?", [name]) & Filter.ids(allowed)

    Calls also take the text or the ids alone. An object spares preparing them for each search.
    """

    def __init__(self, text: str, params: Iterable[Any] = ()) -> None:
        if isinstance(params, str | bytes | Mapping) or not isinstance(params, Iterable):
            raise InvalidFilter("params must be a list, with a value for each ?")
        self._parts: list[Any] = [(text, [_value(value) for value in params])]
        self._native = _native.Filter.bind(*self._parts[0])

    @classmethod
    def ids(cls, ids: Id | Iterable[Id]) -> "Filter":
        """Passes the documents with these ids."""
        return _rebuilt([id_list(ids)])

    def __and__(self, other: "Filter") -> "Filter":
        if not isinstance(other, Filter):
            return NotImplemented
        both = Filter.__new__(Filter)
        both._parts, both._native = self._parts + other._parts, self._native.both(other._native)
        return both

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (self._parts,)


def _rebuilt(parts: list[Any]) -> Filter:
    """Each part is a text with its values, or a list of ids."""
    first, *rest = parts
    if isinstance(first, tuple):
        one = Filter(*first)
    else:
        one = Filter.__new__(Filter)
        one._parts, one._native = [first], _native.Filter.ids(first)
    return one & _rebuilt(rest) if rest else one


#: A filter, its text, or the ids that it allows.
FilterLike: TypeAlias = Filter | str | Iterable[Id]


def filter_of(filter: FilterLike | None, params: Iterable[Any] | None) -> Filter | None:
    if isinstance(filter, str):
        return Filter(filter, () if params is None else params)
    if params is not None:
        raise InvalidFilter("params go with the text of a filter")
    if isinstance(filter, Mapping):
        raise InvalidFilter('a filter is text such as "year = 2020", or a list of ids, not a dict')
    return filter if filter is None or isinstance(filter, Filter) else Filter.ids(filter)
