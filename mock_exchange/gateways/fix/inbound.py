"""FIX's order entry messages: which reader takes each, and what a direct reply returns of it."""

from collections.abc import Callable
from functools import partial

from mock_exchange.basics.text import excerpt
from mock_exchange.engine.account import Account
from mock_exchange.engine.events import Cancelled
from mock_exchange.engine.records.orders import Order
from mock_exchange.engine.records.terms import Denied
from mock_exchange.gateways.delivery.reports import Answer, QuoteAck, Reply
from mock_exchange.gateways.fix import echo
from mock_exchange.gateways.fix.codec import Message
from mock_exchange.gateways.fix.dialect.requests import CboePort
from mock_exchange.gateways.fix.dictionary import named
from mock_exchange.gateways.fix.extras import extras_in
from mock_exchange.gateways.fix.kills import Kills
from mock_exchange.gateways.fix.mass_status import MassStatus
from mock_exchange.gateways.fix.orders import Orders
from mock_exchange.gateways.fix.quotes import Quotes
from mock_exchange.gateways.fix.requests import Losses, Unsupported
from mock_exchange.gateways.fix.tags import MsgType, Tag
from mock_exchange.gateways.order_entry import OrderEntry
from mock_exchange.gateways.session.protocol import Channel

_OTHER, _UNSUPPORTED_TYPE, _NOT_AUTHORIZED = 0, 3, 6  # BusinessRejectReason; 4.2 does not have the last
_NEVER, _ONLY_IF_REFUSED = "0", "1"  # QuoteResponseLevel


class Application:
    def __init__(self, order_entry: OrderEntry, account: Account, channel: Channel) -> None:
        state = channel.context.state
        self._request: Message | bytes | None = None  # the one being handled; a known order is left unread
        self._quotes = Quotes(order_entry, account, state)
        if account.client.fix_dialect == "cboe":
            port = CboePort(order_entry, account, channel.context)
            self._orders: Orders = port
            self._handlers = port.handlers
        else:
            self._orders = Orders(order_entry, account, state)
            self._handlers = self._standard_handlers(
                Kills(order_entry, account, state), MassStatus(account, channel)
            )
        self.known_orders = self._orders.known
        if account.client.drop_copy != "off":
            self._handlers = dict.fromkeys(self._handlers, partial(_refuse_a_drop_copy, account.client.id))

    def _standard_handlers(
        self, kills: Kills, mass_status: MassStatus
    ) -> dict[str, Callable[[Message, Losses], None]]:
        orders, quotes = self._orders, self._quotes
        return {
            MsgType.NewOrderSingle: orders.new,
            MsgType.OrderCancelRequest: partial(_cancel, orders, kills),
            MsgType.OrderCancelReplaceRequest: orders.replace,
            MsgType.OrderStatusRequest: orders.status,
            MsgType.OrderMassStatusRequest: mass_status.request,
            MsgType.Quote: quotes.quote,
            MsgType.MassQuote: quotes.quote,
            MsgType.QuoteCancel: quotes.cancel,
            MsgType.OrderMassCancelRequest: kills.mass_cancel,
        }

    def handle(self, kind: str, message: Message, losses: Losses) -> None:
        handler = self._handlers.get(kind)
        if handler is None:
            raise Unsupported(_UNSUPPORTED_TYPE, f"MsgType {excerpt(kind)} is not supported")
        self._request = message
        try:
            handler(message, losses)
        finally:
            self._request = None

    def was_rejected(self, kind: str, message: Message, why: str) -> None:
        """Cancel on Reject holds for a reject of the whole message too."""
        if kind in (MsgType.OrderCancelRequest, MsgType.OrderCancelReplaceRequest):
            self._orders.change_was_rejected(message, why)
        elif kind in (MsgType.Quote, MsgType.MassQuote):
            self._quotes.was_rejected(message, why)

    def enter(self, order: Order, message: bytes) -> None:
        """An order that `known_orders` has read from this message."""
        self._request = message
        try:
            self._orders.enter(order)
        except Denied as denial:
            self._orders.reject(Message(message), denial)
        finally:
            self._request = None

    def address(self, answer: Answer) -> Answer | Reply | None:
        """The answer to the request being handled, with what it returns of that. None if it is not wanted."""
        request = self._request
        if request is None or (type(answer) is Cancelled and answer.request_id is None):
            return answer
        if isinstance(request, bytes):
            request = Message(request)
        kept = extras_in(request).echo
        if type(answer) is QuoteAck:
            level = request.get(Tag.QuoteResponseLevel)
            if level == _NEVER or (level == _ONLY_IF_REFUSED and not answer.refusals):
                return None
        elif type(answer) is not Cancelled:
            kept = echo.with_terms(kept, request.fields)
        return Reply(answer, kept, seq=answer.seq, time=answer.time) if kept else answer


def _cancel(orders: Orders, kills: Kills, message: Message, losses: Losses) -> None:
    fields = message.fields
    if Tag.MassCancelInst in fields:
        kills.kill(message)
    elif Tag.MassCancel in fields and Tag.OrigClOrdID not in fields:
        raise Unsupported(
            _OTHER, f"{named(Tag.MassCancel)} is not supported: use {named(Tag.MassCancelInst)}"
        )
    else:
        orders.cancel(message, losses)


def _refuse_a_drop_copy(client: str, message: Message, losses: Losses) -> None:
    code = _NOT_AUTHORIZED if message.version == "FIX.4.4" else _OTHER
    raise Unsupported(code, f"{client} is a drop copy, and cannot trade")
