"""Blocks and trips in force: listing them, and lifting them.

`unblock` and `reset` lift what their EFID or firm has, as far as the operator's role allows. Given `--id`,
they lift exactly those blocks or nothing. A confirmation sends the ids that its preview showed, and a drill
the ids of what it set, so neither lifts a block that somebody else has added meanwhile.
"""

import shlex
from typing import Annotated, Self

from msgspec.structs import replace

from mock_exchange.alerts.requests import UnblockRequest
from mock_exchange.basics.errors import BadInput, Forbidden, Refused
from mock_exchange.basics.text import counted, excerpt, some_of
from mock_exchange.basics.units import nanoseconds, to_datetime
from mock_exchange.control.answers.outcome import Outcome
from mock_exchange.control.answers.paging import Page
from mock_exchange.control.answers.risk import BlockRow
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.tables.table import RowTable
from mock_exchange.control.verb import Argument, FirmAction, OnlyClient, OnlyUnderlying, Plan
from mock_exchange.control.verbs.table_verb import TableVerb
from mock_exchange.engine import events
from mock_exchange.engine.controls import block_new_orders
from mock_exchange.engine.records import blocks
from mock_exchange.engine.records.blocks import Block
from mock_exchange.engine.records.orders import Scope
from mock_exchange.engine.records.probations import Probation

FLOOD_MESSAGES_A_SECOND = 3
FLOOD_OVER_SECONDS = 2
MOST_ON_PROBATION = 1_000_000
LONGEST_PROBATION_SECONDS = 7 * 86_400


class Blocks(TableVerb[BlockRow], kw_only=True, frozen=True):
    """List the blocks and trips in force."""

    name = "blocks"
    reply = Page[BlockRow]

    def table(self, session: OperatorSession) -> RowTable[BlockRow]:
        visible = {
            block.key: block for block in session.source.state.blocks if session.sees(block.scope.firm)
        }
        return RowTable(BlockRow, visible, block_row)


class Lifting(FirmAction, kw_only=True, frozen=True):
    ids: Annotated[
        str | None, Argument("lift only these: ids from `blocks`, joined by commas", "IDS", flag="id")
    ] = None

    def limited_to(self, preview: Outcome) -> Self:
        return replace(self, ids=",".join(block.id for block in preview.blocks))

    def choose(self, session: OperatorSession, scope: Scope, candidates: list[Block]) -> list[Block]:
        """Those of the candidates that are to be lifted."""
        if self.ids is not None:
            by_id = {block.id: block for block in candidates}
            wanted = dict.fromkeys(self.ids.casefold().replace(",", " ").split())
            if missing := [each for each in wanted if each not in by_id]:
                raise Refused(
                    f"nothing was lifted: {scope} has no block {excerpt(missing[0])} that {self.name} lifts;"
                    " `blocks` lists those in force"
                )
            candidates = [by_id[each] for each in wanted]
        actor = session.actor()
        withheld = [block for block in candidates if not block.yields_to(actor)]
        if withheld and (self.ids is not None or len(withheld) == len(candidates)):
            raise Forbidden(
                f"only the Trade Desk can lift this: {withheld[0].why}; ask with `request-unblock`"
            )
        return [block for block in candidates if block.yields_to(actor)]


