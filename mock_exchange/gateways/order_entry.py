"""A logged-on client's requests, once a protocol has read them. So all protocols behave alike."""

from collections import deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from mock_exchange.basics.units import SECOND, nanoseconds
from mock_exchange.engine import events
from mock_exchange.engine.account import Account
from mock_exchange.engine.controls import kill_switch
from mock_exchange.engine.disconnect.loss import Loss
from mock_exchange.engine.engine import Engine
from mock_exchange.engine.market.requote_effect import Results
from mock_exchange.engine.records.blocks import Actor, Reset, ResetLevel
from mock_exchange.engine.records.instructions import NO_INSTRUCTIONS, Instructions
from mock_exchange.engine.records.orders import Echo, Order, Scope, Side
from mock_exchange.engine.records.terms import Denied
from mock_exchange.engine.trading import admission, quoting, requoting
from mock_exchange.engine.trading.changes import NO_CHANGE, Change
from mock_exchange.gateways.delivery.mailboxes import Mailboxes
from mock_exchange.gateways.delivery.reports import OrderStatus
from mock_exchange.gateways.delivery.scripts import RequestKind, Withheld
from mock_exchange.gateways.timer import Timer


class OrderEntry:
    """Where a method raises `Denied`, the protocol passes that to `reject`. See also `Withheld`."""

    def __init__(self, engine: Engine, timer: Timer, mailboxes: Mailboxes, account: Account) -> None:
        self.loss: Loss | None = None  # once the client is lost, with requests still to be read
        self.scripts = mailboxes.of(account.client.id).scripts
        self._engine = engine
        self._state = engine.state
        self._timer = timer
        self._mailboxes = mailboxes
        self._account = account
        self._client = account.client.id
        self._actor = Actor(self._client, "firm", account.firm.name, is_client=True)
        self._recent: deque[int] = deque()  # when it sent what the throttle counts
        self._recent_on_probation: deque[int] = deque()

    def order(self, order: Order, resets: Sequence[Reset | ResetLevel] = ()) -> None:
        """A level stands for a reset of the order's own underlying, EFID or group."""
        if self.scripts:
            self._follow_script("order", order.id, order.id)
        if self.loss and self.loss.cancels(order.tif, order.capacity):
            raise self.loss.stale()
        client = self._account.client
        may_be_throttled = client.max_messages_per_second or self._state.probations.by_efid
        if may_be_throttled or client.drop_copy_grace_seconds is not None:  # seldom, and the calls cost 1%
            self._admit((order.efid,))
        if resets:
            self.reset(
                [
                    self._reset_by(order, each) if isinstance(each, str) else each
                    for each in dict.fromkeys(resets)
                ]
            )
        if client.default_prevent_match:
            order = replace(order, instructions=self._with_default(order.instructions))
        self._engine.submit(order)

    def reset(self, resets: Sequence[Reset]) -> None:
        """Without `efid_risk_reset`, a reset of an EFID or its group lifts only the firm's own lockouts.

        Unless that is what it was for, it is then refused, though any other reset that came with it is done.
        """
        for reset in resets:
            admission.check_efid(self._account, reset.efid)
        under = self._state.blocks.trips_under
        barred = [] if self._account.client.efid_risk_reset else list(filter(_is_of_an_efid, resets))
        is_locked_out = any(block.kind == "lockout" for reset in resets for block in under(reset))
        for reset in resets:
            if reset not in barred:
                self._engine.reset(reset, self._actor)
            elif under(of_lockouts := replace(reset, lockouts_only=True)):
                self._engine.reset(of_lockouts, self._actor)
        if barred and (not is_locked_out or any(map(under, barred))):
            why = f"{self._client} has no efid_risk_reset, so the Trade Desk must reset an EFID or its group"
            raise Denied("reset-disabled", why)

    def cancel(self, request_id: str, order_id: str | int) -> None:
        if self.scripts:
            self._follow_script("cancel", request_id, self._own_id(order_id))
        self._engine.cancel(self._client, request_id, order_id)

    def replace(
        self,
        new_id: str,
        order_id: str | int,
        price: int | None,
        quantity: int | None,
        change: Change = NO_CHANGE,
    ) -> None:
        if self.scripts:
            self._follow_script("replace", new_id, self._own_id(order_id))
        old = (
            self._state.find(self._account, order_id) if self.loss or self._state.probations.by_efid else None
        )
        if old and self.loss and self.loss.cancels(change.tif or old.tif, change.capacity or old.capacity):
            raise self.loss.stale()
        self._throttle((old.efid,) if old else ())
        self._engine.replace(self._client, new_id, order_id, price, quantity, change)

    def quote(
        self,
        message_id: str,
        updates: list[quoting.QuoteUpdate],
        denial: Denied | None = None,
        terms: quoting.QuoteTerms = quoting.PLAIN,
    ) -> None:
        if self.scripts:
            try:
                self._follow_script("quote", message_id)
            except Denied as scripted:
                denial = scripted
        denial = self.loss.stale() if self.loss else denial
        if self._account.client.default_prevent_match:
            terms = terms._replace(instructions=self._with_default(terms.instructions))
        plain = None if denial else requoting.as_columns(self._client, message_id, updates, terms)
        if plain and self.requote(plain):
            return
        try:
            self._admit(update.efid for update in updates)
        except Denied as refused:
            denial = refused
        self._engine.quote(self._client, message_id, updates, denial, terms)

    def requote(self, message: events.Requoted) -> Results | None:
        """The short cut for a plain message. If it returns None, nothing has happened: use `quote`."""
        if self.scripts or self.loss:
            return None
        client, rates = self._account.client, None
        if client.max_messages_per_second or self._state.probations.by_efid:
            rates = self._rates((message.efid,))
            if _first_full(rates, self._timer.now):
                return None
        if client.drop_copy_grace_seconds is not None and self._lacks_a_drop_copy():
            return None
        if client.default_prevent_match:
            message.instructions = self._with_default(message.instructions)
        results = self._engine.requote(message)
        if results and rates:
            self._throttle((message.efid,))
        return results

    @property
    def is_throttled(self) -> bool:
        """Whether its messages must be counted one by one."""
        return bool(self._rates(self._account.firm.efids))

    def withdraw_quotes(
        self, message_id: str, series: set[str], underlyings: set[str], within: Scope | None = None
    ) -> None:
        """Those of the series or underlyings named, or all if none is."""
        self._engine.withdraw_quotes(self._client, message_id, series, underlyings, within)

    def kill(self, scope: Scope, hold: kill_switch.Hold | None, request: events.KillRequest) -> None:
        for efid in scope.efids:
            admission.check_efid(self._account, efid)
        if scope.underlying is not None:
            admission.check_underlying(self._state, scope.underlying)
        self._engine.emit(kill_switch.kill(self._state, scope, self._actor, hold, request))

    def _follow_script(self, kind: RequestKind, request_id: str, order_id: str = "") -> None:
        if script := self.scripts.for_request(kind, request_id, order_id):
            raise script.denial() if script.action == "reject" else Withheld(script, request_id, order_id)

    def _own_id(self, order_id: str | int) -> str:
        """A request may name its order by our number for it, and a script names it by the client's id."""
        order = self._state.find(self._account, order_id) if isinstance(order_id, int) else None
        return order.id if order else str(order_id)

    def status(self, order_id: str | int) -> None:
        state = self._state
        order = state.find(self._account, order_id)
        is_open = order is not None and order.number in state.resting
        self._mailboxes.post(self._client, OrderStatus(str(order_id), order, is_open, time=state.now))

    def has_seen(self, order_id: str) -> bool:
        return self._state.find(self._account, order_id) is not None

    def opt_in(self, cancel_day_orders: bool) -> None:
        if cancel_day_orders != self._account.status.cancel_day_orders:
            self._engine.emit(events.OptedIn(self._client, cancel_day_orders))

    def reject(
        self,
        request: events.Request,
        request_id: str,
        denial: Denied,
        symbol: str = "",
        side: Side | None = None,
        echo: Echo | None = None,
    ) -> None:
        if request == "order":
            self._engine.refuse_order(self._client, request_id, str(denial), symbol, side, echo)
        else:
            self._engine.emit(
                events.Rejected(self._client, request, request_id, str(denial), symbol, side, echo=echo)
            )

    def reject_change(
        self,
        request: events.Request,
        request_id: str,
        order_id: str | int,
        denial: Denied,
        cancel: bool | None = None,
        echo: Echo | None = None,
    ) -> None:
        """`cancel` is the request's CancelOrigOnReject."""
        self._engine.refuse_change(self._client, request, request_id, order_id, str(denial), cancel, echo)

    def change_was_malformed(
        self, request: events.Request, order_id: str | int, why: str, cancel: bool | None = None
    ) -> None:
        self._engine.change_was_rejected(self._client, request, order_id, f"bad-message: {why}", cancel)

    def quotes_were_malformed(self, updates: list[quoting.QuoteUpdate], why: str) -> None:
        quoting.updates_were_rejected(
            self._state, self._account, updates, f"bad-message: {why}", self._engine.emit
        )

    def _reset_by(self, order: Order, level: ResetLevel) -> Reset:
        if level == "custom-group" and order.group is None:
            raise Denied("bad-instruction", "an order can reset only the custom group that it is in")
        group = order.group if level == "custom-group" else None
        underlying = order.underlying if level == "underlying" else None
        return Reset(order.efid, level, underlying, self._client if level == "duplicate" else None, group)

    def _with_default(self, given: Instructions | None) -> Instructions | None:
        default = self._account.client.default_prevent_match
        if default is None or (given and given.prevent_match):
            return given
        return replace(given or NO_INSTRUCTIONS, prevent_match=default)

    def _admit(self, efids: Iterable[str]) -> None:
        """The port's own checks of a new order or a quote message."""
        self._throttle(efids)
        if self._lacks_a_drop_copy():
            grace = self._account.client.drop_copy_grace_seconds
            raise Denied(
                "no-drop-copy", f"no drop copy of the firm has been logged on for {grace:g} s or more"
            )

    def _lacks_a_drop_copy(self) -> bool:
        if (grace := self._account.client.drop_copy_grace_seconds) is None:
            return False
        since = self._state.now - nanoseconds(grace)
        copies = self._mailboxes.drop_copies_of(self._client)
        return not any(each.logged_on or each.status.away_since > since for each in copies)

    def _throttle(self, efids: Iterable[str]) -> None:
        """Counts orders, replaces and quote messages. Cancels always work."""
        if self._account.client.max_messages_per_second or self._state.probations.by_efid:
            rates = self._rates(efids)
            if full := _first_full(rates, self._timer.now):
                raise Denied(
                    "throttle", f"{self._client} may send {full.most:,} orders and quotes a second{full.why}"
                )
            for rate in rates:
                rate.sent.append(self._timer.now)

    def _rates(self, efids: Iterable[str]) -> list["_Rate"]:
        most, probations = self._account.client.max_messages_per_second, self._state.probations
        rates = [_Rate(most, self._recent, "")] if most else []
        if probations.by_efid and (probation := probations.on(self._client, efids, self._state.now)):
            rates.append(_Rate(probation.most, self._recent_on_probation, " while it is on probation"))
        return rates


class _Rate(NamedTuple):
    most: int  # a second
    sent: deque[int]
    why: str


def _first_full(rates: list[_Rate], now: int) -> _Rate | None:
    for rate in rates:
        while rate.sent and rate.sent[0] <= now - SECOND:
            rate.sent.popleft()
        if len(rate.sent) >= rate.most:
            return rate
    return None


def _is_of_an_efid(reset: Reset) -> bool:
    return reset.level in (None, "efid", "group") and not reset.lockouts_only
