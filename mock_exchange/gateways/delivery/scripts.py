"""Scripts: an operator's instructions to mishandle one client's next few messages.

A script falsifies only the wire, and each acts at the one point that its kind of message passes:

    a request   reject, hold, lose   `OrderEntry`, before the engine has seen it
    a report    hold, repeat         `Mailboxes`, before it has a number
    a report    lose, garble         the `Outbox`, after it is numbered and committed

Like a fault, a script is not journalled. What it holds is, so that a crash loses nothing.
"""

from collections.abc import Collection
from typing import Literal, get_args

from msgspec import Struct

from mock_exchange.engine.events import Cancelled, Rejected, Replaced
from mock_exchange.engine.records.terms import SCRIPTED, Denied
from mock_exchange.gateways.delivery.outgoing import Kind
from mock_exchange.gateways.delivery.reports import Again, QuoteAck, Reply, Report

RequestKind = Literal["order", "cancel", "replace", "quote"]
ReportKind = Literal["ack", "fill", "cancelled", "replaced", "any"]
Action = Literal["reject", "hold", "lose", "garble", "repeat"]

REQUESTS: tuple[RequestKind, ...] = get_args(RequestKind)


class Script(Struct):
    id: int
    message: RequestKind | ReportKind
    action: Action
    left: int  # messages still to act on
    only: str | None  # a ClOrdID, or a quote message's id
    text: str | None
    code: str | None  # of ours, or else the protocol's own number or letter
    by: str

    def denial(self) -> Denied:
        code = self.code or SCRIPTED
        is_the_protocols = code.isdigit() or len(code) == 1
        return Denied(f"{SCRIPTED}-{code}" if is_the_protocols else code, self.text or "rejected by a script")


class Withheld(Exception):
    """A script keeps this request from the engine. Its session, which has the message, catches this."""

    def __init__(self, script: Script, request_id: str, order_id: str) -> None:
        super().__init__(script.action)
        self.script, self.request_id, self.order_id = script, request_id, order_id


class Scripts(list[Script]):
    """One client's, oldest first. While there are any, its messages take no short cuts."""

    def for_request(self, kind: RequestKind, *ids: str) -> Script | None:
        return self._use((kind,), ("reject", "hold", "lose"), ids)

    def for_report(self, kind: Kind, report: Report, *actions: Action) -> Script | None:
        return self._use((kind, "any"), actions, ids_in(report))

    def _use(
        self, kinds: Collection[str], actions: Collection[Action], ids: Collection[str]
    ) -> Script | None:
        for script in self:
            if script.message in kinds and script.action in actions and script.only in (None, *ids):
                script.left -= 1
                if not script.left:
                    self.remove(script)
                return script
        return None


def order_in(report: Report) -> str:
    """The id of the order that a report is about, if it is about one."""
    match report:
        case Again(inner) | Reply(inner):
            return order_in(inner)
        case Rejected(request=request):
            return report.id if request == "order" else report.target_id or ""
    order = getattr(report, "order", None)
    return order.id if order else ""


def ids_in(report: Report) -> list[str]:
    """The client's own ids that a report answers to: first its order's, and then its request's."""
    named: list[str | None]
    match report:
        case Again(inner) | Reply(inner):
            return ids_in(inner)
        case Cancelled():
            named = [report.order.id, report.request_id]
        case Replaced():
            named = [report.order.id, report.old_id]
        case Rejected():
            named = [report.id, report.target_id]
        case QuoteAck():
            named = [report.id]
        case _:
            order = getattr(report, "order", None)
            named = [order.id if order else None]
    return list(filter(None, named))