class Unblock(Lifting, kw_only=True, frozen=True):
    """Lift a block, for all clients or for one. Only the Trade Desk can lift the block of a Kill Switch."""

    name = "unblock"

    client: Annotated[
        str | None, Argument("let only this client trade; the others stay blocked", "CLIENT")
    ] = None
    throttle: Annotated[
        int | None, Argument("probation: limit each client to N orders and quotes a second", "N")
    ] = None
    seconds: Annotated[
        float | None, Argument("how long the probation lasts, such as 10m", "SECONDS", flag="for")
    ] = None

    def check(self) -> None:
        super().check()
        if (self.throttle is None) != (self.seconds is None):
            raise BadInput("unblock: a probation needs both --throttle N and --for TIME")
        if self.throttle is not None and not 1 <= self.throttle <= MOST_ON_PROBATION:
            raise BadInput(f"--throttle must be from 1 to {MOST_ON_PROBATION:,}, not {self.throttle:,}")
        if self.seconds is not None and not 1 <= self.seconds <= LONGEST_PROBATION_SECONDS:
            raise BadInput(
                f"--for must be from 1 to {LONGEST_PROBATION_SECONDS:,} seconds, not {self.seconds:g}"
            )

    def plan(self, session: OperatorSession) -> Plan:
        self.check()
        state, scope = session.source.state, session.scope(self.efid, self.firm)
        client = session.client_within(scope, self.client)
        named = block_new_orders.named_by(scope, state.blocks)
        chosen = self.choose(session, scope, [each for each in named if client is None or each.holds(client)])
        lifted = [block for block in chosen if client in (None, block.scope.client)]
        spared = tuple(block for block in chosen if block not in lifted)
        others = [
            each for each in _left_in_force(session, scope, chosen) if client is None or each.holds(client)
        ]
        standing = tuple(
            each
            for each in state.probations.in_force(state.now)
            if each.efid in scope.efids and client in (None, each.client)
        )
        if not chosen and not (standing and session.actor().role == "desk"):
            whose = f"that holds {client}" if client else "of its own"
            raise Refused(
                f"{scope} has no block {whose}" + (f"; try `{_command(others[0], client)}`" if others else "")
            )
        event = events.Lifted(
            session.actor(self.reason),
            scope.firm,
            lifted,
            client=client,
            spared=spared,
            probations=self._probations(session, scope, client),
            probations_ended=() if chosen else standing,
        )
        what = (
            f"{counted(len(chosen), 'block')} on {scope}" if chosen else f"the probation of {client or scope}"
        )
        what += f" for {client} alone; the other clients stay blocked" * bool(spared)
        what += f"{_remaining(others)}.{self._terms(event, standing)}{_flooding(session, chosen, client)}"
        return Plan(
            f"This lifts {what}",
            f"Lifted {what}",
            lambda: _lift(session, event),
            lifted=len(chosen),
            blocks=[block_row(block) for block in chosen],
        )

    def _probations(
        self, session: OperatorSession, scope: Scope, client: str | None
    ) -> tuple[Probation, ...]:
        if self.throttle is None or self.seconds is None:
            return ()
        if session.actor().role != "desk":
            raise Forbidden("only the Trade Desk sets a probation; a firm can set max_messages_per_second")
        until, by = session.source.now + nanoseconds(self.seconds), session.actor(self.reason)
        return tuple(Probation(efid, client, self.throttle, until, by) for efid in scope.efids)

    def _terms(self, event: events.Lifted, standing: tuple[Probation, ...]) -> str:
        if event.probations:
            return (
                f" For the next {self.seconds:g} s, {event.client or 'each client'} may send at most"
                f" {self.throttle:,} orders and quotes a second."
            )
        return " Its probation goes on." if standing and not event.probations_ended else ""


class Reset(Lifting, kw_only=True, frozen=True):
    """Clear an EFID's or a firm's Risk Monitor trips and duplicate protection, and zero their counters."""

    name = "reset"

    underlying: OnlyUnderlying = None
    client: OnlyClient = None

    def plan(self, session: OperatorSession) -> Plan:
        in_force, actor = session.source.state.blocks, session.actor(self.reason)
        scope = session.scope(self.efid, self.firm)
        scope = replace(
            scope,
            underlying=session.underlying(self.underlying),
            client=session.client_within(scope, self.client),
        )
        resets = [blocks.Reset(efid, None, scope.underlying, scope.client) for efid in scope.efids]
        # A group's trip is under each of its EFIDs, and only one of their resets can lift it.
        reset_of = {trip: reset for reset in resets for trip in in_force.trips_under(reset)}
        lifted = self.choose(session, scope, list(reset_of))

        def perform() -> None:
            for reset in resets:
                trips = [trip for trip in lifted if reset_of[trip] is reset]
                _lift(session, events.Lifted(actor, scope.firm, trips, reset))

        what = f"{counted(len(lifted), 'trip')} and the counters of {scope}"
        what += f"{_remaining(_left_in_force(session, scope, lifted))}.{_flooding(session, lifted)}"
        return Plan(
            f"This clears {what}",
            f"Cleared {what}",
            perform,
            lifted=len(lifted),
            blocks=[block_row(block) for block in lifted],
        )


