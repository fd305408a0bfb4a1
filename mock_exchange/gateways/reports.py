"""What a client is told, whatever its protocol. Numbered and journalled, so that each can be sent again.

The journal stores these by class and field name, like events.
"""

from collections.abc import Callable

from mock_exchange.engine import events
from mock_exchange.engine.events import Accepted, Cancelled, Event, Rejected, Replaced
from mock_exchange.engine.orders import Order


class Fill(Event):
    order: Order
    price: int
    quantity: int
    was_resting: bool


class QuoteAck(Event):
    id: str
    accepted: int
    withdrawn: int
    refusals: tuple[events.QuoteRefusal, ...] = ()
    withdrawal: str | None = None


class KillAck(Event):
    request: events.KillRequest
    cancelled: int
    blocked: bool


class OrderStatus(Event):
    id: str
    order: Order | None  # None if the exchange does not know it
    is_open: bool


class BusinessRejected(Event):
    """FIX only."""

    number: int
    message_type: str
    code: int
    text: str
    id: str | None = None


Original = (
    Accepted | Replaced | Cancelled | Rejected | Fill | QuoteAck | KillAck | OrderStatus | BusinessRejected
)


class Again(Event):
    """A report under a new number, because the client reset its numbers without having seen it."""

    report: Original


Report = Original | Again


def distribute(event: Event, post: Callable[[str, Report], None]) -> None:
    """Post each client its share of an event."""
    seq, time = event.seq, event.time
    if isinstance(event, (Accepted, Cancelled, Replaced)):
        post(event.order.client, event)
    elif isinstance(event, events.Traded):
        for order in (event.resting, event.incoming):
            post(
                order.client,
                Fill(order, event.price, event.quantity, order is event.resting, seq=seq, time=time),
            )
    elif isinstance(event, events.Quoted):
        ack = QuoteAck(
            event.id,
            event.accepted,
            len(event.withdrawn),
            event.refusals,
            event.withdrawal,
            seq=seq,
            time=time,
        )
        post(event.client, ack)
    elif isinstance(event, Rejected):
        post(event.client, event)
    elif isinstance(event, events.Sweep):
        request = event.request if isinstance(event, events.Killed) else None
        wants_only_summary = request.client if request and request.reports == "summary" else None
        reason = event.reason
        for order in event.cancelled:
            if order.client != wants_only_summary:
                post(order.client, Cancelled(order, reason, seq=seq, time=time))
        if isinstance(event, events.Killed) and request and request.reports != "each":
            post(
                request.client, KillAck(request, len(event.cancelled), bool(event.blocks), seq=seq, time=time)
            )
