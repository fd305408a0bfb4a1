"""The short cut for Quote Updates that are wholly acceptable and cannot trade: the engine's plain requote.

A Quote Update holds at most ten two-sided series, so most of its cost would be that of any message. Those
that arrive together are therefore taken as one run. A run is read as whole columns of values, makes one
event, and is then acknowledged message by message. It names no series twice and nothing in it trades, so the
outcome is that of taking its messages in turn. If anything is unusual nothing happens here, and `quotes.py`
takes over.
"""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from itertools import chain, repeat
from operator import itemgetter
from struct import Struct
from typing import Any, NamedTuple

from mock_exchange.engine.account import Account
from mock_exchange.engine.events import Requoted
from mock_exchange.engine.market.listings import Listings
from mock_exchange.engine.records.terms import Denied
from mock_exchange.engine.trading import requoting
from mock_exchange.engine.trading.quoting import QuoteTerms
from mock_exchange.gateways.boe import quotes
from mock_exchange.gateways.boe.codec import HEADER, Layout
from mock_exchange.gateways.boe.terms import cents, is_id, series_with_id
from mock_exchange.gateways.order_entry import OrderEntry
from mock_exchange.gateways.session.protocol import Channel

LONGEST_RUN = 32  # about a millisecond's work

_SETTINGS_KEPT = 1 << 10
_OWN_FIELDS = ("QuoteUpdateID", "SendTime", "QuoteCnt")  # the messages of a run agree on the rest
_ROOT = itemgetter(slice(-len("271217C00500000")))

Pick = Callable[[Sequence[Any]], Any]


class Arrangement(NamedTuple):
    """An entry is one side of a series, and a row of the engine's columns is both."""

    rows: Pick  # these three pick from a value for each entry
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


class Requotes:
    def __init__(self, order_entry: OrderEntry, account: Account, channel: Channel) -> None:
        self._order_entry = order_entry
        self._account = account
        self._state, self._outbox = channel.context.state, channel.outbox
        self._symbols = _symbols_of(self._state.listings)
        self._terms: dict[tuple[object, ...], tuple[str, QuoteTerms]] = {}

    def take(self, layout: Layout, run: list[bytes]) -> bool:
        """If it returns False, nothing has happened."""
        own, _ = _bodies(layout)
        padded_ids, send_times, counts = zip(*map(own.unpack_from, run), strict=True)
        if 0 in send_times or 0 in counts or max(counts) > quotes.MAX_ENTRIES:
            return False
        try:
            read = self._read(layout, run, padded_ids, counts)
        except Denied:
            return False
        if read is None:
            return False
        requote, in_entry_order = read
        numbers, fates = requoting.results(self._state, self._account, requote)
        if not self._order_entry.requote(requote):
            return False
        marks = map(quotes.MARKS.__getitem__, in_entry_order(fates))
        for ack in quotes.acks(padded_ids, counts, requote.time, in_entry_order(numbers), marks):
            self._outbox.add(ack)
        return True

    def _read(
        self, layout: Layout, run: list[bytes], padded_ids: Sequence[bytes], counts: Sequence[int]
    ) -> tuple[Requoted, Pick] | None:
        client, (efid, terms) = self._account.client, self._shared_terms(layout, run)
        ids = [each.rstrip(b"\0").decode("latin-1") for each in padded_ids]
        if terms.ioc or terms.reduce or not (all(ids) and is_id("".join(ids))):
            return None

        entries, entry = b"".join([message[layout.size :] for message in run]), layout.entry
        values = _entries(layout, sum(counts)).unpack(entries)
        symbols, prices, sizes = values[0::3], values[1::3], values[2::3]
        if (
            0 in sizes
            or max(sizes) > client.max_order_size
            or entry.column("OpenClose", entries).strip(b"\0OCN")
        ):
            return None
        places = list(chain.from_iterable(map(repeat, range(len(run)), counts)))  # of each entry's message
        if (arranged := _arrange(places, symbols, entry.column("Side", entries))) is None:
            return None

        rows, bids, asks, in_entry_order = arranged
        series, places = list(map(self._symbols.__getitem__, rows(symbols))), rows(places)
        roots = list(map(_ROOT, series))
        if roots.count(roots[0]) < len(roots) and len(set(zip(places, roots, strict=True))) > len(run):
            return None  # one message has two underlyings
        prices = tuple(map(cents, prices))
        requote = Requoted(
            client.id, ids[0], efid, list(map(ids.__getitem__, places)), series,
            bids(prices), bids(sizes), asks(prices), asks(sizes),
            terms.instructions, terms.echo, terms.requeue_unchanged, len(run),
        )  # fmt: skip
        return requote, in_entry_order

    def _shared_terms(self, layout: Layout, run: list[bytes]) -> tuple[str, QuoteTerms]:
        _, shared = _bodies(layout)
        settings, *others = set(map(shared.unpack_from, run))
        if others:
            raise Denied("bad-quote", "these messages have different terms")
        if settings not in self._terms:
            if len(self._terms) >= _SETTINGS_KEPT:
                self._terms.clear()
            self._terms[settings] = quotes.read_terms(layout.read(run[0]), self._account)
        return self._terms[settings]


@lru_cache(maxsize=1)
def _symbols_of(listings: Listings) -> Symbols:
    """One for all of an exchange's sessions, as it may come to hold a million."""
    return Symbols(listings)


@cache
def _bodies(layout: Layout) -> tuple[Struct, Struct]:
    """For the fields that are a message's own, and for those that a run shares."""
    body, start = layout.body, f"<{HEADER.size}x"
    shared = (name for name in body.types if name not in (*_OWN_FIELDS, "ScratchPad"))
    return Struct(start + body.only(*_OWN_FIELDS)), Struct(start + body.only(*shared))


@lru_cache(maxsize=256)
def _entries(layout: Layout, count: int) -> Struct:
    return Struct("<" + layout.entry.only("QuoteSymbol", "Price", "OrderQty") * count)


def _interleaved(results: Sequence[Any]) -> list[Any]:
    entries, half = list(results), len(results) // 2
    entries[0::2], entries[1::2] = results[:half], results[half:]
    return entries


_EVEN, _ODD = itemgetter(slice(0, None, 2)), itemgetter(slice(1, None, 2))
_PAIRS = Arrangement(_EVEN, _EVEN, _ODD, _interleaved)


def _arrange(places: list[int], symbols: Sequence[bytes], sides: bytes) -> Arrangement | None:
    """None if a side is neither 1 nor 2, or a message gives it twice."""
    if sides == b"12" * (len(sides) // 2) and (_EVEN(symbols), _EVEN(places)) == (
        _ODD(symbols),
        _ODD(places),
    ):
        return _PAIRS
    keys = list(zip(places, symbols, strict=True))
    bids, asks = ({key: at for at, key in enumerate(keys) if sides[at] == side} for side in b"12")
    if len(bids) + len(asks) < len(keys):
        return None
    rows = bids | asks
    bid_of, ask_of = ([side.get(key) for key in rows] for side in (bids, asks))
    results = [at for at in bid_of + ask_of if at is not None]
    result_of = sorted(range(len(keys)), key=results.__getitem__)
    return Arrangement(_pick(list(rows.values())), _pick(bid_of), _pick(ask_of), _pick(result_of))


def _pick(places: Sequence[int | None]) -> Pick:
    """A side that is left out has 0."""
    return lambda values: [0 if at is None else values[at] for at in places]
