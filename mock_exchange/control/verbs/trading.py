"""Acting on one order directly."""

from typing import Annotated

from mock_exchange.basics.errors import Refused
from mock_exchange.basics.text import excerpt
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.verb import Action, Argument, ClientId, Plan
from mock_exchange.engine.events import Cancelled


class Cancel(Action, kw_only=True, frozen=True):
    """Cancel one order."""

    name = "cancel"
    roles = ("desk", "firm")

    client: ClientId
    order: Annotated[str, Argument("the client's own id for it", "ORDER", positional=True)]

    def plan(self, session: OperatorSession) -> Plan:
        account, actor = session.account(self.client), session.actor(self.reason)
        order = account.orders.get(self.order)
        if order is None or order.number not in session.source.state.resting:
            raise Refused(f"{account.client.id} has no open order {excerpt(self.order)}")
        event = Cancelled(order, f"operator: {actor.name} cancelled it", by=actor)
        return Plan(
            f"This cancels {order.describe()}.",
            f"Cancelled {order.describe()}.",
            lambda: session.emit(event),
            orders=1,
        )
