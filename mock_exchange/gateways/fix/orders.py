"""NewOrderSingle, and the messages that cancel, replace or ask after an order. Tags follow Cboe's."""

from datetime import date
from typing import get_args

from mock_exchange.basics.text import excerpt
from mock_exchange.config.model import Capacity
from mock_exchange.engine.account import Account
from mock_exchange.engine.records.blocks import ResetLevel
from mock_exchange.engine.records.instructions import NO_INSTRUCTIONS, Instructions
from mock_exchange.engine.records.orders import Order, TimeInForce
from mock_exchange.engine.records.terms import Denied, read_price, read_quantity, read_series, scaled
from mock_exchange.engine.state import State
from mock_exchange.engine.trading.admission import duplicate_id
from mock_exchange.engine.trading.changes import Change
from mock_exchange.gateways.cboe import reasons
from mock_exchange.gateways.cboe.instructions import is_reserve
from mock_exchange.gateways.fix import echo, validation
from mock_exchange.gateways.fix.codec import Message, read_timestamp, whole
from mock_exchange.gateways.fix.dictionary import named
from mock_exchange.gateways.fix.extras import extras_in, instructed
from mock_exchange.gateways.fix.instrument import Instrument, instrument_in
from mock_exchange.gateways.fix.known_orders import KnownOrders
from mock_exchange.gateways.fix.requests import SIDES, Fields, Losses, Unsupported, amount, choice
from mock_exchange.gateways.fix.tags import MsgType, Tag
from mock_exchange.gateways.order_entry import OrderEntry

_IS_LIMIT = {"1": False, "2": True}
_TIMES_IN_FORCE: dict[str, TimeInForce] = {"0": "day", "1": "gtc", "3": "ioc", "4": "fok", "6": "gtd"}
_CAPACITIES: dict[str, Capacity] = {letter: letter for letter in get_args(Capacity)}
_AS_MARKET_MAKER = "5"  # an OrderRestrictions
_AGENCY: tuple[Capacity, ...] = ("C", "U", "B")
_PRINCIPAL: tuple[Capacity, ...] = ("F", "M", "N", "B", "J", "L")
_KINDS_OF_CAPACITY = {
    Tag.OrderCapacity: dict.fromkeys("AIW", _AGENCY) | dict.fromkeys("GPR", _PRINCIPAL),
    Tag.CustomerOrFirm: {"0": _AGENCY, "1": _PRINCIPAL},
}
_RESETS: dict[str, ResetLevel] = {
    "S": "underlying",
    "F": "efid",
    "G": "group",
    "C": "custom-group",
    "D": "duplicate",
}
_FLAGS = {"Y": True, "N": False}


