"""Directing the simulated firms and their market."""

from typing import Annotated, Literal

from mock_exchange.basics.errors import BadInput, Refused
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.verb import Action, Argument, ClientId, Plan
from mock_exchange.engine.events import Noted
from mock_exchange.simulation import briefing

MOST_PERCENT = 10
MOST_SECONDS = 3_600

_MISBEHAVIOURS = {
    "runaway": "repeat one order as fast as a runaway algorithm",
    "repeat": "run away, repeating one order",
    "vary": "run away, buying in any size and series",
    "both-ways": "run away, paying the spread both ways",
    "wild": "run away, selling at a tenth of the market's price",
    "crossed": "run away, quoting one-lots whose bids cross everyone's offers",
    "long-heartbeat": "log on again with a long heartbeat interval",
    "sweep": "sweep through the market makers' quotes",
    "stop": "behave itself again",
}


class Misbehave(Action, kw_only=True, frozen=True):
    """Make a simulated firm's client misbehave, to watch a control catch it."""

    name = "misbehave"
    instructs = True

    client: ClientId
    how: Annotated[
        Literal["runaway", "sweep", "long-heartbeat", "stop"], Argument("what it should do", positional=True)
    ]
    manner: Annotated[
        Literal["repeat", "vary", "both-ways", "wild", "crossed"] | None,
        Argument("how it runs away (default: repeat)"),
    ] = None
    secretly: Annotated[
        bool, Argument("keep the client's name off the audit trail, so that an operator must find it")
    ] = False

    @property
    def is_secret(self) -> bool:
        return self.secretly

    def check(self) -> None:
        if self.manner and self.how != "runaway":
            raise BadInput(f"--manner is for runaway, not for {self.how}")

    def plan(self, session: OperatorSession) -> Plan:
        client, actor, tell = (
            session.account(self.client).client.id,
            session.actor(self.reason),
            session.live.tell_simulation,
        )
        if tell is None or client not in session.source.simulated:
            raise Refused(f"{client} is not simulated; only the demo's own clients take instructions")
        settings = session.account(client).client
        if self.manner == "crossed" and (settings.capacity != "M" or settings.api == "boe"):
            raise Refused(
                f"{client} cannot cross the others' quotes; that takes a market maker on FIX or CMi"
            )
        if self.how == "long-heartbeat" and settings.api not in ("fix", "cmi2"):
            raise Refused(f"{client} has no heartbeat interval to choose; only FIX and CMi 2 do")
        named = None if self.secretly else client
        what = f"{client} to {_MISBEHAVIOURS[self.manner or self.how]}"
        if self.secretly:
            what = f"a client to {_MISBEHAVIOURS['stop'] if self.how == 'stop' else 'misbehave'}"

        def perform() -> None:
            session.emit(Noted("misbehave", f"{actor.name} told {what}", actor, named))
            tell(briefing.Misbehave(client, self.how, self.manner or "repeat"))

        undo = f"misbehave {client} stop" if self.how in ("runaway", "long-heartbeat") else None
        return Plan(f"This tells {what}.", f"Told {what}.", perform, undo=undo)


class Move(Action, kw_only=True, frozen=True):
    """Make a simulated underlying rise or fall steadily, which leaves stale quotes behind."""

    name = "move"
    instructs = True

    underlying: Annotated[str, Argument("such as SPY", "UNDERLYING", positional=True)]
    percent: Annotated[float, Argument("how far; negative for a fall", "PERCENT", positional=True)]
    seconds: Annotated[float, Argument("how long the move takes (default: 60)", "SECONDS", flag="over")] = 60

    def check(self) -> None:
        if abs(self.percent) > MOST_PERCENT:
            raise BadInput(f"a move is from -{MOST_PERCENT} to {MOST_PERCENT} percent, not {self.percent:g}")
        if not 1 <= self.seconds <= MOST_SECONDS:
            raise BadInput(f"--over must be from 1 to {MOST_SECONDS:,} seconds, not {self.seconds:g}")

    def plan(self, session: OperatorSession) -> Plan:
        self.check()
        underlying, actor = str(session.underlying(self.underlying)), session.actor(self.reason)
        if (tell := session.live.tell_simulation) is None:
            raise Refused("this venue has no simulated market to move")
        what = f"{underlying} by {self.percent:+g}% over {self.seconds:g} s"

        def perform() -> None:
            session.emit(Noted("move", f"{actor.name} moved {what}", actor))
            tell(briefing.Move(underlying, self.percent, self.seconds))

        return Plan(f"This moves {what}.", f"Moving {what}.", perform, undo=f"move {underlying} 0")
