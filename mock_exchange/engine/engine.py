"""The commands. Each looks at the state, decides, and emits what happened."""

from collections.abc import Callable, Sequence
from datetime import date, timedelta

from msgspec.structs import replace

from mock_exchange.basics.expiries import moved_from
from mock_exchange.basics.text import excerpt
from mock_exchange.basics.units import to_datetime
from mock_exchange.config import difference
from mock_exchange.config.amend import merged
from mock_exchange.config.model import Config
from mock_exchange.engine import events
from mock_exchange.engine.account import Account
from mock_exchange.engine.controls import cancel_on_reject
from mock_exchange.engine.disconnect.loss import Cause
from mock_exchange.engine.events import AnyEvent, Request, Silence
from mock_exchange.engine.market.national import Arrival
from mock_exchange.engine.market.requote_effect import Results
from mock_exchange.engine.records.bins import Bin, BinKey, ending_by, orders_in, tally
from mock_exchange.engine.records.blocks import Actor, Reset
from mock_exchange.engine.records.orders import EXPIRED, Echo, Order, Scope, Side, keeps_place
from mock_exchange.engine.records.terms import LAST_EXPIRY, Denied, check_id
from mock_exchange.engine.state import State
from mock_exchange.engine.sweeps import select
from mock_exchange.engine.trading import breaking, quoting, requoting
from mock_exchange.engine.trading.admission import Admission, duplicate_id, tripped_level
from mock_exchange.engine.trading.changes import NO_CHANGE, Change, changed
from mock_exchange.engine.trading.matching import Collar, match
from mock_exchange.engine.trading.restating import Restating

SCHEDULE = Actor("the schedule", "desk")
UNCONFIGURED = "unconfigured: its client, EFID or underlying is no longer in the venue's configuration"


