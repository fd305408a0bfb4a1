"""All that market data knows of how the engine holds its books."""

import itertools
from collections.abc import Iterable, Iterator
from operator import attrgetter

from mock_exchange.engine import events
from mock_exchange.engine.orders import Order, Side
from mock_exchange.engine.state import State
from mock_exchange.gateways.market_data.updates import Levels, Trade

_NAMES = attrgetter("underlying", "series")
_QUANTITY, _FILLED = attrgetter("quantity"), attrgetter("filled")


def levels(state: State, series: str, side: Side, depth: int | None) -> Levels:
    book = state.books.get(series)
    if book is None:
        return ()
    return tuple(
        (price, sum(map(_QUANTITY, queue)) - sum(map(_FILLED, queue)))
        for price, queue in itertools.islice(book.side[side].levels(), depth)
    )


def last_trade(state: State, series: str) -> Trade | None:
    book = state.books.get(series)
    if book is None or not book.volume:
        return None
    last = book.prints[-1]
    return Trade(series, last.price, last.quantity, last.aggressor, last.time)


def series_in_use(state: State, underlyings: frozenset[str]) -> Iterator[str | None]:
    """Those that had a book at the first step. None is a step that found nothing."""
    symbols = iter(list(state.books))
    while some := list(itertools.islice(symbols, 1_024)):
        yield from (symbol for symbol in some if symbol[: -len("271217C00500000")] in underlyings)
        yield None


def touched(event: events.Event) -> Iterator[tuple[str, str]]:
    """The underlying and series of each book that an event may have changed. It is read in slices."""
    orders: Iterable[Order] = ()
    match event:
        case events.Accepted() | events.Replaced() | events.Restated() | events.Cancelled():
            orders = (event.order,)
        case events.Traded():
            orders = (event.resting,)
        case events.Quoted():
            orders = itertools.chain(event.posted, event.withdrawn)
        case events.Sweep():
            orders = event.cancelled
    return map(_NAMES, orders)
