"""New Order, Cancel Order and Modify Order, read into order entry requests."""

from typing import get_args

from mock_exchange.basics.text import excerpt
from mock_exchange.config.model import Capacity
from mock_exchange.engine.account import Account
from mock_exchange.engine.records.instructions import NO_INSTRUCTIONS, Instructions, read_prevent_match
from mock_exchange.engine.records.orders import Echo, Order, TimeInForce
from mock_exchange.engine.records.terms import Denied
from mock_exchange.engine.state import State
from mock_exchange.engine.trading.changes import Change
from mock_exchange.gateways.boe import layouts
from mock_exchange.gateways.boe.codec import Fields, Layout, Untraded
from mock_exchange.gateways.boe.terms import SIDES, cents, choice, efid_in, series_in
from mock_exchange.gateways.cboe import reasons
from mock_exchange.gateways.cboe.instructions import (
    IS_POST_ONLY,
    MOOT,
    check_order_id,
    check_order_size,
    is_reserve,
)
from mock_exchange.gateways.order_entry import OrderEntry

_TIMES_IN_FORCE: dict[str, TimeInForce] = {
    "": "day",
    "0": "day",
    "1": "gtc",
    "3": "ioc",
    "4": "fok",
    "6": "gtd",
}
_CAPACITIES: dict[str, Capacity] = {letter: letter for letter in get_args(Capacity)}
_IS_MARKET = {"": False, "1": True, "2": False}
_CANCEL_ON_REJECT = {"": None, "Y": True, "N": False}
_IS_POST_ONLY = {"": False} | IS_POST_ONLY

# Fields that could change how an order trades, with the values that ask for nothing that we lack.
_HARMLESS: dict[str, tuple[object, ...]] = {
    **{name: moot.values for name, moot in MOOT.items()},
    "ExecInst": ("f",),
    "OpenClose": tuple("OCN"),
    **dict.fromkeys(("StopPx", "DisplayRange", "TargetPartyID", "AuctionID", "FloorDestination"), ()),
}
_ECHOED = {"Symbol": "symbol", "Account": "account", "RoutingFirmID": "routing_firm"}


