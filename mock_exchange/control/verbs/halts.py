"""Trading halts: listing them, setting them and ending them."""

from typing import Annotated, Self

from msgspec.structs import replace

from mock_exchange.basics.errors import BadInput, Refused
from mock_exchange.basics.text import some_of
from mock_exchange.basics.units import to_datetime
from mock_exchange.control.answers.outcome import Outcome
from mock_exchange.control.answers.paging import Page
from mock_exchange.control.answers.risk import HaltRow
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.tables.table import RowTable
from mock_exchange.control.verb import Action, Argument, Plan
from mock_exchange.control.verbs.table_verb import TableVerb
from mock_exchange.engine.events import Halted, Resumed


class Halts(TableVerb[HaltRow], kw_only=True, frozen=True):
    """List the trading halts in force, with who set each and why."""

    name = "halts"
    reply = Page[HaltRow]

    def table(self, session: OperatorSession) -> RowTable[HaltRow]:
        def row(halt: Halted) -> HaltRow:
            return HaltRow(
                halt.underlying, halt.underlying, halt.by.name, halt.by.reason, to_datetime(halt.time)
            )

        return RowTable(HaltRow, session.source.state.halts, row)


class OnUnderlyings(Action, kw_only=True, frozen=True):
    underlying: Annotated[str | None, Argument("an underlying's symbol", "UNDERLYING", positional=True)] = (
        None
    )
    all: Annotated[bool, Argument("every underlying")] = False

    def check(self) -> None:
        if self.all == (self.underlying is not None):
            raise BadInput(f"{self.name}: give either an UNDERLYING or --all")


class Halt(OnUnderlyings, kw_only=True, frozen=True):
    """Halt trading in an underlying: new orders and quotes are rejected, and cancels still work."""

    name = "halt"

    def plan(self, session: OperatorSession) -> Plan:
        self.check()
        state, actor = session.source.state, session.actor(self.reason)
        named = session.underlying(self.underlying)
        if named and (halt := state.halts.get(named)):
            raise Refused(f"{halt.by.name} has halted trading in {named} already")
        trading = (
            [named] if named else [each for each in state.config.venue.underlyings if each not in state.halts]
        )
        if not trading:
            raise Refused("trading is halted in every underlying already")

        def perform() -> None:
            for underlying in trading:
                session.emit(Halted(underlying, actor))

        effect = f"trading in {some_of(trading)}; what rests stays, and can be cancelled."
        undo = f"resume {named}" if named else None if state.halts else "resume --all"
        return Plan(f"This halts {effect}", f"Halted {effect}", perform, undo=undo, underlyings=trading)


class Resume(OnUnderlyings, kw_only=True, frozen=True):
    """Resume trading in a halted underlying."""

    name = "resume"

    previewed: tuple[str, ...] | None = None  # so that a halt set since the preview is left in force

    def limited_to(self, preview: Outcome) -> Self:
        return replace(self, previewed=tuple(preview.underlyings))

    def plan(self, session: OperatorSession) -> Plan:
        self.check()
        in_force, actor = session.source.state.halts, session.actor(self.reason)
        named = session.underlying(self.underlying)
        halts = [
            in_force[each] for each in ([named] if named else self.previewed or in_force) if each in in_force
        ]
        if not halts:
            raise Refused(f"trading in {named} is not halted" if named else "there is no halt to end")

        def perform() -> None:
            for halt in halts:
                session.emit(Resumed(halt.underlying, actor))

        alike: dict[str, list[str]] = {}
        for halt in halts:
            why = f" ({halt.by.reason})" * bool(halt.by.reason)
            alike.setdefault(f"which {halt.by.name} halted{why}", []).append(halt.underlying)
        effect = "; and in ".join(f"{some_of(underlyings)}, {who}" for who, underlyings in alike.items())
        return Plan(
            f"This resumes trading in {effect}.",
            f"Resumed trading in {effect}.",
            perform,
            underlyings=[halt.underlying for halt in halts],
        )
