"""An exact account of one client's conduct, kept only while an operator's session asks for it.

The audit trail leaves out routine trading, and `Traffic` keeps only the latest messages. Neither will do for
judging a client, so an observation notes each of its requests, and each time that it loses something resting,
with the exchange's own time. These deeds come from the engine's events, and so are alike for every protocol.
Messages are kept too, if they are wanted. The observer takes what has gathered, a slice at a time.
"""

from collections import deque
from collections.abc import Iterable
from typing import Literal

from msgspec import Struct

from mock_exchange.basics.units import SECOND
from mock_exchange.engine import events
from mock_exchange.engine.account import Account
from mock_exchange.engine.records.terms import code_of
from mock_exchange.gateways.timer import Timer

MOST_HELD = 20_000  # deeds, and messages, that the observer has not yet taken
_AFTER_THE_ROOT = 15  # characters of an OSI symbol


class Deed(Struct, gc=False):
    """A `loss` is of something that the client did not ask to cancel. A `kill` may be any of its firm's."""

    kind: Literal["order", "replace", "quote", "cancel", "kill", "loss", "logoff"]
    accepted: bool = True  # some of it, if it is a quote message
    code: str = ""  # of the reason for a reject or a loss, or else the cause of a logoff
    reason: str = ""  # of a reject, in full
    order: str = ""  # the id of the order that a cancel, replace or loss concerns
    underlyings: tuple[str, ...] = ()
    at: float = 0  # seconds into the observation
    resting: int = 0  # the client's orders and quote sides, afterwards


class Observation:
    def __init__(self, account: Account, timer: Timer, *, inbound: bool, outbound: bool) -> None:
        """`inbound` and `outbound` say which messages to keep."""
        self.account = account
        self.deeds: deque[Deed] = deque()
        self.messages: deque[tuple[float, bool, bytes]] = deque()
        self.missed_deeds = self.missed_messages = False
        self._timer, self._began = timer, timer.now
        self._wanted = {True: inbound, False: outbound}
        self._resting = account.order_count + account.quote_count

    @property
    def now(self) -> float:
        return (self._timer.now - self._began) / SECOND

    def note_event(self, event: events.AnyEvent) -> None:
        """Called once the event has been applied."""
        account, before = self.account, self._resting
        self._resting = account.order_count + account.quote_count
        deed = _request(event, account.client.id)
        if deed is None and self._resting < before:
            deed = _removal(event, account)
        if deed and len(self.deeds) >= MOST_HELD:
            self.missed_deeds = True
        elif deed:
            deed.at, deed.resting = self.now, self._resting
            self.deeds.append(deed)

    def note_messages(self, inbound: bool, messages: list[bytes], bytes_kept: int) -> None:
        if self._wanted[inbound]:
            room, now = MOST_HELD - len(self.messages), self.now
            self.missed_messages |= len(messages) > room
            self.messages += [
                (now, inbound, each if len(each) <= bytes_kept else each[:bytes_kept])
                for each in messages[:room]
            ]


def _request(event: events.AnyEvent, client: str) -> Deed | None:
    match event:
        case events.Accepted(order) if order.client == client:
            return Deed("order", underlyings=(order.underlying,))
        case events.Replaced(order, old_id) if order.client == client:
            return Deed("replace" if order.open else "cancel", order=old_id, underlyings=(order.underlying,))
        case events.Cancelled(order, reason=None) if order.client == client:
            return Deed("cancel", order=order.id)
        case events.Rejected(sender, request, _, reason) if sender == client and request != "reset":
            terms = event.order or event.target
            return Deed(
                "kill" if request == "mass-cancel" else request,
                False,
                code_of(reason),
                reason,
                event.target_id or "",
                (terms.underlying,) if terms else _roots([event.symbol]),
            )
        case events.Quoted(sender, _, posted, refusals=refusals) if sender == client and (posted or refusals):
            reason = refusals[-1].reason if refusals else ""
            series = [*(each.series for each in posted), *(each.symbol for each in refusals)]
            return Deed("quote", bool(posted), code_of(reason), reason, underlyings=_roots(series))
        case events.Requoted(sender) if sender == client:
            prices = map(max, event.bids, event.asks)
            series = [each for each, price in zip(event.series, prices, strict=True) if price > 0]
            return Deed("quote", underlyings=_roots(series)) if series else Deed("cancel")
        case events.Quoted(client=sender) | events.Withdrawn(client=sender) if sender == client:
            return Deed("cancel")
        case events.Killed(request=events.KillRequest(client=sender)) if sender == client:
            return Deed("kill")
        case events.LoggedOff(client=whose, cause=cause) if whose == client:
            return Deed("logoff", code=cause)
        case events.Accepted() | events.Replaced() | events.Cancelled() | events.Rejected():
            pass  # another client's
        case events.Quoted() | events.Requoted() | events.Sweep() | events.Traded() | events.Restated():
            pass  # another client's, or no request
        case events.Proposed() | events.BreakTold() | events.CarriedOver():
            pass
        case _:
            events.concerns_no_order(event)
    return None


def _removal(event: events.Event, account: Account) -> Deed:
    match event:
        case events.Killed(by=by) if by.role == "firm":
            return Deed("kill")
        case events.Traded(resting, incoming):
            own = resting if resting.client == account.client.id and not resting.open else incoming
            return Deed("loss", code="traded", order=own.id)
        case events.Cancelled(order, reason):
            return Deed("loss", code=code_of(reason or ""), order=order.id)
    return Deed("loss", code=code_of(event.reason) if isinstance(event, events.Sweep) else "")


def _roots(symbols: Iterable[str]) -> tuple[str, ...]:
    return tuple(sorted({symbol[:-_AFTER_THE_ROOT] or symbol for symbol in symbols}))
