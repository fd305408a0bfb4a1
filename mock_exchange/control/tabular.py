"""Rows as CSV that stays text when a spreadsheet opens it."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import cast

import msgspec
from msgspec import Struct

from mock_exchange.basics.text import printable
from mock_exchange.control.answers.market import SymbolRow

_STARTS_A_FORMULA = ("=", "+", "-", "@")


def to_csv(rows: Sequence[Struct], kind: type[Struct] | None = None) -> str:
    """`kind` gives the header when there may be no rows."""
    if kind is SymbolRow:
        return _symbol_file(cast(Sequence[SymbolRow], rows))
    names = [
        name for name in (kind or (type(rows[0]) if rows else Struct)).__struct_fields__ if name != "key"
    ]
    return write_csv(names, ([record[name] for name in names] for record in map(msgspec.to_builtins, rows)))


def write_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    out = io.StringIO()
    # Quoted throughout, for a spreadsheet set to split on semicolons would find new cells inside bare text.
    writer = csv.writer(out, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    out.write(",".join(header) + "\n")
    writer.writerows([_cell(value) for value in row] for row in rows)
    return out.getvalue()


def _symbol_file(rows: Sequence[SymbolRow]) -> str:
    """In the form of Cboe's own. Its cells hold only letters, digits and spaces, so none needs quoting."""
    lines = (
        f"{row.symbol},{row.underlying:6}{row.series.removeprefix(row.underlying)},{row.underlying},{row.unit},False\n"
        for row in rows
    )
    return "Cboe Symbol,OSI Symbol,Underlying,Matching Unit,Closing Only\n" + "".join(lines)


def _cell(value: object) -> object:
    if isinstance(value, bool | dict) or (
        isinstance(value, list) and any(type(each) is dict for each in value)
    ):
        value = msgspec.json.encode(value).decode()
    elif isinstance(value, list):
        value = " ".join(map(str, value))
    if not isinstance(value, str):
        return value
    text = printable(value)
    return "'" + text if text.lstrip().startswith(_STARTS_A_FORMULA) else text
