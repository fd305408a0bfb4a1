"""Reports, as FIX messages that pass the stock dictionary of their version."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby

from mock_exchange.basics.text import printable
from mock_exchange.basics.units import dollars
from mock_exchange.engine.events import Accepted, Cancelled, Event, Rejected, Replaced
from mock_exchange.engine.orders import Order
from mock_exchange.engine.terms import code_of
from mock_exchange.gateways.delivery.reports import (
    Again,
    BusinessRejected,
    Cancels,
    Fill,
    KillAck,
    OrderStatus,
    QuoteAck,
    Report,
)
from mock_exchange.gateways.fix.codec import template, timestamp, write
from mock_exchange.gateways.fix.instrument import series_fields
from mock_exchange.gateways.fix.tags import ExecType, MsgType, OrdStatus, Tag

Body = tuple[str, str]  # the MsgType, and the fields that follow the standard header

_SIDES = {"buy": "1", "sell": "2"}
_TIMES_IN_FORCE = {"day": "0", "gtc": "1", "ioc": "3", "fok": "4", "gtd": "6"}
_WITHDRAWALS = {"series": "1", "underlying": "3", "all": "4"}

# The standard's reason codes, by ours. What has none is "broker option" or its like.
_ORDER_REASONS = {
    "bad-series": 1,
    "unknown-underlying": 1,
    "expired-series": 1,
    "duplicate-id": 6,
    "too-many-orders": 3,
    "daily-limit": 3,
}
_UNKNOWN_ORDER = 5
_CANCEL_REASONS = {"too-late": 0, "unknown-order": 1}
_QUOTE_REASONS = {
    "bad-series": 1,
    "unknown-underlying": 1,
    "expired-series": 1,
    "bad-price": 8,
    "crossed-quote": 7,
    "bad-quantity": 3,
    "bad-quote": 8,
    "risk-monitor": 3,
    "throttle": 3,
}
_NOT_AUTHORIZED = 9
_QUOTE_ACCEPTED, _QUOTE_REJECTED = 0, 5

_FIELDS = "%s"  # in a template, a run of fields that is written already
_EXECUTION = (
    template(Tag.DeliverToCompID, Tag.OrderID, Tag.ClOrdID, Tag.ExecID)  # the first is a header field
    + _FIELDS
    + template(Tag.ExecType, Tag.OrdStatus)
    + _FIELDS * 2
    + template(Tag.OrderQty, Tag.LeavesQty, Tag.CumQty, Tag.AvgPx, Tag.TransactTime)
)
_LAST_FILL = template(Tag.LastQty, Tag.LastPx)
_LIQUIDITY = {True: write({Tag.LastLiquidityInd: 1}), False: write({Tag.LastLiquidityInd: 2})}  # if resting
_ORIGINAL_ID = template(Tag.OrigClOrdID)
_QUOTE_STATUS = template(Tag.QuoteID, Tag.QuoteStatus)
_TEXT = template(Tag.Text)
_NEW_TRANSACTION, _STATUS_TRANSACTION = write({Tag.ExecTransType: 0}), write({Tag.ExecTransType: 3})
_POSS_RESEND = write({Tag.PossResend: "Y"})


def render(report: Report, modern: bool) -> Body:
    """`modern` is FIX 4.4."""
    if type(report) is Accepted:
        order = report.order
        return MsgType.ExecutionReport, _execution(
            report, order, modern, ExecType.New, OrdStatus.New, order.quantity
        )
    match report:
        case Fill():
            return MsgType.ExecutionReport, _fill(report, modern)
        case QuoteAck():
            return MsgType.QuoteAcknowledgement, _quote_ack(report)
        case Cancelled():
            return MsgType.ExecutionReport, _cancelled(report, modern)
        case Replaced(order, old_id):
            status = _status(order, True) if modern or order.filled else OrdStatus.Replaced
            fields = _execution(report, order, modern, ExecType.Replaced, status, order.open)
            return MsgType.ExecutionReport, fields + _ORIGINAL_ID % old_id
        case Rejected():
            return _rejected(report, modern)
        case KillAck():
            return _kill_ack(report, modern)
        case OrderStatus():
            return MsgType.ExecutionReport, _order_status(report, modern)
        case BusinessRejected(number, kind, code, why, business_id):
            about = {
                Tag.RefSeqNum: number,
                Tag.RefMsgType: kind,
                Tag.BusinessRejectRefID: business_id or None,
            }
            return MsgType.BusinessMessageReject, write(about | {Tag.BusinessRejectReason: code}) + text(why)
    assert isinstance(report, Again)
    kind, fields = render(report.report, modern)
    return kind, _POSS_RESEND + fields


def render_cancels(cancels: Cancels, modern: bool) -> Iterator[str]:
    """The same as `render` of each, with what they share worked out once."""
    ending, why = _ending(cancels.reason), text(cancels.reason)
    again = _POSS_RESEND if cancels.again else ""
    return (
        f"{again}{_execution(cancels, order, modern, ending, ending, 0)}{why}" for order in cancels.orders
    )


def text(sentence: str) -> str:
    return _TEXT % printable(sentence)


def _fill(fill: Fill, modern: bool) -> str:
    leaves = fill.order.open
    status = OrdStatus.PartiallyFilled if leaves else OrdStatus.Filled
    fields = _execution(fill, fill.order, modern, ExecType.Trade if modern else status, status, leaves)
    liquidity = _LIQUIDITY[fill.was_resting] if modern else ""
    return fields + liquidity + _LAST_FILL % (fill.quantity, dollars(fill.price))


def _cancelled(report: Cancelled, modern: bool) -> str:
    order, reason = report.order, report.reason
    ending = _ending(reason or "")
    fields = _execution(report, order, modern, ending, ending, 0, None if reason else report.request_id)
    return fields + (text(reason) if reason else _ORIGINAL_ID % order.id)


def _ending(reason: str) -> str:
    return OrdStatus.Expired if reason.startswith("expired") else OrdStatus.Cancelled


def _status(order: Order, is_open: bool) -> str:
    if is_open:
        return OrdStatus.PartiallyFilled if order.filled else OrdStatus.New
    return OrdStatus.Cancelled if order.open else OrdStatus.Filled


def _order_status(report: OrderStatus, modern: bool) -> str:
    order = report.order
    status = _status(order, report.is_open) if order else OrdStatus.Rejected
    kind = ExecType.OrderStatus if modern else status
    if order is None:
        why = text("unknown-order: there is no such order, or it ended too long ago")
        return (
            _orderless(report, report.id, modern, kind, status)
            + write({Tag.OrdRejReason: _UNKNOWN_ORDER})
            + why
        )
    return _execution(report, order, modern, kind, status, order.open * report.is_open)


def _kill_ack(ack: KillAck, modern: bool) -> Body:
    request = ack.request
    if request.mass_cancel_type and modern:
        return MsgType.OrderMassCancelReport, write(
            {
                Tag.ClOrdID: request.id,
                Tag.OrderID: ack.seq,
                Tag.MassCancelRequestType: request.mass_cancel_type,
                Tag.MassCancelResponse: request.mass_cancel_type,
                Tag.TotalAffectedOrders: ack.cancelled,
            }
        )
    fields = _orderless(ack, request.id, modern, ExecType.MassCancel, OrdStatus.Cancelled)
    counts = write({Tag.MassCancelID: request.id, Tag.CancelledOrderCount: ack.cancelled})
    return MsgType.ExecutionReport, fields + counts


def _execution(
    report: Event,
    order: Order,
    modern: bool,
    kind: str,
    status: str,
    leaves: int,
    client_id: str | None = None,
) -> str:
    """ExecID is the same whenever the same thing is reported, so that a client can spot a repeat."""
    number, filled, seq = order.number, order.filled, report.seq  # a status is no event, and has no `seq`
    return _EXECUTION % (
        order.efid,
        number,
        client_id or order.id,
        f"{seq}-{number}" if seq else 0,
        "" if modern else _NEW_TRANSACTION if seq else _STATUS_TRANSACTION,
        kind,
        status,
        series_fields(order.series, modern),
        _terms(order.side, order.price, order.tif),
        order.quantity,
        leaves,
        filled,
        _average(order) if filled else 0,
        timestamp(report.time),
    )


def _orderless(
    report: Report,
    client_id: str,
    modern: bool,
    kind: str,
    status: str,
    symbol: str = "",
    side: str | None = None,
) -> str:
    """The fields that an ExecutionReport must have even when there is no order."""
    terms = {
        Tag.ExecType: kind,
        Tag.OrdStatus: status,
        Tag.Symbol: symbol or "[N/A]",
        Tag.Side: _SIDES[side or "buy"],
    }
    amounts = {Tag.LeavesQty: 0, Tag.CumQty: 0, Tag.AvgPx: 0, Tag.TransactTime: timestamp(report.time)}
    ids = {Tag.OrderID: "NONE", Tag.ClOrdID: client_id, Tag.ExecID: f"{report.seq}-0" if report.seq else 0}
    transaction = "" if modern else _NEW_TRANSACTION if report.seq else _STATUS_TRANSACTION
    return write(ids) + transaction + write(terms | amounts)


@lru_cache(maxsize=1 << 14)
def _terms(side: str, price: int | None, tif: str) -> str:
    return write(
        {
            Tag.Side: _SIDES[side],
            Tag.OrdType: 1 if price is None else 2,
            Tag.Price: price and dollars(price),
            Tag.TimeInForce: _TIMES_IN_FORCE[tif],
        }
    )


def _average(order: Order) -> str:
    if not order.filled_value % order.filled:
        return dollars(order.filled_value // order.filled)
    millionths = (order.filled_value * 10_000 + order.filled // 2) // order.filled
    return f"{millionths // 10**6}.{f'{millionths % 10**6:06}'.rstrip('0').ljust(2, '0')}"


def _rejected(report: Rejected, modern: bool) -> Body:
    code, why = code_of(report.reason), text(report.reason)
    if report.request == "order":
        fields = _orderless(
            report, report.id, modern, ExecType.Rejected, OrdStatus.Rejected, report.symbol, report.side
        )
        return MsgType.ExecutionReport, fields + write({Tag.OrdRejReason: _ORDER_REASONS.get(code, 0)}) + why
    if report.request == "mass-cancel" and modern:
        refusal = {
            Tag.ClOrdID: report.id,
            Tag.OrderID: "NONE",
            Tag.MassCancelRequestType: report.symbol,  # which is where the event keeps it
            Tag.MassCancelResponse: 0,
            # Not 99, "other": the field is one character.
            Tag.MassCancelRejectReason: 2 if code == "unknown-underlying" else 0,
        }
        return MsgType.OrderMassCancelReport, write(refusal) + why
    order = report.target
    refusal = {
        Tag.OrderID: order.number if order else "NONE",
        Tag.ClOrdID: report.id,
        Tag.OrigClOrdID: report.target_id or "NONE",
        Tag.OrdStatus: _status(order, code != "too-late") if order else OrdStatus.Rejected,
        Tag.CxlRejResponseTo: 2 if report.request == "replace" else 1,
        Tag.CxlRejReason: _CANCEL_REASONS.get(code, 2),
    }
    return MsgType.OrderCancelReject, write(refusal) + why


def _quote_ack(ack: QuoteAck) -> str:
    if ack.withdrawal:
        return _QUOTE_STATUS % (ack.id, _WITHDRAWALS[ack.withdrawal])
    if not ack.refusals:
        return _QUOTE_STATUS % (ack.id, _QUOTE_ACCEPTED)
    codes = [_QUOTE_REASONS.get(code_of(refusal.reason), _NOT_AUTHORIZED) for refusal in ack.refusals]
    fields = _QUOTE_STATUS % (ack.id, _QUOTE_ACCEPTED if ack.accepted else _QUOTE_REJECTED)
    fields += "" if ack.accepted else write({Tag.QuoteRejectReason: codes[0]})
    sets = []
    for quote_set, members in groupby(zip(ack.refusals, codes, strict=True), lambda pair: pair[0].quote_set):
        entries = [
            write({Tag.QuoteEntryID: refusal.id, Tag.QuoteEntryRejectReason: code})
            for refusal, code in members
        ]
        sets.append(write({Tag.QuoteSetID: quote_set, Tag.NoQuoteEntries: len(entries)}) + "".join(entries))
    return fields + text(ack.refusals[0].reason) + write({Tag.NoQuoteSets: len(sets)}) + "".join(sets)
