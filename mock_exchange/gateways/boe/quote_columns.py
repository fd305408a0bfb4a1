"""Reading the entries of a run of Quote Updates as whole columns of values.

An entry is one side of a series, and a row of the columns is both. Nothing here explains a refusal: whatever
is unusual raises `Denied`, and `quotes.py` then looks into it.
"""

from collections.abc import Callable, Sequence
from functools import cache
from struct import Struct
from typing import Any, NamedTuple

from mock_exchange.basics.columns import look_up, spans
from mock_exchange.engine.events import Requoted
from mock_exchange.engine.records.terms import MAX_QUANTITY, Denied
from mock_exchange.gateways.boe.codec import Layout
from mock_exchange.gateways.boe.quotes import MAX_ENTRIES
from mock_exchange.gateways.boe.terms import cents

_PRICES_KEPT = 1 << 16

Column = Sequence[int]


class Columns(NamedTuple):
    row_counts: Column  # of each message
    series_ids: Sequence[bytes]
    sides: tuple[Column, Column, Column, Column]  # prices and sizes, of bids and of offers; 0 if left out
    in_entry_order: Callable[[list[Any]], Sequence[Any]]  # reorders a list of the bids, then the offers


def unusual(field: str) -> Denied:
    return Denied("bad-quote", f"{field} is unusual")


def columns_of(layout: Layout, run: list[bytes], counts: Column) -> Columns:
    """`counts` are the messages' numbers of entries."""
    if min(counts) < 1 or max(counts) > MAX_ENTRIES:
        raise unusual("QuoteCnt")
    entry, entries = layout.entry, b"".join([message[layout.size :] for message in run])
    if entry.column("OpenClose", entries).strip(b"\0OCN"):
        raise unusual("OpenClose")
    sides, pairs = entry.column("Side", entries), [count // 2 for count in counts]
    if sides == b"12" * sum(pairs) and entry.is_paired("QuoteSymbol", entries):
        return _of_pairs(layout, run, pairs)
    return _of_any_order(layout, run, counts, sides)


def _of_pairs(layout: Layout, run: list[bytes], pairs: Column) -> Columns:
    """Each bid is followed by its offer."""
    values = _unpack(layout, run, pairs, ("QuoteSymbol", "Price", "OrderQty"), ("Price", "OrderQty"))
    symbols, bids, bid_sizes, asks, ask_sizes = (values[at::5] for at in range(5))
    sides = _prices(bids, bid_sizes), bid_sizes, _prices(asks, ask_sizes), ask_sizes
    return Columns(pairs, symbols, sides, _interleaved)


def _interleaved(results: list[Any]) -> list[Any]:
    entries, half = results.copy(), len(results) // 2
    entries[0::2], entries[1::2] = results[:half], results[half:]
    return entries


def _of_any_order(layout: Layout, run: list[bytes], counts: Column, sides: bytes) -> Columns:
    values = _unpack(layout, run, counts, ("QuoteSymbol", "Price", "OrderQty"))
    symbols, absent = values[0::3], len(sides)  # an absent side is read from a place after the last entry
    prices, sizes = [*_prices(values[1::3], values[2::3]), 0], [*values[2::3], 0]
    row_counts, row_symbols, bids, asks = [], list[bytes](), list[int](), list[int]()
    for start, end in spans(counts):
        places = range(start, end)
        bid_of, ask_of = ({symbols[at]: at for at in places if sides[at] == side} for side in b"12")
        if len(bid_of) + len(ask_of) < len(places):  # one is neither 1 nor 2, or is given twice
            raise unusual("Side")
        named = bid_of | ask_of
        row_counts.append(len(named))
        row_symbols += named
        bids += [bid_of.get(symbol, absent) for symbol in named]
        asks += [ask_of.get(symbol, absent) for symbol in named]
    given = [at for at in bids + asks if at != absent]
    order = sorted(range(absent), key=given.__getitem__)
    picked = look_up(prices, bids), look_up(sizes, bids), look_up(prices, asks), look_up(sizes, asks)
    return Columns(row_counts, row_symbols, picked, lambda results: look_up(results, order))


def _unpack(layout: Layout, run: list[bytes], counts: Column, *row: tuple[str, ...]) -> list[Any]:
    """`counts` are of rows in each message. `row` names the fields wanted from each entry of a row."""
    values: list[Any] = []
    for unpack, message in zip(look_up(_unpackers(layout, row), counts), run, strict=True):
        values += unpack(message)
    return values


@cache
def _unpackers(layout: Layout, row: tuple[tuple[str, ...], ...]) -> list[Callable[[bytes], Sequence[Any]]]:
    entries = "".join([layout.entry.only(*fields) for fields in row])
    return [Struct(f"<{layout.size}x{entries * count}").unpack for count in range(MAX_ENTRIES + 1)]


_known_prices: dict[int, int] = {}  # by the price on the wire


def _prices(prices: Column, sizes: Column) -> Column:
    """As the engine has them. A price or a size of zero withdraws its side."""
    if max(sizes) > MAX_QUANTITY:
        raise unusual("OrderQty")
    if not all(sizes):
        prices = [price if size else 0 for price, size in zip(prices, sizes, strict=True)]
    try:
        return look_up(_known_prices, prices)
    except KeyError:
        if len(_known_prices) > _PRICES_KEPT:
            _known_prices.clear()
        for price in set(prices).difference(_known_prices):
            _known_prices[price] = cents(price) if price else Requoted.WITHDRAW
        return look_up(_known_prices, prices)
