"""A client that has logged on by the line protocol."""

from typing import Any

from mock_exchange.basics.units import SECOND
from mock_exchange.engine import events
from mock_exchange.engine.account import Account
from mock_exchange.engine.controls.kill_switch import Hold
from mock_exchange.engine.disconnect.loss import Cause
from mock_exchange.engine.records.terms import Denied, SeriesFilter, read_price, read_quantity, read_series
from mock_exchange.gateways.cmi import inbound, market_data, messages, outbound
from mock_exchange.gateways.delivery.mailbox import Mailbox, Search
from mock_exchange.gateways.delivery.outgoing import Outgoing, Run
from mock_exchange.gateways.delivery.reports import Report
from mock_exchange.gateways.delivery.scripts import Withheld
from mock_exchange.gateways.market_data.subscriber import Subscriber
from mock_exchange.gateways.market_data.updates import Request, Update
from mock_exchange.gateways.session.logon import NO_OPT_IN, Logon
from mock_exchange.gateways.session.protocol import Channel, LogOff, Session
from mock_exchange.gateways.session.withholding import withhold

_HOLDS: dict[bool | str, Hold | None] = {
    False: None,
    True: "kill-switch",
    "risk-monitor": "risk-monitor",
    "lockout": "lockout",
}


class CmiSession(Session):
    def __init__(self, channel: Channel, logon: Logon, last_seq: int | None) -> None:
        super().__init__(channel, logon)
        self._last_seq = last_seq
        self._subscriber = Subscriber(self.context.feed, self.context.state, self.outbox, self._send_update)

    def start(self) -> None:
        numbers, policy = self.mailbox.numbers, self.logon.policy
        if self._last_seq is not None:
            self.mailbox.presume_read(self._last_seq)
            self.outbox.resume_after(self._last_seq)
        self._say(type="logon_ack", n=_seconds(policy.n), x=_seconds(policy.x))
        self._resend(after=numbers.confirmed)

    def handle(self, message: bytes) -> bool:
        try:
            request = messages.read(message)
            plain = type(request) is messages.Quote and inbound.plain_quote(self.account.client, request)
            if not (plain and self.order_entry.requote(plain)):
                self._dispatch(request)
        except Denied as denial:
            self._reject(messages.loosely(message), denial)
        except Withheld as withheld:
            withhold(self, withheld, message)
        return True

    def act_on(self, request: bytes) -> None:
        self.handle(request)

    def _dispatch(self, message: messages.Inbound) -> None:
        order_entry, account, calendar = self.order_entry, self.account, self.context.state.calendar
        match message:
            case messages.NewOrder(reset=reset):
                order_entry.order(
                    inbound.order(account, message, calendar),
                    [reset] if isinstance(reset, str) else reset or (),
                )
            case messages.Quotes(message_id, entries, efid):
                updates = [inbound.quote_update(account, entry, message_id, efid) for entry in entries]
                order_entry.quote(message_id, updates, terms=inbound.quote_terms(message))
            case messages.Quote(id=str() as message_id, efid=efid):
                updates = [inbound.quote_update(account, message, message_id, efid)]
                order_entry.quote(message_id, updates, terms=inbound.quote_terms(message))
            case messages.Cancel(request_id, order_id) if request_id or order_id:
                order_entry.cancel(request_id or order_id or "", order_id or request_id or "")
            case messages.Replace(new_id, order_id, price, quantity):
                new_price = None if price is None else read_price(str(price))
                total = None if quantity is None else read_quantity(str(quantity))
                order_entry.replace(
                    new_id, order_id, new_price, total, inbound.change(account, message, calendar)
                )
            case messages.HeartbeatResponse(request):
                self.watchdog.answer(request, self.context.timer.now)
            case messages.CancelQuotes(message_id, series, underlying):
                named = set() if series is None else {read_series(series).symbol}
                order_entry.withdraw_quotes(message_id, named, set() if underlying is None else {underlying})
            case messages.Kill():
                asked = events.KillRequest(self.mailbox.client, message.id, message.reports)
                order_entry.kill(inbound.kill_scope(account, message), _HOLDS[message.block], asked)
            case messages.Status(order_id):
                order_entry.status(order_id)
            case messages.Listings(request_id, underlying):
                self._subscriber.list_series(request_id, SeriesFilter(underlying))
            case messages.Subscribe():
                self._subscriber.subscribe(market_data.request(message))
            case messages.Unsubscribe(request_id):
                self._subscriber.unsubscribe(request_id)
                self._say(type="unsubscribe_ack", id=request_id)
            case messages.Settings(cancel_day_orders):
                check_opt_in(account)
                order_entry.opt_in(cancel_day_orders)
                self._say(type="settings_ack", cancel_day_orders=cancel_day_orders)
            case messages.Resend(last_seq):
                check_last_seq(last_seq, self.mailbox)
                self._resend(after=last_seq)
            case messages.Logout():
                raise LogOff("logout", "the client logged out")
            case messages.Logon():
                raise Denied("already-logged-on", "this connection is logged on already")
            case messages.Quote() | messages.Cancel():
                raise Denied("bad-message", "Object missing required field `id`")

    def _reject(self, fields: dict[str, Any], denial: Denied) -> None:
        """Reject with a numbered report if the message has an id, and with a bare error if not."""
        kind, request_id, order_id = fields.get("type"), fields.get("id"), fields.get("order")
        if not isinstance(request_id, str):
            self._say(type="error", reason=str(denial))
        elif kind in ("cancel", "replace"):
            named, cancel = (
                order_id if isinstance(order_id, str) else request_id,
                fields.get("cancel_on_reject"),
            )
            self.order_entry.reject_change(
                kind, request_id, named, denial, cancel if isinstance(cancel, bool) else None
            )
        elif kind in ("order", "kill"):
            self.order_entry.reject(kind, request_id, denial)
        else:
            self._say(type="error", id=request_id, reason=str(denial))
        if kind in ("quote", "quotes"):
            efid = messages.as_text(fields.get("efid"))
            updates = [
                inbound.quote_update(self.account, entry, "", efid)
                for entry in messages.salvaged_quotes(fields)
            ]
            self.order_entry.quotes_were_malformed(updates, denial.sentence)

    def _resend(self, after: int) -> None:
        def again(search: Search) -> Run:
            for number, report in (yield from search):
                fields = outbound.fields(report) | {"seq": number, "resent": True}
                yield Outgoing("resent", outbound.line(fields), number)

        self.outbox.add(again(self.mailbox.resend(after + 1, self.mailbox.numbers.next_out - 1)))

    def render(self, number: int, report: Report) -> bytes:
        fields = outbound.fields(report)
        fields["seq"] = number
        return outbound.line(fields)

    def garble(self, data: bytes) -> bytes:
        return data[: len(data) // 2] + b"\n"

    def end(self) -> None:
        self._subscriber.close()

    def _send_update(self, request: Request, update: Update) -> None:
        self.outbox.send("market-data", outbound.line(market_data.fields(request, update)))

    def _say(self, **fields: object) -> None:
        self.outbox.send("session", outbound.line(fields))

    def send_heartbeat_request(self, request: int) -> None:
        self._say(type="heartbeat_request", id=request)

    def send_logout(self, reason: str, cause: Cause) -> None:
        self._say(type="logout", reason=reason)


def check_last_seq(last_seq: int, mailbox: Mailbox) -> None:
    newest = mailbox.numbers.next_out - 1
    if not 0 <= last_seq <= newest:
        raise Denied(
            "bad-sequence", f"last_seq must be from 0 to {newest}, the last report made, not {last_seq}"
        )


def check_opt_in(account: Account) -> None:
    if account.client.disconnect_rule == "port":
        remedy = "leave out cancel_day_orders, and ask the Trade Desk to set its cancel_on_disconnect"
        raise Denied("unsupported", f"{NO_OPT_IN.format(account.client.id)}; {remedy}")


def _seconds(span: int) -> float:
    return span // SECOND if span % SECOND == 0 else span / SECOND
