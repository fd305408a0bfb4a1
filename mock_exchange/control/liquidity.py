"""How well each underlying is quoted, now and at its best in the last five minutes.

It is measured when an operator asks, at most once a second, and every open console asks now and then. A large
underlying is judged by an even sample of its series, so the work does not grow with the size of the book.
"""

import asyncio
import itertools
from collections import Counter, defaultdict, deque
from statistics import median
from typing import NamedTuple

from mock_exchange.basics.units import SECOND
from mock_exchange.control.tables.turns import Work, in_turns
from mock_exchange.engine.market.book import Book
from mock_exchange.engine.records.orders import Side
from mock_exchange.engine.state import State

REMEMBERED_FOR = 300 * SECOND
KEPT_EVERY = 5 * SECOND
SERIES_SAMPLED = 100
_PLACES_SEARCHED = 32  # in a queue, for a quote behind orders


class Liquidity(NamedTuple):
    time: int
    series: int  # in use
    quoted: float  # how many of those have a market maker's quote on both sides
    spread: float | None  # the median, in cents
    makers: int  # firms
    quotes: int
    price: float | None  # of the underlying, in cents
    priced_by: str | None  # the call that gave the price


class LiquidityWatch:
    def __init__(self) -> None:
        self.now: dict[str, Liquidity] = {}  # by underlying
        self._earlier: dict[str, deque[Liquidity]] = {}
        self._measured: tuple[State, int] | None = None  # the state that was last measured, and the second
        self._turn = asyncio.Lock()

    async def measure(self, state: State, now: int) -> None:
        async with self._turn:
            if self._measured != (state, now // SECOND):
                self.now = await in_turns(self._measure(state, now))
                self._measured = state, now // SECOND

    def fullest(self, underlying: str) -> Liquidity:
        return max([self.now[underlying], *self._earlier[underlying]], key=lambda each: each.quotes)

    def recent_quotes(self, underlying: str) -> list[int]:
        """A step that was not measured has the count of the one before."""
        latest = self.now[underlying]
        counts = {each.time // KEPT_EVERY: each.quotes for each in (*self._earlier[underlying], latest)}
        steps = range((latest.time - REMEMBERED_FOR) // KEPT_EVERY + 1, latest.time // KEPT_EVERY + 1)
        return list(itertools.accumulate(steps, lambda last, step: counts.get(step, last), initial=0))[1:]

    def _measure(self, state: State, now: int) -> Work[dict[str, Liquidity]]:
        quotes: Counter[str] = Counter()
        makers: defaultdict[str, set[str]] = defaultdict(set)
        for account in [each for each in state.accounts.values() if each.quote_count]:
            for held in account.live_bins():
                if held.key.is_quote and held.size:
                    quotes[held.key.underlying] += held.size
                    makers[held.key.underlying].add(account.firm.name)
            yield
        measured = {}
        for name in state.config.venue.underlyings:
            books = state.resting.books_of.get(name, {})
            sample = list(itertools.islice(books.values(), 0, None, len(books) // SERIES_SAMPLED + 1))
            quoted = sum(
                _has_quote(state, book, "buy") and _has_quote(state, book, "sell") for book in sample
            )
            yield
            last = self.now[name].priced_by if name in self.now else None  # its book may have closed since
            measured[name] = Liquidity(
                now,
                len(books),
                quoted * len(books) / max(1, len(sample)),
                _spread(state, sample),
                len(makers[name]),
                quotes[name],
                *_implied_price(state, [*filter(None, [last]), *(book.series for book in sample)]),
            )
            self._remember(name, measured[name])
            yield
        return measured

    def _remember(self, name: str, latest: Liquidity) -> None:
        earlier = self._earlier.setdefault(name, deque())
        while (
            earlier and not latest.time - REMEMBERED_FOR < earlier[0].time <= earlier[-1].time <= latest.time
        ):
            earlier.popleft()  # too old or, in a replay that has gone back, still to come
        if not earlier or latest.time - earlier[-1].time >= KEPT_EVERY or latest.quotes > earlier[-1].quotes:
            earlier.append(latest)


def _has_quote(state: State, book: Book, side: Side) -> bool:
    nearest = itertools.islice(state.resting.queue(book.series, side), _PLACES_SEARCHED)
    return any(order.is_quote for order in nearest)


def _spread(state: State, books: list[Book]) -> float | None:
    tops = (
        (state.resting.best(book.series, "buy"), state.resting.best(book.series, "sell")) for book in books
    )
    spreads = [(ask.price or 0) - (bid.price or 0) for bid, ask in tops if bid and ask]
    return median(spreads) if spreads else None


def _implied_price(state: State, symbols: list[str]) -> tuple[float | None, str | None]:
    """By put-call parity, at the strike nearest the money of the nearest expiry, and without interest."""
    pairs = []
    for call in {f"{symbol[:-9]}C{symbol[-8:]}" for symbol in symbols}:
        put = f"{call[:-9]}P{call[-8:]}"
        if (paid := state.national.midpoint(call)) and (received := state.national.midpoint(put)):
            pairs.append((call[-15:-9], abs(paid - received), call, paid - received))
    if not pairs:
        return None, None
    _, _, call, difference = min(pairs)
    return int(call[-8:]) / 10 + difference, call
