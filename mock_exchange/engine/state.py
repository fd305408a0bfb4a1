"""The exchange's state, which only `apply` changes. Trading, recovery and replay all go through it."""

from collections import defaultdict, deque
from collections.abc import Callable
from datetime import date
from typing import Any

from sortedcontainers import SortedList

from mock_exchange.basics.calendar import Calendar, read_calendar
from mock_exchange.basics.text import printable
from mock_exchange.basics.units import DAY, LARGEST, end_of
from mock_exchange.config.amend import amended
from mock_exchange.config.model import Config, Firm, Venue
from mock_exchange.engine import events
from mock_exchange.engine.account import Account
from mock_exchange.engine.alerts import Alerts
from mock_exchange.engine.blocks import Block, Blocks
from mock_exchange.engine.book import Book, Print
from mock_exchange.engine.controls.control import Control, having
from mock_exchange.engine.controls.daily_limits import DailyRiskLimits
from mock_exchange.engine.controls.duplicate_protection import Duplicates
from mock_exchange.engine.controls.risk_monitor import RiskMonitor
from mock_exchange.engine.ledger import Ledger
from mock_exchange.engine.listings import Listings
from mock_exchange.engine.orders import Order, Scope

_UNCONFIGURED = Config(venue=Venue(underlyings=("NONE",)), firms=(), clients=())


