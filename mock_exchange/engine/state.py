"""The exchange's state, which only `apply` changes. Trading, recovery and replay all go through it."""

import itertools
from collections import deque
from collections.abc import Callable, Collection, Iterable
from datetime import date, timedelta
from typing import Any, cast

from msgspec.structs import replace

from mock_exchange.basics.calendar import Calendar, read_calendar
from mock_exchange.basics.text import printable
from mock_exchange.basics.units import DAY, LARGEST, end_of
from mock_exchange.config.amend import amended
from mock_exchange.config.model import Client, Config, Firm, Venue
from mock_exchange.config.tightening import Ceiling, Setting, surviving
from mock_exchange.engine import events
from mock_exchange.engine.account import Account
from mock_exchange.engine.controls.control import Control, having
from mock_exchange.engine.controls.daily_limits import DailyRiskLimits
from mock_exchange.engine.controls.duplicate_protection import Duplicates
from mock_exchange.engine.controls.risk_monitor import RiskMonitor
from mock_exchange.engine.market import requote_effect
from mock_exchange.engine.market.book import Print
from mock_exchange.engine.market.breaks import Breaks, Proposal
from mock_exchange.engine.market.ledger import Ledger
from mock_exchange.engine.market.listings import Listings
from mock_exchange.engine.market.national import NationalMarket
from mock_exchange.engine.market.resting import Resting
from mock_exchange.engine.records.activity import Cost
from mock_exchange.engine.records.alerts import Alerts
from mock_exchange.engine.records.bins import Bin, BinKey
from mock_exchange.engine.records.blocks import BLOCK_CODES, Block, Blocks
from mock_exchange.engine.records.incidents import Episode, Incidents
from mock_exchange.engine.records.orders import EXPIRED, HOUSE, Ending, Order, Scope, keeps_place
from mock_exchange.engine.records.probations import Probations
from mock_exchange.engine.records.restatements import Occasion, Restatement
from mock_exchange.engine.records.terms import code_of
from mock_exchange.engine.sweeps import Removal

_UNCONFIGURED = Config(venue=Venue(underlyings=("NONE",)), firms=(), clients=())


