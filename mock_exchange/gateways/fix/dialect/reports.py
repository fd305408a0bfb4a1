"""Reports in Cboe's dialect. They have only the fields that Cboe publishes, so no client leans on more."""

from collections.abc import Iterator

from mock_exchange.basics.text import printable
from mock_exchange.basics.units import dollars
from mock_exchange.config.model import Client
from mock_exchange.engine.events import Accepted, Cancelled, Event, Origin, Rejected, Replaced, Restated
from mock_exchange.engine.market.listings import is_series_id
from mock_exchange.engine.records.orders import Echo, Order
from mock_exchange.engine.records.terms import as_text, read_series
from mock_exchange.engine.state import State
from mock_exchange.gateways.cboe import reasons
from mock_exchange.gateways.delivery.reports import Cancels, Fill, KillAck, Report, TradeBreak
from mock_exchange.gateways.fix import echo, replies
from mock_exchange.gateways.fix.codec import SOH, timestamp, write
from mock_exchange.gateways.fix.fields import COPIED_AT_CBOE
from mock_exchange.gateways.fix.outbound import SIDE_CODES, TIME_IN_FORCE_CODES, Body, Renderer, average_price
from mock_exchange.gateways.fix.tags import ExecType, MsgType, OrdStatus, Tag

Values = dict[str, object]  # by tag, in the order that they are written

_NEW, _CANCEL, _CORRECT, _STATUS = range(4)  # ExecTransType
_LIQUIDITY = {True: "A", False: "R"}  # added or removed, by whether the order rested
_SIZE_REDUCED = 5  # ExecRestatementReason
_SINGLE_LEG = 1  # MultilegReportingType
_CBOES_VALUES = {
    Tag.ExecInst: {"1", "f"},
    Tag.Side: set("12"),
    Tag.TimeInForce: set("012346"),
    Tag.OrdType: set(),
}
_POSS_RESEND = write({Tag.PossResend: "Y"})