class State:
    def __init__(self) -> None:
        self.seq = 0
        self.now = 0
        self.last_number = 0
        self.trades = 0
        self.file = self.config = _UNCONFIGURED
        self.underlyings: frozenset[str] = frozenset()
        self.listings = Listings()
        self.halts: dict[str, events.Halted] = {}  # by underlying
        self.calendar = Calendar()
        self.day_ended = 0  # when the last trading day did, by schedule or by hand
        self.next_close = LARGEST  # never, unless the venue has a schedule
        self.trading_date_ends = 0  # under a schedule: a series whose `expires` is before this has expired
        self.firms: dict[str, Firm] = {}
        self.firm_of: dict[str, Firm] = {}  # by EFID
        self.accounts: dict[str, Account] = {}
        self.books: dict[str, Book] = {}
        self.resting: dict[int, Order] = {}  # by number, in time priority
        self.resting_by_efid: defaultdict[str, int] = defaultdict(int)
        self.expiries: SortedList[tuple[int, int]] = SortedList()  # time and number of each GTD order
        self.ledger = Ledger()
        self.alerts = Alerts()
        self.blocks = Blocks()
        self.monitor = RiskMonitor(self.blocks)
        self.controls: tuple[Control, ...] = (
            self.monitor,
            Duplicates(self.blocks),
            DailyRiskLimits(self.blocks),
        )
        self.refusing, self._entering, self._booking, self._executing = (
            having(hook, self.controls) for hook in ("refusal", "entered", "booked", "executed")
        )
        # Controls report these as events are applied. The engine turns each into an event of its own.
        self.trips_due: deque[Block] = deque()
        self._accounts_of: dict[str, list[Account]] = {}  # by firm

    def apply(self, event: events.Event) -> None:
        self.now = event.time
        if isinstance(event, events.Sweep):
            for order in event.cancelled:
                self._finish(order)
        if effect := _EFFECTS.get(type(event)):
            effect(self, event)
        self.seq = event.seq  # last, so that an event that fails leaves no gap in the journal

    @property
    def next_due(self) -> int:
        """When time alone will next change something."""
        return min(self.expiries[0][0], self.next_close) if self.expiries else self.next_close

    def find(self, account: Account, order_id: str | int) -> Order | None:
        """The order that has or had this id, as it now stands or as it ended. An integer is its number."""
        if isinstance(order_id, int):
            order = self.resting.get(order_id)
            if order and order.client == account.client.id and not order.is_quote:
                return order
            return next((order for order in reversed(account.finished) if order.number == order_id), None)
        if order := account.orders.get(order_id):
            return order
        old = next((order for order in reversed(account.finished) if order.id == order_id), None)
        return old and self.find(account, old.number)

    def resting_in(self, scope: Scope) -> list[Order]:
        found: list[Order] = []
        for account in self._accounts_of.get(scope.firm, ()):
            if scope.client in (None, account.client.id):
                found += filter(scope.covers, account.quotes.values() if scope.only != "orders" else ())
                found += filter(scope.covers, account.orders.values() if scope.only != "quotes" else ())
        return found

    def configure(self, config: Config) -> None:
        self.config = config
        self.underlyings = frozenset(config.venue.underlyings)
        self.calendar = read_calendar(config.venue.day_ends)
        self.firms = {firm.name: firm for firm in config.firms}
        self.firm_of = {efid: firm for firm in config.firms for efid in firm.efids}
        before, self.accounts, self._accounts_of = self.accounts, {}, {}
        for client in config.clients:
            firm = self.firms[client.firm]
            account = self.accounts[client.id] = before.get(client.id) or Account(client, firm)
            if client.cancel_day_orders != account.client.cancel_day_orders:
                account.status.cancel_day_orders = client.cancel_day_orders
            account.client, account.firm = client, firm
            self._accounts_of.setdefault(firm.name, []).append(account)
        self.blocks.configure(config)
        for control in self.controls:
            control.configure(config)

    def begin_date(self, today: date) -> None:
        """Call after `configure`."""
        self.listings.update(self.config, today)
        scheduled = self.config.venue.day_ends is not None
        self.next_close = self.calendar.close_of(today) if scheduled else LARGEST
        self.trading_date_ends = end_of(today) if scheduled else 0

    # The three ways that resting interest changes.

    def add(self, order: Order) -> None:
        """An incoming order is added before it is matched, so that a trip can cancel it like any other."""
        book = self.books.get(order.series) or self.books.setdefault(order.series, Book())
        book.resting += 1
        account = self._put(order, book)
        self.resting_by_efid[order.efid] += 1
        if order.number > self.last_number:
            self.last_number = order.number
        if not order.is_quote:
            self._count(account, order)

    def _update(self, order: Order) -> None:
        """Keeps the order's place."""
        change = order.open - self.resting[order.number].open
        self._put(order, self.books[order.series])
        for control in self._booking:
            control.booked(order, change)

    def _remove(self, number: int) -> Account:
        order = self.resting.pop(number)
        account = self.accounts[order.client]
        self.resting_by_efid[order.efid] -= 1
        book = self.books[order.series]
        if order.price is not None:
            book.side[order.side].remove(order, order.price)
        book.resting -= 1
        if not book.resting and not book.prints:
            del self.books[order.series]
        if order.is_quote:
            del account.quotes[order.efid, order.series, order.side]
        else:
            self._uncount(account, order)
        return account

    def _count(self, account: Account, order: Order) -> None:
        account.kinds[order.tif, order.capacity] += 1
        if order.expires is not None:
            self.expiries.add((order.expires, order.number))
        for control in self._booking:
            control.booked(order, order.quantity - order.filled)

    def _uncount(self, account: Account, order: Order) -> None:
        del account.orders[order.id]
        account.kinds[order.tif, order.capacity] -= 1
        if order.expires is not None:
            self.expiries.remove((order.expires, order.number))
        for control in self._booking:
            control.booked(order, order.filled - order.quantity)

    def _put(self, order: Order, book: Book) -> Account:
        account = self.accounts[order.client]
        self.resting[order.number] = order
        if order.price is not None:
            book.side[order.side].put(order, order.price)
        if order.is_quote:
            account.quotes[order.efid, order.series, order.side] = order
        else:
            account.orders[order.id] = order
        return account

    def _finish(self, order: Order) -> None:
        account = self._remove(order.number)
        if not order.is_quote:
            account.finished.append(order)

    # The effect of each kind of event.

    def _accepted(self, event: events.Accepted) -> None:
        self.add(event.order)
        self._entered(event.order)

    def _replaced(self, event: events.Replaced) -> None:
        order, old = event.order, self.resting[event.order.number]
        account = self.accounts[order.client]
        account.finished.append(old)  # its old id may yet be asked about
        if not order.open:
            self._finish(order)
            return
        if keeps_place(old, order) and not event.requeued:
            self._uncount(account, old)
            self._count(self._put(order, self.books[order.series]), order)
        else:
            self._remove(old.number)
            self.add(order)
        self._entered(order)

    def _restated(self, event: events.Restated) -> None:
        self._update(event.order)

    def _entered(self, order: Order) -> None:
        status = self.accounts[order.client].status
        status.accepted += 1
        status.activity.entered(order, self.now)
        for control in self._entering:
            self.trips_due += control.entered(order, self.now)

    def _quoted(self, event: events.Quoted) -> None:
        for quote in event.withdrawn:
            self._remove(quote.number)
        for quote in event.posted:
            if quote.number in self.resting:
                self._put(quote, self.books[quote.series])
            else:
                self.add(quote)
        if event.accepted:
            self.accounts[event.client].status.accepted += 1
        if event.refusals:
            self._count_reject(event.client, event.refusals[-1].reason)

    def _traded(self, event: events.Traded) -> None:
        resting, incoming = event.resting, event.incoming
        buyer, seller = (incoming, resting) if incoming.side == "buy" else (resting, incoming)
        book = self.books[resting.series]
        book.prints.append(
            Print(self.now, event.price, event.quantity, buyer.efid, seller.efid, incoming.side)
        )
        book.volume += event.quantity
        self.trades += 1
        self.ledger.record(event, self.trades)
        premium = event.quantity * event.price
        for order in (resting, incoming):
            if order.open:
                self._update(order)
            else:
                self._finish(order)
            status = self.accounts[order.client].status
            status.fills += 1
            status.contracts += event.quantity
            status.notional = min(status.notional + premium, LARGEST)
            status.activity.executed(premium, self.now, on_arrival=order is incoming and not order.is_quote)
            for control in self._executing:
                self.trips_due += control.executed(order, event.quantity, event.price, self.now)
        owner = self.accounts[resting.client]
        if owner.logged_on:
            owner.status.stale.append(events.StaleFill(self.now, resting, event.quantity))

    def _cancelled(self, event: events.Cancelled) -> None:
        self._finish(event.order)

    def _rejected(self, event: events.Rejected) -> None:
        self._count_reject(event.client, event.reason)
        if event.request == "order":
            self.accounts[event.client].status.activity.rejected(event.aggressive, self.now)

    def _count_reject(self, client: str, reason: str) -> None:
        status = self.accounts[client].status
        status.rejects += 1
        status.last_reject = reason

    def _day_ended(self, event: events.DayEnded) -> None:
        self.books = {series: book for series, book in self.books.items() if book.resting}
        for book in self.books.values():
            book.volume = 0
        self.ledger.end_day()
        for control in self.controls:
            control.end_day()
        self.day_ended = self.now
        self.begin_date(self.calendar.date_at(self.now))

    def _halted(self, event: events.Halted) -> None:
        self.halts[event.underlying] = event

    def _resumed(self, event: events.Resumed) -> None:
        del self.halts[event.underlying]

    def _logged_on(self, event: events.LoggedOn) -> None:
        status = self.accounts[event.client].status
        status.state = "live"
        status.policy = event.policy
        status.cancel_day_orders = event.cancel_day_orders
        status.notice = None
        status.logons += 1

    def _logon_refused(self, event: events.LogonRefused) -> None:
        account = self.accounts.get(event.claimed)
        if account and not account.logged_on:
            account.status.notice = printable(f"logon refused: {event.reason}")

    def _opted_in(self, event: events.OptedIn) -> None:
        self.accounts[event.client].status.cancel_day_orders = event.cancel_day_orders

    def _late(self, event: events.Late) -> None:
        status = self.accounts[event.client].status
        status.state, status.deadline = "late", event.deadline

    def _recovered(self, event: events.Recovered) -> None:
        status = self.accounts[event.client].status
        status.state, status.deadline = "live", None

    def _logged_off(self, event: events.LoggedOff) -> None:
        status = self.accounts[event.client].status
        status.state = "offline" if event.cause == "logout" else "logged-off"
        status.logoff_cause, status.notice = event.cause, event.reason
        status.deadline, status.stale = None, []

    def _numbered(self, event: events.Numbered) -> None:
        status = self.accounts[event.client].status
        status.numbers = event.numbers
        if status.stale and status.stale[0].time <= event.numbers.heard:
            status.stale = [fill for fill in status.stale if fill.time > event.numbers.heard]

    def _killed(self, event: events.Killed) -> None:
        for block in event.blocks:
            self.blocks.add(block)

    def _blocked(self, event: events.Blocked) -> None:
        self.blocks.add(event.block)

    def _tripped(self, event: events.Tripped) -> None:
        self.blocks.add(event.block)
        for control in self.controls:
            self.trips_due += control.tripped(event.block, self.now)

    def _lifted(self, event: events.Lifted) -> None:
        for block in event.blocks:
            self.blocks.remove(block)
        if event.reset:
            for control in self.controls:
                control.reset(event.reset, event.by)

    def _clock_stepped(self, event: events.ClockStepped) -> None:
        for account in self.accounts.values():
            account.status.shift(event.by)
        for control in self.controls:
            control.shift(event.by)
        # A clock put back by days was wrong, and one put back by less must not bring a close round again.
        if self.now + 2 * DAY < self.next_close < LARGEST:
            self.begin_date(self.calendar.date_at(self.now))

    def _configured(self, event: events.Configured) -> None:
        self.file = event.file
        self.configure(event.config)
        self.begin_date(self.calendar.date_at(self.now))
        self.halts = {name: halt for name, halt in self.halts.items() if name in self.underlyings}

    def _amended(self, event: events.Amended) -> None:
        record = event.client or event.firm or event.limit or event.operator
        assert record is not None
        self.configure(amended(self.config, record, remove=event.removed))

    def _alerted(self, event: events.Alerted) -> None:
        self.alerts.put(event.alert)

    def _acknowledged(self, event: events.Acknowledged) -> None:
        self.alerts.acknowledge(event.alert_id, event.by, self.now)


def keeps_place(old: Order, new: Order) -> bool:
    return new.price == old.price and new.open <= old.open


_EFFECTS: dict[type[events.Event], Callable[[State, Any], None]] = {
    events.Accepted: State._accepted,
    events.Replaced: State._replaced,
    events.Restated: State._restated,
    events.Quoted: State._quoted,
    events.Traded: State._traded,
    events.Cancelled: State._cancelled,
    events.Rejected: State._rejected,
    events.DayEnded: State._day_ended,
    events.Halted: State._halted,
    events.Resumed: State._resumed,
    events.LoggedOn: State._logged_on,
    events.LogonRefused: State._logon_refused,
    events.OptedIn: State._opted_in,
    events.Late: State._late,
    events.Recovered: State._recovered,
    events.LoggedOff: State._logged_off,
    events.Numbered: State._numbered,
    events.Killed: State._killed,
    events.Blocked: State._blocked,
    events.Tripped: State._tripped,
    events.Lifted: State._lifted,
    events.Configured: State._configured,
    events.Amended: State._amended,
    events.ClockStepped: State._clock_stepped,
    events.Alerted: State._alerted,
    events.Acknowledged: State._acknowledged,
}
