"""What Cboe's order and purge ports take: D, F and G, with Cboe's required tags and its own letters."""

import re
from collections.abc import Callable

from mock_exchange.engine.account import Account
from mock_exchange.engine.records.instructions import NO_INSTRUCTIONS
from mock_exchange.engine.records.orders import Order
from mock_exchange.engine.records.terms import Denied, check_id, read_quantity
from mock_exchange.engine.trading.changes import Change
from mock_exchange.gateways.cboe import reasons
from mock_exchange.gateways.cboe.instructions import check_order_id, check_order_size
from mock_exchange.gateways.cboe.kills import Kill, Kills, with_a_root
from mock_exchange.gateways.cboe.resets import Resets
from mock_exchange.gateways.fix import echo, validation
from mock_exchange.gateways.fix.codec import Message, whole
from mock_exchange.gateways.fix.dictionary import named
from mock_exchange.gateways.fix.instrument import instrument_in
from mock_exchange.gateways.fix.kills import ON_FIX, groups_in
from mock_exchange.gateways.fix.orders import Orders
from mock_exchange.gateways.fix.requests import Fields, Losses, amount
from mock_exchange.gateways.fix.tags import MsgType, Tag
from mock_exchange.gateways.order_entry import OrderEntry
from mock_exchange.gateways.session.context import Context

_PARTS_OF_A_SERIES = (Tag.MaturityMonthYear, Tag.MaturityDay, Tag.PutOrCall, Tag.StrikePrice)
_IGNORED_ON_A_REPLACE = frozenset({*_PARTS_OF_A_SERIES, Tag.Symbol, Tag.Account, Tag.OpenClose, Tag.ExecInst})
_IOC, _MARKET = "3", "1"
_MAKERS = ("M", "N")  # the capacities that need not say whether they open or close

_FORMS = {
    Tag.Account: (re.compile("[!-~]{1,16}"), "up to 16 visible characters"),
    Tag.ClearingOptionalData: (
        re.compile("(?!.*[,;|])[!-~]{1,16}"),
        "up to 16 visible characters, but not ,;|",
    ),
    Tag.RoutingFirmID: (re.compile("[A-Z0-9]{4}"), "an EFID"),
    Tag.FrequentTraderID: (re.compile("[A-Za-z0-9]{1,6}"), "up to 6 letters or digits"),
    Tag.TerminalOperatorID: (re.compile("[ -~]{1,20}"), "up to 20 characters"),
    Tag.AdditionalClientInfo: (re.compile("[ -~]{1,16}"), "up to 16 characters"),
}


