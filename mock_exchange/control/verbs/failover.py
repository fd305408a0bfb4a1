"""Moving the gateways that have backup ports over to them."""

from mock_exchange.basics.errors import Refused
from mock_exchange.basics.text import counted, interest
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.verb import Action, Plan
from mock_exchange.engine.events import Noted
from mock_exchange.engine.records.bins import tally
from mock_exchange.gateways.protocols import GATEWAYS


class Failover(Action, kw_only=True, frozen=True):
    """Move FIX and BOE to their backup ports. Connections are cut, and sequence numbers are kept."""

    name = "failover"

    def plan(self, session: OperatorSession) -> Plan:
        source, actor = session.live, session.actor(self.reason)
        (_, ports, backups), swap = source.endpoints, source.swap_ports
        moving = [GATEWAYS[name] for name in ports if name in backups]
        if swap is None or not moving:
            raise Refused("this exchange has no backup ports")
        moves = " and ".join(
            f"{each.title} from port {ports[each.name]} to {backups[each.name]}" for each in moving
        )
        apis = {api for gateway in moving for api in gateway.apis}
        lost = [each for each in source.state.accounts.values() if each.logged_on and each.client.api in apis]
        cancelled = tally(held for account in lost for held in account.at_risk("failover"))

        def perform() -> None:
            swap()
            session.emit(Noted("failover", f"{actor.name} moved {moves}", actor))
            for connection in source.exchange.connections.through([each.acceptor for each in moving]):
                connection.cut("failover", "its gateway failed over to the backup port")

        clients, stake = counted(len(lost), "client"), interest(*cancelled)
        return Plan(
            f"This moves {moves}, disconnects {clients} and cancels {stake}.",
            f"Moved {moves}, disconnected {clients} and cancelled {stake}.",
            perform,
            *cancelled,
            kept=sum(account.order_count for account in lost) - cancelled.orders,
            clients=[account.client.id for account in lost],
        )
