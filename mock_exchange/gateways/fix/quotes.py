"""Quote, MassQuote and QuoteCancel, read into order entry requests."""

from mock_exchange.engine.account import Account
from mock_exchange.engine.events import Requoted
from mock_exchange.engine.records.orders import Side
from mock_exchange.engine.records.terms import Denied, Series
from mock_exchange.engine.trading.quoting import PLAIN, QuoteSide, QuoteTerms, QuoteUpdate
from mock_exchange.gateways.fix import echo, validation
from mock_exchange.gateways.fix.codec import Message
from mock_exchange.gateways.fix.dictionary import named
from mock_exchange.gateways.fix.extras import extras_in
from mock_exchange.gateways.fix.instrument import names_series, series_in
from mock_exchange.gateways.fix.quote_columns import columns_of, entries_of
from mock_exchange.gateways.fix.requests import Losses, Unsupported, entries, stale
from mock_exchange.gateways.fix.tags import MsgType, Tag
from mock_exchange.gateways.order_entry import OrderEntry

_QUOTE_SIDES: tuple[tuple[Side, str, str, str], ...] = (
    ("buy", Tag.BidPx, Tag.BidSize, Tag.DefBidSize),
    ("sell", Tag.OfferPx, Tag.OfferSize, Tag.DefOfferSize),
)


class Quotes:
    def __init__(self, order_entry: OrderEntry, account: Account) -> None:
        self._order_entry = order_entry
        self._account = account

    def was_rejected(self, message: Message, why: str) -> None:
        self._order_entry.quotes_were_malformed(self._updates(message), why)

    def quote(self, message: Message, losses: Losses) -> None:
        """A field that is not taken refuses every entry of the message, wherever it stands."""
        refusal, kept, instructions, _ = extras_in(message)
        denial = Denied(*refusal) if refusal else stale(losses[-1]) if losses else None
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
                series = series_in(entry)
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
        kind = message.fields[Tag.QuoteCancelType]
        if kind not in ("1", "2", "3", "4"):
            raise validation.out_of_range(Tag.QuoteCancelType, kind, "from 1 to 4")
        series: set[str] = set()
        underlyings: set[str] = set()
        for entry in entries(message, Tag.Symbol) if kind in ("1", "3") else ():  # 2 is every option, so all
            try:
                if kind == "1" and names_series(entry):
                    series.add(series_in(entry).symbol)
                else:
                    underlyings.add(entry.get(Tag.UnderlyingSymbol, entry[Tag.Symbol]))
            except Denied as denial:
                raise Unsupported(2, str(denial)) from None
        if kind in ("1", "3") and not (series or underlyings):
            raise Unsupported(5, f"QuoteCancelType {kind} needs a {named(Tag.Symbol)}")
        self._order_entry.withdraw_quotes(message.fields[Tag.QuoteID], series, underlyings)
