"""The replies that are not ExecutionReports, and the standard's codes for why a request was refused."""

from itertools import groupby

from mock_exchange.engine.events import Rejected
from mock_exchange.engine.records.orders import Order
from mock_exchange.engine.records.terms import as_text, chosen_code, code_of
from mock_exchange.gateways.delivery.reports import BusinessRejected, KillAck, MassStatusPlace, QuoteAck
from mock_exchange.gateways.fix.codec import template, text, write
from mock_exchange.gateways.fix.tags import OrdStatus, Tag

_WITHDRAWALS = {"series": "1", "underlying": "3", "all": "4"}

# The standard's reason codes, by ours. What has none is "broker option" or its like.
_UNKNOWN_SERIES = dict.fromkeys(("bad-series", "unknown-underlying", "expired-series", "unlisted-series"), 1)
_ORDER_REASONS = _UNKNOWN_SERIES | {
    "venue-closed": 2,
    "trading-halt": 2,
    "too-many-orders": 3,
    "daily-limit": 3,
    "unknown-order": 5,
    "duplicate-id": 6,
}
_ORDER_REASONS_44 = _ORDER_REASONS | {"unsupported": 11, "bad-instruction": 11}
_CANCEL_REASONS = {"too-late": 0, "unknown-order": 1}
_CANCEL_REASONS_44 = _CANCEL_REASONS | {"duplicate-id": 6}
_QUOTE_REASONS = _UNKNOWN_SERIES | {
    "venue-closed": 2,
    "trading-halt": 2,
    "bad-price": 8,
    "post-only": 8,
    "fat-finger": 8,
    "put-check": 8,
    "crossed-quote": 7,
    "bad-quantity": 3,
    "bad-quote": 8,
    "risk-monitor": 3,
    "throttle": 3,
}
_NOT_AUTHORIZED = 9
_QUOTE_ACCEPTED, _QUOTE_REJECTED = 0, 5

_QUOTE_STATUS = template(Tag.QuoteID, Tag.QuoteStatus)


def status_of(order: Order, is_open: bool) -> str:
    if is_open:
        return OrdStatus.PartiallyFilled if order.filled else OrdStatus.New
    if order.ending and order.ending.expired:
        return OrdStatus.Expired
    return OrdStatus.Cancelled if order.open else OrdStatus.Filled


def why_refused(reason: str, modern: bool) -> str:
    """The end of an ExecutionReport that refuses an order."""
    return write({Tag.OrdRejReason: order_reject_code(reason, modern)}) + text(as_text(reason))


def order_reject_code(reason: str, modern: bool) -> int:
    return _number_for(reason, _ORDER_REASONS_44 if modern else _ORDER_REASONS, 0)


def _number_for(reason: str, numbers: dict[str, int], otherwise: int) -> int:
    chosen = chosen_code(reason)
    return int(chosen) if chosen.isdigit() else numbers.get(code_of(reason), otherwise)


def cancel_reject(report: Rejected, modern: bool) -> str:
    return write(cancel_reject_fields(report, modern)) + text(as_text(report.reason))


def cancel_reject_fields(report: Rejected, modern: bool) -> dict[str, object]:
    order, code = report.target, code_of(report.reason)
    return {
        Tag.OrderID: order.number if order else "NONE",
        Tag.ClOrdID: report.id,
        Tag.OrigClOrdID: report.target_id or "NONE",
        Tag.OrdStatus: status_of(order, code != "too-late") if order else OrdStatus.Rejected,
        Tag.CxlRejResponseTo: 2 if report.request == "replace" else 1,
        Tag.CxlRejReason: _number_for(report.reason, _CANCEL_REASONS_44 if modern else _CANCEL_REASONS, 2),
    }


def mass_cancel_report(ack: KillAck) -> str:
    return write(
        {
            Tag.ClOrdID: ack.request.id,
            Tag.OrderID: ack.seq,
            Tag.MassCancelRequestType: ack.request.mass_cancel_type,
            Tag.MassCancelResponse: ack.request.mass_cancel_type,
            Tag.TotalAffectedOrders: ack.cancelled,
        }
    )


def mass_cancel_reject(report: Rejected) -> str:
    refusal = {
        Tag.ClOrdID: report.id,
        Tag.OrderID: "NONE",
        Tag.MassCancelRequestType: report.symbol,  # which is where the event keeps it
        Tag.MassCancelResponse: 0,
        # Not 99, "other": the field is one character.
        Tag.MassCancelRejectReason: 2 if code_of(report.reason) == "unknown-underlying" else 0,
    }
    return write(refusal) + text(report.reason)


def mass_status_place(place: MassStatusPlace) -> str:
    is_last = "Y" if place.count == place.total else "N"
    return write(
        {Tag.MassStatusReqID: place.request_id, Tag.TotNumReports: place.total, Tag.LastRptRequested: is_last}
    )


def business_reject(report: BusinessRejected) -> str:
    about = {
        Tag.RefSeqNum: report.number,
        Tag.RefMsgType: report.message_type,
        Tag.BusinessRejectRefID: report.id or None,
        Tag.BusinessRejectReason: report.code,
    }
    return write(about) + text(report.text)


def quote_ack(ack: QuoteAck) -> str:
    if ack.withdrawal:
        return _QUOTE_STATUS % (ack.id, _WITHDRAWALS[ack.withdrawal])
    if not ack.refusals:
        return _QUOTE_STATUS % (ack.id, _QUOTE_ACCEPTED)
    codes = [_number_for(refusal.reason, _QUOTE_REASONS, _NOT_AUTHORIZED) for refusal in ack.refusals]
    fields = _QUOTE_STATUS % (ack.id, _QUOTE_ACCEPTED if ack.accepted else _QUOTE_REJECTED)
    fields += "" if ack.accepted else write({Tag.QuoteRejectReason: codes[0]})
    sets = []
    for quote_set, members in groupby(zip(ack.refusals, codes, strict=True), lambda pair: pair[0].quote_set):
        entries = [
            write({Tag.QuoteEntryID: refusal.id, Tag.QuoteEntryRejectReason: code})
            for refusal, code in members
        ]
        counts = {Tag.TotNoQuoteEntries: len(entries), Tag.NoQuoteEntries: len(entries)}
        sets.append(write({Tag.QuoteSetID: quote_set} | counts) + "".join(entries))
    return (
        fields + text(as_text(ack.refusals[0].reason)) + write({Tag.NoQuoteSets: len(sets)}) + "".join(sets)
    )