class Orders:
    """Each method takes a message, and why it must be refused if the session knows already."""

    def __init__(self, order_entry: OrderEntry, account: Account, state: State) -> None:
        self._order_entry = order_entry
        self._account = account
        self._state = state

    def new(self, layout: Layout, message: bytes, denial: Denied | None) -> None:
        fields = layouts.NEW_ORDER.body.blank | layout.read(message)
        try:
            if denial:
                raise denial
            if isinstance(layout, Untraded):
                raise Denied("unsupported", f"a {layout.name} is not traded here")
            self._order_entry.order(self._order(fields))
        except Denied as refused:
            side, echo = SIDES.get(fields["Side"]), self._returned(fields, refused)
            self._order_entry.reject("order", fields["ClOrdID"], refused, fields["Symbol"], side, echo)

    def cancel(self, layout: Layout, message: bytes, denial: Denied | None) -> None:
        fields = layout.read(message)
        order_id = fields["OrigClOrdID"]
        try:
            if denial:
                raise denial
            self._named(fields)
            self._order_entry.cancel(order_id, order_id)
        except Denied as refused:
            self._order_entry.reject_change(
                "cancel", order_id, order_id, refused, echo=self._returned(fields, refused)
            )

    def modify(self, layout: Layout, message: bytes, denial: Denied | None) -> None:
        fields = layout.read(message)
        order_id, quantity = fields["OrigClOrdID"], fields["OrderQty"]
        try:
            if denial:
                raise denial
            old, new_id, price = self._named(fields), fields["ClOrdID"], self._price(fields)
            self._check(fields)
            change = Change(
                to_market=price is None,
                cancel_on_reject=choice(fields, "CancelOrigOnReject", _CANCEL_ON_REJECT),
                requeue_unchanged=True,
                may_keep_id=old is not None and price == old.price and quantity < old.ordered,
            )
            self._order_entry.replace(new_id, order_id, price, quantity, change)
        except Denied as refused:
            if refused.code == "throttle":  # so that a client over its rate is never left with a stale price
                self._order_entry.cancel(order_id, order_id)
                return
            cancel, echo = (
                _CANCEL_ON_REJECT.get(fields["CancelOrigOnReject"]),
                self._returned(fields, refused),
            )
            self._order_entry.reject_change("replace", fields["ClOrdID"], order_id, refused, cancel, echo)

    def _order(self, fields: Fields) -> Order:
        self._check(fields)
        series = series_in(fields, self._state.listings)
        if not fields["OrderQty"]:
            raise Denied("bad-quantity", "OrderQty must be at least 1")
        tif, capacity = (
            choice(fields, "TimeInForce", _TIMES_IN_FORCE),
            choice(fields, "Capacity", _CAPACITIES),
        )
        if not (fields["OpenClose"] or capacity in ("M", "N")):
            raise Denied("bad-instruction", f"capacity {capacity} needs an OpenClose")
        return Order(
            self._account.client.id,
            fields["ClOrdID"],
            efid_in(fields, self._account),
            series.symbol,
            series.underlying,
            choice(fields, "Side", SIDES),
            self._price(fields),
            fields["OrderQty"],
            tif,
            capacity,
            self._expiry(fields["ExpireTime"], tif),
            instructions=self._instructions(fields, tif, capacity),
            echo=_echo(fields),
        )

    def _check(self, fields: Fields) -> None:
        check_order_id(fields["ClOrdID"])
        check_order_size(fields["OrderQty"], self._account.client)
        if is_reserve(fields["MaxFloor"], fields["OrderQty"]):
            raise Denied("unsupported", "MaxFloor: reserve orders are not traded here")
        for name, harmless in _HARMLESS.items():
            if (value := fields.get(name)) and value not in harmless:
                raise Denied("unsupported", f"{name} {excerpt(str(value))} is not traded here")

    def _price(self, fields: Fields) -> int | None:
        if not choice(fields, "OrdType", _IS_MARKET):
            return cents(fields["Price"])
        if fields["Price"]:
            raise Denied("bad-price", "a market order has no Price")
        return None

    def _expiry(self, expires: int, tif: TimeInForce) -> int | None:
        if expires and tif != "gtd":
            raise Denied("bad-expiry", "only a GTD order has an ExpireTime")
        if self._account.client.port_kind == "quoting" and tif != "day":
            calendar = self._state.calendar
            if tif != "gtd" or expires > calendar.close_of(calendar.date_at(self._state.now)):
                raise reasons.wrong_port("A", "quoting", "orders but today's")
        return expires or None

    def _instructions(self, fields: Fields, tif: TimeInForce, capacity: Capacity) -> Instructions | None:
        """From a quoting port only a market maker may take liquidity, and never another market maker's."""
        is_quoting = self._account.client.port_kind == "quoting"
        asked = Instructions(
            read_prevent_match(fields["PreventMatch"]) if fields["PreventMatch"] else None,
            choice(fields, "RoutingInst", _IS_POST_ONLY) or (is_quoting and capacity != "M"),
            fields["CustomGroupID"] or None,
            (fields["MinQty"] or None) if tif == "ioc" else None,
            spare_makers=is_quoting,
        )
        return None if asked == NO_INSTRUCTIONS else asked

    def _named(self, fields: Fields) -> Order | None:
        """The open order that a cancel or a modify names, which must be of any EFID that it gives."""
        order, efid = self._account.orders.get(fields["OrigClOrdID"]), efid_in(fields, self._account)
        if order and fields["ClearingFirm"] and order.efid != efid:
            raise Denied("bad-efid", f"that order is {order.efid}'s, not {efid}'s")
        return order

    def _returned(self, fields: Fields, denial: Denied) -> Echo:
        return {**_echo(fields), **reasons.noted(denial), "efid": fields["ClearingFirm"]}


def _echo(fields: Fields) -> Echo:
    echo = {key: fields[name] for name, key in _ECHOED.items() if fields.get(name)}
    if fields.get("OpenClose") in _HARMLESS["OpenClose"]:  # or a drop copy's engine could not read it
        echo["open_close"] = fields["OpenClose"]
    return echo
