"""All that market data knows of how the engine holds its books."""

import itertools
from collections.abc import Iterable, Iterator
from operator import attrgetter

from mock_exchange.engine import events
from mock_exchange.engine.records.bins import orders_in_steps
from mock_exchange.engine.records.orders import Order, Side
from mock_exchange.engine.records.terms import underlying_of
from mock_exchange.engine.state import State
from mock_exchange.gateways.market_data.updates import Levels, Statistic, Statistics, Trade

_NAMES = attrgetter("underlying", "series")


def until_readable(state: State, series: str) -> Iterator[None]:
    """The steps that a deep book needs during a mass cancel. Read its levels in the same step as the last."""
    while not state.resting.prepare_depth(series):
        yield None


def levels(state: State, series: str, side: Side, depth: int | None) -> Levels:
    return tuple(itertools.islice(state.resting.depth(series, side), depth))


def last_trade(state: State, series: str) -> Trade | None:
    tape = state.resting.tapes.get(series)
    if tape is None or not (tape.volume and tape.prints):
        return None
    last = tape.prints[-1]
    return Trade(series, last.price, last.quantity, last.aggressor, last.time)


def statistics(state: State, series: str, wanted: tuple[Statistic, ...]) -> Statistics:
    if (tape := state.resting.tapes.get(series)) is None:
        return ()
    values = ((name, tape.volume if name == "volume" else getattr(tape.prices, name)) for name in wanted)
    return tuple(each for each in values if each[1])


def series_in_use(state: State, underlyings: frozenset[str]) -> Iterator[str | None]:
    for underlying in sorted(underlyings):
        yield from list(state.resting.books_of.get(underlying, ()))
        yield None  # a step, even if it found nothing


def touched(state: State, event: events.AnyEvent) -> Iterator[tuple[str, str]]:
    """The underlying and series of each book that an event may have changed. It is read in slices."""
    orders: Iterable[Order] = ()
    match event:
        case events.Accepted() | events.Replaced() | events.Restated() | events.Cancelled():
            orders = (event.order,)
        case events.Traded() | events.BreakTold():
            orders = (event.resting,)
        case events.Requoted():
            return ((underlying_of(series), series) for series in event.series)
        case events.Quoted():
            orders = itertools.chain(event.posted, event.withdrawn)
        case events.Sweep():  # a `Removed` too, as it may empty a bin before that bin is reached
            bins = [state.accounts[key.client].bins[key] for key, _ in event.swept]
            orders = itertools.chain(event.cancelled, orders_in_steps(bins))
        case events.Rejected() | events.Proposed() | events.CarriedOver():
            pass
        case _:
            events.concerns_no_order(event)
    return map(_NAMES, orders)
