"""FIX application messages, read into order entry requests. Order tags follow Cboe's."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from functools import lru_cache
from typing import Literal, TypeVar, get_args

from mock_exchange.basics.text import either, excerpt
from mock_exchange.basics.units import end_of
from mock_exchange.config.model import Capacity
from mock_exchange.engine.account import Account
from mock_exchange.engine.blocks import ResetLevel
from mock_exchange.engine.controls.kill_switch import Hold
from mock_exchange.engine.disconnect.loss import Loss
from mock_exchange.engine.events import KillRequest
from mock_exchange.engine.orders import Order, Scope, Side, TimeInForce
from mock_exchange.engine.quoting import QuoteSide, QuoteUpdate
from mock_exchange.engine.terms import Denied, Series, read_price, read_quantity, read_series, scaled
from mock_exchange.gateways.fix import validation
from mock_exchange.gateways.fix.codec import Message, read_timestamp
from mock_exchange.gateways.fix.dictionary import named
from mock_exchange.gateways.fix.tags import MsgType, Tag
from mock_exchange.gateways.order_entry import OrderEntry

T = TypeVar("T")
Fields = Mapping[str, str]
Losses = Sequence[Loss]

_SIDES: dict[str, Side] = {"1": "buy", "2": "sell"}
_IS_LIMIT = {"1": False, "2": True}
_TIMES_IN_FORCE: dict[str, TimeInForce] = {"0": "day", "1": "gtc", "3": "ioc", "4": "fok", "6": "gtd"}
_CAPACITIES: dict[str, Capacity] = {letter: letter for letter in get_args(Capacity)}
_AS_MARKET_MAKER = "5"  # an OrderRestrictions
_AGENCY: tuple[Capacity, ...] = ("C", "U", "B")
_PRINCIPAL: tuple[Capacity, ...] = ("F", "M", "N", "B", "J", "L")
_ORDER_CAPACITIES = dict.fromkeys("AIW", _AGENCY) | dict.fromkeys("GPR", _PRINCIPAL)
_RESETS: dict[str, ResetLevel] = {"S": "underlying", "F": "efid", "G": "group", "D": "duplicate"}
_KILL_REPORTS: dict[str, Literal["each", "summary", "both"]] = {"M": "each", "S": "summary", "B": "both"}
_KILL_HOLDS: dict[str, Hold | None] = {"L": "kill-switch", "R": "risk-monitor", "N": None}
_KILL_DEFAULTS = "FMNBC"
_QUOTE_SIDES: tuple[tuple[Side, str, str], ...] = (
    ("buy", Tag.BidPx, Tag.BidSize),
    ("sell", Tag.OfferPx, Tag.OfferSize),
)

# Values that FIX defines. One of these that we do not trade rejects the order; any other, the message.
_DEFINED = {
    Tag.Side: set("123456789ABCDEFG"),
    Tag.OrdType: set("123456789ABCDEFGHIJKLMP"),
    Tag.TimeInForce: set("01234567"),
}
_FLOAT = re.compile(r"-?(\d+\.?\d*|\.\d+)", re.ASCII)


class Unsupported(Exception):
    """Ends in a BusinessMessageReject with this BusinessRejectReason (380)."""

    def __init__(self, code: int, text: str) -> None:
        super().__init__(text)
        self.code = code


class Application:
    def __init__(self, order_entry: OrderEntry, account: Account) -> None:
        self._order_entry = order_entry
        self._account = account

    def handle(self, kind: str, message: Message, losses: Losses) -> None:
        """`losses` are those that it has slept through: it was first sent into a link that then died."""
        handler = _HANDLERS.get(kind)
        if handler is None:
            raise Unsupported(3, f"MsgType {excerpt(kind)} is not supported")
        handler(self, message, losses)

    def was_rejected(self, kind: str, message: Message, why: str) -> None:
        """Cancel on Reject holds for a session-level Reject too."""
        if kind in (MsgType.OrderCancelRequest, MsgType.OrderCancelReplaceRequest):
            self._order_entry.change_was_malformed(
                "cancel" if kind == MsgType.OrderCancelRequest else "replace",
                message.get(Tag.OrigClOrdID, ""),
                why,
            )
        elif kind in (MsgType.Quote, MsgType.MassQuote):
            self._order_entry.quotes_were_malformed(self._quote_updates(message), why)

    def _new_order(self, message: Message, losses: Losses) -> None:
        fields = message.fields
        order_id = fields[Tag.ClOrdID]
        if fields.get(Tag.PossResend) == "Y" and self._order_entry.has_seen(order_id):
            self._order_entry.status(order_id)  # PossResend of one that we have
            return
        try:
            order = self._order(fields)
            for loss in losses:
                if loss.cancels(order.tif, order.capacity):
                    raise _stale(loss)
            resets = (
                [_choice(Tag.RiskReset, letter, _RESETS) for letter in fields[Tag.RiskReset]]
                if Tag.RiskReset in fields
                else ()
            )
            self._order_entry.order(order, resets)
        except Denied as denial:
            self._order_entry.reject(
                "order", order_id, denial, fields[Tag.Symbol], _SIDES.get(fields[Tag.Side])
            )

    def _order(self, fields: Fields) -> Order:
        client = self._account.client
        side = _SIDES.get(fields[Tag.Side]) or _choice(Tag.Side, fields[Tag.Side], _SIDES)
        tif = _TIMES_IN_FORCE.get(fields.get(Tag.TimeInForce, "0")) or _choice(
            Tag.TimeInForce, fields[Tag.TimeInForce], _TIMES_IN_FORCE
        )
        is_limit = fields[Tag.OrdType] == "2" or _choice(Tag.OrdType, fields[Tag.OrdType], _IS_LIMIT)
        if is_limit and Tag.Price not in fields:
            raise Unsupported(5, f"a limit order needs a {named(Tag.Price)}")
        quantity = _amount(Tag.OrderQty, fields[Tag.OrderQty], read_quantity)
        price = _amount(Tag.Price, fields[Tag.Price], read_price) if is_limit else None
        series = _series(fields)
        return Order(
            client.id,
            fields[Tag.ClOrdID],
            fields.get(Tag.OnBehalfOfCompID, client.efid),
            series.symbol,
            series.underlying,
            side,
            price,
            quantity,
            tif,
            _capacity(fields, client.capacity),
            _expiry(fields) if tif == "gtd" else None,
        )

    def _cancel(self, message: Message, losses: Losses) -> None:
        fields = message.fields
        if Tag.OrigClOrdID in fields:
            self._order_entry.cancel(fields[Tag.ClOrdID], fields[Tag.OrigClOrdID])
        elif Tag.MassCancelInst not in fields:
            raise validation.missing(Tag.OrigClOrdID)
        else:
            try:
                self._kill(fields)
            except Denied as denial:
                self._order_entry.reject("kill", fields[Tag.ClOrdID], denial)

    def _replace(self, message: Message, losses: Losses) -> None:
        fields = message.fields
        try:
            if old := self._account.orders.get(fields[Tag.OrigClOrdID]):
                _check_unchanged(fields, old)
            price = _amount(Tag.Price, fields[Tag.Price], read_price) if Tag.Price in fields else None
            quantity = (
                _amount(Tag.OrderQty, fields[Tag.OrderQty], read_quantity) if Tag.OrderQty in fields else None
            )
            self._order_entry.replace(fields[Tag.ClOrdID], fields[Tag.OrigClOrdID], price, quantity)
        except Denied as denial:
            self._order_entry.reject_change("replace", fields[Tag.ClOrdID], fields[Tag.OrigClOrdID], denial)

    def _status(self, message: Message, losses: Losses) -> None:
        self._order_entry.status(message.fields[Tag.ClOrdID])

    def _quote(self, message: Message, losses: Losses) -> None:
        self._order_entry.quote(
            message.fields[Tag.QuoteID], self._quote_updates(message), _stale(losses[-1]) if losses else None
        )

    def _quote_updates(self, message: Message) -> list[QuoteUpdate]:
        quote_id, efid = (
            message.get(Tag.QuoteID, ""),
            message.get(Tag.OnBehalfOfCompID, self._account.client.efid),
        )
        updates = []
        for entry in [message.fields] if message.type == MsgType.Quote else _mass_quote_entries(message):
            series: Series | Denied
            try:
                series = _series(entry)
            except Denied as denial:
                series = denial
            sides = [
                QuoteSide(side, entry.get(price), entry.get(size))
                for side, price, size in _QUOTE_SIDES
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

    def _quote_cancel(self, message: Message, losses: Losses) -> None:
        kind = message.fields[Tag.QuoteCancelType]
        if kind not in ("1", "2", "3", "4"):
            raise validation.out_of_range(Tag.QuoteCancelType, kind, "from 1 to 4")
        series: set[str] = set()
        underlyings: set[str] = set()
        for entry in _entries(message, Tag.Symbol) if kind in ("1", "3") else ():  # 2 is every option, so all
            try:
                if kind == "1" and _names_series(entry):
                    series.add(_series(entry).symbol)
                else:
                    underlyings.add(entry.get(Tag.UnderlyingSymbol, entry[Tag.Symbol]))
            except Denied as denial:
                raise Unsupported(2, str(denial)) from None
        if kind in ("1", "3") and not (series or underlyings):
            raise Unsupported(5, f"QuoteCancelType {kind} needs a {named(Tag.Symbol)}")
        self._order_entry.withdraw_quotes(message.fields[Tag.QuoteID], series, underlyings)

    def _kill(self, fields: Fields) -> None:
        written = fields[Tag.MassCancelInst]
        letters = written + _KILL_DEFAULTS[len(written) :]
        allowed = ("FA", "MSB", "LRN", "B", "PC")
        if len(letters) > len(allowed) or any(
            letter not in place for letter, place in zip(letters, allowed, strict=True)
        ):
            pattern = "".join(f"[{place}]" for place in allowed)
            raise Denied(
                "bad-kill", f"{named(Tag.MassCancelInst)} must follow {pattern}, not {excerpt(written)}"
            )
        client, firm = self._account.client, self._account.firm
        whole_client = letters[0] == "A"
        scope = Scope(
            firm.name,
            firm.efids if whole_client else (fields.get(Tag.OnBehalfOfCompID, client.efid),),
            underlying=_underlying(fields.get(Tag.Symbol)),
            client=client.id if whole_client else None,
            keep_gtc=letters[4] == "P",
        )
        request = KillRequest(
            client.id, fields.get(Tag.MassCancelID, fields[Tag.ClOrdID]), _KILL_REPORTS[letters[1]]
        )
        self._order_entry.kill(scope, _KILL_HOLDS[letters[2]], request)

    def _mass_cancel(self, message: Message, losses: Losses) -> None:
        fields, client = message.fields, self._account.client
        kind, underlying = (
            fields[Tag.MassCancelRequestType],
            _underlying(fields.get(Tag.UnderlyingSymbol, fields.get(Tag.Symbol))),
        )
        if kind not in ("1", "2", "3", "4", "5", "6", "7"):
            raise validation.out_of_range(Tag.MassCancelRequestType, kind, "from 1 to 7")
        try:
            if kind != "7" and (kind not in ("1", "2") or underlying is None or _names_series(fields)):
                raise Denied(
                    "bad-kill",
                    f"{named(Tag.MassCancelRequestType)} must be 7 for all, "
                    "or 2 with an underlying in 311 or 55",
                )
            scope = Scope(
                self._account.firm.name,
                (fields.get(Tag.OnBehalfOfCompID, client.efid),),
                underlying=None if kind == "7" else underlying,
                side=_choice(Tag.Side, fields[Tag.Side], _SIDES) if Tag.Side in fields else None,
            )
            self._order_entry.kill(scope, None, KillRequest(client.id, fields[Tag.ClOrdID], "both", kind))
        except Denied as denial:
            self._order_entry.reject("mass-cancel", fields[Tag.ClOrdID], denial, symbol=kind)


_HANDLERS: dict[str, Callable[[Application, Message, Losses], None]] = {
    MsgType.NewOrderSingle: Application._new_order,
    MsgType.OrderCancelRequest: Application._cancel,
    MsgType.OrderCancelReplaceRequest: Application._replace,
    MsgType.OrderStatusRequest: Application._status,
    MsgType.Quote: Application._quote,
    MsgType.MassQuote: Application._quote,
    MsgType.QuoteCancel: Application._quote_cancel,
    MsgType.OrderMassCancelRequest: Application._mass_cancel,
    MsgType.BusinessMessageReject: lambda *_: None,  # never reject a reject
}


def _stale(loss: Loss) -> Denied:
    return Denied(loss.code, "it was sent before the client was lost, and would have been cancelled then")


def _capacity(fields: Fields, usual: Capacity) -> Capacity:
    """Cboe's letter in 47, or else FIX 4.4's own pair of fields, which say less than the client's default."""
    if Tag.Capacity in fields:
        return _choice(Tag.Capacity, fields[Tag.Capacity], _CAPACITIES)
    if Tag.OrderRestrictions in fields and _AS_MARKET_MAKER in fields[Tag.OrderRestrictions].split():
        return "M"
    if Tag.OrderCapacity not in fields:
        return usual
    meant = _choice(Tag.OrderCapacity, fields[Tag.OrderCapacity], _ORDER_CAPACITIES)
    return usual if usual in meant else meant[0]


