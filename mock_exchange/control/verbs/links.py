"""Acting on clients' connections."""

from typing import Annotated, Literal

from mock_exchange.basics.errors import BadInput, Refused
from mock_exchange.basics.text import counted, interest, some_of
from mock_exchange.basics.units import MILLISECOND, nanoseconds
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.verb import Action, Argument, ClientId, Plan
from mock_exchange.engine.account import Account
from mock_exchange.engine.events import Noted
from mock_exchange.gateways.session import link

MAX_DELAY_MS = 60_000
MAX_FAULT_SECONDS = 86_400

ClientOrServer = Annotated[
    str, Argument("a client's id, or a server's name", "CLIENT|SERVER", positional=True)
]

_EFFECTS = {
    "silence": "swallows traffic both ways",
    "drop": "cuts the socket",
    "no-reply": "swallows the client's heartbeats and responses",
    "delay": "holds traffic back each way",
    "jitter": "holds traffic back each way, by a different time up to that",
    "timeout": "sends its heartbeat ladder at once, and logs it off",
    "stall": "holds back market data, while the session and its trading go on",
}
_WAYS = {"in": "from the client", "out": "to the client"}


class Fault(Action, kw_only=True, frozen=True):
    """Simulate a fault on a client's link, or a server's. The exchange reacts as it would to a real one."""

    name = "fault"
    instructs = True

    client: ClientOrServer
    kind: Annotated[Literal[link.FaultKind, "timeout", "clear"], Argument("what goes wrong", positional=True)]
    ms: Annotated[
        int | None, Argument("for delay or jitter: milliseconds, each way", "MS", positional=True)
    ] = None
    seconds: Annotated[
        float | None,
        Argument(
            "how long it lasts, such as 10s; otherwise it ends with the connection", "SECONDS", flag="for"
        ),
    ] = None
    direction: Annotated[
        link.Direction | None, Argument("for silence, delay or jitter: only from the client, or only to it")
    ] = None

    def plan(self, session: OperatorSession) -> Plan:
        self._check()
        exchange, actor = session.live.exchange, session.actor(self.reason)
        target, accounts = session.client_or_server(self.client)
        is_server = accounts[0].client.id != target
        fault, period = None, f" for {self.seconds:g} s" if self.seconds else ""
        if self.kind == "clear":
            hit = [account for account in accounts if exchange.connections.fault_on(account.client.id)]
            if not hit:
                return Plan(f"{target} has no fault.", f"{target} had no fault.", lambda: None)
        else:
            hit = [account for account in accounts if account.logged_on or self.seconds]
            if not hit:
                absent = f"no client of {target} is" if is_server else f"{target} is not"
                remedy = "; with --for SECONDS a fault waits for its next connection" * (
                    self.kind != "timeout"
                )
                raise Refused(f"{absent} logged on{remedy}")
            if self.kind == "timeout":
                return self._time_out(session, target, hit)
            until = exchange.timer.now + nanoseconds(self.seconds) if self.seconds else None
            fault = link.Fault(self.kind, (self.ms or 0) * MILLISECOND, until, self.direction)
        clients = [account.client.id for account in hit]

        def deed(whom: str) -> str:
            return f"put {fault} on {whom}{period}" if fault else f"cleared the fault on {whom}"

        def perform() -> None:
            for client in clients:  # an entry each, so that it shows in the record of each client and firm
                whom = f"{target}, and so on {client}" if is_server else client
                session.emit(Noted("fault", f"{actor.name} {deed(whom)}", actor, client))
                exchange.connections.set_fault(client, fault)

        whom = f"{target} ({some_of(clients)})" if is_server else target
        will = f"This clears the fault on {whom}."
        if fault:
            effect = _EFFECTS[self.kind]
            if way := _WAYS.get(self.direction or ""):
                effect = effect.replace("both ways", way).replace("each way", way)
            will = f"This puts {fault} on {whom}{period}: it {effect}."
            if self.kind != "stall":
                will += f" A logoff would cancel {_stake(*hit)}."
        did = deed(whom)
        return Plan(will, f"{did[0].upper()}{did[1:]}.", perform, undo=fault and f"fault {target} clear")

    def _time_out(self, session: OperatorSession, target: str, accounts: list[Account]) -> Plan:
        actor, stake = session.actor(self.reason), _stake(*accounts)

        def perform() -> None:
            for client in (account.client.id for account in accounts):
                session.emit(Noted("fault", f"{actor.name} timed {client} out", actor, client))
                session.live.exchange.connections.logged_on[client].time_out()

        will = f"This times {target} out: it {_EFFECTS['timeout']}. That cancels {stake}."
        return Plan(will, f"Timed {target} out and cancelled {stake}.", perform)

    def _check(self) -> None:
        if (self.kind in ("delay", "jitter")) != (self.ms is not None):
            raise BadInput("jitter or delay needs a number of milliseconds, and no other fault takes one")
        if self.direction and self.kind not in ("silence", "delay", "jitter"):
            raise BadInput(f"--direction is for silence, delay and jitter, not for {self.kind}")
        if self.kind == "timeout" and self.seconds is not None:
            raise BadInput("a timeout happens at once, so it takes no --for")
        if self.ms is not None and not 1 <= self.ms <= MAX_DELAY_MS:
            raise BadInput(f"a delay must be from 1 to {MAX_DELAY_MS:,} ms, not {self.ms:,}")
        if self.seconds is not None and not 0.001 <= self.seconds <= MAX_FAULT_SECONDS:
            raise BadInput(f"--for must be from 0.001 to {MAX_FAULT_SECONDS:,} seconds, not {self.seconds:g}")


