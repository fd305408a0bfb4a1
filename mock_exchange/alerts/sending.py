"""What a client has just been sending, and what would refuse more of the same."""

import itertools
from collections import Counter
from collections.abc import Iterator

from mock_exchange.basics.units import SECOND
from mock_exchange.engine.account import Account
from mock_exchange.engine.events import halt_id
from mock_exchange.engine.records.incidents import Stop
from mock_exchange.engine.records.orders import Order
from mock_exchange.engine.records.terms import read_series
from mock_exchange.engine.state import State

_ORDERS_LOOKED_AT = 20
_MOSTLY = 0.7


def latest_orders(account: Account) -> list[Order]:
    """The last few that were accepted within seconds of each other, or the quote by which it last lost."""
    activity = account.status.activity
    last, losing = activity.last, activity.last_losing
    if losing and losing.is_quote and (last is None or last.entered < losing.entered):
        return [losing]
    if last is None:
        return [activity.last_refused] if activity.last_refused else []
    kept = (account.finished, account.orders.values())
    latest = (order for orders in kept for order in itertools.islice(reversed(orders), _ORDERS_LOOKED_AT))
    return [last, *(order for order in latest if order.entered > last.entered - 2 * SECOND)]


def hold_on(state: State, account: Account) -> Stop | None:
    """The block or the halt that refuses most of what it has been sending, accepted or not."""
    activity = account.status.activity
    refused = [activity.last_refused] if activity.last_was_rejected and activity.last_refused else []
    for orders in (latest_orders(account), refused):
        holds = [hold for order in orders if (hold := _hold_against(state, order))]
        if (
            holds
            and len(holds) >= _MOSTLY * len(orders)
            and (orders is not refused or _is_shut_out(state, account))
        ):
            return max(holds, key=lambda hold: hold.time)  # the one that completed it
    return None


def _is_shut_out(state: State, account: Account) -> bool:
    last = account.status.activity.last
    return last is None or last.entered < state.now - SECOND


def _hold_against(state: State, order: Order) -> Stop | None:
    holds = []
    if block := state.blocks.against(order):
        holds.append(Stop(block.renewed or block.since, "block", block.id))
    if halt := state.halts.get(order.underlying):
        holds.append(Stop(halt.time, "halt", halt_id(order.underlying)))
    return min(holds, key=lambda hold: hold.time, default=None)


def doing(orders: list[Order]) -> str:
    """`buying SPY 15Jan27 500 C`, or `buying and selling several series of SPY`"""

    def mostly(values: Iterator[str]) -> str | None:
        ((value, count),) = Counter(values).most_common(1)
        return value if count >= _MOSTLY * len(orders) else None

    if orders[0].is_quote:
        return f"quoting {orders[0].underlying}"
    side = mostly(f"{order.side}ing" for order in orders) or "buying and selling"
    if series := mostly(order.series for order in orders):
        return f"{side} {read_series(series).title}"
    underlying = mostly(order.underlying for order in orders)
    return f"{side} several series" + (f" of {underlying}" if underlying else "")
