"""Match Trade Prevention: what happens in place of a trade between two of a firm's own orders.

An order's PreventMatch has up to three characters. The second is the level: F for the firm, M for the EFID.
Both orders must give the same one. The third is a group, and two orders in different groups may trade.
The first character of the incoming order says what to do:

    N  cancel the newer        S  cancel the smaller
    O  cancel the older        D  cancel the smaller, and shrink the larger by its size
    B  cancel both             d  as D, but reports go on showing the quantity that was ordered

Orders of equal size are both cancelled by S, D and d. A resting order is shrunk only if it too gave D or d.
If it did not, and is the larger, both are cancelled.
"""

from collections.abc import Mapping
from typing import NamedTuple

from msgspec.structs import replace

from mock_exchange.config.model import Firm
from mock_exchange.engine.events import Cancelled, Restated
from mock_exchange.engine.records.orders import Order


class Prevention(NamedTuple):
    """How many contracts each of the two orders loses."""

    modifier: str
    resting: int
    incoming: int


def prevention(resting: Order, incoming: Order, left: int, firm_of: Mapping[str, Firm]) -> Prevention | None:
    """None if the two may trade. `left` is what the incoming order still has open."""
    old = resting.instructions and resting.instructions.prevent_match
    new = incoming.instructions and incoming.instructions.prevent_match
    if not old or not new or old[1] != new[1] or (old[2:] and new[2:] and old[2:] != new[2:]):
        return None
    if resting.efid != incoming.efid and (new[1] == "M" or incoming.efid not in firm_of[resting.efid].efids):
        return None
    modifier, smaller = new[0], min(resting.open, left)
    match modifier:
        case "N":
            return Prevention(modifier, 0, left)
        case "O":
            return Prevention(modifier, resting.open, 0)
        case "S":
            return Prevention(modifier, smaller * (resting.open == smaller), smaller * (left == smaller))
        case "D" | "d" if resting.open == smaller or old[0] in "Dd":
            return Prevention(modifier, smaller, smaller)
    return Prevention(modifier, resting.open, left)


def instead_of_trading(resting: Order, incoming: Order, prevented: Prevention) -> list[Cancelled | Restated]:
    outcomes: list[Cancelled | Restated] = []
    for order, other, lost in (resting, incoming, prevented.resting), (incoming, resting, prevented.incoming):
        reason = f"self-trade: it would have traded with {other.id} of {other.client}"
        if lost == order.open:
            outcomes.append(Cancelled(order, reason))
        elif lost:
            stated = (order.stated or order.quantity) - (lost if prevented.modifier == "D" else 0)
            shrunk = replace(order, quantity=order.quantity - lost, stated=stated)
            outcomes.append(Restated(shrunk, f"{reason}, so it is smaller by {lost}"))
    return outcomes
