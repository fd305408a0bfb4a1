"""A client that has logged in by BOE."""

from collections.abc import Callable
from typing import NamedTuple

from mock_exchange.engine.disconnect.loss import Cause
from mock_exchange.engine.records.terms import Denied
from mock_exchange.gateways.boe import layouts, quotes
from mock_exchange.gateways.boe.codec import HEADER, Layout, type_of
from mock_exchange.gateways.boe.login import Terms, response
from mock_exchange.gateways.boe.orders import Orders
from mock_exchange.gateways.boe.outbound import Renderer
from mock_exchange.gateways.boe.purges import Purges
from mock_exchange.gateways.boe.requotes import Requotes
from mock_exchange.gateways.boe.resets import RiskResets
from mock_exchange.gateways.cboe import reasons
from mock_exchange.gateways.delivery.outgoing import Outgoing, Run
from mock_exchange.gateways.delivery.reports import Cancels, Fill, QuoteAck, Reply, Report
from mock_exchange.gateways.delivery.scripts import Withheld
from mock_exchange.gateways.delivery.units import Replay, UnitMailbox, sequenced_order
from mock_exchange.gateways.session.logon import Logon
from mock_exchange.gateways.session.protocol import Channel, LogOff, Session
from mock_exchange.gateways.session.withholding import withhold

_HEARTBEAT = layouts.SERVER_HEARTBEAT.write()
_QUOTE_UPDATES = (layouts.QUOTE_UPDATE, layouts.QUOTE_UPDATE_SHORT)
_TRADING = ("order", "quoting")


class Route(NamedTuple):
    """The reader of one type of message.

    That reader makes the reject, whatever the message is refused for.
    """

    read: Callable[[Layout, bytes, Denied | None], None]
    noun: str
    ports: tuple[str, ...]  # the kinds that take it
    letter: str = "A"  # on any other kind
    only_cancels: bool = False  # so it is taken even during the replay


