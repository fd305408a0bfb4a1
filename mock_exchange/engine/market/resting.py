"""All resting interest, and the indexes that find it: by series, by bin, and for orders by number and id.

Interest that a mass cancel has swept stays in these indexes until it is removed. Every way of looking that
this class offers passes over it, so look through those and not at the indexes themselves.
"""

import functools
import heapq
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import cast

from mock_exchange.basics.columns import look_up
from mock_exchange.engine import sweeps
from mock_exchange.engine.account import Account
from mock_exchange.engine.market.book import (
    Book,
    Ladder,
    Located,
    Print,
    Queue,
    Tape,
    depth_of,
    empty_book,
    in_turn,
    quote_in,
    rank,
    with_order,
    with_order_restated,
    without_order,
)
from mock_exchange.engine.market.expiries import Expiries
from mock_exchange.engine.records.bins import Bin, BinKey, key_of, orders_in
from mock_exchange.engine.records.orders import OPPOSITE, Order, Side


class Resting:
    def __init__(self, accounts: dict[str, Account], booked: Callable[[BinKey, int], None]) -> None:
        """`booked` is told of each change in the premium that orders, and not quotes, have resting."""
        self.books: dict[str, Book] = {}  # of each series with resting interest or a trade today
        self.books_of: defaultdict[str, dict[str, Book]] = defaultdict(dict)  # the same, by underlying
        self.tapes: dict[str, Tape] = {}
        self.orders: dict[int, Order] = {}  # not quotes; by number, in time priority
        self.expiries = Expiries()
        self.swept_bins = 0
        self._accounts = accounts
        self._booked = booked
        # For each deep side that has been read since the last sweep: its orders that may yet be swept ones.
        self._unchecked: dict[Ladder, Iterator[Order | None] | None] = {}

    # Looking

    def __len__(self) -> int:
        return sum(account.order_count + account.quote_count for account in self._accounts.values())

    def __contains__(self, number: int) -> bool:
        return self.get(number) is not None

    def get(self, number: int) -> Order | None:
        """The resting order with this number. Quotes are not found this way."""
        order = self.orders.get(number)
        return None if order is None or (self.swept_bins and self.is_swept(order)) else order

    def values(self) -> Iterator[Order]:
        """Orders in time priority, and then quotes."""
        quotes = orders_in(each for each in self.bins() if each.key.is_quote)
        return itertools.chain(self._unswept(self.orders.values()), quotes)

    def bins(self) -> Iterator[Bin]:
        """The outer bins of every client."""
        return itertools.chain.from_iterable(account.live_bins() for account in self._accounts.values())

    def quote(self, client: str, efid: str, series: str, side: Side) -> Order | None:
        """A client's quote. It is looked for in the book, as it could be in the bin of any custom group."""
        book = self.books.get(series)
        quote = quote_in(book.bids if side == "buy" else book.asks, client, efid) if book else None
        return None if quote is None or (self.swept_bins and self.is_swept(quote)) else quote

    def current(self, order: Order) -> Order | None:
        """The order as it now stands, or None if it no longer rests."""
        if not order.is_quote:
            return self.get(order.number) if self.swept_bins else self.orders.get(order.number)
        quote = self.quote(order.client, order.efid, order.series, order.side)
        return quote if quote and quote.number == order.number else None

    def is_swept(self, order: Order) -> bool:
        account = self._accounts[order.client]
        if not account.sweeps:
            return False
        has_others = account.quote_count if order.is_quote else account.order_count
        return not has_others or account.bins[key_of(order)].is_cancelled

    def locate(self, symbols: Sequence[str], empty: Callable[[str], Book] = empty_book) -> Located:
        if type(symbols) is Located:
            return symbols
        books, located = self.books, Located(symbols)
        try:
            located.books = look_up(books, symbols)
        except KeyError:
            unopened = {symbol: empty(symbol) for symbol in symbols if symbol not in books}
            located.books = [books.get(symbol) or unopened[symbol] for symbol in symbols]
        return located

    def queue(self, series: str, side: Side) -> Iterator[Order]:
        """One side of a book, best first."""
        book = self.books.get(series)
        queue = () if book is None else book.side(side)
        if book and self.swept_bins and type(queue) is Ladder:
            return self._passing_swept(book, side, queue)
        return self._unswept(in_turn(queue))

    def depth(self, series: str, side: Side) -> Iterator[tuple[int, int]]:
        """Each price and the size at it, best first. Once `prepare_depth` is true, no level is added up."""
        book = self.books.get(series)
        queue = () if book is None else book.side(side)
        return depth_of(
            queue if type(queue) is Ladder and self._is_checked(queue) else self.queue(series, side)
        )

    def prepare_depth(self, series: str) -> bool:
        """One short step of taking swept interest out of a deep book. Returns whether none is left in it."""
        book = self.books.get(series) if self.swept_bins else None
        return book is None or (self._check_some(book, "buy") and self._check_some(book, "sell"))

    def within_reach(self, order: Order) -> Iterator[Order]:
        """The resting orders that this one would trade with, in turn, if it were large enough."""
        return itertools.takewhile(order.reaches, self.queue(order.series, OPPOSITE[order.side]))

    def is_clear_of_the_book(self, order: Order) -> bool:
        """A quick look, for a limit order. If it is true, the order cannot trade."""
        book, price, buys = self.books.get(order.series), order.price or 0, order.side == "buy"
        if book is None or not (against := book.asks if buys else book.bids):
            return True
        if type(against) is Ladder:
            return against.best_rank > (price if buys else -price)
        best = (against if type(against) is Order else against[0]).price or 0  # `first`, without the call
        return best > price if buys else best < price

    def first_within_reach(self, order: Order) -> Order | None:
        """The resting order that this one would trade with first, if any."""
        best = self.best(order.series, OPPOSITE[order.side])
        return best if best and order.reaches(best) else None

    def best(self, series: str, side: Side) -> Order | None:
        """This may drop swept orders from the book, which changes no answer: they are cancelled."""
        book = self.books.get(series)
        queue = () if book is None else book.bids if side == "buy" else book.asks
        if not queue:
            return None
        best = queue if type(queue) is Order else queue[0]  # `first`, without the call
        return next(self.queue(series, side), None) if self.swept_bins and self.is_swept(best) else best

    def _passing_swept(self, book: Book, side: Side, ladder: Ladder) -> Iterator[Order]:
        """Swept orders leave the book as they are passed, ahead of their removal: nobody passes them twice.

        A run of them is left in place if it is too short to pay for finding this place in the ladder again.
        """
        given = place = 0
        while True:
            for is_swept, orders in itertools.groupby(itertools.islice(ladder, place, None), self.is_swept):
                if not is_swept:
                    for order in orders:
                        given, place = given + 1, place + 1
                        yield order
                elif len(run := list(orders)) > given:
                    break
                else:
                    place += len(run)
            else:
                return
            if not ladder.remove_run(run):
                book.set_side(side, ())
                return

    def _is_checked(self, ladder: Ladder) -> bool:
        return not self.swept_bins or self._unchecked.get(ladder, ()) is None

    def _check_some(self, book: Book, side: Side) -> bool:
        ladder = book.side(side)
        if type(ladder) is not Ladder or self._is_checked(ladder):
            return True
        unchecked = self._unchecked.get(ladder) or ladder.in_steps()
        some = list(itertools.islice(unchecked, sweeps.A_SLICE))
        for order in filter(self.is_swept, filter(None, some)):
            book.set_side(side, without_order(ladder, order))
        self._unchecked[ladder] = unchecked if len(some) == sweeps.A_SLICE else None
        return self._is_checked(ladder)

    def _unswept(self, orders: Iterable[Order]) -> Iterator[Order]:
        return itertools.filterfalse(self.is_swept, orders) if self.swept_bins else iter(orders)

    # Changing, which only `State` does

    def add(self, order: Order) -> None:
        """An incoming order is added before it is matched, so that a trip can cancel it like any other."""
        book = self.books.get(order.series) or self.open_book(empty_book(order.series))
        if order.price is None:
            pass
        elif type(queue := book.bids if order.side == "buy" else book.asks) is Ladder:
            queue.put(order)
        elif order.side == "buy":
            book.bids = with_order(queue, order)
        else:
            book.asks = with_order(queue, order)
        self._file(order)

    def restate(self, old: Order, new: Order) -> None:
        """Replace an order with one of the same number and price, which keeps its place."""
        if new.price is not None:
            book = self.books[new.series]
            if new.side == "buy":
                book.bids = with_order_restated(book.bids, new)
            else:
                book.asks = with_order_restated(book.asks, new)
        account, key = self._accounts[new.client], key_of(new)
        if new.id != old.id or key != key_of(old):
            self.unfile(old, keep_priority=True)
            self._file(new)
            return
        held = account.bins[key]
        change = (new.quantity - new.filled - old.quantity + old.filled) * (new.price or 0)
        held.grow(0, change)
        if new.is_quote:
            held.orders[new.series] = new
        else:
            held.orders[new.number] = self.orders[new.number] = account.orders[new.id] = new
            self._booked(key, change)

    def remove(self, order: Order) -> None:
        """`order` is as it now rests."""
        self.unfile(order)
        self._leave_book(order)

    def remove_swept(self, account: Account, orders: list[Order]) -> None:
        """A slice of a mass cancel. The bins' totals have left it out since the sweep."""
        held = None
        for order in orders:
            name = order.series if order.is_quote else order.number
            if held is None or (there := held.orders.get(name)) is None or there.number != order.number:
                held = account.bins[key_of(order)]
            del held.orders[name]
            if not order.is_quote:
                del account.orders[order.id], self.orders[order.number]
            if not held.orders:
                self._close_empty_bins(account, held)
            self._leave_book(order)

    def _leave_book(self, order: Order) -> None:
        book = self.books.get(order.series)  # a swept order may have outlasted its book
        if book is None:
            return
        if order.price is None:
            pass
        elif order.side == "buy":
            book.bids = without_order(book.bids, order)
        else:
            book.asks = without_order(book.asks, order)
        if not (book.bids or book.asks):
            self._close_book_unless_traded(book)

    def sweep(self, held: Bin) -> None:
        """Mark a bin as cancelled. From now on, everything in it counts as gone."""
        account, key = self._accounts[held.key.client], held.key
        held.is_swept = True
        self.swept_bins += 1
        self._unchecked.clear()
        if held.around:
            held.around.grow(-held.size, -held.premium)
        if key.is_quote:
            account.quote_count -= held.size
        else:
            account.order_count -= held.size
            self._booked(key, -held.premium)

    def record_trade(self, series: str, trade: Print) -> None:
        self.tapes[series] = (self.tapes.get(series) or Tape(series)).with_print(trade)

    def correct_tape(self, tape: Tape) -> None:
        self.tapes[tape.series] = tape
        book = self.books.get(tape.series)
        if book and not (book.bids or book.asks):
            self._close_book_unless_traded(book)

    def end_day(self) -> None:
        """A series' last trades are kept through the next day."""
        self.tapes = {series: tape.on_the_next_day() for series, tape in self.tapes.items() if tape.volume}
        for series in self.tapes:
            book = self.books[series]
            if not (book.bids or book.asks):
                self._close_book_unless_traded(book)

    def open_book(self, book: Book) -> Book:
        book.is_open = True
        self.books[book.series] = self.books_of[book.underlying][book.series] = book
        return book

    def open_bin(self, account: Account, key: BinKey) -> Bin:
        held = account.bins[key] = Bin(key)
        wider = key.widened()
        if wider is None:
            account.outer_bins[held] = None
            return held
        held.around = account.bins.get(wider) or self.open_bin(account, wider)
        held.around.inside[held] = None
        if key.group is not None:
            outer = held.outermost()
            outer.groups = outer.groups or {}
            outer.groups.setdefault(key.group, {})[held] = None
        elif key.expires is not None:
            self.expiries.add(held, key.expires)
        return held

    def load_quotes(self, bins: Iterable[list[Order]]) -> None:
        """From a snapshot, once the orders are in. Each list is all or part of one bin."""
        shared: dict[tuple[str, Side], list[Order]] = {}  # quotes that are not alone on their side
        for quotes in bins:
            key, side = key_of(quotes[0]), quotes[0].side
            account = self._accounts[key.client]
            held = account.bins.get(key) or self.open_bin(account, key)
            account.quote_count += len(quotes)
            premium = sum([(quote.quantity - quote.filled) * (quote.price or 0) for quote in quotes])
            held.grow(len(quotes), premium)
            for quote in quotes:
                book = self.books.get(quote.series) or self.open_book(empty_book(quote.series))
                held.orders[book.series] = quote
                if side == "buy" and not book.bids:
                    book.bids = quote
                elif side == "sell" and not book.asks:
                    book.asks = quote
                else:
                    shared.setdefault((book.series, side), []).append(quote)
        for (series, side), quotes in shared.items():
            book, empty = self.books[series], cast(Queue, ())
            merged = heapq.merge(sorted(quotes, key=_priority), in_turn(book.side(side)), key=_priority)
            book.set_side(side, functools.reduce(with_order, merged, empty))

    def _file(self, order: Order) -> None:
        account, key = self._accounts[order.client], key_of(order)
        held = account.bins.get(key) or self.open_bin(account, key)
        premium = (order.quantity - order.filled) * (order.price or 0)
        counting: Bin | None = held
        while counting is not None:  # `grow`, without the call
            counting.size += 1
            counting.premium += premium
            counting = counting.around
        if order.is_quote:
            held.orders[order.series] = order
            account.quote_count += 1
        else:
            held.orders[order.number] = self.orders[order.number] = account.orders[order.id] = order
            account.order_count += 1
            self._booked(key, premium)

    def unfile(self, order: Order, *, keep_priority: bool = False) -> None:
        account, key = self._accounts[order.client], key_of(order)
        held = account.bins[key]
        premium = (order.quantity - order.filled) * (order.price or 0)
        held.grow(-1, -premium)
        if order.is_quote:
            del held.orders[order.series]
            account.quote_count -= 1
        else:
            del held.orders[order.number], account.orders[order.id]
            if not keep_priority:
                del self.orders[order.number]
            account.order_count -= 1
            self._booked(key, -premium)
        if not held.orders:
            self._close_empty_bins(account, held)

    def _close_empty_bins(self, account: Account, held: Bin) -> None:
        """Close this bin, and then each bin around it that held nothing else."""
        while held.is_empty:
            key = held.key
            del account.bins[key]
            if held.is_swept:
                self.swept_bins -= 1
                if not self.swept_bins:
                    self._unchecked.clear()
            if held.around is None:
                del account.outer_bins[held]
                return
            if key.group is not None:
                groups = held.around.outermost().groups
                assert groups
                del groups[key.group][held]
                if not groups[key.group]:
                    del groups[key.group]
            elif key.expires is not None:
                self.expiries.remove(held, key.expires)
            del held.around.inside[held]
            held = held.around

    def _close_book_unless_traded(self, book: Book) -> None:
        tape = self.tapes.get(book.series)
        if not (tape and tape.volume):
            book.is_open = False
            del self.books[book.series], self.books_of[book.underlying][book.series]


def _priority(order: Order) -> tuple[int, int, bool]:
    return rank(order), order.requeued_after or order.number, bool(order.requeued_after)
