"""Applying a plain requote to the books. This is the exchange's busiest loop, so it fills the bins itself."""

from collections.abc import Iterable
from typing import Literal

from mock_exchange.engine.account import Account
from mock_exchange.engine.events import Best, Requoted
from mock_exchange.engine.market.book import Book, first, with_order, with_order_restated
from mock_exchange.engine.market.resting import Resting
from mock_exchange.engine.records.bins import Bin
from mock_exchange.engine.records.orders import Order, Side, in_place_of

Row = tuple[str, Book, int, int]  # of one side: an id, a book, a price and a size
Fate = tuple[Literal["new", "changed", "reduced", "withdrawn", "absent"], Best]  # as in a `QuoteResult`

USUAL: Fate = ("changed", "set")


class Results:
    """What became of each side that a requote gave. Their indexes count from 0, the bids first.

    Nearly every one takes the next number and has the usual fate, so only the others are noted.
    """

    def __init__(self, last_number: int) -> None:
        self.last_number = last_number
        self.fates: dict[int, Fate] = {}  # by index
        self._first_number = last_number + 1
        self._old_numbers: dict[int, int] = {}  # by index, of those that took no new one

    def numbers(self) -> list[int]:
        """Of every side, by index. The old ones were noted in that order, so each goes straight in."""
        numbers = list(range(self._first_number, self.last_number + 1))
        for index, number in self._old_numbers.items():
            numbers.insert(index, number)
        return numbers

    def note(self, number: int, fate: Fate) -> None:
        """The latest side has taken this number."""
        self.fates[number - self._first_number + len(self._old_numbers)] = fate

    def note_unnumbered(self, last_number: int, fate: Fate, old: Order | None) -> None:
        """The latest side has taken no new number: it keeps its old one, if it had one."""
        index = last_number + 1 - self._first_number + len(self._old_numbers)
        self.fates[index], self._old_numbers[index] = fate, old.number if old else 0


def apply(resting: Resting, account: Account, event: Requoted, last_number: int) -> Results:
    results, ids, books = Results(last_number), event.row_ids, resting.locate(event.series).books
    # The columns are of one length, and `strict` is slow.
    _post_side(resting, account, event, "buy", zip(ids, books, event.bids, event.bid_sizes), results)  # noqa: B905
    _post_side(resting, account, event, "sell", zip(ids, books, event.asks, event.ask_sizes), results)  # noqa: B905
    return results


def _post_side(
    resting: Resting, account: Account, event: Requoted, side: Side, rows: Iterable[Row], results: Results
) -> None:
    client, efid, now, number = account.client.id, event.efid, event.time, results.last_number
    instructions, echo, is_bid, underlying = event.instructions, event.echo, side == "buy", None
    held, premium = None, 0  # a bin, and what is still to be added to its premium
    for quote_id, book, price, size in rows:
        if price <= 0:
            if price == event.WITHDRAW:
                if old := resting.quote(client, efid, book.series, side):
                    resting.remove(old)
                    underlying = None  # so that its bin, which may have closed, is found again
                results.note_unnumbered(number, ("withdrawn" if old else "absent", None), old)
            continue
        if book.underlying is not underlying or held is None:
            if held:
                held.grow(0, premium)
            underlying, key = book.underlying, event.key(book.underlying, side)
            held = account.bins.get(key) or resting.open_bin(account, key)
            quotes, premium = held.orders, 0
        series, number = book.series, number + 1
        new = Order(
            client, quote_id, efid, series, underlying, side, price, size, "day", "M", None, True,
            number, now, 0, 0, instructions, echo,
        )  # fmt: skip
        old = quotes.get(series)
        if old is not None and old.price != price:  # the usual case: it moves, and stays in its bin
            quotes[series] = new
            premium += price * size - (old.quantity - old.filled) * (old.price or 0)
            if is_bid and old is book.bids:
                book.bids = new
            elif old is book.asks:
                book.asks = new
            elif (best := _requeue(resting, book, old, new)) != "set":
                results.note(number, ("changed", best))
            continue
        old = old or resting.quote(client, efid, series, side)
        if old and old.price == price and event.keeps_place(old, price, size):
            new, number = in_place_of(old, new), number - 1
            _refile(resting, account, held, old, new)
            book.set_side(side, with_order_restated(book.side(side), new))
            results.note_unnumbered(number, ("reduced", None), old)
            continue
        _refile(resting, account, held, old, new)
        if (best := _requeue(resting, book, old, new)) != "set" or old is None:
            results.note(number, ("changed" if old else "new", best))
    if held:
        held.grow(0, premium)
    results.last_number = number


def _refile(resting: Resting, account: Account, held: Bin, old: Order | None, new: Order) -> None:
    premium, is_in_its_bin = (new.quantity - new.filled) * (new.price or 0), new.series in held.orders
    held.orders[new.series] = new
    if old and is_in_its_bin:
        held.grow(0, premium - (old.quantity - old.filled) * (old.price or 0))
        return
    held.grow(1, premium)
    account.quote_count += 1
    if old:  # it is changing its group
        resting.unfile(old)


def _requeue(resting: Resting, book: Book, old: Order | None, new: Order) -> Best:
    """Returns what the new quote does to its side's best price."""
    if not book.is_open:
        resting.open_book(book)
    if new.side == "buy":
        queue = book.bids = with_order(book.bids, new, old)
    else:
        queue = book.asks = with_order(book.asks, new, old)
    best = (resting.best(book.series, new.side) or new) if resting.swept_bins else first(queue)
    return "set" if best is new else "joined" if best.price == new.price else None
