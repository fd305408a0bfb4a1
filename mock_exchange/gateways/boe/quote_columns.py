"""Reading a Quote Update as whole columns of values, for the engine's plain requote.

An entry is one side of a series, and a row of the columns is both sides. A market maker arranges its entries
in the same few ways over and over, so where each one goes is worked out once for an arrangement. Reading a
message is then one `unpack`, and one call for each column.
"""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from operator import itemgetter
from struct import Struct
from typing import Any, NamedTuple

from mock_exchange.engine.listings import Listings
from mock_exchange.engine.terms import Denied
from mock_exchange.gateways.boe.codec import HEADER, Layout
from mock_exchange.gateways.boe.terms import series_with_id

Pick = Callable[[Sequence[Any]], Any]

_EVERY_TIME = ("QuoteUpdateID", "SendTime", "ScratchPad")  # the other fields of the body seldom change
_ENTRY = ("QuoteSymbol", "Side", "OpenClose", "Price", "OrderQty")


class Shape(NamedTuple):
    """Of a message with so many entries."""

    settings: Struct  # the fields of its body that seldom change
    rest: Struct  # its id, its time, and five values for each entry


class Plan(NamedTuple):
    """The first three pick from the entries' values, which are followed by a zero for a side left out."""

    rows: Pick
    bids: Pick
    asks: Pick
    entries: Pick  # from the engine's results, which are the bids' and then the offers'


class Symbols(dict[bytes, str]):
    """OSI symbols by id, as they are met. An id never comes to mean another series. Raises `Denied`."""

    def __init__(self, listings: Listings) -> None:
        self._listings = listings

    def __missing__(self, symbol: bytes) -> str:
        if isinstance(series := series_with_id(symbol.decode("latin-1"), self._listings), Denied):
            raise series
        self[symbol] = series.symbol
        return series.symbol


@lru_cache(maxsize=1)
def symbols_of(listings: Listings) -> Symbols:
    """One for all of an exchange's sessions, as it may come to hold a million."""
    return Symbols(listings)


@cache
def shape_of(layout: Layout, count: int) -> Shape:
    body, start = layout.body, f"<{HEADER.size}x"
    settings = body.only(*(name for name in body.types if name not in _EVERY_TIME))
    rest = body.only("QuoteUpdateID", "SendTime") + layout.entry.only(*_ENTRY) * count
    return Shape(Struct(start + settings), Struct(start + rest))


@lru_cache(maxsize=1 << 12)
def plan_of(
    partners: tuple[int, ...], sides: tuple[bytes, ...], open_close: tuple[bytes, ...]
) -> Plan | None:
    """`partners` is the last entry with each one's series. None if one is bad, or repeats another's side."""
    places = {each: place for place, each in enumerate(zip(partners, sides, strict=True))}
    if len(places) < len(sides) or b"".join(sides).strip(b"12") or b"".join(open_close).strip(b"\0OCN"):
        return None
    rows, left_out = list(dict.fromkeys(partners)), len(sides)
    bids, asks = ([places.get((row, side), left_out) for row in rows] for side in (b"1", b"2"))
    results = [place for place in bids + asks if place != left_out]
    return Plan(*map(_pick, (rows, bids, asks, [results.index(place) for place in range(len(sides))])))


def _pick(places: list[int]) -> Pick:
    return itemgetter(*places) if places[1:] else itemgetter(slice(places[0], places[0] + 1))