class Orders:
    def __init__(self, order_entry: OrderEntry, account: Account, state: State) -> None:
        self._order_entry = order_entry
        self._account = account
        self._state = state
        self.known = KnownOrders(account)

    def new(self, message: Message, losses: Losses) -> None:
        fields = message.fields
        if Tag.PossResend in fields and self._is_repeat(fields):
            return
        try:
            order = self._order(message)
            if not _max_floor(fields):  # whether one is taken depends on the size
                self.known.remember(message, order)
            for loss in losses:
                if loss.cancels(order.tif, order.capacity):
                    raise loss.stale()
            self.enter(order, fields.get(Tag.RiskReset, ""))
        except Denied as denial:
            self.reject(message, denial)

    def enter(self, order: Order, reset_letters: str = "") -> None:
        """Enter an order, whether it was read here or by the short cut in `known_orders.py`."""
        resets = [choice(Tag.RiskReset, letter, _RESETS) for letter in reset_letters] if reset_letters else ()
        self._order_entry.order(order, resets)

    def reject(self, message: Message, denial: Denied) -> None:
        fields, letter = message.fields, reasons.noted(denial) or None
        self._order_entry.reject(
            "order", fields[Tag.ClOrdID], denial, fields[Tag.Symbol], SIDES.get(fields[Tag.Side]), letter
        )

    def cancel(self, message: Message, losses: Losses) -> None:
        """Only the ids that it gives are checked: a cancel must work."""
        fields = message.fields
        target = _target(fields)
        order = self._state.find(self._account, target)
        request_id = fields.get(Tag.ClOrdID) or (order.id if order else str(target))
        try:
            self._check_cancel_id(request_id)
            _check_same_order(fields, order)
            if order and self._account.orders.get(request_id, order).number != order.number:
                raise duplicate_id(request_id)  # or its report would say that the other order is cancelled
            self._order_entry.cancel(request_id, target)
        except Denied as denial:
            self._order_entry.reject_change("cancel", request_id, target, denial, cancel=False)

    def replace(self, message: Message, losses: Losses) -> None:
        fields = message.fields
        new_id, target = fields[Tag.ClOrdID], _target(fields)
        if Tag.PossResend in fields and self._is_repeat(fields):
            return
        cancel = validation.flag(message, Tag.CancelOrigOnReject)
        try:
            old = self._state.find(self._account, target)
            is_open = old is not None and old.number in self._state.resting
            change = self._change(message, old) if old and is_open else Change()
            price = amount(Tag.Price, fields[Tag.Price], read_price) if _has_price(fields) else None
            quantity = (
                amount(Tag.OrderQty, fields[Tag.OrderQty], read_quantity) if Tag.OrderQty in fields else None
            )
            if old:
                _check_all_is_shown(fields, old.ordered if quantity is None else quantity)
            change = change._replace(cancel_on_reject=cancel)
            self._order_entry.replace(new_id, target, price, quantity, change)
        except Denied as denial:
            self._order_entry.reject_change(
                "replace", new_id, target, denial, cancel, reasons.noted(denial) or None
            )

    def status(self, message: Message, losses: Losses) -> None:
        self._order_entry.status(_target(message.fields, Tag.ClOrdID))

    def change_was_rejected(self, message: Message, why: str) -> None:
        self._order_entry.change_was_malformed(
            "cancel" if message.type == MsgType.OrderCancelRequest else "replace",
            message.get(Tag.OrigClOrdID) or whole(message.get(Tag.OrderID)) or "",
            why,
            _FLAGS.get(message.get(Tag.CancelOrigOnReject, "")),
        )

    def _is_repeat(self, fields: Fields) -> bool:
        """A PossResend of a request that we have had gets the order's status, and nothing more."""
        is_repeat = fields[Tag.PossResend] == "Y" and self._order_entry.has_seen(fields[Tag.ClOrdID])
        if is_repeat:
            self._order_entry.status(fields[Tag.ClOrdID])
        return is_repeat

    def _check_cancel_id(self, request_id: str) -> None:
        """Any ClOrdID will do for a cancel on a standard session."""

    def _order(self, message: Message) -> Order:
        fields, client = message.fields, self._account.client
        side = SIDES.get(fields[Tag.Side]) or choice(Tag.Side, fields[Tag.Side], SIDES)
        tif = _TIMES_IN_FORCE.get(fields.get(Tag.TimeInForce, "0")) or choice(
            Tag.TimeInForce, fields[Tag.TimeInForce], _TIMES_IN_FORCE
        )
        is_limit = fields[Tag.OrdType] == "2" or _is_limit(fields)
        if is_limit and Tag.Price not in fields:
            raise Unsupported(5, f"a limit order needs a {named(Tag.Price)}")
        quantity = amount(Tag.OrderQty, fields[Tag.OrderQty], read_quantity)
        price = amount(Tag.Price, fields[Tag.Price], read_price) if is_limit else None
        refusal, kept, instructions, is_unusual = extras_in(message)
        expires = self._expiry(fields, tif) if is_unusual or tif == "gtd" else None
        if refusal:
            raise Denied(*refusal)
        if instructions:
            _check_instructions(instructions, tif)
        _check_all_is_shown(fields, quantity)
        series, symbol = instrument_in(fields, self._state.listings).one_series(), fields[Tag.Symbol]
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
            _capacity(fields, client.capacity) if is_unusual else client.capacity,
            expires,
            instructions=instructions,
            echo=kept if symbol == series.underlying else echo.with_spelling(kept, symbol),
        )

    def _change(self, message: Message, old: Order) -> Change:
        """What it leaves out stays as it is."""
        fields, extras = message.fields, extras_in(message)
        _check_same_order(fields, old)
        _check_unchanged(fields, instrument_in(fields, self._state.listings), old)
        tif = (
            choice(Tag.TimeInForce, fields[Tag.TimeInForce], _TIMES_IN_FORCE)
            if Tag.TimeInForce in fields
            else old.tif
        )
        keeps_expiry = tif == old.tif and Tag.ExpireTime not in fields and Tag.ExpireDate not in fields
        try:
            expires = old.expires if keeps_expiry else self._expiry(fields, tif)
        except Unsupported as missing:  # a replace has a reject of its own, which gives the order's status
            raise Denied("bad-expiry", str(missing)) from None
        to_market = Tag.OrdType in fields and not _is_limit(fields)
        extras.check()
        instructions = instructed(old.instructions, {**_how_it_is_post_only(old), **fields})
        if instructions:
            _check_instructions(instructions, tif)
        kept = echo.replaced(old.echo, extras.echo, expires=tif == "gtd")
        if too_long := echo.too_long(kept):
            raise Denied("unsupported", too_long)
        return Change(
            tif, expires, _capacity(fields, old.capacity), instructions or NO_INSTRUCTIONS, kept, to_market
        )

    def _expiry(self, fields: Fields, tif: TimeInForce) -> int | None:
        """A GTD order's expiry. If both a date and a time are given, it is the earlier."""
        tags = [tag for tag in (Tag.ExpireTime, Tag.ExpireDate) if tag in fields]
        if tags and tif != "gtd":
            raise Denied("bad-expiry", f"{named(tags[0])} is only for a GTD order (59=6)")
        if tif == "gtd" and not tags:
            raise Unsupported(
                5, f"a GTD order needs an {named(Tag.ExpireTime)} or an {named(Tag.ExpireDate)}"
            )
        return min((self._time(tag, fields[tag]) for tag in tags), default=None)

    def _time(self, tag: str, value: str) -> int:
        time = read_timestamp(value if tag == Tag.ExpireTime else f"{value}-00:00:00")
        if time is None:
            raise validation.malformed(tag, value)
        return time if tag == Tag.ExpireTime else self._state.calendar.end_of(date.fromisoformat(value))