def _choice(tag: str, value: str, choices: Mapping[str, T]) -> T:
    if value in choices:
        return choices[value]
    if tag in _DEFINED and value not in _DEFINED[tag]:
        raise validation.out_of_range(tag, value, either(choices))
    raise Denied("unsupported", f"{named(tag)} must be {either(choices)}, not {excerpt(value)}")


def _amount(tag: str, value: str, read: Callable[[str], int]) -> int:
    try:
        return read(value)
    except Denied:
        if len(value) > 64 or not _FLOAT.fullmatch(value):
            raise validation.malformed(tag, value) from None
        raise


def _expiry(fields: Fields) -> int:
    if Tag.ExpireTime not in fields and Tag.ExpireDate not in fields:
        raise Unsupported(5, f"a GTD order needs an {named(Tag.ExpireTime)} or an {named(Tag.ExpireDate)}")
    tag = Tag.ExpireTime if Tag.ExpireTime in fields else Tag.ExpireDate
    time = read_timestamp(
        fields[Tag.ExpireTime] if tag == Tag.ExpireTime else fields[Tag.ExpireDate] + "-00:00:00"
    )
    if time is None:
        raise validation.malformed(tag, fields[tag])
    return time if tag == Tag.ExpireTime else end_of(date.fromisoformat(fields[Tag.ExpireDate]))


