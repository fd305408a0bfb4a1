"""What all sessions share: who is connected, each client's mailbox, and who has something to send."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING, Any

from msgspec.structs import replace

from mock_exchange.basics.clock import Alarms, Clock
from mock_exchange.basics.errors import JournalError
from mock_exchange.basics.pulse import Pulse
from mock_exchange.engine.engine import Engine
from mock_exchange.engine.events import Numbered
from mock_exchange.gateways.delivery.mailbox import Mailbox
from mock_exchange.gateways.delivery.reports import Cancels, Report
from mock_exchange.gateways.session.link import Fault
from mock_exchange.gateways.session.traffic import Traffic
from mock_exchange.journal.store import Journal, Mail

if TYPE_CHECKING:
    from mock_exchange.gateways.session.connection import Session


class Switchboard:
    def __init__(self, engine: Engine, journal: Journal, clock: Clock) -> None:
        self.engine = engine
        self.state = engine.state
        self.clock = clock
        self.alarms = Alarms()
        self.now = clock.monotonic()
        self.halted: str | None = None
        self.connections: set[Session] = set()
        self.sessions: dict[str, Session] = {}  # logged on, by client
        self.traffic: defaultdict[str, Traffic] = defaultdict(Traffic)
        self.pulse = Pulse()
        # Dicts, not sets, so that the same input gives the same output.
        self.to_send: dict[Session, None] = {}
        self.to_save: dict[Mailbox, None] = {}
        self._journal = journal
        self._mailboxes: dict[str, Mailbox] = {}
        self._timed_faults: dict[str, Fault] = {}

    def advance(self) -> None:
        """Read both clocks. Whatever happens until the next call happens at this instant."""
        self.now = self.clock.monotonic()
        self.engine.advance(self.clock.wall())

    def wall_time(self, monotonic: int) -> int:
        return self.state.now + monotonic - self.now

    def mailbox(self, client: str) -> Mailbox:
        if client not in self._mailboxes:
            self._mailboxes[client] = Mailbox(
                client, self.state.accounts[client].status.numbers, self._journal
            )
        return self._mailboxes[client]

    def post(self, client: str, report: Report | Cancels) -> None:
        mailbox = self._mailboxes.get(client)
        if mailbox is None:
            if client not in self.state.accounts:  # a new configuration has just removed it
                return
            mailbox = self.mailbox(client)
        numbered: Any = mailbox.add(report)
        self.to_save[mailbox] = None
        if session := self.sessions.get(client):
            session.outbox.items.append(
                session.render_cancels(*numbered) if type(report) is Cancels else numbered
            )
            self.to_send[session] = None

    def seal(self) -> dict[str, Mail]:
        """Put every changed sequence number into the stream, and return the reports to commit with it."""
        state, mail = self.state, {}
        for mailbox in self.to_save:
            if account := state.accounts.get(mailbox.client):
                if reports := mailbox.seal(state.seq + 1):
                    mail[mailbox.client] = reports
                if mailbox.numbers != account.status.numbers:
                    self.engine.emit(Numbered(mailbox.client, replace(mailbox.numbers)))
        return mail

    def saved(self) -> None:
        for mailbox in self.to_save:
            mailbox.saved()
        self.to_save.clear()

    def send(self) -> None:
        """Only when everything is committed: this is the one place from which a client hears anything."""
        sessions, self.to_send = self.to_send, {}
        for session in sessions:
            try:
                session.pump()
            except JournalError as error:  # its resend cannot be read; nobody else need suffer
                session.cut("exchange restart", str(error))

    def fault_on(self, client: str) -> Fault | None:
        if session := self.sessions.get(client):
            return session.link.active_fault()
        return self.timed_fault(client)

    def timed_fault(self, client: str) -> Fault | None:
        """One with an end of its own, which also meets the client's next connection."""
        fault = self._timed_faults.get(client)
        return fault if fault and fault.until and fault.until > self.now else None

    def set_fault(self, client: str, fault: Fault | None) -> None:
        self._timed_faults.pop(client, None)
        if fault and fault.until:
            self._timed_faults[client] = fault
        if session := self.sessions.get(client):
            session.suffer(fault)
