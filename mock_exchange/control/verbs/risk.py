"""Kills, blocks and resets, and the lists of what is in force."""

import shlex
from typing import Annotated, Literal

from msgspec.structs import replace

from mock_exchange.basics.errors import Forbidden, Refused
from mock_exchange.basics.text import counted, interest
from mock_exchange.basics.units import to_datetime
from mock_exchange.control.listing import RowTable
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.verb import Action, Argument, EfidArgument, OnlyClient, OnlyUnderlying, Plan
from mock_exchange.control.verbs.listings import Listed
from mock_exchange.control.views import BlockRow, LimitRow, Page
from mock_exchange.engine import blocks, events
from mock_exchange.engine.controls import block_new_orders, kill_switch
from mock_exchange.engine.controls.control import Gauge
from mock_exchange.engine.orders import Side, tally

NEAR_LIMIT = 0.75

OptionalEfid = Annotated[str | None, Argument("an executing firm id", "EFID", positional=True)]
WholeFirm = Annotated[str | None, Argument("every EFID of this firm", "FIRM")]


class Sweeping(Action, kw_only=True, frozen=True):
    roles = ("desk", "firm")

    efid: EfidArgument
    keep_gtc: Annotated[bool, Argument("leave GTC and GTD orders")] = False
    underlying: OnlyUnderlying = None
    client: OnlyClient = None
    side: Annotated[Side | None, Argument("only this side")] = None
    only: Annotated[Literal["orders", "quotes"] | None, Argument("only orders, or only quotes")] = None

    def sweep(self, session: OperatorSession, hold: kill_switch.Hold | None) -> Plan:
        scope = session.scope(self.efid)
        scope = replace(
            scope,
            underlying=session.underlying(self.underlying),
            client=session.client_within(scope, self.client),
            side=self.side,
            only=self.only,
            keep_gtc=self.keep_gtc,
        )
        event = kill_switch.kill(session.source.state, scope, session.actor(self.reason), hold)
        what = f"{interest(*tally(event.cancelled))} of {scope}"
        will, did = f"This cancels {what}; {event.kept:,} stay.", f"Cancelled {what}; {event.kept:,} stayed."
        for block in event.blocks:
            will += f" New ones will be rejected, and {block.lifter} can lift that."
            did += f" New ones are rejected, and {block.lifter} can lift that."
        return Plan(will, did, lambda: session.emit(event), *tally(event.cancelled), event.kept)


class Kill(Sweeping, kw_only=True, frozen=True):
    """Kill Switch: cancel an EFID's resting orders and quotes, across all of its firm's clients."""

    name = "kill"

    block: Annotated[bool, Argument("also reject new ones, until the Trade Desk unblocks")] = False

    def plan(self, session: OperatorSession) -> Plan:
        return self.sweep(session, "kill-switch" if self.block else None)


class Engage(Sweeping, kw_only=True, frozen=True):
    """Engage the Risk Monitor by hand: cancel, and reject new interest until a reset."""

    name = "engage"

    def plan(self, session: OperatorSession) -> Plan:
        return self.sweep(session, "risk-monitor")


class Block(Action, kw_only=True, frozen=True):
    """Block New Orders: reject new orders and quotes. What rests stays, and can trade."""

    name = "block"
    roles = ("desk", "firm")

    efid: OptionalEfid = None
    firm: WholeFirm = None

    def plan(self, session: OperatorSession) -> Plan:
        state, scope = session.source.state, session.scope(self.efid, self.firm)
        event = block_new_orders.block(scope, session.actor(self.reason), state.now)
        if event.block in state.blocks:
            return Plan(
                f"{scope} is blocked already.", f"{scope} was blocked already.", lambda: session.emit(event)
            )
        kept = sum(state.resting_by_efid[efid] for efid in scope.efids)
        return Plan(
            f"This rejects new orders and quotes of {scope}; its {kept:,} resting stay and can trade.",
            f"Blocked new orders and quotes of {scope}; its {kept:,} resting stay and can trade.",
            lambda: session.emit(event),
            kept=kept,
        )


class Unblock(Action, kw_only=True, frozen=True):
    """Lift a block. The Trade Desk can also lift a Kill Switch's."""

    name = "unblock"
    roles = ("desk", "firm")

    efid: OptionalEfid = None
    firm: WholeFirm = None

    def plan(self, session: OperatorSession) -> Plan:
        in_force, scope, actor = (
            session.source.state.blocks,
            session.scope(self.efid, self.firm),
            session.actor(self.reason),
        )
        named = block_new_orders.named_by(scope, in_force)
        lifted = _liftable(named, actor)
        others = [
            block for block in in_force if block not in lifted and set(scope.efids) & set(block.scope.efids)
        ]
        if not lifted:
            raise Refused(
                f"{scope} has no block of its own" + (f"; try `{_command(others[0])}`" if others else "")
            )
        event = events.Lifted(actor, scope.firm, lifted)
        what = f"{counted(len(lifted), 'block')} on {scope}{_remaining(others)}"
        return Plan(f"This lifts {what}.", f"Lifted {what}.", lambda: session.emit(event), lifted=len(lifted))


