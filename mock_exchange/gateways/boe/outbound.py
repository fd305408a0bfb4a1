"""Reports, as BOE messages. A quote's acknowledgment is made in `quotes.py`, with the request at hand."""

from collections.abc import Iterator
from datetime import date

from mock_exchange.engine.account import Account
from mock_exchange.engine.events import Accepted, Cancelled, Rejected, Replaced, Restated
from mock_exchange.engine.records.instructions import NO_INSTRUCTIONS
from mock_exchange.engine.records.orders import Order
from mock_exchange.engine.records.terms import as_text, read_series
from mock_exchange.engine.state import State
from mock_exchange.gateways.boe import layouts
from mock_exchange.gateways.boe.codec import Fields, Layout
from mock_exchange.gateways.boe.terms import A_CENT
from mock_exchange.gateways.cboe import reasons
from mock_exchange.gateways.delivery.reports import Cancels, Fill, KillAck, Report, TradeBreak

_SIDES = {"buy": "1", "sell": "2"}
_REJECTS = {  # the message, and its fields for the request's id and for the letter
    "order": (layouts.ORDER_REJECTED, "ClOrdID", "OrderRejectReason"),
    "cancel": (layouts.CANCEL_REJECTED, "ClOrdID", "CancelRejectReason"),
    "replace": (layouts.MODIFY_REJECTED, "ClOrdID", "ModifyRejectReason"),
    "quote": (layouts.QUOTE_UPDATE_REJECTED, "QuoteUpdateID", "QuoteRejectReason"),
    "mass-cancel": (layouts.MASS_CANCEL_REJECTED, "MassCancelID", "MassCancelRejectReason"),
    "kill": (layouts.PURGE_REJECTED, "MassCancelID", "PurgeRejectReason"),
    "reset": (layouts.RESET_RISK_ACK, "RiskStatusID", "RiskResetResult"),
}