def _check_unchanged(fields: Fields, old: Order) -> None:
    changed = (
        _SIDES.get(fields.get(Tag.Side, ""), old.side) != old.side
        or fields.get(Tag.OrdType, "2") != "2"
        or (Tag.TimeInForce in fields and _TIMES_IN_FORCE.get(fields[Tag.TimeInForce]) != old.tif)
        or (
            _series(fields).symbol != old.series
            if _names_series(fields)
            else fields.get(Tag.Symbol, old.underlying) != old.underlying
        )
    )
    if changed:
        raise Denied("bad-replace", "a replace may change only the price and the quantity")


def _underlying(symbol: str | None) -> str | None:
    """FIX makes Symbol required where it means nothing, and engines then send a placeholder."""
    return None if symbol in ("[N/A]", "N/A", "*") else symbol


def _names_series(fields: Fields) -> bool:
    return Tag.StrikePrice in fields or len(fields.get(Tag.Symbol, "")) > len("ABCDEF")


def _series(fields: Fields) -> Series:
    get = fields.get
    return _series_from(
        get(Tag.Symbol, ""),
        get(Tag.MaturityMonthYear),
        get(Tag.MaturityDay),
        get(Tag.MaturityDate),
        get(Tag.PutOrCall),
        get(Tag.StrikePrice),
        get(Tag.CFICode),
    )