class Engine:
    def __init__(self, state: State, publish: Callable[[AnyEvent], None]) -> None:
        self.state = state
        self._publish = publish
        self._started = False
        self._restating = Restating(state)
        self._admissions: dict[str, Admission] = {}  # by client

    def emit(self, event: AnyEvent) -> Results | None:
        """Returns what `State.apply` does."""
        state = self.state
        event.seq = state.seq + 1
        event.time = state.now
        results = state.apply(event)
        self._publish(event)
        return results

    def advance(self, now: int) -> None:
        """Set the time of what follows. Only `step_clock` can put it back."""
        state = self.state
        if now > state.now:
            state.now = now
        if state.now >= state.next_scheduled and self._started:
            self._keep_to_schedule()
        if state.now >= (expiries := state.resting.expiries).next:
            if due := expiries.due_by(state.now):
                reason = "expired: the order's good-till time has passed"
                self.emit(events.Expired(reason=reason, **select(due)))
            expiries.move_past(state.now)

    def remove_swept(self, account: Account) -> None:
        """Remove one slice of what a mass cancel has swept of this account's."""
        inner_bins = len(account.bins) - len(account.outer_bins)
        self.emit(account.sweeps[0].next_slice(account.client.id, inner_bins))

    def _finish_removing(self, client: str) -> Account:
        """Remove whatever is left of a client's swept interest, and return its account.

        Its connection has usually done the removal already, in turns.
        """
        account = self.state.accounts[client]
        while account.sweeps:
            self.remove_swept(account)
        return account

    def _admission(self, client: str) -> Admission:
        """The checks on a client that is about to enter something, and so has nothing left to remove."""
        admission = self._admissions.get(client)
        if admission is None or admission.config is not self.state.config:
            admission = self._admissions[client] = Admission(self.state, self.state.accounts[client])
        if admission.account.sweeps:
            self._finish_removing(client)
        return admission

    @property
    def has_breaks_to_tell(self) -> bool:
        return breaking.next_to_tell(self.state) is not None

    def tell_breaks(self) -> None:
        """Tell the parties of one slice of the busts and adjustments that are waiting."""
        for _ in range(breaking.A_SLICE):
            if broken := breaking.next_to_tell(self.state):
                self.emit(breaking.telling(self.state, broken))

    @property
    def has_orders_to_restate(self) -> bool:
        return self._restating.next_account is not None

    def restate_orders(self) -> None:
        """Send one slice of the Done For Day or Carried Restatement reports that are waiting."""
        if account := self._restating.next_account:
            self.emit(self._restating.next_slice(account))

    def step_clock(self, by: int, now: int) -> None:
        self.state.now = now
        self.emit(events.ClockStepped(by))

    # From clients

    def submit(self, order: Order) -> None:
        state, admission, collar = self.state, self._admission(order.client), None
        if reason := admission.refusal(order):
            self.refuse_order(order.client, order.id, reason, order.series, order.side, order.echo, order)
            return
        if admission.protection:
            order, collar = admission.protection.on_arrival(order)
        order = replace(order, number=state.last_number + 1, entered=state.now)
        is_immediate = order.price is None or order.tif in ("ioc", "fok")  # the property, without the call
        may_trade = is_immediate or not state.resting.is_clear_of_the_book(order)
        arrival = state.national.before(order) if may_trade else None
        self.emit(events.Accepted(order))
        if may_trade or collar or state.trips_due:
            self._match(order, arrival, collar)

    def refuse_order(
        self,
        client: str,
        order_id: str,
        reason: str,
        symbol: str = "",
        side: Side | None = None,
        echo: Echo | None = None,
        order: Order | None = None,
    ) -> None:
        """Reject a new order.

        If a live order has the same id, it is named, or its client would think it dead.
        """
        live = self._finish_removing(client).orders.get(order_id)
        if (
            order and not 0 <= (order.expires or 0) <= LAST_EXPIRY
        ):  # more than the journal may be able to store
            order = replace(order, expires=None)
        rejected = events.Rejected(client, "order", order_id, reason, symbol, side, None, live, order, echo)
        if order:
            rejected.aggressive = order.is_immediate or bool(self.state.resting.first_within_reach(order))
            rejected.tripped = tripped_level(self.state, order, reason)
        self.emit(rejected)

    def cancel(self, client: str, request_id: str, order_id: str | int) -> None:
        """Here and below, an order may be named by the exchange's number in place of its id."""
        if order := self._named(client, "cancel", request_id, order_id):
            self.emit(events.Cancelled(order, request_id=request_id))

    def replace(
        self,
        client: str,
        new_id: str,
        order_id: str | int,
        price: int | None,
        quantity: int | None,
        change: Change = NO_CHANGE,
    ) -> None:
        """`quantity` is the new total, counting what has filled. What is None stays as it is."""
        old = self._named(client, "replace", new_id, order_id)
        if old is None:
            return
        order = changed(old, new_id, price, quantity, change)
        if reason := self._replace_refusal(old, order, change):
            self.refuse_change(client, "replace", new_id, old.id, reason, change.cancel_on_reject)
            return
        protection, collar = self._admission(client).protection, None
        if protection and order.open and not keeps_place(old, order):
            order, collar = protection.on_arrival(order)
        requeued = change.requeue_unchanged and order.open >= old.open
        if requeued or not keeps_place(old, order):
            order = replace(order, requeued_after=self.state.last_number)
        arrival = self.state.national.before(order)
        self.emit(events.Replaced(order, old.id, requeued))
        self._match(order, arrival, collar)

    def refuse_change(
        self,
        client: str,
        request: Request,
        request_id: str,
        order_id: str | int,
        reason: str,
        cancel: bool | None = None,
        echo: Echo | None = None,
    ) -> None:
        """`cancel` is the request's CancelOrigOnReject."""
        order = self._open(client, order_id)
        tripped = tripped_level(self.state, order, reason) if order else None
        target_id = _id_of(order, order_id)
        self.emit(
            events.Rejected(
                client,
                request,
                request_id,
                reason,
                target_id=target_id,
                target=order,
                echo=echo,
                tripped=tripped,
            )
        )
        self.change_was_rejected(client, request, order_id, reason, cancel)

    def change_was_rejected(
        self, client: str, request: Request, order_id: str | int, reason: str, cancel: bool | None = None
    ) -> None:
        order, settings = self._open(client, order_id), self.state.accounts[client].client
        if order and (cancelled := cancel_on_reject.of_order(settings, order, request, reason, cancel)):
            self.emit(cancelled)

    def quote(
        self,
        client: str,
        message_id: str,
        updates: Sequence[quoting.QuoteUpdate],
        denial: Denied | None = None,
        terms: quoting.QuoteTerms = quoting.PLAIN,
    ) -> None:
        quoting.post(self._admission(client), message_id, updates, denial, terms, self.emit)

    def requote(self, message: events.Requoted) -> Results | None:
        """The short cut for `quote`. If the message is not plain, it does nothing and returns None."""
        located = requoting.with_books_if_plain(self._admission(message.client), message)
        if located is None:
            return None
        message.series = located  # so that the event's effect need not look for the books again
        return self.emit(message)

    def withdraw_quotes(
        self,
        client: str,
        message_id: str,
        series: set[str],
        underlyings: set[str],
        within: Scope | None = None,
    ) -> None:
        self.emit(
            quoting.withdraw(
                self.state, self._finish_removing(client), message_id, series, underlyings, within
            )
        )

    def log_off(self, client: str, cause: Cause, why: str, silence: Silence) -> None:
        account = self.state.accounts[client]
        lost = account.at_risk(cause)
        event = events.LoggedOff(
            client,
            cause,
            silence,
            stale=account.status.stale_since(silence.heard),
            kept=account.order_count + account.quote_count - tally(lost).total,
            reason=f"{account.loss(cause).code}: {why}",
            **select(lost),
        )
        self.emit(event)

    # From clients or operators

    def reset(self, reset: Reset, by: Actor) -> None:
        lifted = [block for block in self.state.blocks.trips_under(reset) if block.yields_to(by)]
        self.emit(events.Lifted(by, self.state.firm_of[reset.efid].name, lifted, reset))

    def closing(self, by: Actor, day: date | None = None) -> events.DayEnded:
        """The event that would end a trading day: by default, the one that is being traded."""
        calendar = self.state.calendar
        day = day or calendar.date_at(self.state.now)
        due = ending_by(self.state.resting.bins(), f"{day:%y%m%d}", calendar.end_of(day))
        return events.DayEnded(by, reason="expired: the trading day has ended", **select(due))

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
        self._started = True
        self._keep_to_schedule()
        self.configure(file)

    def configure(self, file: Config, by: Actor | None = None) -> None:
        """Take on a file. Call it when no client that the file displaces is logged on."""
        state = self.state
        config = merged(state.file, state.config, file)
        staying = {client.id for client in config.clients}
        for client in state.sweeping.keys() - staying:
            self._finish_removing(client)
        orphans = self.without_a_place(config)
        cancels = select(each for each in orphans if each.key.client in staying)
        for each in orphans:
            if each.key.client not in staying:  # at once, as its account goes with this event
                cancels["cancelled"] += orders_in([each])
        changes = tuple(difference.changes(state.config, config)) if by else ()
        has_monthlies = any(listing.monthly for listing in config.listings)
        moved = moved_from(to_datetime(state.now).year) if has_monthlies else {}
        self.emit(events.Configured(file, config, by, changes, moved, reason=UNCONFIGURED, **cancels))

    def without_a_place(self, config: Config) -> list[Bin]:
        """The bins of what rests now, and could not have been entered under this configuration."""
        firms = {firm.name: firm for firm in config.firms}
        firm_of = {client.id: firms[client.firm] for client in config.clients}
        underlyings = set(config.venue.underlyings)

        def has_a_place(key: BinKey) -> bool:
            firm = firm_of.get(key.client)
            if firm is None or (key.is_quote and not firm.market_maker):
                return False
            return key.efid in firm.efids and key.underlying in underlyings

        return [each for each in self.state.resting.bins() if not has_a_place(each.key)]

    def _match(self, order: Order, arrival: Arrival | None, collar: Collar | None) -> None:
        try:
            match(self.state, order, arrival, self.emit, collar)
        except Exception:  # half matched, it could rest across the book, or rest when it may not
            if unmatched := self.state.resting.current(order):
                self.emit(events.Cancelled(unmatched, "internal-error: the exchange failed to match it"))
            raise

    def _keep_to_schedule(self) -> None:
        """Close and open as the schedule says.

        It closes once, however many closes went by while it was down.
        """
        state = self.state
        today = state.calendar.date_at(state.now)
        if has_closed := state.now >= state.next_close:
            self.emit(self.closing(SCHEDULE, today - timedelta(days=1)))
        missed_the_open = has_closed and state.calendar.opens and not state.is_closed
        if state.now >= state.next_open or missed_the_open:
            self.emit(events.DayOpened(SCHEDULE, today))

    def _replace_refusal(self, old: Order, order: Order, change: Change) -> str | None:
        account = self.state.accounts[old.client]
        try:
            check_id(order.id)
        except Denied as denial:
            return str(denial)
        if order.id in account.orders and not (change.may_keep_id and order.id == old.id):
            return str(duplicate_id(order.id))
        if not order.open:  # it ends the order, so like a cancel it always works
            return None
        if order.expires is not None and order.tif != "gtd":
            return "bad-expiry: only a GTD order has an expiry"
        return self._admission(old.client).refusal(order, old)

    def _open(self, client: str, order_id: str | int) -> Order | None:
        orders = self._finish_removing(client).orders
        if isinstance(order_id, str):
            return orders.get(order_id)
        order = self.state.resting.get(order_id)
        return order if order and orders.get(order.id) is order else None

    def _named(self, client: str, request: Request, request_id: str, order_id: str | int) -> Order | None:
        """The open order that a request names. If there is none, the request is rejected."""
        if order := self._open(client, order_id):
            return order
        known = self.state.find(self.state.accounts[client], order_id)
        name = excerpt(order_id) if isinstance(order_id, str) else f"number {order_id}"
        if known is None:
            reason = f"unknown-order: {client} has no open order {name}"
        elif known.number in self.state.resting:
            reason = f"unknown-order: order {name} has been replaced by {excerpt(known.id)}"
        else:
            ended = "expired" if known.ending == EXPIRED else "cancelled" if known.open else "filled"
            reason = f"too-late: order {name} is already {ended}"
        self.emit(
            events.Rejected(
                client, request, request_id, reason, target_id=_id_of(known, order_id), target=known
            )
        )
        return None


def _id_of(order: Order | None, named: str | int) -> str | None:
    return named if isinstance(named, str) else order.id if order else None