class Renderer:
    """What is known of a report is gathered by field name, and its layout takes what it has room for."""

    def __init__(self, account: Account, state: State) -> None:
        self._account = account
        self._state = state

    def render(self, report: Report, unit: int = 0, sequence: int = 0) -> bytes:
        layout, known = self._describe(report)
        known = {"TransactionTime": report.time, "RequestReceivedTime": report.time} | known
        return layout.write(
            unit, sequence, **{name: known[name] for name in layout.body.types if name in known}
        )

    def quotes_cancelled(self, cancels: Cancels) -> Iterator[bytes]:
        """The same as `render` of each, with what they share worked out once."""
        pack, id_of = layouts.QUOTE_CANCELLED.packer(0), self._state.listings.id_of
        why = [each.encode() for each in reasons.of_cancel(cancels.reason, cancels.origin)]
        for quote in cancels.orders:
            symbol, side = (id_of(read_series(quote.series)) or "").encode(), _SIDES[quote.side].encode()
            yield pack(0, cancels.time, quote.id.encode(), quote.number, symbol, side, *why)

    def _describe(self, report: Report) -> tuple[Layout, Fields]:
        match report:
            case Accepted(order):
                return layouts.ORDER_ACK, self._about(order)
            case Fill(order):
                layout = layouts.QUOTE_EXECUTION if order.is_quote else layouts.ORDER_EXECUTION
                return layout, self._about(order) | self._trade(report)
            case TradeBreak(order):
                return layouts.TRADE_CANCEL_CORRECT, self._about(order) | _trade_break(report)
            case Cancelled(order):
                reason, subreason = reasons.of_cancel(report.reason or "", report.origin)
                why: Fields = {"CancelReason": reason, "CancelSubReason": subreason}
                why |= {"RequestReceivedTime": 0} if report.reason else {}
                layout = layouts.QUOTE_CANCELLED if order.is_quote else layouts.ORDER_CANCELLED
                return layout, self._about(order) | why
            case Replaced(order, old_id):
                return layouts.ORDER_MODIFIED, self._about(order) | {"OrigClOrdID": old_id}
            case Restated(order, occasion="done-for-day"):
                return layouts.DONE_FOR_DAY, self._about(order)
            case Restated(order, occasion="carried"):
                return layouts.CARRIED_RESTATEMENT, self._about(order) | _carried(order)
            case Restated(order):
                layout = layouts.QUOTE_RESTATED if order.is_quote else layouts.ORDER_RESTATED
                return layout, self._about(order) | {"OrderRestatementReason": "W", "RestatementReason": "W"}
            case Rejected():
                return self._rejected(report)
        assert isinstance(report, KillAck), report
        return self._summary(report)

    def _about(self, order: Order) -> Fields:
        echo, price = order.echo or {}, (order.price or 0) * A_CENT
        symbol = (
            echo.get("symbol") or self._state.listings.id_of(read_series(order.series)) or order.underlying
        )
        shown = price if order.open and not order.is_immediate else 0
        return {
            "ClOrdID": order.id,
            "QuoteUpdateID": order.id,
            "OrderID": order.number,
            "Side": _SIDES[order.side],
            "Symbol": symbol,
            "QuoteSymbol": symbol,
            "ClearingFirm": order.efid,
            "RoutingFirmID": echo.get("routing_firm", ""),
            "OrdType": "2" if price else "1",
            "Price": price,
            "DisplayPrice": shown,
            "WorkingPrice": shown,
            "OrderQty": order.ordered,
            "LeavesQty": order.open,
            "BaseLiquidityIndicator": "R" if order.is_immediate else "A",
        }

    def _trade(self, fill: Fill) -> Fields:
        return {
            "ExecID": fill.seq,
            "LastShares": fill.quantity,
            "LastPx": fill.price * A_CENT,
            "BaseLiquidityIndicator": "A" if fill.was_resting else "R",
            "ContraTrader": fill.contra_efid,
            "ContraCapacity": fill.contra_capacity,
            "TradeDate": _date(self._state.calendar.date_at(fill.time)),
            "MultilegReportingType": "1",
        }

    def _rejected(self, report: Rejected) -> tuple[Layout, Fields]:
        layout, id_field, letter_field = _REJECTS[report.request]
        order = report.order or report.target
        echo = report.echo or (order and order.echo) or {}
        return layout, {
            id_field: report.id,
            letter_field: reasons.of_reject(report),
            "OrigClOrdID": report.target_id or "",
            "ClearingFirm": echo.get("efid") or (order.efid if order else self._account.client.efid),
            "RoutingFirmID": echo.get("routing_firm", ""),
            "Text": as_text(report.reason),
        }

    def _summary(self, ack: KillAck) -> tuple[Layout, Fields]:
        known: Fields = {"MassCancelID": ack.request.id, "CancelledOrderCount": ack.cancelled}
        if ack.purged is None:
            return layouts.MASS_CANCEL_ACK, known
        known |= zip(("SourceMatchingUnit", "ClearingFirm", "RiskRoot"), ack.purged, strict=True)
        known["MassCancelLockout"] = "Y" if ack.blocked else "N"
        is_own = ack.request.client == self._account.client.id
        return layouts.PURGE_ACK if is_own else layouts.PURGE_NOTIFICATION, known


def _trade_break(report: TradeBreak) -> Fields:
    """The message has no ExecID of its own, so a second correction names the fill as the first did."""
    return {
        "ExecRefID": report.fill_seq,
        "OrigTime": report.fill_time,
        "BaseLiquidityIndicator": "A" if report.was_resting else "R",
        "LastShares": report.quantity,
        "LastPx": report.old_price * A_CENT,
        "CorrectedPrice": (report.price or 0) * A_CENT,
        "CorrectedSize": report.quantity if report.price else 0,
        **_terms(report.order),
    }


def _carried(order: Order) -> Fields:
    echo, asked = order.echo or {}, order.instructions or NO_INSTRUCTIONS
    return _terms(order) | {
        "TimeInForce": "6" if order.tif == "gtd" else "1",
        "ExpireTime": order.expires or 0,
        "CumQty": order.filled,
        "Account": echo.get("account", ""),
        "OpenClose": echo.get("open_close", ""),
        "PreventMatch": asked.prevent_match or "",
        "RoutingInst": "P" if asked.post_only else "",
    }


def _terms(order: Order) -> Fields:
    series = read_series(order.series)
    return {
        "MaturityDate": _date(series.expiry),
        "StrikePrice": series.strike * A_CENT // 10,
        "PutOrCall": "1" if series.call else "0",
        "Capacity": order.capacity,
    }


def _date(day: date) -> int:
    return day.year * 10_000 + day.month * 100 + day.day
