"""Reports, as FIX messages that pass the stock dictionary of their version."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby

from mock_exchange.basics.text import printable
from mock_exchange.basics.units import dollars
from mock_exchange.engine.events import Accepted, Cancelled, Event, Rejected, Replaced
from mock_exchange.engine.orders import Order
from mock_exchange.engine.terms import code_of, read_series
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
from mock_exchange.gateways.fix.codec import timestamp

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


def render(report: Report, modern: bool) -> tuple[str, str]:
    """The MsgType, and the fields that follow the standard header. `modern` is FIX 4.4."""
    if type(report) is Accepted:
        return "8", _execution(report, report.order, modern, "0", "0", report.order.quantity)
    if type(report) is Fill:
        leaves = report.order.open
        status = "1" if leaves else "2"
        fields = _execution(report, report.order, modern, "F" if modern else status, status, leaves)
        fields += f"851={1 if report.was_resting else 2}\x01" if modern else ""
        return "8", f"{fields}32={report.quantity}\x0131={dollars(report.price)}\x01"
    if type(report) is Cancelled:
        order, reason = report.order, report.reason
        if reason is None:
            return "8", _execution(
                report, order, modern, "4", "4", 0, report.request_id
            ) + f"41={order.id}\x01"
        return "8", _execution(report, order, modern, _ending(reason), _ending(reason), 0) + text(reason)
    match report:
        case Replaced(order, old_id):
            status = _status(order, True) if modern or order.filled else "5"
            return "8", _execution(report, order, modern, "5", status, order.open) + f"41={old_id}\x01"
        case QuoteAck():
            return "b", _quote_ack(report)
        case Rejected():
            return _rejected(report, modern)
        case KillAck(request, cancelled) if request.mass_cancel_type and modern:
            kind = request.mass_cancel_type
            return (
                "r",
                f"11={request.id}\x0137={report.seq}\x01530={kind}\x01531={kind}\x01533={cancelled}\x01",
            )
        case KillAck(request, cancelled):
            return "8", _orderless(
                report, request.id, modern, "M", "4"
            ) + f"7695={request.id}\x017696={cancelled}\x01"
        case OrderStatus(_, Order() as order, is_open):
            status = _status(order, is_open)
            return "8", _execution(
                report, order, modern, "I" if modern else status, status, order.open * is_open
            )
        case OrderStatus(order_id):
            fields = _orderless(report, order_id, modern, "I" if modern else "8", "8")
            return "8", fields + "103=5\x01" + text(
                "unknown-order: there is no such order, or it ended too long ago"
            )
        case BusinessRejected(number, kind, code, why, business_id):
            reference = f"379={business_id}\x01" if business_id else ""
            return "j", f"45={number}\x01372={kind}\x01{reference}380={code}\x01{text(why)}"
    assert isinstance(report, Again)
    kind, fields = render(report.report, modern)
    return kind, "97=Y\x01" + fields


def render_cancels(cancels: Cancels, modern: bool) -> Iterator[str]:
    """The same as `render` of each, with what they share worked out once."""
    ending, why = _ending(cancels.reason), text(cancels.reason)
    again = "97=Y\x01" if cancels.again else ""
    return (
        f"{again}{_execution(cancels, order, modern, ending, ending, 0)}{why}" for order in cancels.orders
    )


def _ending(reason: str) -> str:
    return "C" if reason.startswith("expired") else "4"


def text(sentence: str) -> str:
    return f"58={printable(sentence)}\x01"


def _status(order: Order, is_open: bool) -> str:
    if is_open:
        return "1" if order.filled else "0"
    return "4" if order.open else "2"


def _execution(
    report: Event,
    order: Order,
    modern: bool,
    kind: str,
    status: str,
    leaves: int,
    client_id: str | None = None,
) -> str:
    number, filled = str(order.number), order.filled
    done = f"14={filled}\x016={_average(order)}" if filled else "14=0\x016=0"
    return (
        f"128={order.efid}\x01"  # a header field, so it must come first
        f"37={number}\x0111={client_id or order.id}\x01{_identity(report, number, modern)}"
        f"150={kind}\x0139={status}\x01{_instrument(order.series, modern)}"
        f"{_terms(order.side, order.price, order.tif)}38={order.quantity}\x01151={leaves}\x01"
        f"{done}\x0160={timestamp(report.time)}\x01"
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
    return (
        f"37=NONE\x0111={client_id}\x01{_identity(report, '0', modern)}150={kind}\x0139={status}\x01"
        f"55={symbol or '[N/A]'}\x0154={2 if side == 'sell' else 1}\x01151=0\x0114=0\x016=0\x01"
        f"60={timestamp(report.time)}\x01"
    )


def _identity(report: Event, number: str, modern: bool) -> str:
    """ExecID is the same whenever the same thing is reported, so that a client can spot a repeat."""
    if not report.seq:  # a status, which is no event
        return "17=0\x01" if modern else "17=0\x0120=3\x01"
    return f"17={report.seq}-{number}\x01" if modern else f"17={report.seq}-{number}\x0120=0\x01"


@lru_cache(maxsize=1 << 15)
def _instrument(symbol: str, modern: bool) -> str:
    series = read_series(symbol)
    day = f"541={series.expiry:%Y%m%d}" if modern else f"205={series.expiry.day}"
    return (
        f"55={series.underlying}\x0148={symbol}\x0122=8\x01167=OPT\x01200={series.expiry:%Y%m}\x01{day}\x01"
        f"201={int(series.call)}\x01202={series.strike_dollars}\x01"
    )


@lru_cache(maxsize=1 << 14)
def _terms(side: str, price: int | None, tif: str) -> str:
    kind = "40=1" if price is None else f"40=2\x0144={dollars(price)}"
    return f"54={1 if side == 'buy' else 2}\x01{kind}\x0159={_TIMES_IN_FORCE[tif]}\x01"


def _average(order: Order) -> str:
    if not order.filled_value % order.filled:
        return dollars(order.filled_value // order.filled)
    millionths = (order.filled_value * 10_000 + order.filled // 2) // order.filled
    return f"{millionths // 10**6}.{f'{millionths % 10**6:06}'.rstrip('0').ljust(2, '0')}"


def _rejected(report: Rejected, modern: bool) -> tuple[str, str]:
    code, why = code_of(report.reason), text(report.reason)
    if report.request == "order":
        fields = _orderless(report, report.id, modern, "8", "8", report.symbol, report.side)
        return "8", f"{fields}103={_ORDER_REASONS.get(code, 0)}\x01{why}"
    if report.request == "mass-cancel" and modern:  # `symbol` holds the request's type
        reason = 2 if code == "unknown-underlying" else 0  # not 99, "other": 532 is one character
        return "r", f"11={report.id}\x0137=NONE\x01530={report.symbol}\x01531=0\x01532={reason}\x01{why}"
    order = report.target
    return "9", (
        f"37={order.number if order else 'NONE'}\x0111={report.id}\x0141={report.target_id or 'NONE'}\x01"
        f"39={_status(order, code != 'too-late') if order else 8}\x01"
        f"434={2 if report.request == 'replace' else 1}\x01102={_CANCEL_REASONS.get(code, 2)}\x01{why}"
    )


def _quote_ack(ack: QuoteAck) -> str:
    if ack.withdrawal:
        return f"117={ack.id}\x01297={_WITHDRAWALS[ack.withdrawal]}\x01"
    if not ack.refusals:
        return f"117={ack.id}\x01297=0\x01"
    codes = [_QUOTE_REASONS.get(code_of(refusal.reason), _NOT_AUTHORIZED) for refusal in ack.refusals]
    fields = f"117={ack.id}\x01" + ("297=0\x01" if ack.accepted else f"297=5\x01300={codes[0]}\x01")
    sets = []
    for quote_set, members in groupby(zip(ack.refusals, codes, strict=True), lambda pair: pair[0].quote_set):
        entries = [f"299={refusal.id}\x01368={code}\x01" for refusal, code in members]
        sets.append(f"302={quote_set}\x01295={len(entries)}\x01{''.join(entries)}")
    return f"{fields}{text(ack.refusals[0].reason)}296={len(sets)}\x01{''.join(sets)}"
