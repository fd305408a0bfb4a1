"""The commands. Each looks at the state, decides, and emits what happened."""

from collections.abc import Callable, Iterable

from msgspec.structs import replace

from mock_exchange.basics.text import excerpt
from mock_exchange.basics.units import end_of, to_datetime
from mock_exchange.config.amend import merged
from mock_exchange.config.model import Config
from mock_exchange.engine import admission, events, quoting
from mock_exchange.engine.blocks import Actor, Reset
from mock_exchange.engine.controls import cancel_on_reject
from mock_exchange.engine.events import Cause, Event, Request, Silence
from mock_exchange.engine.matching import match
from mock_exchange.engine.orders import Order
from mock_exchange.engine.state import State
from mock_exchange.engine.terms import Denied, read_series


class Engine:
    def __init__(self, state: State, publish: Callable[[Event], None]) -> None:
        self.state = state
        self._publish = publish

    def emit(self, event: Event) -> None:
        state = self.state
        event.seq = state.seq + 1
        event.time = state.now
        state.apply(event)
        self._publish(event)

    def advance(self, now: int) -> None:
        """Set the time of what follows. Only `step_clock` can put it back."""
        state = self.state
        if now > state.now:
            state.now = now
        if state.expiries and state.expiries[0][0] <= state.now:
            due = [state.resting[number] for _, number in state.expiries.irange(maximum=(state.now + 1, 0))]
            self.emit(events.Expired(reason="expired: the order's good-till time has passed", cancelled=due))

    def step_clock(self, by: int, now: int) -> None:
        self.state.now = now
        self.emit(events.ClockStepped(by))

    # From clients

    def submit(self, order: Order) -> None:
        state = self.state
        if reason := admission.refusal(state, state.accounts[order.client], order):
            rejected = events.Rejected(order.client, "order", order.id, reason, order.series, order.side)
            rejected.aggressive = order.is_immediate or self._would_trade(order)
            self.emit(rejected)
            return
        order = replace(order, number=state.last_number + 1, entered=state.now)
        self.emit(events.Accepted(order))
        self._match(order)

    def cancel(self, client: str, request_id: str, order_id: str) -> None:
        if order := self._named(client, "cancel", request_id, order_id):
            self.emit(events.Cancelled(order, request_id=request_id))

    def replace(
        self, client: str, new_id: str, order_id: str, price: int | None, quantity: int | None
    ) -> None:
        """`quantity` is the new total, counting what has filled. What is None stays as it is."""
        old = self._named(client, "replace", new_id, order_id)
        if old is None:
            return
        order = replace(old, id=new_id, price=price or old.price, quantity=quantity or old.quantity)
        if order.open <= 0:
            reason: str | None = (
                f"bad-quantity: {old.filled} have filled, so the new quantity must be more than that"
            )
        else:
            reason = admission.refusal(self.state, self.state.accounts[client], order, old)
        if reason:
            self.refuse_change(client, "replace", new_id, order_id, reason)
            return
        self.emit(events.Replaced(order, order_id))
        self._match(order)

    def refuse_change(
        self, client: str, request: Request, request_id: str, order_id: str, reason: str
    ) -> None:
        order = self.state.accounts[client].orders.get(order_id)
        self.emit(events.Rejected(client, request, request_id, reason, target_id=order_id, target=order))
        self.change_was_rejected(client, request, order_id, reason)

    def change_was_rejected(self, client: str, request: Request, order_id: str, reason: str) -> None:
        account = self.state.accounts[client]
        order = account.orders.get(order_id)
        if order and (cancelled := cancel_on_reject.of_order(account.client, order, request, reason)):
            self.emit(cancelled)

    def quote(
        self,
        client: str,
        message_id: str,
        updates: Iterable[quoting.QuoteUpdate],
        denial: Denied | None = None,
    ) -> None:
        quoting.post(self.state, self.state.accounts[client], message_id, updates, denial, self.emit)

    def log_off(self, client: str, cause: Cause, why: str, silence: Silence) -> None:
        account = self.state.accounts[client]
        cancelled = account.at_risk(cause)
        event = events.LoggedOff(
            client,
            cause,
            silence,
            stale=[fill for fill in account.status.stale if fill.time > silence.heard],
            kept=len(account.orders) + len(account.quotes) - len(cancelled),
            reason=f"{account.loss(cause).code}: {why}",
            cancelled=cancelled,
        )
        self.emit(event)

    # From clients or operators

    def reset(self, reset: Reset, by: Actor) -> None:
        lifted = [block for block in self.state.blocks.trips_under(reset) if block.yields_to(by)]
        self.emit(events.Lifted(by, self.state.firm_of[reset.efid].name, lifted, reset))

    def closing(self, by: Actor) -> events.DayEnded:
        """What the end of the trading day would be."""
        tonight = end_of(to_datetime(self.state.now).date())
        due = [
            order
            for order in self.state.resting.values()
            if order.tif == "day"
            or min(order.expires or tonight + 1, read_series(order.series).expires) <= tonight
        ]
        return events.DayEnded(by, reason="expired: the trading day has ended", cancelled=due)

    def start(self, file: Config) -> None:
        """Whoever was logged on is lost, under its old settings. Then the new configuration applies."""
        state = self.state
        for client, account in state.accounts.items():
            if account.logged_on:
                self.log_off(
                    client,
                    "exchange restart",
                    "the exchange restarted",
                    Silence(account.status.numbers.heard),
                )
        config = merged(state.file, state.config, file)
        efids = {firm.name: firm.efids for firm in config.firms}
        allowed = {client.id: efids[client.firm] for client in config.clients}
        underlyings = set(config.venue.underlyings)
        orphans = [
            order
            for order in state.resting.values()
            if order.efid not in allowed.get(order.client, ()) or order.underlying not in underlyings
        ]
        reason = "unconfigured: its client, EFID or underlying is no longer in the venue's configuration"
        self.emit(events.Configured(file, config, reason=reason, cancelled=orphans))

    def _would_trade(self, order: Order) -> bool:
        book = self.state.books.get(order.series)
        return book is not None and book.against[order.side].best_within(order.price) is not None

    def _match(self, order: Order) -> None:
        try:
            match(self.state, order, self.emit)
        except Exception:  # half matched, it could rest across the book, or rest when it may not
            if unmatched := self.state.resting.get(order.number):
                self.emit(events.Cancelled(unmatched, "internal-error: the exchange failed to match it"))
            raise

    def _named(self, client: str, request: Request, request_id: str, order_id: str) -> Order | None:
        """The open order that a request names. If there is none, the request is rejected."""
        account = self.state.accounts[client]
        if order := account.orders.get(order_id):
            return order
        known = self.state.find(account, order_id)
        if known is None:
            reason = f"unknown-order: {client} has no open order {excerpt(order_id)}"
        elif known.number in self.state.resting:
            reason = f"unknown-order: order {excerpt(order_id)} has been replaced by {excerpt(known.id)}"
        else:
            reason = (
                f"too-late: order {excerpt(order_id)} is already {'cancelled' if known.open else 'filled'}"
            )
        self.emit(events.Rejected(client, request, request_id, reason, target_id=order_id, target=known))
        return None
