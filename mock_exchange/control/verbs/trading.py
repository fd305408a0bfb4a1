"""Acting on orders directly."""

from typing import Annotated

from mock_exchange.control.seat import Seat
from mock_exchange.control.verb import Action, Argument, ClientId, Plan
from mock_exchange.engine.events import Cancelled
from mock_exchange.engine.orders import tally
from mock_exchange.errors import Refused
from mock_exchange.text import excerpt, interest


class Cancel(Action, kw_only=True, frozen=True):
    """Cancel one order."""

    name = "cancel"
    roles = ("desk", "firm")

    client: ClientId
    order: Annotated[str, Argument("the client's own id for it", "ORDER", positional=True)]

    def plan(self, seat: Seat) -> Plan:
        account, actor = seat.account(self.client), seat.actor(self.reason)
        order = account.orders.get(self.order)
        if order is None:
            raise Refused(f"{account.client.id} has no open order {excerpt(self.order)}")
        event = Cancelled(order, f"operator: {actor.name} cancelled it", by=actor)
        return Plan(
            f"This cancels {order.describe()}.",
            f"Cancelled {order.describe()}.",
            lambda: seat.emit(event),
            orders=1,
        )


class EndDay(Action, kw_only=True, frozen=True):
    """End the trading day: expire day orders, quotes and due GTDs, and zero the daily counters."""

    name = "end-day"

    def plan(self, seat: Seat) -> Plan:
        event = seat.live.exchange.engine.closing(seat.actor(self.reason))
        kept, what = len(seat.floor.state.resting) - len(event.cancelled), interest(*tally(event.cancelled))
        return Plan(
            f"This ends the trading day and expires {what}; {kept:,} stay.",
            f"Ended the trading day and expired {what}; {kept:,} stayed.",
            lambda: seat.emit(event),
            *tally(event.cancelled),
            kept,
        )