class CboeRenderer(Renderer):
    def __init__(self, client: Client, state: State, route: str) -> None:
        """`route` is the header fields that answer the Logon's. They stand where a request gave none."""
        super().__init__(client, state, modern=False)
        self._route: Values = dict(echo.pairs_of({"fix": route}))

    def render(self, report: Report, asked: Echo | None = None) -> Body:
        match report:
            case Accepted(order):
                fields = self._about(report, order, ExecType.New, OrdStatus.New, order.quantity)
                fields[Tag.TradeLiquidityIndicator] = _LIQUIDITY[not order.is_immediate]
            case Fill():
                fields = self._fill_values(report)
            case Cancelled(order, None, request_id):
                fields = self._about(report, order, ExecType.Cancelled, OrdStatus.Cancelled, 0, asked)
                fields |= {Tag.ClOrdID: request_id, Tag.OrigClOrdID: order.id}
            case Cancelled(order, reason):
                fields = self._unasked_cancel(report, order, reason or "", report.origin)
            case Replaced(order, old_id):
                status = _status(order) if order.filled else OrdStatus.Replaced
                fields = self._about(report, order, ExecType.Replaced, status, order.open)
                fields[Tag.OrigClOrdID] = old_id
            case Restated(order):
                fields = self._about(report, order, ExecType.Restated, _status(order), order.open)
                fields[Tag.ExecRestatementReason] = _SIZE_REDUCED
            case Rejected(request="order"):
                fields = self._refused_order(report, asked)
            case Rejected():
                return MsgType.OrderCancelReject, write(self._refused_change(report, asked))
            case KillAck():
                fields = self._kill_values(report, asked)
            case TradeBreak():
                return MsgType.TradeCancelCorrect, write(self._break_values(report))
            case _:  # a wrapper, a BusinessMessageReject, or a report from before it took up the dialect
                return super().render(report, asked)
        return MsgType.ExecutionReport, write(fields)

    def cancels(self, cancels: Cancels) -> Iterator[str]:
        again = _POSS_RESEND if cancels.again else ""
        for order in cancels.orders:
            yield again + write(self._unasked_cancel(cancels, order, cancels.reason, cancels.origin))

    def _about(
        self, report: Event, order: Order, kind: str, status: str, leaves: int, asked: Echo | None = None
    ) -> Values:
        """An ExecutionReport of an order."""
        kept = echo.answering(order.echo, asked) if asked else order.echo
        return {
            **self._naming(report, order, kept, MsgType.ExecutionReport),
            **self._origin(order.client, kept),
            Tag.ExecTransType: _NEW,
            Tag.ExecType: kind,
            Tag.OrdStatus: status,
            Tag.OrderQty: order.ordered,
            Tag.Price: order.price and dollars(order.price),
            Tag.TimeInForce: TIME_IN_FORCE_CODES[order.tif if order.price or order.tif == "fok" else "ioc"],
            Tag.ExpireTime: order.expires and timestamp(order.expires),
            Tag.Capacity: order.capacity,
            Tag.LeavesQty: leaves,
            Tag.CumQty: order.filled,
            Tag.AvgPx: average_price(order) if order.filled else 0,
            Tag.LastQty: 0,
            Tag.LastPx: 0,
        }

    def _naming(self, report: Event, order: Order, kept: Echo | None, message_type: str) -> Values:
        """What an ExecutionReport and a trade break both say of their order."""
        return {
            **self._header(order.client, kept),
            Tag.DeliverToCompID: order.efid,
            Tag.OrderID: order.number,
            Tag.ClOrdID: f"~{order.id}" if order.is_quote else order.id,  # as Cboe marks a quote's
            Tag.ExecID: f"{report.seq}-{order.number}",
            **self._series(order),
            Tag.Side: SIDE_CODES[order.side],
            **_copied(kept, message_type),
            Tag.TransactTime: timestamp(report.time),
        }

    def _series(self, order: Order) -> Values:
        """As the order named it: by its id alone, or by its parts."""
        sent = echo.spelled(order.series, order.echo, self._state.listings) or (order.echo or {}).get(
            "symbol"
        )
        if sent and is_series_id(sent):
            return {Tag.Symbol: sent, Tag.SecurityType: "OPT"}
        series = read_series(order.series)
        return {
            Tag.Symbol: series.underlying,
            Tag.SecurityType: "OPT",
            Tag.MaturityMonthYear: f"{series.expiry:%Y%m}",
            Tag.MaturityDay: series.expiry.day,
            Tag.PutOrCall: int(series.call),
            Tag.StrikePrice: series.strike_dollars,
        }

    def _header(self, owner: str, kept: Echo | None) -> Values:
        """A drop copy has its own session's sub-ids, and only the end client's of the order."""
        back = echo.route_back(echo.pairs_of(kept))
        if owner == self.client.id:
            return self._route | back
        return self._route | {tag: back.get(tag) for tag in (Tag.DeliverToCompID, Tag.DeliverToSubID)}

    def _origin(self, owner: str, kept: Echo | None) -> Values:
        if owner == self.client.id:
            return {}
        return {Tag.OrigCompID: owner, Tag.OrigSubID: dict(echo.pairs_of(kept)).get(Tag.SenderSubID)}

    def _fill_values(self, fill: Fill) -> Values:
        order, status = fill.order, _status(fill.order)
        fields = self._about(fill, order, status, status, order.open) | {
            Tag.LastQty: fill.quantity,
            Tag.LastPx: dollars(fill.price),
            Tag.TradeLiquidityIndicator: _LIQUIDITY[fill.was_resting],
            Tag.TradeDate: f"{self._state.calendar.date_at(fill.time):%Y%m%d}",
            Tag.MultilegReportingType: _SINGLE_LEG,
        }
        if fill.contra_efid:  # journal format 1 did not keep it
            contra = {
                Tag.NoContraBrokers: 1,
                Tag.ContraBroker: fill.contra_efid,
                Tag.ContraTrader: fill.contra_efid,
            }
            fields |= {Tag.ContraCapacity: fill.contra_capacity, **contra}
        return fields

    def _unasked_cancel(self, report: Event, order: Order, reason: str, origin: Origin | None) -> Values:
        """An expiry too, since Cboe has no other status for one."""
        letter, subreason = reasons.of_cancel(reason, origin)
        return self._about(report, order, ExecType.Cancelled, OrdStatus.Cancelled, 0) | {
            Tag.Text: _lettered(letter, reason),
            Tag.SubreasonText: _lettered(subreason, reason) if subreason else None,
        }

    def _refused_order(self, report: Rejected, asked: Echo | None) -> Values:
        why: Values = {
            Tag.OrdRejReason: replies.order_reject_code(report.reason, modern=False),
            Tag.Text: _lettered(reasons.of_reject(report), as_text(report.reason)),
        }
        if live := report.target:  # its id is a live order's, which the client must not take for dead
            return self._about(report, live, ExecType.Rejected, _status(live), live.open, asked) | why
        kept = asked or (report.order.echo if report.order else report.echo)
        return {
            **self._header(report.client, kept),
            Tag.DeliverToCompID: self._efid_of_refused(report, kept),
            Tag.OrderID: "NONE",
            Tag.ClOrdID: report.id.replace(SOH, "?")
            or "NONE",  # another protocol may have refused it for that
            Tag.ExecID: f"{report.seq}-0",
            Tag.ExecTransType: _NEW,
            Tag.ExecType: ExecType.Rejected,
            Tag.OrdStatus: OrdStatus.Rejected,
            Tag.Symbol: printable(report.symbol) or "[N/A]",
            Tag.Side: report.side and SIDE_CODES[report.side],
            Tag.OrderQty: report.order and report.order.quantity,
            **_at_cboe(echo.returned(kept, MsgType.ExecutionReport, False).terms.items()),
            **self._terms_of_refused(report.order, kept),
            **_copied(kept, MsgType.ExecutionReport),
            **self._origin(report.client, kept),
            **dict.fromkeys((Tag.LeavesQty, Tag.CumQty, Tag.AvgPx, Tag.LastQty, Tag.LastPx), 0),
            Tag.TransactTime: timestamp(report.time),
            **why,
        }

    def _efid_of_refused(self, report: Rejected, kept: Echo | None) -> str | None:
        """None if another protocol refused it unread, as that keeps no EFID."""
        if report.order:
            return printable(report.order.efid)
        sender = self._state.accounts.get(report.client)
        usual = sender.client.efid if sender and sender.client.api == "fix" else None
        return dict(echo.pairs_of(kept)).get(Tag.OnBehalfOfCompID, usual)

    def _terms_of_refused(self, order: Order | None, kept: Echo | None) -> Values:
        """Of one that was refused as it was read, whichever were well formed, as they were sent."""
        if order:
            return {**self._series(order), Tag.Capacity: order.capacity}
        sent = dict(echo.pairs_of(kept))
        return {Tag.SecurityType: "OPT", **{tag: sent.get(tag) for tag in (*echo.SERIES_PARTS, Tag.Capacity)}}

    def _refused_change(self, report: Rejected, asked: Echo | None) -> Values:
        """Of a cancel, a replace, a mass cancel or a purge."""
        fields = replies.cancel_reject_fields(report, modern=False)
        if fields[Tag.OrdStatus] == OrdStatus.Expired:
            fields[Tag.OrdStatus] = OrdStatus.Cancelled
        return {
            **self._header(report.client, asked),
            **fields,
            **_copied(asked, MsgType.OrderCancelReject),
            Tag.Text: _lettered(reasons.of_reject(report), as_text(report.reason)),
        }

    def _kill_values(self, ack: KillAck, asked: Echo | None) -> Values:
        """The answer to its own mass cancel or purge, or else the notice of another port's purge."""
        unit, efid, root = ack.purged or (0, "", "")
        header = self._header(self.client.id, asked)
        counts = {
            Tag.MassCancelID: ack.request.id or None,
            Tag.CancelledOrderCount: ack.cancelled,
            Tag.MatchingUnit: unit or None,
        }
        if ack.request.client == self.client.id:
            return header | {Tag.ExecTransType: _STATUS, Tag.ExecType: ExecType.MassCancel, **counts}
        return header | {
            Tag.DeliverToCompID: efid or None,
            Tag.ExecType: ExecType.PurgeNotification,
            **counts,
            Tag.Symbol: root or None,
            Tag.MassCancelLockOut: "Y" if ack.blocked else "N",
            Tag.TransactTime: timestamp(ack.time),
        }

    def _break_values(self, report: TradeBreak) -> Values:
        order, price = report.order, report.price
        return self._naming(report, order, order.echo, MsgType.TradeCancelCorrect) | {
            Tag.ExecTransType: _CORRECT if price else _CANCEL,
            Tag.ExecRefID: f"{report.last_told}-{order.number}",
            Tag.TradeLiquidityIndicator: _LIQUIDITY[report.was_resting],
            Tag.LastQty: report.quantity,
            Tag.LastPx: dollars(report.old_price),
            Tag.CorrectedPrice: price and dollars(price),
            Tag.CorrectedSize: price and report.quantity,
            Tag.OrigTime: timestamp(report.fill_time),
        }


def _status(order: Order) -> str:
    return replies.status_of(order, order.open > 0)


def _copied(kept: Echo | None, message_type: str) -> Values:
    return _at_cboe(pair for pair in echo.from_any_protocol(kept) if pair[0] in COPIED_AT_CBOE[message_type])


def _at_cboe(pairs: echo.Pairs) -> Values:
    """A standard session takes values that Cboe does not have, and that a drop copy's engine would reject."""
    return {tag: value for tag, value in pairs if value in _CBOES_VALUES.get(tag, (value,))}


def _lettered(letter: str, reason: str) -> str:
    return f"{letter}: {printable(reason)}"