class Logoff(Action, kw_only=True, frozen=True):
    """Log off a client, or all of a server's clients. Disconnect rules apply, and they may log on again."""

    name = "logoff"
    roles = ("desk", "firm")

    client: ClientOrServer

    def plan(self, session: OperatorSession) -> Plan:
        (target, accounts), actor = session.client_or_server(self.client), session.actor(self.reason)
        is_server, logged_on = accounts[0].client.id != target, session.live.exchange.connections.logged_on
        connected = [account for account in accounts if account.client.id in logged_on]
        if not connected:
            raise Refused(
                f"no client of {target} is logged on" if is_server else f"{target} is not logged on"
            )
        clients = [account.client.id for account in connected]

        def perform() -> None:
            for client in clients:
                order = (
                    f"{actor.name} ordered {client} logged off" + f", with the rest of {target}" * is_server
                )
                session.emit(Noted("forced-logoff", order, actor, client))
                logged_on[client].log_off("operator", f"{actor.name} logged it off")

        orders, stake = sum(account.orders_at_risk() for account in connected), _stake(*connected)
        whom = f"{counted(len(clients), 'client')} of {target} ({some_of(clients)})" if is_server else target
        return Plan(
            f"This logs {whom} off and cancels {stake}.",
            f"Logged {whom} off and cancelled {stake}.",
            perform,
            quotes=sum(account.quote_count for account in connected),
            orders=orders,
            kept=sum(account.order_count for account in connected) - orders,
            clients=clients if is_server else (),
        )


class Probe(Action, kw_only=True, frozen=True):
    """Send a heartbeat request now. A busy client might otherwise never get one."""

    name = "probe"
    instructs = True
    listed = False

    client: ClientId

    def plan(self, session: OperatorSession) -> Plan:
        client, actor = session.account(self.client).client.id, session.actor(self.reason)
        connection = session.live.exchange.connections.logged_on.get(client)
        if connection is None:
            raise Refused(f"{client} is not logged on")
        if connection.session and not connection.session.watchdog.rules.asks:
            raise Refused(f"the protocol of {client} has no heartbeat request")

        def perform() -> None:
            session.emit(Noted("probe", f"{actor.name} sent {client} a heartbeat request", actor, client))
            connection.request_heartbeat()

        return Plan(f"This sends {client} a heartbeat request.", f"Sent {client} a request.", perform)


def _stake(*accounts: Account) -> str:
    connected = [account for account in accounts if account.logged_on]
    return interest(
        sum(each.quote_count for each in connected), sum(each.orders_at_risk() for each in connected)
    )