class State:
    def __init__(self) -> None:
        self.seq = 0
        self.now = 0
        self.last_number = 0
        self.trades = 0
        self.file = self.config = _UNCONFIGURED
        self.ceilings: dict[Setting, Ceiling] = {}  # where a firm has tightened `config` for itself
        self.underlyings: frozenset[str] = frozenset()
        self.listings = Listings()
        self.halts: dict[str, events.Halted] = {}  # by underlying
        self.calendar = Calendar()
        self.day_ended = 0  # when the last trading day ended, by schedule or by hand
        self.next_close = LARGEST  # never, unless the venue has a schedule
        self.next_open = LARGEST  # never, unless the venue is closed
        self.opened = date.min  # the last date with a `DayOpened`
        self.next_scheduled = LARGEST  # the sooner of the close and the open
        self._expired_early = 0  # as `trading_date_ends`, for a date that was begun ahead of the clock
        self.trading_date_ends = 0  # when today's date ends, under a schedule; otherwise 0
        self.firms: dict[str, Firm] = {}
        self.firm_of: dict[str, Firm] = {}  # by EFID
        self.accounts: dict[str, Account] = {}
        self.sweeping: dict[str, Account] = {}  # the accounts with swept interest still to be removed
        self.restatements: dict[str, list[Restatement]] = {}  # by client, oldest first
        self.ledger = Ledger()
        self.breaks = Breaks()
        self.alerts = Alerts()
        self.incidents = Incidents()
        self.blocks = Blocks()
        self.probations = Probations()
        self.monitor = RiskMonitor(self.blocks)
        self.daily_limits = DailyRiskLimits(self.blocks)
        self.resting = Resting(self.accounts, self.daily_limits.booked)
        self.national = NationalMarket(self.resting)
        self.controls: tuple[Control, ...] = (
            self.monitor,
            Duplicates(self.blocks),
            self.daily_limits,
        )
        self._entering, self._executing = (having(hook, self.controls) for hook in ("entered", "executed"))
        # Controls report these as events are applied. The engine turns each into an event of its own.
        self.trips_due: deque[Block] = deque()
        self._accounts_of: dict[str, list[Account]] = {}  # by firm

    def apply(self, event: events.Event) -> requote_effect.Results | None:
        """For a requote, it returns what became of each side, which the event is too small to say."""
        self.now = event.time
        kind = type(event)
        if kind in _SWEEPS:
            self._cancel_in_scope(cast(events.Sweep, event))
        effect = _EFFECTS[kind]
        results = effect(self, event) if effect else None
        self.seq = event.seq  # last, so that an event that fails leaves no gap in the journal
        return results

    @property
    def next_due(self) -> int:
        """When time alone will next change something."""
        return min(self.resting.expiries.next, self.next_scheduled)

    @property
    def expired_before(self) -> int:
        """A series has expired if its `expires` is before this."""
        return self.trading_date_ends or (self.now if self.now > self._expired_early else self._expired_early)

    @property
    def is_closed(self) -> bool:
        return self.next_open < LARGEST

    def day_began(self, now: int) -> int:
        """The last day's end: an operator's, or the calendar's, which without a schedule is midnight UTC."""
        return max(self.day_ended, self.calendar.close_of(self.calendar.date_at(now) - timedelta(days=1)))

    def find(self, account: Account, order_id: str | int) -> Order | None:
        """An order as it stands or as it ended, by its number or by any id that it or its cancel had."""
        if isinstance(order_id, int):
            order = self.resting.get(order_id)
            if order and order.client == account.client.id:
                return order
            return next((order for order in reversed(account.finished) if order.number == order_id), None)
        if order := account.orders.get(order_id):
            return order
        for old in reversed(account.finished):
            if old.id == order_id or (old.ending and old.ending.request_id == order_id):
                return self.find(account, old.number)
        return None

    def cost_of(self, episode: Episode) -> Cost:
        """An episode's cost so far, at the prices traded.

        `breaks.corrections` has any busts and adjustments.
        """
        account = self.accounts.get(episode.client or "")
        running = account and episode.ended is None and account.status.activity.cost
        return (running.minus(episode.before) if running else episode.cost).plus(episode.adjustment)

    def bins_in(self, scope: Scope) -> list[Bin]:
        named = self._accounts_of.get(scope.firm, [])
        if scope.client is not None:
            account = self.accounts.get(scope.client)
            named = [account] if account and account.firm.name == scope.firm else []
        wider, groups = replace(scope, groups=()), frozenset(scope.groups)
        outer = [each for account in named for each in account.live_bins() if wider.covers(each.key)]
        return [inner for each in outer for inner in each.of_groups(groups)] if groups else outer

    def resting_under(self, firm: str, efids: Collection[str]) -> int:
        """How many orders and quotes."""
        bins = (each for account in self._accounts_of.get(firm, ()) for each in account.live_bins())
        return sum([each.size for each in bins if each.key.efid in efids])

    def configure(self, config: Config) -> None:
        self.config = config
        self.underlyings = frozenset(config.venue.underlyings)
        calendar = read_calendar(config.venue.day_ends, config.venue.day_opens)
        self.calendar = calendar._replace(closed_early=self.calendar.closed_early)
        self.firms = {firm.name: firm for firm in config.firms}
        self.firm_of = {efid: firm for firm in config.firms for efid in firm.efids}
        before, self._accounts_of = self.accounts.copy(), {}
        self.accounts.clear()  # and not replaced, as `resting` shares it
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
        self._expired_early = end_of(today) if today - timedelta(days=1) in self.calendar.closed_early else 0
        opens = self.calendar.open_of(today) if self.calendar.opens and today != self.opened else 0
        self.next_open = opens if self.now < opens else LARGEST
        self.next_scheduled = min(self.next_close, self.next_open)

    def add(self, order: Order) -> None:
        self.resting.add(order)
        if order.number > self.last_number:
            self.last_number = order.number

    def sweep(self, client: str, notice: events.Notice, keys: Iterable[BinKey]) -> None:
        account = self.sweeping[client] = self.accounts[client]
        removal = Removal(notice, [], 0)
        for each in map(account.bins.__getitem__, keys):
            if not each.is_cancelled:  # a journal of format 2 names a bin as well as the one around it
                self.resting.sweep(each)
                removal.bins.append(each)
                removal.left += each.size
        account.sweeps.append(removal)

    def _cancel_in_scope(self, event: events.Sweep) -> None:
        for order in event.cancelled:
            self._finish(order, _as_ended(order, event.reason))
        for client, swept in itertools.groupby(event.swept, lambda each: each[0].client):
            self.sweep(client, events.notice_of(event, client), (key for key, _ in swept))

    def _finish(self, resting: Order, ended: Order) -> None:
        self.resting.remove(resting)
        if not ended.is_quote:
            self.accounts[ended.client].finished.append(ended)

    def _before(self, order: Order) -> Order:
        """The record that this one supersedes."""
        old = self.resting.current(order)
        assert old is not None
        return old

    # The effect of each kind of event.

    def _accepted(self, event: events.Accepted) -> None:
        order = event.order
        self.resting.add(order)
        self.last_number = order.number
        self._entered(order)

    def _replaced(self, event: events.Replaced) -> None:
        order, old = event.order, self._before(event.order)
        self.accounts[order.client].finished.append(old)  # its old id may yet be asked about
        if not order.open:
            self._finish(old, order)
            return
        if keeps_place(old, order) and not event.requeued:
            self.resting.restate(old, order)
        else:
            self.resting.remove(old)
            self.add(order)
        self._entered(order)

    def _restated(self, event: events.Restated) -> None:
        self.resting.restate(self._before(event.order), event.order)

    def _entered(self, order: Order) -> None:
        status = self.accounts[order.client].status
        status.accepted += 1
        status.activity.entered(order, self.now)
        for control in self._entering:
            if trips := control.entered(order, self.now):
                self.trips_due += trips

    def _quoted(self, event: events.Quoted) -> None:
        for quote in event.withdrawn:
            self.resting.remove(quote)
        for quote in event.posted:
            if old := self.resting.current(quote):
                self.resting.restate(old, quote)
            else:
                self.add(quote)
        if event.accepted:
            self.accounts[event.client].status.accepted += 1
        if event.refusals:
            self._count_reject(event.client, event.refusals[-1].reason)

    def _requoted(self, event: events.Requoted) -> requote_effect.Results:
        account = self.accounts[event.client]
        results = requote_effect.apply(self.resting, account, event, self.last_number)
        self.last_number = results.last_number
        account.status.accepted += event.messages
        return results

    def _removed(self, event: events.Removed) -> None:
        account = self.sweeping.pop(event.client)
        self.resting.remove_swept(account, event.cancelled)
        account.finished += [
            _as_ended(order, event.notice.reason) for order in event.cancelled if not order.is_quote
        ]
        sweeps = account.sweeps
        sweeps[0].left -= len(event.cancelled)
        if not sweeps[0].left:
            sweeps.popleft()
        if sweeps:
            self.sweeping[event.client] = account  # at the back, so that clients take turns

    def _traded(self, event: events.Traded) -> None:
        resting, incoming = event.resting, event.incoming
        buyer, seller = (incoming, resting) if incoming.side == "buy" else (resting, incoming)
        trade = Print(self.now, event.price, event.quantity, buyer.efid, seller.efid, incoming.side)
        self.resting.record_trade(resting.series, trade)
        self.trades += 1
        self.ledger.record(event, self.trades)
        self.breaks.awaiting.add(event)
        premium, overpaid = event.quantity * event.price, event.given_away("buy")
        owner = self.accounts[resting.client]
        if owner.logged_on:
            before = owner.status.activity.cost
            owner.status.stale.append(events.StaleFill(self.now, resting, event.quantity, before=before))
        for order in (resting, incoming):
            if order.client == HOUSE:
                self.last_number = order.number
                continue
            if order.open:
                self.resting.restate(self._before(order), order)
            else:
                self._finish(self._before(order), order)
            status = self.accounts[order.client].status
            status.fills += 1
            status.contracts += event.quantity
            status.notional = min(status.notional + premium, LARGEST)
            given_away = overpaid if order is buyer or overpaid is None else -overpaid
            on_arrival = order is incoming and not order.is_quote
            status.activity.executed(order, premium, given_away, self.now, on_arrival=on_arrival)
            for control in self._executing:
                if trips := control.executed(order, event.quantity, event.price, self.now):
                    self.trips_due += trips

    def _proposed(self, event: events.Proposed) -> None:
        if event.is_first:
            self.breaks.proposal = Proposal()
        self.breaks.proposal.add(event.breaks, event.orders, self.day_ended)

    def _ruled(self, event: events.Ruled) -> None:
        """Risk Monitor counts and daily limits are not given back."""
        ruled = self.breaks.rule()
        self.ledger.take_back(ruled.positions.values())
        latest = self.breaks.standing(self.ledger.trades, ruled.prints)
        for tape in filter(None, map(self.resting.tapes.get, ruled.prints)):
            self.resting.correct_tape(ruled.corrected(tape, latest[tape.series]))
        for client in ruled.premium.keys() & self.accounts.keys():
            status = self.accounts[client].status  # which starts at 0 again if it was removed and put back
            status.fills = max(0, status.fills - ruled.fills[client])
            status.contracts = max(0, status.contracts - ruled.contracts[client])
            status.notional = max(0, min(status.notional - ruled.premium[client], LARGEST))

    def _break_told(self, event: events.BreakTold) -> None:
        orders = event.resting, event.incoming
        self.breaks.told(orders)
        for order, is_open in zip(orders, event.are_open, strict=True):
            if is_open:
                self.resting.restate(self._before(order), order)
            elif not order.is_quote and (account := self.accounts.get(order.client)):
                account.restate_finished(order)

    def _cancelled(self, event: events.Cancelled) -> None:
        order = event.order
        has_own_id = event.request_id not in (None, order.id)
        self._finish(
            order, replace(order, ending=Ending(request_id=event.request_id)) if has_own_id else order
        )

    def _rejected(self, event: events.Rejected) -> None:
        self._count_reject(event.client, event.reason)
        if event.request == "order":
            self.accounts[event.client].status.activity.rejected(event.order, event.aggressive, self.now)

    def _count_reject(self, client: str, reason: str) -> None:
        status = self.accounts[client].status
        status.rejects += 1
        status.last_reject = reason
        status.blocked_rejects += code_of(reason) in BLOCK_CODES

    def _day_ended(self, event: events.DayEnded) -> None:
        self.resting.end_day()
        self.ledger.end_day()
        self.breaks.proposal.end_day()
        self.breaks.awaiting.forget_overdue(self.now)
        began = (
            each.began for incident in self.incidents.by_id.values() for each in incident.episodes.values()
        )
        self.breaks.corrections.forget_before(min([self.now - DAY, *began]))
        for control in self.controls:
            control.end_day()
        self.day_ended = self.now
        if event.early:
            closed_early = {**self.calendar.closed_early, event.early: self.now}
            self.calendar = self.calendar._replace(closed_early=closed_early)
        self.begin_date(self.calendar.date_at(self.now))
        self.national.forget_expired(self.expired_before)
        self._restate("done-for-day")
        if not self.calendar.opens:
            self._restate("carried")

    def _day_opened(self, event: events.DayOpened) -> None:
        self.opened, self.next_open, self.next_scheduled = event.day, LARGEST, self.next_close
        self._restate("carried")

    def _restate(self, occasion: Occasion) -> None:
        for client in self.config.clients:
            if _wants(client, occasion) and self.accounts[client.id].order_count:
                self.restatements.setdefault(client.id, []).append(Restatement(occasion, self.last_number))

    def _carried_over(self, event: events.CarriedOver) -> None:
        first, *rest = self.restatements.pop(event.client)  # and so to the back, as clients take turns
        if left := rest if event.up_to is None else [replace(first, after=event.up_to), *rest]:
            self.restatements[event.client] = left

    def _referenced(self, event: events.Referenced) -> None:
        self.national.update(event)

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
        if status.away_since:
            status.away_since = self.now

    def _numbered(self, event: events.Numbered) -> None:
        status = self.accounts[event.client].status
        status.numbers = event.numbers
        if status.stale:
            status.stale = status.stale_since(event.numbers.heard)

    def _held(self, event: events.Held) -> None:
        self.accounts[event.client].status.held.append(event)

    def _released(self, event: events.Released) -> None:
        held = self.accounts[event.client].status.held
        del held[next(at for at, each in enumerate(held) if each.seq == event.held)]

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
        for block in event.spared:
            self.blocks.release(block, event.client or "")
        self.probations = self.probations.changed(self.now, event.probations_ended, event.probations)
        if event.reset:
            for control in self.controls:
                control.reset(event.reset, event.by)

    def _clock_stepped(self, event: events.ClockStepped) -> None:
        for account in self.accounts.values():
            account.status.shift(event.by)
        for control in self.controls:
            control.shift(event.by)
        self.probations = self.probations.shifted(event.by)
        still_closed = {day: min(time, self.now) for day, time in self.calendar.closed_early.items()}
        self.calendar = self.calendar._replace(closed_early=still_closed)
        # A clock put back by days was wrong, and one put back by less must not bring a close round again.
        if self.now + 2 * DAY < self.next_close < LARGEST:
            self.begin_date(self.calendar.date_at(self.now))

    def _configured(self, event: events.Configured) -> None:
        changes = (self.file, event.file), (self.config, event.config)
        self.ceilings = surviving(self.ceilings.values(), *changes)
        self.file = event.file
        if event.by is None:  # a start, which no operator's request outlasts
            self.breaks.proposal = Proposal()
        self.national.simulated = {}  # if the simulated market still runs, it gives them again
        self.configure(event.config)
        self.listings.allotted.moved = event.moved
        self.begin_date(self.calendar.date_at(self.now))
        for account in self.accounts.values():
            is_drop_copy, status = account.client.drop_copy != "off", account.status
            status.away_since = (status.away_since or self.now) if is_drop_copy else 0
        ports = {client.id for client in event.config.clients if client.api == "boe"}
        self.restatements = {client: due for client, due in self.restatements.items() if client in ports}
        self.halts = {name: halt for name, halt in self.halts.items() if name in self.underlyings}

    def _amended(self, event: events.Amended) -> None:
        record = event.client or event.firm or event.limit or event.operator
        assert record is not None
        self.configure(amended(self.config, record, remove=event.removed))
        if event.ceiling:
            self.ceilings[event.ceiling.setting] = event.ceiling
        elif event.setting:
            self.ceilings.pop(event.setting, None)

    def _alerted(self, event: events.Alerted) -> None:
        self.alerts.put(event.alert)

    def _acknowledged(self, event: events.Acknowledged) -> None:
        self.alerts.acknowledge(event.alert_id, event.by, self.now)

    def _incident_changed(self, event: events.IncidentChanged) -> None:
        self.incidents.apply(event.incident, event.change, self.now)