def _lift(session: OperatorSession, event: events.Lifted) -> None:
    """Emit the event. When the desk lifts what a firm has asked for, that acknowledges the request."""
    request = session.source.state.alerts.current.get((UnblockRequest.name, event.firm))
    efids = {efid for block in (*event.blocks, *event.spared) for efid in block.scope.efids}
    session.emit(event)
    if request and not request.acknowledged and event.by.role == "desk" and efids & set(request.efids):
        session.emit(events.Acknowledged(request.id, event.by))


def block_row(block: Block) -> BlockRow:
    by, scope = block.by, block.scope
    but = f", but not {some_of(block.spares, 3)}" * bool(block.spares)
    return BlockRow(
        key=block.key,
        kind=block.kind,
        firm=scope.firm,
        efids=list(scope.efids),
        underlying=scope.underlying,
        client=scope.client,
        scope=f"{scope}: {block.pattern}" if block.pattern else f"{scope}{but}",
        set_by=by.name if by else "the exchange",
        reason=by.reason if by and by.reason else block.why,
        since=to_datetime(block.renewed or block.since),
        lifted_by=block.lifter,
        command=_command(block),
        id=block.id,
        released=list(block.spares),
        tripped=by is None,
    )


def _command(block: Block, client: str | None = None) -> str:
    scope = block.scope
    if not block.is_trip:
        whom = ["--firm", scope.firm] if scope.whole_firm else [scope.efids[0]]
        return shlex.join(["unblock", *whom, *(["--client", client] if client else [])])
    narrowed = f" --underlying {scope.underlying}" if scope.underlying else ""
    return f"reset {scope.efids[0]}{narrowed}" + (f" --client {scope.client}" if scope.client else "")


def _left_in_force(session: OperatorSession, scope: Scope, lifted: list[Block]) -> list[Block]:
    going, efids = set(lifted), set(scope.efids)
    return [
        block
        for block in session.source.state.blocks
        if block not in going and not efids.isdisjoint(block.scope.efids)
    ]


def _remaining(others: list[Block]) -> str:
    """Name the blocks that stay. Blocks stack, so lifting one may not let the firm trade."""
    if not others:
        return ""
    return f"; still in force: {others[0].why}" + (f", and {len(others) - 1} more" if others[1:] else "")


def _flooding(session: OperatorSession, lifted: list[Block], only: str | None = None) -> str:
    """A warning of each client that is still running into a block as it is lifted."""
    firms = {block.scope.firm for block in lifted}
    refusals = {block.refusal for block in session.source.state.blocks if block.scope.firm in firms}
    warnings = ""
    for client, account in session.accounts().items():
        if only in (None, client) and account.logged_on and account.status.last_reject in refusals:
            rate = sum(session.source.pulse(client)[-FLOOD_OVER_SECONDS:]) / FLOOD_OVER_SECONDS
            alert = session.source.state.alerts.current.get(("runaway", client))
            # A healthy client that shares the runaway's block goes on sending too, at its everyday rate.
            if rate >= FLOOD_MESSAGES_A_SECOND * (1 if alert and alert.ongoing else 2):
                warnings += f" Take care: {client} is still sending {rate:,.0f} messages a second."
    return warnings
