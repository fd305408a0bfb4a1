"""The exchange, without sockets: one ordered stream from clients, alarms and operators into the journal.

Commit, and then send. Whatever happens is an event, which changes the state at once and joins a batch. The
reports that it causes wait in their clients' outboxes. `flush` commits the batch with those reports, in one
transaction, and only then lets connections write. So nobody is ever told of something that a crash could
undo, and one commit serves everyone who spoke since the last.

Deadlines go first. A round of work is a few short turns: input, market data, writing, upkeep. Whenever a turn
has taken any time, what has fallen due is judged before the next, and its heartbeats and logouts are
committed and written ahead of everything else.

Whoever runs the exchange calls `tick` when there is input, while it is `busy`, and when `next_due` comes.
"""

import logging
from collections.abc import Callable
from typing import get_args

from mock_exchange.alerts.watch import Watch
from mock_exchange.basics.clock import Alarm, Clock
from mock_exchange.basics.errors import JournalError
from mock_exchange.basics.units import LARGEST, MILLISECOND, SECOND
from mock_exchange.config import difference
from mock_exchange.config.model import Config
from mock_exchange.engine import events
from mock_exchange.engine.account import Account
from mock_exchange.engine.engine import Engine
from mock_exchange.engine.records.blocks import Actor
from mock_exchange.gateways.delivery.mailboxes import Mailboxes
from mock_exchange.gateways.delivery.reports import distribute
from mock_exchange.gateways.protocols import GATEWAYS
from mock_exchange.gateways.session.connection import Connection
from mock_exchange.gateways.session.connections import Connections
from mock_exchange.gateways.session.context import Context
from mock_exchange.gateways.session.link import Transport
from mock_exchange.gateways.session.observation import Observation
from mock_exchange.gateways.timer import Timer
from mock_exchange.incidents.judge import Judge
from mock_exchange.journal.audit import AuditTrail, Entry
from mock_exchange.journal.narration import Narrator
from mock_exchange.journal.recovery import recover
from mock_exchange.journal.store import Journal
from mock_exchange.journal.upkeep import Upkeep
from mock_exchange.journal.wire_log import WireLog

RETRY_COMMIT_AFTER = SECOND
LOOK_UP_AFTER = MILLISECOND  # after this much work, check whether a deadline has come
A_BURST = 15 * MILLISECOND  # of deadlines one after another, before other work has its turn
_ROUTINE = frozenset(get_args(events.Routine))

log = logging.getLogger(__name__)


