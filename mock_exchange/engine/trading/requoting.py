"""The plain requote: a message of quotes that are all acceptable, and none of which can trade.

Nearly all of an options venue's traffic is of this kind, so it has a path of its own, which works on whole
columns of values and makes one small event. It is only a short cut. It refuses nothing and matches nothing:
a message with anything else in it is left to `quoting.py`, which must give the same result for a plain one.
"""

from collections.abc import Sequence
from typing import NamedTuple

from mock_exchange.engine.account import Account
from mock_exchange.engine.events import Best, Requoted
from mock_exchange.engine.market.book import Book, Queue
from mock_exchange.engine.records.orders import Order, Side
from mock_exchange.engine.records.terms import MAX_ID_LENGTH, Denied, read_price, read_quantity, read_series
from mock_exchange.engine.state import State
from mock_exchange.engine.trading import admission
from mock_exchange.engine.trading.quoting import QuoteTerms, QuoteUpdate


def as_columns(
    client: str, message_id: str, updates: Sequence[QuoteUpdate], terms: QuoteTerms
) -> Requoted | None:
    """For a protocol that has no quicker way to them. None if the message cannot be put that way."""
    if not updates or terms != QuoteTerms(terms.instructions, terms.echo):
        return None
    message = Requoted(
        client, message_id, updates[0].efid, [], [], [], [], [], [], terms.instructions, terms.echo
    )
    for update in updates:
        if update.efid != message.efid or isinstance(update.series, Denied):
            return None
        message.ids.append(update.id)
        message.series.append(update.series.symbol)
        given = {each.side: each for each in update.sides}
        for side, prices, sizes in message.sides:
            try:
                prices.append(read_price(given[side].price or "") if side in given else 0)
                sizes.append(read_quantity(given[side].size or "") if side in given else 0)
            except Denied:
                return None
    return message


def is_plain(state: State, account: Account, message: Requoted) -> bool:
    """Prices and sizes have been read already, and are within their ranges."""
    efid, ids, symbols = message.efid, message.ids, message.series
    limits, books, firm = state.config.limits, state.resting.books, account.firm
    if not (
        firm.market_maker
        and efid in firm.efids
        and len(set(symbols)) == len(symbols) > 0
        and all(ids)
        and max(map(len, ids)) <= MAX_ID_LENGTH
        and "\x01" not in "".join(ids)
        and account.order_count + account.quote_count + 2 * len(ids) <= limits.open_orders
        and len(books) + len(ids) <= limits.series
        and not (message.instructions and message.instructions.min_quantity)
    ):
        return False

    underlyings, client = set(), account.client.id
    expired_before, is_listed_only = state.trading_date_ends or state.now, state.config.venue.listed_only
    for symbol, bid, ask in zip(symbols, message.bids, message.asks, strict=True):
        if bid >= ask > 0 or not (bid or ask):
            return False
        book = books.get(symbol)
        if book is None or is_listed_only:
            if not (underlying := _underlying_if_traded(state, symbol)):
                return False
            underlyings.add(underlying)
        if book is not None:
            underlyings.add(book.underlying)
            # Each new side must be clear of the other, but for this client's own quote that is being moved.
            bids, asks = book.bids, book.asks
            if (
                book.expires < expired_before
                or (bid and asks and (asks[0].price or 0) <= bid and _meets(asks, bid, ask, client, efid))
                or (ask and bids and (bids[0].price or 0) >= ask and _meets(bids, ask, bid, client, efid))
            ):
                return False
    return all(_may_quote(state, message, underlying) for underlying in underlyings)


_MOVED_ALONE: tuple[str, Best] = ("changed", "set")  # the usual fate, which takes no looking into


class Results(NamedTuple):
    """As `QuoteResult`, in columns: a row for each side that is given, bids before offers."""

    numbers: list[int]
    fates: list[tuple[str, Best]]  # the outcome, and what it does to its side's best price


def results(state: State, account: Account, message: Requoted) -> Results:
    """What a message is about to do, if it proves plain."""
    numbers: list[int] = []
    fates = [_MOVED_ALONE] * (2 * len(message.series))
    number, client, efid = state.last_number, message.client, message.efid
    books = list(map(state.resting.books.get, message.series))
    for side, prices, sizes in message.sides:
        is_bid = side == "buy"
        for book, price, size in zip(books, prices, sizes, strict=True):
            if not price:
                continue
            queue = () if book is None else book.bids if is_bid else book.asks
            old = queue[0] if type(queue) is tuple and len(queue) == 1 else None
            if not (old and old.is_quote and old.client == client and old.efid == efid):
                old = account.quote(efid, book.underlying, book.series, side) if book and queue else None
                fates[len(numbers)] = "changed" if old else "new", _best(state, book, side, price, old)
            if old and old.price == price and message.keeps_place(old, price, size):
                fates[len(numbers)] = "reduced", None
                numbers.append(old.number)
            else:
                number += 1
                numbers.append(number)
    return Results(numbers, fates[: len(numbers)])


def _best(state: State, book: Book | None, side: Side, price: int, old: Order | None) -> Best:
    for order in state.resting.queue(book.series, side) if book else ():
        if order is not old:
            better = price > (order.price or 0) if side == "buy" else price < (order.price or 0)
            return "set" if better else "joined" if price == order.price else None
    return "set"


def _underlying_if_traded(state: State, symbol: str) -> str | None:
    try:
        series = read_series(symbol)
        admission.check_series(state, series)
    except Denied:
        return None
    return series.underlying if series.symbol == symbol else None  # and not a padded form of it


def _meets(queue: Queue, price: int, own_is_moved: int, client: str, efid: str) -> bool:
    for order in queue:
        if (order.price or 0) > price if order.side == "sell" else (order.price or 0) < price:
            return False
        if not (own_is_moved and order.is_quote and order.client == client and order.efid == efid):
            return True
    return False


def _may_quote(state: State, message: Requoted, underlying: str) -> bool:
    """No other control refuses a quote."""
    if underlying in state.halts or underlying not in state.underlyings:
        return False
    blocks = state.blocks.of_efid(message.efid)
    return not (
        blocks
        and any(
            block.scope.covers(message.key(underlying, side))
            for side, _, _ in message.sides
            for block in blocks
        )
    )
