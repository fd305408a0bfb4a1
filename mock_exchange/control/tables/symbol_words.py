"""Quick readings of OSI symbols that are known to be good, for tables of a million of them."""

from collections.abc import Iterable
from functools import lru_cache

from mock_exchange.engine.records.terms import read_series

_ANY = read_series("A000101C00001000")


def with_right(symbol: str, right: str) -> str:
    """An OSI symbol ends in C or P and eight digits of strike."""
    return symbol[:-9] + right + symbol[-8:]


def title(symbol: str) -> str:
    """The same as `Series.title`."""
    return f"{_underlying_and_expiry(symbol[:-9])} {_strike_and_right(symbol[-9:])}"


def strike_dollars(digits: str) -> str:
    return _ANY._replace(strike=int(digits)).strike_dollars


def symbol_and_title(symbol: str) -> str:
    return f"{symbol} {title(symbol)}"


def in_symbol_order(underlyings: Iterable[str]) -> list[list[str]]:
    """An expiry's digits follow the name, so the symbols of SPY and SPY3 are mixed. Those come together."""
    families: list[list[str]] = []
    for name in sorted(underlyings):
        eldest = families[-1][0] if families else name
        if name.startswith(eldest) and name[len(eldest) :][:1].isdigit():
            families[-1].append(name)
        else:
            families.append([name])
    return families


@lru_cache(maxsize=1 << 10)
def _underlying_and_expiry(start: str) -> str:
    return read_series(f"{start}C00001000").title.removesuffix(" 1 C")


@lru_cache(maxsize=1 << 14)
def _strike_and_right(end: str) -> str:
    return f"{strike_dollars(end[1:])} {end[0]}"
