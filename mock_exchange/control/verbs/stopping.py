"""Stopping a firm: the Kill Switch, the Risk Monitor by hand, and Block New Orders."""

import shlex
from collections.abc import Iterable
from typing import Annotated, Literal

from msgspec.structs import replace

from mock_exchange.basics.errors import BadInput
from mock_exchange.basics.text import interest
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.verb import Argument, FirmAction, OnlyClient, OnlyUnderlying, Plan
from mock_exchange.control.verbs.blocks import block_row
from mock_exchange.engine.controls import block_new_orders, kill_switch
from mock_exchange.engine.records.instructions import MAX_GROUP
from mock_exchange.engine.records.orders import Scope, Selectable, Side
from mock_exchange.engine.state import State


class Stopping(FirmAction, kw_only=True, frozen=True):
    """Acts on all of an EFID's or a firm's interest, or on a subset of it."""

    keep_gtc: Annotated[bool, Argument("leave GTC and GTD orders")] = False
    underlying: OnlyUnderlying = None
    client: OnlyClient = None
    side: Annotated[Side | None, Argument("only this side")] = None
    only: Annotated[Literal["orders", "quotes"] | None, Argument("only orders, or only quotes")] = None
    group: Annotated[int | None, Argument("only orders and quotes with this CustomGroupID", "GROUP")] = None

    def scope(self, session: OperatorSession) -> Scope:
        scope = session.scope(self.efid, self.firm)
        if self.group is not None and not 1 <= self.group <= MAX_GROUP:
            raise BadInput(f"--group must be from 1 to {MAX_GROUP:,}, not {self.group}")
        return replace(
            scope,
            underlying=session.underlying(self.underlying),
            client=session.client_within(scope, self.client),
            side=self.side,
            only=self.only,
            keep_gtc=self.keep_gtc,
            groups=(self.group,) if self.group else (),
        )

    def sweep(self, session: OperatorSession, hold: kill_switch.Hold | None) -> Plan:
        state, scope = session.source.state, self.scope(session)
        event = kill_switch.kill(state, scope, session.actor(self.reason), hold)
        what = f"{interest(*event.tally)} of {_named(scope)}"
        will, did = f"This cancels {what}; {event.kept:,} stay.", f"Cancelled {what}; {event.kept:,} stayed."
        if event.blocks:
            will += f" New ones will be rejected, and {event.blocks[0].lifter} can lift that."
            did += f" New ones are rejected, and {event.blocks[0].lifter} can lift that."
        elsewhere, caveat = self.rest_of_firm(state, scope)
        if not (elsewhere or hold):  # it only cancels, and there is nothing else to cancel
            caveat = ""
        return Plan(
            will + caveat,
            did + caveat,
            lambda: session.emit(event),
            *event.tally,
            event.kept,
            clients=_reached(session, scope, event.affected),
            kept_elsewhere=elsewhere,
            blocks=[block_row(block) for block in event.blocks],
        )

    def rest_of_firm(self, state: State, scope: Scope) -> tuple[int, str]:
        """How much rests under the firm's other EFIDs, and a sentence that says so."""
        others = [efid for efid in state.firms[scope.firm].efids if efid not in scope.efids]
        if not others:
            return 0, ""
        resting = state.resting_under(scope.firm, others)
        wider = [self.name, "--firm", scope.firm, *["--block"] * getattr(self, "block", False)]
        return resting, (
            f" {scope.firm} can still trade as {', '.join(others)}, with {resting:,} resting;"
            f" `{shlex.join(wider)}` takes in the whole firm."
        )


class Kill(Stopping, kw_only=True, frozen=True):
    """Kill Switch: cancel an EFID's or a firm's resting orders and quotes, across all of its clients."""

    name = "kill"

    block: Annotated[bool, Argument("also reject new orders and quotes, until the Trade Desk unblocks")] = (
        False
    )

    def plan(self, session: OperatorSession) -> Plan:
        return self.sweep(session, "kill-switch" if self.block else None)


class Engage(Stopping, kw_only=True, frozen=True):
    """Trip the Risk Monitor by hand: cancel resting orders and quotes, and reject new ones until a reset."""

    name = "engage"

    def plan(self, session: OperatorSession) -> Plan:
        return self.sweep(session, "risk-monitor")


class Block(Stopping, kw_only=True, frozen=True):
    """Block New Orders: reject new orders and quotes. Resting ones stay, and can trade."""

    name = "block"

    def plan(self, session: OperatorSession) -> Plan:
        state, scope = session.source.state, self.scope(session)
        event = block_new_orders.block(scope, session.actor(self.reason), state.now)
        if event.block in state.blocks:
            return Plan(
                f"{scope} is blocked already.", f"{scope} was blocked already.", lambda: session.emit(event)
            )
        kept = state.resting_under(scope.firm, scope.efids)
        what = f"new {scope.only or 'orders and quotes'} of {_named(replace(scope, only=None))}"
        what += f"; its {kept:,} resting stay and can trade."
        if scope.only != "orders" and state.firms[scope.firm].market_maker:
            what += " But a rejected update cancels the quote that it was for, so its quotes will soon go."
        elsewhere, caveat = self.rest_of_firm(state, scope)
        return Plan(
            f"This rejects {what}{caveat}",
            f"Blocked {what}{caveat}",
            lambda: session.emit(event),
            kept=kept,
            clients=_reached(session, scope),
            kept_elsewhere=elsewhere,
            blocks=[block_row(event.block)],
        )


def _reached(session: OperatorSession, scope: Scope, cancelled: Iterable[Selectable] = ()) -> list[str]:
    """The clients that trade under its EFIDs by default, and any other that loses something by it."""
    losing = {order.client for order in cancelled}
    return [
        client
        for client, account in session.accounts().items()
        if client in losing or (account.client.efid in scope.efids and scope.client in (None, client))
    ]


def _named(scope: Scope) -> str:
    """A firm with its EFIDs, so that there is no doubt whom an action stops."""
    return f"{scope}, under {', '.join(scope.efids)}" if scope.whole_firm else str(scope)