@lru_cache(maxsize=1 << 14)
def _series_from(
    symbol: str,
    month: str | None,
    day: str | None,
    maturity: str | None,
    put_or_call: str | None,
    strike: str | None,
    cfi_code: str | None,
) -> Series:
    if len(symbol) > len("ABCDEF"):
        return read_series(symbol)
    expiry = maturity or (month or "") + (day or "").rjust(2 if day else 0, "0")
    right = {"0": "P", "1": "C"}.get(put_or_call or "") or {"OP": "P", "OC": "C"}.get((cfi_code or "")[:2])
    thousandths = scaled(strike or "", 3)
    if not re.fullmatch(r"20\d{6}", expiry, re.ASCII):
        raise Denied(
            "bad-series",
            "give the expiry as 200 (YYYYMM) with 205, or as 541 (YYYYMMDD); or an OSI symbol in 55",
        )
    if right is None:
        raise Denied("bad-series", f"{named(Tag.PutOrCall)} must be 0 for a put or 1 for a call")
    if not thousandths or thousandths >= 10**8:
        raise Denied("bad-series", f"{named(Tag.StrikePrice)} must be from 0.001 to 99999.999")
    return read_series(f"{symbol}{expiry[2:]}{right}{thousandths:08}")


def _entries(message: Message, start: str) -> Iterator[dict[str, str]]:
    """A repeating group's entries. Each runs from one `start` tag to the next."""
    starts = [at for at, tag in enumerate(message.tags) if tag == start]
    for at, end in zip(starts, [*starts[1:], len(message.tags)], strict=False):
        yield dict(zip(message.tags[at:end], message.values[at:end], strict=True))


def _mass_quote_entries(message: Message) -> list[dict[str, str]]:
    """Each with its set's id, and its set's underlying unless it gives a symbol of its own."""
    entries: list[dict[str, str]] = []
    quote_set: dict[str, str] = {}
    current = quote_set
    for tag, value in zip(message.tags, message.values, strict=True):
        if tag == Tag.QuoteSetID:
            current = quote_set = {}
        elif tag == Tag.QuoteEntryID:
            current = {
                Tag.QuoteSetID: quote_set.get(Tag.QuoteSetID, "1"),
                Tag.Symbol: quote_set.get(Tag.UnderlyingSymbol, ""),
            }
            entries.append(current)
        current[tag] = value
    return entries
