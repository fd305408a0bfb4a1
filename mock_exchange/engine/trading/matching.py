"""Price-time matching, at the resting price."""

from collections.abc import Callable
from typing import NamedTuple

from msgspec.structs import replace

from mock_exchange.basics.units import dollars
from mock_exchange.engine.controls.risk_monitor import TrialMonitor
from mock_exchange.engine.events import AnyEvent, Cancelled, Traded, Tripped
from mock_exchange.engine.market.national import Arrival
from mock_exchange.engine.records.blocks import TRIPS
from mock_exchange.engine.records.instructions import Instructions
from mock_exchange.engine.records.orders import HOUSE, Order, Side
from mock_exchange.engine.state import State
from mock_exchange.engine.sweeps import select
from mock_exchange.engine.trading import self_trade

Emit = Callable[[AnyEvent], object]


class Collar(NamedTuple):
    """How far a price protection lets an order trade."""

    price: int
    reason: str  # for cancelling what would go further


def match(
    state: State, order: Order, arrival: Arrival | None, emit: Emit, collar: Collar | None = None
) -> None:
    """Trade an order that has just been added, and cancel what may not rest.

    `arrival` may be None for an order that had nothing within its reach.
    """
    book = state.resting
    if state.trips_due:
        _trip(state, emit)
    incoming = book.current(order)
    if incoming is None:  # a trip has cancelled it already
        return
    asked, collared = order.instructions, replace(order, price=collar.price) if collar else order
    least = order.open if order.tif == "fok" else asked and asked.min_quantity
    if least and (reason := _cannot_fill(state, collared, least)):
        emit(Cancelled(order, f"{reason} at {dollars(collar.price)} or better" if collar else reason))
        return
    while incoming and (resting := book.first_within_reach(collared)):
        assert resting.price is not None
        if asked and (reason := may_not_take(resting, asked)):  # what stood in front of it has been cancelled
            emit(Cancelled(incoming, reason))
        elif asked and (prevented := self_trade.prevention(resting, incoming, incoming.open, state.firm_of)):
            for outcome in self_trade.instead_of_trading(resting, incoming, prevented):
                emit(outcome)
        else:
            size, price = min(incoming.open, resting.open), resting.price
            best, fair = arrival or (state.national.reference(order.series), None)
            filled = _filled(resting, size, price), _filled(incoming, size, price)
            emit(Traded(*filled, price, size, best.bid, best.ask, fair))
            if state.trips_due:
                _trip(state, emit)  # before any further match, even of this same order
        incoming = book.current(order)
    if incoming and (reason := _may_not_rest(state, incoming, collar)):
        emit(Cancelled(incoming, reason))


def _may_not_rest(state: State, order: Order, collar: Collar | None) -> str | None:
    if collar and (not order.is_immediate or state.resting.first_within_reach(order)):
        return collar.reason
    if order.tif == "ioc":
        return f"immediate-or-cancel: {order.open} of {order.quantity} could not trade at once"
    if order.price is None:
        return f"no-liquidity: {order.open} of a market order for {order.quantity} found no interest"
    return None


def fill_from_the_house(state: State, order: Order, quantity: int, price: int, emit: Emit) -> None:
    """One resting order trades, out of its turn, with an account that has no client and no controls."""
    side: Side = "sell" if order.side == "buy" else "buy"
    house = Order(HOUSE, "house", HOUSE, order.series, order.underlying, side, price, quantity, "ioc", "F")
    house = replace(house, number=state.last_number + 1, entered=state.now)
    best, fair = state.national.before(house)
    filled = _filled(order, quantity, price), _filled(house, quantity, price)
    emit(Traded(*filled, price, quantity, best.bid, best.ask, fair))
    _trip(state, emit)


def may_not_take(resting: Order, asked: Instructions) -> str | None:
    """Why an order with these instructions must not trade with this one."""
    if asked.post_only:
        what = "offer" if resting.side == "sell" else "bid"
        return f"post-only: it would take the {what} at {dollars(resting.price or 0)}"
    if asked.spare_makers and resting.capacity == "M":
        return f"may-not-remove: it would take a market maker's interest at {dollars(resting.price or 0)}"
    return None


def _filled(order: Order, quantity: int, price: int) -> Order:
    return replace(order, filled=order.filled + quantity, filled_value=order.filled_value + quantity * price)


def _trip(state: State, emit: Emit) -> None:
    while state.trips_due:
        block = state.trips_due.popleft()
        if block not in state.blocks:
            bins = state.bins_in(block.scope) if TRIPS[block.kind].cancels else []
            emit(Tripped(block, reason=f"{block.kind}: {block.why}", **select(bins)))


def _cannot_fill(state: State, order: Order, least: int) -> str | None:
    """Why an order cannot trade at least `least` contracts, if it cannot.

    Interest that a trip would cancel part way through does not count, nor does a prevented self-trade.
    """
    trial = TrialMonitor(state.monitor, state.now)
    left, traded, pulled = order.open, 0, False
    for resting in state.resting.within_reach(order):
        if trial.has_cancelled(order):
            pulled = True
            break
        if trial.has_cancelled(resting):
            pulled = True
            continue
        if order.instructions and may_not_take(resting, order.instructions):
            break
        if prevented := self_trade.prevention(resting, order, left, state.firm_of):
            if left := left - prevented.incoming:
                continue
            break
        quantity = min(left, resting.open)
        left, traded = left - quantity, traded + quantity
        if traded >= least:
            return None
        assert resting.price is not None
        if not left:
            break
        trial.trade(resting, order, quantity, resting.price)
    when = " before a Risk Monitor limit would trip" if pulled else ""
    code = "fill-or-kill" if order.tif == "fok" else "min-quantity"
    return f"{code}: only {traded} of {least} could trade{when}"
