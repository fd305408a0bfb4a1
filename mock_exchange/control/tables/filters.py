"""The terms of a table's filter. A row must meet them all, in any letter case.

    spy               the word occurs somewhere in the row
    state=late        the column has that value, or has it as one of its words or items
    quotes>100        likewise with <, <=, > and >=, for numbers
    !spy, state!=live the opposite

A term that looks like a comparison but names no column, such as `141=Y`, is an ordinary word.
"""

import operator
import re
from collections.abc import Callable, Collection, Iterator
from decimal import Decimal
from typing import Any, NamedTuple

_TERM = re.compile(r'(?:"[^"]*"?|[^\s"])+')  # quotes keep a value of several words together
_COMPARISON = re.compile(r"([a-z_-]+)(!=|<=|>=|==?|<|>)(.*)")
_NUMBER = re.compile(r"-?(?:\d{1,30}(?:\.\d*)?|\.\d+)", re.ASCII)
_COMPARE: dict[str, Callable[[Any, Any], bool]] = {
    "=": operator.eq,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_ALIASES = {"client": "id", "qty": "quantity", "size": "quantity", "rate": "pulse"}  # as headings have them
_SPELLINGS = {None: ("none", "-"), True: ("yes", "true", "on"), False: ("no", "false", "off", "-")}
RATE_OVER_SECONDS = 3


class Term(NamedTuple):
    word: str  # or the value, if there is a column
    negated: bool
    column: str | None = None
    sign: str = "="

    def holds_for(self, cell: object) -> bool:
        """Leaves `negated` to the caller."""
        if cell is None or isinstance(cell, bool):
            return self.sign == "=" and self.word in _SPELLINGS[cell]
        figure, wanted = as_number(cell), as_number(self.word.replace(",", "").removeprefix("$"))
        if figure is not None and wanted is not None:
            return _COMPARE[self.sign](Decimal(str(figure)), wanted)
        text = (" ".join(map(str, cell)) if isinstance(cell, list) else str(cell)).casefold()
        return self.sign == "=" and f" {self.word} " in f" {text} "


def read_filter(text: str, columns: Collection[str]) -> Iterator[Term]:
    """A term that is still being typed, such as `!` or `state=`, leaves every row in."""
    for typed in _TERM.findall(text.casefold()):
        term = Term(typed.removeprefix("!").replace('"', ""), typed.startswith("!"))
        if comparison := _COMPARISON.fullmatch(term.word):
            name, sign, value = comparison.groups()
            name = name.replace("-", "_")
            if (column := name if name in columns else _ALIASES.get(name, "")) in columns:
                term = Term(value, term.negated != (sign == "!="), column, sign if sign in _COMPARE else "=")
        if term.word:
            yield term


def as_number(cell: object) -> float | Decimal | None:
    """A price is a decimal string. A list of counts, one for each second, stands for its latest rate."""
    if isinstance(cell, int | float):
        return cell
    if isinstance(cell, str):
        return Decimal(cell) if _NUMBER.fullmatch(cell) else None
    if isinstance(cell, list) and cell and isinstance(cell[0], int | float):
        rate: float = sum(cell[-RATE_OVER_SECONDS:]) / RATE_OVER_SECONDS
        return rate
    return None