def _target(fields: Fields, id_tag: str = Tag.OrigClOrdID) -> str | int:
    """The order that a request names: by the client's own id, or else by the exchange's number."""
    if id_tag in fields:
        return fields[id_tag]
    if Tag.OrderID not in fields:
        raise validation.missing(id_tag)
    return whole(fields[Tag.OrderID]) or 0  # which no order has


def _check_same_order(fields: Fields, order: Order | None) -> None:
    """An OrderID that is not a number, such as NONE, is a placeholder."""
    number = whole(fields.get(Tag.OrderID))
    if order and number and number != order.number:
        raise Denied(
            "unknown-order",
            f"the {named(Tag.OrderID)} of {excerpt(order.id)} is {order.number}, not {number}",
        )


def _check_unchanged(fields: Fields, instrument: Instrument, old: Order) -> None:
    is_same = {
        Tag.Side: Tag.Side not in fields or SIDES.get(fields[Tag.Side]) == old.side,
        Tag.OnBehalfOfCompID: fields.get(Tag.OnBehalfOfCompID, old.efid) == old.efid,
        Tag.Symbol: instrument.filter.covers(read_series(old.series)),
    }
    for tag, same in is_same.items():
        if not same:
            what = f"the series in {named(tag)}" if tag == Tag.Symbol else named(tag)
            raise Denied("bad-replace", f"a replace cannot change {what}")
    if Tag.RiskReset in fields:
        raise Denied("unsupported", f"{named(Tag.RiskReset)} is only for a new order")


def _check_instructions(instructions: Instructions, tif: TimeInForce) -> None:
    if instructions.min_quantity and tif not in ("ioc", "fok"):
        raise Denied("bad-instruction", f"{named(Tag.MinQty)} is only for an IOC or FOK order")


def _max_floor(fields: Fields) -> int:
    return (scaled(fields[Tag.MaxFloor], 0) or 0) if Tag.MaxFloor in fields else 0


def _check_all_is_shown(fields: Fields, quantity: int) -> None:
    if is_reserve(_max_floor(fields), quantity):
        raise Denied("unsupported", f"{named(Tag.MaxFloor)} is below the size, and all of an order is shown")


def _how_it_is_post_only(order: Order) -> Fields:
    """Either of two fields can ask for it, and only the one that did can take it back."""
    if not (order.instructions and order.instructions.post_only):
        return {}
    by_exec_inst = "6" in dict(echo.pairs_of(order.echo)).get(Tag.ExecInst, "")
    return {Tag.ExecInst: "6"} if by_exec_inst else {Tag.RoutingInst: "P"}


def _has_price(fields: Fields) -> bool:
    """Some engines give a market order a price of zero."""
    return Tag.Price in fields and not (fields.get(Tag.OrdType) == "1" and scaled(fields[Tag.Price], 0) == 0)


def _is_limit(fields: Fields) -> bool:
    is_limit = choice(Tag.OrdType, fields[Tag.OrdType], _IS_LIMIT)
    if not is_limit and _has_price(fields):
        raise Denied("bad-price", f"a market order has no {named(Tag.Price)}")
    return is_limit


def _capacity(fields: Fields, usual: Capacity) -> Capacity:
    """Cboe's letter in 47, or else FIX's own fields, which say less than the usual capacity does."""
    if Tag.Capacity in fields:
        return choice(Tag.Capacity, fields[Tag.Capacity], _CAPACITIES)
    if _AS_MARKET_MAKER in fields.get(Tag.OrderRestrictions, "").split():
        return "M"
    for tag, kinds in _KINDS_OF_CAPACITY.items():
        if tag in fields:
            meant = choice(tag, fields[tag], kinds)
            return usual if usual in meant else meant[0]
    return usual
