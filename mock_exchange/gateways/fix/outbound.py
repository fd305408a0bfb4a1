"""Reports, as FIX messages that pass the stock dictionary of their version."""

from collections.abc import Iterator
from functools import lru_cache

from mock_exchange.basics.text import printable
from mock_exchange.basics.units import dollars
from mock_exchange.config.model import Client
from mock_exchange.engine.events import Accepted, Cancelled, Event, Rejected, Replaced, Restated
from mock_exchange.engine.records.orders import Echo, Order, Side
from mock_exchange.engine.state import State
from mock_exchange.gateways.delivery.reports import (
    Again,
    BusinessRejected,
    Cancels,
    Fill,
    KillAck,
    OrderStatus,
    QuoteAck,
    Reply,
    Report,
    TradeBreak,
)
from mock_exchange.gateways.fix import echo, replies
from mock_exchange.gateways.fix.codec import SOH, template, text, timestamp, write
from mock_exchange.gateways.fix.instrument import series_fields
from mock_exchange.gateways.fix.replies import status_of
from mock_exchange.gateways.fix.tags import ExecType, MsgType, OrdStatus, Tag

Body = tuple[str, str]  # the MsgType, and the fields that follow the standard header

SIDE_CODES = {"buy": "1", "sell": "2", None: "7"}  # the last is "undisclosed"
TIME_IN_FORCE_CODES = {"day": "0", "gtc": "1", "ioc": "3", "fok": "4", "gtd": "6"}
_PARTIAL_DECLINE = write({Tag.ExecRestatementReason: 5})
_NO_SUCH_ORDER = "unknown-order: there is no such order, or it ended too long ago"
_NO_ORDERS = "unknown-order: no open order matches the request"

SHARED_KEPT = 2_048
_LAST_FILL = template(Tag.LastQty, Tag.LastPx)
_NO_FILL = _LAST_FILL % (0, 0)
_LIQUIDITY = {True: write({Tag.LastLiquidityInd: 1}), False: write({Tag.LastLiquidityInd: 2})}  # if resting
_ORIGINAL_ID = template(Tag.OrigClOrdID)
_DELIVER_TO = template(Tag.DeliverToCompID)
_EXPIRE_TIME = template(Tag.ExpireTime)
_NEW_TRANSACTION, _STATUS_TRANSACTION = write({Tag.ExecTransType: 0}), write({Tag.ExecTransType: 3})
_CANCEL_TRANSACTION, _CORRECT_TRANSACTION = write({Tag.ExecTransType: 1}), write({Tag.ExecTransType: 2})
_POSS_RESEND = write({Tag.PossResend: "Y"})
_COPY = write({Tag.CopyMsgIndicator: "Y"})


