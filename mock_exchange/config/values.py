"""Turning plain values into records, with errors that say where, what was wrong and what is allowed."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from functools import cache
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from mock_exchange.basics.errors import BadInput
from mock_exchange.basics.text import either, excerpt, nearest, unknown

T = TypeVar("T")

_type_info: Callable[[Any], inspect.Type] = cache(inspect.type_info)


def read(value: object, kind: type[T], place: str = "") -> T:
    """Keys and fixed words may be in any letter case, and `-` and `_` are alike."""
    return msgspec.convert(_clean(value, _type_info(kind), place), kind)


def _clean(value: Any, info: inspect.Type, place: str, wording: str | None = None) -> Any:
    match info:
        case inspect.UnionType(types):
            return None if value is None else _clean(value, types[0], place)  # always `X | None`
        case inspect.Metadata(inner, schema):
            return _clean(value, inner, place, (schema or {}).get("description"))
        case inspect.StructType() if isinstance(value, dict):
            return _clean_table(value, info, place)
        case inspect.VarTupleType(item, least) if isinstance(value, list | tuple):
            if len(value) < (least or 0):
                raise _error(place, "must not be empty")
            return [
                _clean(each, item, _item_place(place, index, each)) for index, each in enumerate(value, 1)
            ]
        case inspect.LiteralType(words) if isinstance(value, str):
            for word in words:
                if _folded(str(word)) == _folded(value):
                    return word
            guess = nearest(value, map(str, words))
            raise _error(
                place,
                f"must be {_allowed(info)}, not {_shown(value)}"
                + (f'; did you mean "{guess}"?' if guess else ""),
            )
        case inspect.DateType() if isinstance(value, str) or type(value) is date:
            with suppress(ValueError):
                return date.fromisoformat(str(value).strip())
        case _ if _fits(value, info):
            return value.strip() if isinstance(value, str) else value
    raise _error(place, f"must be {wording or _allowed(info)}, not {_shown(value)}")


def _clean_table(table: dict[str, Any], info: inspect.StructType, place: str) -> dict[str, Any]:
    fields = {field.encode_name: field for field in info.fields}
    given: dict[str, Any] = {}
    for written, value in table.items():
        key = _folded(written)
        if key not in fields:
            raise _error(place, unknown("key", written, fields))
        if key in given and not (_are_tables(given[key]) and _are_tables(value)):
            raise _error(place, f"{key} is given twice")
        given[key] = given[key] + value if key in given else value  # [[firms]] and [[Firms]] are one list
    cleaned = {
        key: _clean(value, fields[key].type, f"{place}: {key}" if place else key)
        for key, value in given.items()
    }
    for field in fields.values():
        if field.required and field.encode_name not in cleaned:
            raise _error(place, f"{field.encode_name} is missing")
    return cleaned


def _are_tables(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(each, dict) for each in value)


def _fits(value: Any, info: inspect.Type) -> bool:
    match info:
        case inspect.BoolType():
            return isinstance(value, bool)
        case inspect.StrType(pattern=pattern):
            return isinstance(value, str) and (
                pattern is None or re.search(pattern, value.strip()) is not None
            )
        case inspect.IntType(ge=least, le=most) | inspect.FloatType(ge=least, le=most):
            kinds = (int,) if isinstance(info, inspect.IntType) else (int, float)
            return type(value) in kinds and least <= value <= most
    return False


def _allowed(info: inspect.Type) -> str:
    match info:
        case inspect.LiteralType(words):
            return either(f'"{word}"' for word in words)
        case inspect.IntType(ge=least, le=most):
            return f"a whole number from {least:,} to {most:,}"
        case inspect.FloatType(ge=least, le=most):
            return f"a number from {least:,.10g} to {most:,.10g}"
        case inspect.DateType():
            return 'a date such as "2027-12-17"'
        case inspect.BoolType():
            return "true or false"
        case inspect.StructType(fields=fields):
            return f"a table with the keys {', '.join(field.encode_name for field in fields)}"
        case inspect.VarTupleType():
            return "a list"
    return "text in quotes"


def _item_place(place: str, index: int, item: object) -> str:
    """`clients #2 (ALDR-FIX1)`"""
    if not isinstance(item, dict):
        return place
    name = next((value for key, value in item.items() if _folded(key) in ("id", "name")), None)
    return f"{place} #{index}" + (f" ({excerpt(str(name))})" if name else "")


def _folded(word: str) -> str:
    return word.strip().casefold().replace("-", "_")


def _shown(value: object) -> str:
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    return f'"{excerpt(value)}"' if isinstance(value, str) else excerpt(str(value).lower())


def _error(place: str, problem: str) -> BadInput:
    return BadInput(f"{place}: {problem}" if place else problem)
