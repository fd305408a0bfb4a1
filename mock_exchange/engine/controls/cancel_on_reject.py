"""Cancel on Reject: C2 Rule 6.14(c)(5). The filing elides it, so this is a reading."""

from mock_exchange.config.model import Client
from mock_exchange.engine.events import Cancelled, Request
from mock_exchange.engine.records.orders import Order


def of_order(
    client: Client, order: Order, request: Request, reason: str, asked: bool | None = None
) -> Cancelled | None:
    """`asked` is the request's own CancelOrigOnReject."""
    if not (client.cancel_on_reject if asked is None else asked):
        return None
    return Cancelled(order, f"cancel-on-reject: a {request} of this order was rejected ({reason})")


def of_quote(quote: Order, reason: str) -> Cancelled:
    """Not optional: a market maker that tried to move a quote no longer wants the old one."""
    return Cancelled(quote, f"cancel-on-reject: an update of this quote was rejected ({reason})")
