"""A CMi or CMi 2 connection."""

from collections.abc import Iterator
from typing import Any

from mock_exchange.basics.units import SECOND
from mock_exchange.engine import events
from mock_exchange.engine.account import Account
from mock_exchange.engine.controls.kill_switch import Hold
from mock_exchange.engine.disconnect import heartbeat
from mock_exchange.engine.orders import Order, Scope, Side
from mock_exchange.engine.quoting import QuoteSide, QuoteUpdate
from mock_exchange.engine.terms import Denied, Series, read_price, read_quantity, read_series
from mock_exchange.gateways.cmi import messages, outbound
from mock_exchange.gateways.delivery.mailbox import Search
from mock_exchange.gateways.delivery.reports import Report
from mock_exchange.gateways.session.connection import Session
from mock_exchange.gateways.session.link import Transport, Unreadable
from mock_exchange.gateways.session.logon import admit
from mock_exchange.gateways.switchboard import Switchboard

_HOLDS: dict[bool | str, Hold | None] = {False: None, True: "kill-switch", "risk-monitor": "risk-monitor"}


class Lines:
    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._partial = bytearray()

    def feed(self, data: bytes) -> Iterator[bytes]:
        *lines, rest = data.split(b"\n")
        if lines and self._partial:
            lines[0] = bytes(self._partial) + lines[0]
            self._partial.clear()
        self._partial += rest
        for line in lines:
            self._check(len(line))
            if line := line.strip():
                yield line
        self._check(len(self._partial))

    def _check(self, length: int) -> None:
        if length > self._max_bytes:
            self._partial.clear()
            raise Unreadable(f"a line is longer than the limit of {self._max_bytes:,} bytes")


