"""Quote, MassQuote and QuoteCancel, read into order entry requests."""

from mock_exchange.engine.account import Account
from mock_exchange.engine.events import Requoted
from mock_exchange.engine.records.orders import Side
from mock_exchange.engine.records.terms import Denied, Series
from mock_exchange.engine.state import State
from mock_exchange.engine.trading import admission
from mock_exchange.engine.trading.quoting import PLAIN, QuoteSide, QuoteTerms, QuoteUpdate
from mock_exchange.gateways.fix import echo, validation
from mock_exchange.gateways.fix.codec import Message
from mock_exchange.gateways.fix.dictionary import named
from mock_exchange.gateways.fix.extras import extras_in
from mock_exchange.gateways.fix.instrument import NOTHING, instrument_in, instruments_in
from mock_exchange.gateways.fix.kills import scope_in
from mock_exchange.gateways.fix.quote_columns import columns_of, entries_of
from mock_exchange.gateways.fix.requests import Losses, Unsupported
from mock_exchange.gateways.fix.tags import MsgType, Tag
from mock_exchange.gateways.order_entry import OrderEntry

_QUOTE_SIDES: tuple[tuple[Side, str, str, str], ...] = (
    ("buy", Tag.BidPx, Tag.BidSize, Tag.DefBidSize),
    ("sell", Tag.OfferPx, Tag.OfferSize, Tag.DefOfferSize),
)
_BY_SYMBOL, _BY_TYPE, _BY_UNDERLYING, _ALL = "1234"  # QuoteCancelType
_OTHER, _UNKNOWN_SECURITY, _FIELD_MISSING = 0, 2, 5  # BusinessRejectReason


class Quotes:
    def __init__(self, order_entry: OrderEntry, account: Account, state: State) -> None:
        self._state = state
        self._order_entry = order_entry
        self._account = account

    def was_rejected(self, message: Message, why: str) -> None:
        self._order_entry.quotes_were_malformed(self._updates(message), why)

    def quote(self, message: Message, losses: Losses) -> None:
        """A field that is not taken refuses every entry of the message, wherever it stands."""
        refusal, kept, instructions, _ = extras_in(message)
        denial = Denied(*refusal) if refusal else losses[-1].stale() if losses else None
        if self._account.client.fix_reports == "echo":  # the entries share one echo, and so one spelling
            kept = echo.with_spelling(kept, message.get(Tag.Symbol, ""))
        terms = QuoteTerms(instructions, kept) if instructions or kept else PLAIN
        if denial or message.type != MsgType.MassQuote or not self._requote(message, terms):
            self._order_entry.quote(message.fields[Tag.QuoteID], self._updates(message), denial, terms)

    def _requote(self, message: Message, terms: QuoteTerms) -> bool:
        try:
            columns = columns_of(message)
        except Denied:
            return False
        client, fields = self._account.client, message.fields
        efid = fields.get(Tag.OnBehalfOfCompID, client.efid)
        if columns is None:
            return False
        requote = Requoted(client.id, fields[Tag.QuoteID], efid, *columns, terms.instructions, terms.echo)
        return self._order_entry.requote(requote) is not None

    def _updates(self, message: Message) -> list[QuoteUpdate]:
        quote_id, efid = (
            message.get(Tag.QuoteID, ""),
            message.get(Tag.OnBehalfOfCompID, self._account.client.efid),
        )
        updates = []
        for entry in (
            [message.fields] if message.type == MsgType.Quote else entries_of(message.tags, message.values)
        ):
            series: Series | Denied
            try:
                series = instrument_in(entry, self._state.listings).one_series()
            except Denied as denial:
                series = denial
            sides = [
                QuoteSide(side, entry.get(price), entry.get(size) or message.get(default))
                for side, price, size, default in _QUOTE_SIDES
                if price in entry or size in entry
            ]
            symbol = series.symbol if isinstance(series, Series) else entry.get(Tag.Symbol, "")
            updates.append(
                QuoteUpdate(
                    entry.get(Tag.QuoteEntryID, quote_id),
                    efid,
                    symbol,
                    series,
                    sides,
                    entry.get(Tag.QuoteSetID, "1"),
                )
            )
        return updates

    def cancel(self, message: Message, losses: Losses) -> None:
        fields = message.fields
        kind = fields[Tag.QuoteCancelType]
        if kind not in (_BY_SYMBOL, _BY_TYPE, _BY_UNDERLYING, _ALL):
            raise validation.out_of_range(Tag.QuoteCancelType, kind, "from 1 to 4")
        try:
            series, underlyings = self._to_cancel(kind, message)
        except Denied as denial:
            raise Unsupported(_UNKNOWN_SECURITY, str(denial)) from None
        try:
            if Tag.QuoteSetID in fields and (underlyings or not series):
                raise Denied("unsupported", f"a cancel cannot be narrowed by {named(Tag.QuoteSetID)}")
            within = scope_in(message, self._account)
            self._order_entry.withdraw_quotes(fields[Tag.QuoteID], series, underlyings, within)
        except Denied as denial:
            raise Unsupported(_OTHER, str(denial)) from None

    def _to_cancel(self, kind: str, message: Message) -> tuple[set[str], set[str]]:
        """The series and the underlyings. With neither, it is every quote."""
        series, underlyings = set[str](), set[str]()
        for instrument in () if kind == _ALL else instruments_in(message, self._state.listings):
            if kind == _BY_TYPE:  # every option, so a Symbol is there only because FIX requires one
                if not instrument.series:
                    instrument.whole_underlying("bad-series", "QuoteCancelType 2 takes every option")
                continue
            if instrument == NOTHING:
                raise Unsupported(_FIELD_MISSING, f"QuoteCancelType {kind} needs a {named(Tag.Symbol)}")
            named_one = instrument.series_or_underlying()
            underlying = named_one if isinstance(named_one, str) else named_one.underlying
            admission.check_underlying(self._state, underlying)
            if isinstance(named_one, Series) and kind == _BY_SYMBOL:
                series.add(named_one.symbol)
            else:
                underlyings.add(underlying)
        return series, underlyings
