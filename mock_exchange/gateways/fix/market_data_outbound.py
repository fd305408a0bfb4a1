"""Prices, trading status and the listed series, as FIX messages.

Fields inside a repeating group keep the order of the stock dictionaries, because QuickFIX/J checks it.
"""

from mock_exchange.basics.units import dollars
from mock_exchange.engine.records.terms import Series
from mock_exchange.engine.state import State
from mock_exchange.gateways.fix.codec import template, text, timestamp, write
from mock_exchange.gateways.fix.instrument import series_fields
from mock_exchange.gateways.fix.outbound import Body
from mock_exchange.gateways.fix.tags import MsgType, Tag
from mock_exchange.gateways.market_data import updates

BID, OFFER, TRADE = "012"  # MDEntryType
STATISTICS: dict[updates.Statistic, str] = {"open": "4", "close": "5", "high": "7", "low": "8", "volume": "B"}
_NEW, _CHANGE, _DELETE = "012"  # MDUpdateAction
_HALTED, _RESUMED, _READY = 2, 3, 17  # SecurityTradingStatus
_DEFINED, _LISTED, _REJECTED, _NO_MATCH = 1, 4, 5, 6  # SecurityResponseType
_OPEN = 2  # TradSesStatus
_VALID, _NONE_FOUND = 0, 2  # SecurityRequestResult

_REQUEST, _COUNT, _TYPE = map(template, (Tag.MDReqID, Tag.NoMDEntries, Tag.MDEntryType))
_ACTION = template(Tag.MDUpdateAction, Tag.MDEntryType)
_ENTRY_ID = template(Tag.MDEntryID)
_AMOUNTS = template(Tag.MDEntryPx, Tag.MDEntrySize)
_WHEN = template(Tag.MDEntryDate, Tag.MDEntryTime)