class CmiSession(Session):
    def __init__(self, board: Switchboard, transport: Transport) -> None:
        super().__init__(board, transport)
        self._lines = Lines(self.limits.message_bytes)

    def _split(self, data: bytes) -> Iterator[bytes]:
        if self.claimed is None and data.startswith((b"8=FIX", b"\x16\x03")):
            raise Unreadable(
                f"this is the plain CMi port, and that is {'FIX' if data[0] == ord('8') else 'TLS'}"
            )
        return self._lines.feed(data)

    def _claim(self, first_message: bytes) -> str:
        return str(messages.loosely(first_message).get("client", ""))

    def _is_heartbeat(self, message: bytes) -> bool:
        return messages.loosely(message).get("type") in ("heartbeat", "heartbeat_response")

    def _handle_logon(self, message: bytes) -> None:
        logon = messages.read(message)
        if not isinstance(logon, messages.Logon):
            raise Denied(
                "bad-logon", 'the first message must be a logon, such as {"type":"logon","client":"ID"}'
            )
        account = admit(self.board, logon.client, logon.password, ("cmi", "cmi2"))
        policy = self._policy(account, logon)
        numbers = self.board.mailbox(account.client.id).numbers
        if logon.last_seq is not None:
            _check_last_seq(logon.last_seq, numbers.next_out)
            numbers.confirmed = logon.last_seq
        self._log_on(
            account, policy, logon.cancel_day_orders, "CMi" if account.client.api == "cmi" else "CMi 2"
        )
        self._say(type="logon_ack", n=_seconds(policy.n), x=_seconds(policy.x))
        self._resend(after=numbers.confirmed)

    def _policy(self, account: Account, logon: messages.Logon) -> heartbeat.Policy:
        if account.client.disconnect_rule == "port":
            return heartbeat.port(self.board.state.config.venue.port_heartbeat_seconds)
        if account.client.api == "cmi":
            if logon.heartbeat is not None or logon.n not in (None, 2):
                raise Denied(
                    "bad-heartbeat", "on CMi n is fixed at 2 s; a logon gives at most x, from 3 to 20 s"
                )
            return heartbeat.cmi(logon.x)
        if logon.n is None:
            raise Denied("bad-heartbeat", "a CMi 2 logon must give n, from 3 to 20 s")
        policy = (
            heartbeat.cmi2_periodic(logon.n)
            if logon.heartbeat == "periodic"
            else heartbeat.cmi2_idle(logon.n)
        )
        if logon.x not in (None, policy.x / SECOND):
            raise Denied(
                "bad-heartbeat", "on CMi 2 x is not chosen: it is 0.5 s when idle, and n when periodic"
            )
        return policy

    def _handle(self, message: bytes) -> bool:
        try:
            self._dispatch(messages.read(message))
        except Denied as denial:
            self._reject(messages.loosely(message), denial)
        return True

    def _dispatch(self, message: messages.Inbound) -> None:
        entry = self.entry
        match message:
            case messages.NewOrder(reset=reset):
                entry.order(self._order(message), [reset] if isinstance(reset, str) else reset or ())
            case messages.Quotes(message_id, entries, efid):
                entry.quote(message_id, [self._update(entry, message_id, efid) for entry in entries])
            case messages.Quote(id=str() as message_id, efid=efid):
                entry.quote(message_id, [self._update(message, message_id, efid)])
            case messages.Cancel(request_id, order_id) if request_id or order_id:
                entry.cancel(request_id or order_id or "", order_id or request_id or "")
            case messages.Replace(new_id, order_id, price, quantity):
                new_price = None if price is None else read_price(str(price))
                entry.replace(
                    new_id, order_id, new_price, None if quantity is None else read_quantity(str(quantity))
                )
            case messages.HeartbeatResponse(request):
                self.watchdog.answer(request, self.board.now)
            case messages.CancelQuotes(message_id, series, underlying):
                named = set() if series is None else {read_series(series).symbol}
                entry.withdraw_quotes(message_id, named, set() if underlying is None else {underlying})
            case messages.Kill():
                asked = events.KillRequest(self.mailbox.client, message.id, message.reports)
                entry.kill(self._scope(message), _HOLDS[message.block], asked)
            case messages.Status(order_id):
                entry.status(order_id)
            case messages.Settings(cancel_day_orders):
                entry.opt_in(cancel_day_orders)
                self._say(type="settings_ack", cancel_day_orders=cancel_day_orders)
            case messages.Resend(last_seq):
                _check_last_seq(last_seq, self.mailbox.numbers.next_out)
                self._resend(after=last_seq)
            case messages.Logout():
                self.log_off("logout", "the client logged out")
            case messages.Logon():
                raise Denied("already-logged-on", "this connection is logged on already")
            case messages.Quote() | messages.Cancel():
                raise Denied("bad-message", "Object missing required field `id`")

    def _reject(self, fields: dict[str, Any], denial: Denied) -> None:
        """As a numbered report if the message can be told by its id, and as a bare error if not."""
        kind, request_id, order_id = fields.get("type"), fields.get("id"), fields.get("order")
        if not isinstance(request_id, str):
            self._say(type="error", reason=str(denial))
        elif kind in ("cancel", "replace"):
            self.entry.reject_change(
                kind, request_id, order_id if isinstance(order_id, str) else request_id, denial
            )
        elif kind in ("order", "kill"):
            self.entry.reject(kind, request_id, denial)
        else:
            self._say(type="error", id=request_id, reason=str(denial))
        if kind in ("quote", "quotes"):
            efid = _text(fields.get("efid"))
            updates = [self._update(entry, "", efid) for entry in messages.salvaged_quotes(fields)]
            self.entry.quotes_were_malformed(updates, denial.sentence)

    def _order(self, message: messages.NewOrder) -> Order:
        client, series = self.account.client, read_series(message.series)
        if message.expires is not None and message.tif != "gtd":
            raise Denied("bad-expiry", "only a GTD order has an expiry")
        return Order(
            client.id,
            message.id,
            message.efid or client.efid,
            series.symbol,
            series.underlying,
            message.side,
            None if message.price is None else read_price(str(message.price)),
            read_quantity(str(message.quantity)),
            message.tif,
            message.capacity or client.capacity,
            None if message.expires is None else messages.read_expiry(message.expires),
        )

    def _update(self, entry: messages.QuoteEntry, message_id: str, efid: str | None) -> QuoteUpdate:
        series: Series | Denied
        try:
            series = read_series(entry.series)
        except Denied as denial:
            series = denial
        written: list[tuple[Side, Any, Any]] = [
            ("buy", entry.bid, entry.bid_size),
            ("sell", entry.ask, entry.ask_size),
        ]
        sides = [
            QuoteSide(side, _text(price), _text(size))
            for side, price, size in written
            if (price, size) != (None, None)
        ]
        return QuoteUpdate(
            entry.id or message_id, efid or self.account.client.efid, entry.series, series, sides
        )

    def _scope(self, kill: messages.Kill) -> Scope:
        client, firm = self.account.client, self.account.firm
        whole_client = kill.scope == "client"
        return Scope(
            firm.name,
            (kill.efid,) if kill.efid else firm.efids if whole_client else (client.efid,),
            underlying=kill.underlying,
            client=client.id if whole_client else None,
            side=kill.side,
            only=kill.only,
            keep_gtc=kill.keep_gtc,
        )

    def _resend(self, after: int) -> None:
        def again(search: Search) -> Iterator[bytes]:
            for number, report in (yield from search):
                self.outbox.written = number
                yield outbound.line(outbound.fields(report) | {"seq": number, "resent": True})

        self.send(again(self.mailbox.resend(after + 1, self.mailbox.numbers.next_out - 1)))

    def _render(self, number: int, report: Report) -> bytes:
        fields = outbound.fields(report)
        fields["seq"] = number
        return outbound.line(fields)

    def _say(self, **fields: object) -> None:
        self.send(outbound.line(fields))

    def _send_request(self, request: int) -> None:
        self._say(type="heartbeat_request", id=request)

    def _send_logout(self, reason: str, cause: events.Cause) -> None:
        self._say(type="logout", reason=reason)

    def _send_refusal(self, denial: Denied) -> None:
        self._say(type="logout", reason=str(denial))


def _check_last_seq(last_seq: int, next_out: int) -> None:
    if not 0 <= last_seq < next_out:
        raise Denied(
            "bad-sequence", f"last_seq must be from 0 to {next_out - 1}, the last report made, not {last_seq}"
        )


def _seconds(span: int) -> float:
    return span // SECOND if span % SECOND == 0 else span / SECOND


def _text(value: object) -> str | None:
    return None if value is None else str(value)
