"""The plain requote: a message of quotes that are all acceptable, and none of which can trade.

Nearly all of an options venue's traffic is of this kind, so it has a path of its own, which works on whole
columns of values and makes one small event. It is only a short cut. It refuses nothing and matches nothing:
a message with anything else in it is left to `quoting.py`, which must give the same result for a plain one.
"""

from collections.abc import Sequence

from mock_exchange.basics.columns import spans
from mock_exchange.engine.events import Requoted
from mock_exchange.engine.market.book import Book, Located, Queue, empty_book, in_turn
from mock_exchange.engine.records.orders import Order, Side
from mock_exchange.engine.records.terms import Denied, check_ids, read_price, read_quantity, read_series
from mock_exchange.engine.trading.admission import Admission
from mock_exchange.engine.trading.check import Rows
from mock_exchange.engine.trading.quoting import SIDES, QuoteTerms, QuoteUpdate


def as_columns(
    client: str, message_id: str, updates: Sequence[QuoteUpdate], terms: QuoteTerms
) -> Requoted | None:
    """Put a message's updates into columns, for a protocol that has no quicker way.

    None if they do not fit.
    """
    if not updates or terms != QuoteTerms(terms.instructions, terms.echo):
        return None
    efid, ids, symbols = updates[0].efid, [update.id for update in updates], []
    columns: dict[Side, tuple[list[int], list[int]]] = {side: ([], []) for side in SIDES}
    try:
        check_ids(ids)
        for update in updates:
            if update.efid != efid or isinstance(update.series, Denied):
                return None
            symbols.append(update.series.symbol)
            given = {each.side: each for each in update.sides}
            for side, (prices, sizes) in columns.items():
                prices.append(read_price(given[side].price or "") if side in given else 0)
                sizes.append(read_quantity(given[side].size or "") if side in given else 0)
    except Denied:
        return None
    bids, asks = columns.values()
    return Requoted(client, message_id, efid, ids, symbols, *bids, *asks, terms.instructions, terms.echo)


def with_books_if_plain(admission: Admission, message: Requoted) -> Located | None:
    """Its series with their books, if it is plain. Its ids, prices and sizes are known to be in range."""
    state = admission.state
    if len(message.series) > 1 and not _rows_stand_alone(message):
        return None
    try:
        located = state.resting.locate(message.series, _checked_empty_book)
    except Denied:
        return None
    underlyings = _underlyings_if_clear(located.books, message)
    if not underlyings:
        return None
    return located if admission.passes(Rows(message, located.books, underlyings)) else None


def _rows_stand_alone(message: Requoted) -> bool:
    """Whether each can be checked against the books as they are now, whatever the rows before it do.

    A later message may name a series again, so long as it keeps clear of the earlier one's other side.
    """
    series = message.series
    if len(set(series)) == len(series):
        return True
    messages = spans(message.row_counts or [len(series)])
    if any(len(set(series[start:end])) < end - start for start, end in messages):
        return False
    if all(message.bids) and all(message.asks):  # every row replaces or withdraws both sides
        return True
    latest: dict[str, tuple[int, int]] = {}
    for symbol, new_bid, new_ask in zip(series, message.bids, message.asks, strict=True):
        bid, ask = latest.get(symbol, (0, 0))
        bid, ask = latest[symbol] = new_bid or bid, new_ask or ask
        if bid >= ask > 0:
            return False
    return True


def _checked_empty_book(symbol: str) -> Book:
    if read_series(symbol).symbol != symbol:
        raise Denied("bad-series", "a padded symbol is left to the long way")
    return empty_book(symbol)


def _underlyings_if_clear(books: Sequence[Book], message: Requoted) -> set[str]:
    """The underlyings of the message, or an empty set if any side would meet the other side of its book."""
    underlyings, underlying = set(), None
    for book, bid, ask in zip(books, message.bids, message.asks):  # noqa: B905
        if book.underlying is not underlying:
            underlyings.add(underlying := book.underlying)
        bids, asks = book.bids, book.asks
        best_bid = bids if type(bids) is Order else bids[0] if bids else None  # `first`, without the call
        best_ask = asks if type(asks) is Order else asks[0] if asks else None
        if (
            (bid >= ask and (ask > 0 or not (bid or ask)))  # it crosses itself, or gives neither side
            or (best_ask is not None and (best_ask.price or 0) <= bid and _meets(asks, bid, ask, message))
            or (best_bid is not None and (best_bid.price or 0) >= ask > 0 and _meets(bids, ask, bid, message))
        ):
            return set()
    return underlyings


def _meets(queue: Queue, price: int, other_price: int, message: Requoted) -> bool:
    """Whether this price reaches the other side. `other_price` is the same row's for that side.

    If there is one, the client's own quote there is moving, and does not count.
    """
    for order in in_turn(queue):
        if (order.price or 0) > price if order.side == "sell" else (order.price or 0) < price:
            return False
        is_own = order.is_quote and order.client == message.client and order.efid == message.efid
        if not (is_own and other_price):
            return True
    return False
