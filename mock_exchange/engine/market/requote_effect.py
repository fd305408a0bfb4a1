"""Applying a plain requote to the books. This is the exchange's busiest loop, so it does its own indexing."""

from mock_exchange.engine.account import Account
from mock_exchange.engine.events import Requoted
from mock_exchange.engine.market.book import with_order, without_order
from mock_exchange.engine.market.resting import Resting
from mock_exchange.engine.records.bins import Bin
from mock_exchange.engine.records.orders import Order, in_place_of


def apply(resting: Resting, account: Account, event: Requoted, number: int) -> int:
    """`number` is the last that has been given to an order. Returns the last one now."""
    client, efid, now, instructions, echo = (
        account.client.id,
        event.efid,
        event.time,
        event.instructions,
        event.echo,
    )
    found = resting.books.get
    books = [found(series) or resting.open_book(series) for series in event.series]
    for side, prices, sizes in event.sides:
        is_bid, underlying = side == "buy", None
        for quote_id, book, price, size in zip(event.ids, books, prices, sizes, strict=True):
            if not price:
                continue
            if book.underlying != underlying:
                underlying, key = book.underlying, event.key(book.underlying, side)
                held: Bin = account.bins.get(key) or resting.open_bin(account, key)
                quotes = held.orders
            series = book.series
            new = Order(
                client, quote_id, efid, series, book.underlying, side, price, size, "day", "M", None, True,
                number + 1, now, 0, 0, instructions, echo,
            )  # fmt: skip
            old = quotes.get(series) or account.quote(efid, book.underlying, series, side)
            if old and old.price == price and event.keeps_place(old, price, size):
                resting.restate(old, in_place_of(old, new))
                underlying = None  # that may have closed the bin and opened it again
                continue
            number += 1
            queue = book.bids if is_bid else book.asks
            if old is None:
                account.quote_count += 1
                queue = with_order(queue, new)
            else:
                is_alone = type(queue) is tuple and len(queue) == 1
                queue = (new,) if is_alone else with_order(without_order(queue, old), new)
                if series in quotes:
                    held.premium -= (old.quantity - old.filled) * (old.price or 0)
                else:  # it is changing its group
                    resting.unfile(old)
                    account.quote_count += 1
            quotes[series] = new
            held.premium += price * size
            if is_bid:
                book.bids = queue
            else:
                book.asks = queue
    return number