class Exchange:
    def __init__(self, config: Config, journal: Journal, clock: Clock) -> None:
        self.journal = journal
        self.state = recover(journal)
        self.trail = AuditTrail(journal)
        self.engine = Engine(self.state, self._publish)
        self.timer = Timer(clock, self.engine)
        self.mailboxes = Mailboxes(self.engine, journal)
        self.wire_log = WireLog(journal.path and journal.path.with_name("wire.db"))
        self.context = Context(self.engine, self.timer, self.mailboxes, self.wire_log)
        self._feed = self.context.feed
        self.connections = Connections(self.context)
        self.listeners: list[Callable[[Entry], None]] = []  # told of each audit entry, once it is committed
        self._observations: list[Observation] = []
        self._batch: list[events.Event] = []
        self._entries: list[Entry] = []
        self._narrator = Narrator(self.state)
        self._watch = Watch(self.engine, self.timer.checks, lambda: self.timer.now)
        self._judge = Judge(self.engine, self.timer.checks, lambda: self.timer.now)
        self._upkeep = Upkeep(journal, self.state, self.engine.emit)
        self._upkeep_unfinished = False
        self._retry_at = 0
        self._look_up_at = 0
        self._wake = Alarm(self.timer.alarms, lambda: None)  # for what the tick itself does

        journal.while_locked = self.connections.keep_alive
        journal.sync_every_commit(config.journal.survive == "power-cut")
        self.timer.advance()
        for client, account in self.state.accounts.items():
            if account.status.held:
                self.mailboxes.release_reports(client)
        self.engine.start(config)
        self._review()
        self._commit()

    def connect(self, gateway: str, transport: Transport) -> Connection:
        self.timer.advance()
        return self.connections.open(GATEWAYS[gateway].acceptor, transport)

    def reconfigure(self, file: Config, by: Actor) -> None:
        """Apply a new file. First log off the clients that it displaces, and commit their logoffs."""
        while self._watch.busy:  # with the logoffs of clients that are about to go
            self._watch.review()
        for client in difference.displaced(self.state.config, file):  # its id may now be another firm's
            self.context.traffic[client].forget()
            self.connections.set_fault(client, None)
            self.wire_log.forget(client)
            if finishing := self.context.finishing.get(client):
                finishing.make_way()
        self.engine.configure(file, by)

    def observe(self, account: Account, *, inbound: bool, outbound: bool) -> Observation:
        observation = Observation(account, self.timer, inbound=inbound, outbound=outbound)
        self._observations.append(observation)
        self.context.traffic[account.client.id].observations.append(observation)
        return observation

    def stop_observing(self, observation: Observation) -> None:
        self._observations.remove(observation)
        self.context.traffic[observation.account.client.id].observations.remove(observation)

    @property
    def journal_failure(self) -> str | None:
        """Why the journal cannot be written, while that is so."""
        return self.context.journal_failure

    @property
    def next_due(self) -> int | None:
        timer = self.timer
        due = timer.now if self.context.backlog else min(timer.alarms.next_due, timer.checks.next_due)
        return due if due < LARGEST else None

    @property
    def busy(self) -> bool:
        """Whether another `flush` has work to do, even without new input."""
        return not self.journal_failure and bool(
            self.context.writers
            or self.context.long_writers
            or self.context.urgent
            or self.wire_log.unsaved
            or self._batch
            or self._upkeep_unfinished
            or self._feed.busy
            or self._watch.busy
            or self._judge.busy
            or self.state.sweeping
            or (self.state.breaks.untold and self.engine.has_breaks_to_tell)
            or (self.state.restatements and self.engine.has_orders_to_restate)
        )

    def tick(self, read_sockets: Callable[[], None] | None = None) -> None:
        """One round. `read_sockets` gives connections one turn's worth of new input."""
        timer = self.timer
        try:
            now = timer.clock.monotonic()
            self._look_up_at = now + LOOK_UP_AFTER
            if read_sockets is None or timer.alarms.next_due <= now or timer.checks.next_due <= now:
                self._meet_deadlines()
            if self.context.backlog:
                self.context.backlog.take_turn()
                self._between_turns()
            if read_sockets:
                read_sockets()
                self._between_turns()
        finally:
            self.flush()

    def flush(self) -> None:
        timer, state = self.timer, self.state
        self._look_up_at = timer.clock.monotonic() + LOOK_UP_AFTER
        try:
            if timer.now >= self._retry_at:
                self._feed.take_turn()
                self._review()
                self._commit()
                if self.journal_failure:
                    self._resume()
            self.connections.write()  # while the journal fails, only refusals are left to send
            if self.wire_log.unsaved:
                self.wire_log.save(state.config.journal.wire_log_megabytes << 20)
            self._between_turns()
            if not (self._batch or self.journal_failure):
                self._upkeep_unfinished = self._upkeep.step(timer.alarms.next_due - timer.now)
                self._between_turns()
                self._remove_swept()
                if state.breaks.untold:
                    timer.advance()
                    self.engine.tell_breaks()
                if state.restatements:
                    timer.advance()
                    self.engine.restate_orders()
        except JournalError as error:
            self._stop_for_the_journal(str(error))
        if self.journal_failure:
            self._wake.set(self._retry_at)
        elif (due := state.next_due) < LARGEST:
            self._wake.set(timer.now + min(due - state.now, 60 * SECOND))

    def _between_turns(self) -> None:
        if self.timer.clock.monotonic() > self._look_up_at:
            self._meet_deadlines()

    def _meet_deadlines(self) -> None:
        timer = self.timer
        try:
            timer.advance()
        finally:  # orders that fail to expire must not stop anyone's deadline
            self._look_up_at = timer.now + LOOK_UP_AFTER
            if (now := timer.now) >= timer.alarms.next_due or now >= timer.checks.next_due:
                self._ring_alarms(now)
                timer.checks.ring_due(now, self._give_way_to_alarms)
                self._send_urgent()

    def _ring_alarms(self, now: int) -> None:
        """Those that come due meanwhile go next, for a while: a server's clients fall silent in a burst."""
        alarms, clock, ends = self.timer.alarms, self.timer.clock.monotonic, now + A_BURST
        alarms.ring_due(now, self._send_urgent_now_and_then)
        while now < alarms.next_due <= (now := clock()) < ends:
            alarms.ring_due(now, self._send_urgent_now_and_then)

    def _give_way_to_alarms(self) -> None:
        if (now := self.timer.clock.monotonic()) > self._look_up_at:
            self._ring_alarms(now)
            self._send_urgent_now_and_then()

    def _send_urgent_now_and_then(self) -> None:
        """When many logoffs fall due together, send the first ones without waiting for the last."""
        if self.timer.clock.monotonic() > self._look_up_at:
            self._send_urgent()
            self._look_up_at = self.timer.clock.monotonic() + LOOK_UP_AFTER

    def _send_urgent(self) -> None:
        if self.context.urgent and not self.journal_failure:
            try:
                self._commit()
            except JournalError as error:
                self._stop_for_the_journal(str(error))
            else:
                self.connections.write_urgent()

    def _remove_swept(self) -> None:
        """Remove one slice of a mass cancel, for the client whose turn it is. The next flush reports it."""
        if self.state.sweeping:
            account = next(iter(self.state.sweeping.values()))
            self.timer.advance()
            self.engine.remove_swept(account)

    def stop(self) -> None:
        self.timer.advance()
        for connection in list(self.connections.logged_on.values()):
            connection.log_off("exchange restart", "the exchange is shutting down")
        self.flush()

    def _publish(self, event: events.AnyEvent) -> None:
        self._batch.append(event)
        if (kind := type(event)) is events.Numbered:
            return
        if self._feed.subscriptions:
            self._feed.note(self.state, event)
        if self._observations:
            for observation in self._observations:
                observation.note_event(event)
        if kind not in _ROUTINE:
            self._publish_unusual(event)
        distribute(event, self.mailboxes.post)  # last, so that a protocol's failure in it skips nothing

    def _publish_unusual(self, event: events.AnyEvent) -> None:
        if isinstance(event, events.ClockStepped):
            self.mailboxes.shift(event.by)
        self._watch.notice(event)
        self._judge.notice(event)
        if told := self._narrator.tell(event):
            self.trail.add(*told)
            self._entries.append(told[0])

    def _review(self) -> None:
        """Alerts and incidents are a third of what a logoff costs, so an urgent commit does without them."""
        self._watch.review()
        if not self._watch.busy:
            self._judge.review()

    def _commit(self) -> None:
        mail = self.mailboxes.seal()
        if self._batch:
            self.journal.commit(self._batch, mail, self.trail.unsaved)
        self.mailboxes.saved()
        self._batch = []
        if self.trail.unsaved:
            entries, self._entries, self.trail.unsaved = self._entries, [], []
            for entry in entries:
                self._announce(entry)

    def _announce(self, entry: Entry) -> None:
        for listener in self.listeners:
            try:
                listener(entry)
            except Exception:  # the batch is committed, and clients are waiting to be told
                log.exception("a listener to the audit trail failed")

    def _stop_for_the_journal(self, why: str) -> None:
        """An exchange that cannot record takes nothing in and lets nothing out.

        The batch stays here and is tried again. To its clients this is a link that died with their last
        messages in flight, and they learn the outcome in the same way: at their next logon.
        """
        self.timer.advance()  # the commit may have waited long
        if not self.journal_failure:
            self.journal.wait_for_locks(False)  # or operators could not ask what is wrong
            for connection in self.connections:
                connection.cut("exchange restart", "the exchange could not write its journal")
            self.engine.emit(events.Noted("halt", f"trading halted: {why}"))
            self._announce(self._entries.pop())  # the one entry that cannot wait for its commit
            self._review()
        self.context.journal_failure, self._retry_at = why, self.timer.now + RETRY_COMMIT_AFTER

    def _resume(self) -> None:
        self.context.journal_failure = None
        self.journal.wait_for_locks(True)
        self.engine.emit(events.Noted("halt-ended", "trading resumed: the journal can be written again"))
        self._review()
        self._commit()
