"""Acting on one client's connection."""

from typing import Annotated, Literal

from mock_exchange.basics.errors import BadInput, Refused
from mock_exchange.basics.text import interest
from mock_exchange.basics.units import MILLISECOND, nanoseconds
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.verb import Action, Argument, ClientId, Plan
from mock_exchange.engine.account import Account
from mock_exchange.engine.events import Noted
from mock_exchange.gateways.session import link

MAX_DELAY_MS = 60_000
MAX_FAULT_SECONDS = 86_400

_EFFECTS = {
    "silence": "swallows traffic both ways",
    "drop": "cuts the socket",
    "no-reply": "swallows the client's heartbeats and responses",
    "delay": "holds traffic back each way",
}
_MISBEHAVIOURS = {
    "runaway": "repeat one order as fast as a runaway algorithm",
    "sweep": "sweep through the market makers' quotes",
    "stop": "behave itself again",
}


class Fault(Action, kw_only=True, frozen=True):
    """Put a fault on a client's link, and let the ordinary mechanism do the rest."""

    name = "fault"

    client: ClientId
    kind: Annotated[Literal[link.FaultKind, "clear"], Argument("what goes wrong", positional=True)]
    ms: Annotated[int | None, Argument("for delay: milliseconds, each way", "MS", positional=True)] = None
    seconds: Annotated[
        float | None,
        Argument("how long it lasts; otherwise it ends with the connection", "SECONDS", flag="for"),
    ] = None

    def plan(self, session: OperatorSession) -> Plan:
        self._check()
        board, account = session.live.exchange.board, session.account(self.client)
        client, actor = account.client.id, session.actor(self.reason)
        fault = None
        if self.kind == "clear":
            if not board.fault_on(client):
                return Plan(f"{client} has no fault.", f"{client} had no fault.", lambda: None)
            will, did = f"This clears the fault on {client}.", f"cleared the fault on {client}"
        else:
            if not account.logged_on and self.seconds is None:
                raise Refused(
                    f"{client} is not logged on; with --for SECONDS a fault waits for its next connection"
                )
            fault = link.Fault(
                self.kind,
                (self.ms or 0) * MILLISECOND,
                board.now + nanoseconds(self.seconds) if self.seconds else None,
            )
            what = f"{fault} on {client}" + (f" for {self.seconds:g} s" if self.seconds else "")
            will, did = (
                f"This puts {what}: it {_EFFECTS[self.kind]}. A logoff would cancel {_stake(account)}.",
                f"put {what}",
            )

        def perform() -> None:
            session.emit(Noted("fault", f"{actor.name} {did}", actor, client))
            board.set_fault(client, fault)

        return Plan(will, f"{did[0].upper()}{did[1:]}.", perform, undo=fault and f"fault {client} clear")

    def _check(self) -> None:
        if (self.kind == "delay") != (self.ms is not None):
            raise BadInput("delay needs a number of milliseconds, and no other fault takes one")
        if self.ms is not None and not 1 <= self.ms <= MAX_DELAY_MS:
            raise BadInput(f"a delay must be from 1 to {MAX_DELAY_MS:,} ms, not {self.ms:,}")
        if self.seconds is not None and not 0.001 <= self.seconds <= MAX_FAULT_SECONDS:
            raise BadInput(f"--for must be from 0.001 to {MAX_FAULT_SECONDS:,} seconds, not {self.seconds:g}")


class Logoff(Action, kw_only=True, frozen=True):
    """Log a client off. Its disconnect rule applies, and it may log on again."""

    name = "logoff"

    client: ClientId

    def plan(self, session: OperatorSession) -> Plan:
        account, actor = session.account(self.client), session.actor(self.reason)
        client = account.client.id
        connection = session.live.exchange.board.sessions.get(client)
        if connection is None:
            raise Refused(f"{client} is not logged on")

        def perform() -> None:
            session.emit(Noted("forced-logoff", f"{actor.name} ordered {client} logged off", actor, client))
            connection.log_off("operator", f"{actor.name} logged it off")

        orders, stake = account.orders_at_risk(), _stake(account)
        return Plan(
            f"This logs {client} off and cancels {stake}.",
            f"Logged {client} off and cancelled {stake}.",
            perform,
            quotes=len(account.quotes),
            orders=orders,
            kept=len(account.orders) - orders,
        )


class Probe(Action, kw_only=True, frozen=True):
    """Send a heartbeat request now. A busy client might otherwise never get one."""

    name = "probe"
    listed = False

    client: ClientId

    def plan(self, session: OperatorSession) -> Plan:
        client, actor = session.account(self.client).client.id, session.actor(self.reason)
        connection = session.live.exchange.board.sessions.get(client)
        if connection is None:
            raise Refused(f"{client} is not logged on")

        def perform() -> None:
            session.emit(Noted("probe", f"{actor.name} sent {client} a heartbeat request", actor, client))
            connection.request_heartbeat()

        return Plan(f"This sends {client} a heartbeat request.", f"Sent {client} a request.", perform)


class Misbehave(Action, kw_only=True, frozen=True):
    """Make a simulated firm's client misbehave, to watch a control catch it."""

    name = "misbehave"

    client: ClientId
    how: Annotated[Literal["runaway", "sweep", "stop"], Argument("what it should do", positional=True)]
    secretly: Annotated[bool, Argument("keep its name off the record, for an operator to find")] = False

    def plan(self, session: OperatorSession) -> Plan:
        client, actor, tell = (
            session.account(self.client).client.id,
            session.actor(self.reason),
            session.live.tell_simulation,
        )
        if tell is None or client not in session.source.simulated:
            raise Refused(f"{client} is not simulated; only the demo's own clients take instructions")
        named = None if self.secretly else client
        what = f"{named or 'a client'} to {_MISBEHAVIOURS[self.how]}"

        def perform() -> None:
            session.emit(Noted("misbehave", f"{actor.name} told {what}", actor, named))
            tell(f"{client} {self.how}")

        undo = f"misbehave {client} stop" if self.how == "runaway" else None
        return Plan(f"This tells {what}.", f"Told {what}.", perform, undo=undo)


def _stake(account: Account) -> str:
    return interest(len(account.quotes), account.orders_at_risk())
