"""One order's life, read from the journal.

Orders have no index, since keeping one would slow every order. The search runs from the newest event back to
the order's acceptance, and decodes only the rows that name its client.
"""

from collections.abc import Generator, Iterator
from typing import Literal, NamedTuple

from mock_exchange.basics.units import dollars
from mock_exchange.engine import events
from mock_exchange.engine.records.orders import Order
from mock_exchange.engine.records.terms import read_series
from mock_exchange.journal.store import Journal

What = Literal["accepted", "replaced", "restated", "fill", "busted", "adjusted", "cancelled", "rejected"]


class Step(NamedTuple):
    seq: int
    time: int
    what: What
    order: Order | None  # as the step left it. None for a new order that could not be read
    text: str
    quantity: int | None = None  # of a trade
    price: int | None = None


def life_of(journal: Journal, seq: int, client: str, order_id: str) -> Generator[None, None, list[Step]]:
    """Oldest first, of the latest order to have had this id, as far back as the journal reaches."""
    rejects: list[Step] = []
    number = None
    for event in journal.events_naming(seq, order_id):
        yield
        for step in _steps(event, client) if event else ():
            if isinstance(event, events.Rejected) and event.request == "order" and not event.target:
                if event.id == order_id:
                    rejects.append(step)
            elif step.order and step.order.id == order_id:
                number = step.order.number
        if number or rejects:
            break
    if not number:
        return rejects
    life: list[Step] = []
    for event in journal.events_naming(seq, client):
        yield
        life += (
            (each for each in _steps(event, client) if each.order and each.order.number == number)
            if event
            else ()
        )
        if life and life[-1].what == "accepted":
            break
    return life[::-1]


def _terms(order: Order) -> str:
    price = f"at {dollars(order.price)}" if order.price else "at the market"
    return f"{order.side} {order.ordered:,} {read_series(order.series).title} {price} ({order.tif})"


def _steps(event: events.Event, client: str) -> Iterator[Step]:
    def step(
        what: What, order: Order | None, text: str, quantity: int | None = None, price: int | None = None
    ) -> Iterator[Step]:
        if order is None or (order.client == client and not order.is_quote):
            time = event.notice.time if isinstance(event, events.Removed) else event.time
            yield Step(event.seq, time, what, order, text, quantity, price)

    match event:
        case events.Accepted(order):
            yield from step("accepted", order, _terms(order))
        case events.Replaced(order, old_id):
            yield from step("replaced", order, f"{old_id} became {order.id}: {_terms(order)}")
        case events.Restated(order, reason):
            yield from step("restated", order, reason)
        case events.Cancelled(order, reason):
            yield from step("cancelled", order, reason or f"by its request {event.request_id}")
        case events.Rejected() if event.client == client:
            text = f"{event.request} {event.id}: {event.reason}"
            yield from step("rejected", event.target or event.order, text)
        case events.Traded(resting, incoming, price, quantity):
            for order, manner in (resting, "it was resting"), (incoming, "on arrival"):
                yield from step("fill", order, f"{quantity:,} at {dollars(price)}; {manner}", quantity, price)
        case events.BreakTold(broken, resting, incoming):
            outcome = f"is now at {dollars(broken.price)}" if broken.price else "is void"
            for order in resting, incoming:
                what: What = "adjusted" if broken.price else "busted"
                yield from step(
                    what, order, f"{broken.describe()} {outcome}", broken.trade.quantity, broken.price
                )
        case events.Sweep():
            for order in event.cancelled:
                yield from step("cancelled", order, event.reason or "withdrawn")
