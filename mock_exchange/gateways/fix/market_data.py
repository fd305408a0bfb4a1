"""Requests for prices, trading status and the listed series, and their refusals.

The answers take sequence numbers like session messages, and like those they are gap-filled and never resent.
"""

from collections.abc import Callable, Iterable

from mock_exchange.basics.text import either, excerpt
from mock_exchange.engine.market.listings import Listings
from mock_exchange.engine.records.orders import Side
from mock_exchange.engine.records.terms import Denied, Series
from mock_exchange.engine.trading import admission
from mock_exchange.gateways.fix import validation
from mock_exchange.gateways.fix.codec import Message, text, whole, write
from mock_exchange.gateways.fix.dictionary import named
from mock_exchange.gateways.fix.extras import extras_in
from mock_exchange.gateways.fix.instrument import Instrument, instrument_in, instruments_in
from mock_exchange.gateways.fix.market_data_outbound import BID, OFFER, STATISTICS, TRADE, MarketDataWriter
from mock_exchange.gateways.fix.requests import Unsupported
from mock_exchange.gateways.fix.tags import MsgType, Tag
from mock_exchange.gateways.market_data.subscriber import SERIES_A_MESSAGE, Subscriber
from mock_exchange.gateways.market_data.updates import FULL_DEPTH, Request, Update, check_size
from mock_exchange.gateways.session.protocol import Channel

_SNAPSHOT, _SUBSCRIBE, _UNSUBSCRIBE = "012"  # SubscriptionRequestType
_SIDES: dict[str, Side] = {BID: "buy", OFFER: "sell"}

# MDReqRejReason, by our code or by the tag whose value we do not support.
_UNKNOWN_SYMBOL = ("bad-series", "unknown-underlying", "expired-series", "unlisted-series")
_REJECT_REASONS = dict.fromkeys(_UNKNOWN_SYMBOL, 0) | {
    "duplicate-id": 1,
    "too-many-subscriptions": 2,
    Tag.SubscriptionRequestType: 4,
    Tag.MarketDepth: 5,
    Tag.MDUpdateType: 6,
    Tag.AggregatedBook: 7,
    Tag.MDEntryType: 8,
}
_ELECTRONIC = "1"  # a TradSesMethod
_STOCK = "CS"  # a SecurityType
_OTHER, _UNKNOWN_SECURITY = 0, 2  # BusinessRejectReason


class _UnsupportedValue(Denied):
    def __init__(self, tag: str, value: str, allowed: str) -> None:
        super().__init__("unsupported", f"{named(tag)} must be {allowed}, not {excerpt(value)}")
        self.tag = tag


class MarketData:
    def __init__(self, channel: Channel, modern: bool, say: Callable[[str, str], None]) -> None:
        self._state = state = channel.context.state
        self._modern = modern
        self._say = say
        self._writer = MarketDataWriter(state, modern)
        self._subscriber = Subscriber(channel.context.feed, state, channel.outbox, self._send)

    def handle(self, message: Message) -> None:
        try:
            HANDLERS[message.type](self, message)
        except Denied as denial:  # the request's own answer has no room for the reason
            raise Unsupported(
                _UNKNOWN_SECURITY if denial.code in _UNKNOWN_SYMBOL else _OTHER, str(denial)
            ) from None

    def close(self) -> None:
        self._subscriber.close()
        self._say = lambda kind, fields: None  # lets go of the session, which holds this in turn

    def _send(self, request: Request, update: Update) -> None:
        if body := self._writer.write(request, update):
            self._say(*body)

    def _prices(self, message: Message) -> None:
        request_id = message.fields[Tag.MDReqID]
        try:
            if _kind(message) == _UNSUBSCRIBE:
                self._subscriber.unsubscribe(request_id)
            else:
                self._subscriber.subscribe(_price_request(message, self._state.listings))
        except Denied as denial:
            reason = _REJECT_REASONS.get(denial.tag if isinstance(denial, _UnsupportedValue) else denial.code)
            fields = write({Tag.MDReqID: request_id, Tag.MDReqRejReason: reason})
            self._say(MsgType.MarketDataRequestReject, fields + text(str(denial)))

    def _status(self, message: Message) -> None:
        request_id, kind = message.fields[Tag.SecurityStatusReqID], _kind(message)
        if kind == _UNSUBSCRIBE:
            self._subscriber.unsubscribe(request_id)
            return
        fields = message.fields
        if fields.get(Tag.SecurityType) == _STOCK:  # it is the underlying that halts
            fields = {tag: value for tag, value in fields.items() if tag != Tag.SecurityType}
        series, underlyings = _by_kind([instrument_in(fields, self._state.listings)])
        self._subscriber.subscribe(
            Request(request_id, series, underlyings, sides=(), trades=False, updates=kind == _SUBSCRIBE)
        )

    def _session_status(self, message: Message) -> None:
        """The one session is always open, so a subscription has no news to bring."""
        extras_in(message).check()
        if (method := message.get(Tag.TradSesMethod, _ELECTRONIC)) != _ELECTRONIC:
            raise _UnsupportedValue(Tag.TradSesMethod, method, "1, as there is no floor")
        if _kind(message) != _UNSUBSCRIBE:
            session = message.get(Tag.TradingSessionID, "1")
            self._say(*self._writer.session_status(message.fields[Tag.TradSesReqID], session))

    def _security_list(self, message: Message) -> None:
        kind = message.fields[Tag.SecurityListRequestType]
        if kind not in ("0", "1", "4"):
            raise _UnsupportedValue(
                Tag.SecurityListRequestType, kind, "0 for a symbol, 1 for a type or 4 for all"
            )
        self._list(message, instrument_in(message.fields, self._state.listings), SERIES_A_MESSAGE)

    def _security_definition(self, message: Message) -> None:
        fields = message.fields
        request_id, kind = fields[Tag.SecurityReqID], fields[Tag.SecurityRequestType]
        try:
            instrument = instrument_in(fields, self._state.listings)
            if kind in ("0", "1") and (series := instrument.series):
                _check_snapshot(message)
                extras_in(message).check()
                admission.check_series(self._state, series)
                self._say(*self._writer.definition(request_id, series))
            elif self._modern:
                raise Denied("unsupported", "name one series, or ask for a list with SecurityListRequest (x)")
            elif kind in ("0", "1", "3"):
                self._list(message, instrument, 1)
            else:
                raise _UnsupportedValue(Tag.SecurityRequestType, kind, "3 for a list, or 0 or 1")
        except Denied as denial:
            self._say(*self._writer.no_definition(request_id, str(denial), denial.code in _UNKNOWN_SYMBOL))

    def _list(self, message: Message, instrument: Instrument, a_message: int) -> None:
        request_id, underlying = message.fields[Tag.SecurityReqID], instrument.filter.underlying
        _check_snapshot(message)
        is_known = underlying is None or underlying in self._state.underlyings
        if not instrument.may_be_options or (self._modern and not is_known):
            self._say(*self._writer.listed(request_id, [], 0, True))
        else:
            extras_in(message).check()
            self._subscriber.list_series(request_id, instrument.as_filter(), a_message)


