"""OrderMassStatusRequest: a report for each of a client's open orders that the request picks out.

A client may have a million, so they are sifted and then reported a slice at a time. Each slice is a step in
the client's own inbox, which keeps its later messages behind the last report.
"""

from collections.abc import Callable, Iterator

from mock_exchange.engine.account import Account
from mock_exchange.engine.records.orders import Echo, Order
from mock_exchange.engine.records.terms import Denied, check_id, read_series
from mock_exchange.gateways.delivery.reports import MassStatusPlace, OrderStatus, Reply
from mock_exchange.gateways.fix import echo, validation
from mock_exchange.gateways.fix.codec import Message
from mock_exchange.gateways.fix.dictionary import named
from mock_exchange.gateways.fix.extras import extras_in
from mock_exchange.gateways.fix.instrument import NOTHING, instrument_in
from mock_exchange.gateways.fix.kills import scope_in
from mock_exchange.gateways.fix.requests import Losses, Unsupported
from mock_exchange.gateways.fix.tags import Tag
from mock_exchange.gateways.session.protocol import Channel

ORDERS_A_SLICE = 100

_OF_A_SECURITY = ("1", "2")  # MassStatusReqTypes: its own orders, or those of the options on it
_BY_WHAT_IS_UNKNOWN = ("3", "8")  # by product, or by party
_OTHER = 0  # BusinessRejectReason


class MassStatus:
    def __init__(self, account: Account, channel: Channel) -> None:
        self._account = account
        self._state, self._mailboxes = channel.context.state, channel.context.mailboxes
        self._inbox = channel.inbox

    def request(self, message: Message, losses: Losses) -> None:
        request_id = message.fields[Tag.MassStatusReqID]
        try:
            check_id(request_id)
            is_wanted = self._filter(message)
        except Denied as denial:
            raise Unsupported(_OTHER, str(denial)) from None
        orders = list(self._account.orders.values())
        self._carry_on(self._slices(request_id, orders, is_wanted, echo.route_of(message.fields)))

    def _filter(self, message: Message) -> Callable[[Order], bool]:
        fields = message.fields
        kind, instrument = fields[Tag.MassStatusReqType], instrument_in(fields, self._state.listings)
        if kind not in ("1", "2", "3", "4", "5", "6", "7", "8"):
            raise validation.out_of_range(Tag.MassStatusReqType, kind, "from 1 to 8")
        if kind in _BY_WHAT_IS_UNKNOWN:
            raise Denied("unsupported", f"{named(Tag.MassStatusReqType)} cannot be 3 or 8")
        if kind in _OF_A_SECURITY and instrument == NOTHING:
            raise Denied("bad-series", f"MassStatusReqType {kind} needs a series or an underlying")
        if not instrument.may_be_options:
            return lambda order: False
        extras_in(message).check_supported()
        wanted, scope = instrument.as_filter(), scope_in(message, self._account)
        account = (Tag.Account, fields[Tag.Account]) if Tag.Account in fields else None
        return lambda order: (
            scope.covers(order)
            and wanted.covers(read_series(order.series))
            and (account is None or account in echo.pairs_of(order.echo))
        )

    def _carry_on(self, slices: Iterator[bool]) -> None:
        def step() -> bool:
            if next(slices, False):
                self._carry_on(slices)
            return False

        self._inbox.add_first(step)

    def _slices(
        self, request_id: str, orders: list[Order], is_wanted: Callable[[Order], bool], route: Echo | None
    ) -> Iterator[bool]:
        """An order that ends meanwhile is reported as it ended, so that the total holds."""
        state, account, wanted = self._state, self._account, list[Order]()
        for at in range(0, len(orders), ORDERS_A_SLICE):
            wanted += filter(is_wanted, orders[at : at + ORDERS_A_SLICE])
            yield True
        if not wanted:
            self._post(OrderStatus("NONE", None, False, MassStatusPlace(request_id, 0, 0)), route)
        for count, order in enumerate(wanted, 1):
            now, place = state.find(account, order.number), MassStatusPlace(request_id, count, len(wanted))
            self._post(OrderStatus(order.id, now, order.number in state.resting, place), route)
            if not count % ORDERS_A_SLICE:
                yield True

    def _post(self, status: OrderStatus, route: Echo | None) -> None:
        status.time = self._state.now
        report = Reply(status, route, time=status.time) if route else status
        self._mailboxes.post(self._account.client.id, report)