class Reset(Action, kw_only=True, frozen=True):
    """Clear an EFID's Risk Monitor trips and duplicate protection, and zero their counters."""

    name = "reset"
    roles = ("desk", "firm")

    efid: EfidArgument
    underlying: OnlyUnderlying = None
    client: OnlyClient = None

    def plan(self, session: OperatorSession) -> Plan:
        engine, scope, actor = (
            session.live.exchange.engine,
            session.scope(self.efid),
            session.actor(self.reason),
        )
        scope = replace(
            scope,
            underlying=session.underlying(self.underlying),
            client=session.client_within(scope, self.client),
        )
        reset = blocks.Reset(scope.efids[0], None, scope.underlying, scope.client)
        lifted = _liftable(engine.state.blocks.trips_under(reset), actor)
        cleared = {block.key for block in lifted}
        others = [
            each for each in engine.state.blocks if each.key not in cleared and reset.efid in each.scope.efids
        ]
        what = f"{counted(len(lifted), 'trip')} and the counters of {scope}{_remaining(others)}"
        return Plan(
            f"This clears {what}.", f"Cleared {what}.", lambda: engine.reset(reset, actor), lifted=len(lifted)
        )


class Blocks(Listed[BlockRow], kw_only=True, frozen=True):
    """List the blocks and trips in force."""

    name = "blocks"
    reply = Page[BlockRow]

    def table(self, session: OperatorSession) -> RowTable[BlockRow]:
        visible = {
            block.key: block for block in session.source.state.blocks if session.sees(block.scope.firm)
        }
        return RowTable(BlockRow, visible, _block_row)


class Limits(Listed[LimitRow], kw_only=True, frozen=True):
    """List the risk limits, and how much of each is used."""

    name = "limits"
    reply = Page[LimitRow]

    def table(self, session: OperatorSession) -> RowTable[LimitRow]:
        gauges = (
            gauge for control in session.source.state.controls for gauge in control.gauges(session.source.now)
        )
        rows = (_limit_row(gauge) for gauge in gauges if session.sees(gauge.scope.firm))
        return RowTable(
            LimitRow, {row.key: row for row in rows}, lambda row: row, trouble=lambda row: row.state != "ok"
        )


def _liftable(named: list[blocks.Block], actor: blocks.Actor) -> list[blocks.Block]:
    lifted = [block for block in named if block.yields_to(actor)]
    if named and not lifted:
        raise Forbidden(f"only the Trade Desk can lift this: {named[0].why}")
    return lifted


def _remaining(others: list[blocks.Block]) -> str:
    """Controls stack, and an operator who lifts one should not be surprised by the next."""
    return (
        f"; still in force: {others[0].why}" + (f", and {len(others) - 1} more" if others[1:] else "")
        if others
        else ""
    )


def _command(block: blocks.Block) -> str:
    scope = block.scope
    if not block.is_trip:
        return shlex.join(
            ["unblock", "--firm", scope.firm] if scope.whole_firm else ["unblock", scope.efids[0]]
        )
    narrowed = f" --underlying {scope.underlying}" if scope.underlying else ""
    return f"reset {scope.efids[0]}{narrowed}" + (f" --client {scope.client}" if scope.client else "")


def _block_row(block: blocks.Block) -> BlockRow:
    by, scope = block.by, block.scope
    return BlockRow(
        key=block.key,
        kind=block.kind,
        firm=scope.firm,
        efids=list(scope.efids),
        underlying=scope.underlying,
        client=scope.client,
        scope=f"{scope}: {block.pattern}" if block.pattern else str(scope),
        set_by=by.name if by else "the exchange",
        reason=by.reason if by and by.reason else block.why,
        since=to_datetime(block.since),
        lifted_by=block.lifter,
        command=_command(block),
    )


def _limit_row(gauge: Gauge) -> LimitRow:
    share = gauge.used / gauge.limit
    return LimitRow(
        key=f"{gauge.control}/{gauge.scope}/{gauge.measure}/{gauge.window_seconds}",
        control=gauge.control,
        firm=gauge.scope.firm,
        scope=str(gauge.scope),
        measure=gauge.measure,
        window_seconds=gauge.window_seconds,
        used=round(gauge.used, 2),
        limit=gauge.limit,
        share=round(share, 4),
        state="tripped" if gauge.tripped else "near" if share >= NEAR_LIMIT else "ok",
        efids=list(gauge.scope.efids),
        underlying=gauge.scope.underlying,
        client=gauge.scope.client,
    )