HANDLERS: dict[str, Callable[[MarketData, Message], None]] = {
    MsgType.MarketDataRequest: MarketData._prices,
    MsgType.SecurityStatusRequest: MarketData._status,
    MsgType.TradingSessionStatusRequest: MarketData._session_status,
    MsgType.SecurityListRequest: MarketData._security_list,
    MsgType.SecurityDefinitionRequest: MarketData._security_definition,
}


def _kind(message: Message) -> str:
    kind = message.get(Tag.SubscriptionRequestType, _SNAPSHOT)
    if kind not in (_SNAPSHOT, _SUBSCRIBE, _UNSUBSCRIBE):
        raise _UnsupportedValue(Tag.SubscriptionRequestType, kind, "0, 1 or 2")
    return kind


def _check_snapshot(message: Message) -> None:
    if (kind := _kind(message)) != _SNAPSHOT:
        raise _UnsupportedValue(Tag.SubscriptionRequestType, kind, "0, as listings change only between days")


def _price_request(message: Message, listings: Listings) -> Request:
    fields = message.fields
    for tag in (Tag.MarketDepth, Tag.MDEntryType, Tag.Symbol):
        if tag not in fields:
            raise validation.missing(tag)
    check_size(message.tags.count(Tag.Symbol))
    depth, update_type = whole(fields[Tag.MarketDepth]), fields.get(Tag.MDUpdateType, "1")
    if depth is None or depth > FULL_DEPTH:
        raise _UnsupportedValue(
            Tag.MarketDepth, fields[Tag.MarketDepth], f"0 for full depth, or up to {FULL_DEPTH:,}"
        )
    if update_type not in ("0", "1"):
        raise _UnsupportedValue(Tag.MDUpdateType, update_type, "0 for whole books or 1 for increments")
    if validation.flag(message, Tag.AggregatedBook) is False:
        raise _UnsupportedValue(Tag.AggregatedBook, "N", "Y, as single orders are not shown")
    wanted = {
        value for tag, value in zip(message.tags, message.values, strict=True) if tag == Tag.MDEntryType
    }
    known = [BID, OFFER, TRADE, *STATISTICS.values()]
    if message.version == "FIX.4.2":  # which has no entry for it
        known.remove(STATISTICS["volume"])
    if others := wanted.difference(known):
        raise _UnsupportedValue(Tag.MDEntryType, min(others), either(known))
    series, underlyings = _by_kind(instruments_in(message, listings))
    extras_in(message).check()
    return Request(
        fields[Tag.MDReqID],
        series,
        underlyings,
        depth or FULL_DEPTH,
        tuple(side for code, side in _SIDES.items() if code in wanted),
        trades=TRADE in wanted,
        updates=_kind(message) == _SUBSCRIBE,
        whole_books=update_type == "0",
        statistics=tuple(name for name, code in STATISTICS.items() if code in wanted),
    )


def _by_kind(instruments: Iterable[Instrument]) -> tuple[tuple[Series, ...], tuple[str, ...]]:
    """The series that they name, and the whole underlyings."""
    wanted = [instrument.series_or_underlying() for instrument in instruments]
    series = tuple(each for each in wanted if isinstance(each, Series))
    return series, tuple(each for each in wanted if isinstance(each, str))