class BoeSession(Session):
    mailbox: UnitMailbox

    def __init__(self, channel: Channel, logon: Logon, terms: Terms) -> None:
        super().__init__(channel, logon)
        entry, account, state = self.order_entry, self.account, self.context.state
        self._terms = terms
        self._renderer = Renderer(account, state)
        self._sent = list(terms.has)  # the last number written in each unit
        self._unproved: dict[
            int, int
        ] = {}  # by unit: the first fill written, of which only a logout is proof
        self._has_sent_more = False  # since it was last heard from
        self._has_lost_some = False
        self._is_replaying = False
        self._quotes = quotes.Quotes(entry, account, state)
        self._requotes = Requotes(entry, account, channel)
        orders, purges = Orders(entry, account, state), Purges(entry, account, self.context)
        quote = Route(self._quotes.update, "quotes", ("quoting",), "F")
        purge = Route(purges.purge, "purges", ("purge",), only_cancels=True)
        self._new_order = Route(orders.new, "orders", _TRADING)
        self._routes = {
            **dict.fromkeys(_QUOTE_UPDATES, quote),
            layouts.MODIFY_ORDER: Route(orders.modify, "modifies", _TRADING),
            layouts.CANCEL_ORDER: Route(orders.cancel, "cancels", _TRADING, only_cancels=True),
            layouts.MASS_CANCEL_ORDER: Route(purges.mass_cancel, "mass cancels", _TRADING, only_cancels=True),
            layouts.PURGE_ORDERS: purge,
            layouts.PURGE_ORDERS_BY_UNIT: purge,
            layouts.RESET_RISK: Route(RiskResets(entry, account, channel).reset, "resets", _TRADING, "D"),
        }

    def start(self) -> None:
        terms = self._terms
        self.mailbox.log_in(terms.units, terms.has)
        self.mailbox.received(terms.next_in - 1)
        self.mailbox.numbers.day = terms.day
        self.context.mailboxes.renumbered(self.mailbox)
        self.mailbox.address = self._quotes.acknowledge
        self.outbox.send("session", response("A", "", terms))
        self._is_replaying = terms.has != terms.units
        if self._is_replaying:
            self.outbox.add(self._replay(self.mailbox.replay(terms.has)))
        else:
            self.outbox.send("session", layouts.REPLAY_COMPLETE.write())

    def _replay(self, search: Replay) -> Run:
        for missed in (yield from search):
            yield Outgoing("resent", self._sequenced(*missed)) if missed else None
        self._sent, self._is_replaying = list(self._terms.units), False
        yield Outgoing("session", layouts.REPLAY_COMPLETE.write())

    def handle(self, message: bytes) -> bool:
        _, _, code, _, sequence = HEADER.unpack_from(message)
        layout, numbers = layouts.FROM_CLIENT[code], self.mailbox.numbers
        if self._has_sent_more:
            self._has_sent_more = False
            self._presume_read()
        if layout is layouts.CLIENT_HEARTBEAT:
            return True
        if layout is layouts.LOGOUT_REQUEST:
            self._unproved.clear()  # it reads on until our reply, which follows them
            self._presume_read()
            raise LogOff("logout", "the client logged out")
        if layout is layouts.LOGIN_REQUEST:
            raise LogOff("protocol", "a second Login Request")
        kind = self.account.client.port_kind
        may_quote = kind == "quoting" and not self._is_replaying
        if layout in _QUOTE_UPDATES and may_quote and self._requotes.take(layout, message):
            return True
        if 0 < sequence < numbers.next_in:
            raise LogOff("protocol", f"sequence number {sequence} came after {numbers.next_in - 1}")
        self.mailbox.received(sequence or numbers.next_in)
        route = self._routes.get(layout, self._new_order)
        if kind not in route.ports:
            route.read(layout, message, reasons.wrong_port(route.letter, kind, route.noun))
        elif self._is_replaying and not route.only_cancels:
            route.read(layout, message, reasons.during_replay())
        else:
            self.act_on(message)
        return True

    def act_on(self, request: bytes) -> None:
        layout = layouts.FROM_CLIENT[type_of(request)]
        try:
            self._routes.get(layout, self._new_order).read(layout, request, None)
        except Withheld as withheld:
            withhold(self, withheld, request)

    def _presume_read(self) -> None:
        """Assume that the client has read all but the fills. It is a guess: messages may have crossed."""
        if not self._has_lost_some:
            self.mailbox.read_in_units(
                [self._unproved.get(unit, last + 1) - 1 for unit, last in enumerate(self._sent, 1)]
            )

    def note_swallowed(self) -> None:
        self._has_lost_some = True

    def render(self, number: int, report: Report) -> bytes:
        """Reports come here in the order that they were made, so counting them gives their numbers."""
        if order := sequenced_order(report):
            unit = self.context.state.listings.unit(order.underlying)
            return self._sequenced(unit, self._sent[unit - 1] + 1, report)
        if isinstance(report, (QuoteAck, Reply)):
            return quotes.ack(report)
        return self._renderer.render(report)

    def render_cancels(self, first: int, cancels: Cancels) -> Run:
        if cancels.orders[0].is_quote:  # they have no numbers
            return (Outgoing("cancelled", data) for data in self._renderer.quotes_cancelled(cancels))
        return super().render_cancels(first, cancels)

    def _sequenced(self, unit: int, sequence: int, report: Report) -> bytes:
        self._sent[unit - 1] = sequence
        self._has_sent_more = True
        if isinstance(report, Fill):
            self._unproved.setdefault(unit, sequence)
        return self._renderer.render(report, unit, sequence)

    def keep_alive(self) -> int:
        self.send_unnumbered_heartbeat()
        now, interval = self.context.timer.now, self.logon.policy.n
        due = self.outbox.written_at + interval
        return due if due > now else now + interval

    def send_unnumbered_heartbeat(self) -> None:
        if self.context.timer.clock.monotonic() >= self.outbox.written_at + self.logon.policy.n:
            self.outbox.send_at_once("session", _HEARTBEAT)

    def send_heartbeat_request(self, request: int) -> None:
        """BOE has no heartbeat request."""

    def send_logout(self, reason: str, cause: Cause) -> None:
        why = reason.partition(": ")[2]  # the code would leave it little room
        self.outbox.send("session", layouts.LOGOUT_RESPONSE.write(Reason=reasons.of_logout(cause), Text=why))

    def end(self) -> None:
        self.mailbox.address = None