class CboePort(Orders):
    def __init__(self, order_entry: OrderEntry, account: Account, context: Context) -> None:
        super().__init__(order_entry, account, context.state)
        self._kills = Kills(order_entry, account, context, ON_FIX)
        self._resets = Resets(account, context, ON_FIX)
        self._is_purge_port = account.client.port_kind == "purge"

    @property
    def handlers(self) -> dict[str, Callable[[Message, Losses], None]]:
        return {
            MsgType.NewOrderSingle: self.new,
            MsgType.OrderCancelRequest: self.cancel,
            MsgType.OrderCancelReplaceRequest: self.replace,
        }

    def new(self, message: Message, losses: Losses) -> None:
        _require(message, Tag.SecurityType, Tag.Capacity)
        super().new(message, losses)

    def enter(self, order: Order, reset_letters: str = "") -> None:
        check_order_id(order.id)
        check_order_size(order.quantity, self._account.client)
        resets = reset_letters and self._resets.read(reset_letters, order.efid, order.underlying, order.group)
        self._order_entry.order(order, resets or ())

    def cancel(self, message: Message, losses: Losses) -> None:
        fields = message.fields
        _require(message, Tag.TransactTime, Tag.MassCancelInst if self._is_purge_port else Tag.ClOrdID)
        if Tag.MassCancelInst in fields:
            self._kill(message)
        elif not (Tag.PossResend in fields and self._is_repeat(fields)):
            super().cancel(message, losses)

    def replace(self, message: Message, losses: Losses) -> None:
        price = () if message.get(Tag.OrdType) == _MARKET else (Tag.Price,)
        _require(message, Tag.TransactTime, Tag.OrderQty, *price)
        super().replace(message, losses)

    def _kill(self, message: Message) -> None:
        try:
            (self._kills.purge if self._is_purge_port else self._kills.mass_cancel)(self._kill_in(message))
        except Denied as denial:
            request_id = message.get(Tag.ClOrdID) or message.get(Tag.MassCancelID, "NONE")
            self._order_entry.reject("kill", request_id, denial)

    def _kill_in(self, message: Message) -> Kill:
        """Cboe ignores whatever would name one order, which engines send because FIX requires it."""
        fields = {tag: value for tag, value in message.fields.items() if tag not in _PARTS_OF_A_SERIES}
        why = "a kill takes a whole EFID, underlying, custom group or matching unit"
        root = instrument_in(fields, self._state.listings).whole_underlying("bad-kill", why) or ""
        if (unit := whole(fields.get(Tag.MatchingUnit, "0"))) is None:
            raise Denied("bad-kill", f"{named(Tag.MatchingUnit)} must be a number")
        if root and unit:
            raise with_a_root(ON_FIX, ON_FIX.unit)
        request_id, efid = fields.get(Tag.MassCancelID, ""), fields.get(Tag.OnBehalfOfCompID, "")
        try:
            if request_id:
                check_id(request_id)
        except Denied as denial:
            raise Denied(denial.code, f"{ON_FIX.id}: {denial.sentence}") from None
        return Kill(fields[Tag.MassCancelInst], request_id, efid, root, groups_in(message), unit)

    def _is_repeat(self, fields: Fields) -> bool:
        """Cboe has no status to give, so it says nothing."""
        return fields[Tag.PossResend] == "Y" and self._order_entry.has_seen(fields[Tag.ClOrdID])

    def _check_cancel_id(self, request_id: str) -> None:
        check_order_id(request_id)

    def _order(self, message: Message) -> Order:
        fields = message.fields
        if self._is_purge_port:
            raise reasons.wrong_port("A", "purge", "orders")
        for tag in (Tag.PossDupFlag, Tag.PossResend):
            if fields.get(tag) == "Y":
                raise Denied("unsupported", f"Cboe takes no order with {named(tag)} set to Y")
        if fields.get(Tag.OpenClose, "N") == "N" and fields[Tag.Capacity] not in _MAKERS:
            raise Denied(
                "bad-instruction", f"{named(Tag.OpenClose)} must be O or C, but for capacities M and N"
            )
        _check_forms(fields)
        ignores_min_qty = Tag.MinQty in fields and fields.get(Tag.TimeInForce) != _IOC
        return super()._order(message.without({Tag.MinQty}) if ignores_min_qty else message)

    def _change(self, message: Message, old: Order) -> Change:
        fields = message.fields
        check_order_id(fields[Tag.ClOrdID])
        check_order_size(amount(Tag.OrderQty, fields[Tag.OrderQty], read_quantity), self._account.client)
        if Tag.RoutingFirmID in dict(echo.pairs_of(old.echo)) and Tag.RoutingFirmID not in fields:
            raise Denied(
                "bad-replace", f"the order had a {named(Tag.RoutingFirmID)}, so its replace needs one"
            )
        message = message.without(_IGNORED_ON_A_REPLACE | {Tag.MinQty})
        _check_forms(message.fields)
        change = super()._change(message, old)
        before = old.tif, old.expires, old.capacity, old.instructions or NO_INSTRUCTIONS
        if (change.tif, change.expires, change.capacity, change.instructions) != before:
            raise Denied(
                "bad-replace", "at Cboe a replace changes only the price, the size and the order type"
            )
        return change


def _require(message: Message, *tags: str) -> None:
    for tag in tags:
        if tag not in message.fields:
            raise validation.missing(tag)


def _check_forms(fields: Fields) -> None:
    for tag, (form, words) in _FORMS.items():
        if tag in fields and not form.fullmatch(fields[tag]):
            raise Denied("unsupported", f"{named(tag)} must be {words}")
