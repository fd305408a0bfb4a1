"""FIX application messages, read into order entry requests. Order tags follow Cboe's."""

import re
from collections.abc import Callable, Mapping
from datetime import date
from typing import Literal, TypeVar, get_args

from mock_exchange.basics.text import either, excerpt
from mock_exchange.basics.units import end_of
from mock_exchange.config.model import Capacity
from mock_exchange.engine.account import Account
from mock_exchange.engine.blocks import ResetLevel
from mock_exchange.engine.controls.kill_switch import Hold
from mock_exchange.engine.events import KillRequest
from mock_exchange.engine.orders import Order, Scope, Side, TimeInForce
from mock_exchange.engine.terms import Denied, read_price, read_quantity
from mock_exchange.gateways.fix import validation
from mock_exchange.gateways.fix.codec import Message, read_timestamp
from mock_exchange.gateways.fix.dictionary import named
from mock_exchange.gateways.fix.instrument import names_series, series_in, underlying_in
from mock_exchange.gateways.fix.quotes import Quotes
from mock_exchange.gateways.fix.requests import Fields, Losses, Unsupported, stale
from mock_exchange.gateways.fix.tags import MsgType, Tag
from mock_exchange.gateways.order_entry import OrderEntry

T = TypeVar("T")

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

# Values that FIX defines. One of these that we do not trade rejects the order; any other, the message.
_DEFINED = {
    Tag.Side: set("123456789ABCDEFG"),
    Tag.OrdType: set("123456789ABCDEFGHIJKLMP"),
    Tag.TimeInForce: set("01234567"),
}
_FLOAT = re.compile(r"-?(\d+\.?\d*|\.\d+)", re.ASCII)


class Application:
    def __init__(self, order_entry: OrderEntry, account: Account) -> None:
        self._order_entry = order_entry
        self._account = account
        self._quotes = Quotes(order_entry, account)
        self._handlers: dict[str, Callable[[Message, Losses], None]] = {
            MsgType.NewOrderSingle: self._new_order,
            MsgType.OrderCancelRequest: self._cancel,
            MsgType.OrderCancelReplaceRequest: self._replace,
            MsgType.OrderStatusRequest: self._status,
            MsgType.Quote: self._quotes.quote,
            MsgType.MassQuote: self._quotes.quote,
            MsgType.QuoteCancel: self._quotes.cancel,
            MsgType.OrderMassCancelRequest: self._mass_cancel,
            MsgType.BusinessMessageReject: lambda *_: None,  # never reject a reject
        }

    def handle(self, kind: str, message: Message, losses: Losses) -> None:
        handler = self._handlers.get(kind)
        if handler is None:
            raise Unsupported(3, f"MsgType {excerpt(kind)} is not supported")
        handler(message, losses)

    def was_rejected(self, kind: str, message: Message, why: str) -> None:
        """Cancel on Reject holds for a session-level Reject too."""
        if kind in (MsgType.OrderCancelRequest, MsgType.OrderCancelReplaceRequest):
            self._order_entry.change_was_malformed(
                "cancel" if kind == MsgType.OrderCancelRequest else "replace",
                message.get(Tag.OrigClOrdID, ""),
                why,
            )
        elif kind in (MsgType.Quote, MsgType.MassQuote):
            self._quotes.was_rejected(message, why)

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
                    raise stale(loss)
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
        series = series_in(fields)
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
            underlying=underlying_in(fields.get(Tag.Symbol)),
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
            underlying_in(fields.get(Tag.UnderlyingSymbol, fields.get(Tag.Symbol))),
        )
        if kind not in ("1", "2", "3", "4", "5", "6", "7"):
            raise validation.out_of_range(Tag.MassCancelRequestType, kind, "from 1 to 7")
        try:
            if kind != "7" and (kind not in ("1", "2") or underlying is None or names_series(fields)):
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
            series_in(fields).symbol != old.series
            if names_series(fields)
            else fields.get(Tag.Symbol, old.underlying) != old.underlying
        )
    )
    if changed:
        raise Denied("bad-replace", "a replace may change only the price and the quantity")