def _wants(client: Client, occasion: Occasion) -> bool:
    return client.carried_restatements if occasion == "carried" else client.done_for_day


def _as_ended(order: Order, reason: str) -> Order:
    return replace(order, ending=EXPIRED) if not order.is_quote and code_of(reason) == "expired" else order


_EFFECTS: dict[type[events.Event], Callable[[State, Any], requote_effect.Results | None] | None] = {
    events.Withdrawn: None,  # as for every sweep, `apply` cancels what it names
    events.Expired: None,
    events.Unconfigured: None,
    events.Noted: None,
    events.CloseCall: None,
    events.Accepted: State._accepted,
    events.Replaced: State._replaced,
    events.Restated: State._restated,
    events.Quoted: State._quoted,
    events.Requoted: State._requoted,
    events.Removed: State._removed,
    events.Traded: State._traded,
    events.Proposed: State._proposed,
    events.Ruled: State._ruled,
    events.BreakTold: State._break_told,
    events.Cancelled: State._cancelled,
    events.Rejected: State._rejected,
    events.DayEnded: State._day_ended,
    events.CarriedOver: State._carried_over,
    events.DayOpened: State._day_opened,
    events.Referenced: State._referenced,
    events.Halted: State._halted,
    events.Resumed: State._resumed,
    events.LoggedOn: State._logged_on,
    events.LogonRefused: State._logon_refused,
    events.OptedIn: State._opted_in,
    events.Late: State._late,
    events.Recovered: State._recovered,
    events.LoggedOff: State._logged_off,
    events.Numbered: State._numbered,
    events.Held: State._held,
    events.Released: State._released,
    events.Killed: State._killed,
    events.Blocked: State._blocked,
    events.Tripped: State._tripped,
    events.Lifted: State._lifted,
    events.Configured: State._configured,
    events.Amended: State._amended,
    events.ClockStepped: State._clock_stepped,
    events.Alerted: State._alerted,
    events.Acknowledged: State._acknowledged,
    events.IncidentChanged: State._incident_changed,
}
_SWEEPS = {kind for kind in _EFFECTS if issubclass(kind, events.Sweep)} - {events.Removed}