class MarketDataWriter:
    def __init__(self, state: State, modern: bool) -> None:
        self._state = state
        self._modern = modern
        self._responses = 0

    def write(self, request: updates.Request, update: updates.Update) -> Body | None:
        match update:
            case updates.BookChanges(series, changes, statistics):
                name = series_fields(series, self._modern)
                entries = [_change(series, name, change) for change in changes]
                return _increment(request, entries + [_restated(series, name, each) for each in statistics])
            case updates.Trade():
                return self._trade(request, _NEW, update)
            case updates.BrokenTrade(trade, None):
                return self._trade(request, _DELETE, trade)
            case updates.BrokenTrade(trade, new_price):
                return self._trade(request, _CHANGE, trade._replace(price=new_price or trade.price))
            case updates.Snapshot(series, bids, asks, last, figures):
                entries = [
                    _TYPE % kind + _AMOUNTS % (dollars(price), size)
                    for kind, levels in ((BID, bids), (OFFER, asks))
                    for price, size in levels
                ]
                entries += [_TYPE % TRADE + _trade(last)] if last else []
                entries += [_TYPE % STATISTICS[each] + _statistic(each, value) for each, value in figures]
                return _snapshot(request, series_fields(series, self._modern), entries)
            case updates.SnapshotsEnded(books):  # FIX has no acknowledgement, so silence would say nothing
                return None if books else _snapshot(request, write({Tag.Symbol: request.underlyings[0]}), [])
            case updates.TradingStatus():
                return self._status(request, update)
            case updates.ListedSeries():
                return self.listed(request.id, *update)

    def listed(self, request_id: str, listed: list[Series], total: int, is_last: bool) -> Body:
        """On FIX 4.2 a message defines one series."""
        if not self._modern:
            if not listed:
                return self.no_definition(request_id, "no such series is listed", is_unknown=True)
            return self.definition(request_id, listed[0], _LISTED, total)
        fields = {
            Tag.SecurityRequestResult: _VALID if listed else _NONE_FOUND,
            Tag.TotNoRelatedSym: total,
            Tag.LastFragment: "Y" if is_last else "N",
            Tag.NoRelatedSym: len(listed) or None,
        }
        names = "".join(series_fields(series.symbol, True) for series in listed)
        return MsgType.SecurityList, self._response(request_id) + write(fields) + names

    def definition(self, request_id: str, series: Series, kind: int = _DEFINED, total: int = 1) -> Body:
        return self._definition(request_id, kind, total, series_fields(series.symbol, self._modern))

    def no_definition(self, request_id: str, why: str, is_unknown: bool) -> Body:
        return self._definition(request_id, _NO_MATCH if is_unknown else _REJECTED, 0, text(why))

    def session_status(self, request_id: str, session: str) -> Body:
        fields = {
            Tag.TradSesReqID: request_id,
            Tag.TradingSessionID: session,
            Tag.UnsolicitedIndicator: "N",
            Tag.TradSesStatus: _OPEN,
        }
        return MsgType.TradingSessionStatus, write(fields)

    def _trade(self, request: updates.Request, action: str, trade: updates.Trade) -> Body:
        name = (_ENTRY_ID % trade.id if trade.id else "") + series_fields(trade.series, self._modern)
        return _increment(request, [_ACTION % (action, TRADE) + name + _trade(trade)])

    def _definition(self, request_id: str, kind: int, total: int, rest: str) -> Body:
        fields = write({Tag.SecurityResponseType: kind, Tag.TotNoRelatedSym: None if self._modern else total})
        return MsgType.SecurityDefinition, self._response(request_id) + fields + rest

    def _response(self, request_id: str) -> str:
        self._responses += 1
        return write(
            {Tag.SecurityReqID: request_id, Tag.SecurityResponseID: f"{self._state.seq}-{self._responses}"}
        )

    def _status(self, request: updates.Request, status: updates.TradingStatus) -> Body:
        fields = {
            Tag.SecurityStatusReqID: request.id if request.status_only else None,
            Tag.Symbol: status.underlying,
            Tag.UnsolicitedIndicator: "Y" if status.is_news else "N",
            Tag.SecurityTradingStatus: _HALTED if status.halted else _RESUMED if status.is_news else _READY,
            Tag.TransactTime: timestamp(self._state.now),
        }
        return MsgType.SecurityStatus, write(fields)


def _snapshot(request: updates.Request, name: str, entries: list[str]) -> Body:
    return MsgType.MarketDataSnapshotFullRefresh, _REQUEST % request.id + name + _COUNT % len(
        entries
    ) + "".join(entries)


def _increment(request: updates.Request, entries: list[str]) -> Body:
    return MsgType.MarketDataIncrementalRefresh, _REQUEST % request.id + _COUNT % len(entries) + "".join(
        entries
    )


def _change(series: str, name: str, change: updates.LevelChange) -> str:
    action = _NEW if change.is_new else _CHANGE if change.size else _DELETE
    kind, price = BID if change.side == "buy" else OFFER, dollars(change.price)
    entry_id = f"{series}-{kind}-{price}"  # made of what a snapshot shows, since that has no place for an id
    return _ACTION % (action, kind) + _ENTRY_ID % entry_id + name + _AMOUNTS % (price, change.size)


def _restated(series: str, name: str, change: updates.StatisticChange) -> str:
    action, kind = _NEW if change.is_new else _CHANGE if change.value else _DELETE, STATISTICS[change.name]
    value = _statistic(change.name, change.value) if change.value else ""
    return _ACTION % (action, kind) + _ENTRY_ID % f"{series}-{kind}" + name + value


def _statistic(name: updates.Statistic, value: int) -> str:
    return write({Tag.MDEntrySize: value} if name == "volume" else {Tag.MDEntryPx: dollars(value)})


def _trade(trade: updates.Trade) -> str:
    return _AMOUNTS % (dollars(trade.price), trade.quantity) + _WHEN % tuple(timestamp(trade.time).split("-"))
