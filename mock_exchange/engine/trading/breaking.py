"""What a bust or an adjustment does to the two orders in a trade. `market/breaks.py` explains the rest."""

from msgspec.structs import replace

from mock_exchange.engine.events import Break, BreakTold
from mock_exchange.engine.records.orders import Order
from mock_exchange.engine.state import State

A_SLICE = 32


def next_to_tell(state: State) -> Break | None:
    """The next break to report.

    It waits for any mass cancel of either party, whose reports have older totals.
    """
    if not state.breaks.untold:
        return None
    upcoming = state.breaks.untold[0]
    parties = (
        state.accounts.get(order.client) for order in (upcoming.trade.resting, upcoming.trade.incoming)
    )
    return None if any(account and account.sweeps for account in parties) else upcoming


def telling(state: State, broken: Break) -> BreakTold:
    trade = broken.trade
    (resting, rests), (incoming, still_rests) = (
        _after(state, broken, order) for order in (trade.resting, trade.incoming)
    )
    return BreakTold(broken, resting, incoming, (rests, still_rests))


def _after(state: State, broken: Break, as_traded: Order) -> tuple[Order, bool]:
    """The order with its fills counted anew, and whether it is still open."""
    order, account = state.breaks.orders[as_traded.number], state.accounts.get(as_traded.client)
    live = account and state.resting.current(order)
    if live:
        order = live
    elif account and order.open and not order.is_quote:  # it may have been replaced since its last fill
        order = state.find(account, order.number) or order
    busted = 0 if broken.price else broken.trade.quantity
    order = replace(order, filled=order.filled - busted, filled_value=order.filled_value - broken.refund)
    if live and busted:  # no more of it is open than before, since nothing returns to the book
        order = replace(order, quantity=order.quantity - busted, stated=order.ordered)
    return order, bool(live)