class Renderer:
    """For one session. In its methods `asked` is the echo of the request that a report answers."""

    def __init__(self, client: Client, state: State, modern: bool) -> None:
        """`modern` is FIX 4.4."""
        self.client = client  # to be kept up to date, since fix_reports is a live setting
        self._state = state
        self._modern = modern
        self._shared: dict[tuple[str, ...], tuple[Echo | None, str, str]] = {}  # for `_unfilled`

    def render(self, report: Report, asked: Echo | None = None) -> Body:
        if type(report) is Accepted:
            order = report.order
            return MsgType.ExecutionReport, self._unfilled(report, order, OrdStatus.New, order.quantity)
        match report:
            case Fill():
                return MsgType.ExecutionReport, self._fill(report)
            case TradeBreak():
                return MsgType.ExecutionReport, self._trade_break(report)
            case QuoteAck():
                return self._reply(MsgType.QuoteAcknowledgement, replies.quote_ack(report), asked)
            case Cancelled():
                return MsgType.ExecutionReport, self._cancelled(report, asked)
            case Replaced():
                return MsgType.ExecutionReport, self._replaced(report)
            case Restated(order, reason):
                fields = self._execution(report, order, ExecType.Restated, status_of(order, True), order.open)
                return MsgType.ExecutionReport, fields + _PARTIAL_DECLINE + text(reason)
            case Rejected():
                return self._rejected(report, asked)
            case KillAck():
                return self._kill_ack(report, asked)
            case OrderStatus():
                return MsgType.ExecutionReport, self._order_status(report, asked)
            case BusinessRejected():
                return self._reply(MsgType.BusinessMessageReject, replies.business_reject(report), asked)
            case Reply():
                return self.render(report.report, report.echo)
        assert isinstance(report, Again)
        kind, fields = self.render(report.report)
        return kind, _POSS_RESEND + fields

    def cancels(self, cancels: Cancels) -> Iterator[str]:
        """The same as `render` of each, with what they share worked out once."""
        ending, why = _ending(cancels.reason), text(cancels.reason)
        again = _POSS_RESEND if cancels.again else ""
        return (f"{again}{self._unfilled(cancels, order, ending, 0)}{why}" for order in cancels.orders)

    def _unfilled(self, report: Event, order: Order, status: str, leaves: int) -> str:
        """The short cut for the commonest reports, in which ExecType is the status too.

        A client's orders in one series share their other fields. Quotes are in too many series to.
        """
        if order.expires or order.filled or order.stated or order.is_quote:
            return self._execution(report, order, status, status, leaves)
        alike = order.series, order.efid, order.client, self.client.fix_reports, status
        shared = self._shared.get(alike)
        if shared is None or shared[0] != order.echo:
            if len(self._shared) >= SHARED_KEPT:
                self._shared.clear()
            header, series, returned = self._particulars(order, None)
            statuses = write({Tag.ExecType: status, Tag.OrdStatus: status})
            middle = f"{'' if self._modern else _NEW_TRANSACTION}{statuses}{returned}{series}"
            shared = self._shared[alike] = order.echo, header, middle
        (_, header, middle), number = shared, str(order.number)
        return (
            f"{header}37={number}\x0111={order.id}\x0117={report.seq}-{number}\x01{middle}"
            f"{_terms(order.side, order.price, order.tif)}38={order.quantity}\x01151={leaves}\x01"
            f"14=0\x016=0\x0160={timestamp(report.time)}\x01{_NO_FILL}"
        )

    def _fill(self, fill: Fill) -> str:
        leaves = fill.order.open
        status = OrdStatus.PartiallyFilled if leaves else OrdStatus.Filled
        last = _LAST_FILL % (fill.quantity, dollars(fill.price))
        if self._modern:
            last = _LIQUIDITY[fill.was_resting] + last
        return self._execution(
            fill, fill.order, ExecType.Trade if self._modern else status, status, leaves, last
        )

    def _trade_break(self, report: TradeBreak) -> str:
        """FIX 4.2 says which it is in ExecTransType, and its ExecType is a fill's. FIX 4.4 uses ExecType."""
        order, is_bust = report.order, report.price is None
        status = status_of(order, report.is_open)
        last = _LAST_FILL % (report.quantity, dollars(report.price or report.old_price))
        last += write({Tag.ExecRefID: f"{report.last_told}-{order.number}"}) + text(report.reason)
        if self._modern:
            kind = ExecType.TradeCancel if is_bust else ExecType.TradeCorrect
            return self._execution(report, order, kind, status, report.leaves, last)
        kind = status if status == OrdStatus.Filled else OrdStatus.PartiallyFilled
        transaction = _CANCEL_TRANSACTION if is_bust else _CORRECT_TRANSACTION
        return self._execution(report, order, kind, status, report.leaves, last, transaction=transaction)

    def _cancelled(self, report: Cancelled, asked: Echo | None) -> str:
        order, reason = report.order, report.reason
        ending, client_id = _ending(reason or ""), None if reason else report.request_id
        fields = self._execution(report, order, ending, ending, 0, client_id=client_id, asked=asked)
        return fields + (text(reason) if reason else _ORIGINAL_ID % order.id)

    def _replaced(self, report: Replaced) -> str:
        order = report.order
        status = status_of(order, order.open > 0) if self._modern or order.filled else OrdStatus.Replaced
        return (
            self._execution(report, order, ExecType.Replaced, status, order.open)
            + _ORIGINAL_ID % report.old_id
        )

    def _order_status(self, report: OrderStatus, asked: Echo | None) -> str:
        order = report.order
        status = status_of(order, report.is_open) if order else OrdStatus.Rejected
        kind = ExecType.OrderStatus if self._modern else status
        place = replies.mass_status_place(report.place) if report.place else ""
        if order is None:
            why = _NO_ORDERS if report.place and not report.place.total else _NO_SUCH_ORDER
            fields = self._orderless(report, report.id, kind, status, asked)
            return fields + place + replies.why_refused(why, self._modern)
        leaves = order.open * report.is_open
        if not report.place and order.ending and report.id == order.ending.request_id:
            fields = self._execution(report, order, kind, status, leaves, client_id=report.id, asked=asked)
            return fields + _ORIGINAL_ID % order.id
        return self._execution(report, order, kind, status, leaves, asked=asked) + place

    def _kill_ack(self, ack: KillAck, asked: Echo | None) -> Body:
        request = ack.request
        if request.mass_cancel_type and self._modern:
            return self._reply(MsgType.OrderMassCancelReport, replies.mass_cancel_report(ack), asked)
        fields = self._orderless(ack, request.id, ExecType.MassCancel, OrdStatus.Cancelled, asked)
        counts = write({Tag.MassCancelID: request.id, Tag.CancelledOrderCount: ack.cancelled})
        return MsgType.ExecutionReport, fields + counts

    def _rejected(self, report: Rejected, asked: Echo | None) -> Body:
        target = report.target
        if report.request == "mass-cancel" and self._modern:
            return self._reply(MsgType.OrderMassCancelReport, replies.mass_cancel_reject(report), asked)
        if report.request != "order":
            fields = replies.cancel_reject(report, self._modern)
            kept = echo.answering(target.echo, asked) if target else asked
            return self._reply(MsgType.OrderCancelReject, fields, kept)
        if target:  # its id is a live order's, which the client must not take for dead
            status = status_of(target, True)
            fields = self._execution(report, target, ExecType.Rejected, status, target.open, asked=asked)
        else:
            fields = self._orderless(report, report.id, ExecType.Rejected, OrdStatus.Rejected, asked)
        return MsgType.ExecutionReport, fields + replies.why_refused(report.reason, self._modern)

    def _reply(self, kind: str, fields: str, asked: Echo | None) -> Body:
        if not asked:
            return kind, fields
        returned = echo.returned(asked, kind, self._modern)
        return kind, returned.header + returned.body + fields

    def _execution(
        self,
        report: Event,
        order: Order,
        kind: str,
        status: str,
        leaves: int,
        last: str = _NO_FILL,
        client_id: str | None = None,
        asked: Echo | None = None,
        transaction: str = _NEW_TRANSACTION,
    ) -> str:
        """ExecID is the same whenever the same thing is reported, so that a client can spot a repeat."""
        client, modern = self.client, self._modern
        number, filled, seq = order.number, order.filled, report.seq  # a status is no event, and has no `seq`
        if order.echo or asked or order.expires or order.client != client.id:
            header, series, returned = self._particulars(order, asked)
        else:
            header = _DELIVER_TO % order.efid if client.fix_reports == "standard" else ""
            series, returned = series_fields(order.series, modern), ""
        execution_id = f"{seq}-{number}" if seq else 0
        transaction = "" if modern else transaction if seq else _STATUS_TRANSACTION
        quantity, average = order.ordered if order.stated else order.quantity, filled and average_price(order)
        return (  # tags are written out here and in `_unfilled`, as a template is slower
            f"{header}37={number}\x0111={client_id or order.id}\x0117={execution_id}\x01{transaction}"
            f"150={kind}\x0139={status}\x01{returned}{series}{_terms(order.side, order.price, order.tif)}"
            f"38={quantity}\x01151={leaves}\x0114={filled}\x016={average}\x01"
            f"60={timestamp(report.time)}\x01{last}"
        )

    def _particulars(self, order: Order, asked: Echo | None) -> tuple[str, str, str]:
        """The header fields, series and returned fields of a report about this order."""
        client, modern = self.client, self._modern
        kept = echo.answering(order.echo, asked) if asked else order.echo
        returned = echo.returned(kept, MsgType.ExecutionReport, modern)
        names_efid = client.fix_reports == "standard"
        header, body, symbol = returned.header, returned.body, None
        if order.client != client.id:
            header, body = self._copied(order.client, kept, body)
            header += _DELIVER_TO % order.efid if names_efid or returned.had_efid else ""
        elif names_efid:
            header += "" if returned.had_efid else _DELIVER_TO % order.efid
        else:
            symbol = echo.spelled(order.series, kept, self._state.listings)
        if order.expires and not returned.has_expiry:
            body += _EXPIRE_TIME % timestamp(order.expires)
        return header, series_fields(order.series, modern, symbol), body

    def _copied(self, owner: str, kept: Echo | None, body: str) -> tuple[str, str]:
        """A drop copy names the client and its trader, in place of the routing that was meant for them."""
        trader = dict(echo.pairs_of(kept)).get(Tag.SenderSubID)
        header = write({Tag.TargetSubID: owner, Tag.DeliverToSubID: trader})
        return header, body + (_COPY if self._modern else "")

    def _orderless(self, report: Report, client_id: str, kind: str, status: str, asked: Echo | None) -> str:
        """The fields that an ExecutionReport must have even when there is no order."""
        refusal = report if isinstance(report, Rejected) else None
        order = refusal.order if refusal else None
        kept = asked or (order.echo if order else None) or (refusal.echo if refusal else None)
        returned = echo.returned(kept, MsgType.ExecutionReport, self._modern)
        header, body = returned.header, returned.body
        terms: dict[str, object] = {
            Tag.Symbol: "[N/A]",
            Tag.Side: SIDE_CODES[refusal.side if refusal else None],
        }
        terms |= {Tag.OrderQty: order.quantity} if order else {}
        terms |= returned.terms
        is_own = refusal is None or refusal.client == self.client.id
        if refusal and refusal.symbol and not (is_own and asked and self.client.fix_reports == "echo"):
            terms[Tag.Symbol] = printable(refusal.symbol)
        if refusal and not is_own:
            header, body = self._copied(refusal.client, kept, body)
            client_id = client_id.replace(SOH, "?") or "NONE"  # another protocol's id, refused for being such
        ids = {
            Tag.OrderID: "NONE",
            Tag.ClOrdID: client_id,
            Tag.ExecID: f"{report.seq}-0" if report.seq else 0,
        }
        transaction = "" if self._modern else _NEW_TRANSACTION if report.seq else _STATUS_TRANSACTION
        amounts = {Tag.LeavesQty: 0, Tag.CumQty: 0, Tag.AvgPx: 0, Tag.TransactTime: timestamp(report.time)}
        outcome = write({Tag.ExecType: kind, Tag.OrdStatus: status})
        return f"{header}{write(ids)}{transaction}{outcome}{body}{write(terms | amounts)}{_NO_FILL}"


def _ending(reason: str) -> str:
    return OrdStatus.Expired if reason.startswith("expired") else OrdStatus.Cancelled


@lru_cache(maxsize=1 << 14)
def _terms(side: Side, price: int | None, tif: str) -> str:
    return write(
        {
            Tag.Side: SIDE_CODES[side],
            Tag.OrdType: 1 if price is None else 2,
            Tag.Price: None if price is None else dollars(price),
            Tag.TimeInForce: TIME_IN_FORCE_CODES[tif],
        }
    )


def average_price(order: Order) -> str:
    if not order.filled_value % order.filled:
        return dollars(order.filled_value // order.filled)
    millionths = (order.filled_value * 10_000 + order.filled // 2) // order.filled
    return f"{millionths // 10**6}.{f'{millionths % 10**6:06}'.rstrip('0').ljust(2, '0')}"
